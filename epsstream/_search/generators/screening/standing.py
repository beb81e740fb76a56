"""Ranks results by how they compare with the best of them."""

from functools import cached_property

import numpy as np

from ...._choosing.movement import usable_tolerance
from ...._data import Floats, Indexes
from ...._pareto import losses, losses_within, nondominated, reach
from ...evaluations import Evaluations


class Standing:
    def __init__(self, known: Evaluations, tolerance: Floats) -> None:
        self.known, self.tolerance, self.feasible = known, tolerance, known.violations <= 0
        self.found = known.F[self.feasible]
        self.front = self.found[nondominated(self.found)] if len(self.found) else self.found

    @cached_property
    def _units(self) -> Floats:
        units = reach(self.front, usable_tolerance(self.tolerance, self.found)) - self.front
        return np.where((units > 0) & (units < np.inf), units, 1)

    def behind(self, F: Floats) -> Floats:
        """Return by how many tolerances the front is better in every objective; below 0 if not.

        It compares every pair, so it is only for the few results that are modelled.
        """
        with np.errstate(over="ignore"):
            return np.asarray(((F[:, None] - self.front) / self._units).min(axis=2).max(axis=1))

    @cached_property
    def loss(self) -> Floats:
        loss = np.full(len(self.known), np.inf)
        if len(self.found):
            loss[self.feasible] = losses(self.found, self.front, self.tolerance)
        return loss

    @cached_property
    def best_first(self) -> Indexes:
        """The rows in order: the feasible, then the least infeasible, and last the failures."""
        loss = np.zeros(len(self.known))
        if len(self.found):  # unlike `self.loss`, this is finite with no tolerance
            loss[self.feasible] = losses_within(self.found, self.front, self.front + self._units)
        return np.lexsort((loss, self.known.violations.clip(0)))

    def ranks(self, objective: int) -> Indexes:
        """Return ranks in the order of `best_first`, but by one objective. Ties share theirs."""
        violations = np.nan_to_num(self.known.violations.clip(0), nan=np.inf, posinf=1e308)
        values = np.zeros(len(self.known))
        if len(self.found):
            values[self.feasible] = self.found[:, objective]
        pairs = np.column_stack([violations, values])
        return np.unique(pairs, axis=0, return_inverse=True)[1].ravel()
