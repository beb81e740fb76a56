"""From lines to rows: blank lines and comments go, and a quoted field may span lines."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...fields import WHITESPACE
from .decoding import LONGEST_LINE, too_long
from .lines import Lines

SAMPLE_LINES = 100
_COMMENT_MARKS = ("#", "//")
_SPREADSHEET_ERROR = re.compile(r'\s*#(N/A|NV|DIV/0!|NUM!|VALUE!|REF!|NAME\?|NULL!)([\s,;|"]|$)')


class RowTexts(NamedTuple):
    lines: Sequence[int]
    texts: Sequence[str]

    def select(self, rows: list[int]) -> list[str]:
        return [self.texts[row] for row in rows]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


class Start(NamedTuple):
    """The first lines of a file, from which its layout is detected."""

    sample: RowTexts  # comments among them are kept only where a quote may be open
    last_comment: str | None  # of those at the top, where some programs put the header
    comments: int
    rest: Iterator[RowTexts]


def read_start(blocks: Iterator[tuple[int, Lines]], skip_lines: int) -> Start:
    numbers: list[int] = []
    texts: list[str] = []
    last_comment, comments, counted, quotes, size = None, 0, 0, 0, 0
    rest = (RowTexts(range(first, first + len(lines)), lines) for first, lines in blocks)
    for block in rest:
        for index, (number, line) in enumerate(zip(*block, strict=True)):
            if counted == SAMPLE_LINES or size > LONGEST_LINE:
                remainder = RowTexts(block.lines[index:], block.texts[index:])
                rest_of_file = itertools.chain([remainder], rest)
                return Start(RowTexts(numbers, texts), last_comment, comments, rest_of_file)
            if number <= skip_lines:
                continue
            if quotes % 2 == 0 and (not line.strip() or is_comment(line)):
                comments += bool(line.strip())
                if not texts and any(map(str.isalnum, line)):
                    last_comment = line
                continue
            numbers.append(number)
            texts.append(line)
            counted, quotes, size = counted + 1, quotes + line.count('"'), size + len(line)
    return Start(RowTexts(numbers, texts), last_comment, comments, iter(()))


def _all_are_rows(lines: Lines) -> bool:
    text = lines.text
    marked = '"' in text or "#" in text or ("/" in text and "//" in text)  # one letter is quicker
    return not marked and not lines.has_blank_line()


class Assembler:
    """Makes rows of one file's lines, a block at a time. `delimiter` is None for no quoting."""

    def __init__(self, name: str, delimiter: str | None) -> None:
        self.comments = 0
        self._name = name
        self._open: list[str] = []  # the lines so far of a row whose quote is still open
        self._open_line = self._open_size = 0
        self._ends_open: re.Pattern[str] | None = None
        if delimiter not in (None, WHITESPACE):
            d, inside = re.escape(str(delimiter)), '"(?:[^"]|"")*+'
            self._ends_open = re.compile(f'(?: *+(?:{inside}"|(?!"))[^{d}]*+{d})*+ *+{inside}')

    def all(self, blocks: Iterable[RowTexts]) -> Iterator[RowTexts]:
        yield from (row_texts for row_texts in map(self.take, blocks) if row_texts.texts)
        if self._open:
            raise ValueError(
                f"{self._name}, line {self._open_line}: a quote opens and never closes; "
                "close it, or double it if it is part of the text"
            )

    def take(self, block: RowTexts) -> RowTexts:
        if not self._open and isinstance(block.texts, Lines) and _all_are_rows(block.texts):
            return block
        lines, texts = [], []
        for number, line in zip(*block, strict=True):
            if self._open:
                self._open.append(line)
                self._open_size += len(line)
                if self._open_size > LONGEST_LINE:
                    raise too_long(self._name, self._open_line)
                if not self._leaves_quote_open('"' + line):
                    lines.append(self._open_line)
                    texts.append("".join(self._open))
                    self._open = []
            elif is_comment(line):
                self.comments += 1
            elif line.count('"') % 2 and self._leaves_quote_open(line):
                self._open, self._open_line, self._open_size = [line], number, len(line)
            elif line.strip():
                lines.append(number)
                texts.append(line)
        return RowTexts(lines, texts)

    def _leaves_quote_open(self, line: str) -> bool:
        return self._ends_open is not None and bool(self._ends_open.fullmatch(line))
