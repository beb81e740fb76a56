"""Tells which way round a vectorised function has its designs and its results."""

from typing import Literal, NamedTuple, TypeAlias

from .._core import Shape
from .._data import Floats

DesignAxis: TypeAlias = Literal["rows", "columns"]


class Orientation(NamedTuple):
    """The axis along which the designs lie, in the table of designs and in that of results."""

    designs: int
    results: int

    def tables(self, X: Floats, F: Floats) -> tuple[Floats, Floats]:
        """Return both tables with a row for each design."""
        return X.T if self.designs else X, F.T if self.results else F


def orientations_of(
    X: Floats, F: Floats, results_axes: tuple[int, ...], shape: Shape, usual: Orientation
) -> list[Orientation]:
    """Return the orientations that fit the tables and the archive, the likeliest first."""
    orientations = [Orientation(designs, results) for designs in (0, 1) for results in results_axes]
    fitting = [
        each
        for each in orientations
        if X.shape[each.designs] == F.shape[each.results]
        and shape.n in (None, X.shape[1 - each.designs])
        and shape.k in (None, F.shape[1 - each.results])
    ]
    # In a tie, prefer results that lie along the same axis as the designs.
    fitting.sort(key=lambda each: each.results != each.designs)
    return sorted(fitting, key=lambda each: (each.designs != usual.designs, each != usual))
