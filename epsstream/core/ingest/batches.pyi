from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import CheckedBatch
from .contents import Contents

UNDECIDED_CODE: int
INVALID_CODE: int

def add_batch(
    contents: Contents, batch: CheckedBatch, skip_invalid: bool = False
) -> NDArray[np.bool_]: ...
def add_triaged(
    contents: Contents, verdicts: NDArray[np.uint8], batch: CheckedBatch, counter: Any
) -> None: ...
def triage(contents: Contents, batch: CheckedBatch) -> NDArray[np.uint8]: ...
