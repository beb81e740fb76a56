"""Selects from a table that comes in parts. The answer does not depend on where they are cut.

A first pass finds each group's front, or each design's sums, and holds nothing else. A second
judges each part's rows beside those fronts.
"""

import functools
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._data import Columns, Floats, Indexes, brief, columns_of, lazy_kind, parts_of, without_rows
from .._index.duplicates import are_first
from .arguments import checked_columns
from .judging import Groups, rows_within
from .keys import Keys
from .question import Designs, Question, concatenated
from .sieve import Sieve

Summary = TypeVar("Summary", "Fronts", Designs)

_FAN_IN = 8  # summaries that are joined at once, so that no worker holds many
_CHECKSUMS = 1 << 64
MOST_COLLECTED = 1 << 16  # rows; reading a part would take as much memory


class Fronts(NamedTuple):
    """The distinct vectors on each group's front, of some rows."""

    F: Floats
    extra: Floats  # what each adds to the tolerance; it has no columns if nothing does
    groups: Indexes
    keys: Keys
    checksum: int  # of all the rows that were looked at

    @classmethod
    def of(cls, question: Question, columns: Columns) -> "Fronts":
        F, keys = question.vectors(columns), Keys()
        groups = keys.of_table(columns, question.by).numbers
        extra = question.criteria.allowances(question.errors_in(columns))
        extra = F[:, :0] if extra is None else extra
        return cls.joined(question, [cls(F, extra, groups, keys, _checksum(F))])

    @classmethod
    def joined(cls, question: Question, parts: Sequence["Fronts"]) -> "Fronts":
        keys, sieve = Keys(), Sieve(question.criteria.tolerance, 0, (parts[0].extra[:0],))
        for part in parts:
            numbers = keys.of(part.keys)[part.groups]
            sieve.add(part.F, Groups(numbers, len(keys)), functools.partial(_extras, part))
        F, groups, (extra,) = sieve.held()
        first = are_first(np.column_stack([F, extra, groups.numbers]))
        checksum = sum(part.checksum for part in parts)
        return cls(F[first], extra[first], groups.numbers[first], keys, checksum)

    def rows_of(self, question: Question, part: Any) -> Any:
        """Return those of a part that qualify, with their loss."""
        columns, criteria = _checked(question, part), question.criteria
        F, errors, keys = question.vectors(columns), question.errors_in(columns), Keys()
        groups, extra = keys.of_table(columns, question.by).numbers, criteria.allowances(errors)
        # Only the fronts of its own groups matter, and they take its numbers.
        numbers = np.full(len(self.keys) + 1, -1)
        numbers[[self.keys.get(key, -1) for key in keys]] = range(len(keys))
        front = np.flatnonzero(numbers[self.groups] >= 0)
        rows, loss = rows_within(
            np.concatenate([F, self.F[front]]),
            Groups(np.concatenate([groups, numbers[self.groups[front]]]), len(keys)),
            None if extra is None else np.concatenate([extra, self.extra[front]]),
            criteria.tolerance,
            criteria.max_loss,
        )
        rows, loss = rows[is_own := rows < len(F)], loss[is_own]
        for message in criteria.warnings(None if errors is None else errors[rows], loss):
            warnings.warn(message, stacklevel=1)  # a worker may run this
        return columns.taken(rows, {question.loss_name: loss})


def collected_if_small(table: Any) -> Any:
    """Run a small query only once, since a sample or a threaded sum differs the next time."""
    if lazy_kind(table) in (None, "dask"):
        return table
    found, rows = [], 0
    for part in parts_of(table):
        found.append(part)
        if (rows := rows + columns_of(part).rows) > MOST_COLLECTED:
            return table
    return concatenated(found) if found else without_rows(table)


def _extras(fronts: Fronts, rows: Indexes) -> tuple[Floats]:
    return (fronts.extra[rows],)


def _checksum(F: Floats) -> int:
    """Return a checksum such that those of the parts add up to that of the whole, in any order."""
    return len(F) + int(F.view(np.uint64).sum())


def _checked(question: Question, part: Any) -> Columns:
    columns = checked_columns(part)
    if lacking := [name for name in question.needed if name not in columns.names]:
        raise ValueError(
            f"a part of the table lacks the column {brief(lacking[0])}, and has "
            f"{brief(columns.names)}; give every part the same columns"
        )
    if question.loss_name in columns.names:
        raise ValueError(
            f"only a part of the table has the column {brief(question.loss_name)}; give every "
            "part the same columns"
        )
    return columns


def _summary_of(kind: type[Summary], question: Question, part: Any, number: int = 0) -> Summary:
    try:
        return kind.of(question, _checked(question, part))
    except (TypeError, ValueError) as error:
        error.add_note(f"That is in part {number} of the table, and rows count from its start.")
        raise


class _LocalParts:
    """The parts of a table that this process reads, one after another."""

    def __init__(self, table: Any) -> None:
        self._table, self._empty = table, without_rows(table)

    def summary(self, kind: type[Summary], question: Question) -> Summary:
        # As in a binary counter, only summaries of as many parts are joined.
        stack = [(sys.maxsize, _summary_of(kind, question, self._empty))]
        for number, part in enumerate(parts_of(self._table, question.needed)):
            stack.append((1, _summary_of(kind, question, part, number)))
            while stack[-1][0] == stack[-2][0]:
                counts, summaries = zip(*stack[-2:], strict=True)
                stack[-2:] = [(sum(counts), kind.joined(question, summaries))]
        return kind.joined(question, [each for _, each in stack[1:] or stack])

    def selected(self, question: Question) -> Any:
        rows = self._judged(question, self.summary(Fronts, question))
        return rows if question.criteria.size is None else question.thinned(rows)

    def _judged(self, question: Question, fronts: Fronts) -> Any:
        found, checksum = [fronts.rows_of(question, self._empty)], 0
        for part in parts_of(self._table):
            found.append(fronts.rows_of(question, part))
            checksum += _checksum(question.vectors(columns_of(part)))
        if (checksum - fronts.checksum) % _CHECKSUMS:
            raise ValueError(
                "table gave other values at its second reading, as a sample or a threaded sum "
                "may, and select reads it twice; write it to Parquet files first, or collect it"
            )
        return concatenated([each for each in found if len(each)] or found[:1])

    def collected(self) -> Any:
        return concatenated([*parts_of(self._table)] or [self._empty])

    def like(self, table: Any) -> Any:
        return table


class _DaskParts:
    """The parts of a Dask frame, whose work runs on whichever scheduler the user has set up."""

    def __init__(self, table: Any) -> None:
        self._table, self._empty = table, without_rows(table)
        self._dask, self._frames = sys.modules["dask"], sys.modules["dask.dataframe"]

    def summary(self, kind: type[Summary], question: Question) -> Summary:
        # Inside a partial, Dask does not look into the question for tasks.
        of = self._dask.delayed(functools.partial(_summary_of, kind, question))
        joined = self._dask.delayed(functools.partial(kind.joined, question))
        try:
            parts = self._table[question.needed].to_delayed()
        except (KeyError, ValueError):  # Dask cannot drop columns after a categorize or an nlargest
            parts = self._table.to_delayed()
        level = [of(part, number) for number, part in enumerate(parts)]
        while len(level) > 1:
            level = [joined(level[at : at + _FAN_IN]) for at in range(0, len(level), _FAN_IN)]
        try:
            summary: Summary = level[0].compute()
        except KeyError as error:
            raise ValueError(
                f"a part of the table lacks a column: {error}; give every part the same columns"
            ) from error
        return summary

    def selected(self, question: Question) -> Any:
        function = functools.partial(self.summary(Fronts, question).rows_of, question)
        empty = function(self._empty)
        rows = self._table.map_partitions(function, meta=empty, enforce_metadata=False)
        if question.criteria.size is None:
            return rows
        return self.like(question.thinned(rows.compute()))

    def collected(self) -> Any:
        return self._table.compute()

    def like(self, table: Any) -> Any:
        """Give a table in memory this one's kind."""
        with self._dask.config.set({"dataframe.convert-string": False}):
            # from_pandas would refuse a MultiIndex.
            part = self._dask.delayed(table, traverse=False)
            return self._frames.from_delayed([part], meta=table.iloc[:0], verify_meta=False)


def partitioned(table: Any) -> _LocalParts | _DaskParts:
    return _DaskParts(table) if lazy_kind(table) == "dask" else _LocalParts(table)
