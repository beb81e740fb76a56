"""The members' variables, whether they are numbers, text or missing."""

import math
import numbers
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats, as_tolerance, brief
from ..core.stand_ins import labels_in
from .details import is_table_row, parameter_columns
from .origin import Origin

_LOG_DECADES = 1.3, 9  # fewer look alike on both scales; more are a value on its way to 0
_HIGHEST_MIDDLE = 0.75  # of the way up those decades; even values have their median higher
_LEAST_SKEW = 0.7  # decades from the median to the top, where even values have 0.3


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    numbers: Floats  # NaN where the value is a label
    codes: NDArray[np.intp]  # where in `labels` the value is, or -1 for a number
    labels: tuple[Any, ...] = ()  # text and the like; None is a missing value
    log: bool = False  # whether ratios matter, rather than differences
    explored: tuple[float, float] | None = None  # the range that was searched, if it is known
    bounds: tuple[float, float] = (math.nan, math.nan)  # those of its problem or study
    settled: tuple[float, float] = (math.nan, math.nan)  # the archive's ends, where they are final

    @classmethod
    def of(cls, name: str, values: Sequence[Any]) -> "Variable":
        found, codes = np.full(len(values), np.nan), np.full(len(values), -1, np.intp)
        labels: dict[Any, tuple[int, Any]] = {}
        for row, value in enumerate(values):
            if (number := _as_number(value)) is not None and math.isfinite(number):
                found[row] = number
                continue
            label = None if number is not None and math.isnan(number) else value
            key = label if isinstance(label, str) else (repr(label),)
            codes[row] = labels.setdefault(key, (len(labels), label))[0]
        return cls(name, found, codes, tuple(label for _, label in labels.values()))

    @property
    def is_numeric(self) -> bool:
        """Whether it has numbers, and otherwise only missing values."""
        return all(label is None for label in self.labels) and bool((self.codes < 0).any())

    def values(self) -> list[Any]:
        pairs = zip(self.numbers.tolist(), self.codes.tolist(), strict=True)
        return [number if code < 0 else self.labels[code] for number, code in pairs]

    def present(self) -> Floats:
        """The values that are numbers."""
        return self.numbers[self.codes < 0]

    def on_scale(self, values: Any) -> Floats:
        """Values such that equal steps matter equally. They are halved, so no step overflows."""
        return np.asarray(np.log10(values) if self.log else np.divide(values, 2))

    def width(self, bounds: Any) -> float:
        """The extent on that scale of some values."""
        return float(np.ptp(self.on_scale(bounds))) if len(bounds) else 0.0


def _as_number(value: Any) -> float | None:
    if type(value) is float:
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            return float(value)
    return None


def variables_of(
    decisions: Floats, names: Sequence[str], payloads: Sequence[Any], origin: Origin | None
) -> list[Variable]:
    """The decision variables or, if there are none, the entries of dict payloads."""
    notes = origin.notes if origin else {}
    declared = notes.get("parameters", {})
    if not decisions.shape[1]:
        names = origin.identifiers if origin else []
        columns = [each for each in parameter_columns(payloads).items() if each[0] not in names]
        return [_scaled(Variable.of(*column), declared.get(column[0]), True) for column in columns]
    variables = []
    aliases, box = notes.get("decisions", names), notes.get("box")
    # A file says nothing of its scales. Numbers that a program passed in are taken as they are.
    guess = len(payloads) > 0 and is_table_row(payloads[0])
    for column, name in enumerate(names):
        variable = _from_decisions(name, decisions, column, payloads)
        explored = origin.explored[:, column] if origin and origin.explored.size else None
        if origin and origin.settled.size:
            variable = replace(variable, settled=tuple(origin.settled[:, column].tolist()))
        scale = declared.get(aliases[column] if len(aliases) == len(names) else name)
        if box is not None and len(box["low"]) == len(names):
            scale = {key: values[column] for key, values in box.items()}
        variables.append(_scaled(variable, scale, guess, explored))
    return variables


def _from_decisions(name: str, decisions: Floats, column: int, payloads: Sequence[Any]) -> Variable:
    found = np.ascontiguousarray(decisions[:, column])
    if not np.isnan(found).any():
        return Variable(name, found, np.full(len(found), -1, np.intp))
    values: list[Any] = found.tolist()
    for row in np.flatnonzero(np.isnan(found)).tolist():
        labels = labels_in(payloads[row], decisions.shape[1])
        values[row] = labels and labels[column]
    return Variable.of(name, values)


def _scaled(
    variable: Variable, declared: dict[str, Any] | None, guess: bool, explored: Any = None
) -> Variable:
    present = variable.present()
    if not len(present):
        return variable
    if declared is not None:
        explored = declared["low"], declared["high"]
        variable = replace(variable, bounds=explored)
    log = present.min() > 0 and (declared["log"] if declared else guess and looks_log(present))
    bounds = None
    if explored is not None:
        low, high = min(explored[0], present.min()), max(explored[1], present.max())
        bounds = float(present.min() if log and low <= 0 else low), float(high)
    return replace(variable, log=bool(log), explored=bounds)


def looks_log(values: Floats) -> bool:
    """Whether the values are positive, crowd at the low end, and are even in their logarithm."""
    if not len(values) or values.min() <= 0:
        return False
    distinct = np.unique(values)
    low, middle, high = np.log10([distinct[0], np.median(distinct / 2) * 2, distinct[-1]])
    return bool(
        len(distinct) > 2
        and _LOG_DECADES[0] < high - low < _LOG_DECADES[1]
        and (middle - low) / (high - low) < _HIGHEST_MIDDLE
        and middle < high - _LEAST_SKEW
    )


def per_variable(value: Any, variables: list[Variable], name: str, default: Any) -> list[Any]:
    """An option that is one number, one per variable, or a dict by name."""
    names = [variable.name for variable in variables]
    if isinstance(value, Mapping):
        if unknown := [key for key in value if key not in names]:
            raise ValueError(f"{name} has {brief(unknown[0])}; choose from {brief(names)}")
        return [value.get(each, default) for each in names]
    values = as_tolerance(value, name)
    if values.shape not in ((), (len(names),)):
        raise ValueError(
            f"{name} is {brief(value)}; give one number, or one for each of {brief(names)}"
        )
    return list(np.broadcast_to(values, len(names)))


def neighbourhood(variables: list[Variable], radius: Any) -> tuple[Floats, Floats]:
    """Points and a radius for each of their columns, under which only equal labels are near."""
    radii = as_tolerance(per_variable(radius, variables, "radius", np.inf), "radius")
    columns, limits = [], []
    for variable, limit in zip(variables, radii, strict=True):
        columns.append(np.nan_to_num(variable.numbers))
        limits.append(limit)
        if variable.labels:
            columns.append(variable.codes.astype(float))
            limits.append(0.5 if limit < np.inf else limit)
    return np.column_stack(columns), np.array(limits)
