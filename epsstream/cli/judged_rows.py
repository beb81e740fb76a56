"""Tells what became of the rows or means that were judged in their groups."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._choosing.origin import Origin
from .._core import Settings, make_members, with_loss
from .._data import Floats, Indexes, minimised
from .._data.notes import Notes
from .._data.variables import DesignSpace
from .._select.criteria import Criteria, Verdict
from .._select.judging import Groups
from ..analysis.view import View
from ..members import Members
from .kept_rows import counted
from .terminal import ranges_rows

_MOST_LISTED = 20  # groups, so that the summary fits on a screen


@dataclass
class JudgedRows:
    criteria: Criteria
    verdict: Verdict
    settings: Settings
    objectives: Floats
    decisions: Floats
    errors: Floats | None
    payload_of: Callable[[int], Any]  # by row
    groups: Groups
    group_names: list[str] | None
    space: DesignSpace  # it describes all the rows, kept or not
    notes: Notes

    def summary(self, thing: str, competed: Indexes) -> list[tuple[str, str]]:
        """Return the summary's rows. `competed` counts each group's rows or designs."""
        (numbers, size), (qualifies, chosen, added, warnings) = self.groups, self.verdict
        loss, min_chance = added["loss"], self.criteria.min_chance
        kept = np.bincount(numbers[chosen], minlength=size)
        best = np.bincount(numbers[chosen & (loss == 0)], minlength=size)
        front = "the front" if self.group_names is None else "their group's front"
        rows = [("kept", f"{counted(kept.sum(), thing)} ({best.sum():,} on {front})")]
        test = f"a loss of at most {self.criteria.max_loss:g}"
        if min_chance is not None:
            test, rerun = f"a chance of at least {min_chance:g}", added["rerun"][chosen]
            rows.append(
                ("rerun", f"{counted(rerun.sum(), 'run')}, of {np.sum(rerun > 0):,} of them")
            )
            loss = np.minimum(loss, 1)  # so that the ranges are of all that may be nearly optimal
        if (within := int(qualifies.sum())) > kept.sum():
            found = f"{counted(within, thing)} with {test}"
            rows.append(("chosen from", f"{found} ({np.sum(loss[qualifies] == 0):,} on {front})"))
        rows += [("warning", each) for each in warnings]
        if self.group_names is None:
            return rows + ranges_rows(self._members(np.flatnonzero(qualifies), loss))
        rows.append(("groups", f"{size:,}"))
        for group, name in enumerate(self.group_names if size <= _MOST_LISTED else ()):
            share = f"{kept[group]:,} of {counted(competed[group], thing)} kept"
            rows.append(("group", f"{name}: {share} ({best[group]:,} on its front)"))
        return rows

    def views(self, others: Floats) -> Iterator[View]:
        """Yield a view of each group. `others` has objectives, and then a group's number."""
        groups, errors = self.groups.rows(), (self.errors, self.criteria.standard_errors)
        qualifies, chosen, added, _ = self.verdict
        for group, rows in enumerate(groups):
            whole = self._members(rows[qualifies[rows]], added["loss"])
            own = others[others[:, -1] == group, :-1]
            name = self.group_names[group] if self.group_names else ""
            yield View(whole[chosen[whole.ids]], whole, name, own, *errors, len(groups))

    def _members(self, rows: Indexes, loss: Floats) -> Members:
        F, X, settings = self.objectives[rows], self.decisions[rows], self.settings
        costs = minimised(F, settings.maximize)
        origin = Origin(costs, self.criteria.tolerance, False, self.space, self.notes)
        payloads = tuple(map(self.payload_of, rows.tolist()))
        members = make_members(rows.astype(np.int64), F, X, payloads, settings, origin)
        return with_loss(members, loss[rows])
