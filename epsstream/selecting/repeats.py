"""The means of designs that were run several times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats, Indexes
from ..support.fields import unused_name


class Means(NamedTuple):
    """One row for each design."""

    values: Floats  # NaN if no repeat succeeded
    errors: Floats  # their standard errors; NaN with fewer than two repeats
    repeats: NDArray[np.int64]  # that succeeded
    failed: NDArray[np.int64]

    def allowance(self, standard_errors: float) -> Floats | None:
        """What each design adds to the tolerance if it is on the front."""
        return standard_errors * np.nan_to_num(self.errors) if standard_errors else None

    def columns(
        self, objectives: Sequence[str], keys: Sequence[str], loss: Floats
    ) -> dict[str, NDArray[np.float64 | np.int64]]:
        """Those that follow the keys in an averaged table. None replaces one of the user's."""
        columns: dict[str, NDArray[np.float64 | np.int64]] = {}

        def add(name: str, values: NDArray[np.float64 | np.int64]) -> None:
            columns[unused_name(name, [*keys, *objectives, *columns])] = values

        for j, name in enumerate(objectives):
            columns[name] = self.values[:, j]
            add(f"{name}_se", self.errors[:, j])
        add("repeats", self.repeats)
        add("failed", self.failed)
        add("loss", loss)
        return columns


class Repeats:
    """Takes rows in any blocks, and gives the same means. Its memory follows the designs.

    It sums each value's distance from its design's first, so a large common part costs no digits.
    """

    def __init__(self, k: int) -> None:
        self._counts = np.zeros((2, 0), np.int64)  # [succeeded or failed, design]
        # [first, sum or squares, objective, design]
        self._sums = np.zeros((3, k, 0), np.longdouble)
        self._designs = 0

    def add(self, designs: Indexes, F: Floats) -> None:
        """`designs` numbers each row's, from 0. A row with a NaN or inf has failed."""
        self._designs = max(self._designs, int(designs.max(initial=-1)) + 1)
        if self._designs > self._counts.shape[1]:
            self._counts = np.pad(self._counts, [(0, 0), (0, self._designs)])
            self._sums = np.pad(self._sums, [(0, 0), (0, 0), (0, self._designs)])
        succeeded = np.isfinite(F).all(axis=1)
        np.add.at(self._counts[1], designs[~succeeded], 1)
        designs, F = designs[succeeded], F[succeeded]
        seen, first = np.unique(designs, return_index=True)
        is_new = self._counts[0, seen] == 0
        self._sums[0][:, seen[is_new]] = F[first[is_new]].T
        np.add.at(self._counts[0], designs, 1)
        for values, firsts, sums, squares in zip(F.T, *self._sums, strict=True):
            offsets = values - firsts[designs]
            np.add.at(sums, designs, offsets)
            np.add.at(squares, designs, offsets * offsets)

    def means(self) -> Means:
        repeats, failed = self._counts[:, : self._designs]
        firsts, sums, squares = self._sums[:, :, : self._designs]
        with np.errstate(all="ignore"):
            values = firsts + sums / repeats
            variances = (squares - sums * sums / repeats).clip(0) / (repeats - 1)
            errors = np.sqrt(variances / repeats)
            values, errors = (np.array(each.T, float, order="C") for each in (values, errors))
        return Means(values, errors, repeats, failed)
