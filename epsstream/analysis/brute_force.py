"""The audit's geometry. It shares nothing with the archive's indexes. All is minimised."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats

_PAIR_VALUES = 1 << 19  # in one temporary array
_ROUNDING = 4 * np.finfo(float).eps
_FAR = 16  # radii; a wider gap between neighbouring values is shortened to this


def unbeaten(points: Floats, corners: Floats) -> NDArray[np.intp]:
    """The positions of the points that no corner dominates."""
    left = np.arange(len(points))
    columns = np.ascontiguousarray(points.T)
    corners = np.random.default_rng(0).permutation(corners)  # so that the first few clear most
    while len(corners) and len(left):
        some, corners = np.split(corners, [_PAIR_VALUES // 4 // len(left) + 1])
        no_worse = np.ones((len(some), len(left)), bool)
        better = ~no_worse
        for corner_values, values in zip(some.T, columns, strict=True):
            no_worse &= corner_values[:, None] <= values
            better |= corner_values[:, None] < values
        kept = ~(no_worse & better).any(axis=0)
        left, columns = left[kept], columns[:, kept]
    return left


def excess(higher: Floats, lower: Floats, limit: Floats) -> Floats:
    """(higher - lower) / limit, less rounding. Where the limit is 0: inf, 0 or -inf."""
    with np.errstate(all="ignore"):
        rounding = _ROUNDING * np.maximum(np.abs(higher), np.abs(lower)) * (limit > 0)
        ratio = (higher - lower - rounding) / limit
    return np.where(np.isnan(ratio), 0.0, ratio)


def _slices(points: Floats, others: Floats) -> Iterator[Floats]:
    size = _PAIR_VALUES // max(others.size, 1) + 1
    return (points[start : start + size, None] for start in range(0, len(points), size))


def largest_shortfall(points: Floats, members: Floats, delta: Floats) -> float:
    """How much worse than a point its best member is, at the worst, in units of delta."""
    shortfalls = (excess(members, some, delta).max(axis=2) for some in _slices(points, members))
    return max((float(each.min(axis=1).max()) for each in shortfalls), default=0.0)


def largest_lead(points: Floats, members: Floats, margin: Floats) -> float:
    """The largest multiple of the margin by which a point beats a member."""
    lead = 0.0
    for some in _slices(points, members):
        dominates = (some <= members).all(axis=2) & (some < members).any(axis=2)
        winners, losers = np.nonzero(dominates)
        leads = np.where(margin > 0, excess(members[losers], some[winners, 0], margin), np.inf)
        lead = max(lead, float(leads.min(axis=1).max(initial=0)))
    return lead


def nearest(points: Floats | None, members: Floats, radius: Floats) -> NDArray[np.intp]:
    """Each point's nearest member in units of the radius; for None, each member's nearest other."""
    from scipy.spatial import cKDTree

    rows = members if points is None else np.vstack([members, points])
    # Summing capped gaps copes with zero radii and huge values, and keeps the short distances.
    scaled = np.empty_like(rows)
    for j, column in enumerate(rows.T):
        values, ranks = np.unique(column, return_inverse=True)
        with np.errstate(all="ignore"):
            gaps = np.nan_to_num(np.diff(values, prepend=values[0]) / radius[j])
        scaled[:, j] = np.minimum(gaps, _FAR).cumsum()[ranks]
    tree = cKDTree(scaled[: len(members)])
    if points is not None:
        return np.asarray(tree.query(scaled[len(members) :], p=np.inf)[1], np.intp)
    first, second = np.asarray(tree.query(scaled, 2, p=np.inf)[1]).T
    return np.asarray(np.where(first == np.arange(len(members)), second, first), np.intp)
