"""A growing index made of fixed ones: a few runs of falling size, and a tail of recent members.

Rebuilding one index every few admissions would be quadratic. Instead, a run is merged with all
newer ones once searching those separately has cost as much as the merge will. A stream that
admits often gets runs of geometrically falling size; one that seldom admits gets a single run;
an index that is seldom searched is seldom built.
"""

from cpython.sequence cimport PySequence_Fast_ITEMS

from .query cimport STOP
from .sorted_index cimport SortedIndex
from .tree cimport Tree

cimport cython

import numpy as np

# In the estimated nanoseconds of Query.work.
cdef double BUILD_OVERHEAD = 80_000
cdef double TREE_COST = 210         # per member
cdef double COLUMN_COST = 45        # per member and column, in either kind of run
cdef double REVIEW_INTERVAL = 5_000


@cython.final
cdef class Forest:
    def __init__(self, Store store, Py_ssize_t first, Py_ssize_t dims, radius, tuning):
        self.store = store
        self.first = first
        self.dims = dims
        self.radius = radius
        self.spare = tuning.spare_slots
        self.shortest_run = tuning.shortest_run
        self.longest_run = tuning.longest_run
        self.leaf_size = tuning.leaf_size
        self.patience = tuning.patience
        self.first_tree_cost = tuning.first_tree_cost
        # A tree's boxes prune less with every objective, so the sorted index holds out longer.
        self.sorted_limit = tuning.sorted_limit << min(dims, 16) if radius is None else 0
        self.runs = ()
        self.tail = self.new_tail(np.empty(0, np.intp), self.spare)

    cdef void add(self, Py_ssize_t slot) noexcept nogil:
        self.tail.append(&self.store.rows[slot, self.first], slot)
        self.due |= self.tail.is_full()

    cdef Py_ssize_t size(self) noexcept nogil:
        """The members, and the evicted ones that no search has come across yet."""
        cdef Py_ssize_t i, count = self.tail.count
        for i in range(self.run_count):
            count += (<Run>self.run_items[i]).count
        return count

    cdef bint search(self, Query query, const double* row) noexcept nogil:
        """Put a query about a point. Returns whether it found the member that it looks for."""
        cdef Py_ssize_t i
        cdef double work_before = query.work
        cdef bint found = False
        query.aim(row + self.first)
        # Any member will do as an answer, so it is harmless that a compaction moves this slot.
        if 0 <= query.last_found < self.store.used and query.examine(query.last_found) == STOP:
            return True
        for i in range(self.run_count):
            found = self.search_run(<Run>self.run_items[i], query)
            if found:
                break
        if not found:
            found = self.search_run(self.tail, query)
        self.unreviewed += query.work - work_before
        if self.unreviewed > REVIEW_INTERVAL * self.patience:
            self.unreviewed = 0
            self.due |= self.oldest_to_merge() >= 0
        return found

    cdef bint search_run(self, Run run, Query query) noexcept nogil:
        cdef double work_before = query.work
        cdef bint found = run.search(query)
        run.spent += query.work - work_before
        return found

    cdef double rebuild_cost(self, Py_ssize_t count) noexcept nogil:
        cdef double cost = BUILD_OVERHEAD + COLUMN_COST * self.dims * count
        if count > self.sorted_limit:
            cost += TREE_COST * count + self.first_tree_cost
        return self.patience * cost

    cdef Py_ssize_t oldest_to_merge(self) noexcept nogil:
        """The run from which a merge would pay: `run_count` for the tail alone, -1 for none."""
        cdef Py_ssize_t i, count = self.tail.count, oldest = -1
        cdef double spent = self.tail.spent
        cdef PyObject* run
        if count >= self.longest_run or (
            count >= self.shortest_run and spent > self.rebuild_cost(count)
        ):
            oldest = self.run_count
        for i in range(self.run_count - 1, -1, -1):
            run = self.run_items[i]
            count += (<Run>run).count
            if 4 * (<Run>run).count < (<Run>run).built:  # mostly dead: give the memory back
                oldest = i
            elif count <= self.longest_run and (<Run>run).debt + spent > self.rebuild_cost(count):
                oldest = i
            spent += (<Run>run).spent
        return oldest

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.run_count):
            (<Run>self.run_items[i]).renumber(new_slots)
        self.tail.renumber(new_slots)
        self.due |= self.oldest_to_merge() >= 0

    cdef object members_of(self, tuple runs):
        """The slots of the members in some runs and the tail."""
        cdef Run run
        return self.store.living(np.concatenate([run.slots.base for run in (*runs, self.tail)]))

    cdef int upkeep(self) except -1:
        """Merge runs or make room in the tail. A failure changes nothing."""
        cdef Py_ssize_t oldest = self.oldest_to_merge()
        cdef Run run
        cdef Tail tail
        cdef tuple kept = self.runs[:oldest] if oldest >= 0 else self.runs
        cdef tuple merged = self.runs[len(kept):], runs = kept
        cdef double spent = self.tail.spent
        slots = self.members_of(merged)
        if oldest >= 0 and len(slots) >= self.shortest_run:
            runs = (*kept, self.build(slots))
            tail = self.new_tail(slots[:0], max(self.spare, min(self.tail.count, 8 * self.spare)))
        else:
            tail = self.new_tail(slots, len(slots) + self.spare)
        if oldest < 0:
            tail.spent = spent
        else:
            for run in merged:
                spent += run.spent
            for run in kept:
                run.debt += spent
        self.run_items = PySequence_Fast_ITEMS(runs)
        self.run_count = len(runs)
        self.runs = runs
        self.tail = tail
        self.due = False
        return 0

    cdef Run build(self, slots):
        points = self.store.take(slots, self.first, self.dims)
        if len(slots) <= self.sorted_limit:
            return SortedIndex(points, slots)
        radius = np.zeros(self.dims) if self.radius is None else self.radius
        self.first_tree_cost = 0
        return Tree(points, slots, radius, self.leaf_size)

    cdef Tail new_tail(self, slots, Py_ssize_t room):
        return Tail(self.store.take(slots, self.first, self.dims), slots, room)
