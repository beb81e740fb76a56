"""Where a search stands: all that it needs to go on as if it had never stopped."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data import Floats
from .._data.variables.domain import Domain
from .evaluations import Chunk, Evaluations

Arrays: TypeAlias = dict[str, Floats]

_MOST_REDRAWABLE_VALUES = 1 << 18  # two megabytes of a checkpoint


class Progress(NamedTuple):
    """What a search gained in the evaluations since the entry before this one."""

    evaluations: int  # in all, so far
    front_moved: float  # the most by which it advanced anywhere, in units of the tolerance
    new_members: int  # members that arrived in this time and are still there
    members: int


class Failure(NamedTuple):
    """A design whose evaluation raised an exception, or gave a NaN or inf."""

    evaluation: int  # its position in the search, from 0
    x: Any  # its variables: an array, or for a problem with choices a dict
    message: str


class Settled(NamedTuple):
    """What a search whose front is at rest says of the ends of the ranges."""

    ends: Floats  # [lowest or highest, variable]: the value where it is settled, and else NaN
    seen: int  # the archive's count of points when the generator gave them

    def key(self) -> tuple[bytes, int]:
        return self.ends.tobytes(), self.seen


class Bookmark(NamedTuple):
    """How many of a journal's first rows the archive and its open chunks hold."""

    rows: int
    sums: tuple[float, ...]  # each variable's sum over those rows, as a checksum
    sketch: tuple[float, ...] = ()  # the least few of their hashes
    results: tuple[float, ...] = ()  # the sum of their objectives, and of those without signs


class SearchRecord(NamedTuple):
    """It is replaced whole and never changed, so that no interruption can leave it half updated."""

    start: int = 0  # the value that `added` had before the first row of `chunks`
    chunks: tuple[Chunk, ...] = ()  # in the order in which they go to the archive
    skipped: int = 0  # designs drawn and forgotten, less results that came without being asked for
    memory: Arrays | None = None  # the generator's; None until it has seen the archive's members
    memory_version: int = 1
    others: int = 0  # the archive's points from elsewhere, when the generator last saw its members
    given: Floats | None = None  # the user's own designs, to be drawn before any other
    given_drawn: int = 0
    settled: Settled | None = None
    history: tuple[Progress, ...] = ()
    last_front: Floats | None = None  # minimised, as it was at the history's last entry
    last_seen: int = 0  # the archive's count of points at that time
    failures: tuple[Failure, ...] = ()
    bookmarks: Mapping[str, Bookmark] = MappingProxyType({})  # by the journal's real path


@dataclass
class SearchState:
    identity: dict[str, Any]  # the arguments that determine the search's designs
    record: SearchRecord = field(default_factory=SearchRecord)
    added: int = 0  # evaluations that the archive has seen
    # It puts the rows that the bookmarks count on the disk, and is not saved.
    before_saving: Callable[[], None] | None = None
    # The problem's own choices, of which `identity` may have only the text. They are not saved.
    choices: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def copy(self) -> "SearchState":
        if self.before_saving is not None:
            self.before_saving()
        return SearchState.from_plain(*self.to_plain())

    @property
    def bounds(self) -> Floats:
        """[lowest or highest, variable]"""
        return np.array([self.identity["lower"], self.identity["upper"]])

    def shown_failures(self) -> tuple[Failure, ...]:
        """With choices, each design is a dict of true values."""
        if (choices := self.identity.get("choices")) is None:
            return self.record.failures
        known = {**choices, **self.choices}
        domains = {name: Domain.of_choices(tuple(each)) for name, each in known.items() if each}
        true = {name: dict(zip(d.codes, d.choices, strict=True)) for name, d in domains.items()}

        def shown(x: Floats) -> dict[str, Any]:
            values = zip(choices, x.tolist(), self.identity["integer"], strict=True)
            return {
                name: int(x) if whole else true.get(name, {}).get(x, x) for name, x, whole in values
            }

        return tuple(each._replace(x=shown(each.x)) for each in self.record.failures)

    def to_plain(self) -> tuple[dict[str, Any], Arrays]:
        """As values for JSON, and 2-D arrays."""
        record = self.record
        chunks = list(record.chunks)
        size = sum(chunk.X.size for chunk in chunks)
        while chunks and chunks[-1].redrawable and size > _MOST_REDRAWABLE_VALUES:
            # Only a cheap model has this many out, so they are evaluated again.
            size -= chunks.pop().X.size
        arrays = {f"memory {name}": rows for name, rows in (record.memory or {}).items()}
        for index, chunk in enumerate(chunks):
            arrays[f"status {index}"] = np.column_stack([chunk.done, chunk.results.violations])
            arrays[f"designs {index}"] = chunk.X
            for kind, table in ("results", chunk.results.F), ("constraints", chunk.results.G):
                if table.size:
                    arrays[f"{kind} {index}"] = table.copy()
        if record.given is not None:
            arrays["given"] = record.given
        if record.settled is not None:
            arrays["ends"] = record.settled.ends
        if record.last_front is not None:
            arrays["last front"] = record.last_front
        if record.failures:
            arrays["failed"] = np.array([failure.x for failure in record.failures])
        values = {
            "identity": self.identity,
            "added": self.added,
            "start": record.start if chunks else self.added,
            "skipped": record.skipped,
            "history": list(map(list, record.history)),
            "last_seen": record.last_seen,
            "memory_version": record.memory_version,
            "others": record.others,
            "given_drawn": record.given_drawn,
            "ends_seen": record.settled and record.settled.seen,
            "failures": [[failure.evaluation, failure.message] for failure in record.failures],
            "bookmarks": {name: list(each) for name, each in record.bookmarks.items()},
        }
        return values, arrays

    @classmethod
    def from_plain(cls, values: dict[str, Any], arrays: Arrays) -> "SearchState":
        def named(kind: str) -> Arrays:
            parts = (name.partition(" ") for name in arrays)
            return {key: arrays[f"{kind} {key}"] for first, _, key in parts if first == kind}

        chunks = []
        for index, X in named("designs").items():
            status = arrays[f"status {index}"]
            F, G = (
                arrays.get(f"{kind} {index}", X[:, :0]).copy()
                for kind in ("results", "constraints")
            )
            chunks.append(Chunk(Evaluations(X, F, G, status[:, 1].copy()), status[:, 0] > 0))
        failed = zip(values["failures"], arrays.get("failed", ()), strict=True)
        record = SearchRecord(
            start=values["start"],
            chunks=tuple(chunks),
            skipped=values["skipped"],
            # Format 2 has none, so its "evolve" starts again from the archive's members.
            memory=named("memory") or None,
            memory_version=values.get("memory_version", 1),
            others=values.get("others", 0),
            given=arrays.get("given"),
            given_drawn=values.get("given_drawn", 0),
            settled=Settled(arrays["ends"], values["ends_seen"]) if "ends" in arrays else None,
            history=tuple(Progress(*entry) for entry in values["history"]),
            last_front=arrays.get("last front"),
            last_seen=values["last_seen"],
            failures=tuple(Failure(evaluation, x, message) for (evaluation, message), x in failed),
            bookmarks={
                name: Bookmark(rows, *map(tuple, parts))
                for name, (rows, *parts) in values.get("bookmarks", {}).items()
            },
        )
        return cls(values["identity"], record, values["added" if "added" in values else "settled"])

    @classmethod
    def from_format_1(
        cls, identity: dict[str, Any], start: int, drawn: Any, added: int
    ) -> "SearchState":
        chunks = tuple(map(Chunk.of, drawn))
        return cls(identity, SearchRecord(start if chunks else added, chunks), added)
