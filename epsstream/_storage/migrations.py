"""Brings the fields of an earlier format, from a file or a pickle, up to the present one.

docs/checkpoint-format.md describes version 5. Each earlier one differs from the next as follows.

Version 4 has no boxes, `attrs` or `kinds`, and its budget lacks `full`, `last_front_size`,
`front_moves`, `knows_cover` and `has_forgotten`. Its bookmarks go by the file's name and have no
hashes, and its generator's memory has version 1. Its search calls `added` "settled". The kinds of
its payloads are told by their keys.

Version 3 has no `space`, `narrowing` or `ties_from`. It has an entry `explored` before `search`,
with the lowest and highest value of each variable; the notes `box`, `parameters` and `decisions`;
and the budget's flag `keeps_ends`.

Version 2 has a budget without the ends, which are then taken from the members. Its `explored`
covers only the points that were admitted. An "evolve" search goes on with its open designs, and
with the members as its parents.

Version 1 ends with an entry `drawn`, of open designs, in place of `remembered`, `explored` and
`search`. Its header lacks `budget`, `notes`, `front_is_exact`, and the settings `rel_eps` and
`max_size`. Its front is taken to be exact only if the settings or the counts prove it.
"""

from typing import Any

import numpy as np

from .._choosing.origin import minimised
from .._data.variables.narrowing import Narrowing
from .._data.variables.payload_kinds import guessed_kinds
from .._data.variables.space import DesignSpace

_KEPT_NOTES = "tables", "payloads_are_designs"


def migrated(fields: dict[str, Any], version: int) -> dict[str, Any]:
    for target, step in (3, _to_format_3), (4, _to_format_4), (5, _to_format_5):
        if version < target:
            fields = step(fields)
    return fields


def _to_format_3(fields: dict[str, Any]) -> dict[str, Any]:
    """A budget of format 2 kept no ends, so it has them all only if it has turned nothing away."""
    if (budget := fields.get("budget")) is None:
        return fields
    stats = fields["stats"]
    lost = fields["decisions"].shape[1] > 0 and (budget["has_thinned"] or stats["refused"])
    ends = {"ends": None, "keeps_ends": not lost, "vacated": stats["seen"]}
    return fields | {"budget": budget | ends}


def _to_format_4(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 3 had no description of the variables, refused ties, and did not count its losses."""
    notes, budget, stats = fields.get("notes", {}), fields.get("budget"), fields["stats"]
    space = DesignSpace.from_format_3(notes, fields.get("explored", np.empty((2, 0))))
    narrowing = Narrowing(0)
    if budget is None:
        if stats["refused"] and fields["settings"]["exclusion"] != "none":
            narrowing = Narrowing.SPACING
    elif fields["decisions"].shape[1]:
        if not budget["keeps_ends"]:
            narrowing = Narrowing.NO_ROOM if budget["ends"] else Narrowing.UNTRACKED
    elif budget["has_thinned"] or stats["refused"]:
        narrowing = Narrowing.THINNED if budget["has_thinned"] else Narrowing.UNTRACKED
    return fields | {
        "space": space.to_plain(),
        "narrowing": int(narrowing),
        "notes": {kind: notes[kind] for kind in _KEPT_NOTES if kind in notes},
        "budget": budget and budget | {"ties_from": stats["seen"]},
    }


def _to_format_5(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 4 had no boxes, so its cover is known only if each refused point has its member."""
    has_records = bool(fields["notes"].get("payloads_are_designs"))
    names = fields["settings"].get("objective_names")
    fields = fields | {"kinds": guessed_kinds(fields["payloads"], has_records, names)}
    if (budget := fields.get("budget")) is None:
        return fields
    has_lost = budget["has_thinned"] or not fields["front_is_exact"]
    has_lost |= any(budget["alike_radius"]) and fields["stats"]["evicted"] > 0
    points = minimised(fields["objectives"], fields["settings"]["maximize"])
    cover = {"knows_cover": not has_lost, "has_forgotten": has_lost}
    return fields | {
        "budget": budget | cover | {"full": [], "last_front_size": 0, "front_moves": 0},
        "boxes": points.repeat(2, axis=1),
        "loose_boxes": np.empty((0, 2 * points.shape[1])),
    }
