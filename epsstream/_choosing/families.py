"""Finds the separate regions of decision space, with no radius to go by.

A group is split wherever there is an empty gap across it, and its parts are then tried in turn. A
gap is looked for along each variable, which still works where dozens of other variables are noise;
then along the principal axes; and last between any two parts of a minimum spanning tree, as
single-linkage clustering does. The whole is a divisive hierarchical clustering.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._data import Floats, Indexes, Mask
from .._pareto import distinct_rows
from .variables import Variable

# A gap between families must be wide compared with the members' largest extent. These are shares of
# that extent, with each variable in units of the range that was searched.
_LEAST_EXTENT = 0.25  # so that a small cloud is not magnified until it falls apart
_WIDE_GAP = 0.2  # only a gap this wide splits off a lone member, which may be an outlier
_LEAST_GAP = 0.06  # between two large parts; it lets a dozen regions fit in a row
_SPREAD = 0.3  # a variable that spans less has converged, so its clumps are noise
_FEW = 5  # members that make a part large

# It must also be too wide for chance: this many times the usual step between the values beside it.
# Steps grow toward a cloud's edge, so a gap before a few members must be wider still.
_STEPS, _STEPS_BESIDE_FEW = 24, 60
_BESIDE = 12  # the usual step is measured over this many on each side of a gap
_FEWEST_STEPS = 3  # with fewer steps than this, the values are the levels of a grid
_MOST_LEVELS = 50  # a variable with more values than these is not on a grid
_LESSER = 1.5, 8  # several gaps narrower by a factor in this range mean clumps, not families
# A tree's edge is a gap if it is this many times the distance to the _FEW-th nearest point.
_TREE_STEPS = 3.5

_TREE_POINTS = 1000  # the time of a spanning tree grows with their square
_BLOCK_ROWS = 4096  # rows whose distances to those points are held at once
_PRINCIPAL_AXES = 3  # later ones are mostly noise


def natural_labels(variables: list[Variable]) -> Indexes:
    """Number the families. Different text, or a missing value, always makes another family."""
    count = len(variables[0].codes)
    labels = np.zeros(count, np.intp)
    for variable in variables:
        if variable.labels:
            combined = labels * (len(variable.labels) + 1) + variable.codes + 1
            labels = np.unique(combined, return_inverse=True)[1]
    varying = [variable for variable in variables if variable.width(variable.present()) > 0]
    if not varying:
        return labels
    points = np.stack(list(map(_in_searched_units, varying)))  # [variable, member]
    points /= max(np.ptp(points, axis=1).max(), _LEAST_EXTENT)
    distinct = [np.unique(variable.present()) for variable in varying]
    continuous = np.array(list(map(_is_continuous, distinct, varying)))
    # Neighbouring whole numbers, or levels of a grid search, have nothing between them to find.
    axes = [
        index
        for index, values in enumerate(distinct)
        if continuous[index] or _may_have_gap(np.diff(values / 2), bool(continuous.any()))
    ]
    pending, found = groups_of(labels), 0
    while pending:
        rows = pending.pop()
        if len(rows) <= 2 or (parts := _split(points[:, rows], axes, continuous)) is None:
            labels[rows], found = found, found + 1
        else:
            pending += [rows[part] for part in groups_of(parts)]
    return labels


def groups_of(labels: Indexes) -> list[Indexes]:
    """Return the positions of each label, in ascending order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def best_first(labels: Indexes, loss: Floats) -> Indexes:
    """Renumber by the least loss, then by the most members with it, then by size."""
    labels = np.unique(labels, return_inverse=True)[1]
    least = np.full(labels.max() + 1, np.inf)
    np.minimum.at(least, labels, loss)
    best_counts = np.bincount(labels, loss == least[labels])
    return np.lexsort((-np.bincount(labels), -best_counts, least)).argsort()[labels]


def _in_searched_units(variable: Variable) -> Floats:
    present = variable.present()
    offsets = variable.on_scale(variable.numbers) - variable.on_scale(present.min())
    return np.asarray(np.nan_to_num(offsets / variable.width(variable.explored or present)))


def _is_continuous(distinct: Floats, variable: Variable) -> bool:
    are_many = len(distinct) > min(len(variable.present()) / 2, _MOST_LEVELS)
    return are_many and bool((distinct % 1).any())


def _may_have_gap(steps: Floats, beside_continuous: bool) -> bool:
    """Return whether the halved steps between a variable's levels leave room for a gap."""
    if len(steps) >= _FEWEST_STEPS or steps.max() > _STEPS * steps.min():
        return True
    return beside_continuous and bool(steps.min() != 1 / 2)


def _split(points: Floats, axes: list[int], continuous: Mask) -> Indexes | None:
    smooth = points[continuous]
    for values in _projections(points, axes, smooth):
        if np.ptp(values) >= _LEAST_GAP and len(cuts := _cuts(values)):
            return np.searchsorted(cuts, values)
    # For discrete values such as bits, distance counts the steps between levels.
    for some, metric in (smooth, "euclidean"), (points[~continuous], "cityblock"):
        if len(some) > 1 and (sides := _split_tree(some.T, metric)) is not None:
            return sides
    return None


def _projections(points: Floats, axes: list[int], smooth: Floats) -> Iterator[Floats]:
    yield from (points[axis] for axis in axes)
    # With few points in many variables, some direction always shows a gap.
    if len(smooth) > 1 and smooth.shape[1] > 2 * len(smooth):
        directions = np.linalg.eigh(np.cov(smooth))[1].T[::-1]
        yield from (direction @ smooth for direction in directions[:_PRINCIPAL_AXES])


def _cuts(values: Floats) -> Floats:
    """Return the values after which there is a true gap."""
    distinct, counts = np.unique(values, return_counts=True)
    steps, before, cuts = np.diff(distinct), counts.cumsum(), []
    for at in np.flatnonzero(steps >= _LEAST_GAP * max(np.ptp(values), 1)):
        few = min(before[at], len(values) - before[at]) < _FEW
        if steps[at] < _WIDE_GAP and (few or np.ptp(np.quantile(values, [0.1, 0.9])) < _SPREAD):
            continue
        sides = steps[max(at - _BESIDE, 0) : at], steps[at + 1 : at + 1 + _BESIDE]
        if len(steps) < _FEWEST_STEPS:
            is_gap = not few and 2 * steps[at] > steps.max()
        else:
            enough = min(max(map(len, sides)), _FEWEST_STEPS)
            usual = max(_usual_step(side) for side in sides if len(side) >= enough)
            is_gap = steps[at] > (_STEPS_BESIDE_FEW if few else _STEPS) * usual
        if is_gap and not _is_among_clumps(steps[at], steps):
            cuts.append(distinct[at])
    return np.array(cuts)


def _is_among_clumps(gap: float, steps: Floats) -> bool:
    """Return whether lesser gaps abound, as between an optimiser's clumps, so it is no boundary."""
    lesser = (steps > gap / _LESSER[1]) & (steps < gap / _LESSER[0])
    return bool(np.count_nonzero(lesser) >= _FEW)


def _usual_step(steps: Floats) -> float:
    """Estimate the mean of random steps, in a way that another gap among them does not sway."""
    from_median = np.median(steps) / 0.7  # the median of random steps is ln 2 of their mean
    return float(max(from_median, np.sort(steps)[: max(len(steps) - 2, 1)].mean()))


def _split_tree(points: Floats, metric: Any) -> Indexes | None:
    """Cut the longest edge of a sample's spanning tree that has a real part on both sides."""
    from scipy.cluster.hierarchy import linkage, to_tree
    from scipy.spatial.distance import cdist

    sample = points[:: len(points) // _TREE_POINTS + 1]
    sample = sample[distinct_rows(sample[:, ::-1])]
    if len(sample) < 2 * _FEW:
        return None
    merges = linkage(sample, "single", metric)
    sizes = np.r_[np.ones(len(sample)), merges[:, 3]][merges[:, :2].astype(int)]
    real = np.flatnonzero((sizes.min(axis=1) >= _FEW) & (merges[:, 2] >= _LEAST_GAP))
    if not len(real) or _is_among_clumps(merges[real[-1], 2], merges[real, 2]):
        return None
    node = to_tree(merges, rd=True)[1][len(sample) + real[-1]]
    sides = [sample[child.pre_order()] for child in (node.get_left(), node.get_right())]
    across = cdist(sides[0], sides[1], metric)
    for side, end in zip(sides, np.unravel_index(across.argmin(), across.shape), strict=True):
        if node.dist < _TREE_STEPS * np.sort(cdist(side[[end]], side, metric)[0])[_FEW - 1]:
            return None
    blocks = np.array_split(points, len(points) // _BLOCK_ROWS + 1)
    gaps = ([cdist(block, side, metric).min(axis=1) for side in sides] for block in blocks)
    return np.concatenate([np.argmin(each, axis=0) for each in gaps])
