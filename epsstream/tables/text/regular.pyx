"""Parses a block of regular rows without the GIL. What it cannot vouch for is left to its caller.

numpy's parser spends most of its time on the columns that are not wanted, and pyarrow is not always
there. Numbers are rounded correctly: by one multiplication if that is certain, and else by Python.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ..._index.simd.kernels cimport LANES, bytes_other_than, highest_bit, lowest_bit

import numpy as np

from ..._data.text.encoding import as_text

cdef enum:
    MOST_DIGITS = 19    # this many always fit in 64 bits
    MOST_POWER = 100    # of ten. Larger ones are rare, and these can neither overflow nor underflow

cdef enum Parsed:
    TEXT, NUMBER, HARD_NUMBER

# 10**power is a little above significand * scale / 2**65. The significand's top bit is set.
cdef uint64_t[2 * MOST_POWER + 1] SIGNIFICANDS
cdef double[2 * MOST_POWER + 1] SCALES
cdef double[64] HALVINGS = [0.5 ** shift for shift in range(64)]


cdef int fill_powers() except -1:
    cdef object power, shift, one = 1, ten = 10  # Python's whole numbers, which have no limit
    for power in range(-MOST_POWER, MOST_POWER + 1):
        scaled = (ten ** max(power, 0) << 512) // ten ** max(-power, 0)
        shift = scaled.bit_length() - 64
        SIGNIFICANDS[power + MOST_POWER] = scaled >> shift
        SCALES[power + MOST_POWER] = (one << shift + 65) / (one << 512)
    return 0


fill_powers()


cdef struct Other:      # a chosen cell that the kernel has not converted
    Py_ssize_t position     # among the values
    Py_ssize_t start, stop  # in the text
    Py_ssize_t reading


def parse_block(
    bytes text, Py_ssize_t count, char delimiter, char mark, const Py_ssize_t[::1] places
):
    """Return the chosen columns of `count` rows, or None if the rows are not all of one width.

    `places` has each column's place in the result, or -1. `mark` is the decimal mark. The cells
    that are not plain numbers are returned too: their positions among the flattened values, and
    their text.
    """
    cdef Py_ssize_t i, found, chosen = np.max(places) + 1
    cdef double[::1] values = np.empty(count * chosen + 1)
    cdef Py_ssize_t[:, ::1] memory = np.empty((count * chosen + 1, 4), np.intp)
    cdef Other* others = <Other*>&memory[0, 0]
    cdef const char* start = text
    cdef Py_ssize_t size = len(text)
    with nogil:
        found = parse_rows(start, start + size, count, delimiter, mark, places, &values[0], others)
    if found < 0:
        return None
    positions, cells = [], []
    for i in range(found):
        cell = as_text(text[others[i].start:others[i].stop])
        if others[i].reading == HARD_NUMBER:
            values[others[i].position] = float(cell.replace(",", "."))
        else:
            positions.append(others[i].position)
            cells.append(cell.replace('""', '"'))
    return values.base[:count * chosen].reshape(count, chosen), np.array(positions, np.intp), cells


cdef Py_ssize_t parse_rows(
    const char* text, const char* end, Py_ssize_t count, char delimiter, char mark,
    const Py_ssize_t[::1] places, double* values, Other* others,
) noexcept nogil:
    """Fill `values` and `others`, and return the number of `others`, or -1 for an irregular row.

    The text must be followed by a 0.
    """
    cdef const char* at = text
    cdef const char* start
    cdef const char* stop
    cdef Py_ssize_t _row, column, position, first = 0, chosen = 0, found = 0
    cdef bint spaced = delimiter == b" "
    cdef char blank = b"\t" if spaced else b" "
    cdef char separator = b"\t" if spaced else delimiter  # with spaces, a tab separates too
    cdef Parsed reading
    for column in range(places.shape[0]):
        chosen += places[column] >= 0
    for _row in range(count):
        for column in range(places.shape[0]):
            if column and at[0] != delimiter and at[0] != separator:
                return -1
            at += column > 0
            while at[0] == b" " or at[0] == blank:
                at += 1
            start = at
            if at[0] == b'"':
                at = after_quotes(at, end)
                if at == NULL:
                    return -1
                start, stop = start + 1, at - 1
            else:
                at = stop = field_end(at, end, delimiter, separator)
                if spaced and (start == stop or start[0] == b"#" or start[0] == b"/"):
                    return -1  # the row is short, or a comment may begin
            if places[column] >= 0:
                position = first + places[column]
                reading = parse_number(start, stop, mark, values + position)
                if reading != NUMBER:
                    others[found] = Other(position, start - text, stop - text, reading)
                    found += 1
        while at[0] == delimiter or at[0] == b" " or at[0] == blank:
            at += 1
        if at < end and at[0] != b"\r" and at[0] != b"\n":
            return -1
        at += at[0] == b"\r"
        at += at[0] == b"\n"
        first += chosen
    return found if at == end else -1


cdef inline const char* field_end(
    const char* at, const char* end, char delimiter, char separator
) noexcept nogil:
    cdef uint32_t inside
    cdef const unsigned char* bytes_
    while at + LANES <= end:
        bytes_ = <const unsigned char*>at
        inside = bytes_other_than(delimiter, bytes_) & bytes_other_than(separator, bytes_)
        inside &= bytes_other_than(ord("\n"), bytes_) & bytes_other_than(ord("\r"), bytes_)
        if inside != (1 << LANES) - 1:
            return at + lowest_bit(~inside)
        at += LANES
    while at < end and at[0] != delimiter and at[0] != separator and at[0] not in b"\r\n":
        at += 1
    return at


cdef inline const char* after_quotes(const char* at, const char* end) noexcept nogil:
    """Return the position just after the quote that closes the one at `at`, or NULL."""
    at += 1
    while at < end:
        if at[0] == b'"':
            if at[1] != b'"':
                return at + 1
            at += 1
        at += 1
    return NULL


cdef inline Parsed parse_number(
    const char* start, const char* stop, char mark, double* value
) noexcept nogil:
    cdef uint64_t digits = 0, exponent = 0
    cdef Py_ssize_t count, power = 0
    cdef const char* first = start + (start[0] == b"-" or start[0] == b"+")
    cdef const char* at = after_digits(first, stop, &digits)
    cdef const char* part
    value[0] = NAN
    count = at - first
    if at < stop and at[0] == mark:
        part, at = at + 1, after_digits(at + 1, stop, &digits)
        power = part - at
        count -= power
    if count == 0:
        return TEXT
    while count > MOST_DIGITS and (first[0] == b"0" or first[0] == mark):
        count -= first[0] == b"0"
        first += 1
    if at < stop and (at[0] == b"e" or at[0] == b"E"):
        part = at + 1 + (at[1] == b"-" or at[1] == b"+")
        at = after_digits(part, stop, &exponent)
        if at == part:
            return TEXT
        count = max(count, at - part + 1)  # an exponent, too, may have wrapped round
        power += -<int64_t>exponent if (part - 1)[0] == b"-" else <int64_t>exponent
    while at < stop and at[0] == b" ":
        at += 1
    if at != stop:
        return TEXT
    if count > MOST_DIGITS or not -MOST_POWER <= power <= MOST_POWER:
        return HARD_NUMBER
    value[0] = scaled(digits, power) * (-1 if start[0] == b"-" else 1)
    return NUMBER if value[0] == value[0] else HARD_NUMBER


cdef inline const char* after_digits(
    const char* at, const char* stop, uint64_t* number
) noexcept nogil:
    """Append the digits that come next to the number, eight at a time where there are so many."""
    cdef uint64_t word, total = number[0], ones = 0x0101010101010101
    cdef int i
    while at + 8 <= stop:
        word = 0
        for i in range(8):  # this compiles to one load
            word |= <uint64_t><unsigned char>at[i] << 8 * i
        word ^= 0x30 * ones  # a digit is now its value, to which adding 118 sets no top bit
        if (word | word + 118 * ones) & 0x80 * ones:
            break
        word = (10 * word + (word >> 8)) & <uint64_t>0x00FF00FF00FF00FF
        word = (100 * word + (word >> 16)) & <uint64_t>0x0000FFFF0000FFFF
        total = 100_000_000 * total + <uint32_t>(10_000 * word + (word >> 32))
        at += 8
    while at < stop and b"0" <= at[0] <= b"9":
        total = 10 * total + (at[0] & 0x0F)
        at += 1
    number[0] = total
    return at


cdef inline double scaled(uint64_t digits, Py_ssize_t power) noexcept nogil:
    """Return digits * 10**power, correctly rounded, or NaN if it lies too near a tie to tell."""
    if digits == 0:
        return 0
    cdef int shift = 31 - highest_bit(digits >> 32) if digits >> 32 else 63 - highest_bit(digits)
    cdef uint64_t a = digits << shift, b = SIGNIFICANDS[power + MOST_POWER]
    cdef uint64_t a_high = a >> 32, a_low = <uint32_t>a, b_high = b >> 32, b_low = <uint32_t>b
    # The product's top 63 bits. What was cut off, here and from the table, adds up to less than 3.
    cdef int64_t top = (a_high * b_high + (a_high * b_low >> 32) + (a_low * b_high >> 32)) >> 1
    if <double>top != <double>(<uint64_t>top + 3):
        return NAN
    return <double>top * SCALES[power + MOST_POWER] * HALVINGS[shift]
