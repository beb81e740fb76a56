"""Chooses which tied designs fill the room that a budget's distinct vectors leave."""

from typing import NamedTuple

import numpy as np

from ..._data import Floats, Indexes, Mask
from ..._index.duplicates import first_equals


class Ties(NamedTuple):
    """Members, lined up behind the first with the same objective vector."""

    firsts: Indexes  # per member: the first in line of those with its vector
    places: Indexes  # per member: how many are before it in that line
    is_needed: Mask  # it is first in line, or must be kept anyway

    @classmethod
    def within(cls, room: int, objectives: Floats, must_stay: Mask) -> "Ties | None":
        """Line up the members: those that must stay, and then the earliest.

        Returns None if the needed ones exceed the room. One objective's values usually show that.
        """
        values = np.sort(objectives[:, 0])
        if np.count_nonzero(values[1:] != values[:-1]) >= room:
            return None
        line = np.argsort(~must_stay, kind="stable")
        firsts, places = np.empty((2, len(line)), np.intp)
        firsts[line] = line[first_equals(objectives[line])]
        line = line[firsts[line].argsort(kind="stable")]
        places[line] = np.arange(len(line)) - firsts[line].searchsorted(firsts[line])
        is_needed = must_stay | (places == 0)
        return cls(firsts, places, is_needed) if np.count_nonzero(is_needed) <= room else None

    def fill(self, loss: Floats, room: int) -> tuple[Mask, Mask]:
        """Keep `room` members, the least loss first. Vectors of equal loss take turns.

        Returns those, and a member of each vector that is *full*: its next tie would not be kept.
        """
        order = np.lexsort((self.places, loss, ~self.is_needed))
        kept, cut = np.zeros(len(order), bool), order[room]
        kept[order[:room]] = True
        counts = np.bincount(self.firsts[kept], minlength=len(order))
        is_full = (loss > loss[cut]) | ((loss == loss[cut]) & (counts >= self.places[cut]))
        return kept, is_full & (self.places == 0)
