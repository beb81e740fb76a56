"""Chooses among members by the user's own distance, and measures only what the choice needs."""

import heapq
from operator import attrgetter
from typing import Any

import numpy as np

from .._data import Floats, Indexes, Mask
from .._data.variables import encoded
from .._data.variables.distances import Distance, as_numbers, by_function, by_metric, checked_radius
from .variables import Variable

_BY_ID = attrgetter("id")


class Distances:
    """Measures between the rows of a snapshot. A function gets the later member first."""

    def __init__(self, distance: Distance, designs: Any) -> None:
        """Take the members for a function, and their variables for a metric."""
        if isinstance(distance, str):
            designs = as_numbers(distance, np.column_stack(list(map(_column, designs))))
        self.distance, self.designs = distance, designs

    def between(self, row: int, others: Any) -> Floats:
        if not callable(self.distance):
            return by_metric(self.distance, self.designs[row], self.designs.take(others, axis=0))
        pairs = (sorted([self.designs[row], self.designs[each]], key=_BY_ID) for each in others)
        return np.array([by_function(self.distance, newer, older) for older, newer in pairs], float)

    def any_within(self, radius: float, row: int, others: Indexes) -> bool:
        blocks = others[:, None] if callable(self.distance) else [others]
        return any((self.between(row, block) <= radius).any() for block in blocks)

    def connected_labels(self, radius: Any) -> Indexes:
        """Number the groups that steps within the radius connect. No pair is measured twice."""
        radius = checked_radius(self.distance, radius, "radius")
        labels, left = np.empty(len(self.designs), np.intp), np.arange(len(self.designs))
        while len(left):
            group, left = [left[0]], left[1:]
            for row in group:  # it grows meanwhile
                is_near = self.between(row, left) <= radius
                group += left[is_near].tolist()
                left = left[~is_near]
            labels[group] = group[0]
        return labels

    def locally_nondominated(self, radius: Any, points: Floats) -> Mask:
        """Mark the rows that no neighbour dominates. Only their dominators are measured."""
        radius = checked_radius(self.distance, radius, "radius")
        found = np.empty(len(points), bool)
        for row, point in enumerate(points):
            better = np.flatnonzero((points <= point).all(axis=1) & (points < point).any(axis=1))
            found[row] = not self.any_within(radius, row, better[np.argsort(-points[better, 0])])
        return found

    def farthest_first(self, order: Indexes, count: int) -> list[int]:
        """Choose the first of `order`, and then each time the farthest from those chosen.

        A row's gap can only shrink, so it is measured again only when it is the largest so far.
        """
        chosen: list[int] = order[: min(count, 1)].tolist()
        gaps = self.between(chosen[0], order[1:]).tolist() if count > 1 else []
        heap = sorted((-gap, rank, 1) for rank, gap in enumerate(gaps, 1))
        while len(chosen) < count:
            less_gap, rank, measured = heapq.heappop(heap)
            if measured == len(chosen):
                chosen.append(order[rank])
            else:
                gap = min(-less_gap, self.between(order[rank], chosen[measured:]).min())
                heapq.heappush(heap, (-gap, rank, len(chosen)))
        return chosen


def _column(variable: Variable) -> Floats:
    """Return its values as a decision vector holds them."""
    codes = np.array([*map(encoded, variable.labels), 0])
    return np.where(variable.codes < 0, variable.numbers, codes[variable.codes])
