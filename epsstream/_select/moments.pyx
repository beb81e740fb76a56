"""Means and standard errors from exact sums, so that neither the order nor the system moves them.

A superaccumulator adds floats as long whole numbers, in units of the least float. It keeps one
table, as [design, objective], for each place at which some value has a digit, so a penalty of 1e300
costs only its own few places. The places of the squares count from SQUARES.
"""

from libc.math cimport NAN, ldexp, sqrt
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from .._data.multiprecision cimport (
    DIGIT_BITS, LEADING_DIGITS, carry, divide, remove_sign, rounded
)

import numpy as np


cdef enum:
    UNIT = -1074  # the exponent of the least float
    FRACTION_BITS = 52
    SQUARES = 67  # the largest float has 66 digits, and a sum of 2**31 of them has one more
    PLACES = 3 * SQUARES


def add_runs(const Py_ssize_t[::1] designs, const double[:, :] F, table_at):
    """Add finite values and their squares. `table_at(place)` gives a table, new if need be."""
    cdef int64_t* tables[PLACES]
    cdef int64_t[3 * LEADING_DIGITS] digits  # of one value, and then of its square
    cdef int64_t[:, ::1] table
    cdef int i, lowest, place
    cdef Py_ssize_t row, j
    memset(tables, 0, sizeof(tables))
    for row in range(F.shape[0]):
        for j in range(F.shape[1]):
            lowest = split(F[row, j], digits)
            memset(digits + LEADING_DIGITS, 0, 2 * LEADING_DIGITS * sizeof(int64_t))
            add_square(digits, LEADING_DIGITS, 1, digits + LEADING_DIGITS)
            carry(digits + LEADING_DIGITS, 2 * LEADING_DIGITS)
            for i in range(3 * LEADING_DIGITS):
                if not digits[i]:
                    continue
                if i < LEADING_DIGITS:
                    place, digits[i] = lowest + i, -digits[i] if F[row, j] < 0 else digits[i]
                else:
                    place = SQUARES + 2 * lowest + i - LEADING_DIGITS
                if not tables[place]:
                    table = table_at(place)
                    tables[place] = &table[0, 0]
                tables[place][designs[row] * F.shape[1] + j] += digits[i]


cdef inline int split(double value, int64_t* digits) noexcept nogil:
    """Set the LEADING_DIGITS digits of the absolute value, and return the place of the least."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    cdef int shift = max(<int>(bits >> FRACTION_BITS & 0x7FF) - 1, 0)
    cdef uint64_t whole = (bits << 1 >> 1) - (<uint64_t>shift << FRACTION_BITS)
    digits[0] = <uint32_t>(whole << shift % DIGIT_BITS)
    whole >>= DIGIT_BITS - shift % DIGIT_BITS
    digits[1], digits[2] = <uint32_t>whole, whole >> DIGIT_BITS
    return shift // DIGIT_BITS


cdef inline void add_square(
    const int64_t* digits, int count, int sign, int64_t* total
) noexcept nogil:
    cdef uint64_t product
    cdef int a, b
    for a in range(count):
        for b in range(count if digits[a] else 0):
            product = <uint64_t>digits[a] * <uint64_t>digits[b]
            total[a + b] += sign * <int64_t><uint32_t>product
            total[a + b + 1] += sign * <int64_t>(product >> DIGIT_BITS)


def means_and_errors(const int64_t[::1] repeats, Py_ssize_t k, dict by_place):
    """Return two arrays, as [design, objective].

    Each mean is the float nearest to the true one. A subnormal one may be the next nearest.
    """
    cdef const int64_t* tables[PLACES]
    cdef const int64_t[:, ::1] table
    memset(tables, 0, sizeof(tables))
    for place, table in by_place.items():
        tables[place] = &table[0, 0]
    places = [place for place in by_place if place < SQUARES] or [0]
    cdef int lowest = min(places), count = max(places) + 2 - lowest
    cdef double[:, :, ::1] results = np.full((2, len(repeats), k), NAN)
    cdef int64_t[LEADING_DIGITS + SQUARES] total  # the first digits are behind the point
    cdef int64_t[LEADING_DIGITS + 2 * SQUARES] spread
    cdef int64_t* sums = total + LEADING_DIGITS
    cdef int64_t* squares = spread + LEADING_DIGITS
    cdef int sign, exponent, unit = UNIT + DIGIT_BITS * lowest, behind = DIGIT_BITS * LEADING_DIGITS
    cdef Py_ssize_t design, i, j
    cdef double size, n
    memset(spread, 0, sizeof(spread))
    for design in range(repeats.shape[0]):
        n = repeats[design]
        for j in range(k if n else 0):
            sign = gather(tables + lowest, design * k + j, count, sums)
            if n > 1:  # n times the squares, less the squared sum, is n * (n - 1) variances
                gather(tables + SQUARES + 2 * lowest, design * k + j, 2 * count, squares)
                for i in range(2 * count):
                    squares[i] *= repeats[design]
                add_square(sums, count, -1, squares)
                carry(squares, 2 * count)
                size = rounded(spread, LEADING_DIGITS + 2 * count, False, &exponent)
                size = sqrt(size / (n * n * (n - 1)))
                results[1, design, j] = ldexp(size, unit + (exponent - behind) // 2)
            memset(total, 0, LEADING_DIGITS * sizeof(int64_t))
            has_remainder = divide(total, LEADING_DIGITS + count, repeats[design])
            size = rounded(total, LEADING_DIGITS + count, has_remainder, &exponent)
            results[0, design, j] = ldexp(sign * size, unit + exponent - behind)
    return tuple(results.base)


cdef inline int gather(
    const int64_t** tables, Py_ssize_t cell, int count, int64_t* digits
) noexcept nogil:
    """Set the digits of one sum's absolute value, and return its sign."""
    for i in range(count):
        digits[i] = tables[i][cell] if tables[i] else 0
    return remove_sign(digits, count)
