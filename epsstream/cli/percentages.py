"""The ranges that a percentage, as in --eps 2%, is a share of.

They are those of the front, and of the feasible rows that do not lie far from it. A failed run's
penalty, or the start of a search, would otherwise give a tolerance wider than the whole front.
"""

from collections.abc import Iterator

import numpy as np

from .._data import Floats, minimised
from .._index.extent import Extent
from .._pareto import spans_of
from ..tables.reader import TableReader
from .by_archive import front_archive
from .kept_rows import Sample

_FRONT_SPANS = 4  # a row is far if it is this many of the front's spans from the front's middle
_MEDIAN_SPANS = 10  # or, where the front is too small to tell, this many times as bad as the median
_WIDEST_GAP = 20  # times the spread of the better values; beyond such a gap lie penalties


def usual_ranges(table: TableReader, maximize: list[bool]) -> Floats:
    """Return the ranges of the objectives, without outliers, and then those of the decisions."""
    if not table.can_reread():
        raise ValueError(
            "a percentage of the range needs the input to be read twice, and a pipe cannot be; "
            "give plain numbers or --rel-eps, or save the input to a file"
        )
    k, n = len(maximize), len(table.decision_names)
    pareto, extent, sample = front_archive(False), Extent(k + n), Sample(k)
    for values in _feasible_rows(table, maximize):
        pareto.add_batch(values[:, :k])
        extent.join(values)
        sample.include(values[:, :k])
    if not len(pareto):
        return np.zeros(k + n)
    columns = zip(pareto.members.objectives.T, sample.rows.T, strict=True)
    least, most = np.transpose([_fences(*column) for column in columns])
    ranges = _ranges(extent)
    lowest, highest = extent.bounds()[:, :k]
    if (lowest < least).any() or (highest > most).any():
        extent = Extent(k)
        extent.join(pareto.members.objectives)
        for values in _feasible_rows(table, maximize):
            objectives = values[:, :k]
            extent.join(objectives[((least <= objectives) & (objectives <= most)).all(axis=1)])
        ranges[:k] = _ranges(extent)
    return ranges


def _feasible_rows(table: TableReader, maximize: list[bool]) -> Iterator[Floats]:
    for rows in table.read():
        values = np.hstack([minimised(rows.objectives, maximize), rows.decisions])
        yield values[rows.violations <= 0]


def _fences(front: Floats, sample: Floats) -> tuple[float, float]:
    """Return the least and the most that a usual value of one minimised objective can be."""
    values = np.unique(front)
    with np.errstate(all="ignore"):
        if len(values) > 2:
            middle, span = values[(len(values) - 1) // 2], spans_of(values[:, None])[0]
            return middle - _FRONT_SPANS * span, middle + _FRONT_SPANS * span
        values = np.unique(np.r_[values, sample])
        beyond_gap = np.diff(values[1:]) > _WIDEST_GAP * (values[1:-1] - values[0])
        # The first few values can be close by chance, so the gap must dwarf their size too.
        beyond_gap &= np.diff(values[1:]) > _WIDEST_GAP * np.abs(values[1:-1])
        if beyond_gap.any():
            values = values[: beyond_gap.argmax() + 2]
        return values[0], values[0] + _MEDIAN_SPANS * (values[len(values) // 2] - values[0])


def _ranges(extent: Extent) -> Floats:
    lowest, highest = extent.bounds()
    return np.asarray((highest - lowest).clip(0))
