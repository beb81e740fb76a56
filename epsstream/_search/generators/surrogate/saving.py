"""Converts dataclasses to and from a generator's memory, with a table of floats for each field."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...._storage.saved_search import Arrays


def to_tables(prefix: str, kind: Any, records: Sequence[Any]) -> Arrays:
    """Return a table for each field. An array field has one shape throughout, and is saved flat."""
    tables = {}
    for field in dataclasses.fields(kind):
        values = np.array([getattr(record, field.name) for record in records], float)
        tables[f"{prefix} {field.name}"] = values.reshape(len(records), -1 if records else 0)
    return tables


def from_tables(prefix: str, kind: Any, memory: Arrays) -> list[tuple[Any, ...]]:
    """Return each record's fields. Raise a KeyError if the memory has some fields and lacks one."""
    if not any(name.startswith(f"{prefix} ") for name in memory):
        return []
    columns = []
    for field in dataclasses.fields(kind):
        table = memory[f"{prefix} {field.name}"]
        is_scalar = field.type in (bool, int, float) or hasattr(field.type, "__members__")
        columns.append(map(field.type, table.ravel().tolist()) if is_scalar else table)  # type: ignore[arg-type]
    return list(zip(*columns, strict=True))
