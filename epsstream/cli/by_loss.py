"""The rows, or the means, that have at most some loss in their group, as `select` finds them."""

import argparse
import itertools
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import Settings
from .._data import Indexes, brief, minimised
from .._data.notes import Notes
from .._data.text.cells import as_numbers, key_of_cell
from .._data.text.encoding import has_stray_bytes, readable
from .._data.variables import DesignSpace, Domain
from .._progress import progress_bar
from .._select.criteria import Criteria
from .._select.judging import Groups
from .._select.keys import Keys
from .._select.repeats import Repeats
from ..tables.points import TableRows
from ..tables.reader import TableReader, layout_of
from .judged_rows import JudgedRows
from .kept_rows import KeptRows, RepeatWatch, Sample, counted
from .output import averaged_lines, output_lines
from .sieve import Sieve

MOST_KEYS = 1_000_000  # groups, or designs: at a few hundred bytes each, they fit in any machine
_MOST_NAMED = 5  # as many groups as fit on a line


def rows_within(
    table: TableReader,
    settings: Settings,
    criteria: Criteria,
    with_errors: list[int],
    repeats: RepeatWatch,
    arguments: argparse.Namespace,
) -> KeptRows:
    """Choose among the rows. The objectives `with_errors` have a column of standard errors."""
    keys, unusable_keys, sample = Keys(), Keys(), Sample(len(table.objective_names) + 1)
    # A later row with a large error could bring any earlier one back.
    uses_errors = criteria.standard_errors or criteria.min_chance is not None
    most_loss = np.inf if uses_errors else criteria.max_loss
    widths = len(table.decision_names), len(with_errors)
    nothing = *(np.empty((0, width)) for width in widths), np.empty(0, object)
    sieve, counts = Sieve(criteria.tolerance, most_loss, nothing), np.zeros(0, np.intp)
    space = DesignSpace(table.decision_names)
    for rows in _read(table, arguments):
        repeats.look_at(rows)
        space = space.joined(DesignSpace.of_designs(rows.decisions))
        usable = np.flatnonzero(rows.violations <= 0)
        groups = _numbers(table, keys, rows, usable, "--by", "groups")
        if table.group_keys:
            unusable = np.flatnonzero(rows.passes & ~(rows.violations <= 0))
            _numbers(table, unusable_keys, rows, unusable, "--by", "groups")
        F, skipped = rows.objectives[usable], len(rows.objectives) - len(usable)
        details = partial(_details, rows, usable)
        sieve.add(minimised(F, criteria.maximize), Groups(groups, len(keys)), details, skipped)
        counts = np.pad(counts, (0, len(keys) - len(counts)))
        counts += np.bincount(groups, minlength=len(keys))
        if arguments.report:
            sample.include(np.column_stack([F, groups]))
    F, held, (X, given_errors, payloads) = sieve.held()
    F, errors, names = minimised(F, criteria.maximize), None, _group_names(table, keys)
    if with_errors:
        errors = np.zeros(F.shape)
        errors[:, with_errors] = given_errors
    notes = Notes(tables={source.name: layout_of(source) for source in table.tally.sources})
    verdict = criteria.judge(F, held, errors, None, lambda at: [p["text"] for p in payloads[at]])
    shown = payloads.item, held, names, space, notes
    judged = JudgedRows(criteria, verdict, settings, F, X, errors, *shown)
    empty = [cells for cells in unusable_keys.spelled if keys.number_of(cells) >= len(counts)]
    added = {name: values[verdict.chosen] for name, values in verdict.added.items()}
    if not arguments.loss:
        del added["loss"]
    return KeptRows(
        output_lines(table.tally.sources, list(payloads[verdict.chosen]), arguments.source, added),
        judged.summary("row", counts) + _empty_groups_note(table, empty),
        judged.views(sample.rows),
    )


def averaged_rows(
    table: TableReader, settings: Settings, criteria: Criteria, arguments: argparse.Namespace
) -> KeptRows:
    keys, repeats = _summed_runs(table, arguments)
    names = list(dict.fromkeys([*table.key_names, *(name for key in keys for name in key)]))
    by = [name for name in names if table.is_group_key(name)]
    means, group_keys = repeats.means(), Keys()
    by_cells = {name: [key.get(name, "") for key in keys] for name in by}
    groups = group_keys.of_cells(by_cells, len(keys))
    F, errors = means.values, means.errors
    verdict = criteria.judge(F, groups, errors, means.repeats, partial(_key_texts, keys, names))
    besides_loss = {name: values for name, values in verdict.added.items() if name != "loss"}
    columns = means.columns(table.objective_names, names, besides_loss)
    others = {name: each for name, each in columns.items() if name not in table.objective_names}
    variables = {name: _values_of(table, keys, name) for name in names if name not in by}
    payload_of = partial(_mean_payload, variables, others)
    space = DesignSpace(
        domains={name: Domain.of_values({*each}) for name, each in variables.items()}
    )
    X, titles = np.empty((len(keys), 0)), _group_names(table, group_keys)
    shown = payload_of, groups, titles, space
    judged = JudgedRows(criteria, verdict, settings, F, X, errors, *shown, {})
    runs = counted(means.repeats.sum(), "run")
    summary = [("designs", f"{len(keys):,}, from {runs} that succeeded")]
    if len(failed := np.flatnonzero(means.repeats == 0)):
        first = f"the first is {brief(_described(table, keys[failed[0]]))}"
        summary.append(("failed designs", f"{len(failed):,} (in every repeat; {first})"))
    is_empty = np.bincount(groups.numbers, means.repeats) == 0
    if by:
        summary += _empty_groups_note(table, list(itertools.compress(group_keys.spelled, is_empty)))
    for name, instances in repeats.instances.items():
        if (warning := instances.warning(name, groups.numbers)) and len(instances) < MOST_KEYS:
            summary.append(("warning", warning))
    objective_headings, key_headings = _headings(table, names, keys)
    columns = means.columns(objective_headings, key_headings, verdict.added)
    written = {name: values[verdict.chosen] for name, values in columns.items()}
    kept = itertools.compress(keys, verdict.chosen)
    cells = [[key.get(name, "") for name in names] for key in kept]
    return KeptRows(
        averaged_lines(table.first, key_headings, cells, written),
        summary + judged.summary("design", np.bincount(groups.numbers)),
        judged.views(np.column_stack([F, groups.numbers])[means.repeats > 0]),
    )


def _headings(table: TableReader, names: list[str], keys: list[dict[str, str]]) -> list[list[str]]:
    """Return the names of the objectives and of the keys, so that the output has one encoding.

    That is the file's own code page, if a key's cell or a name that nobody spelled is still in it.
    """
    first, wanted = table.first, [list(table.objective_names), names]
    own = {first.shown(name): name for name in first.names or () if has_stray_bytes(name)}
    is_unspelled = any(name == readable(own[name]) for name in own.keys() & {*wanted[0], *names})
    if own and (is_unspelled or any(has_stray_bytes("".join(key.values())) for key in keys)):
        return [[own.get(name, name) for name in each] for each in wanted]
    return wanted


def _summed_runs(
    table: TableReader, arguments: argparse.Namespace
) -> tuple[list[dict[str, str]], Repeats]:
    """Return each design's cells, and the sums of its runs."""
    designs, repeats = Keys(), Repeats(len(table.objective_names))
    for rows in _read(table, arguments):
        runs = np.flatnonzero(rows.passes)
        numbers = _numbers(table, designs, rows, runs, "--decisions", "designs")
        succeeded = rows.violations[runs] <= 0  # a repeat that breaks a constraint has failed too
        repeats.add(numbers, np.where(succeeded[:, None], rows.objectives[runs], np.nan))
        overlooked, names = table.tally.overlooked, rows.source.names or []
        for name in overlooked.group_names() if overlooked else ():
            if name in names and len(instances := repeats.instances[name]) < MOST_KEYS:
                column = names.index(name)
                (cells,) = rows.source.cells_in(rows.block, [column], runs[succeeded].tolist())
                groups = instances.keys.of_cells({name: cells}, len(cells))
                instances.add(numbers[succeeded], groups.numbers)
    return designs.spelled, repeats


def _read(table: TableReader, arguments: argparse.Namespace) -> Iterator[TableRows]:
    with progress_bar(not arguments.quiet and sys.stderr.isatty(), None, unit="rows") as advance:
        for rows in table.read():
            yield rows
            advance(len(rows.objectives))


def _numbers(
    table: TableReader, keys: Keys, rows: TableRows, chosen: Indexes, flag: str, things: str
) -> Indexes:
    if not rows.chosen.keys:
        return np.full(len(chosen), keys.number_of({}), np.intp)
    numbers = keys.of_cells(rows.keys(table.key_names, chosen.tolist()), len(chosen)).numbers
    if len(keys) > MOST_KEYS:
        line = rows.block.lines[chosen[np.argmax(numbers >= MOST_KEYS)]]
        raise rows.source.error(
            line,
            f"there are over {MOST_KEYS:,} {things}, which is the limit; check that {flag} names "
            "no column that differs in every row, or split the input",
        )
    return numbers


def _group_names(table: TableReader, keys: Keys) -> list[str] | None:
    return [_described(table, key) for key in keys.spelled] if table.group_keys else None


def _described(table: TableReader, key: dict[str, str]) -> str:
    return ", ".join(f"{name}={table.first.shown(key[name]) or '(missing)'}" for name in key)


def _empty_groups_note(table: TableReader, keys: list[dict[str, str]]) -> list[tuple[str, str]]:
    named = [_described(table, key) for key in keys[:_MOST_NAMED]]
    listed = "; ".join(named + ["..."] * (len(keys) > _MOST_NAMED))
    words = f"{len(keys):,}, in which every row failed or was infeasible: {listed}"
    return [("empty groups", words)] if keys else []


def _details(rows: TableRows, usable: Indexes, chosen: Indexes) -> tuple[NDArray[Any], ...]:
    """Return the decisions, the standard errors and the payloads of some of the usable rows."""
    at = usable[chosen]
    payloads = np.fromiter(rows.payloads(at.tolist()), object, len(at))
    return rows.decisions[at], rows.errors[at], payloads


def _values_of(table: TableReader, keys: list[dict[str, str]], name: str) -> list[Any]:
    """Return each averaged design's value of one variable."""
    cells = [table.first.shown(key.get(name, "")) or None for key in keys]
    return as_numbers(cells, {source.decimal for source in table.tally.sources})


def _key_texts(keys: list[dict[str, str]], names: list[str], rows: Indexes) -> list[list[str]]:
    return [[key_of_cell(keys[row].get(name, "")) for name in names] for row in rows]


def _mean_payload(variables: dict[str, Any], others: dict[str, Any], row: int) -> dict[str, Any]:
    """Return the payload of an averaged design, which is made only if it is to be shown."""
    params = {name: values[row] for name, values in variables.items()}
    return {"params": params} | {name: values[row].item() for name, values in others.items()}
