from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .guarded import Guarded
from .inputs import Floats
from .records import Stats

UNDECIDED_CODE: int
INVALID_CODE: int

class Feeder(Guarded):
    def add(
        self,
        f: ArrayLike,
        x: ArrayLike | None = None,
        *,
        payload: Any = None,
        violation: float = 0.0,
    ) -> bool: ...
    def add_batch(
        self,
        F: ArrayLike,
        X: ArrayLike | None = None,
        *,
        payloads: Sequence[Any] | NDArray[Any] | None = None,
        violations: ArrayLike | None = None,
    ) -> NDArray[np.bool_]: ...
    def _consume(
        self,
        iterator: Iterator[Any],
        limit: int,
        seconds: float,
        check_payload: Callable[[Any, int], object] | None,
    ) -> tuple[int, bool]: ...
    def _add_triaged(
        self,
        verdicts: NDArray[np.uint8],
        F: Floats,
        X: Floats,
        payloads: list[Any] | None = None,
        searched: bool = False,
    ) -> None: ...
    def _triage(
        self, F: Floats, X: Floats | None, violations: Floats | None
    ) -> NDArray[np.uint8]: ...
    def _restore(
        self, ids: NDArray[np.int64], F: Floats, X: Floats, payloads: Sequence[Any], stats: Stats
    ) -> bool: ...
