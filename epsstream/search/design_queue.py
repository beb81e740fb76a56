"""A search's designs, on their way from the generator to the archive.

`Search` and `run_search` both drive this. Every change replaces the search's record in one step, so
a checkpoint is whole whenever it is made.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..archive import StreamArchive, internals_of
from ..arguments import Floats, as_count, brief
from ..checkpoint.search_state import Chunk, Failure, SearchRecord, SearchState
from ..choosing.origin import minimised
from ..problems.problem import Problem
from . import generators
from .evolve import breed, learn, no_population
from .history import with_progress

_MOST_FAILURES = 100
_MOST_FAILED_VALUES = 1 << 18
_FOUNDERS = 1000  # members that "evolve" starts from, on an archive that has some


def checked_identity(
    problem: Problem, archive: StreamArchive, generator: str | generators.Breed, seed: int
) -> dict[str, object]:
    """Check a search's arguments, and give the archive the problem's senses if it has none."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem is {brief(problem)}; give a Problem, such as problems.truss()")
    internals, n = internals_of(archive), len(problem.lower)
    identity = generators.identity_of(problem, generator, as_count(seed, "seed"))
    if internals.shape.n not in (None, n):
        raise ValueError(
            f"the problem has {n} decision variables but the archive has {internals.shape.n}; "
            "use an archive made for this problem"
        )
    if problem.has_model or problem.maximize.any():  # bare bounds say nothing of the senses
        internals.follow_senses(problem.maximize, "the problem")
    return identity


def is_same_search(state: SearchState | None, identity: dict[str, object]) -> bool:
    """Entries that only one side has, such as those of a later release, are not compared."""
    return state is not None and all(
        state.identity.get(name, value) == value for name, value in identity.items()
    )


class DesignQueue:
    """Continues the archive's search if it is this one, and otherwise starts a new one there."""

    def __init__(
        self, problem: Problem, archive: StreamArchive, generator: str | generators.Breed, seed: int
    ) -> None:
        identity = checked_identity(problem, archive, generator, seed)
        self.problem, self.archive, self.internals = problem, archive, internals_of(archive)
        self.generator, self._seed = identity["generator"], int(seed)
        self.breeds = self.generator in ("evolve", "custom")
        state = self.internals.search
        if state is None or not is_same_search(state, identity):
            state = SearchState(identity, SearchRecord(last_seen=archive.stats.seen))
        self.state = self.internals.search = state
        self._draw: generators.Draw | None = None
        if callable(generator):
            self._draw = generators.custom(generator, problem, archive, self._seed)
        elif not self.breeds:
            self._draw = getattr(generators, generator)(problem, self._seed)
        elif state.record.population is None:  # a new search, or one that format 1 saved
            founders = archive.members.thin(_FOUNDERS)
            rows = self._as_rows(founders.decisions, founders.objectives, np.zeros(len(founders)))
            state.record = state.record._replace(
                population=no_population(), unlearned=(rows,) if len(rows) else ()
            )

    @property
    def end(self) -> int:
        """The value that `added` will have once all designs that were drawn have been added."""
        record = self.state.record
        return record.start + sum(len(chunk.X) for chunk in record.chunks)

    def draw(self, count: int, redrawable: bool = False) -> Floats:
        """Put a chunk of new designs at the end of the queue."""
        record, position = self.state.record, self.end + self.state.record.skipped
        if self._draw is not None:
            X = self._draw(position, count)
        else:
            record = self.learned(record)
            rng = np.random.default_rng([self._seed, position])
            X = breed(self.problem, record.population or no_population(), count, rng)
        self.state.record = record._replace(chunks=(*record.chunks, Chunk.of(X, redrawable)))
        return X

    def learned(self, record: SearchRecord) -> SearchRecord:
        if not record.unlearned:
            return record
        rows = np.concatenate(record.unlearned)
        tolerance = self.internals.settings.tolerance(rows.shape[1] - len(self.problem.lower) - 1)
        population = learn(self.problem, record.population or no_population(), rows, tolerance)
        return record._replace(population=population, unlearned=())

    def note_failures(self, failures: Iterable[Failure]) -> None:
        record = self.state.record
        by_position = {each.evaluation: each for each in (*record.failures, *failures)}
        most = min(_MOST_FAILURES, _MOST_FAILED_VALUES // len(self.problem.lower) + 1)
        latest = tuple(by_position[position] for position in sorted(by_position)[-most:])
        self.state.record = record._replace(failures=latest)

    def add_finished(self, limit: float = np.inf) -> bool:
        """Add the first chunk's results to the archive, in order and until `added` is `limit`.

        Returns whether that finished the chunk, which then leaves the queue.
        """
        state, record = self.state, self.state.record
        if not record.chunks:
            return False
        chunk, first = record.chunks[0], state.added - record.start
        waiting = chunk.done[first:]
        stop = len(chunk.X) if waiting.all() else first + int(waiting.argmin())
        rows = slice(first, int(min(stop, limit - record.start)))
        if chunk.F is None:
            for _ in range(rows.start, rows.stop):
                self.internals.count_invalid(state)
        elif rows.stop > first:
            self.internals.add_rows(
                chunk.F[rows], chunk.X[rows], chunk.violations[rows], None, state
            )
        if state.added < record.start + len(chunk.X):
            return False
        record = record._replace(start=record.start + len(chunk.X), chunks=record.chunks[1:])
        if self.generator == "evolve" and chunk.F is not None:
            learnable = self._as_rows(chunk.X, chunk.F, chunk.violations)
            record = record._replace(unlearned=(*record.unlearned, learnable))
        state.record = with_progress(record, self.archive, state.added)
        return True

    def _as_rows(self, X: Floats, F: Floats, violations: Floats) -> Floats:
        return np.column_stack([X, minimised(F, self.internals.settings.maximize), violations])
