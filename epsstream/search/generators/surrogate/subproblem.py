"""The best step within a trust region, according to a model."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....arguments import Floats
from .models import LocalModel

_SPARE_ITERATIONS = 15  # SLSQP needs about one for each variable, and a step need not be perfect

_PRECISION = 0.01  # of the least gain that matters
_COARSEST = 1e-4  # of the score's variation, or SLSQP would stop before it has moved
_OUT_OF_REACH = 3  # variations; a limit that is farther than this is left out
_ACTIVE = 0.3  # variations; a limit that is nearer than this may be what holds a goal back
FEWEST_FAILURES = 2  # near the centre, that mark a place and not an accident


class Aim(NamedTuple):
    """What a goal minimises, in terms of the outputs: the objectives, constraints and variables.

    Its score is the largest of ``(output - origin) / scale`` over some columns, plus a slight tilt
    in the objectives, which decides among equals.
    """

    columns: NDArray[np.intp]
    origins: Floats
    scales: Floats
    tilt: Floats  # per objective, or empty
    limits: Floats  # per objective and constraint: the most that it may be
    least_gain: float  # in the score, that is worth an evaluation

    def scores(self, outputs: Floats) -> Floats:
        worst = ((outputs[..., self.columns] - self.origins) / self.scales).max(axis=-1)
        return np.asarray(worst + outputs[..., : len(self.tilt)] @ self.tilt)


def best_step(
    model: LocalModel, aim: Aim, margins: Floats, fixed: Floats | None = None
) -> Floats | None:
    """A step that keeps `margins` inside the limits, or None. `fixed` is NaN where it is free."""
    from scipy.optimize import minimize

    n, variation, count = len(model.centre), model.variation, len(aim.limits)
    size = (variation[aim.columns] / np.abs(aim.scales)).max()
    size += variation[: len(aim.tilt)] @ aim.tilt
    if not 0 < size < np.inf or not np.isfinite(variation).all():
        return None
    room = aim.limits - margins - model.at_centre[:count]
    limited = np.flatnonzero((room < _OUT_OF_REACH * variation[:count]) & (variation[:count] > 0))
    if (room[limited] < -variation[limited]).any():
        return None

    # The variables are the step and its score. Each row must be at least 0, and is of order 1.
    rows = np.zeros((len(aim.columns) + len(limited), len(variation)))
    scored = np.arange(len(aim.columns))
    rows[scored, aim.columns] = -1 / aim.scales / size
    rows[scored, : len(aim.tilt)] -= aim.tilt / size
    rows[len(scored) + np.arange(len(limited)), limited] = -1 / variation[limited]
    behind = (model.at_centre[aim.columns] - aim.origins) / aim.scales
    offsets = np.r_[(behind.max() - behind) / size, room[limited] / variation[limited]]
    # A step stays nearer to the centre than to any design that failed.
    failed = model.failed if len(model.failed) >= FEWEST_FAILURES else model.failed[:0]
    offsets = np.concatenate([offsets, (failed * failed).sum(axis=1) / 2, [1]])
    linear = np.zeros((len(offsets), n + 1))
    linear[scored, n], linear[len(rows) : -1, :n] = 1, -failed
    add_changes = model.combined(rows)

    def constraints(z: Floats) -> tuple[Floats, Floats]:
        values, slopes, step = offsets + linear.dot(z), linear.copy(), z[:n]
        add_changes(step, values, slopes)
        values[-1], slopes[-1, :n] = 1 - step.dot(step), -2 * step  # the trust region
        return values, slopes

    low, high = (np.clip((side - model.centre) / model.radius, -1, 1) for side in (0, 1))
    if fixed is not None:
        low, high = (np.where(np.isnan(fixed), side, fixed) for side in (low, high))
    upward = np.eye(n + 1)[n]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by a rounding error
        found = minimize(  # type: ignore[call-overload]
            lambda z: z[n],
            np.append(np.clip(0, low, high), 0),
            jac=lambda z: upward,
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), (None, None)],
            constraints={
                "type": "ineq",
                "fun": lambda z: constraints(z)[0],
                "jac": lambda z: constraints(z)[1],
            },
            options={
                "maxiter": n + _SPARE_ITERATIONS,
                "ftol": min(_PRECISION * aim.least_gain / size, _COARSEST),
            },
        ).x
    step = found[:n] / max(np.linalg.norm(found[:n]), 1)
    if (
        not np.isfinite(step).all()
        or (model.predict(step[None])[0, limited] > aim.limits[limited]).any()
    ):
        return None
    return np.asarray(step)


def shadow_prices(model: LocalModel, aim: Aim) -> Floats:
    """At a centre that cannot gain: how much it would, for each unit by which a limit is eased."""
    from scipy.optimize import nnls

    n, count = len(model.centre), len(aim.limits)
    outputs = len(model.variation)
    slopes, prices = np.zeros((outputs, n)), np.zeros(count)
    model.combined(np.eye(outputs))(np.zeros(n), np.zeros(outputs), slopes)
    slopes = slopes[:, (model.centre > 0) & (model.centre < 1)]
    variation = model.variation[:count]
    active = np.flatnonzero(aim.limits - model.at_centre[:count] < _ACTIVE * variation)
    if len(active) and slopes.size and np.isfinite(slopes).all():
        downhill = -slopes[aim.columns[0]] / aim.scales[0]
        with suppress(RuntimeError):  # it has not converged
            prices[active] = (
                nnls(slopes[active].T / variation[active], downhill)[0] / variation[active]
            )
    return prices
