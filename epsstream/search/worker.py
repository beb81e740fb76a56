"""Evaluating a chunk and dropping its beaten points, here or on another machine."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..archive import StreamArchive, internals_of
from ..arguments import Floats, brief
from ..core.ingest.batches import INVALID_CODE, UNDECIDED_CODE
from ..core.ingest.checks import not_finite
from ..problems.problem import Problem

_LARGEST_SUMMARY = 2048  # points


class Summary(NamedTuple):
    """Some undominated members. What they beat stays beaten, so a summary never goes wrong."""

    arguments: dict[str, Any]  # for an archive that does step 1 alone
    front: Floats | None

    @classmethod
    def of(cls, archive: StreamArchive) -> "Summary":
        internals = internals_of(archive)
        ours = internals.settings.arguments()
        front = internals.front() if archive.max_size is None else None  # a budget's may forget
        if front is not None:
            front = front[:: len(front) // _LARGEST_SUMMARY + 1]
        return cls(
            {name: ours[name] for name in ("eps", "rel_eps", "maximize", "on_invalid")}, front
        )

    def as_archive(self) -> StreamArchive:
        archive = StreamArchive(delta=0, exclusion="none", **self.arguments)
        if self.front is not None:
            archive.add_batch(self.front)
        return archive


class Survivors(NamedTuple):
    """What travels back: a byte per point, and the objectives of those still undecided."""

    verdicts: NDArray[np.uint8]
    objectives: Floats

    @property
    def undecided(self) -> NDArray[np.bool_]:
        return np.equal(self.verdicts, UNDECIDED_CODE)


def evaluate_chunk(
    problem: Problem, X: Floats, position: int, known: Summary | StreamArchive
) -> Survivors:
    F, violations = problem.evaluate(X), problem.violations(X)
    remote = isinstance(known, Summary)
    internals = internals_of(known.as_archive() if isinstance(known, Summary) else known)
    verdicts = internals.triage(F, None if remote else X, violations)
    if internals.settings.on_invalid == "raise" and (verdicts == INVALID_CODE).any():
        i = int((verdicts == INVALID_CODE).argmax())
        cause = not_finite(F[i], X[i], violations[i])
        raise ValueError(f"evaluation {position + i}, of the design {brief(X[i])}: {cause}")
    return Survivors(verdicts, F[verdicts == UNDECIDED_CODE])
