"""pymoo: ``minimize(problem, algorithm, evaluator=ArchiveEvaluator(archive))``."""

import copy
from typing import Any

from ..archive import StreamArchive
from ..extras import require
from .recorder import Recorder, split_variables

__all__ = ["ArchiveEvaluator"]

_Evaluator: Any = require("pymoo.core.evaluator", "pymoo").Evaluator


class ArchiveEvaluator(_Evaluator):  # type: ignore[misc]
    """A pymoo evaluator that also offers each evaluated individual to `archive`.

    Numeric variables become the decision vector; mixed ones, the payload. An individual is
    feasible if pymoo says so. `options` go to pymoo's Evaluator.
    """

    def __init__(self, archive: StreamArchive, **options: Any) -> None:
        super().__init__(**options)
        self._recorder = Recorder(archive, "pymoo, which minimises,")

    def _eval(self, problem: Any, pop: Any, evaluate_values_of: list[str], **kwargs: Any) -> None:
        self._recorder.follow([False] * problem.n_obj)
        super()._eval(problem, pop, evaluate_values_of, **kwargs)
        if "F" not in evaluate_values_of:  # gradients or constraints alone
            return
        for individual in pop:
            x, payload = split_variables(individual.X)
            violation = 0.0 if individual.feas else float(individual.cv)
            self._recorder.record(individual.F, x, copy.deepcopy(payload), violation)
