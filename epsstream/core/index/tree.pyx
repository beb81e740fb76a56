"""A k-d tree from scipy's `cKDTree`, whose leaves are sorted indexes that can grow.

A query through `cKDTree` costs tens of microseconds from Python, and it has no Cython interface.
So it gives the planes that cut the members into cells, and Cython walks the tree: a new member
goes down the planes to its leaf, and a query goes down the boxes around the leaves.

scipy sees coordinates in units of the radius, where the neighbourhood is a Chebyshev ball. They
decide only the tree's shape: the boxes and the leaves hold the unscaled values.

The tree starts as one leaf. A large leaf is cut once searching it has cost more than that will, so
one that is seldom searched, or whose members are soon replaced, stays whole. The whole tree is
built again once it has taken in several times the members that it has.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport ilogb, ldexp, sqrt

from ..simd.kernels cimport LANES, MOST_INDEXED, append_entry
from .costs cimport CUT_COST, CUT_OVERHEAD, FIT_COST, FIT_OVERHEAD

cimport cython

import numpy as np

cdef double ROOM = 1
cdef double LARGEST_SCALED = 1e300  # cKDTree refuses inf, and subtracts coordinates
cdef Py_ssize_t MOST_SAMPLED = 1 << 18  # values that scipy sees, since Ctrl-C has to wait for it
cdef Py_ssize_t RANGE_SAMPLE = 64  # members that show a column's usual range
cdef double ENOUGH_PRUNING = 50  # one member in so many can be left to the exact test
cdef double FIT_SAVING = 0.25  # the share of a leaf's work that fitting it again usually saves

cdef enum:
    MOST_DOUBLINGS = 4  # of a leaf's size; in more columns, scanning is most of the work anyway
    WORN = 4            # times its members: a tree that has taken in more has many emptied leaves
    DEEP = 16           # levels; a sorted stream adds many, and each so many count as a member


@cython.final
cdef class Tree:
    def __init__(self, Store store, Py_ssize_t first, Py_ssize_t dims, radius, tuning):
        """It starts with the store's members."""
        self.store, self.first, self.dims, self.radius = store, first, dims, radius
        self.columns = np.arange(first, first + min(dims, <Py_ssize_t>MOST_INDEXED), dtype=np.intp)
        self.spare, self.patience = tuning.spare_entries, tuning.patience
        self.first_tree_cost = tuning.first_tree_cost
        # A query meets more leaves with every column, so fewer and larger ones serve it better.
        self.least_leaf_size = tuning.leaf_size << min(2 * max(dims - 2, 0), <int>MOST_DOUBLINGS)
        self.lone = tuning.lone
        global ROOM
        ROOM = tuning.room
        self.root = Cell()
        self.leaves, self.leaf_count = [self.root], 1
        self.fit(self.root, store.slots(), self.columns)

    cdef void add(self, Py_ssize_t slot) noexcept nogil:
        cdef const double* row = &self.store.rows[slot, 0]
        cdef PyObject* cell = <PyObject*>self.root
        cdef size_t depth = 0
        while (<Cell>cell).lesser is not None:
            cell = (<Cell>cell).half_for(row)
            depth += 1
        if append_entry(
            &(<Cell>cell).bands, &self.store.rows[0, 0], self.store.rows.shape[1],
            <const ptrdiff_t*>&self.columns[0], slot,
        ):
            self.bound(<Cell>cell)
        self.wear += 1 + depth // DEEP
        self.due |= (<Cell>cell).is_due()

    cdef void renumber(self, const Py_ssize_t[::1] new_slots) noexcept:
        cdef Cell leaf
        for leaf in self.leaves:
            leaf.renumber(new_slots)
        self.due |= self.leaf_count > 1 and self.is_worn()

    # Upkeep

    cdef Py_ssize_t leaf_size(self) noexcept:
        """Each cut takes time for every leaf, so the leaves must not outnumber one's members."""
        return max(self.least_leaf_size, <Py_ssize_t>sqrt(self.store.size))

    cdef bint is_worn(self) noexcept:
        return self.wear > WORN * self.store.size

    cdef Py_ssize_t most_uncut(self, Cell cell) noexcept:
        """Any tree takes time to walk. A small one repays that only in two columns, if it lasts."""
        if cell is self.root and (self.dims > 2 or self.is_worn()):
            return self.lone * self.leaf_size()
        return self.leaf_size()

    cdef int upkeep(self) except -1:
        """Make room, fit bands and cut cells. If it is interrupted, it can be run again."""
        cdef Cell leaf
        cdef Py_ssize_t count
        cdef double work, cost
        cdef const Py_ssize_t[::1] columns
        if self.leaf_count > 1 and self.is_worn():
            slots = self.store.slots()
            self.cut(self.root, slots, self.columns_for(self.root, slots))
        for leaf in self.leaves:
            if not leaf.is_due():
                continue
            slots = leaf.members(self.store)
            count, columns = len(slots), self.columns_for(leaf, slots)
            work = (leaf.earlier_work + leaf.work) * count / (leaf.bands.used + 1.0)
            cost = CUT_OVERHEAD + self.first_tree_cost + CUT_COST * columns.shape[0] * count
            if count > self.most_uncut(leaf) and work > self.patience * cost:
                self.cut(leaf, slots, columns)
            else:
                self.fit(leaf, slots, columns)
                self.columns, leaf.earlier_work = columns, work
                leaf.allowance = max(leaf.allowance, <Py_ssize_t>work)  # or a calm leaf would be fitted for ever
                self.bound(leaf)
        self.due = False
        return 0

    cdef const Py_ssize_t[::1] columns_for(self, Cell cell, slots):
        """Of many columns, a new root takes a few if those alone rule out nearly all members."""
        if cell is not self.root or self.radius is None or self.dims <= FEW_COLUMNS:
            return self.columns
        widths = self.units_of(slots)[1]
        widest = np.argsort(-widths, kind="stable")
        pruning = (widths[widest[:FEW_COLUMNS]] / 2).clip(1, ENOUGH_PRUNING).prod()
        count = FEW_COLUMNS if pruning >= ENOUGH_PRUNING else MOST_INDEXED
        return self.first + np.sort(widest[:count])

    cdef tuple units_of(self, slots):
        """Per column: the radius or else the usual spacing, and the usual range in such units."""
        sample = slots[::len(slots) // RANGE_SAMPLE + 1].copy()
        cdef const double[:, ::1] rows = np.sort(self.store.take(sample, self.first, self.dims), 0)
        cdef double[::1] units = np.zeros(self.dims) if self.radius is None else self.radius.copy()
        cdef double[::1] widths = np.zeros(self.dims)
        cdef Py_ssize_t j, count = rows.shape[0]
        for j in range(self.dims if count else 0):
            widths[j] = min(rows[9 * count // 10, j] - rows[count // 10, j], DBL_MAX)
            units[j] = units[j] or max((widths[j] or 1) / len(slots), DBL_MIN)
            widths[j] /= units[j]
            units[j] = ldexp(1, ilogb(min(units[j], DBL_MAX)))  # which scales without rounding
        return units.base, widths.base

    cdef int fit(self, Cell leaf, slots, const Py_ssize_t[::1] columns) except -1:
        cdef Py_ssize_t count = len(slots)
        cdef double cost = (FIT_OVERHEAD + FIT_COST * count) * columns.shape[0]
        leaf.fit(self.store, columns, slots, self.spare + <Py_ssize_t>(count * ROOM))
        leaf.work, leaf.allowance = 0, <Py_ssize_t>(self.patience * cost / FIT_SAVING)
        return 0

    cdef int cut(self, Cell cell, slots, const Py_ssize_t[::1] columns) except -1:
        """Put a new tree in place of a leaf, or of the root. A failure changes nothing."""
        cdef Cell leaf, top = Cell()
        cdef list leaves = [top]
        if len(slots) > self.most_uncut(cell):
            leaves = self.grow(top, slots, columns)
        else:
            self.fit(top, slots, columns)
        if cell is not self.root and top.lesser is None:  # they are all equal
            self.fit(cell, slots, columns)
            cell.earlier_work = 0
            return 0
        if cell is not self.root:
            leaves = self.leaves[:cell.place] + leaves + self.leaves[cell.place + 1:]
        cdef Py_ssize_t place = 0, blocks = (len(leaves) + LANES - 1) // LANES
        cdef double[:, :, :, ::1] boxes = np.full(
            (blocks + (blocks + LANES - 1) // LANES, 2, columns.shape[0], LANES), np.nan
        )
        self.leaf_boxes, self.block_boxes = boxes[:blocks], boxes[blocks:]
        if cell is self.root:
            self.root, self.columns = top, columns
            self.wear = self.store.size if len(leaves) > 1 else self.wear
        else:
            cell.column, cell.split = top.column, top.split
            cell.lesser, cell.greater, cell.memory = top.lesser, top.greater, None
        self.leaves, self.leaf_count = leaves, len(leaves)
        for leaf in leaves:
            leaf.place, place = place, place + 1
            self.bound(leaf)
        return 0

    cdef list grow(self, Cell top, slots, const Py_ssize_t[::1] columns):
        """Cut a new cell for some members, as scipy does. Returns the leaves."""
        from scipy.spatial import cKDTree  # slow to import, and small archives never need it

        cdef Py_ssize_t i, j, step = len(slots) * columns.shape[0] // MOST_SAMPLED + 1
        cdef const Py_ssize_t[:] sample = slots[::step]
        cdef const double[::1] units = self.units_of(slots)[0]
        cdef double[:, ::1] points = np.empty((sample.shape[0], columns.shape[0]))
        cdef Cell cell
        for i in range(sample.shape[0]):
            for j in range(columns.shape[0]):
                points[i, j] = self.store.rows[sample[i], columns[j]] / units[columns[j] - self.first]
                points[i, j] = max(-LARGEST_SCALED, min(points[i, j], LARGEST_SCALED))
        tree = cKDTree(points.base, self.leaf_size() // step + 1)
        leaves, pending = [], [(top, tree.tree, slots)]
        self.first_tree_cost = 0
        while pending:
            cell, node, slots = pending.pop()
            if node.split_dim < 0:
                self.fit(cell, slots, columns)
                leaves.append(cell)
            else:
                j = node.split_dim
                cell.column, cell.lesser, cell.greater = columns[j], Cell(), Cell()
                cell.split = node.split * units[cell.column - self.first]
                lesser, greater = self.halves(cell, slots)
                pending += (cell.greater, node.greater, greater), (cell.lesser, node.lesser, lesser)
            PyErr_CheckSignals()
        return leaves

    cdef tuple halves(self, Cell cell, const Py_ssize_t[::1] slots):
        """The slots that belong to each half of a cell."""
        cdef Py_ssize_t[:, ::1] halves = np.empty((2, slots.shape[0]), np.intp)
        cdef Py_ssize_t i, lesser = 0
        for i in range(slots.shape[0]):
            halves[0, lesser] = halves[1, i - lesser] = slots[i]
            lesser += cell.is_lesser(&self.store.rows[slots[i], 0])
        return halves.base[0, :lesser], halves.base[1, :slots.shape[0] - lesser]

    cdef void bound(self, Cell leaf) noexcept nogil:
        """Let the tree's boxes hold a leaf's. A lone leaf needs none."""
        cdef size_t j, lane = leaf.place % <size_t>LANES, block = leaf.place // <size_t>LANES
        cdef double* around
        for j in range(self.columns.shape[0] if self.leaf_count > 1 else 0):
            self.leaf_boxes[block, 0, j, lane] = leaf.bands.least[j]
            self.leaf_boxes[block, 1, j, lane] = leaf.bands.most[j]
            around = &self.block_boxes[block // LANES, 0, j, block % LANES]
            around[0] = around[0] if around[0] < leaf.bands.least[j] else leaf.bands.least[j]
            around += self.columns.shape[0] * LANES
            around[0] = around[0] if around[0] > leaf.bands.most[j] else leaf.bands.most[j]
