"""Tells noise from a kink, a cliff or a steep valley, which also keep a model wrong.

A goal whose model is wrong takes ever smaller steps, so the pool gets designs that lie very close
together. Without noise their results come together too, except where a cliff runs between them.
"""

import numpy as np

from ...._data import Floats
from .pool import Pool

_CLOSEST, _NEARLY_ALL = 24, 0.75  # designs looked at; a cliff would not part this share of so many
_FARTHER = 300  # times the distance to a design's nearest neighbour
_COMPARED = 9  # designs beyond that, whose median change is not swayed by one that is wild
# Of that change. A kink leaves 1/300 of it, and the cusp of a square root 1/17. Noise leaves all.
_UNDIMINISHED = 0.25
# Across a narrow valley, results change more than along it. So the slope between two neighbours
# must also be this many times the steepest to any of the farther designs, such as on the walls.
_STEEPER = 20
_NEARBY = 0.03  # of the box; slopes are taken no farther, since a model may blow up elsewhere
_HARMLESS = 0.003  # of the tolerance: with noise of 0.1% most ends settle, and with 1% none does


def noise_in(pool: Pool) -> Floats:
    """Return how much the closest designs differ in each objective, or 0 if that is no noise."""
    from scipy.spatial import cKDTree
    from scipy.spatial.distance import cdist

    unit, F = pool.unit[pool.feasible], pool.F[pool.feasible]
    if len(F) < 2 * _CLOSEST:  # the first designs lie far apart
        return np.zeros(pool.k)
    neighbours = np.ravel(cKDTree(unit).query(unit, [2])[1])
    gaps = np.linalg.norm(unit[neighbours] - unit, axis=1)
    rows = gaps.argsort()[:_CLOSEST]
    distances = cdist(unit[rows], unit)
    distances[distances <= _FARTHER * gaps[rows, None]] = np.inf
    beyond = distances.argpartition(_COMPARED)[:, :_COMPARED]
    near, far = abs(F[neighbours[rows]] - F[rows]), abs(F[beyond] - F[rows, None])
    slopes = abs(F - F[rows, None]) / distances[..., None]
    steepest = slopes.max(axis=1, where=distances[..., None] < _NEARBY, initial=0)
    stays = near > np.maximum(_UNDIMINISHED * np.median(far, 1), _HARMLESS * pool.units(F[rows]))
    stays &= near > _STEEPER * steepest * gaps[rows, None]
    stays &= np.isfinite(distances).sum(axis=1, keepdims=True) >= _COMPARED
    return np.where(stays.mean(axis=0) >= _NEARLY_ALL, np.median(near, axis=0), 0)
