"""Works out a text table's delimiter, width and header from its first records."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ..core.inputs import brief
from .cells import Kind, kind_of
from .columns import same_name
from .records import Assembler, Records
from .source import WHITESPACE, Hints, split_fields

_DELIMITERS = ["\t", ";", "|", ",", WHITESPACE]  # of two that fit equally, the first wins
_UNIT = re.compile(r"|-|\[.*\]|\(.*\)")
_RULER = re.compile(r"[\s|+:,;]*[-=_]{3}[-=_\s|+:,;]*")
_COUNTER_NAME = re.compile(
    r"|#|unnamed: ?0|_*index(_level_0__)?|id|idx|n|no\.?|nr\.?|number|row|run|trial|iter(ation)?",
    re.IGNORECASE,
)


class _Row(NamedTuple):
    line: int
    text: str
    cells: list[str]
    kinds: list[Kind]
    filled: int  # cells up to the last that is not empty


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


def trimmed(cells: list[str]) -> tuple[str, ...]:
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return tuple(stripped)


def detect_layout(name: str, sample: Records, last_comment: str | None, hints: Hints) -> Layout:
    declared = re.fullmatch(r'"?sep=(.)"?[\r\n]*', sample.texts[0]) if sample.texts else None
    if declared:
        sample = Records(sample.lines[1:], sample.texts[1:])
    given = hints.delimiter or (declared and declared[1])
    tables = {d: _split(name, sample, d) for d in ([given] if given else _DELIMITERS)}
    delimiter = given or _best_delimiter(tables)
    layout, rows = Layout(delimiter), tables[delimiter]
    if not rows:
        return layout

    body = [row for row in rows if Kind.NUMBER in row.kinds] or rows
    fields = _usual([len(row.cells) for row in body])
    body = [row for row in body if len(row.cells) == fields]
    votes = [Counter(row.kinds[column] for row in body) for column in range(fields)]
    numeric = [c for c, vote in enumerate(votes) if vote[Kind.TEXT] <= len(body) / 2]
    layout.width = max(row.filled for row in body)

    first = _first_data_row(rows, fields, layout.width, numeric, hints)
    header = _choose_header(name, rows, first, layout, numeric, hints)
    if header is not None:
        start = header + 1
        while start < first and _is_decoration(rows[start]):
            start += 1
        _take_header(layout, rows[header])
    else:
        # What looks like a faulty row is left for the reader to report, not passed over as a title.
        start = next((i for i in range(first) if _looks_like_data(rows[i])), first)
        _take_header_from_comment(layout, last_comment, hints)
    layout.last_heading_line = rows[start - 1].line if start else rows[0].line - 1
    layout.headings = frozenset(trimmed(row.cells) for row in rows[:start])
    layout.text_columns = frozenset(range(min(fields, layout.width))) - frozenset(numeric)
    layout.counter_column = is_counter(layout.names, [row.cells[0] for row in body])
    return layout


def is_counter(names: list[str] | None, first_cells: list[str]) -> bool:
    """Whether column 0 looks like an index rather than an objective."""
    try:
        steps = {b - a for a, b in itertools.pairwise(map(int, first_cells))}
    except ValueError:
        return names is not None and not names[0]
    if names is not None:
        return bool(_COUNTER_NAME.fullmatch(names[0])) and (len(names[0]) != 1 or steps <= {1})
    return steps == {1} and len(first_cells) >= 20 and int(first_cells[0]) in (0, 1)


def _split(name: str, sample: Records, delimiter: str) -> list[_Row]:
    rows = []
    for line, text in zip(*Assembler(name, delimiter).take(sample), strict=True):
        cells = split_fields(text, delimiter)
        if filled := len(trimmed(cells)):
            rows.append(_Row(line, text, cells, list(map(kind_of, cells)), filled))
    return rows


def _usual(counts: list[int]) -> int:
    """The commonest count; of equally common ones, the largest."""
    return max(Counter(counts).items(), key=lambda item: (item[1], item[0]))[0]


def _best_delimiter(tables: dict[str, list[_Row]]) -> str:
    def fit(delimiter: str) -> tuple[float, bool]:
        """How much of the table comes apart into numbers, and whether it comes apart at all."""
        shares = [
            sum(len(cell) for cell, kind in pairs if kind is not Kind.TEXT)
            / sum(len(cell) for cell, _ in pairs)
            for row in tables[delimiter]
            if len(row.cells) > 1 and Kind.NUMBER in row.kinds
            for pairs in [list(zip(map(str.strip, row.cells), row.kinds, strict=True))]
        ]
        splits = any(len(row.cells) > 1 for row in tables[delimiter])
        return round(sum(shares) / max(len(tables[delimiter]), 1), 6), splits

    best = max(_DELIMITERS, key=fit)
    if best == WHITESPACE and _tabs_alone_separate(tables["\t"]):
        return "\t"
    if best == "\t" and not _tabs_alone_separate(tables["\t"]) and _is_even(tables[WHITESPACE]):
        return WHITESPACE
    if not fit(best)[0] and any(row.kinds == [Kind.NUMBER] for row in tables[","]):
        return ","  # one column, under a heading that happens to split
    return best


def _is_even(rows: list[_Row]) -> bool:
    return len({len(row.cells) for row in rows if _looks_like_data(row)}) == 1


def _tabs_alone_separate(rows: list[_Row]) -> bool:
    """As opposed to tabs that only line up the columns, or stand among spaces."""
    data = [row for row in rows if Kind.NUMBER in row.kinds and len(row.cells) > 1]
    if len(data) < len(rows) / 2 or not data:
        return False
    several_numbers = any(
        kind is Kind.TEXT and all(kind_of(word) is not Kind.TEXT for word in cell.split())
        for row in data
        for cell, kind in zip(row.cells, row.kinds, strict=True)
    )
    padded = len({len(row.cells) for row in data}) > 1 or any(
        all(not row.cells[column].strip() for row in rows if column < len(row.cells))
        for column in range(min(row.filled for row in data))
    )
    spaced = {len(row.text.split()) for row in data}
    return not several_numbers and not (padded and len(spaced) == 1)


def _looks_like_data(row: _Row) -> bool:
    return row.kinds.count(Kind.NUMBER) > row.kinds.count(Kind.TEXT)


def _is_decoration(row: _Row) -> bool:
    """A line of units, or a rule, under the header."""
    return bool(_RULER.fullmatch(row.text)) or all(map(_UNIT.fullmatch, trimmed(row.cells)))


def _first_data_row(
    rows: list[_Row], fields: int, width: int, numeric: list[int], hints: Hints
) -> int:
    for index, row in enumerate(rows):
        kinds = [row.kinds[column] for column in numeric if column < len(row.cells)]
        fits = len(row.cells) == fields or row.filled == width
        if fits and Kind.NUMBER in kinds and Kind.TEXT not in kinds:
            return index
    return min(1, len(rows)) if hints.header is not False else 0


def _choose_header(
    name: str, rows: list[_Row], first: int, layout: Layout, numeric: list[int], hints: Hints
) -> int | None:
    """The header's position among the rows. Those before `first` do not read as data."""
    if hints.header is False:
        return None
    width, spaced = layout.width, layout.delimiter == WHITESPACE

    def fits(row: _Row) -> bool:
        return row.filled == width or (not spaced and row.filled > width)

    def is_names(row: _Row) -> bool:
        kinds = [row.kinds[column] for column in numeric if column < row.filled]
        return Kind.TEXT in row.kinds and Kind.NUMBER not in kinds and not _is_decoration(row)

    for index, row in enumerate(rows[:first]):
        named = any(same_name(word, cell.strip()) for word in hints.names for cell in row.cells)
        if named and row.filled >= width - 1 and not _is_title_above(rows, index, first, hints):
            return index
    candidates = [i for i in range(first) if is_names(rows[i]) and fits(rows[i])]
    if candidates:
        return candidates[-1]
    if first and is_names(above := rows[first - 1]):
        # R and pandas may leave out the name of the index, or of an empty last column.
        starts = [row.cells[0] for row in rows[first:]]
        indexed = 0 not in numeric or all(cell.strip().isdigit() for cell in starts)
        if above.filled == width - 1 and (above.filled > 1 or above.text.startswith('"')):
            if indexed or len(above.cells) >= width:
                return first - 1
    return _header_with_numbers(name, rows, first, layout, hints)


def _is_title_above(rows: list[_Row], index: int, first: int, hints: Hints) -> bool:
    """Whether a later row has at least as many of the names that the user asked for."""
    counts = [
        sum(any(same_name(word, cell.strip()) for cell in row.cells) for word in hints.names)
        for row in rows[index:first]
    ]
    return counts[0] <= max(counts[1:], default=0) and trimmed(rows[index].cells) not in [
        trimmed(row.cells) for row in rows[index + 1 : first]
    ]


def _header_with_numbers(
    name: str, rows: list[_Row], first: int, layout: Layout, hints: Hints
) -> int | None:
    """A header such as "cost,2030" or "0,1,2" could as well be a row."""
    mixed = first > 0 and rows[first - 1].filled == layout.width
    mixed = mixed and Kind.TEXT in rows[first - 1].kinds
    index = first - 1 if mixed else min(first, len(rows) - 1)
    if hints.header:
        return index
    cells, later = trimmed(rows[index].cells), rows[index + 1 :]
    counting = tuple(map(str, range(len(cells))))
    if len(cells) > 2 and cells == ("", *counting[:-1]):  # a frame without column names
        return index
    if mixed and layout.delimiter == WHITESPACE and not _looks_like_data(rows[index]):
        return None if rows[index].kinds.count(Kind.TEXT) > 1 else _ask(name, rows[index])
    whole_numbers = any(cell.strip().isdigit() for row in later for cell in row.cells)
    if mixed or (cells == counting and len(cells) > 1 and len(later) > 2 and not whole_numbers):
        return _ask(name, rows[index])
    return None


def _ask(name: str, row: _Row) -> None:
    column = row.kinds.index(Kind.TEXT) if Kind.TEXT in row.kinds else 0
    raise ValueError(
        f"{name}, line {row.line}, column {column}: {brief(row.text.strip())} may be a header or a "
        f"row; say which with --header or --no-header, or pass over it with --skip-lines {row.line}"
    )


def _take_header(layout: Layout, header: _Row) -> None:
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
