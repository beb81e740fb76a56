"""The sorted index for a front in two objectives.

Sorted by objective 0, such a front falls in objective 1, so one binary search finds the only
member that matters for a point. The steps are kept in flights of bounded length, so that an
insertion moves little memory however long the staircase is.
"""

from libc.math cimport INFINITY, nextafter
from libc.string cimport memcpy, memmove

from .bisect cimport count_preceding
from .rule cimport beats

cimport cython

import numpy as np

cdef size_t STEP_BYTES = 2 * sizeof(double)


@cython.final
cdef class Staircase(Front):
    def __init__(self, eps, tuning):
        self.eps[0], self.eps[1] = eps
        self.pool = np.zeros((2, tuning.flight_size, 2))
        self.blocks = np.arange(2, dtype=np.intp)
        self.lengths = np.zeros(2, np.intp)
        self.starts = np.zeros(2)
        self.flights = 1

    cdef inline double* at(self, Py_ssize_t flight, Py_ssize_t step) noexcept nogil:
        return &self.pool[self.blocks[flight], step, 0]

    cdef Place last_at_most(self, double shift, double bound) noexcept nogil:
        """The last step whose objective 0 plus `shift` is at most `bound`."""
        cdef Place place
        cdef Py_ssize_t flights = count_preceding(
            &self.starts[0], 1, self.flights, shift, bound, True
        )
        place.flight = max(flights - 1, 0)
        place.step = count_preceding(
            self.at(place.flight, 0), 2, self.lengths[place.flight], shift, bound, True
        ) - 1
        return place

    cdef bint refuses(self, const double* point) noexcept nogil:
        cdef Place place = self.last_at_most(self.eps[0], point[0])
        if place.step < 0:
            return False
        cdef const double* member = self.at(place.flight, place.step)
        if member[0] + self.eps[0] == point[0] and member[1] + self.eps[1] == point[1]:
            # Adding eps can round an earlier step to the same height, and that one does beat it.
            place = self.last_at_most(self.eps[0], nextafter(point[0], -INFINITY))
            if place.step < 0:
                return False
            member = self.at(place.flight, place.step)
        return beats(member, self.eps, point, 2)

    cdef bint covers(self, const double* point) noexcept nogil:
        self.latest = self.last_at_most(0, point[0])
        if self.latest.step < 0:
            return False
        return self.at(self.latest.flight, self.latest.step)[1] <= point[1]

    cdef void join(self, const double* point, Py_ssize_t slot) noexcept nogil:
        cdef Place place = self.latest
        if place.step >= 0 and self.at(place.flight, place.step)[0] == point[0]:
            self.at(place.flight, place.step)[1] = point[1]
        else:
            place.step += 1
            self.insert(place, point)
        place.step += 1
        self.drop_from(place, point[1])
        if self.lengths[place.flight] == self.pool.shape[1]:
            self.split(place.flight)

    cdef void insert(self, Place place, const double* point) noexcept nogil:
        cdef double* step = self.at(place.flight, place.step)
        memmove(step + 2, step, (self.lengths[place.flight] - place.step) * STEP_BYTES)
        memcpy(step, point, STEP_BYTES)
        self.lengths[place.flight] += 1
        self.starts[place.flight] = self.at(place.flight, 0)[0]
        self.steps += 1

    cdef void split(self, Py_ssize_t flight) noexcept nogil:
        cdef Py_ssize_t half = self.lengths[flight] // 2, block = self.blocks[self.flights]
        self.move_flights(flight + 1, flight + 2)
        self.blocks[flight + 1] = block
        self.lengths[flight + 1] = self.lengths[flight] - half
        self.lengths[flight] = half
        memcpy(self.at(flight + 1, 0), self.at(flight, half), self.lengths[flight + 1] * STEP_BYTES)
        self.starts[flight + 1] = self.at(flight + 1, 0)[0]

    cdef void drop_from(self, Place place, double height) noexcept nogil:
        """Remove the steps from `place` on that are at least `height` high."""
        cdef Py_ssize_t flight = place.flight, first = place.step, stop, length, block
        cdef double* steps
        while flight < self.flights:
            steps, length, stop = self.at(flight, 0), self.lengths[flight], first
            while stop < length and steps[2 * stop + 1] >= height:
                stop += 1
            self.steps -= stop - first
            self.lengths[flight] -= stop - first
            if stop < length:
                memmove(steps + 2 * first, steps + 2 * stop, (length - stop) * STEP_BYTES)
                self.starts[flight] = steps[0]
                return
            if first:
                flight, first = flight + 1, 0
            else:
                block = self.blocks[flight]
                self.move_flights(flight + 1, flight)
                self.blocks[self.flights] = block

    cdef void move_flights(self, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
        """Shift the flights from `source` on, to open or close a gap."""
        cdef Py_ssize_t count = self.flights - source
        if count:
            memmove(&self.blocks[target], &self.blocks[source], count * sizeof(Py_ssize_t))
            memmove(&self.lengths[target], &self.lengths[source], count * sizeof(Py_ssize_t))
            memmove(&self.starts[target], &self.starts[source], count * sizeof(double))
        self.flights = target + count

    cdef Py_ssize_t size(self) noexcept nogil:
        return self.steps

    cdef bint is_due(self) noexcept nogil:
        return self.flights == self.pool.shape[0]

    cdef int upkeep(self) except -1:
        """Double the pool. A failure changes nothing."""
        cdef Py_ssize_t old = self.pool.shape[0]
        cdef double[:, :, ::1] pool = np.concatenate([self.pool, self.pool])
        cdef Py_ssize_t[::1] blocks = np.concatenate([self.blocks, np.arange(old, 2 * old)])
        cdef Py_ssize_t[::1] lengths = np.concatenate([self.lengths, self.lengths])
        cdef double[::1] starts = np.concatenate([self.starts, self.starts])
        self.pool = pool
        self.blocks = blocks
        self.lengths = lengths
        self.starts = starts
        return 0

    cdef object points(self):
        result = np.empty((self.steps, 2))
        cdef double[:, ::1] rows = result
        cdef Py_ssize_t flight, row = 0
        for flight in range(self.flights if self.steps else 0):
            memcpy(&rows[row, 0], self.at(flight, 0), self.lengths[flight] * STEP_BYTES)
            row += self.lengths[flight]
        return result
