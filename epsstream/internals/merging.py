"""Adds one archive's members to another, with what it knows of them."""

import numpy as np

from ..arguments import brief
from ..checkpoint.state import State
from ..choosing.details import in_table, is_table_row, table_of
from ..core.ingest import batches
from ..core.ingest.checks import CheckedBatch
from ..core.ingest.points import ArchiveBase, contents_of
from ..core.settings import Settings
from .feeding import add_notes, add_table


def merge(archive: ArchiveBase, other: State) -> None:
    contents, notes = contents_of(archive), other.notes.copy()
    if len(other.ids):
        _check_alike(contents.settings, Settings(**other.settings), other.objectives.shape[1])
    keys = {name: add_table(archive, name, each) for name, each in notes.pop("tables", {}).items()}
    payloads = [
        in_table(each, keys.get(table_of(each), table_of(each))) if is_table_row(each) else each
        for each in other.payloads
    ]
    batches.add_batch(contents, CheckedBatch(other.objectives, other.decisions, payloads, None))
    add_notes(archive, notes)
    with contents.lock:
        if (engine := contents.engine) is not None and len(other.ids):
            engine.front_is_exact &= bool(other.front_is_exact)
            engine.explored.join(other.explored)
            if engine.budget is not None and other.budget is not None:
                engine.budget.keeps_ends &= other.budget["keeps_ends"]
                contents.snapshot = None


def _check_alike(settings: Settings, other: Settings, k: int) -> None:
    senses = np.full(k, other.maximize)
    if settings.maximize.size not in (1, k):
        return  # adding the members names this fault
    if (settings.maximize != senses).any():
        raise ValueError(
            f"other has maximize={senses.tolist()} but this archive has "
            f"{brief(settings.maximize)}; merge archives with the same senses"
        )
    for kind in ("objective_names", "decision_names"):
        ours, theirs = getattr(settings, kind), getattr(other, kind)
        if ours and theirs and ours != theirs:
            raise ValueError(
                f"other has {kind}={brief(theirs)} but this archive has {brief(ours)}; "
                "merge archives with the same columns in the same order"
            )
