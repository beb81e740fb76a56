"""Reads the forms in which callers give streams, points and payloads."""

import dataclasses
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import (
    Floats,
    FrameColumns,
    as_number,
    as_vector,
    attributes_of,
    brief,
    by_name,
    column_names,
    entries_of,
    is_frame,
    is_missing,
    is_pandas,
    is_structured,
    labels_of,
    lazy_kind,
    parts_of,
    positions_of,
)
from ..._data.variables.payload_kinds import Record
from ..records import Point
from ..settings import Settings
from .misreadings import warn_of_long_numbers

_NUMERIC = re.compile(r"\W*\d")
_RENAMED = re.compile(r"_\d+")  # as a named tuple calls a field whose name is no identifier


def iterate_points(points: Any) -> Iterator[Any]:
    if lazy_kind(points):
        return parts_of(points)
    if is_frame(points) or is_structured(points):
        column_names(points)  # raises for a lazy frame
        return iter([points])
    if isinstance(points, np.matrix | np.memmap):  # their rows are 2-D, or slow to make
        points = np.asarray(points)
    if not isinstance(points, str | bytes | Mapping):
        with suppress(TypeError):
            iterator: Iterator[Any] = iter(points)
            return iterator
    remedy = "give an iterable of points, such as a generator"
    if isinstance(points, Mapping):
        remedy += ". Put one record in a list, or make a data frame of a dict of columns"
    raise TypeError(f"points is {brief(points)}; {remedy}")


def with_column_names(cursor: Any, names: Sequence[str] | None) -> Any:
    """A database's cursor has the names that its plain rows lack. Anything else stays as it is."""
    if not (names and hasattr(cursor, "fetchone")) or lazy_kind(cursor):
        return cursor
    labels = [column[0] for column in getattr(cursor, "description", None) or ()]
    if positions_of(labels, names, "the cursor") is None and labels != list(names):
        return cursor
    named = type("Row", (tuple,), {"__fields__": labels})
    return (named(row) if type(row) is tuple else row for row in iter(cursor.fetchone, None))


def fields_of(
    item: Any, objectives: Sequence[str], decisions: Sequence[str]
) -> tuple[str, ...] | None:
    """Those that every record of its type has. None if `as_record` must look at each."""
    if dataclasses.is_dataclass(type(item)):
        return attributes_of(item)
    fields = getattr(type(item), "_fields", None) if isinstance(item, tuple) else None
    if (
        not isinstance(fields, tuple)
        or isinstance(item, Point)
        or not set(objectives) <= set(fields)
    ):
        return None
    return None if _lacks_renamed(fields, decisions) else fields


def _lacks_renamed(fields: Iterable[Any], names: Sequence[str]) -> bool:
    return not set(names) <= set(fields) and any(_RENAMED.fullmatch(str(each)) for each in fields)


def as_record(item: Any, settings: Settings) -> Record | None:
    """A copy of a record. None if the item is not one, and may be a vector."""
    objectives, decisions = settings.objective_names or (), settings.decision_names or ()
    if isinstance(item, Point) or (entries := entries_of(item)) is None:
        return None
    if (labels := labels_of(item)) is not None:
        if not objectives or _is_vector_or_pair(item, labels, objectives, decisions):
            return None
        if twice := [name for name in (*objectives, *decisions) if labels.count(name) > 1]:
            raise ValueError(f"the row has two columns {twice[0]!r}; rename one")
        if _lacks_renamed(labels, (*objectives, *decisions)):
            lacking = next(name for name in (*objectives, *decisions) if name not in labels)
            raise ValueError(
                f"the record lacks {lacking!r}, and has the renamed fields {brief(tuple(labels))}; "
                "give the frame itself, in place of itertuples()"
            )
    if not objectives:
        raise TypeError(
            f"{brief(item)} is a record, of type {type(item).__name__}, but the archive does not "
            "know which fields are its objectives; create it with objective_names"
        )
    return Record(entries)


def _is_vector_or_pair(
    item: Any, labels: list[Any], objectives: Sequence[str], decisions: Sequence[str]
) -> bool:
    """A row that is a sequence, and lacks some names, is one of those if it has that length."""
    shared = set(objectives) & set(labels)
    if is_pandas(item, "Series"):  # it has an index whether or not that means anything
        return not (decisions and shared)
    if len(shared) == len(objectives):
        return False
    if {name.casefold() for name in objectives} <= {str(label).casefold() for label in labels}:
        return len(item) == len(objectives) and not decisions
    is_pair = len(item) == 2 and (any(map(_is_vector, item)) or not shared)
    return is_pair or (len(item) == len(objectives) and not decisions)


def objectives_of(record: dict[Any, Any], settings: Settings) -> Floats:
    """NaN for a value that is missing."""
    values = []
    for name in settings.objective_names or ():
        if name not in record:
            raise ValueError(
                f"the record lacks the objective {name!r}; its fields are {brief(list(record))}, "
                "so add it, with None for a run that failed, or correct objective_names"
            )
        value = without_words(record[name], settings)
        values.append(np.nan if is_missing(value) else as_number(value, f"the objective {name!r}"))
    return np.array(values)


def check_not_keyed(f: Floats, x: Any, settings: Settings) -> None:
    """A pair from enumerate() or items() looks like (f, x)."""
    names = settings.objective_names or ()
    if names and isinstance(x, Mapping) and all(name in x for name in names):
        try:
            theirs = objectives_of(dict(x), settings)
        except (TypeError, ValueError):  # they are settings of the same names, as loss="hinge" is
            return
        if not np.array_equal(f, theirs, equal_nan=True):
            raise ValueError(
                f"f is {brief(f)}, but x is a record whose objectives are {brief(theirs)}; if f is "
                "only its key, give the record alone"
            )


def without_words(f: Any, settings: Settings) -> Any:
    """If invalid points are skipped, a word such as "timeout" among objectives becomes a NaN.

    Text that spells a number stays, to be refused: or else a stream of it would vanish unnoticed.
    """
    if settings.on_invalid != "skip":
        return f
    if type(f) in (list, tuple):
        return [without_words(each, settings) if isinstance(each, str) else each for each in f]
    return np.nan if isinstance(f, str) and not _NUMERIC.match(f) else f


def as_point_values(value: Any, name: str, names: Sequence[str] | None) -> Floats:
    """A point's objectives, if the argument's `name` is "f", or its decision variables."""
    if isinstance(value, Point):
        raise TypeError(f"{name} is a Point; pass Points to consume(), or their fields to add()")
    if getattr(value, "_fields", ())[:1] == ("Index",):
        raise TypeError(f"{name} starts with a frame's index; use itertuples(index=False)")
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        raise TypeError(
            f"{name} is a list of records; join such lists with itertools.chain.from_iterable"
        )
    try:
        each = "objective" if name == "f" else "decision variable"
        if names and _lacks_renamed(getattr(value, "_fields", ()), names):
            warnings.warn(
                f"{name} has renamed fields, so it is read by position; give the frame itself, in "
                "place of itertuples()",
                stacklevel=2,
            )
        value = by_name(value, names, name, each)
        if name == "x":
            warn_of_long_numbers(value, name)
        return as_vector(value, name)
    except TypeError as error:
        if name == "x" and "which is text" in str(error):
            raise TypeError(f"{error}, or give the whole point as one record") from None
        raise


def as_payloads(value: Any) -> Sequence[Any] | NDArray[Any]:
    """Payloads in a form that can be sliced by position."""
    if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
        return value
    if is_frame(value):
        return FrameColumns(value).rows(list(range(len(value))))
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
    return isinstance(value, tuple | list | range | Mapping) or getattr(value, "ndim", 0) > 0
