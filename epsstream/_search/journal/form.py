"""The one form of file that a journal adds rows to.

It is UTF-8 text with one line of names, plain numbers, every row whole, and `error` last. So a row
that was cut short always lacks a cell, and no cut number can pass for a result. Only the delimiter,
the decimal mark and CRLF follow the user's file.
"""

import math
import operator
import re
from collections.abc import Iterator, Sequence

from ..._data.text.escaping import as_inert
from ..._data.text.fields import join_fields
from ..evaluations import Evaluations
from .columns import JournalColumns
from .spellings import one_line

DELIMITERS = ",;\t"

_THREE_DECIMALS = re.compile(r"(\.\d{3})(?![\de])")


class Form:
    def __init__(self, delimiter: str = ",", decimal: str = ".", ending: str = "\n") -> None:
        self.delimiter = delimiter if delimiter in DELIMITERS else ","
        self.decimal = "." if decimal == self.delimiter else decimal
        self.ending = "\r\n" if ending.endswith("\r\n") else "\n"

    def numbers(self, values: Sequence[float]) -> list[str]:
        """Return the values as cells that read back exactly."""
        text = "|".join(map(repr, values)).replace("nan", "")
        if self.decimal == "." and self.delimiter == ";":  # there, 1.234 may mean 1234
            text = _THREE_DECIMALS.sub(r"\g<1>0", text)
        return text.replace(".", self.decimal).split("|")

    def line(self, cells: Sequence[str]) -> str:
        return join_fields(cells, self.delimiter) + self.ending


class RowWriter:
    """A writer of rows for a file with this header, in which our columns have our spelling."""

    def __init__(self, form: Form, columns: JournalColumns, header: Sequence[str]) -> None:
        self._form, self._columns = form, columns
        ours = {name: place for place, name in enumerate([*columns.needed, columns.error])}
        # Any other column gets the empty cell that follows ours.
        self._in_order = operator.itemgetter(*(ours.get(name, -1) for name in header))

    def text(self, results: Evaluations) -> str:
        form, columns, lines = self._form, self._columns, []
        for x, f, g, message in _rows_of(results, columns.limited):
            # A constraint that was not given holds, and an empty cell would be a failure.
            default = 0.0 if message is None and columns.needs_constraints else math.nan
            f, g = f or [math.nan] * columns.k, g + [default] * (columns.m - len(g))
            error = message and join_fields([as_inert(message)], form.delimiter)
            cells = [*form.numbers([*x, *f, *g]), error or "", ""]
            for j, spellings in columns.spellings.items():
                cell = spellings.cell(x[j], form.decimal)
                cells[j] = cell and join_fields([cell], form.delimiter)
            lines.append(form.delimiter.join(self._in_order(cells)) + form.ending)
        return "".join(lines)


def plain_rows(results: Evaluations, columns: JournalColumns) -> Iterator[str]:
    """Yield the rows as text, for a message that says that they could not be written."""
    for x, f, g, message in _rows_of(results, columns.limited):
        cells = list(map(repr, x + f + g))
        for j, spellings in columns.spellings.items():
            cells[j] = spellings.cell(x[j], ".")
        yield join_fields([*cells, message or ""], ",")


def _rows_of(
    results: Evaluations, limited: int
) -> Iterator[tuple[list[float], list[float], list[float], str | None]]:
    """Yield each design with its objectives and constraints, or else with why it failed."""
    tables = results.X.tolist(), results.F.tolist(), results.G.tolist(), results.violations.tolist()
    for row, (x, f, g, violation) in enumerate(zip(*tables, strict=True)):
        if math.isnan(violation):
            yield x, [], [], one_line(results.messages.get(row, "")).strip()
        else:
            yield x, f, g[: len(g) - limited], None  # without the limits, so that new ones apply
