"""Small tables, as a terminal and a notebook show them."""

import html
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._data import is_missing
from .._data.text.escaping import printable

SHOWN_ROWS = 10  # as pandas shows of a long frame

_SHOWN_COLUMNS = 12  # as many as fit across a wide terminal
_LONGEST_CELL = 40  # characters


def in_words(value: Any) -> str:
    if is_missing(value):
        return "missing"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


class Printout(NamedTuple):
    """Rows of text, of which the first is the header, and a line below them."""

    rows: Sequence[Sequence[str]]
    footer: str

    @classmethod
    def of(cls, header: Sequence[str], rows: Sequence[Sequence[Any]], footer: str) -> "Printout":
        """Shorten some values, and their number, so that they fit on a screen."""
        return cls([list(map(_cell, _fitting(row))) for row in (header, *rows) if rows], footer)

    def __str__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = ("  ".join(map(str.rjust, row, widths)) for row in self.rows)
        return "\n".join([*lines, self.footer])


class Printable:
    """A value that prints as its `_printout`, in which users' text stays text."""

    def _printout(self) -> Printout:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self._printout())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # or IPython would print a list or a dict as such

    def _repr_html_(self) -> str:
        rows, footer = self._printout()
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


def labelled_lines(rows: Sequence[tuple[str, str]]) -> str:
    width = max((len(label) for label, _ in rows), default=0)
    return "\n".join(printable(f"{label:<{width}}  {words}") for label, words in rows)


def _fitting(row: Sequence[Any]) -> Sequence[Any]:
    return row if len(row) <= _SHOWN_COLUMNS else [*row[: _SHOWN_COLUMNS - 1], "..."]


def _cell(value: Any) -> str:
    text = printable(in_words(value)[: _LONGEST_CELL + 1])
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."
