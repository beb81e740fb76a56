"""The base class of the auditors of the three rules."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ..._core import PayloadSource, contents_of, state_of
from ..._data import Floats, Indexes
from ...archive import StreamArchive
from .geometry import outside
from .results import AuditReport, Check


class Auditor(ABC):
    """Examines the stream again, a chunk at a time. Rows are [objectives, decisions], minimised."""

    def __init__(self, archive: StreamArchive) -> None:
        members, self.settings = archive.members, contents_of(archive).settings
        self.k, n = members.objectives.shape[1], members.decisions.shape[1]
        self.ids = members.ids
        self.signs = np.r_[np.where(members.maximize, -1.0, 1.0), np.ones(n)]
        self.state, decisions = state_of(archive), members.decisions
        if np.isnan(decisions).any():  # a NaN is text, which the stream holds as category codes
            decisions = self.state.decisions
        self.members = np.hstack([members.objectives, decisions]) * self.signs
        self.objectives = self.members[:, : self.k]
        self.front = self.objectives[outside(self.objectives, self.objectives)]
        self.replayed = self.confirmed = 0
        self.lowest, self.highest = np.full(self.k + n, np.inf), np.full(self.k + n, -np.inf)

    def replay(self, rows: Floats, violations: Floats, source: PayloadSource | None) -> None:
        first = self.replayed
        payloads_of = source and (lambda at: source([each - first for each in at]))
        rows = rows * self.signs
        usable = (violations <= 0) & np.isfinite(rows).all(axis=1)
        here = (self.ids >= first) & (self.ids < first + len(rows))
        offsets = self.ids[here] - first
        same = (rows[offsets] == self.members[here]).all(axis=1)
        self.confirmed += int((same & usable[offsets]).sum())
        self.replayed += len(rows)

        rows = rows[usable]
        self.lowest = np.minimum(self.lowest, rows.min(axis=0, initial=np.inf))
        self.highest = np.maximum(self.highest, rows.max(axis=0, initial=-np.inf))
        self.examine(rows, first + np.flatnonzero(usable), payloads_of)

    def report(self) -> AuditReport:
        unconfirmed = len(self.members) - self.confirmed
        origin = Check("origin", unconfirmed, 0, "members not in the stream", unconfirmed == 0)
        return AuditReport((origin, *self.checks()), self.measures())

    @abstractmethod
    def examine(self, rows: Floats, positions: Indexes, payloads_of: PayloadSource | None) -> None:
        """Take in the next feasible rows. `payloads_of` takes their positions in the stream."""

    @abstractmethod
    def checks(self) -> Iterator[Check]: ...

    def measures(self) -> dict[str, float]:
        return {}
