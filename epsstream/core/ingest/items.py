"""Reads the forms in which callers give streams, points and payloads."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arguments import Floats, as_vector, brief, is_pandas
from ..records import Point


def iterate_points(points: Any) -> Iterator[Any]:
    if is_pandas(points, "DataFrame"):  # iterating over a frame would give its column labels
        points = points.to_numpy()
    if isinstance(points, np.matrix | np.memmap):  # their rows are 2-D, or slow to make
        points = np.asarray(points)
    if not isinstance(points, str | bytes | Mapping):
        with suppress(TypeError):
            iterator: Iterator[Any] = iter(points)
            return iterator
    raise TypeError(f"points is {brief(points)}; give an iterable of points, such as a generator")


def as_point_values(value: Any, name: str) -> Floats:
    """A point's objectives or decision variables."""
    if isinstance(value, Point):
        raise TypeError(f"{name} is a Point; pass Points to consume(), or their fields to add()")
    if getattr(value, "_fields", ())[:1] == ("Index",):
        raise TypeError(f"{name} starts with a frame's index; use itertuples(index=False)")
    return as_vector(value, name)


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


def take_payloads(payloads: Sequence[Any] | NDArray[Any], rows: list[int]) -> list[Any]:
    if isinstance(payloads, np.ndarray) and (payloads.ndim > 1 or payloads.dtype.names):
        # A view would change with the whole array, and keep all of it alive.
        return [payloads[row].copy() for row in rows]
    return [payloads[row] for row in rows]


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
