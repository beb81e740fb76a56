"""Sends tasks to an executor, in the way that suits it."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from ..arguments import Floats
from ..problems.problem import Problem
from .worker import Options, Results, Summary, evaluate

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_LARGE_MODEL = 100_000  # bytes


class Workers:
    def __init__(self, executor: Executor, problem: Problem) -> None:
        self._executor = executor
        self._problem: Any = problem
        self._options: dict[str, Any] = {}
        dask = sys.modules.get("distributed.cfexecutor")
        if dask is not None and isinstance(executor, dask.ClientExecutor):
            self._prepare_dask(executor)

    def _prepare_dask(self, executor: Any) -> None:
        # By default Dask takes a call that it has seen for the same task, and returns its old fate.
        self._options["pure"] = False
        if len(sys.modules["cloudpickle"].dumps(self._problem)) > _LARGE_MODEL:
            client = executor._client  # Dask has no public way from its executor to its client
            client.wait_for_workers(1)
            self._problem = client.scatter(self._problem, broadcast=True, hash=False)

    def submit(self, X: Floats, options: Options, summary: Summary | None) -> Future[Results]:
        return self._executor.submit(evaluate, self._problem, X, options, summary, **self._options)
