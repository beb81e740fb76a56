"""The four kinds of goal: what each aims at, and each way in which its state changes."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ...._data import Floats, Indexes, Mask
from .challenge import MATTERS
from .front import MOVED
from .goals import FIRST_RADIUS, LEAST_GAIN, LEAST_MARGIN, Goal, Status, Trial, end_aim, front_aim
from .pool import Pool
from .subproblem import Aim

_GAP_RADIUS = 1.5  # times the distance between a gap's two designs, since the way may be curved
_LEAST_GAP_RADIUS = FIRST_RADIUS / 1000  # two designs may coincide, and still leave a gap
_LEAST_REOPENED_RADIUS = FIRST_RADIUS / 10  # its region had shrunk around a place that is outdated


class LastingGoal(Goal):
    """A goal that is kept when it stops, and reopens if what it found no longer holds."""

    @abstractmethod
    def _value(self, pool: Pool) -> float: ...

    @abstractmethod
    def _is_outdated(self, pool: Pool, anchors: Indexes) -> bool: ...

    def stop(self, status: Status, told: int, pool: Pool) -> None:
        super().stop(status, told, pool)
        self.stopped_with = self._value(pool) if len(pool.front) else np.nan

    def review(self, pool: Pool, anchors: Indexes, optima: list[Goal]) -> None:
        if len(pool.front) and not self._is_outdated(pool, anchors):
            return
        self.status, self.margin, self.sees_no_gain = Status.ACTIVE, LEAST_MARGIN, False
        self.checks = self.misses = self.used = self.idle = 0
        self._reopen_region(pool, optima)

    def _reopen_region(self, pool: Pool, optima: list[Goal]) -> None:
        self.radius = max(self.radius, _LEAST_REOPENED_RADIUS)

    def _has_moved(self, pool: Pool, allowed: float) -> bool:
        return not abs(self._value(pool) - self.stopped_with) <= allowed


class Optimum(LastingGoal):
    """The goal of minimising the objective `index`."""

    def _feasible_aim(self, pool: Pool) -> Aim:
        best, own = pool.F[pool.front[pool.F[pool.front, self.index].argmin()]], [self.index]
        aim = front_aim(pool, best, pool.units(best), LEAST_GAIN)
        return aim._replace(columns=np.array(own), origins=best[own], scales=aim.scales[own])

    def _value(self, pool: Pool) -> float:
        return float(pool.F[pool.front, self.index].min())

    def _is_outdated(self, pool: Pool, anchors: Indexes) -> bool:
        if self.status == Status.STALLED:
            return True  # no end can settle until it is done
        return self._has_moved(pool, MOVED * pool.units(pool.F[pool.front].min(axis=0))[self.index])


class End(LastingGoal):
    """An end of variable `index // 2`, sought within reach of `reference`, an anchor's vector."""

    def _best_row(self, pool: Pool) -> int:
        return int(pool.ends[self.index])

    def _feasible_aim(self, pool: Pool) -> Aim:
        return end_aim(pool, self.index, self.reference)

    def _acceptable(self, pool: Pool) -> Mask:
        return pool.good

    def is_at_bound(self, unit: Floats) -> bool:
        return bool(unit[self.index // 2] == self.index % 2)

    def take_reference(
        self, pool: Pool, centre: int, anchors: Indexes, rng: np.random.Generator
    ) -> None:
        if np.isnan(self.reference).any() or not self.misses:  # after a miss, it keeps its anchor
            self.reference = pool.F[pool.reachers_of(np.array([centre]), anchors)[0][0]]

    def slide(self, reference: Floats, widening: float) -> None:
        """Switch to another anchor, and widen the region."""
        self.reference, self.checks, self.sees_no_gain = reference, 0, False
        self.radius = min(self.radius * max(widening, 1), FIRST_RADIUS)

    def _value(self, pool: Pool) -> float:
        return float(pool.range[self.index % 2, self.index // 2])

    def _is_outdated(self, pool: Pool, anchors: Indexes) -> bool:
        gains = (self.reference - pool.F[anchors]) / pool.units(self.reference)
        if self.status == Status.DONE and gains.min(axis=1).max() > MOVED:
            return True  # the front has left its anchor behind
        return self._has_moved(pool, MATTERS / 2 * pool.widths[self.index // 2])

    def _reopen_region(self, pool: Pool, optima: list[Goal]) -> None:
        if len(pool.front):
            self.borrow_region(optima, pool, pool.ends[self.index])
        else:
            super()._reopen_region(pool, optima)


class FrontPoint(Goal):
    """The point of the front on the line from `reference` along `scales`."""

    def _feasible_aim(self, pool: Pool) -> Aim:
        share = (pool.units(self.reference) / self.scales).min() if pool.tolerance.any() else 1
        # The point only has to be so near the front that a better one would not move it.
        return front_aim(pool, self.reference, self.scales, MOVED * min(share, 1))


class Gap(FrontPoint):
    """A point of the front between two known ones, or beside an end."""

    def place_between(self, middle: Floats, sides: Floats, distance: float) -> None:
        self.reference, self.scales = middle, sides
        self.radius = min(max(distance * _GAP_RADIUS, _LEAST_GAP_RADIUS), FIRST_RADIUS)

    def place_at(self, row: int, pool: Pool, optima: list[Goal]) -> None:
        self.borrow_region(optima, pool, row)
        self.reference, self.scales = pool.F[row], pool.units(pool.F[row])

    def is_checked(self, pool: Pool) -> bool:
        """Return whether it has passed one check, which will do as a gap alone settles no end."""
        return self.used > 0 and (self.checks > 0 or not pool.tolerance.any())


class Restart(FrontPoint):
    """A descent from an unexplored place. It keeps its own `centre`, though the pool has better."""

    @property
    def has_begun(self) -> bool:
        return not np.isnan(self.centre)

    def begin_at(self, key: float) -> None:
        self.centre = key

    def centre_in(self, pool: Pool) -> int | None:
        row = pool.row_of(self.centre)
        return None if row is None or np.isnan(pool.violations[row]) else row

    def take_reference(
        self, pool: Pool, centre: int, anchors: Indexes, rng: np.random.Generator
    ) -> None:
        if np.isnan(self.reference).any() and pool.feasible[centre]:
            self.reference = pool.F[rng.choice(anchors)]
            self.scales = pool.units(self.reference)

    def _follow_gain(self, trial: Trial) -> None:
        if self.centre == trial.centre:
            self.centre = trial.key

    def is_checked(self, pool: Pool) -> bool:
        return self.used > 0 and self.checks > 0


KINDS: tuple[type[Goal], ...] = Optimum, Gap, End, Restart  # a goal's `kind` is its place here


def goal_of(serial: int, kind: int, *fields: Any) -> Goal:
    return KINDS[kind](serial, kind, *fields)
