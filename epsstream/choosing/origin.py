"""What members, and all their subsets, know of the archive that they came from."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Floats
from ..core.dominance import undominated


class Notes(TypedDict, total=False):
    """What the sources of an archive's points have said about them. It is saved as JSON."""

    tables: dict[str, dict[str, Any]]  # per file: its column `names`, `style` and `decimal` mark
    parameters: dict[str, dict[str, Any]]  # per numeric parameter: its `low`, `high` and `log`
    decisions: list[str]  # the parameters that make up the decision vector
    payloads_are_designs: bool  # an optimiser's own objects, which a save may turn into plain ones


@dataclass(frozen=True, eq=False)
class Origin:
    vectors: Floats  # minimised objectives; the archive's front is among them
    tolerance: Floats  # per objective: eps and rel_eps
    spreads_designs: bool  # whether the archive's exclusion looks at the designs
    explored: Floats  # [lowest or highest, variable], over every point that was ever a member
    notes: Notes = field(default_factory=Notes)

    @cached_property
    def front(self) -> Floats:
        return self.vectors[undominated(self.vectors)]

    def with_vectors(self, vectors: Floats) -> "Origin":
        """As if the archive had held these minimised vectors too."""
        return replace(self, vectors=np.vstack([self.front, vectors]))

    def to_builtins(self) -> dict[str, Any]:
        """For pickles, which should name no class that may move, and need only the front."""
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return fields | {"vectors": self.front}


def minimised(objectives: Floats, maximize: ArrayLike) -> Floats:
    if not np.any(maximize):
        return np.ascontiguousarray(objectives)
    return np.ascontiguousarray(objectives * np.where(maximize, -1.0, 1.0))
