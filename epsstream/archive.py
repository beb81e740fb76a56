"""The archive as users see it."""

import copyreg
import dataclasses
import itertools
import math
import operator
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from types import WrapperDescriptorType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checkpoint.autosave import DEFAULT_SECONDS, Autosave
from .checkpoint.payloads import encode_payload
from .checkpoint.state import State, from_builtins, to_builtins
from .core.feeder import Feeder
from .core.inputs import Floats, as_count, brief, is_pandas
from .core.records import Stats
from .core.settings import Exclusion, OnInvalid, Settings
from .files import FilePath, as_path
from .members import Members, names_or_default
from .progress import REFRESH_SECONDS, progress_bar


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
        checkpoint: FilePath | None = None,
        checkpoint_every: float = DEFAULT_SECONDS,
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
        checkpoint : path, optional
            Save there every `checkpoint_every` seconds, at the end, and on an exception or
            Ctrl-C. Each payload is checked on arrival, so that no save can fail on it.
        """
        remaining = sys.maxsize if limit is None else min(as_count(limit, "limit"), sys.maxsize)
        iterator = iterate_points(points)
        total = min(operator.length_hint(iterator) or sys.maxsize, remaining)
        pause = REFRESH_SECONDS if progress else math.inf
        if not isinstance(getattr(type(iterator), "__iter__", None), WrapperDescriptorType):
            iterator = map(next, itertools.repeat(iterator))  # its own __iter__ might rewind it
        check_payload = None if checkpoint is None else encode_payload
        with (
            self._autosave(checkpoint, checkpoint_every) as autosave,
            progress_bar(progress, None if total == sys.maxsize else total) as advance,
        ):
            more = True
            while more and remaining:
                autosave.save_if_due()
                seconds = min(pause, autosave.seconds_left())
                count, more = self._consume(iterator, remaining, seconds, check_payload)
                remaining -= count
                advance(count, len(self))
        return self.stats

    def merge(self, other: "StreamArchive") -> Stats:
        """Offer another archive's members, in their order, and return `stats`.

        They count as new points and get new ids. For the other archive's stream, the guarantees
        weaken by one more delta: see docs/guarantees.md.
        """
        if not isinstance(other, StreamArchive) or other is self:
            raise ValueError(f"other is {brief(other)}; give another StreamArchive")
        members = other.members
        senses = self._settings.maximize
        if len(members) and senses.size in (1, len(members.maximize)):
            if (senses != members.maximize).any():
                raise ValueError(
                    f"other has maximize={list(members.maximize)} but this archive has "
                    f"{brief(senses)}; merge archives with the same senses"
                )
            self._check_same_names(other)
        self.add_batch(members.objectives, members.decisions, payloads=members.payloads)
        return self.stats

    def _check_same_names(self, other: "StreamArchive") -> None:
        for kind in ("objective_names", "decision_names"):
            ours, theirs = getattr(self._settings, kind), getattr(other._settings, kind)
            if ours and theirs and ours != theirs:
                raise ValueError(
                    f"other has {kind}={brief(theirs)} but this archive has {brief(ours)}; "
                    "merge archives with the same columns in the same order"
                )

    def save(self, path: FilePath) -> None:
        """Write a checkpoint to exactly this path. A failure leaves an earlier one whole."""
        from .checkpoint import npz  # zipfile and hashlib would slow the package's import

        npz.write(as_path(path, "path"), self._state())

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Continue from a checkpoint. Nothing is unpickled; a bad file raises ValueError."""
        from .checkpoint import npz

        name = as_path(path, "path")
        archive = cls.__new__(cls)
        try:
            archive._set_state(npz.read(name))
        except ValueError as error:
            raise ValueError(f"cannot load {name}: {error}") from None
        except (TypeError, LookupError, OverflowError, RecursionError) as error:
            raise ValueError(f"cannot load {name}: it is malformed ({error!r})") from None
        return archive

    def __reduce__(self) -> tuple[Any, ...]:
        # The state is set in a second step, so that a payload may refer to its archive.
        state = to_builtins(self._state()) | {"attributes": vars(self)}
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set_state(from_builtins(state))
        vars(self).update(state["attributes"])

    def _state(self) -> State:
        def gather() -> State:
            ids, objectives, decisions, payloads = self._copy_members()
            if not self._has_shape():
                objectives = decisions = np.empty((0, 0))
            settings, stats = self._settings.arguments(), dataclasses.asdict(self.stats)
            return State(
                settings, stats, ids, objectives, decisions, payloads, self._search, self._searched
            )

        return self._frozen(gather)

    def _set_state(self, state: State) -> None:
        Feeder.__init__(self, Settings(**state.settings))
        stats, ids = Stats(**state.stats), state.ids
        consistent = (
            len(ids) == len(state.objectives) == len(state.payloads)
            and min(state.stats.values()) >= 0
            and (np.diff(ids, prepend=-1, append=stats.seen) > 0).all()
            and self._restore(ids, state.objectives, state.decisions, state.payloads, stats)
            and self.stats == stats
        )
        if not consistent:
            raise ValueError("it was altered: its members and counts do not follow the rule")
        self._search, self._searched = state.search, state.searched

    def _autosave(self, path: FilePath | None, seconds: float) -> Autosave:
        return Autosave(self.save, lambda: self.members, path, seconds)

    def _take_senses(self, maximize: ArrayLike, source: str) -> None:
        """Follow an optimiser's senses, if this archive is unused and was given none of its own."""
        ours, theirs = self._settings.maximize, np.asarray(maximize, bool)
        if 0 in (ours.ndim, theirs.ndim) or ours.shape == theirs.shape:
            if (ours == theirs).all():
                return
            if ours.ndim == 0 and not ours and not self._has_shape():
                arguments: dict[str, Any] = self._settings.arguments() | {"maximize": theirs}
                Feeder.__init__(self, Settings(**arguments))
                return
        raise ValueError(
            f"{source} has maximize={brief(theirs)} but the archive has {brief(ours)}; "
            f"create the archive with maximize={brief(theirs)}"
        )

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


def iterate_points(points: Any) -> Iterator[Any]:
    if is_pandas(points, "DataFrame"):  # iterating over a frame would give its column labels
        points = points.to_numpy()
    if isinstance(points, np.matrix | np.memmap):  # their rows are 2-D, or slow to make
        points = np.asarray(points)
    if not isinstance(points, str | bytes | Mapping):
        with suppress(TypeError):
            iterator: Iterator[Any] = iter(points)
            return iterator
    raise TypeError(f"points is {brief(points)}; give an iterable of points, such as a generator")
