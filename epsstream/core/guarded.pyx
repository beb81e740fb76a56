"""An engine and its payloads, behind a lock.

Threads: whatever may run Python code or release the GIL holds the lock, and counts itself in
`holders`. A plain point does neither, so while `holders` is 0 the GIL alone protects it.

Re-entry: a signal handler or a finaliser can call the archive on the thread that holds the lock.
It may always read, and it may add except while the arrays are being copied or rebuilt.
"""

from .store cimport Store
from .triage cimport INVALID

import threading

import numpy as np

from . import checks, records
from .tuning import Tuning


cdef class Guarded:
    _tuning = Tuning()

    def __cinit__(self):
        self.payloads = {}
        self.released = []
        self.lock = threading.RLock()

    def __init__(self, settings):
        if self.engine is not None:
            raise RuntimeError("an archive that holds points cannot change its settings")
        self._snapshot = None
        self._settings = settings
        self.skip_invalid = settings.on_invalid == "skip"

    def __len__(self):
        stats = self._stats()
        return stats.admitted - stats.evicted

    # Locking and upkeep

    cdef int enter(self) except -1:
        self.lock.acquire()
        self.holders += 1
        return 0

    cdef int leave(self) except -1:
        self.holders -= 1
        self.lock.release()
        return 0

    cdef int make_ready(self, Py_ssize_t k, Py_ssize_t n) except -1:
        """Prepare the engine for a point. The caller holds the lock."""
        if self.frozen:
            raise RuntimeError(
                "a signal handler or finaliser added a point while the archive was being copied "
                "or rebuilt; keep the point and add it afterwards"
            )
        self.frozen += 1
        try:
            if self.engine is None:
                self.point = np.empty(k + n)
                self.engine = Engine(self._settings.rule(k, n), self._tuning)
                self.engine.seen = self.engine.invalid = self.early_failures
                self._snapshot = None
            elif k != self.engine.k or n != self.engine.n:  # a re-entrant call came first
                checks.check_shape(self._settings, self._shape(), k, n, "f", "x")
            elif self.engine.due:
                self.engine.upkeep()
        finally:
            self.frozen -= 1
        return 0

    cdef int release_departed(self) except -1:
        cdef Store store = self.engine.store
        cdef Py_ssize_t i, count = store.departed_count
        store.departed_count = 0
        if self.payloads:
            for i in range(count):
                self.released.append(self.payloads.pop(store.departed[i], None))
        if self._snapshot is not None:
            self.released.append(self._snapshot)
            self._snapshot = None
        if self.released:
            del self.released[:]
        return 0

    # State

    def _count_failure(self):
        """Count an evaluation that gave no usable point as invalid, whatever `on_invalid` is."""
        self.enter()
        if self.engine is None:
            self.early_failures += 1
        else:
            self.engine.settle(INVALID, NULL, NULL)
        self.leave()

    def _has_shape(self):
        """Whether a point has fixed the shape."""
        return self.engine is not None

    def _shape(self):
        if self.engine is None:
            return checks.Shape(self._settings.k, self._settings.n)
        return checks.Shape(self.engine.k, self.engine.n)

    def _stats(self):
        self.enter()
        try:
            if self.engine is None:
                return records.Stats(seen=self.early_failures, invalid=self.early_failures)
            seen, admitted, size = self.engine.seen, self.engine.admitted, self.engine.store.size
            infeasible, invalid = self.engine.infeasible, self.engine.invalid
        finally:
            self.leave()
        refused = seen - admitted - infeasible - invalid
        return records.Stats(seen, admitted, admitted - size, refused, infeasible, invalid)

    def _frozen(self, function):
        """Call a function that reads the archive, while nothing can change it."""
        self.enter()
        self.frozen += 1
        try:
            return function()
        finally:
            self.frozen -= 1
            self.leave()

    def _copy_members(self):
        """The ids, objectives, decisions and payloads. Call it through `_frozen`."""
        if self.engine is None:
            k, n = self._shape()
            return np.empty(0, np.int64), np.empty((0, k or 0)), np.empty((0, n or 0)), ()
        cdef Store store = self.engine.store
        slots = store.living(np.arange(store.used, dtype=np.intp))
        ids = store.ids.base[slots]
        payloads = tuple(map(self.payloads.get, ids.tolist())) if self.payloads else None
        return (
            ids,
            store.take(slots, 0, self.engine.k) * self.engine.signs.base,
            store.take(slots, self.engine.k, self.engine.n),
            payloads or (None,) * len(ids),
        )

    def _copy_front(self):
        """The undominated objective vectors, or None at the start. Call it through `_frozen`."""
        if self.engine is not None:
            return self.engine.front.points() * self.engine.signs.base
