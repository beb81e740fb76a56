"""The terms by which `select` and `filter` judge the rows of a group, and their verdict."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._choosing.spread import evenly_spread
from .._data import Floats, Indexes, Mask, minimised, option
from .chances import chances_of
from .judging import Groups, row_losses


class Verdict(NamedTuple):
    qualifies: Mask
    chosen: Mask  # those that `size` leaves
    added: dict[str, NDArray[Any]]  # the loss, and with `min_chance` the chance and the reruns


class Criteria(NamedTuple):
    maximize: ArrayLike
    tolerance: Floats
    max_loss: float
    standard_errors: float
    min_chance: float | None
    size: int | None

    def allowances(self, errors: Floats | None) -> Floats | None:
        """Return what each row adds to the tolerance if it is on the front. NaN adds nothing."""
        if errors is None or not self.standard_errors:
            return None
        with np.errstate(over="ignore"):
            return self.standard_errors * np.nan_to_num(errors)

    def warnings(self, errors: Floats | None, loss: Floats) -> list[str]:
        """Say if a row that has no error to add is on the front."""
        if errors is None or not (self.standard_errors and np.isnan(errors[loss == 0]).any()):
            return []
        return [
            "a design on the front has no standard error, as when it ran only once, so it may have "
            f"pushed out better ones by luck; run it again, or use {option('min_chance')}"
        ]

    def judge(
        self,
        objectives: Floats,
        groups: Groups,
        errors: Floats | None,
        repeats: Indexes | None,
        key_of: Callable[[int], Any],
    ) -> Verdict:
        """Judge rows that have the user's signs. Their keys break any ties for `size`."""
        F = minimised(objectives, self.maximize)
        loss = row_losses(F, groups, self.tolerance, self.allowances(errors))
        if self.min_chance is None or errors is None:
            return Verdict(loss <= self.max_loss, self.choose(F, groups, loss), {"loss": loss})
        chances = chances_of(F, errors, repeats, groups, self.tolerance)
        chosen = (qualifies := chances.nearly_optimal >= self.min_chance).copy()
        if self.size is not None:  # by the posterior means, or the luckiest would get the places
            rows = np.array(sorted(np.flatnonzero(qualifies).tolist(), key=key_of), np.intp)
            expected = row_losses(chances.means, groups, self.tolerance)[rows]
            listed = self._replace(max_loss=np.inf)
            chosen[rows] = listed.choose(chances.means[rows], groups.of_rows(rows), expected)
        rerun = chances.reruns(self.min_chance, repeats, groups)
        added = {"loss": loss, "chance": chances.nearly_optimal, "rerun": rerun}
        return Verdict(qualifies, chosen, added)

    def choose(self, F: Floats, groups: Groups, loss: Floats) -> Mask:
        """Choose those with a loss of at most `max_loss`, thinned to `size` in each group."""
        chosen = loss <= self.max_loss
        if self.size is None:
            return chosen
        good, starts = groups.sorted_rows(chosen)
        for group in np.flatnonzero(np.diff(starts) > self.size):
            rows = good[starts[group] : starts[group + 1]]
            chosen[rows] = evenly_spread(F[rows], F.shape[1], loss[rows], self.size)
        return chosen
