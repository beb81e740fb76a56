"""Turns a column of Arrow's decimals into the nearest floats, which Arrow's own cast can miss."""

from libc.math cimport ldexp
from libc.stdint cimport int32_t, int64_t, uint32_t

from .multiprecision cimport DIGIT_BITS, LEADING_DIGITS, divide, remove_sign, rounded

import sys

import numpy as np


cdef enum:
    MOST_PLACES = 76  # as many as Arrow's widest decimal has figures
    PLACES_AT_ONCE = 9  # 10**9 is the largest power of ten that is one digit
    MOST_DIGITS = 256 // DIGIT_BITS + LEADING_DIGITS + MOST_PLACES // PLACES_AT_ONCE + 1
    EXACT_BITS = 53  # a float holds every whole number of so many bits
    EXACT_PLACES = 22  # and every power of ten up to this one

cdef double[EXACT_PLACES + 1] POWERS = [float(10**place) for place in range(EXACT_PLACES + 1)]


def nearest_floats(cells):
    """Return an array's or a chunked array's values, with NaN for a null."""
    if not len(cells):
        return np.empty(0)
    if isinstance(cells, sys.modules["pyarrow"].ChunkedArray):
        cells = cells.combine_chunks()
    cdef int places = cells.type.scale, count = cells.type.bit_width // DIGIT_BITS
    if not 0 <= places <= MOST_PLACES:  # text is slower, but is rounded correctly too
        return np.array(cells.cast("string").cast("float64"))
    cdef const int32_t[::1] words = np.frombuffer(
        cells.buffers()[1], np.int32, count * len(cells), cells.type.byte_width * cells.offset
    )
    cdef double[::1] floats = np.empty(len(cells))
    cdef Py_ssize_t row
    with nogil:
        for row in range(floats.shape[0]):
            floats[row] = nearest(&words[row * count], count, places)
    if cells.null_count:
        floats.base[np.asarray(cells.is_null())] = np.nan
    return floats.base


cdef inline double nearest(const int32_t* words, int count, int places) noexcept nogil:
    """Divide a whole number in two's complement by 10**places."""
    cdef int64_t[MOST_DIGITS] digits
    cdef int _, i, exponent
    cdef int64_t low = words[0] if count == 1 else words[1] * (1LL << 32) + <uint32_t>words[0]
    cdef bint is_exact = places <= EXACT_PLACES and low >> EXACT_BITS == low >> 63
    for i in range(2, count):
        is_exact &= words[i] == low >> 63
    if is_exact:
        return low / POWERS[places]

    # Each division takes up to a digit, so that many more are put behind the point.
    cdef int behind = LEADING_DIGITS + places // PLACES_AT_ONCE, length = behind + count
    for i in range(length - 1):
        digits[i] = <uint32_t>words[i - behind] if i >= behind else 0
    digits[length - 1] = words[count - 1]
    cdef int sign = remove_sign(digits, length)
    cdef bint has_remainder = False
    for _ in range(places // PLACES_AT_ONCE):
        has_remainder |= divide(digits, length, 1_000_000_000)
    if places % PLACES_AT_ONCE:
        has_remainder |= divide(digits, length, <uint32_t>POWERS[places % PLACES_AT_ONCE])
    cdef double size = rounded(digits, length, has_remainder, &exponent)
    return ldexp(sign * size, exponent - DIGIT_BITS * behind)
