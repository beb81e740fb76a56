from typing import Any, final

import numpy as np
from numpy.typing import NDArray

from .._data import Floats, Indexes

@final
class Duplicates:
    def __init__(self, store: Any) -> None: ...

def first_equals(rows: Floats) -> Indexes: ...
def are_first(rows: Floats) -> NDArray[np.bool_]: ...
