"""The archive as users see it."""

import math
import operator
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .core.inputs import Floats, as_count, brief, is_pandas
from .core.records import Stats
from .core.settings import Exclusion, OnInvalid, Settings
from .members import Members, names_or_default
from .progress import REFRESH_SECONDS, progress_bar

try:
    from .core.feeder import Feeder
except ModuleNotFoundError as error:
    if not (error.name or "").startswith(__package__ or ""):
        raise
    raise ImportError(
        f"{__file__} is in a source folder whose core is not compiled. Run `pip install -e .` "
        "in the checkout, or start Python in another folder to use an installed copy."
    ) from error


class StreamArchive(Feeder):
    """Keeps an evenly spaced set of the points that are within `eps` of optimal.

    A point is refused if a member beats it by `eps` in every objective, or is near it. Otherwise
    it is admitted, and evicts the members that it beats by ``eps + delta``. The members depend on
    the order of arrival, and the very best point can be refused for a near one that came first.
    Memory follows the members, not the stream. Threads may share an archive.

    Parameters
    ----------
    eps : float, or one per objective
        How much worse than optimal a point may be, in the objectives' own units.
    delta : float, or one per objective, default ``eps / 5``
        The resolution. With eps = 0 and delta = 0 the archive is the plain Pareto front.
    delta_star : float, or one per objective, default `delta`
        The members' spacing in objective space, from 0 to `delta`.
    exclusion : {"objective", "decision", "both", "none"}
        What near means: within `delta_star` in every objective, within `delta_x` in every
        decision variable, both at once, or nothing. "decision" guarantees only the spacing.
    delta_x : float, or one per decision variable
        The members' spacing in decision space, for "decision" and "both".
    maximize : bool, or one per objective
    on_invalid : {"raise", "skip"}
        What to do with a feasible point that holds a NaN or inf.
    objective_names, decision_names : list of str, optional
        Labels for tables and plots.

    Examples
    --------
    >>> archive = StreamArchive(eps=1.0, delta=0.1)
    >>> archive.add_batch([[0, 4], [4, 0], [0.5, 4.5], [0.05, 4.05], [6, 6]]).tolist()
    [True, True, True, False, False]
    >>> archive.members.ids.tolist()
    [0, 1, 2]
    """

    def __init__(
        self,
        eps: ArrayLike,
        delta: ArrayLike | None = None,
        *,
        delta_star: ArrayLike | None = None,
        exclusion: Exclusion = "objective",
        delta_x: ArrayLike | None = None,
        maximize: bool | Sequence[bool] | NDArray[np.bool_] = False,
        on_invalid: OnInvalid = "raise",
        objective_names: Iterable[str] | None = None,
        decision_names: Iterable[str] | None = None,
    ) -> None:
        super().__init__(
            Settings(
                eps,
                delta,
                delta_star=delta_star,
                exclusion=exclusion,
                delta_x=delta_x,
                maximize=maximize,
                on_invalid=on_invalid,
                objective_names=objective_names,
                decision_names=decision_names,
            )
        )

    @property
    def eps(self) -> Floats:
        """The tolerance: a read-only array, with no dimensions if a scalar was given."""
        return self._settings.eps

    @property
    def delta(self) -> Floats:
        """The resolution, in the same form as `eps`."""
        return self._settings.delta

    @property
    def stats(self) -> Stats:
        """What became of the points so far."""
        return self._stats()

    @property
    def members(self) -> Members:
        """A snapshot. It takes O(members) to make, and is reused while nothing is admitted."""
        return self._frozen(self._current_members)

    def _current_members(self) -> Members:
        if self._snapshot is None:
            ids, objectives, decisions, payloads = self._copy_members()
            settings, k, n = self._settings, objectives.shape[1], decisions.shape[1]
            self._snapshot = Members(
                ids,
                objectives,
                decisions,
                payloads,
                maximize=tuple(np.full(k, settings.maximize).tolist()),
                objective_names=names_or_default(settings.objective_names, "f", k),
                decision_names=names_or_default(settings.decision_names, "x", n),
            )
        members: Members = self._snapshot
        return members

    def consume(
        self,
        points: Iterable[Any],
        *,
        limit: int | None = None,
        progress: bool = False,
    ) -> Stats:
        """Offer each item of an iterable, and return `stats`.

        An item is an objective vector, an ``(f, x)`` pair or a `Point`. Each is settled before the
        next is taken, so a generator may read the archive between yields. After an error, the
        items before it are kept.

        Parameters
        ----------
        limit : int, optional
            Stop after this many items, and leave the rest unread.
        progress : bool
            Show a progress bar on stderr.
        """
        remaining = sys.maxsize if limit is None else min(as_count(limit, "limit"), sys.maxsize)
        iterator = _iterate(points)
        total = min(operator.length_hint(iterator) or sys.maxsize, remaining)
        pause = REFRESH_SECONDS if progress else math.inf
        with progress_bar(progress, None if total == sys.maxsize else total) as advance:
            more = True
            while more and remaining:
                count, more = self._consume(iterator, remaining, pause, None)
                remaining -= count
                advance(count, len(self))
        return self.stats

    def __repr__(self) -> str:
        arguments = self._settings.arguments()
        if arguments["delta_star"] == arguments["delta"]:
            del arguments["delta_star"]
        shown = ("eps", "delta", "delta_star", "exclusion", "delta_x", "maximize")
        listed = ", ".join(
            f"{name}={brief(arguments[name])}"
            for name in shown
            if arguments.get(name) is not None and arguments[name] is not False
        )
        return f"<StreamArchive({listed}): {len(self):,} members of {self.stats.seen:,} seen>"


def _iterate(points: Any) -> Iterator[Any]:
    if is_pandas(points, "DataFrame"):  # iterating over a frame would give its column labels
        points = points.to_numpy()
    if isinstance(points, np.matrix | np.memmap):  # their rows are 2-D, or slow to make
        points = np.asarray(points)
    if not isinstance(points, str | bytes | Mapping):
        try:
            return iter(points)
        except TypeError:
            pass
    raise TypeError(f"points is {brief(points)}; give an iterable of points, such as a generator")
