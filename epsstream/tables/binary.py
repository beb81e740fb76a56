""".npy and Parquet. They have no text of their own, so their rows are written as CSV."""

import io
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.inputs import Floats, as_floats
from ..extras import require
from .cells import Kind, NumberReader, kind_of
from .layout import is_counter
from .records import SAMPLE_LINES
from .source import Block, Hints, Source, as_inert, join_fields
from .text import BLOCK_BYTES, LONGEST_LINE

_PARQUET_ROWS = 1 << 14


class _Typed(Source):
    """A file whose columns have types. A "line" is a row, counted from 1."""

    def __init__(self, name: str, hints: Hints) -> None:
        self.name = name
        self._numbers = NumberReader(hints.decimal, commas_likely=False)

    def _set_names(self, names: list[str]) -> None:
        self.names, self.width = names, len(names)
        self.header_text = _as_line(names)

    def _read_cells(self, cells: list[Any], first_line: int, column: int) -> Floats:
        texts = list(map(_as_cell, cells))
        self._numbers.learn(texts)
        values = np.empty(len(texts))
        for index, text in enumerate(texts):
            try:
                values[index] = self._numbers.read(text)
            except ValueError as error:
                raise self.error(first_line + index, str(error), column) from None
        return values


class Npy(_Typed):
    def __init__(
        self, name: str, stream: io.BufferedIOBase, hints: Hints, stack: ExitStack
    ) -> None:
        super().__init__(name, hints)
        try:
            version = np.lib.format.read_magic(stream)
            formats = np.lib.format
            read = (
                formats.read_array_header_1_0 if version[0] == 1 else formats.read_array_header_2_0
            )
            shape, by_column, self._dtype = read(stream)
        except Exception as error:  # numpy lets its tokenizer's errors through
            raise ValueError(
                f"{name}: the .npy header is damaged ({error}); save it again"
            ) from None
        fields = self._dtype.names or ()
        kinds = [self._dtype[field].kind for field in fields] or [self._dtype.kind]
        if set(kinds) - set("fiubSUM") or len(shape) not in ((1,) if fields else (1, 2)):
            raise ValueError(
                f"{name} holds an array of {self._dtype} with shape {shape}; "
                "save a 2-D array of real numbers, or a 1-D structured one"
            )
        self._count, self._items = shape[0], math.prod(shape[1:])
        if min(shape) < 0 or self._items * self._dtype.itemsize > LONGEST_LINE:
            raise ValueError(f"{name} has shape {shape}; save it with one short row per point")
        self.width = self._items
        if fields:  # version 3 differs from 2 only in having UTF-8 names
            utf8 = version[0] > 2
            self._set_names([f.encode("latin-1").decode() if utf8 else f for f in fields])
        self.text_columns = frozenset(c for c, kind in enumerate(kinds) if kind in "SUM")
        self.counter_column = bool(fields) and is_counter(self.names, [])
        self._by_column = by_column and self._items > 1
        self._stream = _seekable(stream, stack) if self._by_column else stream
        self._data_start = self._stream.tell() if self._by_column else 0

    def blocks(self, columns: list[int]) -> Iterator[Block]:
        size = max(BLOCK_BYTES // max(self._items * self._dtype.itemsize, 1), 1)
        for start in range(0, self._count, size):
            rows = self._read_rows(start, min(size, self._count - start))
            fields = rows.dtype.names
            chosen = [
                rows[fields[column]][:, 0] if fields else rows[:, column] for column in columns
            ]
            values = [
                as_floats(cells, self.name)
                if cells.dtype.kind in "fiub"
                else self._read_cells(list(cells), start + 1, column)
                for column, cells in zip(columns, chosen, strict=True)
            ]
            lines = range(start + 1, start + 1 + len(rows))
            yield Block(np.column_stack(values), lines, partial(_array_lines, rows))

    def _read_rows(self, start: int, count: int) -> NDArray[Any]:
        if not self._by_column:
            return self._read(count * self._items).reshape(count, self._items)
        parts = []
        for column in range(self._items):
            offset = (column * self._count + start) * self._dtype.itemsize
            self._stream.seek(self._data_start + offset)
            parts.append(self._read(count))
        return np.column_stack(parts)

    def _read(self, count: int) -> NDArray[Any]:
        data = self._stream.read(count * self._dtype.itemsize)
        if len(data) < count * self._dtype.itemsize:
            raise ValueError(
                f"{self.name} ends before the {self._count:,} rows that it declares; save it again"
            )
        return np.frombuffer(data, self._dtype)


class Parquet(_Typed):
    def __init__(
        self, name: str, stream: io.BufferedIOBase, hints: Hints, stack: ExitStack
    ) -> None:
        super().__init__(name, hints)
        self._arrow = require("pyarrow", "pyarrow")
        parquet = require("pyarrow.parquet", "pyarrow")
        try:
            self._file = parquet.ParquetFile(
                _seekable(stream, stack), buffer_size=BLOCK_BYTES, pre_buffer=False
            )
        except (OSError, self._arrow.ArrowException) as error:
            raise self._damaged(error) from None
        self._set_names(self._file.schema_arrow.names)
        if (sample := next(self._batches(SAMPLE_LINES), None)) is None:
            return
        self.text_columns = frozenset(
            column
            for column, cells in enumerate(sample.columns)
            if sample.schema.names[column].startswith("__index_level_")
            or any(kind_of(_as_cell(cell)) is Kind.TEXT for cell in cells.to_pylist())
        )
        self.counter_column = is_counter(self.names, list(map(_as_cell, sample[0].to_pylist())))

    def blocks(self, columns: list[int]) -> Iterator[Block]:
        types, line = self._arrow.types, 1
        for batch in self._batches(_PARQUET_ROWS):
            values = [
                as_floats(cells.to_numpy(zero_copy_only=False), self.name)
                if types.is_integer(cells.type) or types.is_floating(cells.type)
                else self._read_cells(cells.to_pylist(), line, column)
                for column, cells in zip(columns, map(batch.column, columns), strict=True)
            ]
            lines = range(line, line + len(batch))
            yield Block(np.column_stack(values), lines, partial(_batch_lines, batch))
            line = lines.stop

    def _batches(self, size: int) -> Iterator[Any]:
        try:
            yield from self._file.iter_batches(size, use_threads=False)
        except (OSError, self._arrow.ArrowException) as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> ValueError:
        return ValueError(f"{self.name}: the Parquet file is damaged ({error}); write it again")


def _seekable(stream: io.BufferedIOBase, stack: ExitStack) -> Any:
    """The stream or, for a pipe or a compressed file, a copy on disk of the rest of it."""
    if stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _as_cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return "" if value is None else str(value)


def _as_line(values: Any) -> str:
    return join_fields([as_inert(_as_cell(value)) for value in values], ",") + "\n"


def _array_lines(rows: NDArray[Any], chosen: list[int]) -> list[str]:
    return [_as_line(rows[index, 0] if rows.dtype.names else rows[index]) for index in chosen]


def _batch_lines(batch: Any, chosen: list[int]) -> list[str]:
    columns = [cells.to_pylist() for cells in batch.take(np.array(chosen, int)).columns]
    return list(map(_as_line, zip(*columns, strict=True)))
