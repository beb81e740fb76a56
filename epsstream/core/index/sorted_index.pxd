from libc.stdint cimport uint64_t

from .segment cimport Segment

cimport cython


@cython.final
cdef class SortedIndex(Segment):
    cdef Py_ssize_t band_size           # entries per band
    cdef double[:, ::1] band_starts     # [objective, band]: its lowest value; inf if it is empty
    cdef uint64_t[:, :, ::1] prefixes   # [objective, b, word]: bit set of the first b bands
    cdef uint64_t[::1] present          # bit set of the entries not forgotten
