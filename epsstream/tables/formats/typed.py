"""What the formats with typed columns share. They have no text, so their rows become CSV."""

import io
import shutil
import tempfile
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...arguments import Floats
from ...escaping import as_inert
from ...fields import join_fields
from ..source import Hints, Source
from ..text.cells import NumberReader


class Typed(Source):
    """A file whose columns have types. A "line" is a row, counted from 1."""

    def __init__(self, name: str, hints: Hints) -> None:
        super().__init__(name, hints)
        self._numbers = NumberReader(hints.decimal, commas_likely=False)

    def _set_names(self, names: list[str]) -> None:
        self.names, self.width = names, len(names)
        self.header_text = as_line(names)

    def _read_cells(self, cells: list[Any], first_line: int, column: int, labelled: bool) -> Floats:
        texts = list(map(as_cell, cells))
        self._numbers.learn(texts, column)
        values = np.empty(len(texts))
        for index, text in enumerate(texts):
            try:
                values[index] = self._numbers.read(text, column, labelled)
            except ValueError as error:
                raise self.error(first_line + index, str(error), column) from None
        return values


def seekable(stream: io.BufferedIOBase, stack: ExitStack) -> Any:
    """The stream or, for a pipe or a compressed file, a copy on disk of the rest of it."""
    if stream.seekable():
        return stream
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def as_cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return "" if value is None else str(value)


def as_line(values: Any) -> str:
    return join_fields([as_inert(as_cell(value)) for value in values], ",") + "\n"
