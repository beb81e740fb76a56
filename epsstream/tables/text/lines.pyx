"""A block of lines that stays bytes. Making a string of each line takes longer than parsing it."""

from libc.string cimport memchr

from collections.abc import Sequence

import numpy as np

from ..._data.text.encoding import as_bytes, as_texts


class Lines(Sequence):
    """Whole lines in UTF-8, with their endings.

    `first_bytes` has each line's first byte that is no space or tab, which for a blank line is its
    ending. That tells a plain row from a comment and the like, with no look at the rest.
    """

    def __init__(self, bytes data):
        self.data = data
        self._bounds = line_bounds(data)
        self.first_bytes = first_bytes_of(data, self._bounds)

    def __len__(self):
        return len(self.first_bytes)

    def __getitem__(self, index):
        rows = range(len(self))[index]
        return self.select(rows) if isinstance(index, slice) else self.select([rows])[0]

    def __iter__(self):
        return iter(self.select(range(len(self))))

    def select(self, rows):
        cdef bytes data = self.data
        cdef const Py_ssize_t[::1] bounds = self._bounds
        cdef Py_ssize_t row
        return list(as_texts([data[bounds[row]:bounds[row + 1]] for row in rows]))

    def starting_at(self, row):
        return Lines(self.data[self._bounds[row]:])

    def has_odd_quotes(self):
        """Return whether any line has an odd number of quotes."""
        if b'"' not in self.data:
            return False
        quotes = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord('"'))
        return bool((quotes.searchsorted(self._bounds) % 2).any())


def as_lines(texts):
    """Return some rows' texts, each with its line ending, as one block."""
    if isinstance(texts, Lines):
        return texts
    return Lines(as_bytes("".join(texts)))


cdef object line_bounds(bytes data):
    """Return where each line starts, and then where the last one ends."""
    cdef const char* start = data
    cdef const char* end = start + len(data)
    cdef const char* feed = find(start, end, b"\n")
    cdef const char* carriage = find(start, end, b"\r")
    cdef const char* at = start
    cdef Py_ssize_t[::1] bounds = np.empty(len(data) + 1, np.intp)  # little of it is ever touched
    cdef Py_ssize_t count = 1
    bounds[0] = 0
    with nogil:
        while at < end:
            at = min(carriage + 1 if carriage + 1 < feed else feed + 1, end)
            bounds[count] = at - start
            count += 1
            if feed < at:
                feed = find(at, end, b"\n")
            if carriage < at:
                carriage = find(at, end, b"\r")
    return bounds.base[:count].copy()


cdef bytes first_bytes_of(bytes data, const Py_ssize_t[::1] bounds):
    cdef char[::1] first_bytes = np.empty(bounds.shape[0] - 1, np.byte)
    cdef const char* start = data
    cdef const char* at
    cdef Py_ssize_t row
    for row in range(first_bytes.shape[0]):
        at = start + bounds[row]
        while at[0] == b" " or at[0] == b"\t":  # a bytes object ends in a 0
            at += 1
        first_bytes[row] = at[0]
    return first_bytes.base.tobytes()


cdef inline const char* find(const char* start, const char* end, char byte) noexcept nogil:
    cdef const char* found = <const char*>memchr(start, byte, end - start)
    return end if found == NULL else found
