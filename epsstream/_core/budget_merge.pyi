from .._data import Floats
from .ingest.checks import CheckedBatch
from .ingest.contents import Contents

def add_members(
    contents: Contents,
    batch: CheckedBatch,
    remembered: Floats,
    boxes: Floats,
    loose: Floats,
    has_thinned: bool,
) -> None: ...
