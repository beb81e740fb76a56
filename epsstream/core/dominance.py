"""The front of a set of points."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats
from .ingest.batches import add_batch
from .ingest.checks import CheckedBatch
from .ingest.contents import Contents
from .settings import Settings
from .tuning import Tuning


def undominated(objectives: Floats, maximize: Sequence[bool] | bool = False) -> NDArray[np.bool_]:
    """For each row, whether no other dominates it."""
    if not len(objectives):
        return np.zeros(0, bool)
    pareto = Contents()
    pareto.configure(Settings(exclusion="none", maximize=maximize), Tuning())
    add_batch(pareto, CheckedBatch(objectives, None, None, None))
    on_front = np.zeros(len(objectives), bool)
    on_front[pareto.copy_members()[0]] = True
    return on_front
