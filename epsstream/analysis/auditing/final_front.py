"""What the front that an archive ends with shows about the past of a point."""

import numpy as np

from ..._data import Floats, Indexes, Mask
from .geometry import outside


class FinalFront:
    """One pass cannot wait for the stream's own front, so the remembered one stands in for it."""

    def __init__(self, vectors: Floats, reach: Floats, is_complete: bool) -> None:
        """It is whole if it has never had to forget a vector."""
        self.vectors, self.reach, self.is_complete = vectors, reach, is_complete
        self.unseen = {vector: row for row, vector in enumerate(map(tuple, vectors.tolist()))}
        self.arrivals = np.full(len(vectors), np.inf)

    def are_nearly_optimal(self, points: Floats) -> Mask:
        return ~outside(-points, -self.reach, ties=True) | outside(points, self.vectors)

    def note_arrivals(self, points: Floats, positions: Indexes) -> None:
        for vector, position in zip(map(tuple, points.tolist()), positions.tolist(), strict=True):
            if vector in self.unseen:
                self.arrivals[self.unseen.pop(vector)] = position

    def was_always_nearly_optimal(self, point: Floats, position: int) -> bool:
        """True only if that is sure, for a point that is nearly optimal at the end.

        It is sure if a vector that reaches it came first. It is also sure if all that dominate it
        reach it, since any earlier vector that dominated it lies between it and one of those.
        """
        reaches = np.asarray((point <= self.reach).all(axis=1))
        if (reaches & (self.arrivals <= position)).any():
            return True
        return self.is_complete and bool(reaches[(self.vectors <= point).all(axis=1)].all())
