"""Values that are given one for each objective or variable: by position, or by name."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask, is_pandas
from .frames import column_names, columns_of, is_structured
from .messages import brief
from .rows import attributes_of, entries_of, is_frame, labels_of

Numbers: TypeAlias = ArrayLike | Mapping[str, float]
Flags: TypeAlias = bool | str | Iterable[bool] | Iterable[str] | Mapping[str, bool]

NO_DEFAULT: Any = object()

_NAMES_ARGUMENT = {"objective": "objective_names", "decision variable": "decision_names"}


def numbered_names(letter: str, count: int) -> tuple[str, ...]:
    """Return the names of objectives, "f", or of variables, "x", that were given none."""
    return tuple(f"{letter}{index}" for index in range(count))


def in_order(
    value: Any,
    names: Sequence[Hashable] | None,
    argument: str,
    default: Any = NO_DEFAULT,
    each: str = "objective",
) -> Any:
    """Return a dict or a Series as a list in the order of `names`, and anything else as it is.

    `default` is for a name that it lacks: one value, or an array with one for each name.
    """
    if is_pandas(value, "Series"):
        labels = list(value.index)
        if not names or (labels == list(range(len(labels))) and not set(labels) <= set(names)):
            return value  # there is nothing to match, so it is a plain vector
        if len(set(labels)) < len(labels):
            raise ValueError(f"{argument} has the labels {brief(labels)}; give each name once")
        value = dict(zip(labels, value.tolist(), strict=True))
    if not isinstance(value, Mapping):
        return value
    if not names:
        raise TypeError(
            f"{argument} is {brief(value)}, of type dict, but no {each} has a name; "
            f"give {_NAMES_ARGUMENT[each]} too, or a list of the values"
        )
    if unknown := [key for key in value if key not in names]:
        raise ValueError(
            f"{argument} has the unknown name {brief(unknown[0])}; choose from {brief(list(names))}"
        )
    if default is NO_DEFAULT and (lacking := [name for name in names if name not in value]):
        raise ValueError(f"{argument} lacks {brief(lacking[0])}; give a value for each {each}")
    defaults = list(default) if np.ndim(default) else [default] * len(names)
    return [value.get(name, other) for name, other in zip(names, defaults, strict=False)]


def by_name(value: Any, names: Sequence[str] | None, name: str, each: str = "objective") -> Any:
    """Return a frame's values as rows, or one row's, in the order of `names` if it has those.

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
    if (found := positions_of(labels, names, name)) is not None:
        labels = [labels[position] for position in found]
    elif len(set(labels)) < len(labels) or (is_structured(value) and labels != list(names or ())):
        return value
    return columns_of(value).numbers(labels) if labels else np.empty((0, 0))


def positions_of(labels: list[Any], names: Sequence[str] | None, name: str) -> list[int] | None:
    """Return where each name is among the labels, or None to take the columns as they come."""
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


def as_flags(
    value: Any, names: Sequence[Hashable] | None, argument: str, each: str = "objective"
) -> Mask:
    """Read one bool, one for each by position or by name, or the names of those that are true."""
    given = value
    if isinstance(value, Iterable) and not (
        isinstance(value, str | Mapping | np.ndarray) or is_pandas(value, "Series")
    ):
        value = list(value)
    if names and (chosen := _names_in(given, value, names)) is not None:
        if unknown := [name for name in chosen if name not in names]:
            raise ValueError(
                f"{argument} is {brief(given)}, but no {each} is called {brief(unknown[0])}; "
                f"choose from {brief(list(names))}"
            )
        value = dict.fromkeys(chosen, True)
    cells = np.array(in_order(value, names, argument, False, each), dtype=object)
    if cells.ndim > 1 or not _are_bools(cells.flat):
        known = brief(list(names)) if names else f"{_NAMES_ARGUMENT[each]}, once you give those"
        raise TypeError(
            f"{argument} is {brief(given)}; give a bool, or one bool per {each}, or some of {known}"
        )
    flags = cells.astype(bool)
    flags.flags.writeable = False
    return flags


def _names_in(given: Any, value: Any, names: Sequence[Hashable]) -> list[Any] | None:
    """Return the names that a value lists, or None if it is neither a name nor a list of them."""
    if isinstance(value, Mapping):
        return None
    is_one = isinstance(value, str) or (not isinstance(value, list) and not np.ndim(value))
    cells = [np.asarray(value).item()] if is_one else list(value)
    if cells and _are_bools(cells):
        return None
    if isinstance(given, tuple) and given in names:  # a name in a MultiIndex is a tuple
        return [given]
    are_names = (
        isinstance(each, str) or (isinstance(each, Hashable) and each in names) for each in cells
    )
    return cells if all(are_names) else None


def _are_bools(cells: Iterable[Any]) -> bool:
    # [0, 1] could mean "the second" or "both", so only real bools will do.
    return all(isinstance(cell, bool | np.bool_) for cell in cells)
