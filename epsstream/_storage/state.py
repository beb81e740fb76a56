"""All that is needed to continue an archive, as plain values. Files and pickles both hold this."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._choosing.origin import Notes
from .._data import Floats
from .._data.variables.payload_kinds import declared, kinds_of, shown
from .._data.variables.space import DesignSpace
from .._search.state import SearchState
from .migrations import migrated

FORMAT_VERSION = 5


class ArchiveState(NamedTuple):
    settings: dict[str, Any]
    stats: dict[str, int]
    ids: NDArray[np.int64]
    objectives: Floats
    decisions: Floats
    payloads: tuple[Any, ...]
    search: SearchState | None
    # Format 1 has none of these.
    front_is_exact: bool | None = None
    budget: dict[str, Any] | None = None  # its radii, flags and ends
    remembered: Floats = np.empty((0, 0))  # the minimised vectors on a budget's front
    space: DesignSpace = DesignSpace()
    narrowing: int = 0  # a Narrowing
    notes: Notes = Notes()
    boxes: Floats = np.empty((0, 0))  # a budget's, per member: see core/boxes.pxd
    loose_boxes: Floats = np.empty((0, 0))
    attrs: Any = None  # the user's own, if they were ever asked for


def check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"it has format version {version}, newer than this epsstream reads "
            f"({FORMAT_VERSION}); upgrade epsstream"
        )
    if version < 1:
        raise ValueError(f"it is damaged: there is no format version {version}")


def to_builtins(state: ArchiveState) -> dict[str, Any]:
    """The form that is pickled: it names none of our classes, so they are free to move."""
    search = state.search and state.search.to_plain()
    plain = {"search": search, "space": state.space.to_plain(), "version": FORMAT_VERSION}
    payloads = {"payloads": tuple(map(shown, state.payloads)), "kinds": kinds_of(state.payloads)}
    return state._asdict() | plain | payloads


def from_builtins(fields: dict[str, Any]) -> ArchiveState:
    version = fields["version"]
    check_version(version)
    state = state_from(fields, version)
    if fields["search"] is None:
        return state
    if version > 1:
        return state._replace(search=SearchState.from_plain(*fields["search"]))
    identity, start, drawn = fields["search"]
    search = SearchState.from_format_1(identity, start, drawn, fields["searched"])
    return state._replace(search=search)


def state_from(fields: dict[str, Any], version: int) -> ArchiveState:
    """From the fields of any format. The caller reads the search."""
    fields = migrated(fields, version)
    fields = fields | {"space": DesignSpace.from_plain(fields["space"])}
    if np.any(fields["kinds"]):
        fields["payloads"] = declared(fields["payloads"], np.asarray(fields["kinds"]).tolist())
    return ArchiveState(**{name: fields[name] for name in ArchiveState._fields if name in fields})
