"""CSV, TSV and whitespace-separated text.

A library's compiled parser takes each block whole. Only a block that it refuses, for an empty cell
or a repeated header say, is gone through cell by cell.
"""

import itertools
import re
from collections.abc import Container, Iterator, Sequence

import numpy as np

from ...arguments import Floats
from ...fields import WHITESPACE, split_fields
from ..detect.delimiters import trimmed
from ..detect.layout import detect_layout
from ..source import Block, Hints, Source
from ..text.cells import Kind, NumberReader, kind_of
from ..text.lines import Lines, whole_text
from ..text.rows import Assembler, RowTexts, Start
from .parsers import parse_with_arrow, parse_with_numpy

ROWS_BEFORE_ARROW = 20_000
# With decimal commas, a point must make a parser fail: it may separate thousands.
_COMMAS_TO_POINTS = str.maketrans(",.", ".?")
_TOTAL = re.compile(r'[\s,;|"]*(grand |sub)?totals?:?"?\s*[\s,;|]', re.IGNORECASE)


class Delimited(Source):
    def __init__(self, name: str, start: Start, hints: Hints) -> None:
        layout = detect_layout(name, start, hints)
        self.name, self.style, self.width = name, layout.delimiter, layout.width
        self.names, self.header_text = layout.names, layout.header_text
        self.header_line = layout.header_line
        self.text_columns, self.counter_column = layout.text_columns, layout.counter_column
        self._layout, self._start, self._rows_parsed = layout, start, 0
        self._numbers = NumberReader(hints.decimal, commas_likely=self.style == ";")

    def blocks(self, columns: list[int], labelled: Container[int]) -> Iterator[Block]:
        start, assembler = self._start, Assembler(self.name, self.style)
        skipped = sum(line <= self._layout.last_heading_line for line in start.sample.lines)
        sample = RowTexts(start.sample.lines[skipped:], start.sample.texts[skipped:])
        blocks = assembler.all(itertools.chain([sample], start.rest))
        for index, row_texts in enumerate(self._without_total(blocks)):
            # The first block goes the slow way, which learns the decimal mark.
            values = self._parse_whole(row_texts.texts, columns) if index else None
            if values is None:
                row_texts, values = self._parse_cells(row_texts, columns, labelled, not index)
            self.decimal = self._numbers.decimal
            yield Block(values, row_texts.lines, row_texts.select)
        self.comment_lines = start.comments + assembler.comments

    def cells(self, text: str) -> list[str]:
        cells = self._split(text)[: self.width]
        return cells + [""] * (self.width - len(cells))

    def _split(self, text: str) -> list[str]:
        cells = split_fields(text, self.style)
        if self.style == "\t" and len(cells) < self.width:  # tabs and spaces may be mixed
            words = split_fields(text, WHITESPACE)
            if len(words) == self.width and self._types_fit(words):
                return words
        return cells

    def _without_total(self, blocks: Iterator[RowTexts]) -> Iterator[RowTexts]:
        """A spreadsheet's last row may be its totals, which would pass for a design."""
        held = None
        for lines, texts in blocks:
            if held:
                yield held
            held = RowTexts(lines[-1:], texts[-1:]) if _TOTAL.match(texts[-1]) else None
            if len(texts) > bool(held):
                yield RowTexts(lines[:-1], texts[:-1]) if held else RowTexts(lines, texts)
        self.total_line = held.lines[0] if held else None

    def _parse_whole(self, texts: Sequence[str], columns: list[int]) -> Floats | None:
        if not self._numbers.points_are_decimal:
            if self.style == "," or self._numbers.decimal != ",":
                return None
            count, texts = len(texts), Lines(whole_text(texts).translate(_COMMAS_TO_POINTS))
            if len(texts) != count:  # a quoted field spans lines
                return None
        # pyarrow is imported only for a file long enough to repay that.
        self._rows_parsed += len(texts)
        block, values = (texts, self.style, self.width, columns), None
        if self._rows_parsed > ROWS_BEFORE_ARROW:
            values = parse_with_arrow(*block)
        if values is None:
            values = parse_with_numpy(*block)
        if values is None or self._has_numeric_heading(values, columns):
            return None
        if self._numbers.decimal == "." and (np.floor(values) < values).any():
            self._numbers.note_unchecked_points()
        return values

    def _has_numeric_heading(self, values: Floats, columns: list[int]) -> bool:
        """Whether a repeated header, whose names are numbers, may be among the rows."""
        names = [self.names[column] for column in columns] if self.names else ["none"]
        try:
            return bool((values == list(map(float, names))).all(axis=1).any())
        except ValueError:
            return False

    def _parse_cells(
        self, row_texts: RowTexts, columns: list[int], labelled: Container[int], learning: bool
    ) -> tuple[RowTexts, Floats]:
        lines, texts, rows = [], [], []
        needed = max(columns) + 1
        for line, text in zip(*row_texts, strict=True):
            cells = self._split(text)
            filled = trimmed(cells)
            # A row of nothing but separators is a blank line, unless it holds just the objectives.
            if filled in self._layout.headings or (not filled and len(columns) < self.width):
                continue
            if len(filled) > self.width or len(cells) < self.width:
                self._check_width(line, text, cells, needed)
            lines.append(line)
            texts.append(text)
            rows.append([cells[column] for column in columns])
        for cells_of_column in zip(*rows, strict=True):
            if learning or "," in "".join(cells_of_column):
                self._numbers.learn(cells_of_column)
        values = []
        for line, row in zip(lines, rows, strict=True):
            for column, cell in zip(columns, row, strict=True):
                try:
                    values.append(self._numbers.read(cell, column in labelled))
                except ValueError as error:
                    raise self.error(line, str(error), column) from None
        return RowTexts(lines, texts), np.array(values).reshape(len(rows), len(columns))

    def _check_width(self, line: int, text: str, cells: list[str], needed: int) -> None:
        """Empty fields may be left off a row's end, but no value may have moved or been cut."""
        ends_early = needed <= len(cells) < self.width and self.style != WHITESPACE
        if ends_early and text.endswith(("\n", "\r")) and self._types_fit(cells):
            return
        raise self.error(
            line,
            f"the row has {len(cells)} fields but the table has {self.width}; correct it, turn it "
            "into a # comment, or describe the file with --delimiter and --skip-lines",
            len(cells) if len(cells) < self.width else None,
        )

    def _types_fit(self, cells: list[str]) -> bool:
        return all(
            kind_of(cell) is not (Kind.NUMBER if column in self.text_columns else Kind.TEXT)
            for column, cell in enumerate(cells)
        )
