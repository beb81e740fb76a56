"""A data frame of any library, a dict of columns, or an array, as the columns that a call names."""

import datetime
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import (
    Floats,
    Indexes,
    as_flags,
    as_floats,
    as_rows,
    brief,
    column_names,
    is_frame,
    is_missing,
    is_pandas,
    is_structured,
)


def columns_of(table: Any) -> "Columns":
    if isinstance(table, Mapping):
        return _DictColumns(table)
    if is_structured(table):
        return _StructuredColumns({name: table[name] for name in table.dtype.names})
    if type(table).__name__ == "ParquetDataset":
        raise TypeError("table is a ParquetDataset; give pyarrow.dataset.dataset(path) instead")
    if not is_frame(table):
        return ArrayColumns(table)
    names = column_names(table)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"table has more than one column {brief(repeated[0])}; rename the repeated"
        )
    return _PandasColumns(table) if is_pandas(table, "DataFrame") else _FrameColumns(table)


class Columns(ABC):
    names: list[Hashable]
    rows: int

    @abstractmethod
    def values(self, name: Any) -> NDArray[Any]:
        """A column as it is typed: long whole numbers beside nulls, and nanoseconds, stay exact."""

    @abstractmethod
    def taken(self, rows: Indexes, added: dict[Any, Any], only: list[Any] | None = None) -> Any:
        """A table of the same kind: some rows, with more columns. With `only`, it is a new one."""

    def factorised(self, name: Any) -> tuple[Indexes, NDArray[Any]] | None:
        """Each row's place among the distinct values, and those, if its library finds them fast."""
        return None

    def named(self, chosen: Any, argument: str) -> list[Any]:
        """One name, several, or None."""
        if isinstance(chosen, Mapping):
            raise TypeError(
                f"{argument} is {brief(chosen)}, a dict; give a list of names, and name any "
                "objectives to maximise in maximize"
            )
        names = [] if chosen is None else [chosen] if self.is_one_name(chosen) else list(chosen)
        for name in names:
            if isinstance(name, bool) or not isinstance(name, Hashable) or name not in self.names:
                raise ValueError(
                    f"{argument} has the unknown column {brief(name)}; give one of "
                    f"{', '.join(map(brief, self.names))}, or a list of them"
                )
            if names.count(name) > 1:
                raise ValueError(f"{argument} has {brief(name)} twice; list each column once")
        return names

    def is_one_name(self, chosen: Any) -> bool:
        is_tuple_name = isinstance(chosen, tuple) and chosen in self.names
        return isinstance(chosen, str) or not isinstance(chosen, Iterable) or is_tuple_name

    def numbers(self, names: list[Any]) -> Floats:
        return np.column_stack([self._numbers_in(name) for name in names])

    def _numbers_in(self, name: Any) -> Floats:
        """Durations are in seconds, and a null is NaN."""
        values = self.values(name)
        if values.dtype.kind == "m":
            values = values / np.timedelta64(1, "s")
        elif values.dtype == object:
            values = np.array(list(map(_as_number, values.tolist())), object)
        if values.ndim != 1:
            raise TypeError(
                f"the column {brief(name)} holds lists, or SQL's intervals; give one number for "
                "each row, such as an interval's epoch()"
            )
        return as_floats(values, f"the column {brief(name)}")

    def senses(self, maximize: Any, objectives: list[Any]) -> NDArray[np.bool_]:
        """Whether each objective is maximised, given flags or names."""
        # [0, 1] could mean "the second" or "both", so an array's positions are no names.
        names = None if isinstance(self, ArrayColumns) else objectives
        try:
            flags = as_flags(maximize, names, "maximize")
        except TypeError:
            raise ValueError(
                f"maximize is {brief(maximize)}; give a bool, one for each objective or, for a "
                f"data frame, names among {brief(objectives)}"
            ) from None
        if flags.shape not in ((), (len(objectives),)):
            raise ValueError(
                f"maximize is {brief(maximize)} but there are {len(objectives)} objectives; "
                "give one bool, one for each, or their names"
            )
        return np.broadcast_to(flags, len(objectives))


def _as_number(cell: Any) -> Any:
    if is_missing(cell):
        return np.nan
    return cell / datetime.timedelta(seconds=1) if isinstance(cell, datetime.timedelta) else cell


def _as_objects(cells: Any) -> NDArray[Any]:
    return np.fromiter(cells, object, len(cells))


class ArrayColumns(Columns):
    """They are named by their positions."""

    def __init__(self, table: Any) -> None:
        self._array = as_floats(as_rows(table, "table"), "table")
        self.names, self.rows = list(range(self._array.shape[1])), len(self._array)

    def values(self, name: Any) -> NDArray[Any]:
        return self._array[:, name]

    def numbers(self, names: list[Any]) -> Floats:
        return self._array if names == self.names else self._array.take(names, axis=1)

    def taken(self, rows: Indexes, added: dict[Any, Any], only: list[Any] | None = None) -> Any:
        raise TypeError("table is an array; give a data frame, or use losses for an array")


class _DictColumns(Columns):
    def __init__(self, table: Mapping[Any, Any]) -> None:
        self._table, self.names = table, list(table)
        lengths = {
            len(each) if hasattr(each, "__len__") and not isinstance(each, str | Mapping) else -1
            for each in table.values()
        }
        if len(lengths) != 1 or -1 in lengths:
            raise ValueError(f"table is {brief(table)}; give a list of one length for each column")
        self.rows = lengths.pop()

    def values(self, name: Any) -> NDArray[Any]:
        column = self._table[name]
        if type(column) is np.ndarray and column.ndim == 1:
            return column
        return _as_objects(column.tolist() if isinstance(column, np.ndarray) else column)

    def taken(self, rows: Indexes, added: dict[Any, Any], only: list[Any] | None = None) -> Any:
        def part(column: Any) -> Any:
            is_array = isinstance(column, np.ndarray)
            return column[rows] if is_array else _as_objects(column)[rows].tolist()

        return {name: part(self._table[name]) for name in only or self.names} | added


class _StructuredColumns(_DictColumns):
    def taken(self, rows: Indexes, added: dict[Any, Any], only: list[Any] | None = None) -> Any:
        columns = super().taken(rows, added, only)
        kinds = [(name, each.dtype, each.shape[1:]) for name, each in columns.items()]
        is_masked = any(isinstance(each, np.ma.MaskedArray) for each in columns.values())
        table = np.ma.empty(len(rows), kinds) if is_masked else np.empty(len(rows), kinds)
        for name, values in columns.items():
            table[name] = values
        return table


class _PandasColumns(Columns):
    """Its names may be numbers or tuples, which narwhals does not take."""

    def __init__(self, table: Any) -> None:
        self._table, self.names, self.rows = table, list(table.columns), len(table)

    def values(self, name: Any) -> NDArray[Any]:
        column = self._table.iloc[:, self.names.index(name)]
        if isinstance(column.dtype, np.dtype):
            return np.asarray(column)
        if column.dtype.kind == "f":
            return np.asarray(column.to_numpy(float, na_value=np.nan))
        return _as_objects(column.tolist())

    def factorised(self, name: Any) -> tuple[Indexes, NDArray[Any]] | None:
        column = self._table.iloc[:, self.names.index(name)]
        if column.dtype.name not in ("str", "string", "category") and column.dtype.kind != "U":
            return None
        codes, distinct = column.array.factorize()  # a missing value is -1, and so the last
        return codes, _as_objects([*distinct.tolist(), None])

    def taken(self, rows: Indexes, added: dict[Any, Any], only: list[Any] | None = None) -> Any:
        table = self._table.take(rows)
        if only is not None:
            table = table.take(list(map(self.names.index, only)), axis=1).reset_index(drop=True)
        for name, values in added.items():
            padding = ("",) * (table.columns.nlevels - 1)
            is_short = padding and not isinstance(name, tuple)
            table.insert(table.shape[1], (name, *padding) if is_short else name, values)
        return table


class _FrameColumns(Columns):
    """polars, Arrow and their like, through narwhals."""

    def __init__(self, table: Any) -> None:
        import narwhals.stable.v2  # here, to keep the package's import quick

        self._narwhals: Any = narwhals.stable.v2
        try:
            self._frame = self._narwhals.from_native(table, eager_only=True)
        except TypeError:
            raise TypeError(
                f"table is a {type(table).__name__}; give a pandas, polars or Arrow table"
            ) from None
        self.names, self.rows = column_names(table), len(table)

    def values(self, name: Any) -> NDArray[Any]:
        column, kinds = self._frame.get_column(name), self._narwhals
        kind = column.dtype
        is_whole = kind.is_integer() and not column.null_count() and "128" not in str(kind)
        if kind.is_float() or is_whole or kind == kinds.Duration or kind == kinds.Datetime:
            return np.asarray(column.to_numpy())
        return _as_objects((column.cast(kinds.Int64) if kind == kinds.Time else column).to_list())

    def factorised(self, name: Any) -> tuple[Indexes, NDArray[Any]] | None:
        column = self._frame.get_column(name)
        if column.dtype != self._narwhals.String or not self.rows:
            return None
        if hasattr(native := column.to_native(), "dictionary_encode"):  # Arrow
            encoded = native.combine_chunks().dictionary_encode()
            codes, distinct = (
                encoded.indices.fill_null(-1).to_numpy(),
                encoded.dictionary.to_pylist(),
            )
        else:
            distinct, whole = column.drop_nulls().unique().to_list(), self._narwhals.Int64
            places = column.replace_strict(distinct, list(range(len(distinct))), return_dtype=whole)
            codes = places.fill_null(-1).to_numpy()
        return codes, _as_objects([*distinct, None])

    def taken(self, rows: Indexes, added: dict[Any, Any], only: list[Any] | None = None) -> Any:
        frame = self._frame if only is None else self._frame.select(only)
        try:
            frame = frame[rows]
        except NotImplementedError:  # Arrow cannot take from string views, but it can slice them
            runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1) if len(rows) else []
            parts = [frame[int(run[0]) : int(run[-1]) + 1] for run in runs]
            frame = self._narwhals.concat(parts or [frame[:0]])
        for name, values in added.items():
            series = self._narwhals.new_series(name, values, backend=frame.implementation)
            frame = frame.with_columns(series)
        return frame.to_native()
