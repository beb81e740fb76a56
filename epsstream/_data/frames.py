"""Data frames of any library, read by rows and by name."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import as_real, is_pandas
from .lazy import lazy_kind
from .messages import brief
from .named import in_order
from .rows import attributes_of, entries_of, is_frame, labels_of

_FEW_TAKES = 32  # after this many, a frame's rows are quicker to take from lists of all its cells


def is_structured(value: object) -> bool:
    """A numpy array whose rows have fields, which is a frame wherever names are known."""
    return isinstance(value, np.ndarray) and value.ndim == 1 and bool(value.dtype.names)


def column_names(frame: Any) -> list[Any]:
    if is_structured(frame):
        return list(frame.dtype.names)
    if lazy_kind(frame) or hasattr(type(frame), "collect") or hasattr(type(frame), "compute"):
        raise TypeError(f"a {type(frame).__name__} is lazy; collect or compute it first")
    return list(frame.column_names if hasattr(type(frame), "column_names") else frame.columns)


def by_name(value: Any, names: Sequence[str] | None, name: str, each: str = "objective") -> Any:
    """A frame's values as rows, or one row's, in the order of `names` if it has those.

    A row is anything that has names, and may hold more. Anything else is returned as it is.
    """
    if isinstance(value, Mapping) or attributes_of(value) is not None:
        entries = entries_of(value) or {}
        own = {key: entries[key] for key in names if key in entries} if names else entries
        return in_order(own, names, name, each=each)
    if names and (labels := labels_of(value)) is not None:
        found, cells = positions_of(labels, names, name), list(value)
        return cells if found is None else [cells[position] for position in found]
    if names and type(value) in (list, tuple) and value and labels_of(value[0]) is not None:
        return [by_name(row, names, name, each) for row in value]  # as from a cursor's fetchall
    if not (is_frame(value) or (names and is_structured(value))):
        return value
    labels = column_names(value)
    found = positions_of(labels, names, name)
    if found is None and is_structured(value) and labels != list(names or ()):
        return value
    if is_pandas(value, "DataFrame"):
        return as_real(value if found is None else value.iloc[:, found], name)
    chosen = labels if found is None else [labels[position] for position in found]
    columns = [_numbers(value[label], f"{name}[{label!r}]") for label in chosen]
    return np.column_stack(columns) if columns else np.empty((0, 0))


class FrameColumns:
    """Takes a frame's columns as numbers or as cells, and some of its rows as dicts."""

    def __init__(self, frame: Any) -> None:
        self.names, self.count = column_names(frame), len(frame)
        if is_pandas(frame, "DataFrame"):
            columns = [_array_of(column) for _, column in frame.items()]
        elif hasattr(frame, "column_names") and isinstance(getattr(frame, "columns", None), list):
            columns = frame.columns  # by position, since Arrow may have two of one name
        else:
            columns = [frame[name] for name in self.names]
        self._columns: dict[Any, Any] = dict(zip(self.names, columns, strict=True))
        self._takes = 0

    def numbers(self, name: Any) -> NDArray[Any] | None:
        """With NaN for a null. None if the column is not of a numeric type."""
        column = self._columns[name]
        if isinstance(column, np.ndarray):
            is_numeric = column.dtype.kind in "fiu" and column.ndim == 1
            return as_real(column, name) if is_numeric else None
        kind = str(getattr(column, "type", None) or getattr(column, "dtype", "")).lower()
        if not re.match(r"(u?int|float)\d|double", kind):
            return None
        if kind.endswith("int128"):  # polars has it, and numpy does not
            return None
        if hasattr(column, "isna"):
            return np.asarray(column.to_numpy(float, na_value=np.nan))
        return np.asarray(column)

    def loses_nanoseconds(self, name: Any) -> bool:
        """polars gives its times as Python's, which have only microseconds."""
        column = self._columns[name]
        if not hasattr(column, "to_physical") or getattr(column.dtype, "time_unit", "") != "ns":
            return False
        return bool((column.to_physical() % 1000 != 0).any())

    def cells(self, name: Any) -> list[Any]:
        return _as_list(self._columns[name])

    def rows(self, rows: list[int]) -> list[dict[Any, Any]]:
        self._takes += 1
        if self._takes == _FEW_TAKES or len(rows) > self.count // 2:
            self._columns = {
                name: column if isinstance(column, np.ndarray) else _as_objects(column)
                for name, column in self._columns.items()
            }
        positions = np.array(rows, np.intp)
        columns = [_as_list(_taken(column, positions)) for column in self._columns.values()]
        return [dict(zip(self._columns, row, strict=True)) for row in zip(*columns, strict=True)]


def _array_of(column: Any) -> Any:
    """Of a pandas column. numpy's own times would lose their zones, and become numbers."""
    values = column.values
    return column.array if isinstance(values, np.ndarray) and values.dtype.kind in "mM" else values


def _taken(column: Any, positions: NDArray[np.intp]) -> Any:
    if not hasattr(column, "take"):
        return column[positions]
    try:
        return column.take(positions)
    except NotImplementedError:  # Arrow has no `take` for the string views of polars
        return [column[row].as_py() for row in positions.tolist()]


def _as_objects(column: Any) -> NDArray[Any]:
    return np.fromiter(_as_list(column), object, len(column))


def positions_of(labels: list[Any], names: Sequence[str] | None, name: str) -> list[int] | None:
    """None to take the columns as they come."""
    if not names or labels == list(names):
        return None
    if all(labels.count(each) == 1 for each in names):
        return [labels.index(each) for each in names]
    places = {each.casefold(): at for at, each in enumerate(names)}
    if any(places.get(str(label).casefold(), at) != at for at, label in enumerate(labels)):
        raise ValueError(
            f"{name} has the columns {brief(labels)} but the archive has {brief(list(names))}; "
            "give all of those, spelled so, or an array in their order"
        )
    return None


def _numbers(column: Any, name: str) -> Any:
    is_wide = str(getattr(column, "dtype", "")).endswith("Int128")
    values = np.empty(0, object) if is_wide else np.asanyarray(column)
    if values.dtype == object:  # a numeric column with nulls arrives as objects
        values = np.array([np.nan if cell is None else cell for cell in _as_list(column)], object)
    return as_real(values, name)


def _as_list(column: Any) -> list[Any]:
    """As Python's own values. Iterating over an Arrow array would give Arrow's scalars."""
    for method in ("to_pylist", "tolist", "to_list"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column)
