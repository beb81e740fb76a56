"""The archive as users see it."""

import copyreg
import itertools
import math
import operator
import sys
from collections.abc import Iterable, Sequence
from types import WrapperDescriptorType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import FilePath, Floats, as_count, as_path, brief
from .checkpoint.autosave import DEFAULT_SECONDS, Autosave
from .checkpoint.payloads import encode_payload
from .checkpoint.state import from_builtins, to_builtins
from .core.ingest.batches import add_batch
from .core.ingest.checks import CheckedBatch
from .core.ingest.items import iterate_points
from .core.ingest.points import ArchiveBase, consume
from .core.records import Stats
from .core.settings import Exclusion, OnInvalid, Settings
from .core.tuning import Tuning
from .internals import Internals
from .members import Members
from .progress import REFRESH_SECONDS, progress_bar


class StreamArchive(ArchiveBase):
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

    Raises
    ------
    TypeError, ValueError
        If a tolerance is negative, the vectors differ in length, or an argument would be ignored.

    Examples
    --------
    >>> archive = StreamArchive(eps=1.0, delta=0.1)
    >>> archive.add_batch([[0, 4], [4, 0], [0.5, 4.5], [0.05, 4.05], [6, 6]]).tolist()
    [True, True, True, False, False]
    >>> archive.members.ids.tolist()
    [0, 1, 2]
    """

    _internals: Internals
    _tuning = Tuning()  # the tests shrink it in a subclass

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
        self._start(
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

    def _start(self, settings: Settings) -> Internals:
        if self._contents.settings is not None:
            raise RuntimeError("an archive's settings cannot change; create a new archive")
        self._contents.configure(settings, self._tuning)
        self._internals = Internals(self._contents)
        return self._internals

    @property
    def eps(self) -> Floats:
        """The tolerance: a read-only array, with no dimensions if a scalar was given."""
        return self._internals.settings.eps

    @property
    def delta(self) -> Floats:
        """The resolution, in the same form as `eps`."""
        return self._internals.settings.delta

    @property
    def stats(self) -> Stats:
        """What became of the points so far."""
        return self._contents.stats()

    @property
    def members(self) -> Members:
        """A snapshot. It takes O(members) to make, and is reused while nothing is admitted."""
        return self._internals.members()

    def __len__(self) -> int:
        stats = self.stats
        return stats.admitted - stats.evicted

    def add_batch(
        self,
        F: ArrayLike,
        X: ArrayLike | None = None,
        *,
        payloads: Sequence[Any] | NDArray[Any] | None = None,
        violations: ArrayLike | None = None,
    ) -> NDArray[np.bool_]:
        """Add one point per row, as a loop of `add` would, but faster and without the GIL.

        Parameters
        ----------
        F : (count, k) array, or (count,) for one objective
            The objectives.
        X : (count, n) array, optional
            The decision variables.
        payloads : sequence, optional
            One object per point, to keep with it while it is a member.
        violations : (count,) array, optional
            A point is infeasible if its violation is above 0.

        Returns
        -------
        (count,) bool array
            Whether each point was admitted. A later point may still have evicted it.

        Raises
        ------
        TypeError, ValueError
            As for `add`, or if the lengths differ. No point of the batch is then added.
        """
        return add_batch(self._contents, CheckedBatch(F, X, payloads, violations))

    def consume(
        self,
        points: Iterable[Any],
        *,
        limit: int | None = None,
        progress: bool = False,
        checkpoint: FilePath | None = None,
        checkpoint_every: float = DEFAULT_SECONDS,
    ) -> Stats:
        """Add each item of an iterable.

        Each is added before the next is taken, so a generator may read the archive between yields.

        Parameters
        ----------
        points : iterable
            Objective vectors, ``(f, x)`` pairs or `Point` tuples.
        limit : int, optional
            Stop after this many items, and leave the rest unread.
        progress : bool
            Show a progress bar on stderr.
        checkpoint : path, optional
            Save there every `checkpoint_every` seconds, at the end, and on an exception or
            Ctrl-C. Each payload is checked on arrival, so that no save can fail on it.
        checkpoint_every : float
            The seconds between saves.

        Returns
        -------
        Stats
            The archive's counts, with those of earlier calls.

        Raises
        ------
        TypeError, ValueError
            As for `add`, with the item's position. The items before it are kept.
        OSError
            If the checkpoint cannot be written.
        """
        remaining = sys.maxsize if limit is None else min(as_count(limit, "limit"), sys.maxsize)
        iterator = iterate_points(points)
        total = min(operator.length_hint(iterator) or sys.maxsize, remaining)
        pause = REFRESH_SECONDS if progress else math.inf
        if not isinstance(getattr(type(iterator), "__iter__", None), WrapperDescriptorType):
            iterator = map(next, itertools.repeat(iterator))  # its own __iter__ might rewind it
        check_payload = None if checkpoint is None else encode_payload
        with (
            Autosave(self, checkpoint, checkpoint_every) as autosave,
            progress_bar(progress, None if total == sys.maxsize else total) as advance,
        ):
            more = True
            while more and remaining:
                autosave.save_if_due()
                seconds = min(pause, autosave.seconds_left())
                count, more = consume(self._contents, iterator, remaining, seconds, check_payload)
                remaining -= count
                advance(count, len(self))
        return self.stats

    def merge(self, other: "StreamArchive") -> Stats:
        """Add another archive's members, in their order.

        They count as new points and get new ids. For the other archive's stream, the guarantees
        weaken by one more delta: see docs/guarantees.md.

        Parameters
        ----------
        other : StreamArchive
            It is not changed.

        Returns
        -------
        Stats

        Raises
        ------
        ValueError
            If the two differ in their senses, their names or their shape.
        """
        if not isinstance(other, StreamArchive) or other is self:
            raise ValueError(f"other is {brief(other)}; give another StreamArchive")
        members = other.members
        senses = self._internals.settings.maximize
        if len(members) and senses.size in (1, len(members.maximize)):
            if (senses != members.maximize).any():
                raise ValueError(
                    f"other has maximize={list(members.maximize)} but this archive has "
                    f"{brief(senses)}; merge archives with the same senses"
                )
            _check_same_names(self._internals.settings, internals_of(other).settings)
        self.add_batch(members.objectives, members.decisions, payloads=members.payloads)
        return self.stats

    def save(self, path: FilePath) -> None:
        """Write a checkpoint. A failure leaves an earlier one at that path whole.

        Parameters
        ----------
        path : str or path
            The file's exact name: no suffix is added.

        Raises
        ------
        TypeError
            If a payload is of a kind that docs/checkpoint-format.md does not list.
        OSError
            If the file cannot be written.
        """
        from .checkpoint import npz  # zipfile and hashlib would slow the package's import

        npz.write(as_path(path, "path"), self._internals.state())

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Open a checkpoint. Nothing in it is unpickled.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        StreamArchive
            It continues as the saved one would have.

        Raises
        ------
        ValueError
            If the file is damaged, altered, not a checkpoint, or from a newer release.
        OSError
            If the file cannot be read.
        """
        from .checkpoint import npz

        name = as_path(path, "path")
        archive = cls.__new__(cls)
        try:
            state = npz.read(name)
            archive._start(Settings(**state.settings)).restore(state)
        except ValueError as error:
            raise ValueError(f"cannot load {name}: {error}") from None
        except (TypeError, LookupError, OverflowError, RecursionError) as error:
            raise ValueError(f"cannot load {name}: it is malformed ({error!r})") from None
        return archive

    def __reduce__(self) -> tuple[Any, ...]:
        # The state is set in a second step, so that a payload may refer to its archive.
        state = to_builtins(self._internals.state()) | {"attributes": vars(self)}
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, fields: dict[str, Any]) -> None:
        state = from_builtins(fields)
        self._start(Settings(**state.settings)).restore(state)
        vars(self).update(fields["attributes"])

    def __repr__(self) -> str:
        arguments = self._internals.settings.arguments()
        if arguments["delta_star"] == arguments["delta"]:
            del arguments["delta_star"]
        shown = ("eps", "delta", "delta_star", "exclusion", "delta_x", "maximize")
        listed = ", ".join(
            f"{name}={brief(arguments[name])}"
            for name in shown
            if arguments.get(name) is not None and arguments[name] is not False
        )
        return f"<StreamArchive({listed}): {len(self):,} members of {self.stats.seen:,} seen>"


def internals_of(archive: StreamArchive) -> Internals:
    """The interface for the package's own layers. Raises TypeError for anything but an archive."""
    if not isinstance(archive, StreamArchive):
        raise TypeError(f"archive is {brief(archive)}; give a StreamArchive")
    return archive._internals


def _check_same_names(settings: Settings, other: Settings) -> None:
    for kind in ("objective_names", "decision_names"):
        ours, theirs = getattr(settings, kind), getattr(other, kind)
        if ours and theirs and ours != theirs:
            raise ValueError(
                f"other has {kind}={brief(theirs)} but this archive has {brief(ours)}; "
                "merge archives with the same columns in the same order"
            )
