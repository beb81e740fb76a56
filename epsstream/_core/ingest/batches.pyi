from typing import Any

from ..._data import Mask
from .checks import CheckedBatch
from .contents import Contents

def add_batch(
    contents: Contents,
    batch: CheckedBatch,
    skip_invalid: bool = False,
    counter: Any = None,
    workers: int = 1,
    are_apart: bool = False,
) -> Mask: ...
