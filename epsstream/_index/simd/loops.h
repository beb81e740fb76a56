/* The kernels that are plain loops, which a compiler can vectorise for any instruction set.
 * It is included once for each: KERNEL(type, name) declares a function. It has no guard. */

KERNEL(void, box_around)(const double *centre, const double *radius, ptrdiff_t dims,
                         double *RESTRICT low, double *RESTRICT high) {
    for (ptrdiff_t j = 0; j < dims; j++) {
        /* A difference just above the radius may round down to it. */
        double reach = radius[j] * (1 + 2 * DBL_EPSILON);
        low[j] = centre[j] - reach;
        high[j] = centre[j] + reach;
    }
}

KERNEL(void, widen_extent)(const double *values, ptrdiff_t count, double limit,
                           double *RESTRICT low, double *RESTRICT high, ptrdiff_t width) {
    for (; count > 0; count -= width, values += width) {
        for (ptrdiff_t j = 0, stop = count < width ? count : width; j < stop; j++) {
            /* All ones is a NaN. A choice between two floats would not be vectorised. */
            double value;
            int64_t bits;
            memcpy(&bits, values + j, sizeof(bits));
            bits |= -(int64_t)(fabs(values[j]) >= limit);
            memcpy(&value, &bits, sizeof(bits));
            low[j] = value < low[j] ? value : low[j];
            high[j] = value > high[j] ? value : high[j];
        }
    }
}

KERNEL(int, streams_finite)(const double *values, ptrdiff_t length) {
    uint64_t bits, carries = 0, exponent = (uint64_t)0x7FF << 52;
    for (ptrdiff_t i = 0; i < length; i++)
        for (int stream = 0; stream < STREAMS; stream++) {
            memcpy(&bits, values + stream * length + i, sizeof(bits));
            carries |= (bits & exponent) + ((uint64_t)1 << 52); /* into bit 63, unless finite */
        }
    return !(carries >> 63);
}
