from typing import Any

from numpy.typing import NDArray

from .._data import Floats, Mask

def choose_spread(
    rows: Floats,
    k: int,
    ranks: NDArray[Any],
    count: int,
    keep_front: bool = False,
    kept: Any = None,
) -> Mask: ...
def spans_of(rows: Floats, k: int = ...) -> Floats: ...
