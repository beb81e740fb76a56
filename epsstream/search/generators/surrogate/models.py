"""Local models of a design's objectives and constraints.

The kernel is cubic plus a heavily weighted quadratic, with a linear part. So a model is all but
exact for a quadratic, has the least curvature that fits while it has too few points for one, and
still passes through every point of any other function.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....arguments import Floats
from ....core.pairwise import spaced_rows
from ....core.splines import add_spline

_SURPLUS = 1.3  # times the points that fix a quadratic
_QUADRATIC_WEIGHT = 1e6  # a larger weight would lose the cubic part in rounding
_RIDGE = 1e-11  # keeps the system solvable where the points lie in a plane
# A point is passed over within this share of its distance from another. It would add nothing but
# rounding and noise.
_COINCIDENT = 0.1
_FARTHEST = 30  # radii; points beyond say more of other places than of this one


def fitted_count(n: int) -> int:
    return int(_SURPLUS * (n + 1) * (n + 2) / 2) + 1


class LocalModel:
    """Of some tables of outputs, and of the variables themselves, around a centre.

    It takes *steps*: offsets from the centre in units of the radius.
    """

    def __init__(
        self, unit: Floats, tables: list[Floats], centre: int, radius: float, latest: int | None
    ) -> None:
        """The row `latest` is always fitted, since the next step is likely to be near it."""
        self.centre, self.radius = unit[centre], radius
        steps = (unit - self.centre) / radius
        distances = np.linalg.norm(steps, axis=1)
        ranks = distances.copy()
        if latest is not None and latest != centre:
            ranks[latest] = min(distances[latest], np.finfo(float).tiny)
        order = np.argsort(ranks, kind="stable")
        known = [np.asarray(~np.isnan(table).any(axis=1)) for table in tables]
        self.nearby = steps[order[: fitted_count(unit.shape[1])]]
        self.failed = steps[(distances < 2) & ~known[0]]
        if all(np.array_equal(known[0], each) for each in known):  # then one solve serves all
            tables, known = [np.hstack(tables)], known[:1]
        self._parts = [
            _Interpolant(steps, distances, table, order[mask[order]])
            for table, mask in zip(tables, known, strict=True)
        ]
        axes = np.eye(unit.shape[1])
        values = self.predict(np.concatenate([0 * axes[:1], axes, -axes]))
        changes = np.abs(values[1:] - values[0]).reshape(2, len(axes), -1).max(axis=0)
        self.at_centre = values[0]
        self.variation = np.hypot.reduce(changes, axis=0)  # of each output, within the radius

    def predict(self, steps: Floats) -> Floats:
        values = [part.values(steps) for part in self._parts]
        return np.hstack([*values, self.centre + self.radius * steps])

    def combined(self, rows: Floats) -> Callable[[Floats, Floats, Floats], None]:
        """A function of (step, values, slopes) that adds the change in ``rows @ outputs``."""
        n = len(self.centre)
        splines, first = [], 0
        for part in self._parts:
            stop = first + len(part.base)
            weights = part.weights @ rows[:, first:stop].T
            weights[-1] += rows[:, first:stop] @ (part.base - self.at_centre[first:stop])
            splines.append((part.points, weights, _QUADRATIC_WEIGHT, part.scale))
            first = stop
        splines[0][1][-n - 1 : -1] += rows[:, first:].T * self.radius * self._parts[0].scale

        def add_changes(step: Floats, values: Floats, slopes: Floats) -> None:
            for spline in splines:
                add_spline(*spline, step, values, slopes)

        return add_changes


class _Interpolant:
    def __init__(
        self, steps: Floats, distances: Floats, table: Floats, order: NDArray[np.intp]
    ) -> None:
        n = steps.shape[1]
        order = order[(distances[order] < _FARTHEST) | (np.arange(len(order)) <= 2 * n)]
        gaps = _COINCIDENT * np.maximum(distances[order], _COINCIDENT)
        rows = order[spaced_rows(steps[order], gaps, fitted_count(n))]
        self.scale = distances[rows].max(initial=1)
        self.points = points = steps[rows] / self.scale
        self.base = table[rows[0]] if len(rows) else np.zeros(table.shape[1])
        count = len(rows)
        system = np.zeros((count + n + 1, count + n + 1))
        system[:count] = self._basis(points)
        system[count:, :count] = system[:count, count:].T
        system[np.diag_indices(len(system))] += np.repeat([_RIDGE, -_RIDGE], [count, n + 1])
        targets = np.concatenate([table[rows] - self.base, np.zeros((n + 1, table.shape[1]))])
        try:
            self.weights = np.linalg.solve(system, targets)
        except np.linalg.LinAlgError:
            self.weights = np.zeros_like(targets)

    def _basis(self, points: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        distances, products = cdist(points, self.points), points @ self.points.T
        kernel = distances * distances * distances + _QUADRATIC_WEIGHT * products * products
        return np.hstack([kernel, points, np.ones((len(points), 1))])

    def values(self, steps: Floats) -> Floats:
        return np.asarray(self.base + self._basis(steps / self.scale) @ self.weights)
