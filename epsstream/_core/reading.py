"""What any layer may ask of an archive."""

from contextlib import AbstractContextManager

from .._data import Floats
from .._data.variables.space import DesignSpace
from .._search.state import SearchState
from .ingest.checks import Shape
from .ingest.points import ArchiveBase, contents_of
from .settings import Settings


def settings_of(archive: ArchiveBase) -> Settings:
    return contents_of(archive).settings


def shape_of(archive: ArchiveBase) -> Shape:
    return contents_of(archive).shape()


def has_shape(archive: ArchiveBase) -> bool:
    """Whether a point has fixed the shape. Until then the settings can still change."""
    return contents_of(archive).engine is not None


def space_of(archive: ArchiveBase) -> DesignSpace:
    """As its sources have described it."""
    return contents_of(archive).space


def has_thinned(archive: ArchiveBase) -> bool:
    budget = contents_of(archive).budget()
    return budget is not None and budget.has_thinned


def search_of(archive: ArchiveBase) -> SearchState | None:
    search: SearchState | None = contents_of(archive).search
    return search


def front_of(archive: ArchiveBase) -> Floats | None:
    """The nondominated objective vectors, in no order; None before the first point."""
    return contents_of(archive).copy_front()


def has_refused_ties(archive: ArchiveBase) -> bool:
    engine = contents_of(archive).engine
    return engine is not None and engine.has_refused_ties


def frozen(archive: ArchiveBase) -> AbstractContextManager[None, None]:
    """A context in which nothing can change the archive, so that several reads agree."""
    return contents_of(archive).lock
