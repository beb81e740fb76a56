"""What any layer may ask of an archive."""

from contextlib import AbstractContextManager

from ..arguments import Floats
from ..checkpoint.search_state import SearchState
from ..choosing.origin import Notes
from ..core.ingest.checks import Shape
from ..core.ingest.points import ArchiveBase, contents_of
from ..core.settings import Settings


def settings_of(archive: ArchiveBase) -> Settings:
    return contents_of(archive).settings


def shape_of(archive: ArchiveBase) -> Shape:
    return contents_of(archive).shape()


def has_shape(archive: ArchiveBase) -> bool:
    """Whether a point has fixed the shape. Until then the settings can still change."""
    return contents_of(archive).engine is not None


def notes_of(archive: ArchiveBase) -> Notes:
    notes: Notes = contents_of(archive).notes
    return notes


def search_of(archive: ArchiveBase) -> SearchState | None:
    search: SearchState | None = contents_of(archive).search
    return search


def front_of(archive: ArchiveBase) -> Floats | None:
    """The undominated objective vectors, in no order; None before the first point."""
    return contents_of(archive).copy_front()


def has_refused_ties(archive: ArchiveBase) -> bool:
    engine = contents_of(archive).engine
    return engine is not None and engine.has_refused_ties


def frozen(archive: ArchiveBase) -> AbstractContextManager[None, None]:
    """A context in which nothing can change the archive, so that several reads agree."""
    return contents_of(archive).lock
