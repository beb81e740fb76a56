"""Choosing a few that stand for many."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import Floats, Indexes, Mask, as_floats, as_tolerance, brief, is_pandas
from .._pareto import choose_spread, distinct_rows, farthest_first, losses, nondominated
from .variables import Variable, per_variable

_FARTHEST = 1e150  # distances are capped here, so that their squares stay finite


def evenly_spread(rows: Floats, k: int, loss: Floats, count: int) -> Mask:
    """Choose exactly `count` rows, of k minimised objectives and then any variables to spread."""
    by_loss = np.argsort(loss, kind="stable")
    chosen, front = np.zeros(len(rows), bool), np.flatnonzero(loss == 0)
    if count == 1:
        front = np.flatnonzero(nondominated(rows[:, :k]))
        chosen[front[closest_to_ideal(rows[front, :k], np.ones(k))]] = True
        return chosen
    last_loss = loss[by_loss[count - 1]]
    candidate, is_better = loss <= max(1, last_loss), loss < last_loss
    bests = by_loss[rows[by_loss, :k].argmin(axis=0)]
    candidate[bests] = is_better[bests] = True  # a subset's best may not be nearly optimal
    front_fits = len(distinct_rows(rows[np.union1d(front, bests), :k])) <= count
    # Beyond the tolerance, only those that tie for the last places are spread.
    kept = is_better[candidate] if last_loss > 1 and is_better.sum() <= count else None
    chosen[candidate] = choose_spread(rows[candidate], k, loss[candidate], count, front_fits, kept)
    return _topped_up(chosen, by_loss, count)


def least_loss(points: Floats, tolerance: Floats, count: int) -> Mask:
    """Choose `count` minimised points by their loss. A front that does not fit is spread."""
    on_front = nondominated(points)
    if np.count_nonzero(on_front) > count:
        return evenly_spread(points, points.shape[1], np.where(on_front, 0, np.inf), count)
    loss = losses(points, points[on_front], tolerance)
    # With an infinite tolerance, all losses tie.
    return _topped_up(on_front, np.lexsort((scale_to_unit(points).sum(axis=1), loss)), count)


def spread_columns(variables: list[Variable]) -> Floats:
    """Return the variables as columns for `evenly_spread`."""
    columns = [np.nan_to_num(variable.on_scale(variable.numbers)) for variable in variables]
    return np.column_stack(columns + [variable.codes for variable in variables if variable.labels])


def most_different(variables: list[Variable], count: int, scale: Any) -> Mask:
    scaled = np.column_stack(list(map(_in_units, variables, _scales(variables, scale))))
    numbers, chosen = np.nan_to_num(scaled), np.zeros(len(scaled), bool)
    outermost = int(np.square(numbers - numbers.mean(axis=0)).sum(axis=1).argmax())
    labels = [variable.codes for variable in variables if variable.labels]
    chosen[farthest_first(scaled, count, outermost, labels)] = True
    return _topped_up(chosen, np.arange(len(chosen)), count)


def _topped_up(chosen: Mask, order: Indexes, count: int) -> Mask:
    """Choose repeats too, which are all that is left if there are too few distinct rows."""
    chosen[order[~chosen[order]][: count - np.count_nonzero(chosen)]] = True
    return chosen


def _scales(variables: list[Variable], scale: Any) -> list[Any]:
    """Return each variable's scale: None for its own range, a width, or a pair of bounds."""
    if scale is None:
        return [None] * len(variables)
    if hasattr(scale, "lower") and hasattr(scale, "upper") and not isinstance(scale, str):
        scale = scale.lower, scale.upper
    if not isinstance(scale, Mapping) and not is_pandas(scale, "Series"):
        bounds = as_floats(scale, "scale")
        if bounds.shape == (2, len(variables)):  # a problem gives NaN as the bounds of a category
            return [None if np.isnan(pair).all() else pair for pair in bounds.T]
        if bounds.ndim > 1:
            raise ValueError(
                f"scale has shape {bounds.shape}; give (lower, upper), each with one bound for "
                f"each of the {len(variables)} variables"
            )
    return per_variable(scale, variables, "scale", None)


def _in_units(variable: Variable, scale: Any) -> Floats:
    present = variable.present()
    if not len(present):
        return variable.numbers
    if np.ndim(scale) == 0 and scale is not None:  # a width is in the variable's own units
        variable, width = replace(variable, log=False), float(as_tolerance(scale, "scale")) / 2
    else:
        bounds = present if scale is None else as_floats(scale, "scale")
        if scale is not None and (bounds.shape != (2,) or not np.isfinite(bounds).all()):
            raise ValueError(
                f"scale is {brief(scale)} for {variable.name!r}; give two finite bounds"
            )
        variable = replace(variable, log=variable.log and bounds.min() > 0)
        width = variable.width(bounds)
    with np.errstate(over="ignore"):
        offsets = variable.on_scale(variable.numbers) - variable.on_scale(present.min())
        return np.asarray(np.minimum(offsets / (width or np.inf), _FARTHEST))


def closest_to_ideal(front: Floats, weights: Floats) -> int:
    """Return the row with the least weighted Chebyshev distance, and of those the least sum."""
    scaled = scale_to_unit(front)
    return int(np.lexsort((scaled.sum(axis=1), (scaled * weights).max(axis=1)))[0])


def scale_to_unit(values: Floats) -> Floats:
    """Map each column's range to 0..1, and a constant column to 0."""
    halves = values / 2  # the full range might overflow
    spans = np.ptp(halves, axis=0)
    scaled: Floats = (halves - halves.min(axis=0)) / np.where(spans > 0, spans, 1)
    return scaled
