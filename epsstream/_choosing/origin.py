"""What members, and all their subsets, know of the archive that they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._data import Floats
from .._data.variables.narrowing import Narrowing
from .._data.variables.space import DesignSpace
from .._pareto.dominance import nondominated
from .._pareto.loss import losses
from .details import identifiers_in


class Notes(TypedDict, total=False):
    """What the sources of an archive's points have said about them. It is saved as JSON."""

    tables: dict[str, dict[str, Any]]  # per file: its column `names`, `style` and `decimal` mark
    payloads_are_designs: bool  # they are records, or an optimiser's own objects


@dataclass(frozen=True, eq=False)
class Origin:
    vectors: Floats  # minimised objectives; the archive's front is among them
    tolerance: Floats  # per objective: eps and rel_eps
    spreads_designs: bool  # whether the archive's exclusion looks at the designs
    space: DesignSpace
    notes: Notes = field(default_factory=Notes)
    narrowing: int = 0  # a Narrowing
    # [lowest or highest, variable]: the ends that a search has settled, and NaN for the others.
    settled: Floats = field(default_factory=lambda: np.empty((2, 0)))
    payloads: Sequence[Any] = ()  # of all the members
    known_identifiers: list[str] | None = None  # a pickle keeps these, and not `payloads`

    @cached_property
    def front(self) -> Floats:
        return self.vectors[nondominated(self.vectors)]

    @cached_property
    def identifiers(self) -> list[str]:
        """Judged over the whole archive, since in a small subset any value may come only once."""
        known = self.known_identifiers
        return identifiers_in(self.payloads) if known is None else known

    def with_vectors(self, vectors: Floats) -> "Origin":
        """As if the archive had held these minimised vectors too."""
        return replace(self, vectors=np.vstack([self.front, vectors]))

    def with_settled(
        self, ends: Floats, vectors: Floats, decisions: Floats, is_newer: NDArray[np.bool_]
    ) -> "Origin":
        """With those of a search's settled ends that still hold among all the archive's members.

        An end reopens if a member has passed it, and all do if a newer member is on the front.
        """
        loss = losses(vectors, self.front, self.tolerance)
        if (loss[is_newer] == 0).any() or not (loss <= 1).any():
            return self
        own = np.stack([decisions[loss <= 1].min(axis=0), decisions[loss <= 1].max(axis=0)])
        return replace(self, settled=np.where(ends == own, ends, np.nan))

    def to_builtins(self) -> dict[str, Any]:
        """For pickles, which should name no class that may move, and need only the front."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return fields | {
            "vectors": self.front,
            "space": self.space.to_plain(),
            "payloads": (),
            "known_identifiers": self.identifiers,
        }

    @classmethod
    def from_builtins(cls, fields: dict[str, Any], decision_names: tuple[str, ...]) -> "Origin":
        fields = dict(fields)
        if "space" in fields:
            space = DesignSpace.from_plain(fields["space"])
        else:
            space = DesignSpace.from_format_3(fields.get("notes", {}), fields.pop("explored"))
            fields["narrowing"] = int(Narrowing.UNTRACKED) if fields.pop("ends_lost", 0) else 0
        fields["space"] = DesignSpace(decision_names).joined(space)
        return cls(**fields)


def minimised(objectives: Floats, maximize: ArrayLike) -> Floats:
    if not np.any(maximize):
        return np.ascontiguousarray(objectives)
    return np.ascontiguousarray(objectives * np.where(maximize, -1.0, 1.0))
