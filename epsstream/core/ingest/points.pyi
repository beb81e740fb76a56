from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from .contents import Contents

@disjoint_base
class ArchiveBase:
    _internals: Any
    @property
    def _contents(self) -> Contents: ...
    def add(
        self,
        f: ArrayLike,
        x: ArrayLike | None = None,
        *,
        payload: Any = None,
        violation: float = 0.0,
    ) -> bool: ...

def consume(
    contents: Contents,
    iterator: Iterator[Any],
    limit: int,
    seconds: float,
    check_payload: Callable[[Any, int], object] | None,
) -> tuple[int, bool]: ...
