"""Makes Members, and the subsets of them that commands and pictures show."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._choosing.origin import Origin
from .._choosing.ranges import end_rows
from .._data import Floats, Mask, minimised, numbered_names
from .._data.variables import has_declared, shown
from .._pareto import losses, nondominated
from ..members import Members, origin_of, payloads_of, variables
from .ingest.contents import Contents
from .settings import Settings


def snapshot_of(contents: Contents) -> Members:
    with contents.lock:
        # An admission drops the snapshot, and the key tells of any other change.
        settled = contents.search and contents.search.settled
        key = contents.unadmitted_changes(), settled and (settled.ends.tobytes(), *settled[1:])
        if contents.snapshot is None or key != contents.snapshot[0]:
            contents.check_names()
            contents.snapshot = key, _copy_members(contents)
        members: Members = contents.snapshot[1]
    return members


def _copy_members(contents: Contents) -> Members:
    ids, F, X, payloads = contents.copy_members()
    settings, budget = contents.settings, contents.budget()
    vectors = minimised(F, settings.maximize)
    origin = Origin(
        # An end lies at the edge of the tolerance, so it takes the whole remembered front to show
        # that it is nearly optimal.
        vectors if budget is None else budget.remembered(),
        settings.tolerance(F.shape[1]),
        settings.delta_x is not None and X.shape[1] > 0,
        contents.whole_space(),
        contents.notes,
        contents.narrowing(),
        payloads=payloads,
        distance=settings.distance,
    )
    if contents.search is not None and (settled := contents.search.settled) is not None:
        origin = origin.with_settled(settled.ends, vectors, X, ids >= settled.seen)
        if _is_held_by_own_bounds(origin, contents.search.identity):
            origin = replace(origin, settled=np.empty((2, 0)))
        has_lost_any = origin.narrowing or (budget is not None and budget.has_thinned)
        if settled.is_complete and not has_lost_any and (ids < settled.seen).all():
            count = np.count_nonzero(losses(vectors, origin.front, origin.tolerance) <= 1)
            origin = replace(origin, complete_count=int(count))
    return make_members(ids, F, X, payloads, settings, origin)


def _is_held_by_own_bounds(origin: Origin, identity: dict[str, Any]) -> bool:
    """Return whether an end is on the search's own bounds, where others have searched a wider box.

    That bound may hold the other variables back too, so no end is then settled.
    """
    own = np.array([identity["lower"], identity["upper"]])
    widest = np.transpose([origin.space.domain_of(j).bounds for j in range(own.shape[1])])
    return bool(origin.settled.size and ((origin.settled == own) & (own != widest)).any())


def with_loss(members: Members, loss: Floats) -> Members:
    """Give new members a loss that is already known."""
    vars(members)["loss"] = loss
    return members


def make_members(
    ids: NDArray[Any],
    F: Floats,
    X: Floats,
    payloads: tuple[Any, ...],
    settings: Settings,
    origin: Origin,
) -> Members:
    """Make members that take over the arrays, in which categories still have their codes."""
    origin.space.hide_codes(X, payloads)
    maximize = tuple(np.full(F.shape[1], settings.maximize).tolist())
    objective_names = settings.objective_names or numbered_names("f", F.shape[1])
    decision_names = origin.space.column_names(X.shape[1])
    declared = payloads if has_declared(payloads) else None
    plain = tuple(map(shown, payloads)) if declared else payloads
    names = objective_names, decision_names
    return Members(ids, F, X, plain, maximize, *names, _origin=origin, _declared=declared)


def with_ends(chosen: Members, whole: Members) -> Members:
    """Return some members, and then those at the ends of the nearly optimal ranges of `whole`."""
    good = whole.near_front()
    rows = [np.empty(0, np.intp), *(end_rows(each, good.loss) for each in variables(good))]
    ends = good[np.unique(np.concatenate(rows))]
    ends = ends[~np.isin(ends.ids, chosen.ids)]
    joined = replace(
        whole,
        ids=np.r_[chosen.ids, ends.ids],
        objectives=np.vstack([chosen.objectives, ends.objectives]),
        decisions=np.vstack([chosen.decisions, ends.decisions]),
        payloads=chosen.payloads + ends.payloads,
        _declared=payloads_of(chosen) + payloads_of(ends),
    )
    return with_loss(joined, np.r_[chosen.loss, ends.loss])


def on_front(members: Members) -> Mask:
    """Mark those on the whole archive's front. With an infinite eps, others have no loss too."""
    points, origin = minimised(members.objectives, members.maximize), origin_of(members)
    if origin is None:
        return nondominated(points)
    return np.asarray(losses(points, origin.front, np.zeros_like(origin.tolerance)) == 0)


def judged_with(members: Members, vectors: Floats) -> Members:
    """Return the same members, judged against their archive's front and some more vectors."""
    origin = origin_of(members)
    vectors = minimised(vectors, members.maximize)
    return replace(members, _origin=origin and origin.with_vectors(vectors))
