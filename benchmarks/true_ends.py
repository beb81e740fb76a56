"""The true ends of a smooth problem's ranges, found on the exact model with no thought of cost.

An end counts only with a witness: a design, and a point of the front that reaches it. That point
must withstand Benson's test from several starts, so a sparse front cannot make a range too wide.
SLSQP finds the farthest design that each of many such points reaches, and the best point for each
end then climbs along the front.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from suite.workloads import Floats

STEP = 1e-7  # of the box, for a slope
SLACK = 1e-6  # by which a solve may break a limit, in tolerances or in a constraint's own unit
ROUNDING = 1e-3  # tolerances that a design may gain in all, and not count as dominating
TESTS = 4  # starts of Benson's test
CLIMBERS, CLIMBS = 2, 60  # points of the front that climb for each end, and their steps


class TrueEnds:
    """`outputs` gives the k objectives and then the constraints of rows of the unit cube."""

    def __init__(
        self, outputs: Callable[[Floats], Floats], k: int, tolerance: Callable[[Floats], Floats]
    ) -> None:
        self._outputs, self._k, self._tolerance = outputs, k, tolerance
        self._rng = np.random.default_rng(0)

    def objectives(self, x: Floats) -> Floats:
        return self._outputs(x[None])[0, : self._k]

    @np.errstate(invalid="ignore")  # a model may be infinite at a bound
    def _best(self, weights: Floats, slopes: Floats, most: Floats, start: Floats) -> Floats | None:
        """Minimise `weights` @ objectives in tolerances + `slopes` @ x, with none above `most`."""
        k, units, known = self._k, self._tolerance(most), {}

        def excess(x: Floats) -> tuple[Floats, Floats]:
            if (key := x.tobytes()) not in known:
                steps = np.where(x > 0.5, -STEP, STEP)
                values = self._outputs(np.vstack([x, x + np.diag(steps)]))
                values[:, :k] = (values[:, :k] - most) / units
                known[key] = values[0], (values[1:] - values[0]).T / steps
            return known[key]

        x = minimize(
            lambda x: (
                weights @ excess(x)[0][:k] + slopes @ x,
                weights @ excess(x)[1][:k] + slopes,
            ),
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={
                "type": "ineq",
                "fun": lambda x: SLACK / 10 - excess(x)[0],
                "jac": lambda x: -excess(x)[1],
            },
            options={"ftol": 1e-9},
        ).x
        return x if (excess(x)[0] <= SLACK).all() else None

    def _undominated(self, x: Floats, starts: Floats) -> Floats:
        """Return the design, or one that dominates it, once no start leads to a better one."""
        for start in (x, *starts):
            f = self.objectives(x)
            other = self._best(np.ones(self._k), 0 * x, f, start)
            if other is not None:
                gain = ((f - self.objectives(other)) / self._tolerance(f)).sum()
                if gain > ROUNDING:
                    return self._undominated(other, starts)
        return x

    def _neighbour(self, x: Floats) -> Floats:
        """Return a design nearby on the front: some objectives give way to the others."""
        f, rng = self.objectives(x), self._rng
        slack = rng.exponential(size=self._k) * 10 ** rng.uniform(-2, 1)
        slack *= rng.random(self._k) < 0.5
        moved = self._best(
            10 ** rng.uniform(-3, 0, self._k), 0 * x, f + slack * self._tolerance(f), x
        )
        return x if moved is None else moved

    def _farthest(self, outward: Floats, optimal: Floats, starts: list[Floats]) -> Floats:
        f = self.objectives(optimal)
        most, zeros = f + self._tolerance(f), np.zeros(self._k)
        found = [self._best(zeros, -10 * outward, most, start) for start in (optimal, *starts)]
        return max((optimal, *(x for x in found if x is not None)), key=outward.dot)

    def ranges(self, front: Floats, suspects: Floats) -> Floats:
        """Return [variable, low or high], from designs near the front and some near the ends."""
        F = self._outputs(front)[:, : self._k]

        def tested(x: Floats) -> Floats:
            f = self.objectives(x)
            nearest = ((F - f) / self._tolerance(f)).max(axis=1).argsort()[: TESTS // 2]
            return self._undominated(
                x, np.r_[front[nearest], self._rng.random((TESTS // 2, len(x)))]
            )

        def climbed(outward: Floats, optimal: Floats, end: Floats) -> float:
            for _ in range(CLIMBS if self._k > 1 and outward @ end < outward.max() else 0):
                moved = self._neighbour(optimal)
                if outward @ self._farthest(outward, moved, []) > outward @ end:
                    farther = self._farthest(outward, moved := tested(moved), [end])
                    if outward @ farther > outward @ end:
                        optimal, end = moved, farther
            return outward @ end

        optima, ends = [tested(x) for x in front], []
        for outward in np.kron(np.eye(front.shape[1]), [[-1], [1]]):
            starts = list(suspects[(suspects @ outward).argsort()[-1:]])
            pairs = [(x, self._farthest(outward, x, starts)) for x in optima]
            pairs.sort(key=lambda pair: -outward @ pair[1])
            ends.append(outward.sum() * max(climbed(outward, *pair) for pair in pairs[:CLIMBERS]))
        return np.reshape(ends, (-1, 2))
