"""A snapshot of an archive's members, and ways to choose among them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import Floats, as_count, as_number, as_tolerance, as_vector, brief
from .core.dominance import undominated
from .core.loss import losses
from .core.settings import Settings
from .core.thinning import choose_spread
from .extras import require

if TYPE_CHECKING:
    import pandas


class Origin:
    """What members and all their subsets know of the archive that they came from."""

    def __init__(self, vectors: Floats, tolerance: Floats, spreads_designs: bool) -> None:
        self._vectors = vectors  # minimised; the front is among them
        self.tolerance = tolerance  # per objective: eps and rel_eps
        self.spreads_designs = spreads_designs

    @classmethod
    def of(cls, objectives: Floats, settings: Settings) -> "Origin":
        vectors = minimised(objectives, settings.maximize)
        return cls(vectors, settings.tolerance(objectives.shape[1]), settings.delta_x is not None)

    @cached_property
    def front(self) -> Floats:
        return self._vectors[undominated(self._vectors)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.front, self.tolerance, self.spreads_designs)


@dataclass(frozen=True, eq=False, repr=False)
class Members:
    """A read-only snapshot of an archive's members, in order of arrival.

    `front`, `within` and `most_different` give subsets, so they chain.

    Attributes
    ----------
    ids : (count,) int64 array
        Positions in the stream, from 0.
    objectives : (count, k) array
        As they were given: maximised objectives are not negated.
    decisions : (count, n) array
        With n = 0 if the points came without decision vectors.
    payloads : tuple
        One per member; None where none was given.
    maximize : tuple of bool
        One per objective.
    objective_names, decision_names : tuple of str
        The archive's names, or else "f0", "f1", ... and "x0", "x1", ...
    """

    ids: NDArray[np.int64]
    objectives: Floats
    decisions: Floats
    payloads: tuple[Any, ...]
    maximize: tuple[bool, ...]
    objective_names: tuple[str, ...]
    decision_names: tuple[str, ...]
    _origin: Origin | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for array in (self.ids, self.objectives, self.decisions):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def loss(self) -> Floats:
        """How far from optimal each one is, as a share of the tolerance.

        It is 0 on the front, and at most 1 if one point of the front is better by no more than the
        tolerance in any objective. The front is that of the whole archive, in a subset too.
        """
        if self._origin is None:
            raise ValueError(
                "these members do not know their archive's tolerance; take them from it again"
            )
        points = minimised(self.objectives, self.maximize)
        loss = losses(points, self._origin.front, self._origin.tolerance)
        loss.flags.writeable = False
        return loss

    def near_front(self, share: float = 1) -> "Members":
        """Those whose `loss` is at most `share`: by default, the nearly optimal ones.

        Parameters
        ----------
        share : float
            Of the tolerance. Below 1, it tightens the tolerance after the fact.

        Returns
        -------
        Members

        Raises
        ------
        ValueError
            If `share` is negative.
        """
        if not as_number(share, "share") >= 0:
            raise ValueError(f"share is {brief(share)}; give a number of at least 0, such as 0.5")
        return self._subset(self.loss <= share)

    def thin(self, count: int) -> "Members":
        """Exactly `count` of them, or all if there are no more: evenly spread, and the best.

        Of near ones the better is taken, and so is each objective's best. Members that are not
        nearly optimal are taken last. If the archive's exclusion looks at the designs, these are
        spread too.

        Parameters
        ----------
        count : int

        Returns
        -------
        Members

        Raises
        ------
        TypeError, ValueError
            If `count` is not a whole number of at least 0.
        """
        count = as_count(count, "count")
        if count == 0 or count >= len(self):
            return self._subset(np.full(len(self), count > 0))
        rows, loss = minimised(self.objectives, self.maximize), self.loss
        k = rows.shape[1]
        if self._origin is not None and self._origin.spreads_designs:
            rows = np.hstack([rows, self.decisions])
        # The best of a subset may be far from the archive's front.
        candidate = loss <= max(1, np.partition(loss, count - 1)[count - 1])
        candidate[np.lexsort((loss, *rows[:, :k].T[:0]))[:0]] = True
        return self._subset(_spread(rows, k, loss, count))

    def front(self) -> "Members":
        """Those that no other one here dominates, ties included."""
        return self._subset(undominated(self.objectives, self.maximize))

    def within(self, center: ArrayLike, tolerance: ArrayLike) -> "Members":
        """Those that differ from `center` by at most `tolerance`, either way, in every objective.

        `center` is an objective vector, such as a row of `objectives`. `tolerance` is a number,
        or one per objective; inf ignores an objective.
        """
        middle, reach = as_vector(center, "center"), as_tolerance(tolerance, "tolerance")
        k = self.objectives.shape[1] or len(middle)
        if len(middle) != k or not np.isfinite(middle).all():
            raise ValueError(f"center is {brief(center)}; give {k} finite objective values")
        if reach.shape not in ((), (k,)):
            raise ValueError(f"tolerance is {brief(tolerance)}; give one number, or {k}")
        with np.errstate(over="ignore"):
            distances = np.abs(self.objectives.reshape(-1, k) - middle)
        return self._subset(np.asarray((distances <= reach).all(axis=1)))

    def most_different(self, count: int) -> "Members":
        """Up to `count` of them, far apart in decision space.

        The variables are scaled to their ranges among these members. The first choice is the
        farthest from their mean, and each next one the farthest from those chosen, in Euclidean
        distance. This greedy choice takes O(count * members); its smallest gap is at least half
        the best possible.
        """
        count = min(as_count(count, "count"), len(self))
        if len(self) and not self.decisions.shape[1]:
            raise ValueError("most_different compares decision vectors; add the points with x")
        chosen = np.zeros(len(self), bool)
        if count in (0, len(self)):
            return self._subset(np.full(len(self), count > 0))
        scaled = scale_to_unit(self.decisions)
        gaps = np.full(len(self), np.inf)
        pick = np.square(scaled - scaled.mean(axis=0)).sum(axis=1).argmax()
        for _ in range(count):
            chosen[pick] = True
            np.minimum(gaps, np.square(scaled - scaled[pick]).sum(axis=1), out=gaps)
            gaps[pick] = -1
            pick = gaps.argmax()
        return self._subset(chosen)

    def to_pandas(self) -> "pandas.DataFrame":
        """A frame indexed by id: objectives, decisions and, if any member has one, `payload`."""
        pd = require("pandas", "pandas")
        frame: pandas.DataFrame = pd.DataFrame(
            np.hstack([self.objectives, self.decisions]),
            index=pd.Index(self.ids.copy(), name="id"),
            columns=[*self.objective_names, *self.decision_names],
        )
        if any(payload is not None for payload in self.payloads):
            cells = np.fromiter(self.payloads, object, len(self))
            column = pd.Series(cells, index=frame.index, dtype=object)
            frame.insert(frame.shape[1], "payload", column, allow_duplicates=True)
        return frame

    def _subset(self, mask: NDArray[np.bool_]) -> "Members":
        return replace(
            self,
            ids=self.ids[mask],
            objectives=self.objectives[mask],
            decisions=self.decisions[mask],
            payloads=tuple(itertools.compress(self.payloads, mask.tolist())),
        )

    def __repr__(self) -> str:
        return (
            f"<Members: {len(self):,} with {self.objectives.shape[1]} objectives "
            f"and {self.decisions.shape[1]} decision variables>"
        )


def _spread(rows: Floats, k: int, loss: Floats, count: int) -> NDArray[np.bool_]:
    by_loss = np.argsort(loss, kind="stable")
    candidate = loss <= max(1, loss[by_loss[count - 1]])
    candidate[by_loss[rows[by_loss, :k].argmin(axis=0)]] = True  # a subset's best may be a tail
    chosen = np.zeros(len(rows), bool)
    chosen[candidate] = choose_spread(rows[candidate], k, loss[candidate], count)[0]
    repeats = by_loss[~chosen[by_loss]]  # only these are left if there are too few distinct rows
    chosen[repeats[: count - np.count_nonzero(chosen)]] = True
    return chosen


def origin_of(members: Members) -> Origin | None:
    """None for members that were made by hand, or pickled before they had a loss."""
    return members._origin


def on_front(members: Members) -> NDArray[np.bool_]:
    """Which are on the whole archive's front. With an infinite eps, others have no loss too."""
    points, origin = minimised(members.objectives, members.maximize), origin_of(members)
    if origin is None:
        return undominated(points)
    return np.equal(losses(points, origin.front, np.zeros_like(origin.tolerance)), 0)


def judged_with(members: Members, vectors: Floats) -> Members:
    """The same members, against the front of their archive and some more objective vectors."""
    origin = origin_of(members)
    if origin is None:
        return members
    both = np.vstack([origin.front, minimised(vectors, members.maximize)])
    return replace(members, _origin=Origin(both, origin.tolerance, origin.spreads_designs))


def minimised(objectives: Floats, maximize: ArrayLike) -> Floats:
    if not np.any(maximize):
        return objectives
    return np.ascontiguousarray(objectives * np.where(maximize, -1.0, 1.0))


def scale_to_unit(values: Floats) -> Floats:
    """Map each column's range to 0..1, and a constant column to 0."""
    halves = values / 2  # the full range might overflow
    spans = np.ptp(halves, axis=0)
    scaled: Floats = (halves - halves.min(axis=0)) / np.where(spans > 0, spans, 1)
    return scaled


def names_or_default(names: Sequence[str] | None, letter: str, count: int) -> tuple[str, ...]:
    return tuple(names or (f"{letter}{index}" for index in range(count)))
