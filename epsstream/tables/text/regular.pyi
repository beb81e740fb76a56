from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...arguments import Floats

def parse_block(
    text: bytes,
    count: int,
    delimiter: int,
    mark: int,
    places: NDArray[np.intp],
    read_others: list[Callable[[str], float] | None],
) -> Floats | None: ...
