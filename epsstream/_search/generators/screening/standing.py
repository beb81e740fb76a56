"""Ranks results by how they compare with the best of them."""

from functools import cached_property

import numpy as np

from ...._choosing.movement import usable_tolerance
from ...._data import Floats, Indexes
from ...._pareto import losses, nondominated, reach
from ...evaluations import Evaluations


class Standing:
    def __init__(self, known: Evaluations, tolerance: Floats) -> None:
        self.known, self.tolerance, self.feasible = known, tolerance, known.violations <= 0
        self.found = known.F[self.feasible]
        self.front = self.found[nondominated(self.found)] if len(self.found) else self.found

    def behind(self, F: Floats) -> Floats:
        """Return by how many tolerances the front is better in every objective; below 0 if not."""
        units = reach(self.front, usable_tolerance(self.tolerance, self.found)) - self.front
        units = np.where((units > 0) & (units < np.inf), units, 1)
        with np.errstate(over="ignore"):
            return np.asarray(((F[:, None] - self.front) / units).min(axis=2).max(axis=1))

    @cached_property
    def loss(self) -> Floats:
        loss = np.full(len(self.known), np.inf)
        if len(self.found):
            loss[self.feasible] = losses(self.found, self.front, self.tolerance)
        return loss

    @cached_property
    def best_first(self) -> Indexes:
        """The rows in order: the feasible, then the least infeasible, and last the failures."""
        behind = np.zeros(len(self.known))
        if len(self.found):
            behind[self.feasible] = self.behind(self.found)
        return np.lexsort((behind, self.known.violations.clip(0)))

    def ranks(self, objective: int) -> Indexes:
        """Return ranks in the order of `best_first`, but by one objective. Ties share theirs."""
        violations = np.nan_to_num(self.known.violations.clip(0), nan=np.inf, posinf=1e308)
        values = np.zeros(len(self.known))
        if len(self.found):
            values[self.feasible] = self.found[:, objective]
        pairs = np.column_stack([violations, values])
        return np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
