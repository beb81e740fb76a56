"""Tells a repeated design from a tie, where the variables are only in dict payloads."""

from collections.abc import Hashable, Sequence
from typing import Any

from ..._data import Floats
from ..._data.variables import flattened, identity_of, parameters_of


def design_key(f: Sequence[float], payload: Any) -> tuple[Hashable, frozenset[Hashable]]:
    """Return a key that two points share if their objectives and payloads' variables are equal."""
    entries = ((name, identity_of(value)) for name, value in flattened(parameters_of(payload)))
    return tuple(f), frozenset(entry for entry in entries if entry[1] is not None)


class PayloadDesigns:
    """The keys of the members, which are listed only when a tie comes.

    The key of an evicted member may stay, since a point that ties with that one is beaten too.
    """

    def __init__(self) -> None:
        self.keys: set[Hashable] = set()
        self.next_id = 0  # the members from here on are not listed yet

    def extend(self, ids: list[int], F: Floats, payloads: Sequence[Any]) -> None:
        self.keys.update(map(design_key, F.tolist(), payloads))
        self.next_id = ids[-1] + 1 if ids else self.next_id
