from libc.stddef cimport ptrdiff_t

from ..simd.kernels cimport LANES
from .query cimport DROP, STOP, Action, Query


cdef object empty_lanes(tuple shape, dtype=*)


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


cdef class Blocks(Segment):
    cdef double[:, :, ::1] columns  # [block, dimension, lane]; NaN in an unused lane

    cdef inline double* cell(self, size_t entry) noexcept nogil:
        """An entry's first coordinate. The others follow at a stride of LANES."""
        return &self.columns[entry // LANES, 0, entry % LANES]

    cdef int allocate(self, Py_ssize_t blocks) except -1
    cdef void put(self, Py_ssize_t entry, const double* point, Py_ssize_t slot) noexcept nogil
    cdef bint scan(self, Py_ssize_t first, ptrdiff_t* left, Query query) noexcept nogil


cdef class Tail(Blocks):
    cdef float[:, :, ::1] floats    # the first of the `columns`, in single precision

    cdef inline float* float_cell(self, size_t entry) noexcept nogil:
        return &self.floats[entry // LANES, 0, entry % LANES]

    cdef void append(self, const double* point, Py_ssize_t slot) noexcept nogil
    cdef bint is_full(self) noexcept nogil
