"""A snapshot of an archive's members."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .core.inputs import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Members:
    """A read-only snapshot of an archive's members, in order of arrival.

    Attributes
    ----------
    ids : (count,) int64 array
        Positions in the stream, from 0.
    objectives : (count, k) array
        As they were given: maximised objectives are not negated.
    decisions : (count, n) array
        With n = 0 if the points came without decision vectors.
    payloads : tuple
        One per member; None where none was given.
    maximize : tuple of bool
        One per objective.
    objective_names, decision_names : tuple of str
        The archive's names, or else "f0", "f1", ... and "x0", "x1", ...
    """

    ids: NDArray[np.int64]
    objectives: Floats
    decisions: Floats
    payloads: tuple[Any, ...]
    maximize: tuple[bool, ...]
    objective_names: tuple[str, ...]
    decision_names: tuple[str, ...]

    def __post_init__(self) -> None:
        for array in (self.ids, self.objectives, self.decisions):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"<Members: {len(self):,} with {self.objectives.shape[1]} objectives "
            f"and {self.decisions.shape[1]} decision variables>"
        )


def names_or_default(names: Sequence[str] | None, letter: str, count: int) -> tuple[str, ...]:
    return tuple(names or (f"{letter}{index}" for index in range(count)))
