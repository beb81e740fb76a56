"""Works out a text table's width, its header and where its rows start."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from ...arguments import brief
from ...fields import WHITESPACE, split_fields
from ..columns import same_name
from ..source import Hints
from ..text.cells import Kind, kind_of
from ..text.rows import Start
from .delimiters import Row, best_delimiter, split_sample, trimmed

_UNIT = re.compile(r"|[-%$€£¥]|\[.*\]|\(.*\)")  # a bare word might be a faulty cell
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


def detect_layout(name: str, start: Start, hints: Hints) -> Layout:
    sample = start.sample
    declared = re.fullmatch(r'"?sep=([^"\r\n])"?[\r\n]*', sample.texts[0]) if sample.texts else None
    if declared:  # a line that Excel reads and writes
        sample = sample._replace(lines=sample.lines[1:], texts=sample.texts[1:])
    delimiter = hints.delimiter or (declared[1] if declared else best_delimiter(sample))
    rows = split_sample(sample, delimiter)
    if not rows:
        if sample.texts and '"' in sample.texts[0]:
            raise ValueError(f"{name}, line {sample.lines[0]}: a quote never closes; close it")
        return Layout(delimiter)

    top = _Top(name, rows, delimiter, hints)
    layout = Layout(delimiter, top.width)
    header = top.find_header()
    if header is None:
        _take_header_from_comment(layout, start.last_comment, hints)
    else:
        _take_header(layout, rows[header])
    headings = top.headings(header)
    layout.last_heading_line = headings[-1].line if headings else rows[0].line - 1
    layout.headings = frozenset(trimmed(row.cells) for row in headings)
    layout.text_columns = frozenset(range(top.width)) - frozenset(top.numeric)
    first_cells = [row.cells[0] for row in rows[top.first :]]
    layout.counter_column = is_counter(layout.names, first_cells)
    return layout


def is_counter(names: list[str] | None, first_cells: list[str]) -> bool:
    """Whether column 0 looks like an index rather than an objective."""
    if names is not None and not names[0]:
        return True
    try:
        steps = {b - a for a, b in itertools.pairwise(map(int, first_cells))}
    except ValueError:
        return False
    if names is not None:
        return bool(_COUNTER_NAME.fullmatch(names[0])) and (len(names[0]) > 1 or steps <= {1})
    return steps == {1} and len(first_cells) >= 20 and int(first_cells[0]) in (0, 1)


class _Top:
    """The first rows of a table. Those before position `first` do not read as data."""

    def __init__(self, name: str, rows: list[Row], delimiter: str, hints: Hints) -> None:
        self.name, self.rows, self.hints = name, rows, hints
        self.spaced = delimiter == WHITESPACE
        body = [row for row in rows if Kind.NUMBER in row.kinds] or rows
        lengths = Counter(len(row.cells) for row in body)
        self.fields = max(lengths, key=lambda length: (lengths[length], length))
        body = [row for row in body if len(row.cells) == self.fields]
        self.width = max(row.filled for row in body)
        self.numeric = [
            column
            for column in range(self.fields)
            if sum(row.kinds[column] is Kind.TEXT for row in body) <= len(body) / 2
        ]
        no_data = 0 if hints.header is False else 1
        self.first = next((i for i, row in enumerate(rows) if self._is_data(row)), no_data)

    def _numeric_cells(self, row: Row) -> list[Kind]:
        """The kinds of the cells that are not empty, where the table has numbers."""
        columns = self.numeric or range(self.fields)
        return [row.kinds[c] for c in columns if c < row.filled and row.cells[c].strip()]

    def _is_data(self, row: Row) -> bool:
        kinds = self._numeric_cells(row)
        fits = len(row.cells) == self.fields or row.filled == self.width
        return fits and bool(kinds) and Kind.TEXT not in kinds and not _is_decoration(row)

    def _is_names(self, row: Row) -> bool:
        kinds = self._numeric_cells(row)
        return Kind.TEXT in kinds and Kind.NUMBER not in kinds and not _is_decoration(row)

    def find_header(self) -> int | None:
        if self.hints.header is False:
            return None
        above = self.rows[: self.first]
        matches = [self._count_asked_names(row) for row in above]
        if any(matches):
            return max(range(len(above)), key=lambda index: (matches[index], index))
        for index, row in reversed(list(enumerate(above))):
            fits = row.filled == self.width or (row.filled > self.width and not self.spaced)
            if fits and self._is_names(row):
                return index
        if above and self._is_names(above[-1]) and self._lacks_one_name(above[-1]):
            return self.first - 1
        return self._find_header_with_numbers()

    def _count_asked_names(self, row: Row) -> int:
        if row.filled < self.width - 1:
            return 0
        return sum(any(same_name(w, cell.strip()) for cell in row.cells) for w in self.hints.names)

    def _lacks_one_name(self, row: Row) -> bool:
        """R and pandas may leave out the name of the index."""
        if row.filled != self.width - 1 or not (row.filled > 1 or row.text.startswith('"')):
            return False
        numbered = all(later.cells[0].strip().isdigit() for later in self.rows[self.first :])
        return numbered or 0 not in self.numeric or len(row.cells) >= self.width

    def _find_header_with_numbers(self) -> int | None:
        """A header such as "cost,2030" or "0,1,2" could as well be a row."""
        above = self.rows[self.first - 1] if self.first else None
        mixed = above is not None and above.filled == self.width and Kind.TEXT in above.kinds
        index = self.first - 1 if mixed else min(self.first, len(self.rows) - 1)
        row, later = self.rows[index], self.rows[index + 1 :]
        cells = trimmed(row.cells)
        counting = tuple(map(str, range(len(cells))))
        if self.hints.header or (len(cells) > 2 and cells == ("", *counting[:-1])):
            return index
        if mixed and self.spaced and row.kinds.count(Kind.TEXT) > 1 and not row.looks_like_data:
            return None  # a title, such as "Results of run 3"
        whole_numbers = any(cell.strip().isdigit() for other in later for cell in other.cells)
        if mixed or (cells == counting and len(cells) > 1 and len(later) > 2 and not whole_numbers):
            raise self._unclear(row, "a header or a row; say which with --header or --no-header,")
        return None

    def headings(self, header: int | None) -> list[Row]:
        """The rows to pass over. What looks like a faulty row is left for the reader to report."""
        if header is None:
            return list(
                itertools.takewhile(lambda r: not r.looks_like_data, self.rows[: self.first])
            )
        for row in self.rows[:header]:
            words = re.split(r"[\s,;|]+", row.text.strip())
            if len(words) >= self.width and all(kind_of(word) is Kind.NUMBER for word in words):
                raise self._unclear(row, "a title or a row; name the --delimiter,")
        below = itertools.takewhile(
            lambda r: _is_decoration(r) or not (len(r.cells) == self.fields or r.looks_like_data),
            self.rows[header + 1 : self.first],
        )
        return [*self.rows[: header + 1], *below]

    def _unclear(self, row: Row, choice: str) -> ValueError:
        column = row.kinds.index(Kind.TEXT) if Kind.TEXT in row.kinds else 0
        return ValueError(
            f"{self.name}, line {row.line}, column {column}: {brief(row.text.strip())} may be "
            f"{choice} or pass over it with --skip-lines {row.line}"
        )


def _is_decoration(row: Row) -> bool:
    """A line of units, or a rule, under the header."""
    return bool(_RULE.fullmatch(row.text)) or all(map(_UNIT.fullmatch, trimmed(row.cells)))


def _take_header(layout: Layout, header: Row) -> None:
    names = [cell.strip() for cell in header.cells[: max(header.filled, layout.width)]]
    layout.names = [""] * (layout.width - len(names)) + names
    layout.width = len(layout.names)
    layout.header_text, layout.header_line = header.text, header.line


def _take_header_from_comment(layout: Layout, comment: str | None, hints: Hints) -> None:
    """numpy.savetxt puts the header in a comment. It counts if the user names its columns."""
    if comment is None or hints.header is False:
        return
    names = trimmed(split_fields(comment.lstrip().lstrip("#/"), layout.delimiter))
    asked = any(same_name(word, name) for word in hints.names for name in names)
    if len(names) == layout.width and asked:
        layout.names, layout.header_text = list(names), comment
