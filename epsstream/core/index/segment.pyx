"""A segment is a searchable set of members: a tree, a sorted index, or a forest's tail."""


cdef class Segment:
    cdef bint search(self, Query query) noexcept nogil:
        """Examine every entry in the query's box. Returns whether the query stopped at one."""
        return False

    cdef void forget(self, Py_ssize_t entry) noexcept nogil:
        self.slots[entry] = -1
        self.count -= 1

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        cdef Py_ssize_t entry
        for entry in range(self.slots.shape[0] - 1, -1, -1):  # backwards: see Tail.forget
            if self.slots[entry] >= 0:
                self.slots[entry] = new_slots[self.slots[entry]]
                if self.slots[entry] < 0:
                    self.forget(entry)
