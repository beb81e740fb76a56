"""Keep the nearly optimal rows of results files."""

import argparse
import dataclasses
import os
import sys
from contextlib import suppress
from typing import Any

from .._core import BY_DESIGNS, contents_of
from .._data import Floats
from .._select.arguments import checked_choices
from .._select.criteria import Criteria
from .._storage.files import canonical, check_writable
from ..archive import StreamArchive
from ..tables.columns import NameIndex, resolve, words_of
from ..tables.reader import TableReader
from ..tables.source import COMMENTS, Hints
from .by_archive import archived_rows, budget_for
from .by_loss import averaged_rows, rows_within
from .kept_rows import RepeatWatch
from .options import add_archive_options, archive_options, matching_paths, whole_number
from .percentages import usual_ranges
from .terminal import numbers, print_rows, settings_rows, write_lines
from .views import add_view_options, check_views, save_views

_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_DECIMAL_WORDS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_NO_COLUMN = "", "-"
_MOST_NAMED = 3  # as many files as fit in a report's title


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
        (["--errors"], "each objective's standard error, with - for one that has none"),
        (["--by"], "rows compete only with those that have the same values in these"),
    ]:
        columns.add_argument(*flags, action="append", metavar="COLUMNS", help=description)
    columns.add_argument(
        "--where",
        action="append",
        metavar="CONDITION",
        help="such as 'stress<=250' or state==COMPLETE; a row that fails one is excluded",
    )
    add_archive_options(
        parser,
        "0, the Pareto front; 2%% is a share of each objective's range",
        "write at most this many rows: the best nearly optimal ones, evenly spread",
    )
    exact = parser.add_argument_group("every row", "These and --by keep ties, and need no archive.")
    exact.add_argument(
        "--max-loss", type=float, metavar="L", help="keep every row with that loss or less"
    )
    exact.add_argument(
        "--average",
        action="store_true",
        help="rows with the same --by and --decisions are repeats, whose means compete",
    )
    exact.add_argument(
        "--standard-errors",
        type=float,
        default=0,
        metavar="Z",
        help="add Z of a front row's standard errors, from --average or --errors, to its tolerance",
    )
    exact.add_argument(
        "--min-chance",
        type=float,
        metavar="P",
        help="keep the means with that chance of being nearly optimal, and say which to run again",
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
    arguments.files = [path for word in arguments.files for path in matching_paths(word)]
    _check_outputs(arguments)
    limits = _loss_limits(arguments)
    table = _open_table(arguments)
    archive, ranges = _make_archive(table, arguments, is_used=limits is None)
    repeats, settings = RepeatWatch(), contents_of(archive).settings
    if limits is None or not (k := len(table.objective_names)):
        kept_rows = archived_rows(table, archive, repeats, arguments)
    else:
        criteria = Criteria(settings.maximize, settings.tolerance(k), *limits, arguments.size)
        if arguments.average:
            kept_rows = averaged_rows(table, settings, criteria, arguments)
        else:
            with_errors = _with_errors(table, _joined(arguments.errors))
            kept_rows = rows_within(table, settings, criteria, with_errors, repeats, arguments)
    # The views come first, since a reader such as `head` may end this process by closing the pipe.
    names = [os.path.basename(source.name) for source in table.tally.sources]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = ["..."]
    try:
        save_views(kept_rows.views, arguments, ", ".join(names))
    except OSError as error:  # the rows are written all the same, since a pipe is read only once
        with suppress(BrokenPipeError):
            write_lines(kept_rows.lines, arguments.output)
        error.add_note("the rows were written")
        raise
    write_lines(kept_rows.lines, arguments.output)
    summary = [*_reading(table), *kept_rows.summary, *settings_rows(archive, spaced=not limits)]
    if arguments.standard_errors:
        summary.append(("standard errors", f"{arguments.standard_errors:g}, added to eps"))
    if ranges is not None:
        summary.append(("percentages of", numbers(ranges)))
    if (overlooked := table.tally.overlooked) is not None:
        hints = overlooked.suggestions(bool(arguments.by), arguments.average, repeats.found)
        summary += [("hint", hint) for hint in hints]
    print_rows(summary, sys.stderr)


def _loss_limits(arguments: argparse.Namespace) -> tuple[float, float, float | None] | None:
    """Return --max-loss, --standard-errors and --min-chance, or None if an archive is to choose."""
    choices = arguments.average, arguments.decisions, _joined(arguments.errors)
    limits = checked_choices(
        arguments.max_loss, arguments.standard_errors, arguments.min_chance, *choices
    )
    if arguments.max_loss is None and not (arguments.by or arguments.average or arguments.errors):
        return None
    for flag, is_given in {
        "--delta": arguments.delta,
        "--delta-x": arguments.delta_x,
        "--exclusion": arguments.exclusion != "objective",
        "--checkpoint": arguments.checkpoint,
    }.items():
        if is_given:
            raise ValueError(
                f"{flag} is for an archive, but --by, --max-loss, --average and --errors judge "
                "every row without one; leave it out, and use --size to get fewer rows"
            )
    if arguments.average and arguments.source:
        raise ValueError("--source gives a row's line, but a mean has none; leave out --source")
    return limits


def _open_table(arguments: argparse.Namespace) -> TableReader:
    names = [field.name for field in dataclasses.fields(Hints)]
    given: dict[str, Any] = {name: vars(arguments).get(name) for name in names}
    given["delimiter"] = _DELIMITER_WORDS.get(arguments.delimiter, arguments.delimiter)
    given["decimal"] = _DECIMAL_WORDS.get(arguments.decimal)
    tolerances = arguments.eps, arguments.rel_eps, arguments.delta, arguments.delta_x
    named = [name for each in tolerances if each for name in each.names]
    given["other_names"] = (*named, *words_of(_joined(arguments.maximize)))
    return TableReader(
        arguments.files,
        _joined(arguments.objectives),
        _joined(arguments.decisions),
        _joined(arguments.constraints),
        arguments.where,
        Hints(**given),
        _joined(arguments.by),
        arguments.average,
        [word for word in words_of(_joined(arguments.errors)) if word not in _NO_COLUMN],
    )


def _with_errors(table: TableReader, errors: str | None) -> list[int]:
    """Return the objectives that have a column of standard errors."""
    if errors is None:
        return []
    has_one = [word not in _NO_COLUMN for word in words_of(errors)]
    has_one = [True] * len(table.chosen.errors) if all(has_one) else has_one  # a range is several
    if len(has_one) != len(table.objective_names) or sum(has_one) != len(table.chosen.errors):
        raise ValueError(
            f"--errors is {errors!r}; give a column, or -, for each of the objectives "
            f"{', '.join(table.objective_names)}"
        )
    if both := set(table.chosen.errors) & set(table.chosen.objectives):
        column = table.first.describe(both.pop())
        raise ValueError(f"--errors has {column}, an objective; give the column of its errors")
    return [objective for objective, has in enumerate(has_one) if has]


def _joined(lists: list[str] | None) -> str | None:
    return None if lists is None else ",".join(lists)


def _check_outputs(arguments: argparse.Namespace) -> None:
    check_views(arguments, *arguments.files, arguments.output, arguments.checkpoint)
    if arguments.output not in (None, "-"):
        check_writable(arguments.output)
    taken = {canonical(path) for path in (*arguments.files, arguments.output) if path}
    if arguments.checkpoint and canonical(arguments.checkpoint) in taken:
        raise ValueError(
            f"--checkpoint is {arguments.checkpoint}, which is also an input or the output; "
            "choose another path"
        )


def _make_archive(
    table: TableReader, arguments: argparse.Namespace, is_used: bool
) -> tuple[StreamArchive, Floats | None]:
    """Return an archive, if only to hold the settings, and the ranges that percentages are of."""
    k, n = len(table.objective_names), len(table.decision_names)
    if k == 0:  # there is nothing in the files
        return StreamArchive(0), None
    if n == 0 and arguments.exclusion in BY_DESIGNS:
        raise ValueError(f"--exclusion {arguments.exclusion} needs --decisions; list their columns")
    maximize, ranges = _senses(table, _joined(arguments.maximize)), None
    tolerances = filter(None, (arguments.eps, arguments.delta, arguments.delta_x))
    if any(any(given.percent) for given in tolerances):
        ranges = usual_ranges(table, maximize)
    archive = StreamArchive(
        **archive_options(arguments, table.objective_names, table.decision_names, ranges),
        max_size=budget_for(arguments.size) if arguments.size and is_used else None,
        maximize=maximize,
        objective_names=table.objective_names,
        decision_names=table.decision_names or None,
    )
    return archive, ranges if ranges is None or arguments.delta_x else ranges[:k]


def _senses(table: TableReader, maximize: str | None) -> list[bool]:
    first, objectives = table.first, table.chosen.objectives
    if maximize == "all" and not NameIndex(first.names).find("all"):
        return [True] * len(objectives)
    chosen = resolve(first, maximize, "maximize")
    for column in chosen:
        if column not in objectives:
            raise ValueError(
                f"--maximize has {first.describe(column)} of {first.name}, which is not an "
                "objective; add it to -o, and note that indexes count the file's columns"
            )
    return [column in chosen for column in objectives]


def _reading(table: TableReader) -> list[tuple[str, str]]:
    tally = table.tally
    read, skipped = f"{tally.read:,}", f"{tally.failed:,}"
    if comments := sum(source.guesses.count(COMMENTS) for source in tally.sources):
        read += f" (and {comments:,} comment lines)"
    if tally.failed:
        skipped += f" (failed runs; the first is {tally.first_failed})"
    rows = [("rows read", read), ("skipped", skipped)]
    rows += [("guessed", guess) for guess in table.guesses()]
    if tally.excluded:
        rows.append(("excluded", f"{tally.excluded:,} (by --where)"))
    if tally.infeasible:
        rows.append(("infeasible", f"{tally.infeasible:,}"))
    return rows + [("warning", warning) for warning in table.warnings()]
