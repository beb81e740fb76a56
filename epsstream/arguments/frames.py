"""Data frames of any library, read by rows and by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import as_real, is_pandas
from .messages import brief


def is_frame(value: object) -> bool:
    """pandas, polars, Arrow and their like. Iterating over one gives its columns, not its rows."""
    return hasattr(type(value), "column_names") or (
        hasattr(type(value), "columns") and hasattr(type(value), "__getitem__")
    )


def column_names(frame: Any) -> list[Any]:
    if hasattr(type(frame), "collect") or hasattr(type(frame), "compute"):
        raise TypeError(f"a {type(frame).__name__} is lazy; collect or compute it first")
    return list(frame.column_names if hasattr(type(frame), "column_names") else frame.columns)


def by_name(value: Any, names: Sequence[str] | None, name: str) -> Any:
    """A frame's values as rows, or a pandas row's, in the order of `names` if it has those.

    Anything else is returned as it is.
    """
    if is_pandas(value, "Series"):
        found = _positions(list(value.index), names, name) if names else None
        return value if found is None else value.iloc[found]
    if not is_frame(value):
        return value
    labels = column_names(value)
    found = _positions(labels, names, name)
    if is_pandas(value, "DataFrame"):
        return as_real(value if found is None else value.iloc[:, found], name)
    chosen = labels if found is None else [labels[position] for position in found]
    columns = [_numbers(value[label], f"{name}[{label!r}]") for label in chosen]
    return np.column_stack(columns) if columns else np.empty((0, 0))


def rows_as_dicts(frame: Any) -> list[dict[Any, Any]]:
    labels = column_names(frame)
    if is_pandas(frame, "DataFrame"):
        return list(frame.to_dict("records"))
    columns = [_as_list(frame[label]) for label in labels]
    return [dict(zip(labels, row, strict=True)) for row in zip(*columns, strict=True)]


def _positions(labels: list[Any], names: Sequence[str] | None, name: str) -> list[int] | None:
    """None to take the columns as they come."""
    if not names or labels == list(names):
        return None
    if all(labels.count(each) == 1 for each in names):
        return [labels.index(each) for each in names]
    if any(label in names and names.index(label) != at for at, label in enumerate(labels)):
        raise ValueError(
            f"{name} has the columns {brief(labels)} but the archive has {brief(list(names))}; "
            "give all of those, or an array in their order"
        )
    return None


def _numbers(column: Any, name: str) -> Any:
    values = np.asarray(column)
    if values.dtype == object:  # with nulls
        values = np.array([np.nan if cell is None else cell for cell in _as_list(column)], object)
    return as_real(values, name)


def _as_list(column: Any) -> list[Any]:
    return list(column.to_pylist() if hasattr(column, "to_pylist") else column)
