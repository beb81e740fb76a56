"""Says of each evaluation whether it is feasible, infeasible or a failure."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from .._core import invalid_rows, not_finite_value
from .._data import Floats
from ..problems.problem import Problem, box_of, under_limits
from .evaluations import Evaluations

_Explain: TypeAlias = Callable[[list[int]], Mapping[int, str]]


def judged(
    problem: Problem, X: Floats, F: Floats, G: Floats, explain: _Explain | None = None
) -> Evaluations:
    """Return the evaluations. `explain` gives the messages of failed rows, if known.

    It is the one check of a model's outputs, of what a Search is told and of a journal's rows.
    """
    F, G, violations = under_limits(problem, F, G)
    failed, messages = invalid_rows(F, violations), {}
    if failed and explain is not None:
        messages = dict(explain(failed))
    elif failed:
        messages = {row: not_finite_value(F[row], X[row], violations[row]) for row in failed}
    if not box_of(problem).contains_all(X):
        violations[~box_of(problem).contains(X)] = np.inf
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
