"""Joins lines into rows. Blank lines and comments are dropped; a quoted field may span lines."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..._data.text.fields import WHITESPACE
from .blocks import LONGEST_LINE, too_long
from .lines import Lines

SAMPLE_LINES = 100  # more than any title and header take, and quick to try every delimiter on
_SAMPLE_CHARACTERS, _FEWEST_SAMPLE_LINES = 1 << 20, 4  # so that long lines are quick too
_COMMENT_MARKS = ("#", "//", "```")  # the last fences a table that was pasted from Markdown
# The first bytes that rule out a comment and a blank line.
_ROW_STARTS = bytes(range(ord("!"), ord("~"))).translate(None, b"#/`")
_SPREADSHEET_ERROR = re.compile(r'\s*#(N/A|NV|DIV/0!|NUM!|VALUE!|REF!|NAME\?|NULL!)([\s,;|"]|$)')


class RowTexts(NamedTuple):
    lines: Sequence[int]
    texts: Sequence[str]

    def select(self, rows: list[int]) -> list[str]:
        if isinstance(self.texts, Lines):
            return self.texts.select(rows)
        return [self.texts[row] for row in rows]


def as_row_texts(by_line: dict[int, str]) -> RowTexts:
    return RowTexts(list(by_line), list(by_line.values()))


def is_ended(line: str) -> bool:
    return line.endswith(("\n", "\r"))


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line)


def ignore(line: int, text: str) -> None:
    """Do nothing, as the `on_comment` of an Assembler whose comments are noted elsewhere."""


class Start(NamedTuple):
    """The first lines of a file, from which its layout is detected."""

    sample: RowTexts  # comments among them are kept only where a quote may be open
    last_comment: str | None  # the last at the top, where some programs put the header
    comments: RowTexts
    rest: Iterator[RowTexts]


def read_start(blocks: Iterator[tuple[int, Lines]], skip_lines: int, has_comments: bool) -> Start:
    sample: dict[int, str] = {}
    comments: dict[int, str] = {}
    last_comment, quotes, size = None, 0, 0
    for first, lines in blocks:
        for number, line in enumerate(lines, first):
            most = _SAMPLE_CHARACTERS if len(sample) >= _FEWEST_SAMPLE_LINES else LONGEST_LINE
            if len(sample) == SAMPLE_LINES or size > most:
                rest = itertools.chain([(number, lines.starting_at(number - first))], blocks)
                unread = (RowTexts(range(at, at + len(each)), each) for at, each in rest)
                return Start(as_row_texts(sample), last_comment, as_row_texts(comments), unread)
            if number <= skip_lines:
                continue
            if quotes % 2 == 0 and (not line.strip() or (has_comments and is_comment(line))):
                if line.strip():
                    comments[number] = line
                if not sample and any(map(str.isalnum, line)):
                    last_comment = line
                continue
            sample[number] = line
            quotes, size = quotes + line.count('"'), size + len(line)
    return Start(as_row_texts(sample), last_comment, as_row_texts(comments), iter(()))


def _all_are_rows(lines: Lines) -> bool:
    return not lines.first_bytes.translate(None, _ROW_STARTS) and not lines.has_odd_quotes()


class Assembler:
    """Makes rows of one file's lines, a block at a time.

    `delimiter` is None for no quoting. `on_comment` gets each comment's line and text, or is None
    if the file has no comments.
    """

    def __init__(
        self, name: str, delimiter: str | None, on_comment: Callable[[int, str], None] | None
    ) -> None:
        self._on_comment = on_comment
        self._name = name
        self._open: list[str] = []  # the lines so far of a row whose quote is still open
        self._open_line = self._open_size = 0
        self._ends_open: re.Pattern[str] | None = None
        if delimiter not in (None, WHITESPACE):
            d, inside = re.escape(str(delimiter)), '"(?:[^"]|"")*+'
            self._ends_open = re.compile(f'(?: *+(?:{inside}"|(?!"))[^{d}]*+{d})*+ *+{inside}')

    def all(
        self, blocks: Iterable[RowTexts], on_torn: Callable[[str], None] | None = None
    ) -> Iterator[RowTexts]:
        """Yield the rows of every block.

        `on_torn` gets a last line that has neither a line end nor its closing quote.
        """
        yield from (row_texts for row_texts in map(self.take, blocks) if row_texts.texts)
        if on_torn is not None and len(self._open) == 1 and not is_ended(self._open[0]):
            on_torn(self._open[0])
        elif self._open:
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
            elif self._on_comment is not None and is_comment(line):
                self._on_comment(number, line)
            elif line.count('"') % 2 and self._leaves_quote_open(line):
                self._open, self._open_line, self._open_size = [line], number, len(line)
            elif line.strip():
                lines.append(number)
                texts.append(line)
        return RowTexts(lines, texts)

    def _leaves_quote_open(self, line: str) -> bool:
        return self._ends_open is not None and bool(self._ends_open.fullmatch(line))
