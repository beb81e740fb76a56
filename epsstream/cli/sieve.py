"""Gives up, as rows come, those that can never be nearly optimal. Objectives are minimised here.

A row's loss can fall as the front grows, so a part of a table cannot say which of its rows qualify.
But a row that is beaten stays beaten, and one that is dominated stays so.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._data import Floats, Indexes
from .._select.judging import Groups, may_qualify

# Gives what is to be kept with some of the rows: arrays with an item for each.
Details: TypeAlias = Callable[[Indexes], tuple[NDArray[Any], ...]]

# Each sifting judges the held rows again, so this many new rows for each make that a small part.
_WAITING_PER_HELD = 16
# Waiting rows keep their whole source in memory: some 40 MB for this many lines of a text file.
_MOST_WAITING = 131_072


class Rows(NamedTuple):
    F: Floats
    groups: Groups
    details: tuple[NDArray[Any], ...]


class Sieve:
    """New rows wait until they are more than those that it holds, so the work stays linear."""

    def __init__(
        self, tolerance: Floats, max_loss: float, no_details: tuple[NDArray[Any], ...]
    ) -> None:
        self._tolerance, self._max_loss = tolerance, max_loss
        self._held = Rows(
            np.empty((0, len(tolerance))), Groups(np.empty(0, np.intp), 0), no_details
        )
        self._waiting: list[tuple[Floats, Indexes, Details]] = []
        self._waiting_rows = self._groups = 0

    def add(self, F: Floats, groups: Groups, details: Details, weight: int = 0) -> None:
        """Add rows, numbering the groups as before. `weight` counts other rows in `details`."""
        self._waiting.append((F, groups.numbers, details))
        self._waiting_rows, self._groups = self._waiting_rows + len(F) + weight, groups.size
        held = len(self._held.F)
        wanted = min(_WAITING_PER_HELD * held, _MOST_WAITING)
        if self._waiting_rows > max(wanted, held, groups.size):
            self.held()

    def held(self) -> Rows:
        """Return the finite rows that may yet have a loss of at most `max_loss`, in their order."""
        held, waiting = self._held, self._waiting
        if not waiting:
            return held
        tables, numbers, sources = zip(*waiting, strict=True)
        F = np.concatenate([held.F, *tables]) if len(held.F) or len(tables) > 1 else tables[0]
        groups = Groups(np.concatenate([held.groups.numbers, *numbers]), self._groups)
        stay = np.flatnonzero(may_qualify(F, groups, self._tolerance, self._max_loss))
        starts = np.cumsum([len(held.F), *map(len, tables)])
        old, *new = np.split(stay, stay.searchsorted(starts[:-1]))
        parts = [tuple(each[old] for each in held.details)]
        parts += [
            take(rows - start) for take, rows, start in zip(sources, new, starts, strict=False)
        ]
        details = tuple(map(np.concatenate, zip(*parts, strict=True)))
        self._held = Rows(F[stay], groups.of_rows(stay), details)
        self._waiting, self._waiting_rows = [], 0
        return self._held
