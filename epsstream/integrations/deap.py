"""DEAP: ``attach(archive, toolbox)``, once the toolbox has its `evaluate` and `map`."""

import copy
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from ..archive import StreamArchive
from .recorder import Recorder, split_variables

__all__ = ["attach"]


def attach(
    archive: StreamArchive,
    toolbox: Any,
    *,
    feasible: Callable[[Any], bool] | None = None,
    decisions: bool = True,
) -> None:
    """Wrap `toolbox.evaluate` and `toolbox.map`, so that each evaluation is offered to `archive`.

    The senses come from the fitness weights. A parallel `map` works: the results are recorded in
    this process.

    Parameters
    ----------
    feasible : callable, optional
        The function given to `tools.DeltaPenalty`, so that penalised individuals count as
        infeasible. A `ConstrainedFitness` is understood without it.
    decisions : bool
        Whether a numeric individual becomes the decision vector. Otherwise, and for trees and
        the like, a copy of the individual is the payload. Pass False if lengths vary.
    """
    if not hasattr(toolbox, "evaluate"):
        raise ValueError("toolbox has no evaluate; register it before attaching the archive")
    evaluate = _RecordingEvaluate(Recorder(archive, "the fitness"), toolbox, feasible, decisions)
    toolbox.evaluate, toolbox.map = evaluate, evaluate.map


class _RecordingEvaluate:
    def __init__(
        self,
        recorder: Recorder,
        toolbox: Any,
        feasible: Callable[[Any], bool] | None,
        decisions: bool,
    ) -> None:
        self._recorder = recorder
        self._evaluate, self._map = toolbox.evaluate, toolbox.map
        self._feasible = feasible
        self._decisions = decisions

    def __call__(self, individual: Any, *args: Any, **kwargs: Any) -> Any:
        return self._record(individual, self._evaluate(individual, *args, **kwargs))

    def map(self, function: Any, individuals: Iterable[Any], *others: Any, **options: Any) -> Any:
        if function is not self:
            return self._map(function, individuals, *others, **options)
        individuals = list(individuals)
        results = self._map(self._evaluate, individuals, *others, **options)
        return list(map(self._record, individuals, results))

    def _record(self, individual: Any, values: Any) -> Any:
        fitness = individual.fitness
        self._recorder.follow([weight > 0 for weight in fitness.weights])
        broken = getattr(fitness, "constraint_violation", None)
        infeasible = (broken is not None and sum(broken) > 0) or (
            self._feasible is not None and not self._feasible(individual)
        )
        x, payload = split_variables(individual) if self._decisions else (None, individual)
        self._recorder.record(values, x, copy.deepcopy(payload), float(infeasible))
        return values

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "toolbox.evaluate would record into a copy of the archive in another process; "
            "register the parallel map as toolbox.map before calling attach"
        )
