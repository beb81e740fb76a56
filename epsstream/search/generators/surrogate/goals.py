"""What the search is after, and how each goal's trust region follows its results."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Self

import numpy as np

from ....arguments import Floats
from .pool import Pool
from .subproblem import Aim

FIRST_RADIUS = 0.2  # of the unit cube; also the step of the first designs
LEAST_FIRST_RADIUS = 2e-4  # doubling from here reaches any size in a dozen steps
_REOPENED_RADIUS = 0.02  # at the least, since what reopened a goal may be that far off
_LARGEST_RADIUS = 0.5  # half the box
_SMALLEST_RADIUS = 1e-7  # below this, rounding spoils a model
# How far inside a limit a step aims, as a share of a tolerance or of an output's variation.
LEAST_MARGIN, _LARGEST_MARGIN = 1e-3, 0.3
MARGIN_FACTOR = 3  # by which a margin grows after a miss, and shrinks after a gain

# Of a tolerance or of a range: a smaller gain is not worth an evaluation.
LEAST_GAIN = 0.003
# A point that fills a gap only has to be near the front, compared with the tolerance or the gap.
_LEAST_GAP_GAIN = 0.02
_TILT = 0.003  # the weight of the other objectives, which makes a tie go to the better design
_HALVINGS = 2.5  # of the radius in n + 1 misses, which are as many points as mend a model's slopes
_CRAWLING = 6  # times its patience; a goal that still gains after so long is gaining too slowly
_PROOFS = 4  # right predictions in a row; at a kink, about one in ten is right by luck
_POOR, _GOOD = 0.1, 0.7  # shares of the predicted gain, as is usual for trust regions
_PATIENCE, _PATIENCE_PER_VARIABLE = 20, 5  # evaluations: enough to mend a model several times


class Kind(IntEnum):
    BEST = 0  # one objective's optimum; before that, any feasible design
    GAP = 1  # the front, between two of its points
    END = 2  # one end of a variable's range
    SCOUT = 3  # the front, from a new place
    OUTPOST = 4  # an end, from a place that a scout has reached


class State(IntEnum):
    ACTIVE = 0
    DONE = 1  # its model has proved right, and sees no gain
    STALLED = 2  # its model keeps being wrong


class Purpose(IntEnum):
    STEP = 0  # to gain
    PROBE = 1  # to test a model that sees no gain
    SPREAD = 2  # to give a model its points, or a spare worker something to do


@dataclass
class _Saved:
    """Numbers, and last two vectors of one length, which are saved as one row."""

    def row(self) -> Floats:
        *numbers, first, second = vars(self).values()
        return np.concatenate([numbers, first, second])

    @classmethod
    def from_row(cls, row: Floats) -> Self:
        count = len(cls.__dataclass_fields__) - 2
        return cls(*row[:count].tolist(), *row[count:].reshape(2, -1))


@dataclass
class Trial(_Saved):
    """A design that is out for evaluation."""

    key: float
    goal: float  # its serial number
    purpose: float
    told: float  # the results that had come when it was drawn
    centre: float = np.nan  # a key
    radius: float = 0
    length: float = 0  # of its step, in radii
    gain: float = 0  # as predicted
    predicted: Floats = field(default_factory=lambda: np.empty(0))  # objectives and constraints
    allowed: Floats = field(default_factory=lambda: np.empty(0))  # the errors of a right model


@dataclass
class Goal(_Saved):
    serial: float
    kind: float
    index: float = 0  # its objective, or its end as in Pool.ends
    state: float = State.ACTIVE
    radius: float = FIRST_RADIUS
    margin: float = LEAST_MARGIN
    centre: float = np.nan  # a key, for a goal that keeps to its own place
    latest: float = np.nan  # the key of its last step
    proofs: float = 0  # right predictions in a row
    misses: float = 0  # steps in a row that did not gain
    leaps: float = 0  # to another part of the front, since its last gain
    wants_points: float = False
    sees_no_gain: float = False  # its model said so, and has been right since
    used: float = 0  # evaluations, since it last became active
    idle: float = 0  # evaluations, since its last real gain
    mark: float = np.nan  # its value when it stopped; for a scout, the results at its start
    stopped_at: float = 0  # the results that had come by then
    # For a gap or a scout, the objectives' origins and scales. For an end, `reference` is the
    # front vector within whose reach it must stay.
    reference: Floats = field(default_factory=lambda: np.empty(0))
    scales: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def is_end(self) -> bool:
        return self.kind in (Kind.END, Kind.OUTPOST)

    @property
    def is_roaming(self) -> bool:
        return self.kind in (Kind.SCOUT, Kind.OUTPOST)

    def proofs_needed(self, pool: Pool) -> int:
        """Only what will be called settled needs several."""
        if self.kind in (Kind.BEST, Kind.END):
            return _PROOFS
        return int(self.is_roaming or pool.tolerance.any())

    def centre_in(self, pool: Pool) -> int | None:
        """Its best row. None if it has none, or none that will do."""
        if self.is_roaming:
            row = pool.row_of(self.centre)
            usable = pool.good if self.is_end else ~np.isnan(pool.violations)
            return row if row is not None and usable[row] else None
        if not len(pool.front):
            return None if np.isnan(pool.violations).all() else int(np.nanargmin(pool.violations))
        if self.is_end:
            return int(pool.ends[int(self.index)])
        return int(
            pool.front[self.aim(pool, int(pool.front[0])).scores(pool.F[pool.front]).argmin()]
        )

    def aim(self, pool: Pool, centre: int) -> Aim:
        k, m, index = pool.k, pool.G.shape[1], int(self.index)
        limits = np.r_[np.full(k, np.inf), np.zeros(m)]
        nothing = np.empty(0)
        if not pool.feasible[centre]:
            depth = LEAST_GAIN * pool.violations[centre]
            return Aim(k + np.arange(m), np.zeros(m), np.ones(m), nothing, limits + np.inf, depth)
        if self.is_end:
            limits[:k] = pool.reach(self.reference)
            column, sign = np.array([k + m + index // 2]), np.array([-1.0 if index % 2 else 1.0])
            least_gain = max(LEAST_GAIN * pool.width(index // 2), _SMALLEST_RADIUS / 2)
            return Aim(column, np.zeros(1), sign, nothing, limits, least_gain)
        if self.kind == Kind.BEST:
            best = pool.F[pool.front[pool.F[pool.front, index].argmin()]]
            units, own = pool.units(best), np.array([index])
            return Aim(own, best[own], units[own], _TILT / units, limits, LEAST_GAIN)
        least_gain = _LEAST_GAP_GAIN
        if pool.tolerance.any():
            least_gain *= min((pool.units(self.reference) / self.scales).min(), 1)
        return Aim(
            np.arange(k), self.reference, self.scales, _TILT / self.scales, limits, least_gain
        )

    def activate(self) -> None:
        """Start again, with room to move, since things have changed."""
        self.state, self.margin = State.ACTIVE, LEAST_MARGIN
        self.radius = max(self.radius, _REOPENED_RADIUS)
        self.proofs = self.misses = self.leaps = self.used = self.idle = self.sees_no_gain = 0

    def has_stalled(self, pool: Pool) -> bool:
        patience = _PATIENCE + _PATIENCE_PER_VARIABLE * pool.n
        return (
            self.radius < _SMALLEST_RADIUS
            or self.idle > patience
            or self.used > _CRAWLING * patience
        )

    def learn(self, trial: Trial, pool: Pool) -> None:
        """Take in the result of one of its trials, which is in the pool."""
        row, centre = pool.row_of(trial.key), pool.row_of(trial.centre)
        if self.is_roaming and np.isnan(self.centre):  # a scout's first design
            self.centre = trial.key
        if row is None or centre is None:
            return
        gain, least_gain = self._gain(pool, row, centre)
        if self.is_roaming and gain > 0 and self.centre == trial.centre:
            self.centre = trial.key
        errors = np.abs(pool.outputs[row, : len(trial.predicted)] - trial.predicted)
        was_right = bool((errors <= trial.allowed).all())
        self.used += 1
        self.idle += trial.purpose != Purpose.SPREAD
        if gain > least_gain:
            self.proofs = self.idle = self.leaps = 0
        self.sees_no_gain = self.sees_no_gain and was_right and gain <= 0
        shrinking = 0.5 ** (_HALVINGS / (pool.n + 1))
        if trial.purpose == Purpose.PROBE:
            self.proofs = self.proofs + 1 if was_right else 0
            self.radius = min(self.radius, trial.radius * (1 if was_right else shrinking**2))
        elif trial.purpose == Purpose.STEP:
            self.latest, self.proofs = trial.key, was_right
            self._follow_step(trial, gain, shrinking)

    def _gain(self, pool: Pool, row: int, centre: int) -> tuple[float, float]:
        """How much better the row is, which is -inf if it breaks a limit; and a real gain."""
        aim = self.aim(pool, centre)
        if not pool.feasible[centre]:
            gain = pool.violations[centre] - pool.violations[row]
            return -np.inf if np.isnan(gain) else float(gain), aim.least_gain
        if not (pool.good if self.is_end else pool.feasible)[row]:
            return -np.inf, aim.least_gain
        before, after = aim.scores(pool.outputs[[centre, row]])
        return float(before - after), aim.least_gain

    def _follow_step(self, trial: Trial, gain: float, shrinking: float) -> None:
        if gain >= _POOR * trial.gain:
            self.misses, self.margin = 0, max(self.margin / MARGIN_FACTOR, LEAST_MARGIN)
            growth = 2 if gain >= _GOOD * trial.gain else 1
            wanted = trial.radius * max(growth * min(2 * trial.length, 1), shrinking)
            self.radius = min(wanted, _LARGEST_RADIUS)
            return
        self.misses += 1
        if gain == -np.inf:
            self.margin = min(MARGIN_FACTOR * self.margin, _LARGEST_MARGIN)
        # The first miss of a limit is often mended by that very result.
        if gain > -np.inf or self.misses > 1:
            self.radius, self.wants_points = trial.radius * shrinking, True


def table_of(records: list[Any]) -> Floats:
    """Their rows, with NaN for the vectors of those that have none."""
    rows = [record.row() for record in records]
    table = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for line, row in zip(table, rows, strict=True):
        line[: len(row)] = row
    return table
