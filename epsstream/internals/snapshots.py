"""Makes Members, and the subsets of them that commands and pictures show."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats
from ..choosing.origin import Notes, Origin, minimised
from ..choosing.ranges import end_rows
from ..core.dominance import undominated
from ..core.ingest.contents import Contents
from ..core.loss import losses
from ..core.settings import Settings
from ..core.stand_ins import hide_stand_ins
from ..members import Members, origin_of, variables


def snapshot_of(contents: Contents) -> Members:
    with contents.lock:
        # An admission drops the snapshot. These can change when a point is refused, too.
        budget, search = contents.budget(), contents.search
        key = (
            budget and budget.front_changes,
            contents.explored().tobytes(),
            search and search.record.settled and search.record.settled.key(),
        )
        if contents.snapshot is None or key != contents.snapshot[0]:
            contents.snapshot = key, _copy_members(contents)
        members: Members = contents.snapshot[1]
    return members


def _copy_members(contents: Contents) -> Members:
    ids, F, X, payloads = contents.copy_members()
    settings, budget = contents.settings, contents.budget()
    vectors = minimised(F, settings.maximize)
    origin = Origin(
        # An end lies at the edge of the tolerance, where only the whole front shows it as good.
        vectors if budget is None else budget.remembered(),
        settings.tolerance(F.shape[1]),
        settings.delta_x is not None,
        contents.explored(),
        contents.notes,
        ends_lost=budget is not None
        and (not budget.keeps_ends if X.shape[1] else budget.has_thinned),
        payloads=payloads,
    )
    if contents.search is not None and (settled := contents.search.record.settled) is not None:
        origin = origin.with_settled(settled.ends, vectors, X, ids >= settled.seen)
    return _members(ids, F, X, payloads, settings, origin)


def members_with_loss(
    ids: NDArray[Any],
    F: Floats,
    X: Floats,
    payloads: tuple[Any, ...],
    loss: Floats,
    settings: Settings,
    notes: Notes,
) -> Members:
    """Of rows that were judged without an archive."""
    vectors, tolerance = minimised(F, settings.maximize), settings.tolerance(F.shape[1])
    origin = Origin(vectors, tolerance, False, np.empty((2, 0)), notes)
    members = _members(ids.astype(np.int64), F, X, payloads, settings, origin)
    vars(members)["loss"] = loss
    return members


def _members(
    ids: NDArray[Any],
    F: Floats,
    X: Floats,
    payloads: tuple[Any, ...],
    settings: Settings,
    origin: Origin,
) -> Members:
    """They take over the arrays, in which text still has its stand-ins."""
    hide_stand_ins(X, payloads)
    maximize = tuple(np.full(F.shape[1], settings.maximize).tolist())
    objective_names = _names_or_default(settings.objective_names, "f", F.shape[1])
    decision_names = _names_or_default(settings.decision_names, "x", X.shape[1])
    return Members(ids, F, X, payloads, maximize, objective_names, decision_names, _origin=origin)


def _names_or_default(names: Sequence[str] | None, letter: str, count: int) -> tuple[str, ...]:
    return tuple(names or (f"{letter}{index}" for index in range(count)))


def with_ends(chosen: Members, whole: Members) -> Members:
    """Some members of `whole`, and those at the ends of its nearly optimal members' ranges."""
    good = whole.near_front()
    ends = [good.ids[end_rows(variable, good.loss)] for variable in variables(good)]
    return whole[np.isin(whole.ids, np.concatenate([chosen.ids, *ends]))]


def on_front(members: Members) -> NDArray[np.bool_]:
    """Which are on the whole archive's front. With an infinite eps, others have no loss too."""
    points, origin = minimised(members.objectives, members.maximize), origin_of(members)
    if origin is None:
        return undominated(points)
    return np.asarray(losses(points, origin.front, np.zeros_like(origin.tolerance)) == 0)


def judged_with(members: Members, vectors: Floats) -> Members:
    """The same members, against the front of their archive and some more objective vectors."""
    origin = origin_of(members)
    return replace(
        members, _origin=origin and origin.with_vectors(minimised(vectors, members.maximize))
    )
