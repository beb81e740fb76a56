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


def undominated(objectives: Floats, maximize: Sequence[bool]) -> NDArray[np.bool_]:
    """For each row, whether no other dominates it."""
    if not len(objectives):
        return np.zeros(0, bool)
    distinct, copy_of = np.unique(objectives, axis=0, return_inverse=True)
    pareto = Contents()
    pareto.configure(Settings(0, maximize=maximize), Tuning())
    add_batch(pareto, CheckedBatch(distinct, None, None, None))
    on_front = np.zeros(len(distinct), bool)
    on_front[pareto.copy_members()[0]] = True
    return on_front[copy_of.ravel()]
