"""Keeps a search's queue full, and has its designs evaluated.

The schedule fixes the chunks, and they go to the archive in order. How they are cut into tasks
does not affect the search, so that can follow the clock.
"""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats, brief
from ..checkpoint.search_state import Chunk
from ..internals.reading import settings_of
from ..problems.limits import ShapeError
from .design_queue import DesignQueue
from .executors import Workers
from .generators import DEFAULT_IN_FLIGHT
from .schedule import Schedule
from .worker import InvalidResultError, Options, Results, Summary, evaluate

_TASK_SECONDS = 0.25  # long enough to repay sending a task, and short enough for a prompt stop
_MOST_TASKS = 1024  # at once; each takes memory, and waiting looks at them all
_TASK_GROWTH = 8  # at the most, since one quick design says little of the others
_MOST_SHOWN = 100  # variables of a design that failed, so that it can be copied and run again
# Failures in a row that end a search: if no design has ever worked, and otherwise.
_HOPELESS_AT_FIRST, _HOPELESS_LATER = 200, 2000
_AFTER_FAILURES = (
    "mend the model, and start again with a new archive and no checkpoint, or ask for more "
    "evaluations, since those that failed still count"
)


class _Task(NamedTuple):
    chunk: Chunk
    first: int  # the row in the chunk
    stop: int
    position: int  # of that row in the search


class Pipeline:
    def __init__(
        self,
        queue: DesignQueue,
        schedule: Schedule,
        evaluations: int,
        executor: Executor | None,
        skip_errors: bool,
    ) -> None:
        self._queue, self._schedule, self._evaluations = queue, schedule, evaluations
        self._workers = None if executor is None else Workers(executor, queue.problem)
        skip_invalid = skip_errors or settings_of(queue.archive).on_invalid == "skip"
        remote, with_constraints = executor is not None, queue.generator.models_constraints
        self._options = Options(skip_errors, skip_invalid, remote, with_constraints)
        self._running: dict[Future[Results | None], _Task] = {}
        self._errors: dict[int, Exception] = {}  # by position; raised when their turn comes
        self._summary: tuple[int, Summary | None] = -1, None
        self._task_size, self._has_grown = 1, False
        self._failed_in_a_row = 0
        stats = queue.archive.stats
        if 0 < evaluations <= queue.state.added <= stats.invalid == stats.seen:
            raise RuntimeError(
                f"evaluations is {evaluations:,}, and this search has made them and every one "
                f"failed; {_AFTER_FAILURES}"
            )

    def step(self, patience: float) -> bool:
        """Make progress, waiting at most `patience` seconds for workers. True if a chunk ended."""
        self._refill()
        if self._add_finished():
            return True
        if self._queue.state.added >= self._evaluations:
            return False
        if self._workers is None:
            task = next(self._new_tasks())
            X = task.chunk.X[task.first : task.stop]
            self._receive(task, evaluate(self._queue.problem, X, self._options, None))
        else:
            self._submit(self._workers)
            for future in wait(self._running, max(patience, 0), FIRST_COMPLETED).done:
                task, results = self._running.pop(future), future.result()
                if results is None:
                    self._workers.models_wanted += 1
                else:
                    self._receive(task, results)
        return self._add_finished()

    def end_here(self) -> None:
        """Add no more results, so that where the search ends does not depend on the workers."""
        self._evaluations = self._queue.state.added

    def stop(self) -> None:
        """Cancel the tasks that have not begun, and keep the results of those that have ended."""
        for future in self._running:
            future.cancel()
        for future, task in self._running.items():
            has_ended = future.done() and not future.cancelled() and future.exception() is None
            if has_ended and (results := future.result()) is not None:
                self._receive(task, results)
        self._running = {}
        state = self._queue.state
        while state.record.chunks and state.record.chunks[0].done[:1].all():
            self._refill()  # an unbroken search would draw now, before it has learnt any more
            if not self._queue.add_finished(self._evaluations):
                break

    def _refill(self) -> None:
        queue = self._queue
        learns = queue.generator.learns
        depth = self._schedule.depth if learns or self._workers is not None else 1
        while len(queue.state.record.chunks) < depth:
            size = self._schedule.size_at(queue.end)
            # One that learns draws on past the last evaluation, so that the search can be extended.
            if not learns and (size := min(size, self._evaluations - queue.end)) <= 0:
                break
            queue.draw(size, redrawable=not learns)

    def _add_finished(self) -> bool:
        state = self._queue.state
        record, before = state.record, state.added
        ended = self._queue.add_finished(self._evaluations)
        if not ended and state.added in self._errors:
            raise self._errors[state.added]
        if self._options.skip_errors and state.added > before:
            rows = slice(before - record.start, state.added - record.start)
            self._check_hope(np.isnan(record.chunks[0].violations[rows]))
        return ended

    def _check_hope(self, failed: NDArray[np.bool_]) -> None:
        if failed.all():
            self._failed_in_a_row += len(failed)
        else:
            self._failed_in_a_row = int(failed[::-1].argmin())
        state, count = self._queue.state, self._failed_in_a_row
        limit = _HOPELESS_LATER
        if count == state.added:
            limit = min(_HOPELESS_AT_FIRST, self._evaluations)
        if count >= limit:
            latest = state.record.failures[-1]
            raise RuntimeError(
                f"every one of the last {count:,} designs failed, so the search has stopped; "
                f"the design {brief(latest.x)} gave {latest.message}; {_AFTER_FAILURES}"
            )

    def _new_tasks(self) -> Iterator[_Task]:
        """For the designs that have no result and no task yet, oldest first."""
        state, taken = self._queue.state, {task.position: task for task in self._running.values()}
        whole = self._queue.problem.vectorized or self._schedule.chunk_size is not None
        start = state.record.start
        for chunk in state.record.chunks:
            row = max(state.added - start, 0)
            end = min(len(chunk.X), self._evaluations - start, *(at - start for at in self._errors))
            while row < end:
                if (task := taken.get(start + row)) is None and not chunk.done[row]:
                    stop = end if whole else min(row + self._task_size, end)
                    stop = min([stop, *(at - start for at in taken if at > start + row)])
                    if chunk.done[row:stop].any():
                        stop = row + int(chunk.done[row:stop].argmax())
                    task = _Task(chunk, row, stop, start + row)
                    yield task
                row = task.stop if task else row + int(np.append(chunk.done[row:], 0).argmin())
            start += len(chunk.X)

    def _submit(self, workers: Workers) -> None:
        archive = self._queue.archive
        if not self._queue.generator.needs_results and self._summary[0] != archive.stats.admitted:
            self._summary = archive.stats.admitted, Summary.of(archive)
        for task in self._new_tasks():
            # Tasks start with one design, and until they have grown to size a few must do.
            most = _MOST_TASKS if self._has_grown else max(self._schedule.depth, DEFAULT_IN_FLIGHT)
            if len(self._running) >= most:
                break
            X = task.chunk.X[task.first : task.stop]
            self._running[workers.submit(X, self._options, self._summary[1])] = task

    def _receive(self, task: _Task, results: Results) -> None:
        queue, X = self._queue, task.chunk.X[task.first : task.stop]
        F, violations = results.expanded(settings_of(queue.archive).maximize)
        if F is not None:
            queue.check_objective_count(F.shape[1], "the model's result")
        queue.note_failures(task.position, X, results.messages, len(violations))
        task.chunk.fill(task.first, F, violations, results.constraints)
        if results.error is not None:
            position = task.position + len(violations)
            self._errors[position] = _naming(results.error, position, X[len(violations)])
        affordable = int(_TASK_SECONDS * len(X) / max(results.seconds, 1e-9))
        self._task_size = max(min(affordable, _TASK_GROWTH * self._task_size), 1)
        self._has_grown |= self._task_size >= min(affordable, len(task.chunk.X))


def _naming(error: Exception, position: int, x: Floats) -> Exception:
    """The model's own exception keeps its type, so that a program can still catch it."""
    place = (
        f"evaluation {position}, of the design {x.tolist() if len(x) <= _MOST_SHOWN else brief(x)}"
    )
    remedy = "pass on_error='skip' to count such designs as invalid and go on"
    if isinstance(error, ShapeError):
        return ValueError(str(error))
    if isinstance(error, InvalidResultError):
        return ValueError(f"{place}: {error}; give finite values, or {remedy}")
    error.add_note(f"This was {place}; {remedy}.")
    return error
