"""The user's own distance between two designs: a function, or one of scipy's metrics."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from .. import Floats, as_number, as_tolerance, brief
from ..records import Member
from .category_codes import MISSING, encoded

Distance: TypeAlias = str | Callable[[Member, Member], float]

UNSAVED = "unsaved function"  # what a file has in place of a function

# Those of scipy's `cdist` that depend on the two designs alone.
_METRICS = (
    "braycurtis, canberra, chebyshev, cityblock, correlation, cosine, dice, euclidean, hamming, "
    "jaccard, jensenshannon, matching, minkowski, rogerstanimoto, russellrao, sokalsneath, "
    "sqeuclidean, yule"
)
_SHARES = "hamming", "jaccard"  # these never exceed 1, and are often taken for counts
_FALSE, _TRUE = encoded(False), encoded(True)


def checked_radius(distance: Any, radius: Any, name: str) -> float:
    """Return the radius within which a distance makes two designs neighbours."""
    if radius is None or isinstance(radius, Mapping) or np.ndim(radius):
        raise ValueError(f"{name} is {brief(radius)}; with a distance, give one number")
    number = float(as_tolerance(radius, name))
    if distance in _SHARES and 1 <= number < np.inf:
        warnings.warn(
            f"{name} is {number:g}, but the {distance} distance is a share from 0 to 1, so all "
            "designs are near; give a share, or count the bits that differ with 'cityblock'",
            stacklevel=3,
        )
    return number


def check_distance(distance: Any) -> None:
    is_known = isinstance(distance, str) and distance in (*_METRICS.split(", "), UNSAVED)
    if not (is_known or callable(distance)):
        raise ValueError(
            f"distance is {brief(distance)}; give a function of two members, or a metric that is "
            f"not fitted to the data: {_METRICS}"
        )


def check_was_saved(distance: Distance | None) -> None:
    if distance == UNSAVED:
        raise ValueError(
            "distance is a function, which was not saved; give it again, as in "
            "StreamArchive.load(path, distance=f) or members.most_different(5, distance=f)"
        )


def is_function(distance: Distance | None) -> bool:
    return callable(distance) or distance == UNSAVED


def saved_form(distance: Distance | None) -> str | None:
    return UNSAVED if callable(distance) else distance


def by_function(function: Callable[[Member, Member], float], newer: Member, older: Member) -> float:
    try:
        value = function(newer, older)
        if not (value if isinstance(value, float | int) else as_number(value, "distance")) >= 0:
            raise ValueError(f"distance is {brief(value)}; give a number of at least 0")
    except Exception as error:
        error.add_note(f"The distance function was given the Members {newer.id} and {older.id}.")
        raise
    return value


def as_numbers(metric: str, X: Floats) -> Floats:
    """Return decision vectors with bools as 0 and 1. Only "hamming" takes other categories."""
    if X.max(initial=0) >= MISSING:
        X = np.where(X == _TRUE, 1, np.where(X == _FALSE, 0, X))
        if metric != "hamming" and X.max() >= MISSING:
            raise ValueError(
                f"distance is {metric!r}, but x[{X.max(axis=0).argmax()}] is text or a missing "
                "value, which is only the same or different; use 'hamming', or a function"
            )
    return X


def by_metric(metric: Any, x: Floats, X: Floats) -> Floats:
    from scipy.spatial.distance import cdist  # slow to import

    distances: Floats = cdist(x[None], X, metric)[0]
    if not distances.min(initial=0) >= 0:
        raise ValueError(
            f"distance is {metric!r}, which is not defined between {brief(x)} and "
            f"{brief(X[(distances >= 0).argmin()])}; choose another metric, or give a function"
        )
    return distances
