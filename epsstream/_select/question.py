"""What `select` is asked, and its answer for a table in memory."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._choosing.origin import minimised
from .._data import Floats, Indexes, brief
from .._data.columns import Columns, columns_of
from ..tables.overlooked import is_named_like_group
from .judging import Groups, chosen_rows, row_losses, rows_within
from .keys import Keys, grouped_by
from .repeats import Repeats, allowance, uneven_instances

_USERS_FRAME = 3  # the stack level of the call of `select`


class Question(NamedTuple):
    objectives: list[Any]
    senses: Any
    tolerance: Floats
    by: list[Any]
    keys: list[Any]  # those, and then the columns that tell designs apart
    errors: list[Any]  # for each objective, its standard errors' column or None; or else empty
    standard_errors: float
    max_loss: float
    size: int | None
    average: bool
    instances: list[Any]  # with `average`, the other columns that are named like a data set
    loss_name: Any

    @property
    def needed(self) -> list[Any]:
        """The columns that decide."""
        keys = self.keys + self.instances if self.average else self.by
        errors = [name for name in self.errors if name is not None]
        return list(dict.fromkeys([*self.objectives, *keys, *errors]))

    def vectors(self, columns: Columns) -> Floats:
        return minimised(columns.numbers(self.objectives), self.senses)

    def allowances(self, columns: Columns) -> Floats | None:
        if not self.errors:
            return None
        table = np.full((columns.rows, len(self.errors)), np.nan)
        for j, name in enumerate(self.errors):
            if name is not None:
                table[:, j] = values = columns.numbers([name])[:, 0]
                for row in np.flatnonzero((values < 0) | np.isinf(values)):
                    raise ValueError(
                        f"errors has the column {brief(name)}, whose row {row} is "
                        f"{brief(values[row])}; give finite standard errors of at least 0"
                    )
        return allowance(table, self.standard_errors)

    def rows_of(self, columns: Columns) -> Any:
        F, groups = self.vectors(columns), grouped_by(columns, self.by)
        rows, loss = rows_within(F, groups, self.tolerance, self.allowances(columns), self.max_loss)
        kept = chosen_rows(F[rows], groups.of_rows(rows), loss, self.max_loss, self.size)
        return columns.taken(rows[kept], {self.loss_name: loss[kept]})

    def thinned(self, table: Any) -> Any:
        """Of rows that have their loss already."""
        columns = columns_of(table)
        F, loss = self.vectors(columns), columns.numbers([columns.names[-1]])[:, 0]
        kept = chosen_rows(F, grouped_by(columns, self.by), loss, self.max_loss, self.size)
        return columns.taken(np.flatnonzero(kept), {})


def instance_columns(names: Sequence[Any], used: Sequence[Any]) -> list[Any]:
    return [name for name in names if name not in used and is_named_like_group(str(name))]


class Designs(NamedTuple):
    """The sums of some runs. The designs are in the order in which they first came."""

    keys: Any  # a table with a row for each design
    repeats: Repeats
    runs: list[tuple[Keys, Indexes]]  # per instance column: [design, instance] of each success

    @classmethod
    def of(cls, question: Question, columns: Columns) -> "Designs":
        first_rows, numbers = _in_order(grouped_by(columns, question.keys))
        F, repeats = columns.numbers(question.objectives), Repeats(len(question.objectives))
        repeats.add(numbers, F)
        runs = []
        for name in question.instances:
            instances = (keys := Keys()).of_table(columns, [name]).numbers
            pairs = np.column_stack([numbers, instances])[np.isfinite(F).all(axis=1)]
            runs.append((keys, np.unique(pairs, axis=0)))
        return cls(columns.taken(first_rows, {}, question.keys), repeats, runs)

    @classmethod
    def joined(
        cls, question: Question, parts: Sequence["Designs"], concatenate: Callable[[list[Any]], Any]
    ) -> "Designs":
        columns = columns_of(concatenate([part.keys for part in parts]))
        first_rows, numbers = _in_order(grouped_by(columns, question.keys))
        by_part = np.split(numbers, np.cumsum([len(part.keys) for part in parts]))
        repeats, runs = Repeats(len(question.objectives)), []
        for part, designs in zip(parts, by_part, strict=False):
            repeats.merge(designs, part.repeats)
        for theirs in zip(*(part.runs for part in parts), strict=True):
            keys = Keys()
            pairs = [
                np.column_stack([designs[own[:, 0]], keys.of(names)[own[:, 1]]])
                for (names, own), designs in zip(theirs, by_part, strict=False)
            ]
            runs.append((keys, np.unique(np.concatenate(pairs), axis=0)))
        return cls(columns.taken(first_rows, {}, question.keys), repeats, runs)

    def averaged(self, question: Question) -> Any:
        columns, means = columns_of(self.keys), self.repeats.means()
        groups = grouped_by(columns, question.by)
        if len(hopeless := np.flatnonzero(means.repeats == 0)):
            key = {name: columns.values(name)[hopeless[:1]].tolist()[0] for name in question.keys}
            message = (
                f"{len(hopeless):,} of the designs failed in every repeat, such as {brief(key)}"
            )
            warnings.warn(message, stacklevel=_USERS_FRAME)
        for name, (_, runs) in zip(question.instances, self.runs, strict=True):
            if doubt := uneven_instances(name, groups.numbers, runs):
                warnings.warn(doubt, stacklevel=_USERS_FRAME)
        F, extra = (
            minimised(means.values, question.senses),
            allowance(means.errors, question.standard_errors),
        )
        loss = row_losses(F, groups, question.tolerance, extra)
        chosen = chosen_rows(F, groups, loss, question.max_loss, question.size)
        added = means.columns(question.objectives, question.keys, loss)
        added = {name: values[chosen] for name, values in added.items()}
        return columns.taken(np.flatnonzero(chosen), added, question.keys)


def _in_order(groups: Groups) -> tuple[Indexes, Indexes]:
    """Each design's first row, and each row's design, numbered in order of appearance."""
    _, first_rows, numbers = np.unique(groups.numbers, return_index=True, return_inverse=True)
    order = first_rows.argsort()
    return first_rows[order], order.argsort()[numbers]
