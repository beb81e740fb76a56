from .query cimport DROP, STOP, Action, Query


cdef class Segment:
    cdef Py_ssize_t dims
    cdef Py_ssize_t[::1] slots      # per entry: its slot in the store, or -1
    cdef Py_ssize_t count           # entries not known to be dead
    cdef Py_ssize_t built           # entries at the start
    cdef double spent               # work spent searching it
    cdef double debt                # work spent on newer segments that have since been merged

    cdef bint search(self, Query query) noexcept nogil
    cdef void forget(self, Py_ssize_t entry) noexcept nogil
    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil

    cdef inline bint stops_at(self, Py_ssize_t entry, Query query) noexcept nogil:
        """Put the query to one entry, and forget the entry if the query says so."""
        cdef Action action = query.examine(self.slots[entry])
        if action == DROP and not query.is_scout:
            self.forget(entry)
        return action == STOP
