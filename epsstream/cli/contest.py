"""Judges some rows or means in their groups, and tells the outcome."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._choosing.origin import Notes, minimised
from .._core.settings import Settings
from .._core.snapshots import members_with_loss
from .._data import Floats, Indexes
from .._data.variables.space import DesignSpace
from .._select.judging import Groups, chosen_rows, row_losses
from .._select.repeats import allowance
from ..analysis.view import View
from ..members import Members
from .kept_rows import counted
from .terminal import ranges_rows

_MOST_LISTED = 20  # groups, so that the summary fits on a screen


class Entries(NamedTuple):
    objectives: Floats
    decisions: Floats
    groups: Groups
    payloads: Any  # by row
    space: DesignSpace = DesignSpace()  # describes all the rows, kept or not


class Contest:
    def __init__(
        self,
        entries: Entries,
        settings: Settings,
        max_loss: float,
        size: int | None,
        group_names: list[str] | None,
        errors: Floats | None = None,
        standard_errors: float = 0,
    ) -> None:
        self._entries, self._settings, self._names = entries, settings, group_names
        self._errors, self._standard_errors = errors, standard_errors
        F = minimised(entries.objectives, settings.maximize)
        extra = allowance(errors, standard_errors)
        self.loss = row_losses(F, entries.groups, settings.tolerance(F.shape[1]), extra)
        self._within, self._max_loss = self.loss <= max_loss, max_loss
        self.chosen = chosen_rows(F, entries.groups, self.loss, max_loss, size)

    def summary(self, thing: str, competed: Indexes, notes: Notes) -> list[tuple[str, str]]:
        """`competed` counts each group's rows or designs."""
        numbers, size = self._entries.groups
        leads = self.chosen & (self.loss == 0)
        kept, leading = (
            np.bincount(numbers[rows], minlength=size) for rows in (self.chosen, leads)
        )
        front = "the front" if self._names is None else "their group's front"
        rows = [("kept", f"{counted(kept.sum(), thing)} ({leading.sum():,} on {front})")]
        if (within := int(self._within.sum())) > kept.sum():
            found = f"{counted(within, thing)} with a loss of at most {self._max_loss:g}"
            rows.append(
                ("chosen from", f"{found} ({np.count_nonzero(self.loss == 0):,} on {front})")
            )
        if self._names is None:
            return rows + ranges_rows(self._members(np.flatnonzero(self._within), notes))
        rows.append(("groups", f"{size:,}"))
        if size > _MOST_LISTED:
            return rows
        for group, name in enumerate(self._names):
            share = f"{kept[group]:,} of {counted(competed[group], thing)} kept"
            rows.append(("group", f"{name}: {share} ({leading[group]:,} on its front)"))
        return rows

    def views(self, notes: Notes, others: Floats) -> Iterator[View]:
        """`others` has objectives, and then a group's number."""
        groups = self._entries.groups.rows()
        for group, (rows, name) in enumerate(
            zip(groups, self._names or itertools.repeat(""), strict=False)
        ):
            whole = self._members(rows[self._within[rows]], notes)
            yield View(
                whole[self.chosen[whole.ids]],
                whole,
                name,
                others[others[:, -1] == group, :-1],
                self._errors,
                self._standard_errors,
                len(groups),
            )

    def _members(self, rows: Indexes, notes: Notes) -> Members:
        F, X, _, payloads, space = self._entries
        chosen = tuple(payloads[row] for row in rows.tolist())
        return members_with_loss(
            rows, F[rows], X[rows], chosen, self.loss[rows], self._settings, space, notes
        )
