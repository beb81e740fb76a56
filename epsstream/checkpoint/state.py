"""All that is needed to continue an archive, as plain values. Files and pickles both hold this."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.inputs import Floats

FORMAT_VERSION = 1


class SearchState(NamedTuple):
    """Where `run_search` stands. Random numbers depend only on the seed and these positions."""

    identity: dict[str, Any]  # the arguments that determine the search's points
    start: int  # position in the search of the oldest chunk that may be unsettled
    drawn: tuple[Floats, ...]  # the chunks from there on, if they cannot be drawn again


class State(NamedTuple):
    settings: dict[str, Any]
    stats: dict[str, int]
    ids: NDArray[np.int64]
    objectives: Floats
    decisions: Floats
    payloads: tuple[Any, ...]
    search: SearchState | None
    searched: int  # evaluations of that search that are settled


def check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"it has format version {version}, newer than this epsstream reads "
            f"({FORMAT_VERSION}); upgrade epsstream"
        )
    if version < 1:
        raise ValueError(f"it is damaged: there is no format version {version}")


def to_builtins(state: State) -> dict[str, Any]:
    """The form that is pickled: it names none of our classes, so they are free to move."""
    search = state.search and tuple(state.search)
    return state._asdict() | {"search": search, "version": FORMAT_VERSION}


def from_builtins(fields: dict[str, Any]) -> State:
    check_version(fields["version"])
    state = State(**{name: fields[name] for name in State._fields})
    return state._replace(search=state.search and SearchState(*state.search))
