"""The members as the plain values that report.js reads."""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...choosing.details import is_table_row
from ...choosing.ranges import ENDS_LOST, STATUS_WORDS, Ranges, Span
from ...choosing.variables import Variable, looks_log
from ...escaping import readable
from ...members import (
    Members,
    family_labels,
    origin_of,
    other_columns,
    unused_name,
    variables,
    with_ends,
)

MOST_MEMBERS = 10_000
_LONGEST_TEXT = 10_000  # characters in one cell


def report_data(members: Members, whole: Members) -> dict[str, Any]:
    """`members` were chosen from `whole`, whose ends follow them as rows that only ranges show."""
    total, shown = len(members), members.thin(MOST_MEMBERS)
    members = with_ends(shown, whole)
    members = members[np.argsort(~np.isin(members.ids, shown.ids), kind="stable")]
    designs = variables(members)
    ranges = whole.near_front().ranges() if designs else Ranges()
    columns: list[dict[str, Any]] = [
        _column(Variable.of(name, values.tolist()), "objective")
        | {"maximize": maximize, "log": looks_log(values)}
        for name, values, maximize in zip(
            members.objective_names, members.objectives.T, members.maximize, strict=True
        )
    ]
    columns += [_column(each, "variable") | _ends(ranges.get(each.name)) for each in designs]
    others = other_columns(members, [*members.objective_names, *(each.name for each in designs)])
    if len(members) and all(map(is_table_row, members.payloads)):
        _hide_folders(others, members.payloads)
    columns += [
        _column(Variable.of(name, values), "other", values) for name, values in others.items()
    ]
    taken = [column["name"] for column in columns]
    ours = {"id": members.ids, "loss": members.loss, "family": family_labels(members, designs)}
    for role, values in ours.items():
        name = unused_name(role, taken)
        columns.append({"name": name, "role": role, "values": _cells(values.tolist())})
    return {
        "count": len(shown),
        "statusWords": STATUS_WORDS,
        "endsLost": ENDS_LOST if ranges.ends_lost else None,
        "total": total,
        "tolerance": _tolerance(members),
        "columns": columns,
    }


def _ends(span: object) -> dict[str, Any]:
    return {"ends": list(span), "status": span.status} if isinstance(span, Span) else {}


def _hide_folders(others: dict[str, list[Any]], payloads: Sequence[Any]) -> None:
    """The page will be sent to others, so a file is named only as far as that tells it apart."""
    paths = {payload["file"] for payload in payloads}
    if len(set(map(os.path.basename, paths))) == len(paths):
        column = "source_file" if "source_file" in others else "file"
        others[column] = [os.path.basename(payload["file"]) for payload in payloads]


def _column(variable: Variable, role: str, values: Sequence[Any] | None = None) -> dict[str, Any]:
    return {
        "name": readable(variable.name),
        "role": role,
        "values": _cells(variable.values() if values is None else values),
        "log": variable.log,
        "explored": variable.explored and _cells(variable.explored),
    }


def _cells(values: Sequence[Any]) -> list[Any]:
    return list(map(_cell, values))


def _cell(value: Any) -> float | str | None:
    """A number that JavaScript holds exactly, text, or None for a missing value."""
    if isinstance(value, np.number):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if (isinstance(value, float) and math.isfinite(value)) or (
        type(value) is int and abs(value) <= 2**53
    ):
        return value
    text = readable(str(value))
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"


def _tolerance(members: Members) -> list[str]:
    """In words, per objective."""
    origin = origin_of(members)
    return [
        " + ".join([f"{100 * share:.4g}%"] * bool(share) + [f"{eps:.4g}"] * bool(eps)) or "0"
        for eps, share in (origin.tolerance.tolist() if origin else [])
    ]
