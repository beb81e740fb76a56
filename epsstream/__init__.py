"""A streaming archive of the nearly optimal solutions of a multi-objective problem."""

from . import problems
from .archive import StreamArchive
from .core.records import Point, Stats
from .members import Members
from .problems.problem import Problem
from .search.ask_tell import Search
from .search.loop import run_search
from .selecting.frames import losses, select

__version__ = "0.1.0"
__all__ = [
    "Members",
    "Point",
    "Problem",
    "Search",
    "Stats",
    "StreamArchive",
    "losses",
    "problems",
    "run_search",
    "select",
]
