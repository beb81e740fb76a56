"""Dict payloads as columns."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .._data.text.cells import as_numbers
from .._data.text.encoding import readable
from .._data.text.fields import split_fields
from .._data.variables import (
    LABELS,
    TABLE,
    Design,
    OptunaTrial,
    TableRow,
    flattened,
    parameters_of,
    shown,
)

_IDENTIFIER = re.compile(r"(.*[\W_])?(name|id|uuid)|run|trial", re.IGNORECASE)
_MOST_CHOICES = 10  # with more texts than this and no repeat, a field is an identifier


def table_of(payload: Mapping[str, Any]) -> str:
    """Return the key under which the archive's notes have this row's header."""
    key: str = payload.get(TABLE, payload["file"])
    return key


def in_table(payload: dict[str, Any], key: str) -> dict[str, Any]:
    return payload if key == table_of(payload) else TableRow(payload | {TABLE: key})


def identifiers_in(payloads: Sequence[Any]) -> list[str]:
    """Return the entries of plain dicts that only tell the rows apart, as a run's name does."""
    plain = [payload for payload in payloads if parameters_of(payload) is payload]
    return [name for name, values in _as_columns(plain).items() if _is_identifier(name, values)]


def _is_identifier(name: str, values: list[Any]) -> bool:
    if not len(set(map(repr, values))) == len(values) > 1:
        return False
    are_many_texts = len(values) > _MOST_CHOICES and all(isinstance(each, str) for each in values)
    return are_many_texts or bool(_IDENTIFIER.fullmatch(name))


def parameter_columns(payloads: Sequence[Any]) -> dict[str, list[Any]]:
    """Return the entries that describe each design: a payload's `params`, or else all of it."""
    return _as_columns([parameters_of(payload) for payload in payloads])


def detail_columns(payloads: Sequence[Any], tables: dict[str, Any]) -> dict[str, list[Any]]:
    """Return all the entries. A table's row is split into its columns, if its header is known."""
    rows = [_details(payload, tables) for payload in payloads]
    columns = _as_columns(rows)
    for name in {name for layout in tables.values() for name in layout["names"]} & columns.keys():
        columns[name] = as_numbers(columns[name], {t["decimal"] for t in tables.values()})
    return columns


def _details(payload: Any, tables: dict[str, dict[str, Any]]) -> Mapping[Any, Any]:
    if not isinstance(payload, Mapping) or isinstance(payload, Design):
        return {} if payload is None else {"payload": shown(payload)}
    if isinstance(payload, TableRow):
        cells = _cells(payload["text"], tables.get(table_of(payload)))
        return _joined(cells, {"file": payload["file"], "line": payload["line"]}, "source_")
    if (parameters := parameters_of(payload)) is payload:
        return payload
    hidden = ("params", LABELS) if isinstance(payload, OptunaTrial) else ("params",)
    others = {key: value for key, value in payload.items() if key not in hidden}
    return _joined(parameters, others, "trial_")


def _joined(main: Mapping[Any, Any], others: Mapping[Any, Any], prefix: str) -> dict[Any, Any]:
    return {**main, **{f"{prefix}{key}" if key in main else key: others[key] for key in others}}


def _cells(text: str, layout: dict[str, Any] | None) -> dict[str, Any]:
    if layout is None:
        return {"text": readable(text).rstrip("\r\n")}
    if layout["style"] == "json":
        row = json.loads(text)
        return row if isinstance(row, dict) else {f"column {i}": v for i, v in enumerate(row)}
    cells = split_fields(readable(text), layout["style"])
    return {name: cell.strip() or None for name, cell in zip(layout["names"], cells, strict=False)}


def _as_columns(rows: list[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for index, row in enumerate(rows):
        for name, value in flattened(row):
            if name not in columns:
                columns[name] = [None] * len(rows)
            columns[name][index] = value
    return columns
