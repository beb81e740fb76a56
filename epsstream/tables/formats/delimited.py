"""CSV, TSV, Markdown and whitespace-separated text.

A compiled parser takes each block whole, on every core. Only a block that it cannot vouch for, such
as one with a repeated header, is read cell by cell.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._data import Floats, Indexes, brief, either, option
from ..._data.text.cells import CellKind, kind_of
from ..._data.text.escaping import unescaped
from ..._data.text.fields import WHITESPACE, split_fields
from ..detect import markdown
from ..detect.delimiters import trimmed
from ..detect.layout import detect_layout
from ..detect.summaries import second_table_start, without_summaries
from ..source import COMMENTS, HEADINGS, PROSE, REPEATS, SECOND_TABLE, Block, Hints, Source
from ..text.ahead import mapped_ahead
from ..text.blocks import BLOCK_BYTES
from ..text.lines import Lines, as_lines
from ..text.numbers import NumberReader, TextIs
from ..text.regular import parse_block
from ..text.rows import Assembler, RowTexts, Start, is_ended


class _Parsed(NamedTuple):
    mark: str  # the decimal mark that the parser assumed
    result: tuple[Floats, Indexes, list[str]] | None


class Delimited(Source):
    # A last row with no line end: left out if `hints.is_torn` says so, and otherwise kept.
    torn = unended = ""
    _is_ragged, has_comments = False, True

    def __init__(self, name: str, start: Start, hints: Hints, is_converted: bool = False) -> None:
        super().__init__(name, hints)
        layout = detect_layout(name, start, hints)
        self.style, self.width = layout.delimiter, layout.width
        self.is_converted, self.header_text = is_converted, layout.header_text
        self.names = layout.names and list(map(str if is_converted else unescaped, layout.names))
        self.header_line, self.counter_column = layout.header_line, layout.counter_column
        # A time of day looks like a duration, so a column with units is an objective only if asked.
        self.text_columns = layout.text_columns | layout.unit_columns
        self._layout, self._start = layout, start
        self.numbers = NumberReader(hints.decimal, commas_likely=self.style == ";")
        self._has_rows = any(line > layout.last_heading_line for line in start.sample.lines)
        for line in layout.passed_over:
            self.guesses.pass_over(PROSE if layout.is_markdown else HEADINGS, line)
        if layout.has_unnamed_index and hints.index_column is None:
            undo = option("index_column", False)
            self.guesses.note("took column 0 for an index without a name", f"{undo} turns this off")
        self.may_have_index = layout.may_have_index
        if self.may_have_index:
            undo = f"if it is an index without a name, give {option('index_column', True)}"
            self.guesses.note("gave the first name to column 0, which counts the rows", undo)
        if row := layout.possible_header:
            undo = f"{option('header', True)} makes it the header"
            self.guesses.note(f"took line {row.line}, {brief(row.text.strip())}, for a row", undo)

    def blocks(self, columns: dict[int, TextIs]) -> Iterator[Block]:
        numeric = _numeric(columns)
        places = np.full(self.width, -1, np.intp)
        places[list(columns)] = range(len(columns))
        parse = partial(self._parse_whole, places)
        for index, (rows, parsed) in enumerate(mapped_ahead(parse, self._rows(numeric), _is_large)):
            values = None
            # The first block goes the slow way, which learns the decimal mark and the units.
            if index and self._is_plain():
                mark, result = parsed()
                result = result if mark == self.numbers.decimal else parse(rows).result
                values = result and self._completed(rows, *result, columns)
            if values is None:
                rows, values = self._parse_cells(rows, columns, not index)
            self.decimal = self.numbers.decimal
            yield Block(values, rows.lines, rows.select)

    def _rows(self, numeric: list[int]) -> Iterator[RowTexts]:
        start, layout = self._start, self._layout
        on_comment = partial(self._pass_comment, numeric)
        for line, text in zip(*start.comments, strict=True):
            if text != self.header_text:
                on_comment(line, text)
        skipped = sum(line <= layout.last_heading_line for line in start.sample.lines)
        sample = RowTexts(start.sample.lines[skipped:], start.sample.texts[skipped:])
        quoting = None if layout.is_markdown else self.style
        has_comments = self.hints.comments is not False
        assembler = Assembler(self.name, quoting, on_comment if has_comments else None)
        on_torn = self.hints.is_torn and partial(setattr, self, "torn")
        blocks = assembler.all(itertools.chain([sample], start.rest), on_torn)
        if self.hints.is_torn is not None:
            blocks = self._with_last_row_ended(blocks, self.hints.is_torn)
        if layout.is_markdown:
            on_prose = partial(self.guesses.pass_over, PROSE)
            blocks = markdown.table_rows(blocks, self.header_text or "", on_prose)
        blocks = self._first_table(blocks)
        return blocks if self.hints.summary_rows is False else without_summaries(self, blocks)

    def _with_last_row_ended(
        self, blocks: Iterator[RowTexts], is_torn: Callable[[list[str]], bool]
    ) -> Iterator[RowTexts]:
        for block in blocks:
            if is_ended(last := block.texts[-1]):
                yield block
            elif not is_torn(self._split(last)):
                self.unended = last
                yield RowTexts(block.lines, [*block.texts[:-1], last + "\n"])
            else:
                self.torn = last
                if len(block.lines) > 1:
                    yield RowTexts(block.lines[:-1], block.texts[:-1])

    def has_rows_among_titles(self, numbers: int) -> bool:
        """Return whether a line that was passed over at the top has at least so many numbers."""
        names = tuple(self.names or ())
        return any(
            sum(kind_of(cell) is CellKind.NUMBER for cell in cells) >= numbers
            for cells in self._layout.headings - {names}
        )

    def is_regular(self) -> bool:
        """Return whether all so far is one line of names, and whole rows with plain numbers."""
        header, numbers = self.header_text or "", self.numbers
        return (
            (self.header_line, len(self._split(header))) == (1, self.width)
            and not (header.endswith("\r") or self._is_ragged or list(self.guesses))
            and not (numbers.units() or numbers.with_spreads or numbers.has_grouped_digits)
        )

    def _first_table(self, blocks: Iterator[RowTexts]) -> Iterator[RowTexts]:
        last_line = self._layout.last_heading_line
        for block in blocks:
            stop = second_table_start(block, last_line, self.style, self._layout.headings)
            if stop is None:
                last_line = block.lines[-1]
                yield block
                continue
            yield RowTexts(block.lines[:stop], block.texts[:stop])
            for line in itertools.chain(block.lines[stop:], *(later.lines for later in blocks)):
                self.guesses.pass_over(SECOND_TABLE, line)

    def _pass_comment(self, numeric: list[int], line: int, text: str) -> None:
        """Pass over a comment, or raise an error if it may be a row.

        A row's name may start with #, unless a space follows or the names are numbers.
        """
        may_be_name = 0 in self._layout.text_columns or not self._has_rows
        glued = not text.lstrip().lstrip("#/")[:1].isspace()
        if self.hints.comments is None and may_be_name and glued and 0 not in numeric:
            cells = self._split(text)
            fits = len(trimmed(cells)) <= self.width <= len(cells)
            if fits and self._has_numbers(cells, numeric):
                problem = f"{brief(text.strip())} may be a comment or a row"
                raise self.error(line, f"{problem}; say which with {either('comments')}")
        self.guesses.pass_over(COMMENTS, line)

    @staticmethod
    def _has_numbers(cells: list[str], columns: list[int]) -> bool:
        return all(c < len(cells) and kind_of(cells[c]) is CellKind.NUMBER for c in columns)

    def cells(self, text: str) -> list[str]:
        cells = self._split(text)[: self.width]
        return cells + [""] * (self.width - len(cells))

    def text_in(self, cell: str, column: int) -> str:
        is_literal = self.is_converted or column in self._layout.literal_columns
        return cell if is_literal else unescaped(cell.strip())

    def render(self, cells: list[str], names: list[str] | None) -> str:
        if self._layout.is_markdown:
            return "|".join(map(markdown.escaped, cells))
        return super().render(cells, names)

    def heading(self, header: str) -> list[str]:
        return [header, markdown.rule_under(header)] if self._layout.is_markdown else [header]

    def _split(self, text: str) -> list[str]:
        if self._layout.is_markdown:
            return markdown.cells_of(text)
        cells = split_fields(text, self.style)
        if self.style == "\t" and len(cells) < self.width:  # tabs and spaces may be mixed
            words = split_fields(text, WHITESPACE)
            if len(words) == self.width and self._types_fit(words):
                return words
        return cells

    def _is_plain(self) -> bool:
        """Return whether the numbers so far were all such as the compiled parser reads."""
        numbers = self.numbers
        trusted = numbers.points_are_decimal or self.style != "," == numbers.decimal
        return trusted and not numbers.units() and not self._layout.is_markdown

    def _parse_whole(self, places: Indexes, rows: RowTexts) -> _Parsed:
        """Run the compiled parser. This changes nothing, so it may run ahead in another thread."""
        mark, data = self.numbers.decimal, as_lines(rows.texts).data
        if not self.style.isascii():
            return _Parsed(mark, None)
        return _Parsed(mark, parse_block(data, len(rows.texts), ord(self.style), ord(mark), places))

    def _completed(
        self,
        rows: RowTexts,
        values: Floats,
        positions: Indexes,
        cells: list[str],
        columns: dict[int, TextIs],
    ) -> Floats | None:
        """Fill in the cells that the parser left, or return None if it may have misread any."""
        if cells:
            # A row with no number may be empty, a comment or a heading.
            bare = np.flatnonzero(np.bincount(positions // len(columns)) == len(columns))
            their_columns = np.take(list(columns), positions % len(columns)).tolist()
            pairs = list(zip(cells, their_columns, strict=True))
            known = {pair: self._label_or_missing(*pair, columns) for pair in dict.fromkeys(pairs)}
            if None in known.values() or not all(map(self._is_row, rows.select(bare.tolist()))):
                return None
            values.put(positions, [known[pair] for pair in pairs])
        if self._has_numeric_heading(values, columns):
            return None
        self.numbers.note_unchecked(values)
        return values

    def _label_or_missing(self, cell: str, column: int, columns: dict[int, TextIs]) -> Any:
        with suppress(ValueError):  # the slow way will meet it again, and name its line
            if columns[column] is TextIs.CATEGORY or kind_of(cell) is CellKind.MISSING:
                return self.numbers.read(self.text_in(cell, column), column, columns[column])
        return None

    def _is_row(self, text: str) -> bool:
        filled = trimmed(self._split(text))
        return bool(filled) and filled not in self._layout.headings and not text.startswith("%")

    def _has_numeric_heading(self, values: Floats, columns: Iterable[int]) -> bool:
        """Return whether a repeated header, whose names are numbers, may be among the rows."""
        names = [self.names[column] for column in columns] if self.names else ["none"]
        try:
            return bool((values == list(map(float, names))).all(axis=1).any())
        except ValueError:
            return False

    def _parse_cells(
        self, block: RowTexts, columns: dict[int, TextIs], learning: bool
    ) -> tuple[RowTexts, Floats]:
        lines, texts, rows = [], [], []
        needed, numeric = max(columns, default=-1) + 1, _numeric(columns)
        for line, text in zip(*block, strict=True):
            cells = self._split(text)
            filled = trimmed(cells)
            # A row of nothing but separators is a blank line, unless it holds just the objectives.
            if filled in self._layout.headings or (not filled and self._has_keys(columns)):
                self.guesses.pass_over(REPEATS, line)
                continue
            # MATLAB's comments start with %, but so may a name.
            if (
                text.startswith("%")
                and self.hints.comments is not False
                and not (len(filled) <= self.width and self._has_numbers(cells, numeric))
            ):
                self.guesses.pass_over(COMMENTS, line)
                continue
            self._is_ragged |= len(cells) != self.width
            if len(filled) > self.width or len(cells) < self.width:
                self._check_width(line, text, cells, needed)
            lines.append(line)
            texts.append(text)
            cells = self.texts(text) if "'" in text else cells
            rows.append([cells[column] for column in columns])
        for column, cells_of_column in zip(columns, zip(*rows, strict=True), strict=False):
            if learning or "," in "".join(cells_of_column):
                self.numbers.learn(cells_of_column, column)
        values = [
            self.read_cell(cell, line, column, text_is)
            for line, row in zip(lines, rows, strict=True)
            for (column, text_is), cell in zip(columns.items(), row, strict=True)
        ]
        return RowTexts(lines, texts), np.array(values).reshape(len(rows), len(columns))

    def _has_keys(self, columns: Sized) -> bool:
        """Return whether even a failed run would have some cell filled, as in a log of designs."""
        return len(columns) < self.width or self.hints.is_torn is not None

    def _check_width(self, line: int, text: str, cells: list[str], needed: int) -> None:
        """Raise an error for a row of another width, unless it only lacks empty last fields.

        No value may have moved or been cut.
        """
        ends_early = needed <= len(cells) < self.width and self.style != WHITESPACE
        if ends_early and is_ended(text) and self._types_fit(cells):
            return
        raise self.error(
            line,
            f"the row has {len(cells)} fields but the table has {self.width}; correct it, turn it "
            f"into a # comment, or describe the file with {option('delimiter')} and "
            f"{option('skip_lines')}",
            len(cells) if len(cells) < self.width else None,
        )

    def _types_fit(self, cells: list[str]) -> bool:
        return all(
            kind_of(cell)
            is not (CellKind.NUMBER if column in self._layout.text_columns else CellKind.TEXT)
            for column, cell in enumerate(cells)
        )


def _numeric(columns: dict[int, TextIs]) -> list[int]:
    return [column for column, text_is in columns.items() if text_is is not TextIs.CATEGORY]


def _is_large(rows: RowTexts) -> bool:
    return isinstance(rows.texts, Lines) and 2 * len(rows.texts.data) > BLOCK_BYTES
