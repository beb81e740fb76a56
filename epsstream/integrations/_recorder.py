"""What the integrations share."""

from typing import Any, Self

import numpy as np

from ..archive import StreamArchive
from ..core.inputs import Floats, as_floats, as_vector, brief


class Recorder:
    """Passes an optimiser's evaluations to an archive."""

    def __init__(self, archive: StreamArchive, library: str) -> None:
        if not isinstance(archive, StreamArchive):
            raise TypeError(f"archive is {brief(archive)}; give a StreamArchive")
        self.archive = archive
        self._library = library
        self._senses: list[bool] | None = None

    def __deepcopy__(self, memo: object) -> Self:
        return self  # optimisers copy themselves, and must not copy the user's archive with them

    def follow(self, maximize: list[bool]) -> None:
        if maximize != self._senses:
            self.archive._take_senses(maximize, self._library)
            self._senses = maximize

    def record(self, f: Any, x: Floats | None, payload: Any, violation: float) -> None:
        objectives = as_vector(f, "the objectives")
        usable = np.isfinite(objectives).all() and (x is None or np.isfinite(x).all())
        if violation > 0 or (usable and violation <= 0):
            self.archive.add(objectives, x, payload=payload, violation=violation)
        else:
            self.archive._count_failure()


def split_variables(variables: Any) -> tuple[Floats | None, Any]:
    """Numbers become the decision vector. Anything else is kept whole, as the payload."""
    try:
        return as_floats(variables, "the variables").reshape(-1), None
    except (TypeError, ValueError):
        return None, variables
