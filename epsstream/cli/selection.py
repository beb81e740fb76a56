"""Which rows `filter` writes, and what can truly be said of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..archive import StreamArchive
from ..arguments import Floats
from ..members import Members, judged_with, on_front

_LEAST_BUDGET = 50_000  # members: with these the front of nearly any file stays whole
_BUDGET_PER_ROW = 10


class Selection(NamedTuple):
    members: Members
    summary: list[tuple[str, str]]


def budget_for(size: int) -> int:
    return max(_LEAST_BUDGET, _BUDGET_PER_ROW * size)


def front_archive(maximize: bool | Sequence[bool]) -> StreamArchive:
    """An archive that finds the input's own front, in bounded memory."""
    return StreamArchive(max_size=4 * _LEAST_BUDGET, maximize=maximize)


def best_rows(archive: StreamArchive, size: int) -> Selection:
    """With --size: the nearly optimal members, thinned."""
    found = archive.members.near_front()
    kept = found.thin(size)
    count = np.count_nonzero(on_front(kept))
    if archive.front_is_exact:
        summary = [("kept", f"{len(kept):,} ({count:,} on the front)")]
    else:
        summary = [
            ("kept", f"{len(kept):,} (at most {count:,} on the front)"),
            ("note", "the front was too large to hold whole, so the losses are estimates"),
        ]
    if len(kept) < len(found):
        summary.insert(1, ("chosen from", f"{len(found):,} nearly optimal rows"))
    return Selection(kept, summary)


def all_members(archive: StreamArchive, pareto: StreamArchive | None) -> Selection:
    """Without --size. `pareto` has seen the same rows, unless the archive cannot lose its front."""
    kept, lost = archive.members, 0
    if pareto is not None and len(kept):
        front = pareto.members.objectives
        kept = judged_with(kept, front)
        lost = len(_as_set(front) - _as_set(kept.objectives))
    bound = "" if pareto is None or pareto.front_is_exact else "at most "
    summary = [
        ("kept", f"{len(kept):,} ({bound}{np.count_nonzero(on_front(kept)):,} on the front)")
    ]
    if pareto is not None and lost:
        note = (
            f"{lost:,} of the {len(pareto):,} rows on the front were thinned away for near ones "
            "that came first; --size N keeps the best rows instead"
        )
        summary.append(("note", note))
    return Selection(kept, summary)


def _as_set(vectors: Floats) -> set[tuple[float, ...]]:
    return set(map(tuple, vectors.tolist()))
