"""Sizes and thresholds of the indexes. They change the speed and never the members."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The defaults are measured. The tests shrink them so that short streams reach every path."""

    spare_slots: int = 512  # free room in a new store or tail
    shortest_run: int = 64  # a tail with fewer members is cheaper to scan than to index
    longest_run: int = 1 << 20  # bounds the time of one rebuild, which Ctrl-C has to wait for
    patience: float = 1.0  # rebuild once not doing so has cost this multiple of a rebuild
    first_tree_cost: float = 0.0  # extra nanoseconds that a forest's first tree must repay
    leaf_size: int = 16  # at most LANES
    sorted_limit: int = 1024  # times 2**k: the longest run that a sorted index serves best
    flight_size: int = 128  # steps in one block of the staircase
