"""Reads the chosen columns of one or more files, a block at a time."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from .._choosing.details import in_table
from .._core import Stats, add_rows, add_table, contents_of, state_of
from .._data import FilePath, as_count, as_path, brief, check_choice, option
from .._data.text.encoding import as_codec
from .._data.text.quantities import SECONDS
from .._data.variables import DesignSpace, is_text
from .._progress import progress_bar
from .._storage.autosave import Autosave
from ..archive import StreamArchive
from .columns import ColumnChoice, is_name, listing, match_columns, resolve, words_of
from .conditions import parse_conditions
from .detect.summaries import Sums
from .feasibility import Feasibility
from .opening import STDIN, open_source
from .overlooked import Overlooked
from .points import Chosen, TableRows, Tally, rows_of
from .source import Hints, Source


class TableReader:
    """Opens the files and chooses their columns. The arguments are those of `Table`.

    The columns `by` are keys. So are the decisions, if rows that share them are to be `averaged`.
    """

    def __init__(
        self,
        paths: FilePath | Iterable[FilePath],
        objectives: ColumnChoice | None,
        decisions: ColumnChoice | None,
        constraints: ColumnChoice | None,
        where: str | Iterable[str] | None,
        hints: Hints,
        by: ColumnChoice | None = None,
        averaged: bool = False,
        errors: Sequence[str] = (),
    ) -> None:
        listed = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else paths
        self._paths = [as_path(path, "paths") for path in listed]
        if not self._paths or self._paths.count(STDIN) > 1:
            raise ValueError(f"paths is {self._paths}; give one or more, and '-' at most once")
        for path in self._paths:
            if path != STDIN:
                os.stat(path)  # a missing last file should not wait for the first to be read
        asked = {
            "objectives": objectives,
            "decisions": decisions,
            "constraints": constraints,
            "errors": errors,
            "by": by,
        }
        self._asked = {
            argument: columns if columns is None or isinstance(columns, str) else words_of(columns)
            for argument, columns in asked.items()
        }
        self._conditions, self._averaged = parse_conditions(where), averaged
        words = [word for columns in self._asked.values() for word in words_of(columns)]
        words += [condition.column for condition in self._conditions]
        names = tuple(word.removeprefix("name:") for word in words if word and is_name(word))
        keys = words_of(self._asked["by"])
        if averaged:
            keys += words_of(self._asked["decisions"])
        self._hints = replace(_checked(hints), names=names, keys=tuple(keys))
        self.tally, self.chosen = Tally(Feasibility([], [])), Chosen([], [], [], [], [], [])
        # The first file that has anything in it defines the columns. It stays open, for a pipe.
        self._unread: ExitStack | None = None
        while self._paths and self._unread is None:
            with ExitStack() as stack:
                self.first = stack.enter_context(open_source(self._paths[0], self._hints))
                if self.first.width:
                    self.chosen = self._choose(self.first)
                    self._unread = stack.pop_all()
                else:
                    del self._paths[0]
        self.objective_names = self._names_of(self.chosen.objectives)
        self.decision_names = self._names_of(self.chosen.decisions)
        self.key_names = self._names_of(self.chosen.keys)
        # How many of the keys, from the first, name a row's group.
        self.group_keys = len(resolve(self.first, by, "by")) if self._paths else 0

    def _choose(self, source: Source) -> Chosen:
        objectives, decisions, constraints, errors, keys = (
            resolve(source, columns, argument) for argument, columns in self._asked.items()
        )
        if self._averaged:
            keys, decisions = list(dict.fromkeys(keys + decisions)), []
        named = [resolve(source, [each.column], "where") for each in self._conditions]
        for condition, columns in zip(self._conditions, named, strict=True):
            if len(columns) != 1:
                raise ValueError(f"{option('where')} is {brief(condition.text)}; name one column")
        tested = [column for (column,) in named]
        remedy = f"choose some with {option('objectives')}: {listing(source)}"
        if self._asked["objectives"] is None:
            taken = {*decisions, *constraints, *errors, *keys, *source.index_columns}
            taken |= source.text_columns.intersection(tested)
            objectives = [column for column in range(source.width) if column not in taken]
            for column in objectives:
                if column in source.text_columns or (column == 0 and source.counter_column):
                    what = "is not numbers" if column in source.text_columns else "is an index"
                    raise ValueError(f"{source.name}: {source.describe(column)} {what}; {remedy}")
        if not objectives:
            raise ValueError(f"no column is an objective; {remedy}")
        if both := [column for column in objectives if column in keys]:
            raise ValueError(
                f"{source.name}: {source.describe(both[0])} is an objective and also a key; "
                f"take it out of {option('objectives')}, {option('by')} or {option('decisions')}"
            )
        return Chosen(objectives, decisions, constraints, tested, errors, keys)

    def is_group_key(self, name: str) -> bool:
        """Return whether a key column, or a nested key that only a later row has, names a group."""
        roots = tuple(f"{word}.".casefold() for word in words_of(self._asked["by"]))
        return name in self.key_names[: self.group_keys] or f"{name}.".casefold().startswith(roots)

    def _names_of(self, columns: list[int]) -> tuple[str, ...]:
        names = _column_names(self.first) if columns else []
        return tuple(names[column] for column in columns)

    def feed(
        self,
        archive: StreamArchive,
        progress: bool,
        checkpoint: FilePath | None,
        checkpoint_every: float,
        watch: Callable[[TableRows], None] = lambda _: None,
    ) -> Stats:
        """Add every row to the archive. `watch` sees each block first."""
        with (
            Autosave(partial(state_of, archive), checkpoint, checkpoint_every) as autosave,
            progress_bar(progress, None, unit="rows") as advance,
        ):
            for rows in self.read():
                watch(rows)
                add_block(archive, rows)
                advance(len(rows.objectives), len(archive))
                autosave.save_if_due()
        return archive.stats

    def can_reread(self) -> bool:
        return all(
            path != STDIN and (os.path.isfile(path) or os.path.isdir(path)) for path in self._paths
        )

    def read(self) -> Iterator[TableRows]:
        unread, self._unread = self._unread, None
        if unread is None and not self.can_reread():
            raise ValueError("a pipe can be read only once; save it to a file to read it again")
        columns = self.chosen.constraints
        constraints = self._names_of(columns) if columns and self.first.names else columns
        self.tally = Tally(Feasibility(constraints, self._conditions))
        for path in self._paths:
            with unread or ExitStack() as stack:
                source = (
                    self.first if unread else stack.enter_context(open_source(path, self._hints))
                )
                unread = None
                if source.width:
                    self.tally.sources.append(source)
                    yield from self._rows_of(source)

    def _chosen_in(self, source: Source) -> Chosen:
        headerless = source.names is None and self.first.names is None
        if headerless and source.width != self.first.width and self._asked["objectives"]:
            here = self._choose(source)  # an index from the end counts from this file's
            if list(map(len, here)) == list(map(len, self.chosen)):
                return here
        return Chosen(*(match_columns(self.first, source, columns) for columns in self.chosen))

    def _rows_of(self, source: Source) -> Iterator[TableRows]:
        chosen = self._chosen_in(source)
        sums = Sums(len(chosen.objectives))
        if self.tally.overlooked is None:
            self.tally.overlooked = Overlooked(source, {*chosen.read, *chosen.keys})
        watched = [each.names for each in self.tally.sources[:1]] == [source.names]
        for block in source.blocks(chosen.read):
            if len(block.values):
                rows = rows_of(source, block, chosen, self.tally)
                sums.add(rows.objectives, block.lines)
                if watched:
                    overlooked, competes = self.tally.overlooked, rows.violations <= 0
                    overlooked.look_at(source, block, competes)
                    overlooked.look_for_failures(source, block, rows.objectives, competes)
                    overlooked.look_for_strays(source, block, chosen.decisions, rows.decisions)
                yield rows
        for column, unit in source.numbers.units().items():
            if unit == SECONDS:
                source.guesses.note(f"read {source.describe(column)} in seconds")
        for column in sorted(source.numbers.with_spreads):
            source.guesses.note(f"read the means in {source.describe(column)}, and not the spreads")
        if self._hints.summary_rows is not False and (line := sums.total_line()):
            guess = f"took line {line} for a row, though it is the others' sum"
            source.guesses.note(guess, "if it is a total, remove it")

    def guesses(self) -> list[str]:
        """Return what the latest reading passed over or took for granted."""
        sources = self.tally.sources or ([self.first] if self._paths else [])
        guesses = ((each.name, *guess) for each in sources for guess in each.guesses)
        return [f"{name}: {guess}" + (remedy and f"; {remedy}") for name, guess, remedy in guesses]

    def warnings(self) -> Iterator[str]:
        yield from self.tally.feasibility.warnings()
        if self.tally.overlooked is not None:
            yield from self.tally.overlooked.warnings(bool(self.chosen.constraints))


def add_block(archive: StreamArchive, rows: TableRows) -> None:
    contents = contents_of(archive)
    key = add_table(contents, rows.source.name, layout_of(rows.source))

    def payloads_of(chosen: list[int]) -> list[Any]:
        return [in_table(payload, key) for payload in rows.payloads(chosen)]

    add_rows(contents, rows.objectives, rows.decisions, rows.violations, payloads_of)
    if is_text(rows.decisions).any():  # the archive notes the numbers itself
        contents.describe_variables(DesignSpace.of_designs(rows.decisions))


def _column_names(source: Source) -> list[str]:
    return [source.name_of(column) or f"column {column}" for column in range(source.width)]


def layout_of(source: Source) -> dict[str, Any]:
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
        encoding=None if hints.encoding is None else as_codec(hints.encoding),
    )
