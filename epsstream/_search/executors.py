"""Sends tasks to an executor, in the way that suits it."""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from .._data import Floats
from ..problems.problem import Problem
from .worker import Options, Reply, evaluate

_LARGE_MODEL = 100_000  # bytes; a smaller one costs less to send than a task does
_MOST_KEPT = 2  # large models in one worker, so that two searches can share a cluster
_kept_models: dict[str, Problem] = {}  # in a worker, by token


class Workers:
    def __init__(self, executor: Executor, problem: Problem) -> None:
        self._executor, self._problem = executor, problem
        self._pickled = b""  # only on Dask
        dask = sys.modules.get("distributed.cfexecutor")
        if dask is not None and isinstance(executor, dask.ClientExecutor):
            self._pickled = sys.modules["cloudpickle"].dumps(problem)
        self._token = os.urandom(16).hex()
        self.models_wanted = 1  # tasks that must carry the model, since a worker lacked it

    def submit(self, X: Floats, options: Options) -> Future[Any]:
        """Start a task. Read its future with `outcome_of`."""
        if not self._pickled:
            return self._executor.submit(evaluate, self._problem, X, options)
        if len(self._pickled) <= _LARGE_MODEL:
            call: tuple[Any, ...] = evaluate, self._problem
        else:
            call = _evaluate_kept, self._token, self._pickled if self.models_wanted else None
            self.models_wanted = max(self.models_wanted - 1, 0)
        # By default Dask reuses the result of an equal call, even if that call failed.
        return self._executor.submit(_call_on_dask, *call, X, options, pure=False)  # type: ignore[call-arg]


def outcome_of(future: Future[Any]) -> Reply | BaseException | None:
    """Return what a finished task gave, or None if it lacked the model and must be sent again."""
    outcome = future.result() if future.exception() is None else future.exception()
    return outcome.args[0] if isinstance(outcome, _DaskResult) else outcome


class _DaskResult(Exception):
    """A wrapper in which a task's result arrives whole, whether Dask returns it or raises it.

    If a worker dies just after its result was fetched, Dask's executor mistakes the result for an
    error. It unpacks it as (type, exception, traceback), and raises the exception.
    """

    def __iter__(self) -> Iterator[object]:
        return iter((type(self), self, None))


def _call_on_dask(function: Callable[..., Reply | None], *arguments: Any) -> _DaskResult:
    return _DaskResult(function(*arguments))


def _evaluate_kept(token: str, pickled: bytes | None, *task: Any) -> Reply | None:
    """Evaluate with the large model that this worker keeps.

    A worker that is new, or has restarted, returns None to ask for it.
    """
    if (problem := _kept_models.get(token)) is None and pickled is not None:
        problem = _kept_models[token] = pickle.loads(pickled)
        for old in list(_kept_models)[:-_MOST_KEPT]:
            _kept_models.pop(old, None)
    return None if problem is None else evaluate(problem, *task)
