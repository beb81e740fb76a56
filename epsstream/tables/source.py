"""What every file format provides."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.inputs import Floats, brief


@dataclass(frozen=True)
class Hints:
    """What the user has said about the files. None means: detect it."""

    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    encoding: str | None = None
    names: tuple[str, ...] = ()  # words of the column lists, which tell a header from a title


class Block(NamedTuple):
    values: Floats  # [row, chosen column]; NaN for an empty cell
    lines: Sequence[int]  # where each row starts, from 1
    text_of: Callable[[list[int]], list[str]]  # some rows, as they are written


class Source(ABC):
    """One open file, whose start has been looked at."""

    name: str
    width: int = 0  # columns; 0 for a file with nothing in it
    names: list[str] | None = None
    header_text: str | None = None
    header_line: int = 1
    text_columns: frozenset[int] = frozenset()
    counter_column: bool = False  # column 0 just numbers the rows
    decimal: str = "."
    style: str = ","  # rows of one style and decimal mark can stand under one header
    comment_lines: int = 0
    total_line: int | None = None  # a last row of totals, which is left out

    @abstractmethod
    def blocks(self, columns: list[int]) -> Iterator[Block]:
        """Read the rest of the file."""

    def cells(self, text: str) -> list[str]:
        """A row's fields, one per column."""
        return split_fields(text, self.style)

    def render(self, cells: list[str], names: list[str] | None) -> str:
        """A row in this file's style, without a line ending."""
        return join_fields(cells, self.style)

    def extend(self, text: str, cells: list[str], names: list[str]) -> str:
        """A row, without its line ending, with more fields after its own."""
        if split_fields(text, self.style) != self.cells(text):  # such as a trailing separator
            text = self.render(self.cells(text), self.names)
        return text + self.style + self.render(cells, names)

    def describe(self, column: int) -> str:
        if self.names and self.names[column]:
            return f"column {column} ({brief(readable(self.names[column]))})"
        return f"column {column}"

    def error(self, line: int, problem: str, column: int | None = None) -> ValueError:
        place = f"{self.name}, line {line}"
        if column is not None:
            place += f", {self.describe(column)}"
        return ValueError(f"{place}: {problem}")


WHITESPACE = " "
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')


def split_fields(text: str, delimiter: str) -> list[str]:
    text = text.rstrip("\r\n")
    if delimiter == WHITESPACE:
        text = text if "#" not in text and "//" not in text else _without_remark(text)
        if '"' not in text:
            return text.split()
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(text)]
    if '"' not in text:
        return text.split(delimiter)
    if len(text) >= csv.field_size_limit():
        csv.field_size_limit(len(text) + 1)
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))


def _without_remark(text: str) -> str:
    for word in _WORD.finditer(text):
        if word[2] in ("#", "//") and word.start():
            return text[: word.start()]
    return text


def join_fields(cells: Sequence[str], delimiter: str) -> str:
    if delimiter == WHITESPACE:
        return " ".join(
            cell if cell.split() == [cell] and '"' not in cell else _quoted(cell) for cell in cells
        )
    line = io.StringIO()
    csv.writer(line, delimiter=delimiter).writerow(cells)
    return line.getvalue().removesuffix("\r\n")


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def as_inert(text: str) -> str:
    """Text for a cell that we write: a spreadsheet must not take it for a formula."""
    if not text.startswith(("=", "+", "-", "@", "\t", "\r")):
        return text
    try:
        float(text.replace(",", "."))
    except ValueError:
        return "'" + text
    return text


def readable(text: str, encoding: str = "cp1252") -> str:
    """Text for people. Bytes that were not UTF-8 are read in a code page."""
    try:
        raw = text.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return text.encode(errors="replace").decode()
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(encoding, "replace")
