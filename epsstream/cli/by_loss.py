"""The rows, or the means, that have at most some loss in their group, as `select` finds them."""

import argparse
import itertools
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._choosing.details import as_numbers
from .._choosing.origin import Notes, minimised
from .._core.reading import settings_of
from .._data import Indexes, brief
from .._data.text.escaping import readable
from .._data.variables.category_codes import encoded
from .._data.variables.domain import Domain
from .._data.variables.space import DesignSpace
from .._progress import progress_bar
from .._select.judging import Groups
from .._select.keys import CellKeys
from .._select.repeats import Repeats, uneven_instances
from .._select.sieve import Sieve
from ..archive import StreamArchive
from ..tables.points import TableRows
from ..tables.reader import TableReader, layout_of
from .contest import Contest, Entries
from .kept_rows import KeptRows, Sample, counted
from .output import averaged_lines, output_lines

MOST_KEYS = 1_000_000  # groups, or designs: at a few hundred bytes each, they fit in any machine
_MOST_NAMED = 5  # as many groups as fit on a line


class LossRule(NamedTuple):
    max_loss: float
    standard_errors: float
    size: int | None
    with_errors: Sequence[int] = ()  # the objectives that have a column of standard errors


def rows_within(
    table: TableReader, archive: StreamArchive, rule: LossRule, arguments: argparse.Namespace
) -> KeptRows:
    """`archive` only holds the settings."""
    settings, k = settings_of(archive), len(table.objective_names)
    keys, unusable_keys, sample = CellKeys(), CellKeys(), Sample(k + 1)
    # A later row with a large error could bring any earlier one back.
    most_loss = np.inf if rule.standard_errors else rule.max_loss
    widths = len(table.decision_names), len(table.chosen.errors)
    nothing = *(np.empty((0, width)) for width in widths), np.empty(0, object)
    sieve, counts = Sieve(settings.tolerance(k), most_loss, nothing), np.zeros(0, np.intp)
    space = DesignSpace(table.decision_names)
    for rows in _read(table, arguments):
        space = space.joined(DesignSpace.of_designs(rows.decisions))
        usable = np.flatnonzero(rows.violations <= 0)
        groups = _numbers(table, keys, rows, usable, "--by", "groups")
        if table.group_keys:
            unusable = np.flatnonzero(rows.passes & ~(rows.violations <= 0))
            _numbers(table, unusable_keys, rows, unusable, "--by", "groups")
        F, details = (
            minimised(rows.objectives[usable], settings.maximize),
            partial(_details, rows, usable),
        )
        sieve.add(F, Groups(groups, len(keys)), details, len(rows.objectives) - len(usable))
        counts = np.bincount(groups, minlength=len(keys)) + np.pad(
            counts, (0, len(keys) - len(counts))
        )
        if arguments.report:
            sample.include(np.column_stack([rows.objectives[usable], groups]))
    F, held, (X, given_errors, all_payloads) = sieve.held()
    entries = Entries(minimised(F, settings.maximize), X, held, all_payloads, space)
    errors, names = None, _group_names(table, keys)
    if rule.with_errors:
        errors = np.full(entries.objectives.shape, np.nan)
        errors[:, rule.with_errors] = given_errors
    contest = Contest(
        entries, settings, rule.max_loss, rule.size, names, errors, rule.standard_errors
    )
    count = len(keys)
    empty = [cells for cells in unusable_keys.spelled if keys.number_of(cells) >= count]
    payloads = [entries.payloads[row] for row in np.flatnonzero(contest.chosen)]
    loss = contest.loss[contest.chosen] if arguments.loss else None
    notes = Notes(tables={source.name: layout_of(source) for source in table.tally.sources})
    return KeptRows(
        output_lines(table.tally.sources, payloads, arguments.source, loss),
        contest.summary("row", counts, notes) + _of_empty_groups(empty),
        contest.views(notes, sample.rows),
    )


def averaged_rows(
    table: TableReader, archive: StreamArchive, rule: LossRule, arguments: argparse.Namespace
) -> KeptRows:
    designs, repeats = CellKeys(), Repeats(len(table.objective_names))
    instances = _Instances(table)
    for rows in _read(table, arguments):
        runs = np.flatnonzero(rows.passes)
        numbers = _numbers(table, designs, rows, runs, "--decisions", "designs")
        # A repeat that breaks a constraint has failed too.
        succeeded = rows.violations[runs] <= 0
        repeats.add(numbers, np.where(succeeded[:, None], rows.objectives[runs], np.nan))
        instances.add(rows, runs[succeeded], numbers[succeeded])
    keys = designs.spelled
    names = list(dict.fromkeys([*table.key_names, *(name for key in keys for name in key)]))
    by = [name for name in names if table.is_group_key(name)]
    means, groups = repeats.means(), CellKeys()
    numbers = groups.of({name: [key.get(name, "") for key in keys] for name in by}, len(keys))
    columns = means.columns(table.objective_names, names, np.zeros(len(keys)))
    payloads = _Designs(table, keys, [name for name in names if name not in by], columns)
    X = np.empty((len(keys), 0))
    entries = Entries(means.values, X, Groups(numbers, len(groups)), payloads, payloads.space())
    settings, titles = settings_of(archive), _group_names(table, groups)
    contest = Contest(
        entries, settings, rule.max_loss, rule.size, titles, means.errors, rule.standard_errors
    )
    chosen = np.flatnonzero(contest.chosen)
    columns = means.columns(table.objective_names, names, contest.loss)
    written = {name: values[chosen] for name, values in columns.items()}
    summary = [
        (
            "designs",
            f"{len(keys):,}, from {counted(int(means.repeats.sum()), 'run')} that succeeded",
        )
    ]
    if len(hopeless := np.flatnonzero(means.repeats == 0)):
        first = brief(_described(keys[hopeless[0]]))
        summary.append(
            ("failed designs", f"{len(hopeless):,} (in every repeat; the first is {first})")
        )
    is_empty = np.bincount(numbers, means.repeats) == 0
    summary += _of_empty_groups(list(itertools.compress(groups.spelled, is_empty)) if by else [])
    summary += [("warning", doubt) for doubt in instances.warnings(numbers)]
    cells = [[keys[row].get(name, "") for name in names] for row in chosen]
    return KeptRows(
        averaged_lines(table.first, names, cells, written),
        summary + contest.summary("design", np.bincount(numbers), Notes()),
        contest.views(Notes(), np.column_stack([means.values, numbers])[means.repeats > 0]),
    )


def _read(table: TableReader, arguments: argparse.Namespace) -> Iterator[TableRows]:
    with progress_bar(not arguments.quiet and sys.stderr.isatty(), None, unit="rows") as advance:
        for rows in table.read():
            yield rows
            advance(len(rows.objectives))


def _numbers(
    table: TableReader, keys: CellKeys, rows: TableRows, chosen: Indexes, flag: str, things: str
) -> Indexes:
    if not rows.chosen.keys:
        return np.full(len(chosen), keys.number_of({}), np.intp)
    numbers = keys.of(rows.keys(table.key_names, chosen.tolist()), len(chosen))
    if len(keys) > MOST_KEYS:
        line = rows.block.lines[chosen[np.argmax(numbers >= MOST_KEYS)]]
        raise rows.source.error(
            line,
            f"there are over {MOST_KEYS:,} {things}, which is the limit; check that {flag} names "
            "no column that differs in every row, or split the input",
        )
    return numbers


def _group_names(table: TableReader, keys: CellKeys) -> list[str] | None:
    return list(map(_described, keys.spelled)) if table.group_keys else None


def _described(key: dict[str, str]) -> str:
    return ", ".join(f"{name}={readable(cell) or '(missing)'}" for name, cell in key.items())


def _of_empty_groups(keys: list[dict[str, str]]) -> list[tuple[str, str]]:
    listed = "; ".join([*map(_described, keys[:_MOST_NAMED]), *["..."] * (len(keys) > _MOST_NAMED)])
    words = f"{len(keys):,}, in which every row failed or was infeasible: {listed}"
    return [("empty groups", words)] if keys else []


class _Instances:
    """Which designs have succeeded on which instances, by the unused columns that are named so."""

    def __init__(self, table: TableReader) -> None:
        self._table = table
        self._runs: dict[str, tuple[CellKeys, set[tuple[int, int]]]] = {}

    def add(self, rows: TableRows, chosen: Indexes, designs: Indexes) -> None:
        overlooked, names = self._table.tally.overlooked, rows.source.names or []
        for name in overlooked.group_names() if overlooked else ():
            keys, runs = self._runs.setdefault(name, (CellKeys(), set()))
            if name in names and len(runs) < MOST_KEYS:
                cells = rows.source.cells_in(rows.block, [names.index(name)], chosen.tolist())[0]
                runs.update(
                    zip(designs.tolist(), keys.of({name: cells}, len(cells)).tolist(), strict=True)
                )

    def warnings(self, groups: Indexes) -> Iterator[str]:
        for name, (_, runs) in self._runs.items():
            if 0 < len(runs) < MOST_KEYS and (
                doubt := uneven_instances(name, groups, np.array(list(runs)))
            ):
                yield doubt


def _details(rows: TableRows, usable: Indexes, chosen: Indexes) -> tuple[NDArray[Any], ...]:
    """The decisions, the standard errors and the payloads of some of the usable rows."""
    at = usable[chosen]
    return (
        rows.decisions[at],
        rows.errors[at],
        np.fromiter(rows.payloads(at.tolist()), object, len(at)),
    )


class _Designs:
    """The payloads of averaged designs, each made only if it is to be shown."""

    def __init__(
        self,
        table: TableReader,
        keys: list[dict[str, str]],
        names: list[str],
        columns: dict[str, Any],
    ) -> None:
        decimals = {source.decimal for source in table.tally.sources}
        self._variables = {
            name: as_numbers([readable(key.get(name, "")) or None for key in keys], decimals)
            for name in names
        }
        self._others = {
            name: columns[name] for name in list(columns)[:-1] if name not in table.objective_names
        }

    def space(self) -> DesignSpace:
        return DesignSpace(
            domains={
                name: Domain.of_values(np.array(list(map(encoded, dict.fromkeys(values)))))
                for name, values in self._variables.items()
            }
        )

    def __getitem__(self, row: int) -> dict[str, Any]:
        others = {name: values[row].item() for name, values in self._others.items()}
        return {"params": {name: values[row] for name, values in self._variables.items()}, **others}
