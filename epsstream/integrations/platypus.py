"""Platypus: ``NSGAII(problem, evaluator=ArchiveEvaluator(archive))``."""

import copy
from typing import Any

from ..archive import StreamArchive
from ..extras import require
from .recorder import Recorder, split_variables

__all__ = ["ArchiveEvaluator"]

_platypus: Any = require("platypus", "platypus")


class ArchiveEvaluator(_platypus.Evaluator):  # type: ignore[misc]
    """A Platypus evaluator that also offers each evaluated solution to `archive`.

    `evaluator` does the work, in parallel if it is that kind; the default is Platypus's own.
    Numeric variables, decoded, become the decision vector; others, the payload.
    """

    def __init__(self, archive: StreamArchive, evaluator: Any = None) -> None:
        super().__init__()
        self._recorder = Recorder(archive, "the Platypus problem")
        self._evaluator = evaluator or _platypus.PlatypusConfig.default_evaluator

    def evaluate_all(self, jobs: Any, **kwargs: Any) -> list[Any]:
        finished = list(self._evaluator.evaluate_all(jobs, **kwargs))
        for job in finished:
            solution, problem = job.solution, job.solution.problem
            senses = map(_platypus.Direction.to_direction, problem.directions)
            self._recorder.follow([sense == _platypus.Direction.MAXIMIZE for sense in senses])
            pairs = zip(problem.types, solution.variables, strict=True)
            x, payload = split_variables([kind.decode(value) for kind, value in pairs])
            self._recorder.record(
                list(solution.objectives), x, copy.deepcopy(payload), solution.constraint_violation
            )
        return finished

    def close(self) -> None:
        self._evaluator.close()
