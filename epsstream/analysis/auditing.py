"""Checks an archive's guarantees against its stream, with plain numpy and scipy's own queries.

One pass is enough, because the rule gives more than the cover guarantee states: a point that has
no member nearby is beaten by a *member*, not merely by some point of the stream.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..archive import StreamArchive, internals_of
from ..arguments import Floats, as_floats, as_number, as_rows
from ..core.ingest.checks import check_shape
from ..core.ingest.items import as_point_values, iterate_points, split_item
from ..core.records import Point
from .bounds import decision_size_bound, size_bound
from .brute_force import excess, largest_lead, largest_shortfall, nearest, unbeaten

_CHUNK = 1 << 14
_TOLERANCE = 1e-6  # of a limit: the nearest member is found in rounded coordinates


@dataclass(frozen=True)
class Check:
    """One guarantee: the worst value measured and its limit, both in `unit`."""

    name: str
    worst: float
    limit: float
    unit: str
    holds: bool


@dataclass(frozen=True)
class AuditReport:
    """The checks that apply to the archive's exclusion. It is true if all hold."""

    checks: tuple[Check, ...]

    def __bool__(self) -> bool:
        return all(check.holds for check in self.checks)

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def __str__(self) -> str:
        return "\n".join(
            f"{check.name:<20}{'holds ' if check.holds else 'BROKEN'}  worst {check.worst:<10.6g} "
            f"{'above' if check.name == 'spacing' else 'up to'} {check.limit:<10.6g} ({check.unit})"
            for check in self.checks
        )


def audit(archive: StreamArchive, points: Iterable[Any]) -> AuditReport:
    """Replay the stream that an archive has seen, and measure each guarantee that applies.

    Memory follows the members. A distance is the largest over the objectives, each in units of
    its own limit.

    Parameters
    ----------
    archive : StreamArchive
    points : iterable
        The stream again, with items as for `consume`. The first ``archive.stats.seen`` are read.

    Returns
    -------
    AuditReport
        It is true if every guarantee holds, and prints as a table.

    Raises
    ------
    ValueError
        If the stream is too short, or its points have another shape.

    Examples
    --------
    >>> F = np.random.default_rng(0).random((1000, 2))
    >>> archive = StreamArchive(0.1)
    >>> _ = archive.add_batch(F)
    >>> bool(audit(archive, F))
    True
    """
    internals = internals_of(archive)
    if not internals.has_shape:
        return AuditReport(())
    with internals.frozen():
        auditor, seen = _Auditor(archive), archive.stats.seen
    for rows, violations in _chunks(archive, points, seen):
        auditor.replay(rows, violations)
    if auditor.replayed < seen:
        raise ValueError(
            f"points has {auditor.replayed:,} items but the archive has seen {seen:,}; "
            "give the same stream again, from its start"
        )
    return AuditReport(tuple(auditor.checks()))


def _chunks(archive: StreamArchive, points: Any, count: int) -> Iterator[tuple[Floats, Floats]]:
    """Rows of [objectives, decisions], and their violations."""
    settings, shape = internals_of(archive).settings, internals_of(archive).shape
    if isinstance(points, np.ndarray):
        table = as_rows(points, "points")[:count]
        check_shape(settings, shape, table.shape[1], 0, "each row of points", "x")
        for start in range(0, len(table), _CHUNK):
            rows = as_floats(table[start : start + _CHUNK], "points")
            yield rows, np.zeros(len(rows))
        return

    def as_row(item: Any) -> list[float]:
        point = item if isinstance(item, Point) else Point(*split_item(item, shape))
        f = as_point_values(point.f, "f").tolist()
        x = [] if point.x is None else as_point_values(point.x, "x").tolist()
        check_shape(settings, shape, len(f), len(x), "f", "x")
        return [*f, *x, as_number(point.violation, "violation")]

    items = itertools.islice(iterate_points(points), count)
    while len(rows := np.array(list(map(as_row, itertools.islice(items, _CHUNK))))):
        yield rows[:, :-1], rows[:, -1]


class _Auditor:
    def __init__(self, archive: StreamArchive) -> None:
        members, settings = archive.members, internals_of(archive).settings
        k, n = members.objectives.shape[1], members.decisions.shape[1]
        self.k, self.settings, self.ids = k, settings, members.ids
        self.eps, self.delta = np.full(k, settings.eps), np.full(k, settings.delta)
        self.signs = np.r_[np.where(members.maximize, -1.0, 1.0), np.ones(n)]
        self.members = np.hstack([members.objectives, members.decisions]) * self.signs
        # Over whole rows. inf ignores a column, and with no exclusion only a point covers itself.
        unused = 0 if settings.exclusion == "none" else np.inf
        self.radius = np.r_[
            np.full(k, unused if settings.delta_star is None else settings.delta_star),
            np.full(n, unused if settings.delta_x is None else settings.delta_x),
        ]
        objectives = self.members[:, :k]
        self.front = objectives[unbeaten(objectives, objectives)]
        with np.errstate(all="ignore"):
            self.quality_margin = self.eps + 2 * self.delta
            rounding = 4 * np.finfo(float).eps * (np.abs(self.front) + self.eps + self.delta)
            rounding = np.where((self.eps + self.delta > 0) & np.isfinite(rounding), rounding, 0)
            self.beaten_from = self.front + self.eps - rounding

        self.replayed = self.confirmed = 0
        self.lowest, self.highest = np.full(k + n, np.inf), np.full(k + n, -np.inf)
        self.cover = self.shortfall = 0.0
        self.lead = largest_lead(self.front, objectives, self.quality_margin)

    def replay(self, rows: Floats, violations: Floats) -> None:
        rows = rows * self.signs
        usable = (violations <= 0) & np.isfinite(rows).all(axis=1)
        here = (self.ids >= self.replayed) & (self.ids < self.replayed + len(rows))
        offsets = self.ids[here] - self.replayed
        same = (rows[offsets] == self.members[here]).all(axis=1)
        self.confirmed += int((same & usable[offsets]).sum())
        self.replayed += len(rows)

        rows = rows[usable]
        self.lowest = np.minimum(self.lowest, rows.min(axis=0, initial=np.inf))
        self.highest = np.maximum(self.highest, rows.max(axis=0, initial=-np.inf))
        if self.settings.exclusion == "decision":
            return
        rows = rows[unbeaten(rows[:, : self.k], self.beaten_from)]
        if len(rows) and not len(self.members):
            self.cover = self.shortfall = np.inf
        elif len(rows):
            closest = self.members[nearest(rows, self.members, self.radius)]
            gaps = excess(np.maximum(rows, closest), np.minimum(rows, closest), self.radius)
            self.cover = max(self.cover, float(gaps.max()))
            # A point that a member dominates is no worse a case than that member.
            best = rows[unbeaten(rows[:, : self.k], self.front), : self.k]
            objectives = self.members[:, : self.k]
            self.shortfall = max(self.shortfall, largest_shortfall(best, self.front, self.delta))
            self.lead = max(self.lead, largest_lead(best, objectives, self.quality_margin))

    def checks(self) -> Iterator[Check]:
        exclusion, count = self.settings.exclusion, len(self.members)
        strangers = count - self.confirmed
        yield Check("origin", strangers, 0, "members not in the stream", strangers == 0)
        radius = {"decision": "delta_x", "both": "delta_star, delta_x"}.get(exclusion, "delta_star")
        if exclusion != "none":
            spacing = self._spacing()
            yield Check("spacing", spacing, 1, radius, spacing > 1)
        if exclusion != "decision":
            for name, worst, unit in [
                ("cover", self.cover, "distance" if exclusion == "none" else radius),
                ("nothing better lost", self.shortfall, "delta"),
                ("quality", self.lead, "eps + 2 delta"),
            ]:
                limit = 0 if unit == "distance" else 1
                yield Check(name, worst, limit, unit, worst <= limit * (1 + _TOLERANCE))
        if exclusion in ("objective", "decision"):
            bound = self._size_bound()
            yield Check("size", count, bound, "members", count <= bound)

    def _spacing(self) -> float:
        if len(self.members) < 2:
            return np.inf
        others = self.members[nearest(None, self.members, self.radius)]
        with np.errstate(all="ignore"):
            gaps = np.abs(self.members - others) / self.radius
        return float(np.where(np.isnan(gaps), 0, gaps).max(axis=1).min())

    def _size_bound(self) -> float:
        with np.errstate(over="ignore"):
            ranges = np.maximum(self.highest - self.lowest, 0)
        if not np.isfinite(ranges).all():
            return np.inf
        if self.settings.exclusion == "decision":
            return decision_size_bound(ranges[self.k :], self.radius[self.k :])
        return size_bound(ranges[: self.k], self.eps, self.delta, delta_star=self.radius[: self.k])
