"""Measures how much a search still gains."""

import numpy as np

from .._choosing.movement import advance
from .._choosing.ranges import Span
from .._core import contents_of
from .._data import Floats, minimised
from .._storage.saved_search import Progress
from ..archive import StreamArchive
from .state import SearchRecord

# Each entry is at this many times the last one's evaluations, so a billion take under 200 entries.
_GROWTH = 1.1
_LEAST_STEP = 20  # evaluations; over fewer, any search seems to pause


def with_progress(record: SearchRecord, archive: StreamArchive, evaluations: int) -> SearchRecord:
    """Return the record with one more entry in its history, if one is due."""
    last = record.history[-1].evaluations if record.history else 0
    if evaluations < max(last * _GROWTH, last + _LEAST_STEP):
        return record
    with (contents := contents_of(archive)).lock:
        front, ids, seen = contents.copy_front(), archive.members.ids, archive.stats.seen
    moved = np.inf  # a search that has found no front is not at rest
    if front is not None and len(front):
        front = minimised(front, contents.settings.maximize)
        moved = advance(record.last_front, front, contents.settings.tolerance(front.shape[1]))
    entry = Progress(evaluations, moved, int(np.count_nonzero(ids >= record.last_seen)), len(ids))
    return record._replace(history=(*record.history, entry), last_front=front, last_seen=seen)


def advances_over(vectors: Floats, front: Floats, units: Floats) -> Floats:
    """Return by how many units each point of the front beats each vector in every objective.

    The result has a row for each vector, and `units` has the units of each vector.
    """
    with np.errstate(all="ignore"):
        advances = np.full((len(vectors), len(front)), np.inf)
        for j in range(vectors.shape[1]):
            np.fmin(advances, (vectors[:, j, None] - front[:, j]) / units[:, j, None], out=advances)
    return advances


def describe(entry: Progress) -> str:
    if not entry.members:
        return "no feasible design yet"
    return f"front moved {entry.front_moved:.2g} tolerances, {entry.new_members:,} new"


def final_ends(archive: StreamArchive) -> tuple[int, int] | None:
    """Count the ends that are settled or at a bound, and all ends.

    Return None unless the front is at rest.
    """
    search = contents_of(archive).search
    if search is None or search.settled is None:
        return None
    spans = archive.members.near_front().ranges().values()
    statuses = [status for span in spans if isinstance(span, Span) for status in span.status]
    return len(statuses) - statuses.count("open"), len(statuses)


def describe_ends(archive: StreamArchive) -> str:
    final, count = final_ends(archive) or (0, 0)
    return f"{final} of {count} ends final" if count else ""
