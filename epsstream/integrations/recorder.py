"""What the integrations share."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

import numpy as np

from .._core.reading import settings_of, shape_of
from .._core.sources import add_notes, count_unusable, encoded_design, follow_senses
from .._data import Floats, as_floats, as_vector, by_name, numbered_names
from .._data.variables.payload_kinds import Design, Record
from ..archive import StreamArchive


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
        """Numbers become the decision vector. Anything else is kept whole, as the payload.

        With `decision_names`, a design that has names or text has both.
        """
        names = settings_of(self.archive).decision_names
        x: Floats | None = None
        payload: Any = None
        # A choice such as [3, "sqrt"] may be a number in one design and not in the next.
        n = shape_of(self.archive).n
        if names and isinstance(variables, Mapping):
            payload = Record(copy.deepcopy(dict(variables)))
        elif numeric and n != 0:
            values = (
                by_name(variables, names, "the design", "decision variable") if names else variables
            )
            with suppress(TypeError, ValueError):
                x = as_floats(values, "the variables").reshape(-1)
            if x is None and n and _is_list(values) and len(values) == n:
                names = names or numbered_names("x", n)
                payload = Record(zip(names, copy.deepcopy(values), strict=True))
        if x is None:
            add_notes(self.archive, {"payloads_are_designs": True})
        if payload is not None:
            x = encoded_design(self.archive, payload, names or ())
        elif x is None:
            variables = copy.deepcopy(variables)
            payload = (
                Record(variables) if isinstance(variables, Mapping) else Design(design=variables)
            )
        self.record(f, x, payload, violation)

    def record_failure(self) -> None:
        count_unusable(self.archive)


def _is_list(values: Any) -> bool:
    return isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim == 1)
