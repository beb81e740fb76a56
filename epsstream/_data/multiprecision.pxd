# Arithmetic on long whole numbers, for results that must be rounded only once. A long double would
# not do: its width differs between systems, and on Windows it is a double.
#
# A number is an array of digits in base 2**32, the least first. Each has 64 bits, so that digits
# can be added with no carry until the end.

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef enum:
    DIGIT_BITS = 32
    LEADING_DIGITS = 3  # hold more bits than a float, even if the first is 1


cdef inline int64_t carry(int64_t* digits, int count) noexcept nogil:
    """Bring every digit within the base, and return what is carried out of the last."""
    cdef int64_t carried = 0
    for i in range(count):
        carried += digits[i]
        digits[i], carried = <uint32_t>carried, carried >> DIGIT_BITS
    return carried


cdef inline int remove_sign(int64_t* digits, int count) noexcept nogil:
    """Carry, make the number its absolute value, and return its sign. Zero counts as positive."""
    if carry(digits, count) >= 0:
        return 1
    for i in range(count):
        digits[i] = -digits[i]
    carry(digits, count)
    return -1


cdef inline bint divide(int64_t* digits, int count, uint32_t divisor) noexcept nogil:
    """Divide in place, and return whether there was a remainder."""
    cdef uint64_t rest = 0
    for i in reversed(range(count)):
        rest = rest << DIGIT_BITS | <uint64_t>digits[i]
        digits[i], rest = rest // divisor, rest % divisor
    return rest != 0


cdef inline double rounded(
    const int64_t* digits, int count, bint has_remainder, int* exponent
) noexcept nogil:
    """Return the nearest float, over 2**exponent. Unless it is 0, it must have LEADING_DIGITS."""
    cdef int last = count - LEADING_DIGITS
    while last and not digits[last + 2]:
        last -= 1
    for i in range(last):
        has_remainder |= digits[i] != 0
    exponent[0] = DIGIT_BITS * last
    # Each half is exact, so only their sum is rounded. The remainder's bit breaks a tie.
    cdef double high = digits[last + 2] << 16 | digits[last + 1] >> 16
    cdef double low = (digits[last + 1] & 0xFFFF) << DIGIT_BITS | digits[last] | has_remainder
    return high * 2.0**48 + low
