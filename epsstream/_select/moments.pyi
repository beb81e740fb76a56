from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._data import Floats, Indexes

def add_runs(designs: Indexes, F: Floats, table_at: Callable[[int], NDArray[np.int64]]) -> None: ...
def means_and_errors(
    repeats: NDArray[np.int64], k: int, by_place: dict[int, NDArray[np.int64]]
) -> tuple[Floats, Floats]: ...
