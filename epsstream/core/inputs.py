"""Turns callers' values into arrays of numbers, or says what is wrong with them."""

import numbers
import operator
import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .records import Point

Floats: TypeAlias = NDArray[np.float64]

_repr = reprlib.Repr()
_repr.maxstring = _repr.maxother = 80


def brief(value: object) -> str:
    """A value as an error message shows it."""
    if isinstance(value, np.generic):
        value = value.item()
    elif isinstance(value, np.ndarray) and value.size <= 1000:
        value = value.tolist()
    return _repr.repr(value)


def is_pandas(value: object, kind: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def as_real(value: Any, name: str) -> NDArray[Any]:
    """An array of any real dtype. It is not copied, since it may be larger than memory."""
    if isinstance(value, np.ma.MaskedArray):
        filled = as_floats(value.filled(0), name)
        return np.where(np.ma.getmaskarray(value), np.nan, filled)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} {_describe_ragged(value)}") from None
    if array.dtype.kind in "fiub":
        return array
    if array.dtype.names:
        raise TypeError(
            f"{name} is a structured array with fields {brief(array.dtype.names)}; "
            "convert it with numpy.lib.recfunctions.structured_to_unstructured"
        )
    if array.dtype.kind in "mM":
        raise TypeError(f"{name} holds times ({array.dtype}); convert them to numbers first")
    # numpy has turned the numbers beside a string into strings too, so start again.
    cells = np.asarray(value, dtype=object)
    result = np.empty(cells.shape)
    for index, cell in np.ndenumerate(cells):
        result[index] = _as_float(cell, name, index)
    return result


def _describe_ragged(rows: Any) -> str:
    sizes = [len(row) if isinstance(row, Sequence | np.ndarray) else None for row in rows]
    for index, size in enumerate(sizes):
        if size != sizes[0]:
            return (
                f"is ragged: item {index} is {brief(rows[index])} but item 0 is {brief(rows[0])}; "
                "give items of one length"
            )
    return f"is ragged: {brief(rows)}; give items of one length"


def _as_float(cell: object, name: str, index: tuple[int, ...]) -> float:
    pandas = sys.modules.get("pandas")
    if pandas is not None and cell is pandas.NA:
        return np.nan
    place = f"{name}{list(index)}" if index else name
    if not isinstance(cell, numbers.Real | Decimal | np.bool_):
        kind = "text" if isinstance(cell, str | bytes) else f"of type {type(cell).__name__}"
        raise TypeError(f"{place} is {brief(cell)}, which is {kind}; give real numbers")
    try:
        return float(cell)
    except OverflowError:
        raise ValueError(f"{place} is too large for a float64; scale it down") from None


def as_floats(value: Any, name: str) -> Floats:
    """An aligned, contiguous float64 array, copied only if it has to be."""
    array = as_real(value, name)
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # a long double becomes inf, which callers check for
        return np.array(array, dtype=np.float64, order="C")


def as_vector(value: Any, name: str) -> Floats:
    """One point's values. A bare number is a vector of one."""
    if isinstance(value, Point):
        raise TypeError(f"{name} is a Point; pass Points to consume(), or their fields to add()")
    if getattr(value, "_fields", ())[:1] == ("Index",):
        raise TypeError(f"{name} starts with a frame's index; use itertuples(index=False)")
    vector = as_floats(value, name)
    if vector.ndim > 1:
        raise ValueError(
            f"{name} has shape {vector.shape}; give one vector, or pass many to add_batch()"
        )
    return vector.reshape(-1)


def as_number(value: Any, name: str) -> float:
    number = as_floats(value, name)
    if number.ndim:
        raise ValueError(f"{name} is {brief(value)}; give a single number")
    return float(number)


def as_count(value: Any, name: str, least: int = 0) -> int:
    """A whole number. 1e6 counts as one."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} is {brief(value)}; give a whole number")
    if operator.index(value) < least:
        raise ValueError(f"{name} is {value}; give a whole number of at least {least}")
    return operator.index(value)


def as_rows(value: Any, name: str) -> NDArray[Any]:
    """One row per point. A flat sequence is a column of bare numbers."""
    if isinstance(value, Iterable) and not hasattr(value, "__len__"):
        raise TypeError(f"{name} is {brief(value)}; give an array, or pass it to consume()")
    rows = as_real(value, name)
    if rows.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {rows.shape}; give a table with one row per point")
    return rows[:, None] if rows.ndim == 1 else rows


def as_payloads(value: Any) -> Sequence[Any] | NDArray[Any]:
    """Payloads in a form that can be sliced by position."""
    if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
        return value
    if is_pandas(value, "DataFrame"):
        raise TypeError("payloads is a DataFrame; give frame.to_dict('records') or frame.index")
    if isinstance(value, str | bytes | Mapping | Set | np.ndarray) or not isinstance(
        value, Iterable
    ):
        raise TypeError(f"payloads is {brief(value)}; give a sequence with one item per point")
    return list(value)


def slice_payloads(payloads: Sequence[Any] | NDArray[Any], start: int, stop: int) -> list[Any]:
    part = payloads[start:stop]
    if isinstance(part, np.ndarray) and (part.ndim > 1 or part.dtype.names):
        return [row.copy() for row in part]  # a view would change with, and pin, the whole array
    return list(part)


def split_item(item: Any, shape: tuple[int | None, int | None]) -> tuple[Any, Any]:
    """Read an item of a stream as (f, x).

    Two bare numbers are two objectives, unless the archive's `shape` is known to be one objective
    and one decision variable.
    """
    if not isinstance(item, tuple | list) or len(item) != 2:
        return item, None
    f, x = item
    if is_pandas(x, "Series") and np.isscalar(f) and x.name == f:
        raise TypeError("it is an (index, row) pair from iterrows(); pass the frame itself")
    if shape == (1, 1) or _is_vector(f) or _is_vector(x):
        return f, x
    return item, None


def _is_vector(value: object) -> bool:
    return isinstance(value, tuple | list | range) or getattr(value, "ndim", 0) > 0
