"""A goal's next design."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....arguments import Floats
from ....problems.box import Box
from .front import anchor_rows
from .goals import LEAST_GAIN, LEAST_MARGIN, MARGIN_FACTOR, Goal, Kind, Purpose, State
from .models import LocalModel
from .pool import Pool, Rows
from .subproblem import FEWEST_FAILURES, Aim, best_step, shadow_prices

# A model is right if its error is within this share of the tolerance, and of its own variation. At
# a kink the second never holds, however small the radius.
_ACCURACY = 0.05
_EDGE = 0.9  # radii; a longer step was cut short, so even a small gain shows that there is more
_SMALL_GAIN = 0.03  # of a real one
_APART = 0.3  # of its length; a step that is nearer to a design that is out would teach no more
# A model that has missed needs points, unless it has this many a variable within so many radii.
_ENOUGH_NEAR, _NEAR = 1.5, 3
_DIRECTIONS = 20  # that a probe is chosen from
_NEXT_ANCHORS = 4  # for each objective, that an end may leap to
_LEAP_GAIN = 2  # times the least gain, since a leap takes a few evaluations
_MOST_LEAPS = 3  # in a row that gain nothing
_SNAP = 1e-4  # radii; SLSQP ends this near to a bound that it means to be on
_ROUNDING = 16  # last places of a value, within which a model is as right as it can be


class Proposal(NamedTuple):
    unit: Floats
    purpose: Purpose
    centre: int
    radius: float
    length: float
    gain: float
    predicted: Floats
    allowed: Floats


@dataclass
class Stepper:
    pool: Pool
    box: Box
    reached: Floats  # the vectors at which goals on the front have stopped
    waiting: Floats  # the designs that are out, as `pool.unit` has them
    rng: np.random.Generator

    @cached_property
    def anchors(self) -> Rows:
        return anchor_rows(self.pool, self.reached)

    def propose(self, goal: Goal, centre: int, is_stepping: bool) -> Proposal | State:
        """The next design, or the state in which the goal stops. It may adjust the goal.

        A goal `is_stepping` if it is still waiting for the result of a step.
        """
        pool = self.pool
        if goal.is_end and pool.unit[centre, int(goal.index) // 2] == goal.index % 2:
            return State.DONE  # it is at the bound
        is_proved = goal.used > 0 and goal.proofs >= goal.proofs_needed(pool)
        model = self._model(goal, centre, goal.radius)
        self._take_reference(goal, centre)
        aim = goal.aim(pool, centre)
        near = np.count_nonzero(np.linalg.norm(model.nearby, axis=1) < _NEAR)
        wants_points, goal.wants_points = goal.wants_points and near <= _ENOUGH_NEAR * pool.n, False
        # While a model is right, its step stays the one that is already out.
        if wants_points or not len(aim.columns) or (is_stepping and goal.proofs):
            return self._probe(model, aim, centre, Purpose.SPREAD)
        if not goal.sees_no_gain and (step := self._best_of(goal, model, centre)) is not None:
            apart = np.linalg.norm(self.waiting - step.unit, axis=1).min(initial=np.inf)
            if apart < _APART * step.length * step.radius:
                return self._probe(model, aim, centre, Purpose.SPREAD)
            return step
        goal.sees_no_gain = True
        if is_stepping:
            return self._probe(model, aim, centre, Purpose.SPREAD)
        if not is_proved:
            if self._is_too_fine(model, centre) and not goal.proofs and goal.idle > pool.n:
                return State.STALLED
            return self._probe(model, aim, centre, Purpose.PROBE)
        # Failures or whole numbers may be all that holds it back, and no model sees past those.
        is_blind = len(model.failed) >= FEWEST_FAILURES or self.box.integer[self.box.free].any()
        return State.STALLED if is_blind else State.DONE

    def _take_reference(self, goal: Goal, centre: int) -> None:
        pool, has_none = self.pool, np.isnan(goal.reference).any()
        if goal.is_end and (has_none or not goal.misses):  # after a miss, it tries the same again
            goal.reference = pool.F[self._anchors_by_reach(centre)[0]]
        elif goal.kind == Kind.SCOUT and has_none and pool.feasible[centre]:
            goal.reference = pool.F[self.rng.choice(self.anchors)]
            goal.scales = pool.units(goal.reference)

    def _best_of(self, goal: Goal, model: LocalModel, centre: int) -> Proposal | None:
        while (step := self._step(model, goal.aim(self.pool, centre), centre, goal.margin)) is None:
            if not goal.misses and goal.margin == LEAST_MARGIN:
                return self._leap(goal, model, centre) if goal.kind == Kind.END else None
            # It may be caution, or a leap that failed, that leaves nothing to gain.
            goal.misses, goal.margin = 0, max(goal.margin / MARGIN_FACTOR**2, LEAST_MARGIN)
            self._take_reference(goal, centre)
        return step

    def _model(self, goal: Goal, centre: int, radius: float) -> LocalModel:
        pool = self.pool
        tables = [table for table in (pool.F, pool.G) if table.shape[1]] or [pool.F]
        return LocalModel(pool.unit, tables, centre, radius, pool.row_of(goal.latest))

    def _is_too_fine(self, model: LocalModel, centre: int) -> bool:
        """Whether the objectives hardly vary within the radius, so a smaller one cannot help."""
        if not self.pool.feasible[centre]:
            return False
        shares = model.variation[: self.pool.k] / self.pool.units(self.pool.F[centre])
        return bool(0 < shares.max() < LEAST_GAIN)

    def _anchors_by_reach(self, centre: int) -> Rows:
        F = self.pool.F[self.anchors]
        needed = ((self.pool.F[centre] - F) / self.pool.units(F)).max(axis=1)
        return self.anchors[np.argsort(needed, kind="stable")]

    def _leap(self, goal: Goal, model: LocalModel, centre: int) -> Proposal | None:
        """A step within the reach of another anchor, if the slopes promise a gain there."""
        pool, aim = self.pool, goal.aim(self.pool, centre)
        own, *near = self._anchors_by_reach(centre)[: _NEXT_ANCHORS * pool.k]
        if goal.leaps >= _MOST_LEAPS or not near:
            return None
        relief = pool.reach(pool.F[near]) - pool.reach(pool.F[own])
        promises = np.nan_to_num(relief, nan=0) @ shadow_prices(model, aim)[: pool.k]
        promising = np.array(near)[promises > _LEAP_GAIN * aim.least_gain]
        for anchor in promising[: _MOST_LEAPS : _MOST_LEAPS - 1][::-1]:  # a farther one, the next
            distance = float(np.linalg.norm(pool.unit[anchor] - pool.unit[own]))
            if 2 * distance > model.radius:
                model = self._model(goal, centre, 2 * distance)
            goal.reference = pool.F[anchor]
            step = self._step(model, goal.aim(pool, centre), centre, MARGIN_FACTOR * LEAST_MARGIN)
            if step is not None and step.gain > _LEAP_GAIN * aim.least_gain:
                goal.leaps, goal.radius = goal.leaps + 1, model.radius
                return step
        return None

    def _step(self, model: LocalModel, aim: Aim, centre: int, margin: float) -> Proposal | None:
        """The model's best step, if that is worth an evaluation."""
        sizes = self._sizes(model, centre)
        margins = margin * sizes
        step = best_step(model, aim, margins)
        whole = self.box.integer[self.box.free]
        if step is not None and whole.any():
            step = (self._rounded(model, step) - model.centre) / model.radius
            if not whole.all():
                step = best_step(model, aim, margins, np.where(whole, step, np.nan))
        if step is None:
            return None
        proposal = self._proposal(model, aim, centre, step, Purpose.STEP)
        outputs = np.r_[proposal.predicted, proposal.unit]
        gain = float(aim.scores(model.at_centre) - aim.scores(outputs))
        least_gain = aim.least_gain
        if aim.columns[0] >= len(sizes) and outputs[aim.columns[0]] in (0, 1):
            least_gain = 0  # an end that reaches its bound is final
        elif proposal.length > _EDGE:
            least_gain *= _SMALL_GAIN
        return proposal._replace(gain=gain) if gain > least_gain else None

    def _probe(self, model: LocalModel, aim: Aim, centre: int, purpose: Purpose) -> Proposal:
        """A step to the edge of the trust region, where the model has seen least."""
        from scipy.spatial.distance import cdist

        steps = self.rng.normal(size=(_DIRECTIONS, self.pool.n))
        steps /= np.linalg.norm(steps, axis=1, keepdims=True)
        steps[abs(model.centre + model.radius * steps - 0.5) > 0.5] *= -1
        steps = ((model.centre + model.radius * steps).clip(0, 1) - model.centre) / model.radius
        known = np.concatenate([model.nearby, (self.waiting - model.centre) / model.radius])
        step = steps[cdist(steps, known).min(axis=1).argmax()]
        return self._proposal(model, aim, centre, step, purpose)

    def _proposal(
        self, model: LocalModel, aim: Aim, centre: int, step: Floats, purpose: Purpose
    ) -> Proposal:
        unit, count = self._rounded(model, step), len(aim.limits)
        predicted = model.predict((unit - model.centre)[None] / model.radius)[0, :count]
        matters = aim.limits - model.at_centre[:count] < model.variation[:count]
        matters[aim.columns[aim.columns < count]] = True
        rounding = _ROUNDING * np.spacing(np.abs(predicted))
        allowed = np.where(matters, _ACCURACY * self._sizes(model, centre) + rounding, np.inf)
        length = float(np.linalg.norm(step))
        return Proposal(unit, purpose, centre, model.radius, length, 0, predicted, allowed)

    def _sizes(self, model: LocalModel, centre: int) -> Floats:
        """Of each objective and constraint: its variation, or its tolerance if that is less."""
        pool = self.pool
        sizes: Floats = model.variation[: pool.k + pool.G.shape[1]].copy()
        if pool.feasible[centre] and pool.tolerance.any():
            sizes[: pool.k] = np.minimum(sizes[: pool.k], pool.units(pool.F[centre]))
        return sizes

    def _rounded(self, model: LocalModel, step: Floats) -> Floats:
        """Where a step leads, with whole numbers whole and bounds exact."""
        unit: Floats = model.centre + model.radius * step
        unit = np.where(abs(unit - 0.5) > 0.5 - _SNAP * model.radius, unit > 0.5, unit)
        if self.box.integer.any():
            unit = self.box.to_unit(designs_of(self.box, unit[None]))[0, self.box.free]
        return unit


def designs_of(box: Box, unit: Floats) -> Floats:
    """From rows of the free variables alone."""
    whole = np.zeros((len(unit), box.n))
    whole[:, box.free] = unit
    return box.from_unit(whole)
