"""A variable's choices as the cells of a journal, and back."""

import unicodedata

import numpy as np

from ..._data import brief
from ..._data.text.cells import NONE_WORDS, possible_numbers
from ..._data.text.encoding import has_stray_bytes, readable, spellings
from ..._data.text.escaping import as_inert
from ..._data.variables import Domain, number_in, plain_value


def one_line(text: str) -> str:
    """Return the text on one line, so that a torn row is always the last line."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


class Spellings:
    def __init__(self, name: str, domain: Domain) -> None:
        self._domain, self.codes = domain, dict[str, float]()
        self._words: dict[str, float] = {}  # None and the bools, which others spell in other ways
        self._cells: dict[float, tuple[str, bool]] = {}  # and whether it is a number
        for code, value in domain.codes.items():
            cell = one_line(str(plain_value(value)))
            if self.codes.setdefault(cell, code) != code:
                raise ValueError(
                    f"choices[{name!r}] has two values that a journal would both write as "
                    f"{brief(cell)}; change one"
                )
            self.codes.setdefault(as_inert(cell), code)
            self.codes.setdefault(unicodedata.normalize("NFD", cell), code)  # as macOS may save it
            self._cells[code] = as_inert(cell), number_in(value) is not None
            if value is None or isinstance(value, bool | np.bool_):
                words = NONE_WORDS if value is None else [cell.casefold()]
                self._words.update(dict.fromkeys(words, code))

    def cell(self, code: float, decimal: str) -> str:
        cell, is_number = self._cells[code]
        return cell.replace(".", decimal) if is_number else cell

    def code(self, cell: str, delimiter: str) -> float:
        """Return a cell's code. A value that is not among the choices gets a code that is not.

        Raises a ValueError if the cell may be either of two.
        """
        readings = set(map(one_line, spellings(cell))) if has_stray_bytes(cell) else ()
        if (cell := one_line(readable(cell))) in self.codes:
            return self.codes[cell]
        if cell.casefold() in self._words:
            return self._words[cell.casefold()]
        numbers = possible_numbers(cell, delimiter)
        if numbers and cell.replace(",", ".") in self.codes:
            return self.codes[cell.replace(",", ".")]  # as it is written with a decimal comma
        codes = set(map(self._domain.encode, numbers)) & self._cells.keys()
        codes |= {self.codes[each] for each in readings if each in self.codes}
        if len(codes) > 1:
            spelled = sorted(self._cells[code][0] for code in codes)
            raise ValueError(f"{brief(cell)} may be any of the choices {spelled}; spell it as one")
        return codes.pop() if codes else self._domain.encode(numbers[0] if numbers else cell)
