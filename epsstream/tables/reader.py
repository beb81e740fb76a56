"""Reads the chosen columns of one or more files, a block at a time."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..archive import StreamArchive, internals_of
from ..arguments import FilePath, Floats, as_count, as_path, brief, check_choice, option
from ..checkpoint.autosave import Autosave
from ..core.records import Stats
from ..escaping import readable
from ..progress import progress_bar
from ..stand_ins import LABELS, MISSING
from .columns import Columns, is_name, listing, match_columns, resolve, words_of
from .conditions import parse_conditions
from .detect.summaries import Sums
from .feasibility import Feasibility
from .opening import STDIN, open_source
from .source import Block, Hints, Source


class Rows(NamedTuple):
    """A block's points."""

    source: Source
    block: Block
    objectives: Floats
    decisions: Floats
    violations: Floats  # NaN for a failed run
    decision_columns: list[int]

    def payloads(self, rows: list[int]) -> list[Any]:
        payloads: list[Any] = [
            {"file": self.source.name, "line": self.block.lines[row], "text": text}
            for row, text in zip(rows, self.block.text_of(rows), strict=True)
        ]
        decisions = self.decisions[rows]
        for at in np.flatnonzero((decisions >= MISSING).any(axis=1)):
            cells = self.source.cells(payloads[at]["text"])
            payloads[at][LABELS] = [
                readable(cells[column].strip()) if value > MISSING else None
                for column, value in zip(self.decision_columns, decisions[at], strict=True)
            ]
        return payloads


@dataclass
class Tally:
    """What one reading of the files came across."""

    sources: list[Source]
    feasibility: Feasibility
    failed: int = 0
    first_failed: str | None = None


class TableReader:
    """Opens the files and chooses their columns. The arguments are those of `Table`."""

    def __init__(
        self,
        paths: FilePath | Iterable[FilePath],
        objectives: Columns | None,
        decisions: Columns | None,
        constraints: Columns | None,
        where: str | Iterable[str] | None,
        hints: Hints,
    ) -> None:
        listed = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else paths
        self._paths = [as_path(path, "paths") for path in listed]
        if not self._paths or self._paths.count(STDIN) > 1:
            raise ValueError(f"paths is {self._paths}; give one or more, and '-' at most once")
        for path in self._paths:
            if path != STDIN:
                os.stat(path)  # a missing last file should not wait for the first to be read
        objectives, decisions, constraints = (
            columns if columns is None or isinstance(columns, str) else words_of(columns)
            for columns in (objectives, decisions, constraints)
        )
        self._conditions = parse_conditions(where)
        self._asked = {"objectives": objectives, "decisions": decisions, "constraints": constraints}
        words = [word for columns in self._asked.values() for word in words_of(columns)]
        words += [condition.column for condition in self._conditions]
        names = tuple(word.removeprefix("name:") for word in words if word and is_name(word))
        self._hints = replace(_checked(hints), names=names)
        self.tally = Tally([], Feasibility([], []))
        self.objectives: list[int] = []
        self.decisions: list[int] = []
        self._constraints: list[int] = []
        self._tested: list[int] = []  # the column of each condition
        # The first file that has anything in it defines the columns. It stays open, for a pipe.
        self._unread: ExitStack | None = None
        while self._paths and self._unread is None:
            with ExitStack() as stack:
                self.first = stack.enter_context(open_source(self._paths[0], self._hints))
                if self.first.width:
                    self.objectives, self.decisions, self._constraints, self._tested = self._choose(
                        self.first
                    )
                    self._unread = stack.pop_all()
                else:
                    del self._paths[0]
        self.objective_names = self._names_of(self.objectives)
        self.decision_names = self._names_of(self.decisions)

    def _choose(self, source: Source) -> list[list[int]]:
        """The columns of the objectives, the decisions, the constraints and the conditions."""
        objectives, decisions, constraints = (
            resolve(source, columns, argument) for argument, columns in self._asked.items()
        )
        tested = [resolve(source, [each.column], "where") for each in self._conditions]
        for condition, columns in zip(self._conditions, tested, strict=True):
            if len(columns) != 1:
                raise ValueError(f"{option('where')} is {brief(condition.text)}; name one column")
        remedy = f"choose some with {option('objectives')}: {listing(source)}"
        if self._asked["objectives"] is None:
            taken = {*decisions, *constraints, *source.index_columns}
            taken |= source.text_columns & {column for (column,) in tested}
            objectives = [column for column in range(source.width) if column not in taken]
            for column in objectives:
                if column in source.text_columns or (column == 0 and source.counter_column):
                    what = "is not numbers" if column in source.text_columns else "is an index"
                    raise ValueError(f"{source.name}: {source.describe(column)} {what}; {remedy}")
        if not objectives:
            raise ValueError(f"no column is an objective; {remedy}")
        return [objectives, decisions, constraints, [column for (column,) in tested]]

    def _names_of(self, columns: list[int]) -> tuple[str, ...]:
        names = _column_names(self.first) if columns else []
        return tuple(names[column] for column in columns)

    def feed(
        self,
        archives: list[StreamArchive],
        progress: bool,
        checkpoint: FilePath | None,
        checkpoint_every: float,
        workers: int = 1,
    ) -> Stats:
        """Add every row to the first archive, and its objectives alone to any others."""
        archive, *others = archives
        internals = internals_of(archive)
        with (
            Autosave(internals.state, checkpoint, checkpoint_every) as autosave,
            progress_bar(progress, None, unit="rows") as advance,
        ):
            for rows in self.read():
                internals.add_notes({"tables": {rows.source.name: _layout_of(rows.source)}})
                internals.add_rows(
                    rows.objectives, rows.decisions, rows.violations, rows.payloads, workers=workers
                )
                for other in others:
                    internals_of(other).add_rows(rows.objectives, None, rows.violations)
                advance(len(rows.objectives), len(archive))
                autosave.save_if_due()
        return archive.stats

    def can_reread(self) -> bool:
        return all(
            path != STDIN and (os.path.isfile(path) or os.path.isdir(path)) for path in self._paths
        )

    def read(self) -> Iterator[Rows]:
        unread, self._unread = self._unread, None
        if unread is None and not self.can_reread():
            raise ValueError("a pipe can be read only once; save it to a file to read it again")
        named = self._constraints and self.first.names
        constraints = self._names_of(self._constraints) if named else self._constraints
        self.tally = Tally([], Feasibility(constraints, self._conditions))
        for path in self._paths:
            with unread or ExitStack() as stack:
                source = (
                    self.first if unread else stack.enter_context(open_source(path, self._hints))
                )
                unread = None
                if source.width:
                    self.tally.sources.append(source)
                    yield from self._rows_of(source)

    def _rows_of(self, source: Source) -> Iterator[Rows]:
        groups = [self.objectives, self.decisions, self._constraints, self._tested]
        headerless = source.names is None and self.first.names is None
        if (
            headerless
            and source.width != self.first.width
            and self._asked["objectives"] is not None
        ):
            here = self._choose(source)  # an index from the end counts from this file's
            groups = here if list(map(len, here)) == list(map(len, groups)) else groups
        if groups[0] is self.objectives:
            groups = [match_columns(self.first, source, columns) for columns in groups]
        objectives, decisions, constraints, tested = groups
        places = {column: None for columns in groups for column in columns}
        place_of = {column: place for place, column in enumerate(places)}
        labelled = {*decisions, *tested} - {*objectives, *constraints}
        sums = Sums(len(objectives))
        for block in source.blocks(list(places), labelled):
            if len(block.values):
                parts = [
                    block.values.take([place_of[c] for c in group], axis=1) for group in groups
                ]
                sums.add(parts[0], block.lines)
                yield self._points_of(source, block, groups, parts)
        if self._hints.summary_rows is not False and (line := sums.total_line()):
            remedy = "if it is a total, remove it"
            source.guesses.note(
                f"took line {line} for a row, though it is the others' sum; {remedy}"
            )

    def _points_of(
        self, source: Source, block: Block, groups: list[list[int]], parts: list[Floats]
    ) -> Rows:
        objectives, decisions, constraints, tested = parts
        decisions[np.isnan(decisions)] = MISSING  # a conditional parameter is no failure
        violations = self.tally.feasibility.violations(constraints)
        violations[~self.tally.feasibility.passes(source, block, groups[3], tested)] = np.inf
        if not np.isfinite(block.values).all():
            unusable = np.hstack(
                [~np.isfinite(objectives), np.isinf(decisions), np.isnan(constraints)]
            )
            # Models often give no objectives for an infeasible design.
            failed = np.flatnonzero(unusable.any(axis=1) & (violations <= 0))
            violations[failed] = np.nan
            if len(failed):
                columns = [column for group in groups for column in group]
                line, column = block.lines[failed[0]], columns[unusable[failed[0]].argmax()]
                if self._hints.strict:
                    remedy = f"leave out {option('strict')} to skip it"
                    raise source.error(
                        line, f"the value is empty, NA, NaN or inf; {remedy}", column
                    )
                self.tally.failed += len(failed)
                self.tally.first_failed = self.tally.first_failed or f"{source.name}, line {line}"
        return Rows(source, block, objectives, decisions, violations, groups[1])

    def guesses(self) -> list[str]:
        """What the latest reading passed over or took for granted."""
        sources = self.tally.sources or [self.first] * bool(self._paths)
        return [f"{each.name}: {guess}" for each in sources for guess in each.guesses.describe()]


def _column_names(source: Source) -> list[str]:
    names = source.names or [""] * source.width
    return [readable(name) or f"column {column}" for column, name in enumerate(names)]


def _layout_of(source: Source) -> dict[str, Any]:
    return {"names": _column_names(source), "style": source.style, "decimal": source.decimal}


def _checked(hints: Hints) -> Hints:
    delimiter = hints.delimiter
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise ValueError(f"delimiter is {brief(delimiter)}; give one character, such as ';'")
    if hints.decimal is not None:
        check_choice(hints.decimal, "decimal", (".", ","))
    for name in ("index_column", "comments", "summary_rows"):
        if not isinstance(value := getattr(hints, name), bool | None):
            raise TypeError(f"{name} is {brief(value)}; give True or False")
    rows = hints.header_rows
    return replace(
        hints,
        header_rows=rows if rows is None else as_count(rows, option("header_rows"), least=1),
        skip_lines=as_count(hints.skip_lines, "skip_lines"),
        encoding=_check_encoding(hints.encoding),
    )


def _check_encoding(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, TypeError):
        raise ValueError(f"encoding is {brief(encoding)}; give one such as 'cp1252'") from None
