"""The result of `filter`, and the tools that its ways of choosing rows share."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from .._data import Floats
from ..analysis.view import View
from ..tables.points import TableRows

_SAMPLE_ROWS = 4096  # enough to show where the rows lie, and quick to draw
_WATCHED_ROWS = 20_000  # rows searched for repeats: more than most sweeps have for one seed


class KeptRows(NamedTuple):
    lines: Iterable[str]
    summary: list[tuple[str, str]]
    views: Iterable[View]  # one for each group, made only if a picture is wanted


class Sample:
    """Rows at equal steps through the input. The step doubles whenever there are too many."""

    def __init__(self, width: int) -> None:
        self.rows: Floats = np.empty((0, width))
        self._step, self._seen = 1, 0

    def include(self, values: Floats) -> None:
        self.rows = np.vstack([self.rows, values[-self._seen % self._step :: self._step]])
        self._seen += len(values)
        while len(self.rows) > _SAMPLE_ROWS:
            self.rows, self._step = self.rows[::2], 2 * self._step


class RepeatWatch:
    """Looks among the first rows for runs of one design, in one group, whose results differ."""

    def __init__(self) -> None:
        self.found = False
        self._results: dict[Hashable, list[float]] = {}
        self._left = _WATCHED_ROWS

    def look_at(self, rows: TableRows) -> None:
        if self.found or not rows.decisions.size:
            return
        chosen = np.flatnonzero(rows.violations <= 0)[: self._left].tolist()
        self._left -= len(chosen)
        groups = rows.source.cells_in(rows.block, rows.chosen.keys, chosen)
        designs = zip(map(tuple, rows.decisions[chosen].tolist()), *groups, strict=True)
        for design, f in zip(designs, rows.objectives[chosen].tolist(), strict=True):
            self.found |= self._results.setdefault(design, f) != f


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" if count == 1 else f"{count:,} {thing}s"
