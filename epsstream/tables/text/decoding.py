"""From bytes to blocks of lines."""

import codecs
import io
import re
from collections.abc import Iterator

from ...arguments import option
from .lines import Lines

BLOCK_BYTES = 1 << 20
LONGEST_LINE = 16 << 20  # bytes

_FILE_MARKS = re.compile("(?<![^\r\n])[\ufeff\x1a]+")  # where joined files started or ended


def too_long(name: str, line: int, longest: int = LONGEST_LINE) -> ValueError:
    return ValueError(
        f"{name}, line {line}: the row is over {longest >> 20} MiB long; check that the file is a "
        "table, or JSON Lines, with one row per line and no unclosed quote"
    )


def read_lines(
    stream: io.BufferedIOBase, name: str, encoding: str, strict: bool, longest: int = LONGEST_LINE
) -> Iterator[tuple[int, Lines]]:
    """The first line's number and the lines, with their endings, as soon as they have arrived.

    Unless `strict`, bytes that are not UTF-8 are escaped, so that they can be written back
    unchanged without a guess at the code page.
    """
    errors = "surrogateescape" if encoding == "utf-8" and not strict else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    number, pieces, pending_bytes = 1, list[str](), 0
    while True:
        data = stream.read1(BLOCK_BYTES)
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError as error:
            raise ValueError(
                f"{name}, after line {number - 1}: the bytes are not {encoding} ({error}); "
                f"name the right one with {option('encoding')}"
            ) from None
        pieces.append(text)
        if data and "\n" not in text and "\r" not in text:
            pending_bytes += len(data)
            if pending_bytes > longest:
                raise too_long(name, number, longest)
            continue
        text = "".join(pieces)
        # A last \r may be the first half of \r\n.
        cut = (
            max(text.rfind("\n"), text.rfind("\r", text.rfind("\n") + 1, -1)) + 1
            if data
            else len(text)
        )
        text, pieces = text[:cut], [text[cut:]]
        if "\ufeff" in text or "\x1a" in text:
            text = _FILE_MARKS.sub("", text)
        lines = Lines(text)
        if pending_bytes and lines and _size(lines[0], encoding) > longest:
            raise too_long(name, number, longest)
        pending_bytes = _size(pieces[0], encoding)
        if lines:
            yield number, lines
            number += len(lines)
        if not data:
            return


def _size(line: str, encoding: str) -> int:
    return len(line.rstrip("\r\n").encode(encoding, "replace"))
