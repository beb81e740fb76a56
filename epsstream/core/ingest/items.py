"""Reads the forms in which callers give streams, points and payloads."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arguments import (
    Floats,
    as_vector,
    brief,
    by_name,
    column_names,
    is_frame,
    is_pandas,
    rows_as_dicts,
)
from ..records import Point
from ..settings import Settings


def iterate_points(points: Any, settings: Settings) -> Iterator[Any]:
    if is_frame(points):
        frame, designs = points, settings.decision_names
        points = by_name(frame, settings.objective_names, "points")
        if designs and settings.objective_names and set(designs) <= set(column_names(frame)):
            return map(Point, points, by_name(frame, designs, "points"))
    if isinstance(points, np.matrix | np.memmap):  # their rows are 2-D, or slow to make
        points = np.asarray(points)
    if not isinstance(points, str | bytes | Mapping):
        with suppress(TypeError):
            iterator: Iterator[Any] = iter(points)
            return iterator
    raise TypeError(f"points is {brief(points)}; give an iterable of points, such as a generator")


def as_point_values(value: Any, name: str, names: Sequence[str] | None) -> Floats:
    """A point's objectives or decision variables."""
    if isinstance(value, Point):
        raise TypeError(f"{name} is a Point; pass Points to consume(), or their fields to add()")
    if getattr(value, "_fields", ())[:1] == ("Index",):
        raise TypeError(f"{name} starts with a frame's index; use itertuples(index=False)")
    if names and set(names) == set(getattr(value, "_fields", ())):  # a row of itertuples()
        value = [getattr(value, each) for each in names]
    return as_vector(by_name(value, names, name), name)


def as_payloads(value: Any) -> Sequence[Any] | NDArray[Any]:
    """Payloads in a form that can be sliced by position."""
    if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
        return value
    if is_frame(value):
        return rows_as_dicts(value)
    if hasattr(value, "to_pylist"):  # iterating over an Arrow array gives Arrow's own scalars
        return list(value.to_pylist())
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
