"""What goes into an archive, and what comes out."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Point(NamedTuple):
    """One item of a stream, with the arguments of `StreamArchive.add`."""

    f: ArrayLike
    x: ArrayLike | None = None
    payload: Any = None
    violation: float = 0.0


class Member(NamedTuple):
    """One member, as `Members` would show it. Its arrays are copies, which you may change."""

    id: int
    f: NDArray[np.float64]
    x: NDArray[np.float64]
    payload: Any


@dataclass(frozen=True)
class Stats:
    """The counts of what became of the points so far.

    ``seen == admitted + refused + infeasible + invalid``, and the archive has
    ``admitted - evicted`` members.
    """

    seen: int = 0
    admitted: int = 0
    evicted: int = 0
    refused: int = 0
    infeasible: int = 0
    invalid: int = 0
