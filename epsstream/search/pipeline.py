"""The chunks of a search, on their way from the generator to the archive.

Chunks are cut by position alone and added in order, and each is drawn when a fixed number of
chunks before it are still open. So neither the workers nor their timing can affect a search.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..archive import StreamArchive, internals_of
from ..arguments import Floats
from ..checkpoint.state import OpenChunks, SearchState
from ..problems.problem import Problem
from .generators import Draw
from .worker import Summary, Survivors, evaluate_chunk

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_LARGEST_CHUNK = 1 << 14
_LARGEST_LOOPED_CHUNK = 256  # for a model that takes one design at a time
_MOST_CHUNK_VALUES = 1 << 18


@dataclass
class _Chunk:
    start: int
    X: Floats
    future: Future[Survivors] | None = None

    @property
    def stop(self) -> int:
        return self.start + len(self.X)


@dataclass
class Pipeline:
    problem: Problem
    archive: StreamArchive
    state: SearchState
    draw: Draw
    breeds: bool  # whether `draw` looks at the members
    evaluations: int
    executor: Executor | None
    chunk_size: int | None
    in_flight: int

    def __post_init__(self) -> None:
        self._chunks: deque[_Chunk] = deque()
        self._next_start = self.state.open_chunks.start
        self._summary: tuple[int, Summary] | None = None
        for X in self.state.open_chunks.drawn:
            self._append(X)

    def add_next(self) -> None:
        self._refill()
        if self.executor is not None:
            self._submit(self.executor)
        chunk = self._chunks[0]
        position, X = self._open_part(chunk)
        if chunk.future is None:
            survivors = evaluate_chunk(self.problem, X, position, self.archive)
        else:
            survivors = chunk.future.result()
        internals_of(self.archive).add_triaged(
            survivors.verdicts, survivors.objectives, X[survivors.undecided], self.state
        )

    def cancel(self) -> None:
        for chunk in self._chunks:
            if chunk.future is not None:
                chunk.future.cancel()

    def _refill(self) -> None:
        # Breeding runs on past the last evaluation, so that a finished search can be extended.
        depth = self.in_flight if self.breeds or self.executor is not None else 1
        while True:
            while self._chunks and self._chunks[0].stop <= self.state.added:
                self._chunks.popleft()
            enough = self._next_start >= self.evaluations and not self.breeds
            if enough or len(self._chunks) >= depth:
                break
            self._append(self.draw(self._next_start, self._size_at(self._next_start)))
        drawn = tuple(chunk.X for chunk in self._chunks) if self.breeds else ()
        # One assignment, so that a checkpoint at any moment sees a whole state.
        self.state.open_chunks = OpenChunks(self._chunks[0].start, drawn)

    def _append(self, X: Floats) -> None:
        self._chunks.append(_Chunk(self._next_start, X))
        self._next_start += len(X)

    def _size_at(self, position: int) -> int:
        """Small chunks share out a costly model. A search that goes on is cheap, so they grow."""
        if self.chunk_size is not None:
            return self.chunk_size
        largest = _LARGEST_CHUNK if self.problem.vectorized else _LARGEST_LOOPED_CHUNK
        largest = min(largest, _MOST_CHUNK_VALUES // len(self.problem.lower))
        # A breeder needs many generations, so its chunks start smaller and grow more slowly.
        smallest, growth = (32, 256) if self.breeds else (64, 16)
        return max(smallest, min(position // growth, largest))

    def _open_part(self, chunk: _Chunk) -> tuple[int, Floats]:
        position = max(chunk.start, self.state.added)
        return position, chunk.X[position - chunk.start : self.evaluations - chunk.start]

    def _submit(self, executor: Executor) -> None:
        admitted = self.archive.stats.admitted
        if self._summary is None or self._summary[0] != admitted:
            self._summary = admitted, Summary.of(self.archive)
        for chunk in self._chunks:
            if chunk.future is None and chunk.start < self.evaluations:
                position, X = self._open_part(chunk)
                chunk.future = executor.submit(
                    evaluate_chunk, self.problem, X, position, self._summary[1]
                )
