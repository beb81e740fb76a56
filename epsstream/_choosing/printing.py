"""Small tables, as a terminal and a notebook show them."""

import html
from collections.abc import Sequence
from typing import Any

from .._data import is_missing
from .._data.text.escaping import printable

SHOWN_ROWS = 10  # as pandas shows of a long frame

_SHOWN_COLUMNS = 12  # as many as fit across a wide terminal
_LONGEST_CELL = 40  # characters


def in_words(value: Any) -> str:
    if is_missing(value):
        return "missing"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


class Printout:
    """Rows under a header, and a line below them. Users' text in it stays text."""

    def __init__(self, header: Sequence[str], rows: Sequence[Sequence[Any]], footer: str) -> None:
        self._rows = [list(map(_cell, _fitting(row))) for row in (header, *rows)] if rows else []
        self._footer = footer

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self._rows, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in self._rows)
        return "\n".join([*lines, self._footer])

    def html(self) -> str:
        return html_table(self._rows, self._footer)


def html_table(rows: Sequence[Sequence[str]], footer: str) -> str:
    """The first row is the header."""
    lines = (
        "".join(f"<{tag}>{html.escape(printable(cell))}</{tag}>" for cell in row)
        for tag, row in zip(["th", *["td"] * len(rows)], rows, strict=False)
    )
    # The classes keep MathJax from reading dollars as formulas.
    return (
        '<div class="tex2jax_ignore mathjax_ignore"><table>'
        + "".join(f"<tr>{line}</tr>" for line in lines)
        + f"</table><p>{html.escape(footer)}</p></div>"
    )


def _fitting(row: Sequence[Any]) -> Sequence[Any]:
    return row if len(row) <= _SHOWN_COLUMNS else [*row[: _SHOWN_COLUMNS - 1], "..."]


def _cell(value: Any) -> str:
    text = printable(in_words(value)[: _LONGEST_CELL + 1])
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."
