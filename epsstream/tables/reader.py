"""Reads the chosen columns of one or more files, a block at a time."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..archive import StreamArchive, internals_of
from ..arguments import FilePath, Floats, as_count, as_path, brief, check_choice
from ..checkpoint.autosave import Autosave
from ..core.records import Stats
from ..escaping import readable
from ..progress import progress_bar
from ..stand_ins import LABELS, MISSING
from .columns import Columns, is_name, listing, match_columns, resolve, words_of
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
    failed: int = 0
    first_failed: str | None = None


class TableReader:
    """Opens the files and chooses their columns. The arguments are those of `Table`."""

    def __init__(
        self,
        paths: FilePath | Iterable[FilePath],
        objectives: Columns | None = None,
        *,
        decisions: Columns | None = None,
        constraints: Columns | None = None,
        strict: bool = False,
        delimiter: str | None = None,
        decimal: str | None = None,
        header: bool | None = None,
        skip_lines: int = 0,
        encoding: str | None = None,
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
        words = [*words_of(objectives), *words_of(decisions), *words_of(constraints)]
        self._hints = Hints(
            _check_delimiter(delimiter),
            _check_decimal(decimal),
            header,
            as_count(skip_lines, "skip_lines"),
            _check_encoding(encoding),
            tuple(word.removeprefix("name:") for word in words if word and is_name(word)),
        )
        self._strict = strict
        self.tally = Tally([])
        self.objectives: list[int] = []
        self.decisions: list[int] = []
        self._constraints: list[int] = []
        # The first file that has anything in it defines the columns. It stays open, for a pipe.
        self._unread: ExitStack | None = None
        while self._paths and self._unread is None:
            with ExitStack() as stack:
                self.first = stack.enter_context(open_source(self._paths[0], self._hints))
                if self.first.width:
                    self._choose(objectives, decisions, constraints)
                    self._unread = stack.pop_all()
                else:
                    del self._paths[0]
        self.objective_names = self._names_of(self.objectives)
        self.decision_names = self._names_of(self.decisions)

    def _choose(
        self, objectives: Columns | None, decisions: Columns | None, constraints: Columns | None
    ) -> None:
        first = self.first
        self.decisions = resolve(first, decisions, "--decisions")
        self._constraints = resolve(first, constraints, "--constraints")
        self.objectives = resolve(first, objectives, "--objectives")
        if objectives is None:
            taken = {*self.decisions, *self._constraints}
            self.objectives = [column for column in range(first.width) if column not in taken]
            for column in self.objectives:
                if column in first.text_columns or (column == 0 and first.counter_column):
                    what = "is not numbers" if column in first.text_columns else "is an index"
                    raise ValueError(
                        f"{first.name}: {first.describe(column)} {what}; choose the objectives "
                        f"with -o/--objectives: {listing(first)}"
                    )
        if not self.objectives:
            raise ValueError(f"no column is an objective; choose with -o: {listing(first)}")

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
        return all(path != STDIN and os.path.isfile(path) for path in self._paths)

    def read(self) -> Iterator[Rows]:
        unread, self._unread = self._unread, None
        if unread is None and not self.can_reread():
            raise ValueError("a pipe can be read only once; save it to a file to read it again")
        self.tally = Tally([])
        k, n = len(self.objectives), len(self.decisions)
        columns = [*self.objectives, *self.decisions, *self._constraints]
        for path in self._paths:
            with unread or ExitStack() as stack:
                source = (
                    self.first if unread else stack.enter_context(open_source(path, self._hints))
                )
                unread = None
                if source.width:
                    self.tally.sources.append(source)
                    here = match_columns(self.first, source, columns)
                    for block in source.blocks(here, set(here[k : k + n])):
                        if len(block.values):
                            yield self._points_of(source, block, here)

    def _points_of(self, source: Source, block: Block, columns: list[int]) -> Rows:
        k, n = len(self.objectives), len(self.decisions)
        objectives, decisions, constraints = np.split(block.values, [k, k + n], axis=1)
        violations = constraints.max(axis=1, initial=0)
        if not np.isfinite(block.values).all():
            decisions[np.isnan(decisions)] = MISSING  # a conditional parameter is no failure
            unusable = ~np.isfinite(block.values)
            unusable[:, k + n :] = np.isnan(constraints)
            failed = np.flatnonzero(unusable.any(axis=1))
            violations[failed] = np.nan
            if len(failed):
                line, column = block.lines[failed[0]], columns[unusable[failed[0]].argmax()]
                if self._strict:
                    problem = "the value is empty, NA, NaN or inf; leave out --strict to skip it"
                    raise source.error(line, problem, column)
                self.tally.failed += len(failed)
                self.tally.first_failed = self.tally.first_failed or f"{source.name}, line {line}"
        return Rows(source, block, objectives, decisions, violations, columns[k : k + n])


def _column_names(source: Source) -> list[str]:
    names = source.names or [""] * source.width
    return [readable(name) or f"column {column}" for column, name in enumerate(names)]


def _layout_of(source: Source) -> dict[str, Any]:
    return {"names": _column_names(source), "style": source.style, "decimal": source.decimal}


def _check_delimiter(delimiter: str | None) -> str | None:
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise ValueError(f"delimiter is {brief(delimiter)}; give one character, such as ';'")
    return delimiter


def _check_decimal(decimal: str | None) -> str | None:
    if decimal is not None:
        check_choice(decimal, "decimal", (".", ","))
    return decimal


def _check_encoding(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, TypeError):
        raise ValueError(f"encoding is {brief(encoding)}; give one such as 'cp1252'") from None
