"""Checks whether a budget has kept the ends of each variable's range."""

import numpy as np

from ..._data import Floats, Indexes
from ..._data.variables import is_number
from .final_front import FinalFront


class EndsAuditor:
    """Counts the points that are outside the ranges although the promise covers them.

    The promise covers a point that was nearly optimal on arrival, and came after the front last
    left that end behind.
    """

    def __init__(self, designs: Floats, vacated: Indexes, front: FinalFront) -> None:
        """Start from `designs`, which are those of the nearly optimal members."""
        self.designs, self.kept = designs, _extent(designs)
        self.seen = self.kept
        self.ends_since, self.labels_since = vacated[:-1].reshape(-1, 2).T, vacated[-1]
        self.front, self.lost = front, 0

    def examine(self, rows: Floats, positions: Indexes) -> None:
        """Take in the next rows that are nearly optimal by the final front."""
        points, designs = np.hsplit(rows, [self.front.vectors.shape[1]])
        low, high = _extent(designs)
        self.seen = np.stack([np.minimum(self.seen[0], low), np.maximum(self.seen[1], high)])
        is_text, when = ~is_number(designs), positions[:, None]
        suspect = (designs < self.kept[0]) & (when >= self.ends_since[0])
        suspect |= (designs > self.kept[1]) & (when >= self.ends_since[1])
        for j in np.flatnonzero(is_text.any(axis=0)):
            is_new = ~np.isin(designs[:, j], self.designs[:, j]) & (positions >= self.labels_since)
            suspect[:, j] = np.where(is_text[:, j], is_new, suspect[:, j])
        for row in np.flatnonzero(suspect.any(axis=1)):
            self.lost += self.front.was_always_nearly_optimal(points[row], positions[row])

    def share_kept(self) -> float:
        """Return the mean ratio of the members' range to that of all nearly optimal points."""
        varying = self.seen[0] < self.seen[1]
        kept, seen = (np.diff(each[:, varying] / 2, axis=0) for each in (self.kept, self.seen))
        return float((kept.clip(0) / seen).mean()) if varying.any() else 1.0


def _extent(designs: Floats) -> Floats:
    """Return each variable's lowest and highest number, as two rows."""
    numbers = np.where(is_number(designs), designs, np.nan)
    low, high = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=-np.inf)
    return np.stack([low, high])
