from collections.abc import Callable
from typing import Any, TypeVar, final

_Result = TypeVar("_Result")

@final
class ArchiveLock:
    def __enter__(self) -> None: ...
    def __exit__(self, *_exception: object) -> None: ...
    def holding(self, function: Callable[..., _Result], *arguments: Any) -> _Result: ...
