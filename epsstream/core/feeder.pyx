"""The compiled base of StreamArchive: every way of adding points.

See guarded.pyx for what may run without the lock.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.list cimport PyList_CheckExact
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from cpython.time cimport monotonic
from cpython.tuple cimport PyTuple_CheckExact
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from .engine cimport Batch
from .guarded cimport Guarded
from .screen cimport Grid, grid_beats
from .triage cimport INVALID, UNDECIDED, Rows, Verdict, all_finite, first_invalid, inspect, triage
from .unbox cimport unbox_floats, unbox_number, unbox_vector

cimport numpy as cnp

import numpy as np

from . import checks, inputs, records

cnp.import_array()

# The codes of `_triage` that callers act on.
UNDECIDED_CODE = UNDECIDED
INVALID_CODE = INVALID

cdef object Point = records.Point
cdef object FEASIBLE = 0.0

cdef enum:
    NOT_PLAIN = 2           # from add_plain: the point has to take the slow way
    SIGNAL_INTERVAL = 256   # items between checks for Ctrl-C
    YIELD_INTERVAL = 65536  # items between turns for other threads


cdef class Feeder(Guarded):
    def add(self, f, x=None, *, payload=None, violation=0.0):
        """Offer one point. Returns whether it was admitted; a later point may still evict it.

        `f` holds the objectives and `x` the decision variables; both are copied. `payload` is any
        object to keep with a member. A point with `violation` > 0 is counted and never stored.
        """
        if x is None and violation is FEASIBLE and self.screen_out(f):
            return False
        return self.add_point(f, x, payload, violation) == 1

    def add_batch(self, F, X=None, *, payloads=None, violations=None):
        """Offer one point per row, as a loop of `add` would. Returns a bool for each.

        The whole batch is checked before the archive changes. It runs without the GIL.
        """
        return self.add_rows(checks.CheckedBatch(F, X, payloads, violations))

    # One point

    cdef inline bint screen_out(self, f) noexcept:
        """A short cut for the commonest case: 2 or 3 floats that the screen refuses."""
        if self.holders or self.engine is None or self.engine.n:
            return False
        cdef const Grid* grid = &self.engine.screen.grid
        if not (
            is_screened(grid, f, 2) if grid.axis_count == 1
            else grid.axis_count == 2 and is_screened(grid, f, 3)
        ):
            return False
        self.engine.seen += 1
        return True

    cdef inline int add_point(self, f, x, payload, violation) except -1:
        cdef int outcome = self.add_plain(f, x, payload, violation)
        return outcome if outcome != NOT_PLAIN else self.add_converted(f, x, payload, violation)

    cdef inline int add_plain(self, f, x, payload, violation) except -1:
        cdef double amount = 0
        if self.holders or self.engine is None or self.engine.due:
            return NOT_PLAIN
        cdef double* point = &self.point[0]
        if not (
            unbox_vector(f, point, self.engine.k)
            and unbox_vector(x, point + self.engine.k, self.engine.n)
            and (violation is FEASIBLE or unbox_number(violation, &amount))
        ):
            return NOT_PLAIN
        return self.offer(point, point + self.engine.k, payload, amount)

    cdef inline int offer(self, const double* f, const double* x, payload, double amount) except -1:
        cdef Verdict verdict = triage(
            &self.engine.screen.grid, f, self.engine.k, x, self.engine.n, amount
        )
        if verdict == INVALID and not self.skip_invalid:
            return NOT_PLAIN
        if not self.engine.settle(verdict, f, x):
            return 0
        if payload is not None:
            self.payloads[self.engine.seen - 1] = payload
        self.release_departed()
        return 1

    cdef int add_converted(self, f, x, payload, violation) except -1:
        cdef cnp.ndarray objectives, decisions
        cdef double amount
        self.enter()
        try:
            try:
                objectives = inputs.as_vector(f, "f").copy()
                decisions = np.empty(0) if x is None else inputs.as_vector(x, "x").copy()
                amount = inputs.as_number(violation, "violation")
                checks.check_shape(
                    self._settings, self._shape(), len(objectives), len(decisions), "f", "x"
                )
                if not self.skip_invalid and INVALID == inspect(
                    doubles(objectives), len(objectives), doubles(decisions), len(decisions), amount
                ):
                    raise checks.not_finite(objectives, decisions, amount)
            except (TypeError, ValueError) as error:
                raise self.located(error) from None
            self.make_ready(len(objectives), len(decisions))
            return self.offer(doubles(objectives), doubles(decisions), payload, amount)
        finally:
            self.leave()

    cdef object located(self, error):
        kind = TypeError if isinstance(error, TypeError) else ValueError
        return kind(f"point at position {self._stats().seen}: {error}")

    # A stream

    def _consume(self, iterator, int64_t limit, double seconds, check_payload):
        """Settle up to `limit` items for about `seconds`. Returns (count, more may come)."""
        cdef double deadline = monotonic() + seconds
        cdef bint timed = seconds != INFINITY
        cdef int64_t count = 0
        if limit <= 0:
            return 0, True
        self.catch_up()
        for item in iterator:
            if not self.screen_out(item):
                self.add_item(item, check_payload)
                item = None  # the generator may wait a long time, or look at what is still alive
                self.catch_up()  # now, so that a Ctrl-C in a rebuild cannot lose the next item
            count += 1
            if count % SIGNAL_INTERVAL == 0:
                PyErr_CheckSignals()  # an iterator written in C does neither of these
                if count % YIELD_INTERVAL == 0:
                    with nogil:
                        pass
            if count == limit or (timed and monotonic() >= deadline):
                return count, True
        return count, False

    cdef inline int catch_up(self) except -1:
        if self.engine is None or not self.engine.due:
            return 0
        self.enter()
        try:
            return self.make_ready(self.engine.k, self.engine.n)
        finally:
            self.leave()

    cdef inline int add_item(self, item, check_payload) except -1:
        if self.add_plain(item, None, None, FEASIBLE) != NOT_PLAIN:
            return 0
        if isinstance(item, Point):
            f, x, payload, violation = item
            if check_payload is not None and payload is not None:
                check_payload(payload, self._stats().seen)
            return self.add_point(f, x, payload, violation)
        if (
            (PyTuple_CheckExact(item) or PyList_CheckExact(item))
            and PySequence_Fast_GET_SIZE(item) == 2
            and self.engine is not None
            and self.engine.n
        ):
            f, x = <object>PySequence_Fast_ITEMS(item)[0], <object>PySequence_Fast_ITEMS(item)[1]
            if self.add_plain(f, x, None, FEASIBLE) != NOT_PLAIN:
                return 0
        try:
            f, x = inputs.split_item(item, self._shape())
        except TypeError as error:
            raise self.located(error) from None
        return self.add_converted(f, x, None, FEASIBLE)

    # A batch

    def _add_triaged(self, verdicts, F, X, list payloads=None, bint searched=False):
        """Settle points, given `_triage`'s verdicts. F and X hold just the undecided rows."""
        batch = checks.CheckedBatch(F, X, None, None)
        if batch.count != np.count_nonzero(verdicts == UNDECIDED):
            raise ValueError("F must have one row per undecided point")
        codes, admitted = np.ascontiguousarray(verdicts, np.uint8), np.zeros(len(verdicts), bool)
        self.enter()
        try:
            checks.check_shape(self._settings, self._shape(), batch.k, batch.n, "f", "x")
            self.feed(batch.whole(), payloads, admitted, codes, searched)
        finally:
            self.leave()

    cdef object add_rows(self, batch):
        admitted = np.zeros(batch.count, bool)
        if batch.count == 0:
            return admitted
        self.enter()
        try:
            checks.check_shape(
                self._settings, self._shape(), batch.k, batch.n, "each row of F", "each row of X"
            )
            if not self.skip_invalid:
                self.check_finite(batch)
            for start in range(0, batch.count, batch.chunk_size):
                stop = start + batch.chunk_size
                payloads = None
                if batch.payloads is not None:
                    payloads = inputs.slice_payloads(batch.payloads, start, stop)
                self.feed(batch.chunk(start), payloads, admitted[start:stop], None, False)
            return admitted
        finally:
            self.leave()

    cdef int check_finite(self, batch) except -1:
        cdef Py_ssize_t start, count, bad
        cdef Rows rows
        for start in range(0, batch.count, batch.chunk_size):
            F, X, violations = chunk = batch.chunk(start)
            rows, count = rows_of(chunk), len(F)
            with nogil:
                bad = first_invalid(&rows, count)
            if bad >= 0:
                error = checks.not_finite(
                    F[bad], X[bad], 0 if violations is None else violations[bad]
                )
                position = self._stats().seen + start + bad
                raise ValueError(f"row {start + bad}, at position {position}: {error}")
        return 0

    cdef int feed(
        self, tuple chunk, list payloads, cnp.ndarray admitted, cnp.ndarray verdicts, bint searched
    ) except -1:
        cdef Batch batch = Batch(
            rows=rows_of(chunk),
            verdicts=NULL,
            admitted=<uint8_t*>cnp.PyArray_DATA(admitted),
            count=len(admitted),
            settled=0,
            undecided=0,
        )
        cdef Py_ssize_t i, before
        batch.rows.known_valid = not self.skip_invalid
        if verdicts is not None:
            batch.verdicts = <uint8_t*>cnp.PyArray_DATA(verdicts)
        while batch.settled < batch.count:
            self.make_ready(batch.rows.k, batch.rows.n)
            before = batch.settled
            with nogil:
                self.engine.feed(&batch)
            if searched:
                self._searched += batch.settled - before
            if payloads is not None:
                for i in range(before, batch.settled):
                    if batch.admitted[i] and payloads[i] is not None:
                        self.payloads[self.engine.seen - (batch.settled - i)] = payloads[i]
            self.release_departed()
            PyErr_CheckSignals()
        return 0

    def _triage(self, F, X, violations):
        """Per point: 0 if step 1 lets it through, or else a code for why it cannot be a member."""
        batch = checks.CheckedBatch(F, X, None, violations)
        chunk = batch.whole()
        cdef Rows rows = rows_of(chunk)
        cdef uint8_t[::1] verdicts = np.empty(batch.count, np.uint8)
        self.enter()
        try:
            checks.check_shape(self._settings, self._shape(), batch.k, batch.n, "f", "x")
            self.make_ready(batch.k, batch.n)
            if batch.count:
                with nogil:
                    self.engine.mark_beaten(&rows, verdicts)
            return verdicts.base
        finally:
            self.leave()

    # A saved archive

    def _restore(self, ids, F, X, payloads, stats):
        """Turn this unused archive into a saved one. Returns whether the members obey the rule.

        Members that are fed again in their order of arrival neither refuse nor evict each other.
        """
        if F.shape[1] == 0:  # no point has fixed the shape yet
            self.early_failures = stats.invalid
            return stats.seen == stats.invalid
        self.enter()
        try:
            checks.check_shape(self._settings, self._shape(), F.shape[1], X.shape[1], "F", "X")
            self.make_ready(F.shape[1], X.shape[1])
            self.add_batch(F, X)
            if self.engine.store.size != len(ids):
                return False
            self.engine.store.ids.base[:len(ids)] = ids
            self.payloads = {
                id: payload for id, payload in zip(ids.tolist(), payloads) if payload is not None
            }
            self.engine.seen, self.engine.admitted = stats.seen, stats.admitted
            self.engine.infeasible, self.engine.invalid = stats.infeasible, stats.invalid
            return True
        finally:
            self.leave()


cdef inline bint is_screened(const Grid* grid, f, Py_ssize_t k) noexcept:
    cdef double[3] vector
    return unbox_floats(f, vector, k) and all_finite(vector, k) and grid_beats(grid, vector, k - 1)


cdef inline const double* doubles(cnp.ndarray array) noexcept:
    if array is None:
        return NULL
    return <const double*>cnp.PyArray_DATA(array)


cdef Rows rows_of(tuple chunk) except *:
    """A view of a CheckedBatch's chunk, which must outlive it."""
    F, X, violations = chunk
    return Rows(doubles(F), doubles(X), doubles(violations), F.shape[1], X.shape[1], False)
