"""Evaluates a cubic radial basis function at one point, as SLSQP does hundreds of times a step."""

from libc.math cimport sqrt


def add_rbf(
    const double[:, ::1] centres, const double[:, ::1] weights, double quadratic, double scale,
    const double[::1] step, double[::1] values, double[:, :] slopes,
):
    """Add some outputs at ``step / scale`` to `values`, and their derivatives to `slopes`.

    `weights` has a column for each output. Its rows go with each centre's
    ``|x - centre|³ + quadratic * (x · centre)²``, then with each variable, and last with 1.
    """
    cdef Py_ssize_t i, j, output, count = centres.shape[0], n = centres.shape[1]
    cdef double x, distance, product, kernel, outward, along
    for output in range(weights.shape[1]):
        values[output] += weights[count + n, output]
        for j in range(n):
            values[output] += weights[count + j, output] * step[j] / scale
            slopes[output, j] += weights[count + j, output] / scale
    for i in range(count):
        distance = product = 0
        for j in range(n):
            x = step[j] / scale
            distance += (x - centres[i, j]) * (x - centres[i, j])
            product += x * centres[i, j]
        distance = sqrt(distance)
        kernel = distance * distance * distance + quadratic * product * product
        outward = 3 * distance / (scale * scale)
        along = (2 * quadratic * product - 3 * distance) / scale
        for output in range(weights.shape[1]):
            values[output] += weights[i, output] * kernel
            for j in range(n):
                slopes[output, j] += weights[i, output] * (
                    outward * step[j] + along * centres[i, j]
                )
