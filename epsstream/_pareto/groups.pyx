"""Brings together the rows that are of one group, or equal."""

import numpy as np


def rows_by_group(const Py_ssize_t[::1] groups, Py_ssize_t count):
    """Return the rows in order of their group, from 0 to `count`, and where each group starts."""
    starts = np.concatenate([[0], np.bincount(groups, minlength=count).cumsum()])
    cdef Py_ssize_t[::1] order = np.empty(groups.shape[0], np.intp), places = starts.astype(np.intp)
    cdef Py_ssize_t row
    for row in range(groups.shape[0]):
        order[places[groups[row]]] = row
        places[groups[row]] += 1
    return order.base, starts.astype(np.intp)


def distinct_rows(vectors):
    """Return the first of each set of equal rows, in np.lexsort's order: the last column first."""
    order = np.lexsort(vectors.T)
    ordered, is_new = vectors.take(order, axis=0), np.ones(len(order), bool)
    is_new[1:] = (ordered[1:] != ordered[:len(order) - 1]).any(axis=1)
    return order[is_new]
