"""Works out a text table's width, its header and where its rows start."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..._data import brief, either, option
from ..._data.text.cells import CellKind, kind_of, unit_of
from ..._data.text.escaping import is_formula
from ..._data.text.fields import WHITESPACE, split_fields
from ..columns import NameIndex
from ..source import Hints
from ..text.rows import RowTexts, Start
from . import markdown
from .delimiters import Row, best_delimiter, split_sample, trimmed
from .summaries import second_table_start

MOST_COLUMNS = 100_000  # a file with more has surely lost its line endings

_UNIT = re.compile(r"|[-%$€£¥]|\[.*\]|\(.*\)")  # a bare word might be a faulty cell
_NO_UNIT = re.compile(r"|-+|units?:?", re.IGNORECASE)
_LONGEST_UNIT = 9  # characters, as in "kg/(m2 s)"
_UNIT_ROWS = 10  # a column has its unit in every number, so a few rows show it
_LONG_COUNT = 20  # rows; fewer may count up from 0 or 1 by chance
_LONGEST_NUMBER_NAME = 9  # digits, as of a date; a longer number is data
_RULE = re.compile(r"[\s|+:,;]*+[-=_]{3}[-=_\s|+:,;]*+")
_COUNTER_NAME = re.compile(
    r"|#|unnamed: ?0|_*index(_level_0__)?|id|idx|n|no\.?|nr\.?|number|row|run|trial|iter(ation)?",
    re.IGNORECASE,
)


@dataclass
class Layout:
    delimiter: str
    width: int = 0
    names: list[str] | None = None
    header_text: str | None = None
    header_line: int = 1
    last_heading_line: int = 0  # the rows start after it
    headings: frozenset[tuple[str, ...]] = frozenset()  # titles and header, which may recur
    text_columns: frozenset[int] = frozenset()
    counter_column: bool = False
    unit_columns: frozenset[int] = frozenset()
    # They have text that we would have escaped, so their apostrophes are the user's own.
    literal_columns: frozenset[int] = frozenset()
    passed_over: tuple[int, ...] = ()  # the lines of titles and units
    has_unnamed_index: bool = False
    may_have_index: bool = False  # column 0 may be an index, but was not read as one
    is_markdown: bool = False
    possible_header: Row | None = None  # a line that was read as data, but may be the header


def detect_layout(name: str, start: Start, hints: Hints) -> Layout:
    sample = start.sample
    declared = re.fullmatch(r'"?sep=([^"\r\n])"?[\r\n]*', sample.texts[0]) if sample.texts else None
    if declared:  # Excel's "sep=" line
        sample = sample._replace(lines=sample.lines[1:], texts=sample.texts[1:])
    _check_columns(name, sample)
    table = markdown.find_table(sample, hints.names) if hints.delimiter in (None, "|") else None
    prose = [line for line in sample.lines if table and line < table.lines[0]]
    if table:
        texts = list(map(markdown.as_plain, table.texts))
        sample, hints = table._replace(texts=texts), replace(hints, delimiter="|", header_rows=None)
    delimiter = hints.delimiter or (declared[1] if declared else best_delimiter(sample))
    rows = split_sample(sample, delimiter)
    if not rows:
        if sample.texts and '"' in sample.texts[0]:
            raise ValueError(f"{name}, line {sample.lines[0]}: a quote never closes; close it")
        return Layout(delimiter)

    top = _Top(name, _first_table(rows, delimiter), delimiter, hints)
    rows = top.rows
    layout = Layout(delimiter, top.width, is_markdown=bool(table))
    header = 0 if table else top.find_header()
    header_rows = [] if header is None else rows[header : header + (hints.header_rows or 1)]
    if header is None:
        _take_header_from_comment(layout, start.last_comment, hints)
        if layout.names is None and hints.header is None:
            layout.possible_header = _numbers_as_names(rows[top.first :])
    else:
        layout.has_unnamed_index = top.has_unnamed_index(rows[header])
        layout.may_have_index = hints.index_column is None and top.may_have_index(rows[header])
        _take_header(layout, header_rows)
        top.check_one_header_row(header)
    if table:
        layout.header_text = table.texts[0]
    headings = rows[:2] if table else top.headings(header)
    layout.last_heading_line = _last_line(headings[-1]) if headings else rows[0].line - 1
    passed_over = [row for row in headings if row not in header_rows and not table]
    layout.passed_over = (*prose, *(row.line for row in passed_over))
    body = rows[max(top.first, len(headings)) :]
    layout.unit_columns = _columns_with(unit_of, body[:_UNIT_ROWS])
    layout.literal_columns = _columns_with(is_formula, body)
    layout.headings = frozenset(trimmed(row.cells) for row in headings)
    layout.text_columns = frozenset(range(top.width)) - frozenset(top.numeric)
    first_cells = [row.cells[0] for row in rows[top.first :]]
    layout.counter_column = is_counter(layout.names, first_cells)
    return layout


def _columns_with(test: Callable[[str], object], rows: list[Row]) -> frozenset[int]:
    return frozenset(column for row in rows for column, cell in enumerate(row.cells) if test(cell))


def _first_table(rows: list[Row], delimiter: str) -> list[Row]:
    """Return the rows of the first table. Another may begin once a header has had a row of data."""
    after_words = (i for i, row in enumerate(rows[1:], 1) if not rows[i - 1].looks_like_data)
    first = next((i for i in after_words if rows[i].looks_like_data), 0)
    body = RowTexts([row.line for row in rows[first:]], [row.text for row in rows[first:]])
    headings = {trimmed(row.cells) for row in rows[:first]}
    stop = second_table_start(body, rows[first].line - 1, delimiter, headings) if first else None
    return rows if stop is None else rows[: first + stop]


def _check_columns(name: str, sample: RowTexts) -> None:
    for line, text in zip(*sample, strict=True):
        if len(text) > MOST_COLUMNS and text.count('"') % 2 == 0:
            bare = "x".join(text.split('"')[::2])
            fields = max(len(bare.split()), *(bare.count(mark) + 1 for mark in ",;|"))
            if fields > MOST_COLUMNS:
                raise ValueError(
                    f"{name}, line {line}: the row has {fields:,} fields and the limit is "
                    f"{MOST_COLUMNS:,}; write one row per design, with the columns that matter"
                )


def _last_line(row: Row) -> int:
    return row.line + len(re.findall(r"\r\n?|\n", row.text.rstrip("\r\n")))


def is_counter(names: list[str] | None, first_cells: list[str]) -> bool:
    """Return whether column 0 looks like an index rather than an objective."""
    if names is not None and not names[0]:
        return True
    try:
        steps = {b - a for a, b in itertools.pairwise(map(int, first_cells))}
    except ValueError:
        return False
    if names is not None:
        return bool(_COUNTER_NAME.fullmatch(names[0])) and (len(names[0]) > 1 or steps <= {1})
    return steps == {1} and len(first_cells) >= _LONG_COUNT and int(first_cells[0]) in (0, 1)


class _Top:
    """The first rows of a table. Those before position `first` do not read as data."""

    def __init__(self, name: str, rows: list[Row], delimiter: str, hints: Hints) -> None:
        self.name, self.rows, self.hints = name, rows, hints
        self.spaced = delimiter == WHITESPACE
        body = [row for row in rows if CellKind.NUMBER in row.kinds] or rows
        lengths = Counter(len(row.cells) for row in body)
        self.fields = max(lengths, key=lambda length: (lengths[length], length))
        body = [row for row in body if len(row.cells) == self.fields]
        self.width = max(row.filled for row in body)
        # Beyond this there may be nothing but notes in the margin, which have no name.
        self.usual_width = sorted(row.filled for row in body)[(len(body) - 1) // 2]
        self.numeric = [
            column
            for column in range(self.fields)
            if sum(row.kinds[column] is CellKind.TEXT for row in body) <= len(body) / 2
        ]
        no_data = 0 if hints.header is False else 1
        self.first = next((i for i, row in enumerate(rows) if self._is_data(row)), no_data)

    def _numeric_cells(self, row: Row) -> list[CellKind]:
        """Return the kinds of the cells that are not empty, where the table has numbers."""
        columns = self.numeric or range(self.fields)
        return [row.kinds[c] for c in columns if c < row.filled and row.cells[c].strip()]

    def _is_data(self, row: Row) -> bool:
        kinds = self._numeric_cells(row)
        fits = len(row.cells) == self.fields or row.filled == self.width
        return fits and bool(kinds) and CellKind.TEXT not in kinds and not _is_decoration(row)

    def _is_names(self, row: Row) -> bool:
        kinds = self._numeric_cells(row)
        return CellKind.TEXT in kinds and CellKind.NUMBER not in kinds and not _is_decoration(row)

    def _spans_the_table(self, row: Row) -> bool:
        if row.filled < self.width:
            return len(row.cells) == self.fields and row.filled >= max(self.usual_width, 2)
        return row.filled == self.width or not self.spaced

    def _is_units(self, index: int) -> bool:
        """Return whether a row holds units, which are short words under the names.

        A failed run would have a name, or one word throughout.
        """
        row = self.rows[index]
        if not index or self.hints.strict or not self._is_names(self.rows[index - 1]):
            return False
        cells = dict(enumerate(trimmed(row.cells)))
        words = [cells.pop(column, "") for column in self.numeric]
        is_nameless = all(_NO_UNIT.fullmatch(cell) for cell in cells.values())
        is_short = all(len(word) <= _LONGEST_UNIT for word in words)
        has_names_above = self._spans_the_table(self.rows[index - 1])
        is_varied = bool(cells) or len(set(words)) > 1
        return self._is_names(row) and has_names_above and is_nameless and is_short and is_varied

    def find_header(self) -> int | None:
        if self.hints.header is False:
            return None
        if self.hints.header_rows is not None:
            return 0
        above = self.rows[: self.first]
        matches = [self._count_asked_names(row) for row in above]
        if any(matches):
            return max(range(len(above)), key=lambda index: (matches[index], index))
        # Of two rows of words, the second may be a failed run. A strict reading must report that,
        # so it takes the first for the header.
        candidates = list(enumerate(above))
        if not self.hints.strict:
            candidates.reverse()
        for index, row in candidates:
            if self._spans_the_table(row) and self._is_names(row) and not self._is_units(index):
                return index
        if above and self._is_names(above[-1]) and self._lacks_one_name(above[-1]):
            return self.first - 1
        return self._find_header_with_numbers()

    def _count_asked_names(self, row: Row) -> int:
        if row.filled < self.usual_width - 1:
            return 0
        names = NameIndex([cell.strip() for cell in row.cells])
        return sum(bool(names.exactly(word)) for word in self.hints.names)

    def _lacks_one_name(self, row: Row) -> bool:
        """Return whether the row names all but the index, as R and pandas may write a header."""
        if row.filled != self.width - 1 or not (row.filled > 1 or row.text.startswith('"')):
            return False
        numbered = all(later.cells[0].strip().isdigit() for later in self.rows[self.first :])
        return numbered or 0 not in self.numeric or len(row.cells) >= self.width

    def has_unnamed_index(self, header: Row) -> bool:
        """Return whether the names start at column 1. A missing name need not be the first."""
        missing = self.width - header.filled
        if self.hints.index_column is not None:
            return self.hints.index_column and (missing > 0 or self.may_have_index(header))
        # With a cell for each field, the last names are there, and empty.
        if missing <= 0 or len(header.cells) == self.fields:
            return False
        body = [row for row in self.rows[self.first :] if row.filled == self.width]
        labels = [row.cells[0].strip() for row in body]
        if all(map(str.isdigit, labels)) and not all(row.text.startswith('"') for row in body):
            is_index = all(int(b) - int(a) == 1 for a, b in itertools.pairwise(labels))
        else:
            is_index = len(set(labels)) == len(labels) and self.width - 1 in self.numeric
        # With spaces between the fields, a date and a time are two of them.
        split_cell = self.spaced and any(":" in cell for row in body for cell in row.cells)
        if header.filled == 1 and all(kind_of(row.text) is CellKind.NUMBER for row in body):
            raise ValueError(
                f"{self.name}, line {body[0].line}: {brief(body[0].text.strip())} may be one "
                f"number, or an index and a value; give {option('delimiter', ';')} for the first, "
                f"or {option('index_column', True)}"
            )
        if missing == 1 and is_index and not split_cell and not _is_row_name(header.cells[0]):
            return True
        raise ValueError(
            f"{self.name}, line {header.line}: the header has {header.filled} names but the rows "
            f"have {self.width} fields; say whether the first column is the one without a name, "
            f"with {either('index_column')}"
        )

    def may_have_index(self, header: Row) -> bool:
        """Return whether column 0 may be an index, although the header has names enough.

        The rows then count as pandas or R do, and end in a spare delimiter or in an empty cell.
        """
        if self.width != header.filled or self.fields != len(header.cells) + 1:
            return False
        body = self.rows[self.first :]
        first = int(all(row.text.startswith('"') for row in body))  # R quotes them
        counts = all(row.cells[0] == str(count) for count, row in enumerate(body, first))
        is_named = _is_row_name(header.cells[0]) or not header.cells[0].strip()
        return counts and len(body) > 1 and not is_named

    def check_one_header_row(self, header: int) -> None:
        """Raise an error if the row under the header may be more of it.

        pandas writes a second row of names, which may be numbers, under repeated ones.
        """
        names, later = [cell.strip() for cell in self.rows[header].cells], self.rows[header + 2 :]
        if self.hints.header_rows is not None or not later:
            return
        # A name that spans columns is repeated or, in a workbook, followed by empty cells.
        second = self.rows[header + 1]
        spanning = len(set(names[1:])) < len(names[1:]) or "" in names[1 : second.filled]
        blanks = [c for c in range(second.filled) if not second.cells[c].strip()]
        lacks_label = blanks[:1] == [0] and all(row.cells[0].strip() for row in later)
        if spanning and CellKind.NUMBER in second.kinds and lacks_label:
            raise ValueError(
                f"{self.name}, line {second.line}: {brief(second.text.strip())} may be a row, or "
                f"more of the header; say which with {either('header_rows', 1, 2)}"
            )

    def _find_header_with_numbers(self) -> int | None:
        """Find a header such as "cost,2030" or "0,1,2", or raise if it could as well be a row."""
        above = self.rows[self.first - 1] if self.first else None
        mixed = above is not None and above.filled == self.width and CellKind.TEXT in above.kinds
        index = self.first - 1 if mixed else min(self.first, len(self.rows) - 1)
        row, later = self.rows[index], self.rows[index + 1 :]
        cells = trimmed(row.cells)
        counting = tuple(map(str, range(len(cells))))
        if self.hints.header or (len(cells) > 2 and cells == ("", *counting[:-1])):
            return index
        if mixed and self.spaced and row.kinds.count(CellKind.TEXT) > 1 and not row.looks_like_data:
            return None  # a title, such as "Results of run 3"
        whole_numbers = any(cell.strip().isdigit() for other in later for cell in other.cells)
        if mixed or (cells == counting and len(cells) > 1 and len(later) > 2 and not whole_numbers):
            raise self._unclear(row, f"a header or a row; say which with {either('header')},")
        return None

    def headings(self, header: int | None) -> list[Row]:
        """Return the rows to pass over. What looks like a faulty row is left for the reader."""
        if self.hints.header_rows is not None:
            return [] if header is None else self.rows[: self.hints.header_rows]
        if header is None:
            above = self.rows[: self.first]
            return list(itertools.takewhile(lambda row: not row.looks_like_data, above))
        for row in self.rows[:header]:
            words = re.split(r"[\s,;|]+", row.text.strip())
            if len(words) >= self.width and all(kind_of(word) is CellKind.NUMBER for word in words):
                raise self._unclear(row, f"a title or a row; name the {option('delimiter')},")
        stop = header + 1
        while stop < self.first and (_is_decoration(self.rows[stop]) or self._is_units(stop)):
            stop += 1
        return self.rows[:stop]

    def _unclear(self, row: Row, choice: str) -> ValueError:
        column = row.kinds.index(CellKind.TEXT) if CellKind.TEXT in row.kinds else 0
        return ValueError(
            f"{self.name}, line {row.line}, column {column}: {brief(row.text.strip())} may be "
            f"{choice} or pass over it with {option('skip_lines', row.line)}"
        )


def _numbers_as_names(rows: list[Row]) -> Row | None:
    """Return the first row if it is like "0,1,2" or "2030,2040", and the others are not."""
    first, *later = [trimmed(row.cells) for row in rows] or [()]
    may_be_names = all(cell.isdecimal() and len(cell) <= _LONGEST_NUMBER_NAME for cell in first)
    if len(first) < 2 or not later or not may_be_names:
        return None
    steps = {int(b) - int(a) for a, b in itertools.pairwise(first)}
    counts = first[0] == "0" and steps == {1} and len(first) > 2
    stands_out = min(steps) > 0 and not any(cell.isdecimal() for row in later for cell in row)
    return rows[0] if counts or stands_out else None


def _is_decoration(row: Row) -> bool:
    """Return whether the row is a line of units, or a rule, under the header."""
    cells = trimmed(row.cells)
    are_units = all(map(_UNIT.fullmatch, cells)) and bool(set(cells) - {"", "-"})  # - is a failure
    return are_units or bool(_RULE.fullmatch(row.text))


def _is_row_name(name: str) -> bool:
    """Return whether a header's first name would suit a column that labels the rows."""
    name = name.strip()
    return len(name) > 1 and bool(_COUNTER_NAME.fullmatch(name) or name.casefold() == "name")


def _take_header(layout: Layout, rows: list[Row]) -> None:
    """Take the names from the header. Those of several rows are joined, as in "values_0"."""
    count = max(layout.width - layout.has_unnamed_index, *(row.filled for row in rows))
    levels = [[*trimmed(row.cells), *[""] * count][:count] for row in rows]
    for upper, lower in itertools.pairwise(levels):
        for column in range(1, count):
            if lower[column] and lower[column - 1] and not upper[column]:  # a merged cell
                upper[column] = upper[column - 1]
    names = ["_".join(filter(None, cells)) for cells in zip(*levels, strict=True)]
    layout.names = ["", *names] if layout.has_unnamed_index else names
    layout.width = len(layout.names)
    layout.header_text, layout.header_line = "".join(row.text for row in rows), rows[0].line


def _take_header_from_comment(layout: Layout, comment: str | None, hints: Hints) -> None:
    """Take a comment for the header, as numpy.savetxt writes it, if the user names its columns."""
    if comment is None or hints.header is False:
        return
    names = trimmed(split_fields(comment.lstrip().lstrip("#/"), layout.delimiter))
    asked = any(map(NameIndex(names).exactly, hints.names))
    if len(names) == layout.width and asked:
        layout.names, layout.header_text = list(names), comment
