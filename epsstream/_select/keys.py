"""Numbers the distinct keys of groups and designs, in one way for `select` and `filter`.

A key is known by its text. All missing values are one key, 3 is 3.0, and 007 is not 7.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import Columns, Indexes, columns_of
from .._data.text.cells import key_of, key_of_cell
from .judging import Groups


class Numbering(dict[Hashable, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: Hashable) -> int:
        return self.setdefault(key, len(self))

    def of(self, keys: Iterable[Hashable]) -> Indexes:
        return np.fromiter(map(self.__getitem__, keys), np.intp)


class Keys(Numbering):
    """Numbers the groups of a table's parts, or of a file's blocks, by their keys' texts."""

    def __init__(self) -> None:
        self.spelled: list[dict[str, str]] = []  # a file's keys, as their first rows have them
        self._by_spelling: dict[tuple[str, ...], dict[tuple[str, ...], int]] = {}

    def of_cells(self, columns: Mapping[str, Sequence[str]], count: int) -> Groups:
        """Number the rows of a block. A later block may have more columns."""
        known = self._by_spelling.setdefault(tuple(columns), {})
        rows = list(zip(*columns.values(), strict=True)) if columns else [()] * count
        for row in dict.fromkeys(rows):
            if row not in known:
                known[row] = self.number_of(dict(zip(columns, row, strict=True)))
        return Groups(np.fromiter(map(known.__getitem__, rows), np.intp, count), len(self))

    def number_of(self, cells: dict[str, str]) -> int:
        keys = ((name, key_of_cell(cell)) for name, cell in cells.items())
        if (number := self[tuple(sorted(key for key in keys if key[1]))]) == len(self.spelled):
            self.spelled.append(cells)
        return number

    def of_table(self, columns: Columns, names: Sequence[Any]) -> Groups:
        groups = grouped_by(columns, names)
        rows = np.full(groups.size, -1)
        rows[groups.numbers] = np.arange(columns.rows)  # any row of a group has its keys
        rows = rows[is_used := rows >= 0]
        numbers = np.zeros(groups.size, np.intp)
        numbers[is_used] = self.of(key_texts(columns, names, rows))
        return Groups(numbers[groups.numbers], len(self))


def key_texts(columns: Columns, names: Sequence[Any], rows: Indexes) -> list[tuple[str, ...]]:
    texts = [map(key_of, _values_at(columns, name, rows)) for name in names]
    return list(zip(*texts, strict=True)) if names else [()] * len(rows)


def _values_at(columns: Columns, name: Any, rows: Indexes) -> Iterable[Any]:
    values = columns_of(columns.taken(rows, {}, [name])).values(name)
    if isinstance(values, np.ma.MaskedArray):
        return list(values.tolist())
    if values.dtype.kind == "M":  # parts may differ in their unit
        return np.datetime_as_string(values, "auto")
    return values / np.timedelta64(1, "ns") if values.dtype.kind == "m" else values


def grouped_by(columns: Columns, names: Sequence[Any]) -> Groups:
    """Group the rows that have the same key in every one of these columns."""

    def numbered(name: Any) -> Groups:
        if (factors := columns.factorised(name)) is None:
            return _numbered(columns.values(name))
        return _numbered(factors[1]).of_rows(factors[0])

    return _combined(map(numbered, names), columns.rows)


def grouped_by_arrays(arrays: Sequence[NDArray[Any]], rows: int) -> Groups:
    return _combined(map(_numbered, arrays), rows)


def _combined(each: Iterator[Groups], rows: int) -> Groups:
    groups = next(each, None) or Groups(np.zeros(rows, np.intp), 1)
    for own in each:
        groups = _numbered(groups.numbers * own.size + own.numbers)
    return groups


def _numbered(column: NDArray[Any]) -> Groups:
    if isinstance(column, np.ma.MaskedArray):
        column = np.array(column.tolist(), object)
    if column.dtype.kind in "iu" and len(column):
        least = column.min()
        if (size := int(column.max()) - int(least) + 1) <= min(
            len(column), np.iinfo(column.dtype).max
        ):
            return Groups((column - least).astype(np.intp, copy=False), size)
    if column.dtype.kind not in "OUT":
        distinct, numbers = np.unique(column, return_inverse=True)
        return Groups(numbers, len(distinct))
    values, keys = column.tolist(), Numbering()
    # With plain values only, each distinct one is converted once.
    if set(map(type, values)) <= {str, int, float, type(None)}:
        spellings = Numbering()
        numbers = spellings.of(values)
        return Groups(keys.of(map(key_of, spellings))[numbers], len(keys))
    return Groups(keys.of(map(key_of, values)), len(keys))
