"""When two values of a variable are the same. A checkpoint must not change that."""

import array
import math
import numbers
from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from .. import is_missing

LARGEST_INT = 10**4000  # Python refuses to print or parse many more digits

_PLAIN_TYPES = {type(None), str, bool, float, Decimal, Fraction}
_DEEPEST = 50  # levels; a collection may contain itself


def number_in(value: Any) -> float | None:
    """Return the value as a float, or None for a label. A bool is a label: it has no middle."""
    if type(value) is float:
        return value
    if isinstance(value, type):
        return None
    if isinstance(value, np.ndarray):
        if value.ndim or value.dtype == object:
            return None
        return math.nan if np.ma.is_masked(value) else number_in(value[()])
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)
    # Others convert themselves, as a Decimal, a fit's parameter or a tensor of one value does.
    if is_number or (
        hasattr(value, "__float__")
        and not (isinstance(value, np.generic | bool) or getattr(value, "ndim", 0) > 0)
    ):
        with suppress(OverflowError, TypeError, ValueError):
            return float(value)
    return None


def is_plain_numpy(value: Any) -> bool:
    dtype = value.dtype
    is_wide = dtype.kind == "f" and dtype.itemsize > 8
    return dtype.kind in "biufU" and not (is_wide or isinstance(value, np.ma.MaskedArray))


def plain_value(value: Any, depth: int = 0) -> Any:
    """Return a cell as a checkpoint gives it back: a collection as a list, the rest as text."""
    if type(value) in _PLAIN_TYPES or isinstance(value, Path):
        return value
    if isinstance(value, np.ndarray | np.generic) and is_plain_numpy(value):
        return np.asarray(value) if isinstance(value, np.ndarray) else value
    if isinstance(value, str):  # such as an enum's member, whose own text would be its name
        return str.__str__(value)
    if isinstance(value, int):
        return int(value) if abs(value) <= LARGEST_INT else hex(value)
    if is_missing(value):
        return None
    if (number := number_in(value)) is not None:
        return number
    return str(value) if depth > _DEEPEST else _plain_collection(value, depth + 1)


def _plain_collection(value: Any, depth: int) -> Any:
    if isinstance(value, dict):
        keys = (plain_value(key, depth) for key in value)
        return {
            key if isinstance(key, str | int | float | None) else str(key): plain_value(item, depth)
            for key, item in zip(keys, value.values(), strict=True)
        }
    if isinstance(value, np.ndarray):
        return plain_value(value.tolist(), depth)
    if isinstance(value, set | frozenset):
        items = [plain_value(item, depth) for item in value]
        return sorted(items, key=None if all(isinstance(item, int) for item in items) else repr)
    # A list that prints in a way of its own, such as DEAP's tree, is best known by that.
    if isinstance(value, list | tuple | array.array) and type(value).__str__ is object.__str__:
        items = [plain_value(item, depth) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    return str(value)


def identity_of(value: Any) -> Hashable:
    """Return a key that two values share only if they are the same, or None if it is missing."""
    if type(value) is str:
        return value
    if (number := number_in(value)) is not None:
        if math.isnan(number):
            return None
        # Long whole numbers share their floats.
        return int(value) if isinstance(value, numbers.Integral) else number
    if isinstance(value, np.ndarray):  # its text may leave values out
        value = value.tolist()
    if isinstance(value := plain_value(value), bool | np.bool_):
        return (bool(value),)
    return None if value is None else str(value)
