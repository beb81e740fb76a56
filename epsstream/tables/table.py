"""One or more files, read as a stream of points."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..archive import StreamArchive
from ..checkpoint.autosave import DEFAULT_SECONDS
from ..core.feeder import UNDECIDED_CODE
from ..core.inputs import Floats, as_count, brief
from ..core.records import Point, Stats
from ..core.settings import check_choice
from ..files import FilePath, as_path
from ..progress import progress_bar
from .columns import Columns, is_name, listing, match_columns, resolve, words_of
from .opening import STDIN, open_source
from .source import Block, Hints, Source, readable


class _Rows(NamedTuple):
    """A block's points."""

    source: Source
    block: Block
    objectives: Floats
    decisions: Floats
    violations: Floats  # NaN for a failed run

    def payloads(self, chosen: NDArray[np.bool_]) -> Iterator[tuple[int, dict[str, Any]]]:
        rows = np.flatnonzero(chosen).tolist()
        for row, text in zip(rows, self.block.text_of(rows), strict=True):
            yield row, {"file": self.source.name, "line": self.block.lines[row], "text": text}


@dataclass
class _Tally:
    """What one reading of the files came across."""

    sources: list[Source]
    failed: int = 0
    first_failed: str | None = None


class Table:
    """The rows of results files as points, read in memory that does not grow with the files.

    ``Table("runs.csv", "cost,yield").feed(archive)`` is the fast way to use it. It is also an
    iterable of `Point`, without the failed runs. A point's payload is
    ``{"file": ..., "line": ..., "text": ...}``. docs/command-line.md describes the formats.

    Parameters
    ----------
    paths : path, or list of paths
        "-" is standard input. Files with headers are matched by column name.
    objectives, decisions, constraints : str or list, optional
        Columns as on the command line, such as "cost,yield" or "6-9", or a list of names and
        indexes. By default, every other column of a table of numbers is an objective. A row is
        infeasible if a constraint is above 0.
    strict : bool
        Raise on a failed run: a row with an empty, NA, NaN or inf value in a chosen column.
    delimiter, decimal, header, skip_lines, encoding : optional
        Only for what cannot be detected. " " is any whitespace, and `decimal` is "." or ",".

    Attributes
    ----------
    objective_names, decision_names : tuple of str
    """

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
        self._tally = _Tally([])
        self._objectives: list[int] = []
        self._decisions: list[int] = []
        self._constraints: list[int] = []
        # The first file that has anything in it defines the columns. It stays open, for a pipe.
        self._unread: ExitStack | None = None
        while self._paths and self._unread is None:
            with ExitStack() as stack:
                self._first = stack.enter_context(open_source(self._paths[0], self._hints))
                if self._first.width:
                    self._choose(objectives, decisions, constraints)
                    self._unread = stack.pop_all()
                else:
                    del self._paths[0]
        self.objective_names = self._names_of(self._objectives)
        self.decision_names = self._names_of(self._decisions)

    def _choose(
        self, objectives: Columns | None, decisions: Columns | None, constraints: Columns | None
    ) -> None:
        first = self._first
        self._decisions = resolve(first, decisions, "--decisions")
        self._constraints = resolve(first, constraints, "--constraints")
        self._objectives = resolve(first, objectives, "--objectives")
        if objectives is None:
            taken = {*self._decisions, *self._constraints}
            self._objectives = [column for column in range(first.width) if column not in taken]
            for column in self._objectives:
                if column in first.text_columns or (column == 0 and first.counter_column):
                    what = "is not numbers" if column in first.text_columns else "is an index"
                    raise ValueError(
                        f"{first.name}: {first.describe(column)} {what}; choose the objectives "
                        f"with -o/--objectives: {listing(first)}"
                    )
        if not self._objectives:
            raise ValueError(f"no column is an objective; choose with -o: {listing(first)}")

    def _names_of(self, columns: list[int]) -> tuple[str, ...]:
        names = self._first.names or [""] * self._first.width
        return tuple(readable(names[column]) or f"column {column}" for column in columns)

    def feed(
        self,
        archive: StreamArchive,
        *,
        progress: bool = False,
        checkpoint: FilePath | None = None,
        checkpoint_every: float = DEFAULT_SECONDS,
    ) -> Stats:
        """Offer every row, a block at a time. A failed run counts as invalid.

        The options are those of `StreamArchive.consume`. Returns the archive's stats.
        """
        with (
            archive._autosave(checkpoint, checkpoint_every) as autosave,
            progress_bar(progress, None, unit="rows") as advance,
        ):
            for rows in self._read():
                verdicts = archive._triage(rows.objectives, rows.decisions, rows.violations)
                undecided = verdicts == UNDECIDED_CODE
                payloads: list[Any] = [None] * len(verdicts)
                for row, payload in rows.payloads(undecided):  # only these can become members
                    payloads[row] = payload
                archive._add_triaged(
                    verdicts, rows.objectives[undecided], rows.decisions[undecided], payloads
                )
                advance(len(verdicts), len(archive))
                autosave.save_if_due()
        return archive.stats

    def __iter__(self) -> Iterator[Point]:
        for rows in self._read():
            for row, payload in rows.payloads(~np.isnan(rows.violations)):
                x = rows.decisions[row] if self._decisions else None
                yield Point(rows.objectives[row], x, payload, float(rows.violations[row]))

    def _can_reread(self) -> bool:
        return all(path != STDIN and os.path.isfile(path) for path in self._paths)

    def _read(self) -> Iterator[_Rows]:
        unread, self._unread = self._unread, None
        if unread is None and not self._can_reread():
            raise ValueError("a pipe can be read only once; save it to a file to read it again")
        self._tally = _Tally([])
        columns = [*self._objectives, *self._decisions, *self._constraints]
        for path in self._paths:
            with unread or ExitStack() as stack:
                source = (
                    self._first if unread else stack.enter_context(open_source(path, self._hints))
                )
                unread = None
                if source.width:
                    self._tally.sources.append(source)
                    here = match_columns(self._first, source, columns)
                    for block in source.blocks(here):
                        if len(block.values):
                            yield self._points_of(source, block, here)

    def _points_of(self, source: Source, block: Block, columns: list[int]) -> _Rows:
        k, n = len(self._objectives), len(self._decisions)
        objectives, decisions, constraints = np.split(block.values, [k, k + n], axis=1)
        violations = constraints.max(axis=1, initial=0)
        if not np.isfinite(block.values).all():
            unusable = ~np.isfinite(block.values)
            unusable[:, k + n :] = np.isnan(constraints)
            failed = np.flatnonzero(unusable.any(axis=1))
            violations[failed] = np.nan
            if len(failed):
                line, column = block.lines[failed[0]], columns[unusable[failed[0]].argmax()]
                if self._strict:
                    problem = "the value is empty, NA, NaN or inf; leave out --strict to skip it"
                    raise source.error(line, problem, column)
                self._tally.failed += len(failed)
                self._tally.first_failed = self._tally.first_failed or f"{source.name}, line {line}"
        return _Rows(source, block, objectives, decisions, violations)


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
