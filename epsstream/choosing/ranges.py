"""What a set of members shares in each variable, and what is free."""

from collections import Counter
from typing import Any

from ..escaping import printable
from .variables import Variable

_MOST_LISTED = 8


class Span(tuple[float, float]):
    """``(low, high)`` of a numeric variable.

    Attributes
    ----------
    share : float or None
        Of the range that was searched, if that is known. Near 0 the variable is settled, and near
        1 it is free.
    missing : int
        The members that have no value.
    """

    share: float | None = None
    missing: int = 0

    def describe(self) -> str:
        low, high = self
        words = f"always {low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
        if self.share is not None and low < high:
            words += f" ({self.share:.0%} of the range searched)"
        return words + f", missing in {self.missing:,}" * bool(self.missing)


class Ranges(dict[str, Any]):
    """A Span for each numeric variable, and each other's distinct values. It prints as a table."""

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        lines = (f"{name:<{width}}  {_describe(found)}" for name, found in self.items())
        return "\n".join(map(printable, lines)) or "(no variables)"


def ranges_of(variables: list[Variable]) -> Ranges:
    return Ranges((variable.name, _range_of(variable)) for variable in variables)


def _range_of(variable: Variable) -> Span | tuple[Any, ...]:
    present = variable.present()
    if not len(present) or any(label is not None for label in variable.labels):
        values = variable.values()
        by_spelling = dict(zip(map(repr, values), values, strict=True))  # a value may not hash
        return tuple(by_spelling[word] for word, _ in Counter(map(repr, values)).most_common())
    span = Span((float(present.min()), float(present.max())))
    span.missing = len(variable.numbers) - len(present)
    if variable.explored is not None:
        span.share = variable.width(span) / (variable.width(variable.explored) or 1)
    return span


def _describe(found: Span | tuple[Any, ...]) -> str:
    if isinstance(found, Span):
        return found.describe()
    words = ["missing" if value is None else str(value) for value in found[:_MOST_LISTED]]
    return "always " * (len(found) == 1) + ", ".join(words) + ", ..." * (len(found) > len(words))
