import numpy as np
from numpy.typing import NDArray

from .._data import Floats

def locally_nondominated(
    objectives: Floats, variables: Floats, radius: Floats
) -> NDArray[np.bool_]: ...
def connected_labels(points: Floats, radius: Floats) -> NDArray[np.intp]: ...
