"""How far each variable ranges among some members, and how far its ends can be trusted."""

from collections import Counter
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._data import Floats, Indexes
from .._data.variables import Narrowing
from .._index.duplicates import any_differ, first_equals
from .printing import Printable, Printout, labelled_lines
from .variables import Variable, neighbourhood

EndStatus: TypeAlias = Literal["open", "settled", "bound"]

STATUS_WORDS = {"open": "found so far", "settled": "settled locally", "bound": "at the bound"}

_MOST_LISTED = 8  # values of a text variable, so that they fit on a line
_LEVEL_DIGITS = 15  # all that a number typed in decimals is sure to keep
_MOST_WHOLE = 30  # with more whole values, a missing one is likely to be chance


class Span(tuple[float, float]):
    """``(low, high)`` of a numeric variable. It holds while the other variables adapt.

    Attributes
    ----------
    ids : (int, int)
        The members at its two ends. Of several, it is the one with the least loss.
    status : (str, str)
        For each end: "open" if it is only the farthest found so far, "settled" if a search that
        aimed at it has stopped gaining, or "bound" if it is at the variable's bound.
    share : float or None
        Of the variable's bounds or, if they are unknown, of its range in every design that was
        added. Near 0 the variable is pinned down, and near 1 it is free.
    missing : int
        The members that have no value.
    """

    ids: tuple[int, int]
    status: tuple[EndStatus, EndStatus] = ("open", "open")
    share: float | None = None
    missing: int = 0
    holes = ""  # names any whole numbers that the range lacks
    distinct = 0  # values
    digits = 0  # to print, if fewer might name another level

    def describe(self) -> str:
        low, high = (f"{end:.{self.digits or 6}g}" for end in self)
        first, second = (STATUS_WORDS[status] for status in self.status)
        if first != second:
            parts = [f"{low} ({first}) to {high} ({second})"]
        elif self[0] == self[1]:
            parts = [f"always {low} ({first})"]
        else:
            parts = [f"{low} to {high} ({first})"]
        if self.holes:
            parts.append(self.holes)
        if self.share is not None and self[0] < self[1]:
            parts.append(f"{self.share:.0%} of the range searched")
        if self.missing:
            parts.append(f"missing in {self.missing:,}")
        return ", ".join(parts)


class _Categories(tuple[Any, ...]):
    """Choices of a problem, among which None is no missing value."""

    is_open = False  # it has other choices, of which a good design may not have been found


class Ranges(Printable, dict[str, Any]):
    """A Span for each numeric variable, and each other's distinct values. It prints as a table."""

    ends_lost = 0  # a Narrowing

    @property
    def note(self) -> str:
        """Why the ranges may be too narrow or wrong, and the remedy. It is usually empty."""
        return Narrowing(self.ends_lost).note({})

    def rows(self) -> list[tuple[str, str]]:
        """Return each variable's name and its range in words, and then any warning."""
        rows = [(name, _describe(found)) for name, found in self.items()]
        return [*rows, ("note", self.note)] if self.ends_lost else rows

    def in_short(self, name: str) -> str:
        """Return one variable's values alone."""
        if isinstance(found := self.get(name, (None,)), Span):
            return " to ".join(dict.fromkeys(f"{end:.{found.digits or 4}g}" for end in found))
        return _listed(found)

    def _printout(self) -> Printout:
        return Printout([("variable", "range"), *self.rows()[: len(self)]], self.note)

    def __repr__(self) -> str:
        return labelled_lines(self.rows()) or "(no variables)"


def ranges_of(variables: list[Variable], ids: NDArray[np.int64], loss: Floats) -> Ranges:
    return Ranges(
        (each.name, _span_of(each, ids, loss) if each.is_numeric else _values_of(each))
        for each in variables
    )


def differing_repeats(
    ranges: Ranges, variables: list[Variable], F: Floats, tolerance: Floats
) -> int:
    """Return Narrowing.REPEATS if rows with the same variables have different results, or 0."""
    if any(isinstance(each, Span) and each.distinct == len(F) for each in ranges.values()):
        return 0
    firsts = first_equals(neighbourhood(variables, 0)[0])
    # What is the same in every row, such as a study's name, describes no design.
    differ = firsts.any() and any_differ(np.ascontiguousarray(F), firsts, tolerance)
    return Narrowing.REPEATS if differ else 0


def end_rows(variable: Variable, loss: Floats) -> Indexes:
    """Return the best row at each end of the numbers, and the best with each label."""
    present = variable.present()
    ends = (present.min(), present.max()) if len(present) else ()
    holders = [np.flatnonzero(variable.numbers == end) for end in ends]
    rows = [each[loss[each].argmin()] for each in holders]
    if variable.labels:
        by_loss = np.argsort(loss, kind="stable")
        codes, first = np.unique(variable.codes[by_loss], return_index=True)
        rows += list(by_loss[first[codes >= 0]])
    return np.array(rows, np.intp)


def _span_of(variable: Variable, ids: NDArray[np.int64], loss: Floats) -> Span:
    low, high = end_rows(variable, loss)[:2]
    span = Span((float(variable.numbers[low]), float(variable.numbers[high])))
    span.ids = int(ids[low]), int(ids[high])
    span.status = (
        _status(variable, 0, span[0], loss[low]),
        _status(variable, 1, span[1], loss[high]),
    )
    span.missing = len(variable.numbers) - len(variable.present())
    values = np.unique(variable.present())
    levels, span.distinct = variable.domain.choices, len(values)
    span.holes = _absent_levels(values, levels) if levels else _holes_among(values)
    span.digits = _LEVEL_DIGITS if levels else 0
    if variable.explored is not None:
        span.share = variable.width(span) / (variable.width(variable.explored) or 1)
    return span


def _absent_levels(values: Floats, levels: tuple[float, ...]) -> str:
    absent = [each for each in levels if values[0] < each < values[-1] and each not in values]
    # They may be untried, or thinned away, so the words do not say that they are poor.
    word, listed = ("none", absent) if len(absent) < len(values) else ("only", values.tolist())
    if not absent or len(listed) > _MOST_LISTED:
        return f"none found at {len(absent):,} of the levels between" if absent else ""
    return f"{word} found at {' or '.join(f'{each:.{_LEVEL_DIGITS}g}' for each in listed)}"


def _holes_among(values: Floats) -> str:
    """Return the values that are absent or those that are there, whichever are fewer."""
    if len(values) > _MOST_WHOLE or (values % 1).any() or (np.diff(values / 2) == 1 / 2).all():
        return ""
    there = list(map(int, values.tolist()))
    if there[-1] - there[0] + 1 - len(there) <= min(len(there) - 1, _MOST_LISTED):
        absent = sorted(set(range(there[0], there[-1])) - set(there))
        return f"but not {' or '.join(map(str, absent))}"
    listed = " or ".join(f"{each:.15g}" for each in values)
    return f"but only {listed}" if len(there) <= _MOST_LISTED else ""


def _status(variable: Variable, side: int, value: float, loss: float) -> EndStatus:
    if loss <= 1 and value == variable.domain.bounds[side]:
        return "bound"
    if loss <= 1 and value == variable.settled[side]:
        return "settled"
    return "open"


def _values_of(variable: Variable) -> tuple[Any, ...]:
    values = variable.values()
    by_spelling = dict(zip(map(repr, values), values, strict=True))  # a value may not hash
    distinct = tuple(by_spelling[word] for word, _ in Counter(map(repr, values)).most_common())
    if not variable.domain.is_categorical:
        return distinct
    categories = _Categories(distinct)
    categories.is_open = len(distinct) < len(variable.domain.texts)
    return categories


def _describe(found: Span | tuple[Any, ...]) -> str:
    if isinstance(found, Span):
        return found.describe()
    words = f"always {_listed(found)}" if len(found) == 1 else _listed(found)
    is_open = isinstance(found, _Categories) and found.is_open
    return f"{words} ({STATUS_WORDS['open']})" if is_open else words


def _listed(values: tuple[Any, ...]) -> str:
    none = "None" if isinstance(values, _Categories) else "missing"
    words = [none if value is None else str(value) for value in values[:_MOST_LISTED]]
    return ", ".join(words if len(words) == len(values) else [*words, "..."])
