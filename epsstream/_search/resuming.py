"""Decides whether a checkpoint that is already there may be resumed, or replaced."""

import os
from typing import Any

import numpy as np

from .._core import contents_of, restore, state_of
from .._data import brief, in_command
from .._data.variables.distances import saved_form
from .._storage.state import ArchiveState
from ..archive import StreamArchive
from .identity import is_same_search


def resume_from(path: str, archive: StreamArchive, identity: dict[str, Any]) -> None:
    """Load the checkpoint into an unused archive. A used one must be a later state of it."""
    if not os.path.isfile(path) or os.path.getsize(path) == 0:
        return
    saved = state_of(StreamArchive.load(path))
    if saved.stats["seen"] == 0 and contents_of(archive).engine is not None:
        return
    ours = contents_of(archive).settings.arguments()
    ours["distance"] = saved_form(ours["distance"])
    # on_invalid says only what to do about a NaN, so a second run may change it.
    settings = saved.settings | {"on_invalid": ours["on_invalid"]}
    differences = _differences(ours, settings)
    used = contents_of(archive).engine is not None or archive.stats.seen > 0
    if used and not differences and _is_earlier_state(saved, archive):
        return
    if not is_same_search(saved.search, identity):
        differences += _differences(identity, saved.search.identity if saved.search else {})
    if not used and not differences:
        restore(archive, saved)
    elif saved.stats["seen"]:
        remedy = (
            "give the flags that it was started with, or another --checkpoint"
            if in_command.get()
            else "load it with StreamArchive.load, remove it, or choose another path. To use "
            "earlier results in another search without paying again, keep them in a journal="
        )
        raise ValueError(
            f"checkpoint {path} already holds {saved.stats['seen']:,} points, of a run with "
            f"{' and '.join(differences) or 'points that this archive has not seen'}; {remedy}"
        )


def _differences(ours: dict[str, Any], theirs: dict[str, Any]) -> list[str]:
    # The bounds of choices are their codes, which would mean nothing to the user.
    hidden = ("lower", "upper") if ours.get("choices") != theirs.get("choices") else ()
    return [
        f"{name}={brief(theirs.get(name))} rather than {brief(value)}"
        for name, value in ours.items()
        if theirs.get(name) != value and name not in hidden
    ]


def _is_earlier_state(saved: ArchiveState, archive: StreamArchive) -> bool:
    """Return whether the saved state is an earlier one of this archive.

    Members never come back, so those that are old enough must all be in an earlier state.
    """
    now = state_of(archive)
    old = now.ids < saved.stats["seen"]
    shared = np.isin(saved.ids, now.ids[old])
    if saved.stats["seen"] > now.stats["seen"] or shared.sum() != old.sum():
        return False
    if old.any():
        return np.array_equal(saved.objectives[shared], now.objectives[old])
    return saved.search is None or is_same_search(now.search, saved.search.identity)
