"""What a table's cell means, although it has no type.

Every reader takes an empty cell, NA, NaN and null, in any case, for no value. Beyond those, what
is missing depends on what the cell is for:

    a number           also n/a, <NA>, None, missing, dashes, ?, inf and a spreadsheet's errors
    a group's key      also n/a, <NA> and NaT; but None and a dash are often choices there
    a journal's choice also None, and only if the problem has None among its choices

A column that is only shown beside the members is left as it is written: see `as_numbers`.
"""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from typing import Any

import numpy as np

from ..arrays import is_missing
from .quantities import split_unit

_NO_VALUE = {"", "na", "nan", "null"}
NONE_WORDS = _NO_VALUE | {"none"}
_MISSING_KEYS = _NO_VALUE | {"n/a", "<na>", "nat"}
_OTHER_MISSING_NUMBERS = re.compile(
    r"-+|\?|\.|n/a|<na>|missing|#n/a|#nv|#div/0!|#num!"
    r"|[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|∞|1[.,]#(?:inf|ind|qnan|snan)0*)",
    re.IGNORECASE,
)
_EXPONENT = r"(?:[edq](?P<power>[+-]?\d+)|(?<=[.,\d])(?P<bare>[+-]\d{3}))?"
_PLAIN = re.compile(
    r"(?P<digits>[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))" + _EXPONENT, re.IGNORECASE | re.ASCII
)
GROUPED_NUMBER = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<group>[.,' \xa0\u202f\u2009\u2019])\d{3}(?:(?P=group)\d{3})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d*))?",
    re.ASCII,
)
_LIST = re.compile(r"[\[(](.*)[\])]", re.DOTALL)
_WRAPPED = re.compile(r"np\.\w+\(([^()]*)\)")
_SPREAD = re.compile(
    r"(.*?\d\D{0,8}?)\s?(?:±|\+/?-)\s?[$€£¥₹]?"  # the longest unit is " seconds"
    r"(?:\d+(?:[.,'\s\u2019]\d{3})*(?:[.,]\d+)?|[.,]\d+)(?:[eE][+-]?\d+)?(\s?[^\d\s]*)"
)
# 3.0 is the key 3, but 1.000 may be a thousand.
_WHOLE_KEY = re.compile(r"-?(0)[.,]0+|(-?[1-9]\d*)[.,](?!000$)0+", re.ASCII)
_JSON_SCALAR = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?|true|false", re.ASCII)
_SHOWN_NUMBER = re.compile(r"[+-]?(?!0\d)(\d{1,15}|\d+\.\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class CellKind(Enum):
    NUMBER = 1
    MISSING = 2
    TEXT = 3


def tidy(cell: str) -> str:
    """Strip a cell. Of a mean with its spread, as in 11.0 ± 0.5 ms, leave the mean and unit."""
    cell = cell.strip().replace("\u2212", "-")
    if not (found := has_spread(cell)):
        return cell
    mean = found[1].strip()
    return mean + found[2] if mean[-1].isdigit() and found[2].strip() != "%" else mean


def has_spread(cell: str) -> re.Match[str] | None:
    has_sign = "±" in cell or "+-" in cell or "+/-" in cell
    return _SPREAD.fullmatch(cell.strip()) if has_sign else None


def match_plain(cell: str) -> re.Match[str] | None:
    found = _PLAIN.fullmatch(cell)
    # Fortran drops the E before three digits, but "100-200" is a range.
    return None if found and found["bare"] and "." not in found["digits"] else found


def _is_number(cell: str) -> bool:
    return bool(match_plain(cell) or GROUPED_NUMBER.fullmatch(cell))


def unit_of(cell: str) -> str:
    """Return the unit of a number that has one, or else the empty text."""
    quantity = split_unit(tidy(cell))
    return quantity.unit if quantity and _is_number(quantity.number) else ""


def is_missing_number(cell: str) -> bool:
    return cell.casefold() in NONE_WORDS or bool(_OTHER_MISSING_NUMBERS.fullmatch(cell))


def kind_of(cell: str) -> CellKind:
    cell = tidy(cell)
    if _is_number(cell) or unit_of(cell):
        return CellKind.NUMBER
    return CellKind.MISSING if is_missing_number(cell) else CellKind.TEXT


def is_label(cell: str) -> bool:
    """Return whether a cell names a choice. "None" is often one, as in penalty=None."""
    return kind_of(cell) is CellKind.TEXT or cell.strip().casefold() == "none"


def largest_in(cell: str) -> float | None:
    """Return the largest in a list of numbers as Python or numpy prints one, or else None."""
    if not (found := _LIST.fullmatch(cell)):
        return None
    try:
        values = [float(word) for word in _WRAPPED.sub(r"\1", found[1]).replace(",", " ").split()]
    except ValueError:
        return None
    return math.nan if any(map(math.isnan, values)) else max(values, default=0)


def key_of_cell(cell: str) -> str:
    """Return the text by which a group is known. All missing values are one, and 3 is 3.0."""
    cell = cell.strip()
    if cell.startswith('"') and cell.endswith('"') and _JSON_SCALAR.fullmatch(cell[1:-1]):
        return key_of(cell[1:-1])  # a JSON string, in its quotes
    if whole := _WHOLE_KEY.fullmatch(cell):
        return whole[1] or whole[2]
    folded = cell.casefold()
    return "" if folded in _MISSING_KEYS else folded if folded in ("true", "false") else cell


def key_of(value: Any) -> str:
    """Return the key of a typed value, in which the text "7" is not the number."""
    if isinstance(value, str):
        key = key_of_cell(value)
        return f'"{key}"' if _JSON_SCALAR.fullmatch(key) else key
    if isinstance(value, Mapping):
        entries = ((str(name), key_of(item)) for name, item in value.items())
        return json.dumps(dict(sorted(entry for entry in entries if entry[1])))
    if isinstance(value, list | tuple | np.ndarray):
        return json.dumps(list(map(key_of, value)))
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return "" if is_missing(value) else key_of_cell(str(value))


def as_numbers(cells: list[Any], decimals: set[str]) -> list[Any]:
    """Return the cells as numbers, if all are. A code such as 007, or a long id, stays text."""
    texts = [cell for cell in cells if cell is not None]
    if not all(isinstance(text, str) for text in texts):
        return cells
    plain = {text: text.replace(",", ".") if decimals == {","} else text for text in texts}
    if not all(map(_SHOWN_NUMBER.fullmatch, plain.values())):
        return cells
    kind = int if all(text.lstrip("+-").isdigit() for text in plain) else float
    return [None if cell is None else kind(plain[cell]) for cell in cells]


def possible_numbers(cell: str, delimiter: str) -> list[float]:
    """Return each number that it may be, with either decimal mark or with grouped thousands."""
    numbers = []
    with suppress(ValueError):
        numbers.append(float(cell.replace(",", ".")))
    grouped = GROUPED_NUMBER.fullmatch(cell)
    # Between commas, a point is a decimal mark.
    if grouped and not grouped["mark"] and grouped["group"] in (",", "." * (delimiter != ",")):
        numbers.append(float(cell.replace(grouped["group"], "")))
    return list(filter(math.isfinite, numbers))
