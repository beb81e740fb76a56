"""Numbers the distinct keys of groups and designs."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arguments import Indexes, brief
from .judging import Groups


class Numbering(dict[Hashable, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: Hashable) -> int:
        self[key] = len(self)
        return self[key]

    def of(self, keys: Iterable[Hashable]) -> Indexes:
        return np.fromiter(map(self.__getitem__, keys), np.intp)


def grouped_by(columns: Sequence[NDArray[Any]], rows: int, name: str) -> Groups:
    """Rows are of one group if they are equal in every column. So are missing values."""
    groups = Groups(np.zeros(rows, np.intp), 1)
    for column in columns:
        own = _numbered(column, name)
        groups = (
            own if groups.size == 1 else _numbered(groups.numbers * own.size + own.numbers, name)
        )
    return groups


def _numbered(column: NDArray[Any], name: str) -> Groups:
    if column.dtype.kind in "iu" and len(column):
        least = column.min()
        if (size := int(column.max()) - int(least) + 1) <= min(
            len(column), np.iinfo(column.dtype).max
        ):
            return Groups((column - least).astype(np.intp, copy=False), size)
    if column.dtype != object:
        distinct, numbers = np.unique(column, return_inverse=True)
        return Groups(numbers, len(distinct))
    numbering = Numbering()
    try:
        numbers = numbering.of(column.tolist())
    except TypeError as error:
        raise TypeError(
            f"{name} holds {brief(column[:3])}, which cannot be compared as keys ({error}); "
            "give numbers or text"
        ) from None
    missing = [number for key, number in numbering.items() if _is_missing(key)]
    if len(missing) > 1:
        numbers[np.isin(numbers, missing)] = missing[0]
    return Groups(numbers, len(numbering))


def _is_missing(key: object) -> bool:
    # NaN and NaT differ from themselves, and pandas.NA cannot say whether it does.
    return key is None or not isinstance(same := key == key, bool | np.bool_) or not same
