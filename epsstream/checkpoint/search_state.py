"""Where a search stands: all that it needs to go on as if it had never stopped."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats

Arrays: TypeAlias = dict[str, Floats]

_MOST_REDRAWABLE_VALUES = 1 << 18


class Progress(NamedTuple):
    """What a search gained in the evaluations since the entry before this one."""

    evaluations: int  # in all, so far
    front_moved: float  # the most by which it advanced anywhere, in units of the tolerance
    new_members: int  # members that arrived in this time and are still there
    members: int


class Failure(NamedTuple):
    """A design whose evaluation raised an exception, or gave a NaN or inf."""

    evaluation: int  # its position in the search, from 0
    x: Floats
    message: str


@dataclass(eq=False)
class Chunk:
    """Designs that were drawn together. Their results are filled in as they arrive."""

    X: Floats
    done: NDArray[np.bool_]
    violations: Floats  # NaN for a failure
    F: Floats | None = None  # until a result shows the number of objectives
    redrawable: bool = False  # the designs follow from their position, and nobody else holds them

    @classmethod
    def of(cls, X: Floats, redrawable: bool = False) -> "Chunk":
        return cls(X, np.zeros(len(X), bool), np.zeros(len(X)), None, redrawable)

    def fill(self, first: int, F: Floats | None, violations: Floats) -> None:
        rows = slice(first, first + len(violations))
        if F is not None and len(F) == len(self.X):
            self.F = F
        elif F is not None:
            if self.F is None:
                self.F = np.zeros((len(self.X), F.shape[1]))
            self.F[rows] = F
        self.violations[rows] = violations
        self.done[rows] = True  # last, so that a save at any moment finds whole results


class SearchRecord(NamedTuple):
    """It is replaced whole and never changed, so that no interruption can leave it half updated."""

    start: int = 0  # the value that `added` had before the first row of `chunks`
    chunks: tuple[Chunk, ...] = ()  # in the order in which they go to the archive
    skipped: int = 0  # designs drawn and forgotten, less results that came without being asked for
    # For "evolve", as rows of [decisions, minimised objectives, violation].
    unlearned: tuple[Floats, ...] = ()
    population: Arrays | None = None
    history: tuple[Progress, ...] = ()
    last_front: Floats | None = None  # minimised, as it was at the history's last entry
    last_seen: int = 0  # the archive's count of points at that time
    failures: tuple[Failure, ...] = ()


@dataclass
class SearchState:
    identity: dict[str, Any]  # the arguments that determine the search's designs
    record: SearchRecord = field(default_factory=SearchRecord)
    added: int = 0  # evaluations that the archive has seen

    def copy(self) -> "SearchState":
        return SearchState.from_plain(*self.to_plain())

    def to_plain(self) -> tuple[dict[str, Any], Arrays]:
        """As values for JSON, and 2-D arrays."""
        record = self.record
        chunks = list(record.chunks)
        size = sum(chunk.X.size for chunk in chunks)
        while chunks and chunks[-1].redrawable and size > _MOST_REDRAWABLE_VALUES:
            size -= chunks.pop().X.size  # so many are cheap, and are evaluated again
        arrays = {f"population {name}": rows for name, rows in (record.population or {}).items()}
        for index, chunk in enumerate(chunks):
            arrays[f"status {index}"] = np.column_stack([chunk.done, chunk.violations])
            arrays[f"designs {index}"] = chunk.X
            if chunk.F is not None:
                arrays[f"results {index}"] = chunk.F.copy()
        arrays |= {f"unlearned {index}": rows for index, rows in enumerate(record.unlearned)}
        if record.last_front is not None:
            arrays["last front"] = record.last_front
        if record.failures:
            arrays["failed"] = np.array([failure.x for failure in record.failures])
        values = {
            "identity": self.identity,
            "settled": self.added,
            "start": record.start if chunks else self.added,
            "skipped": record.skipped,
            "history": list(map(list, record.history)),
            "last_seen": record.last_seen,
            "failures": [[failure.evaluation, failure.message] for failure in record.failures],
        }
        return values, arrays

    @classmethod
    def from_plain(cls, values: dict[str, Any], arrays: Arrays) -> "SearchState":
        def named(kind: str) -> Arrays:
            parts = (name.partition(" ") for name in arrays)
            return {key: arrays[f"{kind} {key}"] for first, _, key in parts if first == kind}

        chunks = []
        for index, X in named("designs").items():
            status, F = arrays[f"status {index}"], arrays.get(f"results {index}")
            results = None if F is None else F.copy()
            chunks.append(Chunk(X, status[:, 0] > 0, status[:, 1].copy(), results))
        failed = zip(values["failures"], arrays.get("failed", ()), strict=True)
        record = SearchRecord(
            start=values["start"],
            chunks=tuple(chunks),
            skipped=values["skipped"],
            unlearned=tuple(named("unlearned").values()),
            population=named("population") or None,
            history=tuple(Progress(*entry) for entry in values["history"]),
            last_front=arrays.get("last front"),
            last_seen=values["last_seen"],
            failures=tuple(Failure(evaluation, x, message) for (evaluation, message), x in failed),
        )
        return cls(values["identity"], record, values["settled"])

    @classmethod
    def from_format_1(
        cls, identity: dict[str, Any], start: int, drawn: Any, added: int
    ) -> "SearchState":
        chunks = tuple(map(Chunk.of, drawn))
        return cls(identity, SearchRecord(start if chunks else added, chunks), added)
