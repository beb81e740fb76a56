"""How far a front has moved."""

import numpy as np

from .._data import Floats
from .._pareto import losses

_SHARE_OF_RANGE = 0.01  # the unit of an objective that has no tolerance


def advance(old: Floats | None, new: Floats, tolerance: Floats) -> float:
    """Return the additive epsilon-indicator of the old front against the new one, in tolerances.

    That is how much better the old front would have to be, to match every new point.
    """
    if old is None or not len(old) or not len(new):
        return np.inf
    units = usable_tolerance(tolerance, np.vstack([old, new]))
    return float(losses(-new, -old, units).max())


def usable_tolerance(tolerance: Floats, front: Floats) -> Floats:
    """Return the tolerance, with a share of the front's range for each objective that has none."""
    fallback = 2 * _SHARE_OF_RANGE * np.ptp(front / 2, axis=0)
    eps = np.where(tolerance.any(axis=1), tolerance[:, 0], fallback)
    return np.column_stack([eps, tolerance[:, 1]])
