"""Works on the next blocks in other threads, while the caller is busy with the last one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from ..._data import as_workers

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # more would only wait for the one that takes their results


def mapped_ahead(
    function: Callable[[Item], Result], items: Iterable[Item], is_large: Callable[[Item], bool]
) -> Iterator[tuple[Item, Callable[[], Result]]]:
    """Yield each item in order, with a call that gives its result.

    Nothing is read beyond a small item, such as a slow pipe gives. If taking an item raises an
    error, those before it still come first.
    """
    threads = min(as_workers(-1), _MOST_THREADS)
    waiting: deque[tuple[Item, Callable[[], Result]]] = deque()
    with ThreadPoolExecutor(threads, "epsstream") as pool:
        try:
            for item in items:
                ahead = 2 * threads if threads > 1 and is_large(item) else 0
                result = pool.submit(function, item).result if ahead else partial(function, item)
                waiting.append((item, result))
                while len(waiting) > ahead:
                    yield waiting.popleft()
        except Exception:
            yield from waiting
            raise
        yield from waiting
