"""The promises of `max_size`, and how well its members cover the nearly optimal points."""

from collections.abc import Iterator

import numpy as np

from ...archive import StreamArchive, internals_of
from ...arguments import Floats
from .auditor import Auditor
from .geometry import nearest, outside, reach
from .results import Check


class BudgetAuditor(Auditor):
    def __init__(self, archive: StreamArchive) -> None:
        super().__init__(archive)
        self.front_is_exact = archive.front_is_exact
        # One pass cannot wait for the stream's own front, so the one that the archive remembers
        # says which points are nearly optimal.
        self.known_front = internals_of(archive).state().remembered
        self.known_reach = self._reach(self.known_front)
        ranges = np.ptp(self.objectives / 2, axis=0) if len(self.members) else np.zeros(self.k)
        self.half_ranges = np.where(ranges > 0, ranges, np.inf)
        self.unbeaten = np.ones(len(self.members), bool)
        self.lost = self.good = 0
        self.total_gap = self.largest_gap = 0.0

    def _reach(self, values: Floats) -> Floats:
        return reach(values, self.settings.eps, self.settings.rel_eps)

    def examine(self, rows: Floats) -> None:
        points = rows[:, : self.k]
        points = points[outside(points, self.known_reach)]
        leaders = points[outside(points, self.front, ties=True)]
        self.lost += len(leaders)
        self.unbeaten &= outside(self.objectives, self._reach(leaders))
        within_reach = ~outside(-points, -self.known_reach, ties=True)
        good = points[within_reach | outside(points, self.known_front)] / 2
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
        best = self.objectives.min(axis=0, initial=np.inf)
        faults = [
            ("best values", (best > self.lowest[: self.k]).sum(), "objectives whose best is lost"),
            (
                "quality",
                (~outside(self.objectives, self._reach(self.front))).sum(),
                "members that a member beats",
            ),
        ]
        if self.front_is_exact:
            faults.append(("exact front", self.lost, "points that no member is as good as"))
        for name, found, unit in faults:
            yield Check(name, int(found), 0, unit, not found)

    def measures(self) -> dict[str, float]:
        return {
            "mean gap": self.total_gap / max(self.good, 1),
            "largest gap": self.largest_gap,
            "share beaten": np.count_nonzero(~self.unbeaten) / max(len(self.members), 1),
        }
