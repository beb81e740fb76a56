"""What the integrations share."""

import copy
from contextlib import suppress
from typing import Any, Self

import numpy as np

from ..archive import StreamArchive
from ..arguments import Floats, as_floats, as_vector
from ..internals.feeding import add_notes, count_unusable, follow_senses
from ..internals.reading import settings_of


class Recorder:
    """Passes an optimiser's evaluations to an archive."""

    def __init__(self, archive: StreamArchive, library: str) -> None:
        settings_of(archive)  # to check its type
        self.archive = archive
        self._library = library
        self._senses: list[bool] | None = None

    def __deepcopy__(self, memo: object) -> Self:
        return self  # optimisers copy themselves, and must not copy the user's archive with them

    @property
    def knows_senses(self) -> bool:
        return self._senses is not None or settings_of(self.archive).maximize.ndim > 0

    def follow(self, maximize: list[bool]) -> None:
        if maximize != self._senses:
            follow_senses(self.archive, maximize, self._library)
            self._senses = maximize

    def record(self, f: Any, x: Floats | None, payload: Any, violation: float) -> None:
        objectives = as_vector(f, "the objectives")
        usable = np.isfinite(objectives).all() and (x is None or np.isfinite(x).all())
        if violation > 0 or (usable and violation <= 0):
            self.archive.add(objectives, x, payload=payload, violation=violation)
        else:
            self.record_failure()

    def record_design(self, f: Any, variables: Any, violation: float, numeric: bool = True) -> None:
        """Numbers become the decision vector. Anything else is kept whole, as the payload."""
        x = None
        with suppress(TypeError, ValueError):
            x = as_floats(variables, "the variables").reshape(-1) if numeric else None
        if x is None:
            add_notes(self.archive, {"payloads_are_designs": True})
        self.record(f, x, copy.deepcopy(variables) if x is None else None, violation)

    def record_failure(self) -> None:
        count_unusable(self.archive)
