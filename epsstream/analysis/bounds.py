"""Bounds an archive's size, and finds the resolution that keeps it small."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._core import DELTAS_IN_EPS
from .._data import Floats, as_count, as_tolerance, brief

_SHARES = 1e-100, 1e100  # the product of two values in this range is finite
_BISECTIONS = 70  # enough to narrow that range to the last bit


def size_bound(
    ranges: ArrayLike,
    eps: ArrayLike,
    delta: ArrayLike | None = None,
    *,
    delta_star: ArrayLike | None = None,
) -> float:
    """Return the most members that exclusion "objective" can have, by the paper's Theorem 4.1.

    Parameters
    ----------
    ranges : one number per objective
        Each objective's highest value minus its lowest.
    eps, delta, delta_star : float, or one per objective
        As for `StreamArchive`, with the same defaults.

    Returns
    -------
    float
        The bound. It is inf if delta_star is 0 anywhere.

    Raises
    ------
    ValueError
        If a value is negative, a range is not finite, or the lengths differ.

    Examples
    --------
    >>> size_bound([1, 1], eps=0.5, delta=0.25)
    50.0
    """
    spans = _as_ranges(ranges)
    tolerance = _per_range(eps, "eps", spans)
    resolution = tolerance / DELTAS_IN_EPS if delta is None else _per_range(delta, "delta", spans)
    spacing = resolution if delta_star is None else _per_range(delta_star, "delta_star", spans)
    if (spacing > resolution).any():
        raise ValueError(f"delta_star is {brief(delta_star)}, above delta; lower it")
    with np.errstate(all="ignore"):
        across = spans / spacing + 1
        deep = (tolerance + 2 * resolution) / spacing + 1
        bound = sum(deep[i] * np.delete(across, i).prod() for i in range(len(spans)))
    return np.inf if np.isnan(bound) else float(bound)


def decision_size_bound(ranges: ArrayLike, delta_x: ArrayLike) -> float:
    """Return the most members that exclusion "decision" can have, for variables with these ranges.

    The paper's formula fails for a box with short sides; this counts the places on each side.

    Parameters
    ----------
    ranges : one number per decision variable
        Each variable's highest value minus its lowest.
    delta_x : float, or one per decision variable
        The members' spacing.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        If a value is negative, a range is not finite, or the lengths differ.

    Examples
    --------
    >>> decision_size_bound([1, 0.25], delta_x=0.5)
    3.0
    """
    spans = _as_ranges(ranges)
    with np.errstate(all="ignore"):
        places = np.floor(spans / _per_range(delta_x, "delta_x", spans)) + 1
        return float(np.where(spans > 0, places, 1).prod())


def delta_for_size(ranges: ArrayLike, eps: ArrayLike, size: int) -> Floats:
    """Return the smallest delta, as one share of every range, with a `size_bound` up to `size`.

    The bound is a worst case, so a real archive is usually several times smaller.

    Parameters
    ----------
    ranges : one number per objective
        Each objective's highest value minus its lowest.
    eps : float, or one per objective
    size : int
        The most members that you can afford.

    Returns
    -------
    (k,) array

    Raises
    ------
    ValueError
        If a range is 0 or not finite, or if no delta gives a bound that small.
    """
    spans = _as_ranges(ranges, positive=True)
    floor = 3 * len(spans)
    if as_count(size, "size") <= floor:
        raise ValueError(
            f"size is {size}, but for {len(spans)} objectives the bound is always above {floor}; "
            "give a larger size"
        )
    if not np.isfinite(_per_range(eps, "eps", spans)).all():
        raise ValueError(f"eps is {brief(eps)}; give finite values")
    return _least_share(lambda share: size_bound(spans, eps, share * spans) <= size) * spans


def delta_x_for_size(ranges: ArrayLike, size: int) -> Floats:
    """Return the smallest delta_x, as one share of every range, that bounds the size by `size`.

    Parameters
    ----------
    ranges : one number per decision variable
        Each variable's highest value minus its lowest.
    size : int
        The most members that you can afford.

    Returns
    -------
    (n,) array

    Raises
    ------
    ValueError
        If a range is negative or not finite, or `size` is below 1.
    """
    spans, size = _as_ranges(ranges), as_count(size, "size", least=1)
    return _least_share(lambda share: decision_size_bound(spans, share * spans) <= size) * spans


def _least_share(suffices: Callable[[float], bool]) -> float:
    """Return the least share that suffices, by bisecting its logarithm and rounding up."""
    low, high = _SHARES
    for _ in range(_BISECTIONS):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def _as_ranges(ranges: ArrayLike, positive: bool = False) -> Floats:
    spans = as_tolerance(ranges, "ranges").reshape(-1)
    if not np.isfinite(spans).all() or (positive and not spans.all()):
        raise ValueError(f"ranges is {brief(ranges)}; give finite values above 0")
    return spans


def _per_range(value: ArrayLike, name: str, spans: Floats) -> Floats:
    array = as_tolerance(value, name)
    if array.shape not in ((), spans.shape):
        raise ValueError(f"{name} is {brief(value)}; give one number, or {len(spans)}")
    return np.broadcast_to(array, spans.shape)
