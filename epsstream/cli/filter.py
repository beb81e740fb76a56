"""Keep the nearly optimal rows of results files."""

import argparse
import dataclasses
import os
import sys
from typing import Any

import numpy as np

from ..archive import StreamArchive, internals_of
from ..arguments import as_workers
from ..files import check_writable
from ..tables.columns import NameIndex, resolve
from ..tables.reader import TableReader
from ..tables.source import COMMENTS, Hints
from ..tables.writer import output_lines
from .options import add_archive_options, archive_options, whole_number
from .ranges import usual_ranges
from .selection import all_members, best_rows, budget_for, front_archive
from .terminal import print_rows, ranges_rows, settings_rows, write_lines
from .views import add_view_options, check_views, save_views

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_DECIMAL_WORDS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="tables; - is standard input")
    columns = parser.add_argument_group(
        "columns",
        "Comma-separated names, indexes from 0, ranges (6-9) or indexes from the end (-1).",
    )
    for flags, description in [
        (
            ["-o", "--objectives"],
            "the objectives (default: all other columns, if they are numbers)",
        ),
        (["--maximize"], "the objectives to maximise, or all"),
        (["--decisions"], "the decision variables"),
        (["--constraints"], "a row is infeasible if one of these is above 0"),
    ]:
        columns.add_argument(*flags, action="append", metavar="COLUMNS", help=description)
    columns.add_argument(
        "--where",
        action="append",
        metavar="CONDITION",
        help="such as 'stress<=250' or state==COMPLETE; a row that fails one is infeasible",
    )
    add_archive_options(
        parser,
        "0, the Pareto front; 2%% is a share of each objective's range",
        "write at most this many rows: the best nearly optimal ones, evenly spread",
    )
    parser.add_argument("--output", metavar="FILE", help="write the rows there, atomically")
    parser.add_argument("--source", action="store_true", help="add each row's file and line")
    parser.add_argument(
        "--loss",
        action="store_true",
        help="add each row's loss: 0 on the front, 1 at the tolerance",
    )
    parser.add_argument("--strict", action="store_true", help="make a failed run an error")
    add_view_options(parser)
    layout = parser.add_argument_group("layout", "Needed only where a message asks for them.")
    layout.add_argument("--delimiter", help="one character, tab or space")
    layout.add_argument("--decimal", choices=_DECIMAL_WORDS, metavar="{point,comma}")
    layout.add_argument("--sheet", help="of a workbook: its name, or its position from 0")
    for flag, question in [
        ("--header", "there is a header"),
        ("--index-column", "the header lacks a name for the first column"),
        ("--comments", "lines that start with #, // or %% are comments"),
        ("--summary-rows", "last rows such as Total or Mean are to be left out"),
    ]:
        layout.add_argument(flag, action=argparse.BooleanOptionalAction, help=f"whether {question}")
    layout.add_argument(
        "--header-rows", type=whole_number, metavar="N", help="the file starts with N rows of names"
    )
    layout.add_argument(
        "--skip-lines", type=whole_number, default=0, metavar="N", help="at each file's start"
    )
    layout.add_argument("--encoding", help="such as cp1252; the output is then UTF-8")


def run(arguments: argparse.Namespace) -> None:
    _check_outputs(arguments)
    given: dict[str, Any] = {
        field.name: vars(arguments).get(field.name) for field in dataclasses.fields(Hints)
    }
    given["delimiter"] = _DELIMITER_WORDS.get(arguments.delimiter, arguments.delimiter)
    given["decimal"] = _DECIMAL_WORDS.get(arguments.decimal)
    table = TableReader(
        arguments.files,
        _joined(arguments.objectives),
        _joined(arguments.decisions),
        _joined(arguments.constraints),
        arguments.where,
        Hints(**given),
    )
    archive = _make_archive(table, arguments)
    internals_of(archive).expect_short_run()
    # A spacing can shut out better rows than those kept, and only a second archive can tell.
    spaced = arguments.exclusion == "decision" or np.any(archive.spacing)
    pareto = front_archive(archive.members.maximize) if spaced and not arguments.size else None
    table.feed(
        [archive] if pareto is None else [archive, pareto],
        progress=not arguments.quiet and sys.stderr.isatty(),
        checkpoint=arguments.checkpoint,
        checkpoint_every=arguments.checkpoint_every,
        workers=as_workers(-1),
    )
    members, kept = (
        best_rows(archive, arguments.size) if arguments.size else all_members(archive, pareto)
    )
    # The views come first, since a reader such as `head` may end this process by closing the pipe.
    names = [os.path.basename(source.name) for source in table.tally.sources]
    whole = archive.members if arguments.size else members
    save_views(members, arguments, ", ".join(names[:3]) + ", ..." * (len(names) > 3), whole)
    loss = members.loss if arguments.loss else None
    lines = output_lines(table.tally.sources, members.payloads, arguments.source, loss)
    write_lines(lines, arguments.output)
    summary = [*_summary(table, archive), *kept, *ranges_rows(whole), *settings_rows(archive)]
    print_rows(summary, sys.stderr)


def _joined(lists: list[str] | None) -> str | None:
    return None if lists is None else ",".join(lists)


def _check_outputs(arguments: argparse.Namespace) -> None:
    check_views(arguments, *arguments.files, arguments.output, arguments.checkpoint)
    if arguments.output not in (None, "-"):
        check_writable(arguments.output)
    taken = {os.path.realpath(path) for path in (*arguments.files, arguments.output) if path}
    if arguments.checkpoint and os.path.realpath(arguments.checkpoint) in taken:
        raise ValueError(
            f"--checkpoint is {arguments.checkpoint}, which is also an input or the output; "
            "choose another path"
        )


def _make_archive(table: TableReader, arguments: argparse.Namespace) -> StreamArchive:
    k, n = len(table.objective_names), len(table.decision_names)
    if k == 0:  # there is nothing in the files
        return StreamArchive(0)
    if n == 0 and arguments.exclusion in ("decision", "both"):
        raise ValueError(f"--exclusion {arguments.exclusion} needs --decisions; list their columns")
    maximize = _senses(table, _joined(arguments.maximize))
    tolerances = filter(None, (arguments.eps, arguments.delta, arguments.delta_x))
    ranges = (
        usual_ranges(table, maximize) if any(any(given.percent) for given in tolerances) else None
    )
    options = archive_options(arguments, k, n, ranges)
    return StreamArchive(
        **options,
        max_size=arguments.size and budget_for(arguments.size),
        maximize=maximize,
        objective_names=table.objective_names,
        decision_names=table.decision_names or None,
    )


def _senses(table: TableReader, maximize: str | None) -> list[bool]:
    first = table.first
    if maximize == "all" and not NameIndex(first.names).find("all"):
        return [True] * len(table.objectives)
    chosen = resolve(first, maximize, "maximize")
    for column in chosen:
        if column not in table.objectives:
            raise ValueError(
                f"--maximize has {first.describe(column)} of {first.name}, which is not an "
                "objective; add it to -o, and note that indexes count the file's columns"
            )
    return [column in chosen for column in table.objectives]


def _summary(table: TableReader, archive: StreamArchive) -> list[tuple[str, str]]:
    stats, tally = archive.stats, table.tally
    comments = sum(source.guesses.count(COMMENTS) for source in tally.sources)
    rows = [
        ("rows read", f"{stats.seen:,}" + f" (and {comments:,} comment lines)" * bool(comments))
    ]
    first_failed = f" (failed runs; the first is {tally.first_failed})" * bool(tally.failed)
    rows.append(("skipped", f"{tally.failed:,}{first_failed}"))
    rows += [("guessed", guess) for guess in table.guesses()]
    if stats.infeasible:
        rows.append(("infeasible", f"{stats.infeasible:,}"))
    return rows + [("warning", warning) for warning in tally.feasibility.warnings()]
