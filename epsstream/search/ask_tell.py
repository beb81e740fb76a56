"""A search whose designs are evaluated elsewhere."""

from __future__ import annotations

import threading
from collections import Counter
from functools import partial
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..archive import StreamArchive, internals_of
from ..arguments import FilePath, Floats, as_count, as_floats, brief, by_name, check_choice
from ..checkpoint.search_state import Chunk, Failure, Progress
from ..core.ingest.checks import CheckedBatch, invalid_rows, not_finite_value
from ..core.records import Stats
from ..problems.problem import Problem
from .design_queue import DesignQueue
from .generators import Breed

OnError: TypeAlias = Literal["raise", "skip"]

_MOST_OUTSTANDING_VALUES = 1 << 22
_MOST_UNLEARNED = 4096  # rows


class Search:
    """A search that hands out designs, and takes their results in any order and grouping.

    The archive holds the search's state. So a new Search with the same generator and seed, on that
    archive or one loaded from its checkpoint, continues it. Threads may share a Search.

    Parameters
    ----------
    problem : Problem
        Only its bounds, integer variables and senses are used: ``Problem(None, lower, upper)``.
    archive : StreamArchive
        If it is unused and maximises nothing, it takes the problem's senses.
    generator : {"evolve", "uniform", "sobol"} or callable
        As for `run_search`.
    seed : int
    on_error : {"raise", "skip"}
        What `tell` does with a NaN or inf. It also skips them if the archive does.

    Raises
    ------
    TypeError, ValueError
        If the problem and the archive differ in their senses or their number of variables.

    Examples
    --------
    >>> search = Search(Problem(None, [0, 0], [1, 1]), StreamArchive(0.05, max_size=100))
    >>> X = search.ask(10)
    >>> search.tell(X[:4], np.c_[X[:4, 0], 1 - X[:4, 0] + X[:4, 1]]).seen
    4
    >>> len(search.outstanding)
    6
    """

    def __init__(
        self,
        problem: Problem,
        archive: StreamArchive,
        generator: str | Breed = "evolve",
        seed: int = 0,
        *,
        on_error: OnError = "raise",
    ) -> None:
        check_choice(on_error, "on_error", get_args(OnError))
        self._queue = DesignQueue(problem, archive, generator, seed)
        self._arguments = problem, archive, generator, seed, on_error
        self._skips = "skip" in (on_error, internals_of(archive).settings.on_invalid)
        self._lock = threading.RLock()

    @property
    def archive(self) -> StreamArchive:
        """The archive that the results go to."""
        return self._queue.archive

    @property
    def evaluations(self) -> int:
        """The number of results so far."""
        return self._queue.state.added

    @property
    def history(self) -> tuple[Progress, ...]:
        """As `StreamArchive.history`."""
        return self._queue.state.record.history

    @property
    def failures(self) -> tuple[Failure, ...]:
        """As `StreamArchive.failures`."""
        return self._queue.state.record.failures

    @property
    def outstanding(self) -> Floats:
        """The designs that were asked for and have no result yet, oldest first.

        None of them has to come back. Beyond four million values, the oldest are forgotten.
        """
        with self._lock:
            waiting = [chunk.X[~chunk.done] for chunk in self._queue.state.record.chunks]
        return np.concatenate([np.empty((0, len(self._queue.problem.lower))), *waiting])

    def ask(self, count: int) -> Floats:
        """Draw new designs. "evolve" does best if it has been told most of the earlier ones.

        Parameters
        ----------
        count : int

        Returns
        -------
        (count, n) array

        Raises
        ------
        TypeError, ValueError
            If `count` is not a whole number of at least 0.
        """
        if as_count(count, "count") == 0:
            return self.outstanding[:0]
        with self._lock:
            self._add_results(None)
            return self._queue.draw(int(count)).copy()

    def tell(self, X: ArrayLike, F: ArrayLike, violations: ArrayLike | None = None) -> Stats:
        """Add results to the archive, and learn from them.

        Parameters
        ----------
        X : (count, n) array, or one design
            They need not have come from `ask`, but only exact copies leave `outstanding`.
        F : (count, k) array, or one design's objectives
        violations : (count,) array, optional
            A design is infeasible if its violation is above 0. The less, the better a parent it is.

        Returns
        -------
        Stats
            The archive's counts.

        Raises
        ------
        TypeError, ValueError
            If the shapes do not fit, or for a NaN or inf unless those are skipped. Nothing changes.
        """
        n = len(self._queue.problem.lower)
        settings = self._queue.internals.settings
        F, X = by_name(F, settings.objective_names, "F"), by_name(X, settings.decision_names, "X")
        if np.ndim(X) == 1 and np.size(X) == n:
            X, F = as_floats(X, "X")[None], as_floats(F, "F").reshape(1, -1)
            violations = None if violations is None else as_floats(violations, "violations").ravel()
        F, X, given = CheckedBatch(F, X, None, violations).whole()
        if len(F):
            if X.shape[1] != n or not np.isfinite(X).all():
                raise ValueError(f"X is {brief(X)}; give finite designs with {n} variables each")
            self._queue.internals.check_shape(F.shape[1], n, "each row of F", "each row of X")
            told = Chunk.of(X.copy())
            told.fill(0, F.copy(), np.zeros(len(F)) if given is None else given)
            with self._lock:
                self._add_results(told, self._failures_in(told, F))
        return self.archive.stats

    def _failures_in(self, told: Chunk, F: Floats) -> dict[int, str]:
        violations = told.violations
        failed = invalid_rows(F, violations)
        messages = {row: not_finite_value(F[row], told.X[row], violations[row]) for row in failed}
        for row, message in messages.items() if not self._skips else ():
            raise ValueError(
                f"row {row}, the design {brief(told.X[row])}: {message}; give finite values, or "
                "create the Search with on_error='skip' to count such designs as invalid"
            )
        violations[failed] = np.nan
        return messages

    def _add_results(self, told: Chunk | None, messages: dict[int, str] | None = None) -> None:
        queue, state = self._queue, self._queue.state
        while queue.add_finished():  # what an interruption left
            pass
        if told is None:
            return
        record = state.record
        waiting = np.concatenate([told.X[:0], *(chunk.X for chunk in record.chunks)])
        waiting = waiting[state.added - record.start :]
        left = waiting[~_matched(waiting, told.X)][-(_MOST_OUTSTANDING_VALUES // told.X.shape[1]) :]
        state.record = record._replace(
            start=state.added,
            chunks=(told, *[Chunk.of(left)] * bool(len(left))),
            skipped=record.skipped + len(waiting) - len(left) - len(told.X),
        )
        if messages:
            first = state.added
            queue.note_failures(Failure(first + i, told.X[i].copy(), messages[i]) for i in messages)
        queue.add_finished()
        if sum(map(len, state.record.unlearned)) > _MOST_UNLEARNED:
            state.record = queue.learned(state.record)

    def save(self, path: FilePath) -> None:
        """Write the archive's checkpoint, which holds this search and its outstanding designs.

        To continue, give ``StreamArchive.load(path)`` to a new Search.

        Parameters
        ----------
        path : str or path

        Raises
        ------
        OSError
            If the file cannot be written.
        """
        self.archive.save(path)

    def __reduce__(self) -> tuple[Any, ...]:
        *arguments, on_error = self._arguments
        return partial(type(self), on_error=on_error), tuple(arguments)

    def __repr__(self) -> str:
        return (
            f"<Search ({self._queue.generator}): {self.evaluations:,} evaluations, "
            f"{len(self.outstanding):,} outstanding>"
        )


def _matched(waiting: Floats, told: Floats) -> NDArray[np.bool_]:
    """Which waiting designs were told. A design that waits twice must be told twice."""
    counts, matched = Counter(map(tuple, told.tolist())), np.zeros(len(waiting), bool)
    for row in np.flatnonzero(np.isin(waiting[:, 0], told[:, 0])).tolist():
        design = tuple(waiting[row].tolist())
        matched[row] = counts[design] > 0
        counts[design] -= 1
    return matched
