"""A variable's choices as the cells of a journal, and back."""

import math
import re
import unicodedata
from contextlib import suppress

import numpy as np

from ..._data import brief
from ..._data.text.escaping import as_inert, readable
from ..._data.variables.domain import Domain
from ..._data.variables.values import number_in, plain_value

_BLANKS = "", "none", "null", "na", "nan"  # as other programs write None
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")  # into thousands


def one_line(text: str) -> str:
    """So that a torn row is always the last line."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


class Spellings:
    def __init__(self, name: str, domain: Domain) -> None:
        self._domain, self._codes = domain, dict[str, float]()
        self._words: dict[str, float] = {}  # None and the bools, which others spell in other ways
        self._cells: dict[float, tuple[str, bool]] = {}  # and whether it is a number
        for value, code in zip(domain.choices, domain.codes, strict=True):
            cell = one_line(str(plain_value(value)))
            if self._codes.setdefault(cell, code) != code:
                raise ValueError(
                    f"choices[{name!r}] has two values that a journal would both write as "
                    f"{brief(cell)}; change one"
                )
            self._codes.setdefault(as_inert(cell), code)
            self._codes.setdefault(unicodedata.normalize("NFD", cell), code)  # as macOS may save it
            self._cells[code] = as_inert(cell), number_in(value) is not None
            if value is None or isinstance(value, bool | np.bool_):
                self._words.update(
                    dict.fromkeys(_BLANKS if value is None else [cell.casefold()], code)
                )

    @property
    def words(self) -> list[str]:
        return list(self._codes)

    def cell(self, code: float, decimal: str) -> str:
        cell, is_number = self._cells[code]
        return cell.replace(".", decimal) if is_number else cell

    def code(self, cell: str, delimiter: str) -> float:
        """A value that is not among the choices gets a code that is not.

        Raises a ValueError if the cell may be either of two.
        """
        cell = one_line(readable(cell))
        if cell in self._codes:
            return self._codes[cell]
        if cell.casefold() in self._words:
            return self._words[cell.casefold()]
        if cell.replace(",", ".") in self._codes and _number_in(cell) is not None:
            return self._codes[cell.replace(",", ".")]  # as it is written with a decimal comma
        numbers = [_number_in(cell)]
        if (grouped := _GROUPED.fullmatch(cell)) and (grouped[1], delimiter) != (".", ","):
            numbers.append(float(cell.replace(grouped[1], "")))
        codes = {self._domain.encode(each) for each in numbers if each is not None}
        codes &= self._cells.keys()
        if len(codes) > 1:
            spelled = sorted(self._cells[code][0] for code in codes)
            raise ValueError(f"{brief(cell)} may be any of the choices {spelled}; spell it as one")
        return codes.pop() if codes else self._domain.encode(numbers[0] or cell)


def _number_in(cell: str) -> float | None:
    with suppress(ValueError):
        if math.isfinite(number := float(cell.replace(",", "."))):
            return number
    return None
