"""Evaluating a chunk and dropping its beaten points, here or on another machine."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..archive import StreamArchive
from ..core.checks import not_finite
from ..core.feeder import INVALID_CODE, UNDECIDED_CODE, Feeder
from ..core.inputs import Floats, brief
from ..core.settings import Settings
from ..problems.problem import Problem

_LARGEST_SUMMARY = 2048  # points


class Summary(NamedTuple):
    """Some undominated members. What they beat stays beaten, so a summary never goes wrong."""

    settings: Settings
    front: Floats | None

    @classmethod
    def of(cls, archive: StreamArchive) -> "Summary":
        front = archive._frozen(archive._copy_front)
        if front is not None:
            front = front[:: len(front) // _LARGEST_SUMMARY + 1]
        ours = archive._settings
        sieve = Settings(
            ours.eps, 0, exclusion="none", maximize=ours.maximize, on_invalid=ours.on_invalid
        )
        return cls(sieve, front)


class Survivors(NamedTuple):
    """What travels back: a byte per point, and the objectives of those still undecided."""

    verdicts: NDArray[np.uint8]
    objectives: Floats

    def settle(self, archive: StreamArchive, X: Floats) -> None:
        designs = X[self.verdicts == UNDECIDED_CODE]
        archive._add_triaged(self.verdicts, self.objectives, designs, searched=True)


def evaluate_chunk(
    problem: Problem, X: Floats, position: int, known: Summary | StreamArchive
) -> Survivors:
    F, violations = problem.evaluate(X), problem.violations(X)
    if isinstance(known, Summary):
        sieve = Feeder(known.settings)
        if known.front is not None:
            sieve.add_batch(known.front)
        verdicts = sieve._triage(F, None, violations)
    else:
        sieve = known
        verdicts = sieve._triage(F, X, violations)
    if sieve._settings.on_invalid == "raise" and (verdicts == INVALID_CODE).any():
        i = int((verdicts == INVALID_CODE).argmax())
        cause = not_finite(F[i], X[i], violations[i])
        raise ValueError(f"evaluation {position + i}, of the design {brief(X[i])}: {cause}")
    return Survivors(verdicts, F[verdicts == UNDECIDED_CODE])
