"""Says of each evaluation whether it is feasible, infeasible or a failure."""

from collections.abc import Callable, Mapping

import numpy as np

from .._core import invalid_rows, not_finite_value
from .._data import Floats
from ..problems.problem import Problem, box_of, under_limits
from .evaluations import Evaluations


class Judge:
    """The one check of a model's outputs, of what a Search is told and of a journal's rows."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._box = problem, box_of(problem)

    def __call__(
        self,
        X: Floats,
        F: Floats,
        G: Floats,
        explain: Callable[[list[int]], Mapping[int, str]] | None = None,
    ) -> Evaluations:
        """Return the evaluations. `explain` gives the messages of failed rows, if known."""
        problem = self._problem
        F, G, violations = under_limits(problem, F, G)
        failed, messages = invalid_rows(F, violations), {}
        if failed and explain is not None:
            messages = dict(explain(failed))
        elif failed:
            messages = {row: not_finite_value(F[row], X[row], violations[row]) for row in failed}
        if not self._box.contains_all(X):
            violations[~self._box.contains(X)] = np.inf
        if failed:
            violations[failed] = np.nan
            if len(failed) == len(X):
                return Evaluations.unknown(X, messages)
        # A design that is infeasible may give one bare NaN, which does not show how many objectives
        # there are. An inf beyond a limit is a value.
        has_values = np.count_nonzero(np.isfinite(F) if problem.limits is None else ~np.isnan(F))
        F = F if has_values else F[:, :0]
        # They are copied, since a model may reuse its array.
        return Evaluations(X, F.copy(), G.copy(), violations, messages)
