cdef object binned_front(const double[:, ::1] points, const Py_ssize_t[::1] rows)
cdef object by_first_objective(const double[:, ::1] points, const Py_ssize_t[::1] rows)
