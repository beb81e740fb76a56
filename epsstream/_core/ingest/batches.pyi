from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import CheckedBatch
from .contents import Contents

__pyx_capi__: dict[str, object]

def add_batch(
    contents: Contents,
    batch: CheckedBatch,
    skip_invalid: bool = False,
    counter: Any = None,
    workers: int = 1,
    are_apart: bool = False,
) -> NDArray[np.bool_]: ...
