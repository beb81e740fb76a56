"""What every file format provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..arguments import Floats, brief
from ..escaping import readable
from ..fields import join_fields, split_fields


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
    def blocks(self, columns: list[int], labelled: Container[int]) -> Iterator[Block]:
        """Read the rest of the file. Text in a `labelled` column becomes its stand-in."""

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
