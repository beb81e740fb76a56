"""Conditions such as "stress<=250". They are parsed, and never evaluated as code."""

import math
import operator
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats, as_names, brief, option
from ..stand_ins import MISSING, stand_in
from .text.cells import NumberReader, is_label

_COMPARISONS = {
    "<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, ">": operator.gt, "=": operator.eq,
}  # fmt: skip
_CONDITION = re.compile(
    rf"""\s*("[^"]+"|'[^']+'|[^<>=!]+?)\s*({"|".join(_COMPARISONS)})\s*"""
    r"""("[^"]*"|'[^']*'|[^<>=!\s][^<>=]*?)\s*"""
)
_TRUTH_WORDS = {True: ("true", "yes", "t", "y"), False: ("false", "no", "f", "n")}


def _truth_codes(truth: bool) -> list[float]:
    spellings = (str.lower, str.upper, str.title)
    return [float(truth), *(stand_in(spell(w)) for w in _TRUTH_WORDS[truth] for spell in spellings)]


class Condition(NamedTuple):
    text: str
    column: str
    comparison: str
    word: str  # the value as it was written
    value: float | bool  # a number, a text's stand-in, or a truth value

    @property
    def wants_number(self) -> bool:
        return self.comparison not in ("=", "==", "!=")

    def holds(self, cells: Floats) -> NDArray[np.bool_]:
        """For each cell. A missing one equals nothing, and is neither less nor more."""
        if isinstance(self.value, bool):
            return np.isin(cells, _truth_codes(self.value == (self.comparison != "!=")))
        result: NDArray[np.bool_] = _COMPARISONS[self.comparison](cells, self.value)
        return result

    def misfits(self, cells: Floats) -> NDArray[np.bool_]:
        """The cells that it makes no sense to compare with the value."""
        if isinstance(self.value, bool):
            return ~np.isin(cells, _truth_codes(True) + _truth_codes(False)) & ~np.isnan(cells)
        return np.asarray(self.wants_number & (cells > MISSING) & np.isfinite(cells))

    def resembles(self, cell: str) -> bool:
        """Whether the cell is the word but for case, width or punctuation."""
        return _letters(cell) == _letters(self.word) != ""


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def parse_conditions(where: str | Iterable[str] | None) -> list[Condition]:
    return list(map(_parse, as_names([where] if isinstance(where, str) else where, "where") or ()))


def _parse(text: str) -> Condition:
    place = f"{option('where')} is {brief(text)}"
    if not (found := _CONDITION.fullmatch(text)):
        raise ValueError(
            f"{place}; give a column, a comparison and a value, such as stress<=250 or state==done"
        )
    column, word = found[1].strip("\"'"), found[3].strip("\"'")
    value: Any = {"true": True, "false": False}.get(word.casefold())
    if value is None and is_label(word):
        value = stand_in(word.strip())
    elif value is None:
        try:
            value = NumberReader(None, commas_likely=False).read(word, 0)
        except ValueError:
            value = math.nan
    condition = Condition(text, column, found[2], word, value)
    if math.isnan(value):
        raise ValueError(f"{place}; compare with a number such as 1250.5, True, False or a text")
    if condition.wants_number and (isinstance(value, bool) or is_label(word)):
        raise ValueError(f"{place}; text and truth values can be compared only with == or !=")
    return condition
