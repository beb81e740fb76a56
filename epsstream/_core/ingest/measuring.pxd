from ..._index.triage cimport Rows
from .contents cimport Contents


cdef bint add_by_distance(
    Contents contents, Rows rows, Py_ssize_t row, payloads_of, Py_ssize_t first_row, counter
) except -1
