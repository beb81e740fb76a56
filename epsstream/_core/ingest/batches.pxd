from .contents cimport Contents


cdef int expect_batch(Contents contents, batch) except -1
cdef object add_plain_batch(Contents contents, F, X)
