from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import disjoint_base

from .checks import Shape
from .inputs import Floats
from .records import Stats
from .settings import Settings
from .tuning import Tuning

_T = TypeVar("_T")

UNDECIDED_CODE: int
INVALID_CODE: int

@disjoint_base
class Feeder:
    _tuning: Tuning
    _snapshot: Any
    _search: Any
    _searched: int
    @property
    def _settings(self) -> Settings: ...
    def __init__(self, settings: Settings) -> None: ...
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
    def __len__(self) -> int: ...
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
    def _count_failure(self) -> None: ...
    def _has_shape(self) -> bool: ...
    def _shape(self) -> Shape: ...
    def _stats(self) -> Stats: ...
    def _frozen(self, function: Callable[[], _T]) -> _T: ...
    def _copy_members(self) -> tuple[NDArray[np.int64], Floats, Floats, tuple[Any, ...]]: ...
    def _copy_front(self) -> Floats | None: ...
    def _restore(
        self, ids: NDArray[np.int64], F: Floats, X: Floats, payloads: Sequence[Any], stats: Stats
    ) -> bool: ...
