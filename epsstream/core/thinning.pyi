from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats

def choose_spread(
    rows: Floats,
    k: int,
    ranks: NDArray[Any],
    count: int,
    *,
    least_radius: Floats | None = None,
    keep_front: bool = False,
    keep: NDArray[np.bool_] | None = None,
    last_radii: tuple[Floats, Floats] | None = None,
) -> tuple[NDArray[np.bool_], Floats, Floats]: ...
def spans_of(rows: Floats) -> Floats: ...
