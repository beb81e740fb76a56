"""Infers from an archive's final front whether a point was nearly optimal all along."""

import numpy as np

from ..._data import Floats, Indexes, Mask
from .geometry import outside


class FinalFront:
    """The archive's remembered front, used because one pass cannot wait for the stream's own."""

    def __init__(self, vectors: Floats, reach: Floats, is_complete: bool) -> None:
        """Start from a front, which is complete if it has never had to forget a vector."""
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
        """Return whether a point that is nearly optimal at the end was surely always so.

        That is sure if a vector that reaches it came first. It is also sure if all that dominate
        it reach it, since any earlier vector that dominated it lies between it and one of those.
        """
        reaches = np.asarray((point <= self.reach).all(axis=1))
        if (reaches & (self.arrivals <= position)).any():
            return True
        return self.is_complete and bool(reaches[(self.vectors <= point).all(axis=1)].all())
