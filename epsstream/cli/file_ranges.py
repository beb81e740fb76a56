"""The ends of the ranges of a file's nearly optimal rows, whichever rows the command writes."""

from dataclasses import replace

import numpy as np

from .._core import contents_of, with_loss
from .._data.variables import Narrowing
from ..archive import StreamArchive
from ..members import Members
from ..tables.points import TableRows
from ..tables.reader import TableReader, add_block

BUDGET = 50_000  # rows: with these, most files need no second reading


class FileRanges:
    """A second archive, which keeps the ties and the near rows that the first may refuse."""

    def __init__(self, like: StreamArchive) -> None:
        ours = contents_of(like).settings.arguments()
        shared = "eps", "rel_eps", "maximize", "objective_names", "decision_names"
        self._archive = StreamArchive(max_size=BUDGET, **{name: ours[name] for name in shared})

    def include(self, rows: TableRows) -> None:
        add_block(self._archive, rows)

    def good_rows(self, table: TableReader) -> Members:
        """Return the nearly optimal rows or, if they are too many, some that have all the ends."""
        count, engine = self._archive.stats.seen, contents_of(self._archive).engine
        if engine and engine.budget and engine.budget.has_thinned:
            # A moving front may have lost an end. The front is final now, so a second reading loses
            # none.
            if table.can_reread():
                for rows in table.read():
                    self.include(rows)
            else:
                engine.note_losses(Narrowing.READ_ONCE)
        good = self._archive.members.near_front()
        ids = good.ids % max(count, 1)
        return with_loss(replace(good, ids=ids), good.loss)[np.unique(ids, return_index=True)[1]]
