"""Audits the guarantees of exclusion "local".

The stream need not form clusters, so this checks what holds on any: steps between neighbours lead
from each unbeaten point to a member. In a cluster they cannot leave it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._core import PayloadSource, make_members
from ..._data import Floats, Indexes
from ...archive import StreamArchive
from ...members import distances_of, origin_of
from .auditor import Auditor
from .geometry import ROUNDING, outside, reach
from .results import Check


class LocalAuditor(Auditor):
    def __init__(self, archive: StreamArchive) -> None:
        super().__init__(archive)
        self.origin: Any = origin_of(archive.members)
        self.limits = reach(self.front, self.settings.eps, self.settings.rel_eps)
        # The members, and then the points that a step may lead through.
        self.rows, self.positions = [self.members], [self.ids]
        self.payloads = list(self.state.payloads)

    def examine(self, rows: Floats, positions: Indexes, payloads_of: PayloadSource | None) -> None:
        points, given_up = rows[:, : self.k], self.state.remembered
        wanted = outside(points, self.limits + self.settings.delta)
        if len(given_up):  # the promise then binds only better points, and only in one objective
            wanted &= outside(points, given_up, ties=True) & (self.k == 1)
        self.rows.append(rows[wanted])
        self.positions.append(positions := positions[wanted])
        self.payloads += payloads_of(positions.tolist()) if payloads_of else [None] * len(positions)

    def checks(self) -> Iterator[Check]:
        rows, count = np.vstack(self.rows), len(self.members)
        F, delta, any_near = rows[:, : self.k], self.settings.delta, self._test_for(rows)
        crowded = 0
        for row in range(count):
            is_rival = (F[:row] <= F[row] + delta).all(axis=1) | (F[row] <= F[:row]).all(axis=1)
            crowded += any_near(row, np.flatnonzero(is_rival))
        yield Check("neighbours", crowded, 0, "members with a neighbour as good", not crowded)

        # A point is linked if steps to neighbours that are no worse lead from it to a member.
        is_linked = np.arange(len(F)) < count

        def has_link(row: int, limit: Floats) -> bool:
            parts = (
                np.flatnonzero(is_linked[:n] & (F[:n] <= limit).all(axis=1)) for n in (count, None)
            )
            return any(any_near(row, part) for part in parts)

        is_linked |= np.isin(np.concatenate(self.positions), self.ids)
        for row in (order := np.lexsort(F.T))[~is_linked[order]]:
            is_linked[row] = has_link(row, F[row])
        is_bound = outside(F, self.limits - ROUNDING * np.abs(np.nan_to_num(self.limits) + delta))
        lost = sum(
            not has_link(row, F[row] + delta) for row in np.flatnonzero(is_bound > is_linked)
        )
        yield Check("regions", lost, 0, "points whose region has no member as good", not lost)
        is_lost = self.objectives.min(axis=0, initial=np.inf) > self.lowest[: self.k] + delta
        yield Check("best values", int(is_lost.sum()), 0, "lost by over delta", not is_lost.any())
        if (limit := self.settings.max_size) is not None:
            yield Check("size", count, limit, "members", count <= limit)

    def _test_for(self, rows: Floats) -> Callable[[int, Indexes], bool]:
        """Return a function that says whether a row is near any of some others."""
        radius: Any = self.settings.delta_x
        F, X = np.hsplit(rows * self.signs, [self.k])
        if self.settings.distance is None or not len(F):
            return lambda row, others: bool((abs(X[others] - X[row]) <= radius).all(axis=1).any())
        ids, payloads = np.concatenate(self.positions), tuple(self.payloads)
        points = make_members(ids, F, X, payloads, self.settings, self.origin)
        return partial(distances_of(points, None, "audit").any_within, radius)
