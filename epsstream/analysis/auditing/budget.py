"""Audits the promises of `max_size`, and how well its members cover the nearly optimal points."""

from collections.abc import Hashable, Iterator

import numpy as np

from ..._core import PayloadSource, design_key
from ..._data import Floats, Indexes
from ...archive import StreamArchive
from .auditor import Auditor
from .ends import EndsAuditor
from .final_front import FinalFront
from .geometry import excess, nearest, outside, reach
from .results import Check


class BudgetAuditor(Auditor):
    def __init__(self, archive: StreamArchive) -> None:
        super().__init__(archive)
        self.front_is_exact = archive.front_is_exact
        vectors, budget = self.state.remembered, self.state.budget or {}
        self.final_front = FinalFront(vectors, self._reach(vectors), not budget["has_forgotten"])
        self.radius, self.farthest = np.asarray(archive.cover_radius), 0.0
        ranges = np.ptp(self.objectives / 2, axis=0) if len(self.members) else np.zeros(self.k)
        self.half_ranges = np.where(ranges > 0, ranges, np.inf)
        self.unbeaten = np.ones(len(self.members), bool)
        self.lost = self.good = 0
        self.total_gap = self.largest_gap = 0.0
        self.ends = None
        if self.members.shape[1] > self.k:
            good = self.members[self.final_front.are_nearly_optimal(self.objectives), self.k :]
            self.ends = EndsAuditor(good, np.array(budget["vacated"]), self.final_front)
        self.keeps_ends = archive.keeps_ends
        self.designs: set[Hashable] | None = None
        self.lost_designs = 0
        spaced = any(np.any(each) for each in (self.settings.delta, self.settings.delta_x))
        if not spaced and not budget["has_thinned"] and budget["ties_from"] <= archive.stats.seen:
            self.ties_from = budget["ties_from"]
            self.designs = set(map(design_key, self.members.tolist(), self.state.payloads))
            self.vectors = set(map(tuple, self.members.tolist()))

    def _count_lost_designs(
        self, rows: Floats, positions: Indexes, payloads_of: PayloadSource | None
    ) -> int:
        """Count the rows whose design no member has.

        With no payload to identify its design, any member with a row's values will do. A member is
        its own design, though a replay may give it a new object that is equal to no other.
        """
        is_open = (positions >= self.ties_from) & ~np.isin(positions, self.ids)
        rows, positions = rows[is_open], positions[is_open]
        if rows.shape[1] > self.k or payloads_of is None:
            return sum(row not in self.vectors for row in map(tuple, rows.tolist()))
        keys = map(design_key, rows.tolist(), payloads_of(positions.tolist()))
        designs = self.designs or ()
        return sum(key not in designs if key[1] else key[0] not in self.vectors for key in keys)

    def _check_cover(self, points: Floats, positions: Indexes) -> None:
        closest = self.objectives[nearest(points, self.objectives, self.radius)]
        gaps = excess(np.maximum(points, closest), np.minimum(points, closest), self.radius)
        gaps = gaps.max(axis=1)
        for row in np.argsort(-gaps)[: np.count_nonzero(gaps > self.farthest)]:
            if self.final_front.was_always_nearly_optimal(points[row], positions[row]):
                self.farthest = float(gaps[row])
                break

    def _reach(self, values: Floats) -> Floats:
        return reach(values, self.settings.eps, self.settings.rel_eps)

    def examine(self, rows: Floats, positions: Indexes, payloads_of: PayloadSource | None) -> None:
        unbeaten = outside(rows[:, : self.k], self.final_front.reach)
        points = rows[unbeaten, : self.k]
        nondominated = points[outside(points, self.front, ties=True)]
        self.lost += len(nondominated)
        self.unbeaten &= outside(self.objectives, self._reach(nondominated))
        is_good = self.final_front.are_nearly_optimal(points)
        rows, positions = rows[unbeaten][is_good], positions[unbeaten][is_good]
        self.final_front.note_arrivals(points[is_good], positions)
        if self.ends is not None:
            self.ends.examine(rows, positions)
        if self.designs is not None:
            self.lost_designs += self._count_lost_designs(rows, positions, payloads_of)
        if len(rows) and not np.isnan(self.radius).any():
            self._check_cover(points[is_good], positions)
        good = points[is_good] / 2
        if len(good) and len(self.members):
            members = self.objectives / 2
            closest = members[nearest(good, members, self.half_ranges)]
            with np.errstate(over="ignore"):
                gaps = (np.abs(good - closest) / self.half_ranges).max(axis=1)
                self.total_gap += float(gaps.sum())
            self.good += len(good)
            self.largest_gap = max(self.largest_gap, float(gaps.max()))

    def checks(self) -> Iterator[Check]:
        count, limit = len(self.members), self.settings.max_size or 0
        yield Check("size", count, limit, "members", count <= limit)
        if not np.isnan(self.radius).any():
            unit = "of cover_radius, to the nearest member"
            yield Check("cover", self.farthest, 1, unit, self.farthest <= 1)
        best = self.objectives.min(axis=0, initial=np.inf)
        is_beaten = ~outside(self.objectives, self._reach(self.front))
        faults = [
            ("best values", (best > self.lowest[: self.k]).sum(), "objectives whose best is lost"),
            ("quality", is_beaten.sum(), "members that a member beats"),
        ]
        if self.front_is_exact:
            faults.append(("exact front", self.lost, "points that no member is as good as"))
        if self.ends is not None and self.keeps_ends:
            faults.append(("ends", self.ends.lost, "nearly optimal points outside the ranges"))
        if self.designs is not None:
            faults.append(("every design", self.lost_designs, "nearly optimal ones that are lost"))
        for name, found, unit in faults:
            yield Check(name, int(found), 0, unit, not found)

    def measures(self) -> dict[str, float]:
        measures = {
            "mean gap": self.total_gap / max(self.good, 1),
            "largest gap": self.largest_gap,
            "share beaten": np.count_nonzero(~self.unbeaten) / max(len(self.members), 1),
        }
        if self.ends is not None:
            measures["range kept"] = self.ends.share_kept()
        return measures
