"""Opens a file, and tells its format from its first bytes rather than its name."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .detect.encoding import detect_encoding
from .formats.delimited import Delimited
from .formats.jsonl import JsonLines, is_json
from .formats.npy import Npy
from .formats.parquet import Parquet
from .source import Hints, Source
from .text.decoding import BLOCK_BYTES, read_lines
from .text.rows import read_start

STDIN = "-"
_START_BYTES = 64
_FOREIGN = {
    b"PK\x03\x04": "a zip file, such as .xlsx or .npz; unpack it, or export the table as CSV",
    b"\xd0\xcf\x11\xe0": "an .xls workbook; export the sheet as CSV",
    b"BZh91AY": "compressed with bzip2; pipe it through bzcat",
    b"\xfd7zXZ\0": "compressed with xz; pipe it through xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat",
}


class _Rewound(io.RawIOBase):
    """A stream that cannot seek, with its first bytes put back."""

    def __init__(self, start: bytes, rest: io.BufferedIOBase) -> None:
        self._start, self._rest = start, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start[: len(buffer)] or self._rest.read1(len(buffer))
        self._start = self._start[len(data) :]
        buffer[: len(data)] = data
        return len(data)


class _Unzipped(_Rewound):
    """gzip gives a few kilobytes at a time, and the parser wants large blocks."""

    def readinto(self, buffer: Any) -> int:
        return self._rest.readinto(buffer)


def _peek(stream: Any) -> tuple[bytes, io.BufferedIOBase]:
    start = stream.read(_START_BYTES)
    if stream.seekable():
        stream.seek(-len(start), io.SEEK_CUR)
        return start, stream
    return start, io.BufferedReader(_Rewound(start, stream), BLOCK_BYTES)


@contextmanager
def open_source(path: str, hints: Hints) -> Iterator[Source]:
    name = "stdin" if path == STDIN else path
    try:
        with ExitStack() as stack:
            file = sys.stdin.buffer if path == STDIN else stack.enter_context(open(path, "rb"))
            start, stream = _peek(file)
            if start.startswith(b"\x1f\x8b"):
                unzipped = _Unzipped(b"", stack.enter_context(gzip.GzipFile(fileobj=stream)))
                start, stream = _peek(io.BufferedReader(unzipped))
            yield _read_start(name, start, stream, hints, stack)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(
            f"{name}: the gzip data is truncated or damaged ({error}); copy the file again"
        ) from None


def _read_start(
    name: str, start: bytes, stream: io.BufferedIOBase, hints: Hints, stack: ExitStack
) -> Source:
    if start.startswith(b"\x93NUMPY"):
        return Npy(name, stream, hints, stack)
    if start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable():
        return Parquet(name, stream, hints, stack)
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise ValueError(f"{name} is {what}")
    encoding = detect_encoding(start, hints.encoding)
    if encoding == "utf-8" and sum(byte < 9 for byte in start) > 2:
        raise ValueError(
            f"{name} is a binary file; give text, .npy or Parquet, or name its --encoding"
        )
    lines = read_lines(stream, name, encoding, strict=hints.encoding is not None)
    first_lines = read_start(lines, hints.skip_lines)
    reader = JsonLines if hints.delimiter is None and is_json(first_lines) else Delimited
    return reader(name, first_lines, hints)
