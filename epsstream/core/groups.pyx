"""Sorts rows by their group, in linear time."""

import numpy as np


def rows_by_group(const Py_ssize_t[::1] groups, Py_ssize_t count):
    """The rows in order of their group, from 0 to `count`, and where each group starts."""
    starts = np.concatenate([[0], np.bincount(groups, minlength=count).cumsum()])
    cdef Py_ssize_t[::1] order = np.empty(groups.shape[0], np.intp), places = starts.astype(np.intp)
    cdef Py_ssize_t row
    for row in range(groups.shape[0]):
        order[places[groups[row]]] = row
        places[groups[row]] += 1
    return order.base, starts.astype(np.intp)
