"""The rule. Every point that the triage leaves undecided, however it came, ends in `decide`.

The kernels allocate nothing. When a part needs room or a rebuild they set `due`, and the caller
runs `upkeep` with the GIL before the next point. The engine is not thread-safe: see guarded.pyx.
"""

from cpython.time cimport monotonic
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from .front cimport IndexedFront, WholeFront
from .lanes cimport LANES, bytes_other_than, lowest_bit
from .screen cimport cells_for
from .staircase cimport Staircase
from .triage cimport BEATEN, INFEASIBLE, INVALID, UNDECIDED, triage_rows

cimport cython

import numpy as np

cdef enum:
    BLOCK = 512  # rows triaged together

cdef double STRETCH_SECONDS = 0.05  # feed() returns this often, so that Ctrl-C is noticed


@cython.final
cdef class Engine:
    def __init__(self, rule, tuning):
        self.k = len(rule.eps)
        self.n = rule.n
        self.eps = rule.eps
        self.signs = rule.signs
        self.patience = tuning.patience
        self.row = np.zeros(self.k + self.n)
        self.store = Store(self.k + self.n, tuning.spare_slots)
        self.evict_beaten = EvictBeaten(self.store, rule.eviction_margin)
        self.by_objective = Forest(self.store, 0, self.k, None, tuning)
        by_objectives_alone = rule.first_near == 0 and len(rule.radius) == self.k
        if len(rule.radius):
            self.find_neighbour = FindNeighbour(self.store, rule.radius, rule.first_near)
            self.neighbours = Forest(
                self.store, rule.first_near, len(rule.radius), rule.radius, tuning
            )
            self.only_ties_are_near = rule.first_near == 0 and not rule.radius[:self.k].any()
            # In a few objectives, these trees find victims as fast as a second index would.
            if by_objectives_alone and self.k <= 3 and not self.only_ties_are_near:
                self.by_objective = self.neighbours
        if self.k == 2:
            self.front = Staircase(rule.eps, tuning)
        elif by_objectives_alone and not rule.eviction_margin.any():
            self.front = WholeFront(self.by_objective, rule.eps)
        else:
            self.front = IndexedFront(self.store, rule.eps, tuning)
        self.refresh_screen()

    cdef bint settle(self, Verdict verdict, const double* f, const double* x) noexcept nogil:
        """Count a triaged point, and put it to the rule if need be. Returns whether it got in."""
        cdef bint admitted = verdict == UNDECIDED and self.decide(f, x)
        self.seen += 1
        self.infeasible += verdict == INFEASIBLE
        self.invalid += verdict == INVALID
        return admitted

    cdef bint decide(self, const double* f, const double* x) noexcept nogil:
        cdef double* row = &self.row[0]
        cdef bint admitted, leads = False
        self.load_row(f)
        if self.n:
            memcpy(row + self.k, x, self.n * sizeof(double))
        # Steps 1 and 2 both only refuse, so they may be asked in whichever order is cheaper.
        if self.only_ties_are_near:  # a point that the front does not cover ties with no member
            admitted = not self.is_beaten()
            leads = admitted and not self.front.covers(row)
            admitted = leads or (admitted and not self.has_neighbour())
        else:
            if self.near_lead > 0:
                admitted = not (self.has_neighbour() or self.is_beaten())
            else:
                admitted = not (self.is_beaten() or self.has_neighbour())
            leads = admitted and not self.front.covers(row)
        if admitted:
            self.admit(leads)
        self.update_due()
        return admitted

    cdef inline void update_due(self) noexcept nogil:
        self.due = (
            self.front.is_due() or self.by_objective.due or self.screen_is_due()
            or (self.two_forests() and self.neighbours.due) or self.store.needs_compaction()
        )

    cdef inline bint is_beaten(self) noexcept nogil:
        if not self.front.refuses(&self.row[0]):
            return False
        self.screen_misses += 1
        self.near_lead = max(self.near_lead - 4, -64)
        return True

    cdef inline bint has_neighbour(self) noexcept nogil:
        if self.neighbours is None or not self.neighbours.search(self.find_neighbour, &self.row[0]):
            return False
        self.near_lead = min(self.near_lead + 1, 64)
        return True

    cdef inline bint two_forests(self) noexcept nogil:
        return self.neighbours is not None and self.neighbours is not self.by_objective

    cdef void admit(self, bint leads) noexcept nogil:
        cdef const double* row = &self.row[0]
        cdef Py_ssize_t slot = self.store.append(row, self.seen)
        if leads:
            self.front.join(row, slot)
            self.screen_is_stale = True
            self.by_objective.search(self.evict_beaten, row)
        self.by_objective.add(slot)
        if self.two_forests():
            self.neighbours.add(slot)
        self.admitted += 1

    cdef inline void load_row(self, const double* f) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.k):
            self.row[j] = self.signs[j] * f[j]

    cdef inline bint screen_is_due(self) noexcept nogil:
        return self.screen_is_stale and self.screen_misses > self.screen_allowance

    cdef void feed(self, Batch* batch) noexcept nogil:
        """Settle points until the batch ends, upkeep is due or a stretch of time has passed."""
        cdef uint8_t[BLOCK] own_verdicts
        cdef const uint8_t* verdicts = own_verdicts
        cdef Py_ssize_t i, size, row, beaten
        cdef double deadline = monotonic() + STRETCH_SECONDS
        while batch.settled < batch.count and not self.due and monotonic() < deadline:
            size = min(<Py_ssize_t>BLOCK, batch.count - batch.settled)
            if batch.verdicts == NULL:
                triage_rows(&self.screen.grid, &batch.rows, batch.settled, size, own_verdicts)
            else:
                verdicts = batch.verdicts + batch.settled
            i = 0
            while i < size and not self.due:
                beaten = count_beaten(verdicts + i, size - i)
                self.seen += beaten
                i += beaten
                if i == size:
                    break
                row = batch.settled + i if batch.verdicts == NULL else batch.undecided
                batch.admitted[batch.settled + i] = self.settle(
                    <Verdict>verdicts[i],
                    batch.rows.objectives + row * self.k,
                    batch.rows.decisions + row * self.n,
                )
                batch.undecided += verdicts[i] == UNDECIDED
                i += 1
            batch.settled += i

    cdef void mark_beaten(self, const Rows* rows, uint8_t[::1] verdicts) noexcept nogil:
        """Triage rows with all of step 1, without settling them."""
        cdef Py_ssize_t i
        triage_rows(&self.screen.grid, rows, 0, verdicts.shape[0], &verdicts[0])
        for i in range(verdicts.shape[0]):
            if verdicts[i] == UNDECIDED:
                self.load_row(rows.objectives + i * self.k)
                if self.is_beaten():
                    verdicts[i] = BEATEN
        self.update_due()

    cdef int upkeep(self) except -1:
        """Make room and rebuild. If it is interrupted, it stays due and can be run again."""
        cdef Py_ssize_t[::1] new_slots
        if self.store.needs_compaction():
            new_slots = self.store.compact()
            self.front.renumber(new_slots)
            self.by_objective.renumber(new_slots)
            if self.two_forests():
                self.neighbours.renumber(new_slots)
        if self.front.is_due():
            self.front.upkeep()
        if self.by_objective.due:
            self.by_objective.upkeep()
        if self.two_forests() and self.neighbours.due:
            self.neighbours.upkeep()
        if self.screen_is_due():
            self.refresh_screen()
        self.due = False
        return 0

    cdef int refresh_screen(self) except -1:
        cdef Py_ssize_t size = self.front.size(), cells = cells_for(size, self.k)
        self.screen = Screen(self.front.points(), self.eps, self.signs, self.row)
        self.screen_is_stale = False
        self.screen_misses = 0
        # A miss costs about as much as 20 cells to make, or 2 members of the front.
        self.screen_allowance = self.patience * (500 + cells / 20 + size / 2) if cells else np.inf
        return 0


cdef inline Py_ssize_t count_beaten(const uint8_t* verdicts, Py_ssize_t size) noexcept nogil:
    """How many verdicts in a row are BEATEN."""
    cdef Py_ssize_t count = 0
    cdef uint32_t others
    while count + LANES <= size:
        others = bytes_other_than(BEATEN, verdicts + count)
        if others:
            return count + lowest_bit(others)
        count += LANES
    while count < size and verdicts[count] == BEATEN:
        count += 1
    return count
