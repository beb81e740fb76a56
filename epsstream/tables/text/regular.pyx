"""Parses a block of regular rows. Whatever it cannot vouch for is left to be read cell by cell.

numpy's parser spends most of its time on the columns that are not wanted, and pyarrow is not always
there. Numbers are rounded correctly: by one exact operation if that will do, and else by Python.
"""

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.float cimport LDBL_MANT_DIG
from libc.math cimport NAN
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np


cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, void* overflow_error) except? -1


cdef enum:
    LONGEST_NUMBER = 63
    MOST_DIGITS = 19    # that fit in 64 bits
    MOST_POWER = 27     # 10**27 is exact in a 64-bit significand, and 10**22 in a double

cdef long double[MOST_POWER + 1] POWERS
POWERS[0] = 1
for _power in range(MOST_POWER):
    POWERS[_power + 1] = 10 * POWERS[_power]


def parse_block(
    bytes text, Py_ssize_t count, char delimiter, char mark, const Py_ssize_t[::1] places,
    list read_others,
):
    """The chosen columns of `count` rows, or None.

    `places` has each column's place in the result, or -1. `mark` is the decimal mark. Where
    `read_others` has a function for a place, it is given any cell there that is no plain number.
    """
    cdef double[:, ::1] values = np.empty((count, len(read_others)))
    cdef const char* at = text
    cdef const char* end = at + len(text)
    cdef const char* start
    cdef const char* stop
    cdef Py_ssize_t row, column, place, width = places.shape[0]
    cdef bint spaced = delimiter == b" "
    cdef unsigned char[256] ends_field = [0] * 256
    ends_field[0] = ends_field[<int>b"\n"[0]] = ends_field[<int>b"\r"[0]] = True
    ends_field[<unsigned char>delimiter] = True
    ends_field[<int>b"\t"[0]] |= spaced
    for row in range(count):
        for column in range(width):
            if column and not (at[0] == delimiter or (spaced and at[0] == b"\t")):
                return None
            at += column > 0
            while at[0] == b" " or (spaced and at[0] == b"\t"):
                at += 1
            start = at
            if at[0] == b'"':
                at = after_quotes(at, end)
                if at == NULL:
                    return None
                start, stop = start + 1, at - 1
            else:
                while not ends_field[<unsigned char>at[0]]:
                    at += 1
                stop = at
                if spaced and (start == stop or start[0] == b"#" or start[0] == b"/"):
                    return None  # the row is short, or a remark may begin
            place = places[column]
            if place >= 0 and not parse_number(start, stop, mark, &values[row, place]):
                if read_others[place] is None:
                    return None
                cell = PyUnicode_DecodeUTF8(start, stop - start, "surrogateescape")
                values[row, place] = read_others[place](cell.replace('""', '"'))
        while at[0] == delimiter or at[0] == b" " or (spaced and at[0] == b"\t"):
            at += 1
        if at < end and at[0] != b"\r" and at[0] != b"\n":
            return None
        at += at[0] == b"\r"
        at += at[0] == b"\n"
    return values.base if at == end else None


cdef inline const char* after_quotes(const char* at, const char* end) noexcept:
    """Just after the quote that closes the one at `at`, or NULL."""
    at += 1
    while at < end:
        if at[0] == b'"':
            if at[1] != b'"':
                return at + 1
            at += 1
        at += 1
    return NULL


cdef bint parse_number(const char* start, const char* stop, char mark, double* value) except -1:
    cdef uint64_t digits = 0
    cdef Py_ssize_t count = 0, seen = 0, power = 0, exponent = 0, mark_at = -1
    cdef bint negative_exponent
    while stop > start and (stop - 1)[0] == b" ":
        stop -= 1
    if not 0 < stop - start <= LONGEST_NUMBER:
        return False
    cdef const char* at = start + (start[0] == b"-" or start[0] == b"+")
    while at < stop and (b"0" <= at[0] <= b"9" or (at[0] == mark and mark_at < 0)):
        if at[0] == mark:
            mark_at = at - start
        else:
            digits = 10 * digits + (at[0] - 48)
            count += count > 0 or at[0] != b"0"
            seen += 1
            power -= mark_at >= 0
        at += 1
    if at + 1 < stop and (at[0] == b"e" or at[0] == b"E"):
        negative_exponent = at[1] == b"-"
        at += 1 + (at + 2 < stop and (at[1] == b"-" or at[1] == b"+"))
        while at < stop and b"0" <= at[0] <= b"9":
            exponent = min(10 * exponent + (at[0] - 48), 99_999)
            at += 1
        power += -exponent if negative_exponent else exponent
    if at < stop or not seen:
        return False
    value[0] = scaled(digits, power) if count <= MOST_DIGITS else NAN
    if value[0] == value[0]:
        value[0] = -value[0] if start[0] == b"-" else value[0]
        return True
    cdef char[LONGEST_NUMBER + 1] copy
    memcpy(copy, start, stop - start)
    copy[stop - start] = 0
    if mark_at >= 0:
        copy[mark_at] = b"."
    value[0] = PyOS_string_to_double(copy, NULL, NULL)
    return True


cdef inline double scaled(uint64_t digits, Py_ssize_t power) noexcept:
    """digits * 10**power, correctly rounded; or NaN if that takes more work."""
    cdef Py_ssize_t size = abs(power)
    if digits <= <uint64_t>1 << 53 and size <= 22:
        return digits / <double>POWERS[size] if power < 0 else digits * <double>POWERS[size]
    if LDBL_MANT_DIG != 64 or size > MOST_POWER:
        return NAN
    # The long result is off by less than one part in 2**63. That is harmless if every value
    # within twice that rounds to the same double.
    cdef long double close = digits / POWERS[size] if power < 0 else digits * POWERS[size]
    cdef long double doubt = close / <long double>(<uint64_t>1 << 62)
    return <double>close if <double>(close - doubt) == <double>(close + doubt) else NAN
