"""Items of a stream that hold many points: 2-D arrays, pairs of those, and frames."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._data import (
    FrameColumns,
    as_real,
    by_name,
    column_names,
    is_frame,
    is_pandas,
    is_structured,
)
from ..._data.variables.category_codes import mark_missing
from ..._data.variables.payload_kinds import Record
from ..records import Point
from ..settings import Settings
from .checks import CheckedBatch, Shape, check_shape
from .misreadings import is_indistinct, warn_of_indistinct
from .record_reader import RecordReader

# A longer chunk is split, so that it is not copied whole and timed saves still happen.
_MOST_ROWS = 1 << 16


def is_chunk(item: Any) -> bool:
    if type(item) in (tuple, list):
        return len(item) == 2 and any(map(_is_table, item))
    return _is_table(item)


def _is_table(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype.names:
        return is_structured(value)
    return getattr(value, "ndim", None) == 2 or is_frame(value)


class ArrayPiece:
    """Some rows of objectives, and perhaps of decisions."""

    fields = None

    def __init__(self, F: Any, X: Any) -> None:
        self._F, self._X = F, X

    def __len__(self) -> int:
        return len(self._F)

    def batch(self) -> CheckedBatch:
        return CheckedBatch(self._F, self._X, None, None)

    def items(self) -> Iterator[Any]:
        rows = range(len(self))
        return (Point(self._F[row], None if self._X is None else self._X[row]) for row in rows)


class FramePiece:
    """Some rows of a frame, which behave as they would as records."""

    def __init__(self, frame: Any, settings: Settings, reader: RecordReader) -> None:
        self._columns, self._reader = FrameColumns(frame), reader
        self.fields = self._columns.names
        self._objectives = settings.objective_names or ()
        self._decisions = settings.decision_names or ()

    def __len__(self) -> int:
        return self._columns.count

    def batch(self) -> CheckedBatch:
        F, X = (np.empty((len(self), len(each))) for each in (self._objectives, self._decisions))
        for j, name in enumerate(self._objectives):
            numbers = self._columns.numbers(name)
            if numbers is None:
                cells = [np.nan if cell is None else cell for cell in self._columns.cells(name)]
                numbers = as_real(np.fromiter(cells, object, len(self)), name)
            F[:, j] = numbers
        for j, name in enumerate(self._decisions):
            if name not in self._columns.names:
                X[:, j] = np.nan
            elif (numbers := self._columns.numbers(name)) is not None:
                X[:, j] = numbers
                if len(numbers) and any(
                    map(is_indistinct, (numbers.min(), np.fmax.reduce(numbers)))
                ):
                    warn_of_indistinct(f"the variable {name!r}")
            else:
                X[:, j] = self._reader.encode_all(self._columns.cells(name), j)
        for name in self._decisions or self.fields:
            if name in self.fields and self._columns.loses_nanoseconds(name):
                warn_of_indistinct(f"the variable {name!r}")
        mark_missing(X)
        batch = CheckedBatch(F, X, None, None)
        batch.payloads_of, batch.has_dicts = self._records, True
        return batch

    def _records(self, rows: list[int]) -> list[Record]:
        return list(map(Record, self._columns.rows(rows)))

    def items(self) -> Iterator[Any]:
        return (self._columns.rows([row])[0] for row in range(len(self)))


def pieces_of(
    chunk: Any, most: int, settings: Settings, shape: Shape, reader: RecordReader | None
) -> tuple[int, Iterator[ArrayPiece | FramePiece]]:
    """The number of points in a chunk, and the first `most` of them. Raises if it does not fit."""
    F, X = chunk if type(chunk) in (tuple, list) else (chunk, None)
    if is_pandas(F, "DataFrame") and X is None:  # after a groupby, the variables are the index
        names = (*(settings.objective_names or ()), *(settings.decision_names or ()))
        levels = [name for name in F.index.names if name in names and name not in F.columns]
        F = F.reset_index(levels) if levels else F
    if reader is not None and X is None and _holds_records(F, settings, shape):
        pieces = (FramePiece(_cut(F, rows), settings, reader) for rows in _slices(len(F), most))
        return len(F), pieces
    F = by_name(F, settings.objective_names, "the chunk")
    X = by_name(X, settings.decision_names, "the chunk's X")
    F, X = _as_array(F), _as_array(X)
    shapes = [each.shape for each in (F, X) if each is not None]
    if not all(len(each) in (1, 2) and each[0] == shapes[0][0] for each in shapes):
        raise ValueError(f"the chunk's F and X have shapes {shapes}; give each one row per point")
    if len(F):
        k, n = (0 if each is None else each[0].size if each.ndim == 2 else 1 for each in (F, X))
        check_shape(settings, shape, k, n, "each row of the chunk", "the chunk's X")
    parts = ((F[rows], None if X is None else X[rows]) for rows in _slices(len(F), most))
    return len(F), (ArrayPiece(*part) for part in parts)


def _as_array(value: Any) -> Any:
    """Its cells are checked later, so that the rows before a bad one can be added."""
    if value is None or isinstance(value, np.ma.MaskedArray):
        return value
    return np.asarray(value, object if isinstance(value, list | tuple) else None)


def _holds_records(table: Any, settings: Settings, shape: Shape) -> bool:
    """A frame that lacks an objective's name is read by position, if it holds only objectives."""
    if not (is_frame(table) or is_structured(table)):
        return False
    labels, names = column_names(table), settings.objective_names or ()
    for name in (*names, *(settings.decision_names or ())):
        if labels.count(name) > 1:
            raise ValueError(f"the frame has {labels.count(name)} columns {name!r}; rename them")
    lacking = [name for name in names if name not in labels]
    if lacking and (len(labels) != len(names) or shape.n or is_structured(table)):
        raise ValueError(
            f"the frame lacks the objective {lacking[0]!r}; its columns are {labels}, so rename "
            "one, or correct objective_names"
        )
    return not lacking


def _slices(count: int, most: int) -> Iterator[slice]:
    stop = min(count, most)
    return (slice(at, min(at + _MOST_ROWS, stop)) for at in range(0, stop, _MOST_ROWS))


def _cut(frame: Any, rows: slice) -> Any:
    if rows.stop - rows.start == len(frame):
        return frame
    return frame.iloc[rows] if hasattr(type(frame), "iloc") else frame[rows]
