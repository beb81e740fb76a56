"""Brings the fields of an earlier format, from a file or a pickle, up to the present one.

docs/checkpoint-format.md describes version 6. Each earlier one differs from the next as follows.

Version 5 has no exclusion "local", and no setting `distance`, so it needs no change.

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

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._data import Floats, minimised
from .._data.variables import (
    KINDS,
    LABELS,
    TABLE,
    Declared,
    DesignSpace,
    Domain,
    Narrowing,
    OptunaTrial,
    Record,
    TableRow,
)

_KEPT_NOTES = "tables", "payloads_are_designs"


def migrated(fields: dict[str, Any]) -> dict[str, Any]:
    for step in (_to_format_2, _to_format_3, _to_format_4, _to_format_5)[fields["version"] - 1 :]:
        fields = step(fields)
    return dict(fields)


def migrated_members(fields: dict[str, Any]) -> dict[str, Any]:
    """Bring the fields of pickled Members up to date. They have no version."""
    origin = fields.get("_origin")
    notes = origin.get("notes", {}) if origin else {}
    if origin and "space" not in origin:
        origin = dict(origin)
        origin["space"] = _space_of_format_3(notes, origin.pop("explored"))
        origin["narrowing"] = int(Narrowing.UNTRACKED) if origin.pop("ends_lost", 0) else 0
    if (kinds := fields.get("_declared")) is None:
        kinds = _guessed_kinds(fields["payloads"], notes, fields["objective_names"])
    return fields | {"_origin": origin, "_declared": kinds}


def _to_format_2(fields: dict[str, Any]) -> dict[str, Any]:
    spacing, search = fields["settings"]["delta_star"], fields["search"]
    is_exact = fields["settings"]["exclusion"] == "none" or not fields["stats"]["refused"]
    is_exact |= spacing is not None and not np.any(spacing)
    if search is not None:
        (identity, start, drawn), added = search, fields["searched"]
        values = {"identity": identity, "start": start if len(drawn) else added, "settled": added}
        arrays = {f"designs {at}": X for at, X in enumerate(drawn)}
        arrays |= {f"status {at}": np.tile([0, np.nan], (len(X), 1)) for at, X in enumerate(drawn)}
        search = values | {"skipped": 0, "history": [], "last_seen": 0, "failures": []}, arrays
    return fields | {"search": search, "front_is_exact": is_exact}


def _to_format_3(fields: dict[str, Any]) -> dict[str, Any]:
    """Give a budget its ends. It has them all only if it has turned nothing away."""
    if (budget := fields.get("budget")) is None:
        return fields
    stats = fields["stats"]
    lost = fields["decisions"].shape[1] > 0 and (budget["has_thinned"] or stats["refused"])
    ends = {"ends": None, "keeps_ends": not lost, "vacated": stats["seen"]}
    return fields | {"budget": budget | ends}


def _to_format_4(fields: dict[str, Any]) -> dict[str, Any]:
    """Describe the variables and the lost designs, and keep ties from here on."""
    notes, budget, stats = fields.get("notes", {}), fields.get("budget"), fields["stats"]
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
        "space": _space_of_format_3(notes, fields.get("explored", np.empty((2, 0)))),
        "narrowing": int(narrowing),
        "notes": {kind: notes[kind] for kind in _KEPT_NOTES if kind in notes},
        "budget": budget and budget | {"ties_from": stats["seen"]},
    }


def _to_format_5(fields: dict[str, Any]) -> dict[str, Any]:
    """Add the kinds and the boxes. The cover is known only if no refused point lost its member."""
    names = fields["settings"].get("objective_names")
    fields = fields | {"kinds": _guessed_kinds(fields["payloads"], fields["notes"], names)}
    if fields["search"] is not None:
        values, arrays = fields["search"]
        values = {"memory_version": 1, "others": 0, "given_drawn": 0, "bookmarks": {}} | values
        fields["search"] = {"added": values.pop("settled", 0), "ends_seen": None} | values, arrays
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


def _space_of_format_3(notes: Mapping[str, Any], explored: Floats) -> dict[str, Any]:
    """Return a plain DesignSpace, whose facts were in three kinds of note and an array."""
    declared = dict(notes.get("parameters", {}))
    for column, values in enumerate(zip(*notes.get("box", {}).values(), strict=True)):
        declared[column] = dict(zip(notes["box"], values, strict=True))
    domains = {key: Domain((d["low"], d["high"]), d["log"]) for key, d in declared.items()}
    space = DesignSpace((), tuple(notes.get("decisions", ())), domains)
    return space.joined(DesignSpace.of_tried(explored, {})).to_plain()


def _guessed_kinds(
    payloads: Iterable[Any], notes: Mapping[str, Any], objectives: Sequence[str] | None
) -> list[int]:
    """Tell the payloads' kinds by their keys, since they were not declared."""

    def kind_of(payload: Any) -> type[Declared] | None:
        if not isinstance(payload, dict):
            return None
        if notes.get("payloads_are_designs") and objectives and payload.keys() >= set(objectives):
            return Record
        if payload.keys() - {LABELS, TABLE} == {"file", "line", "text"}:
            return TableRow
        is_trial = payload.keys() - {LABELS} == {"number", "params"} or payload.keys() == {LABELS}
        return OptunaTrial if is_trial else None

    return [KINDS.index(kind_of(payload)) for payload in payloads]
