from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import Floats

__pyx_capi__: dict[str, object]

def choose_spread(
    rows: Floats,
    k: int,
    ranks: NDArray[Any],
    count: int,
    keep_front: bool = False,
    kept: Any = None,
) -> NDArray[np.bool_]: ...
def spans_of(rows: Floats, k: int = ...) -> Floats: ...
