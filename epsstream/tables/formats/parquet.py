"""Parquet, through pyarrow."""

import io
from collections.abc import Container, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...arguments import as_floats
from ...extras import require
from ..detect.layout import is_counter
from ..source import Block, Hints
from ..text.cells import Kind, kind_of
from ..text.decoding import BLOCK_BYTES
from ..text.rows import SAMPLE_LINES
from .typed import Typed, as_cell, as_line, seekable

_PARQUET_ROWS = 1 << 14


class Parquet(Typed):
    def __init__(
        self, name: str, stream: io.BufferedIOBase, hints: Hints, stack: ExitStack
    ) -> None:
        super().__init__(name, hints)
        self._arrow = require("pyarrow", "pyarrow")
        parquet = require("pyarrow.parquet", "pyarrow")
        try:
            self._file = parquet.ParquetFile(
                seekable(stream, stack), buffer_size=BLOCK_BYTES, pre_buffer=False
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
            or any(kind_of(as_cell(cell)) is Kind.TEXT for cell in cells.to_pylist())
        )
        self.counter_column = is_counter(self.names, list(map(as_cell, sample[0].to_pylist())))

    def blocks(self, columns: list[int], labelled: Container[int]) -> Iterator[Block]:
        types, line = self._arrow.types, 1
        for batch in self._batches(_PARQUET_ROWS):
            values = [
                as_floats(cells.to_numpy(zero_copy_only=False), self.name)
                if types.is_integer(cells.type) or types.is_floating(cells.type)
                else self._read_cells(cells.to_pylist(), line, column, column in labelled)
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


def _batch_lines(batch: Any, chosen: list[int]) -> list[str]:
    columns = [cells.to_pylist() for cells in batch.take(np.array(chosen, int)).columns]
    return list(map(as_line, zip(*columns, strict=True)))
