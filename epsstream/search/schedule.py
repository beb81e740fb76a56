"""How a search is cut into chunks, and how far the drawing runs ahead of the archive.

It depends on the position alone, so neither the workers nor their timing can affect a search.
"""

from dataclasses import dataclass

import numpy as np

from ..problems.problem import Problem

DEFAULT_IN_FLIGHT = 16

_LARGEST_CHUNK = 1 << 14
_LARGEST_LOOPED_CHUNK = 256  # for a model that takes one design at a time
_MOST_CHUNK_VALUES = 1 << 18

# "evolve" learns only from what has come back, so it keeps few designs open. Its chunks are tiny in
# a short search, and then grow to a size that repays sending them to a cluster.
_EVOLVE_IN_FLIGHT = 4
_EVOLVE_SIZES = {0: 3, 70: 3, 500: 18, 900: 100, 40_000: 100, 4_000_000: 10_000}  # by position


@dataclass(frozen=True)
class Schedule:
    problem: Problem
    generator: object
    chunk_size: int | None
    in_flight: int | None

    @property
    def depth(self) -> int:
        """The chunks that are drawn and not yet added."""
        if self.in_flight is None and self.generator == "evolve" and self.chunk_size is None:
            return _EVOLVE_IN_FLIGHT
        return self.in_flight or DEFAULT_IN_FLIGHT

    def size_at(self, position: int) -> int:
        """Small chunks share out a costly model. A search that goes on is cheap, so they grow."""
        if self.chunk_size is not None:
            return self.chunk_size
        fitting = _MOST_CHUNK_VALUES // len(self.problem.lower)
        if self.generator == "evolve":
            size = np.interp(position, list(_EVOLVE_SIZES), list(_EVOLVE_SIZES.values()))
            return max(min(int(size), fitting), 1)
        largest = _LARGEST_CHUNK if self.problem.vectorized else _LARGEST_LOOPED_CHUNK
        # A breeder needs many generations, so its chunks start smaller and grow more slowly.
        smallest, growth = (32, 256) if self.generator == "custom" else (64, 16)
        return max(min(max(smallest, min(position // growth, largest)), fitting), 1)
