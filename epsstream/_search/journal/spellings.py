"""A variable's choices as the cells of a journal, and back."""

import re
import unicodedata

import numpy as np

from ..._data import brief
from ..._data.text.cells import NONE_WORDS, possible_numbers
from ..._data.text.encoding import readable, spellings
from ..._data.text.escaping import as_inert
from ..._data.variables import Domain, number_in, plain_value

# Line breaks, other control characters but the tab, and what UTF-8 cannot hold.
_UNWRITTEN = re.compile("[\0-\x08\n-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]+")


def one_line(text: str) -> str:
    """Return the text on one line, so that a torn row is always the last line."""
    return _UNWRITTEN.sub(" ", text)


def _loosely(text: str) -> str:
    """Return what is left of a text in any journal.

    Earlier releases wrote a space for all that is invisible, and macOS may take accents apart.
    """
    words = "".join(c if c.isprintable() else " " for c in text).split()
    return unicodedata.normalize("NFC", " ".join(words))


class Spellings:
    def __init__(self, name: str, domain: Domain) -> None:
        self._domain, self.codes = domain, dict[str, float]()  # by the cell that we write
        self._loose: dict[str, set[float]] = {}  # by what else a choice's cell may be
        self._words: dict[str, float] = {}  # None and the bools, which others spell in other ways
        self._cells: dict[float, tuple[str, bool]] = {}  # and whether it is a number
        for code, value in domain.codes.items():
            cell = as_inert(text := one_line(str(plain_value(value))))
            if self.codes.setdefault(cell.strip(), code) != code:
                raise ValueError(
                    f"choices[{name!r}] has two values that a journal would both write as "
                    f"{brief(text.strip())}; change one"
                )
            for each in (loose := _loosely(text)), as_inert(loose):
                self._loose.setdefault(each, set()).add(code)
            self._cells[code] = cell, number_in(value) is not None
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
        if cell in self.codes:
            return self.codes[cell]
        codes = {code for each in spellings(cell) for code in self._loose.get(_loosely(each), ())}
        cell = _loosely(readable(cell))
        if not codes and cell.casefold() in self._words:
            return self._words[cell.casefold()]
        numbers = [] if codes else possible_numbers(cell, delimiter)
        if numbers and cell.replace(",", ".") in self.codes:
            return self.codes[cell.replace(",", ".")]  # as it is written with a decimal comma
        codes |= set(map(self._domain.encode, numbers)) & self._cells.keys()
        if len(codes) > 1:
            spelled = sorted(self._cells[code][0] for code in codes)
            raise ValueError(f"{brief(cell)} may be any of the choices {spelled}; spell it as one")
        return codes.pop() if codes else self._domain.encode(numbers[0] if numbers else cell)
