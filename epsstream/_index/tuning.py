"""Sizes and thresholds of the indexes. They change the speed and never the members."""

import sys
from typing import NamedTuple

_IMPORT_COST = 3e8  # nanoseconds that importing scipy.spatial takes


class Tuning(NamedTuple):
    """The settings of the indexes.

    The defaults are measured. The tests shrink them so that short streams reach every path.
    """

    # Free room in a new store. More room means fewer calls to upkeep, and more memory.
    spare_slots: int = 512
    # The same in a leaf of a tree.
    spare_entries: int = 192
    # An index is rebuilt once not doing so has cost this multiple of a rebuild. Above 1 pays, since
    # the new index will not be free to search either.
    patience: float = 1.25
    # Extra nanoseconds that the first cut of a tree must repay, since all later searches walk it.
    first_tree_cost: float = 100_000.0
    # In two columns, the most members that a cut leaves in a leaf: a few for each band.
    leaf_size: int = 512
    # Steps in one page of the staircase. An insertion moves up to this many.
    page_size: int = 64
    # Whether `workers` are put to work even where that does not pay.
    eager_threads: bool = False


def tuning_for_one_call() -> Tuning:
    """Return the tuning for a tree that is dropped after one call.

    Such a tree must also repay scipy's import, if it causes that.
    """
    return Tuning() if "scipy.spatial" in sys.modules else Tuning(first_tree_cost=_IMPORT_COST)
