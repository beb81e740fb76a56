"""The terms by which `select` and `filter` judge the rows of a group, and their verdict."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._choosing.spread import evenly_spread
from .._data import Floats, Indexes, Mask, brief, minimised, option
from .._pareto import rows_by_group
from .chances import chances_of
from .judging import Groups, row_losses


class Verdict(NamedTuple):
    qualifies: Mask
    chosen: Mask  # those that `size` leaves
    added: dict[str, NDArray[Any]]  # the loss, and with `min_chance` the chance and the reruns
    warnings: list[str]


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
        keys_of: Callable[[Indexes], list[Any]],
    ) -> Verdict:
        """Judge rows that have the user's signs. Their keys break any ties for `size`."""
        F = minimised(objectives, self.maximize)
        loss = row_losses(F, groups, self.tolerance, self.allowances(errors))
        if self.min_chance is None or errors is None:
            qualifies = loss <= self.max_loss
            chosen = self.choose(F, groups, loss, np.flatnonzero(qualifies))
            return Verdict(qualifies, chosen, {"loss": loss}, self.warnings(errors, loss))
        if repeats is None and (lacks := np.isnan(errors).any(axis=1) & ~np.isnan(loss)).any():
            raise ValueError(
                f"{option('errors')} is missing in {lacks.sum():,} of the rows, such as that with "
                f"{brief(objectives[lacks][0].tolist())}, and {option('min_chance')} needs it; "
                "give 0 for an exact value, and one run's standard deviation for a single run"
            )
        chances = chances_of(F, errors, repeats, groups, self.tolerance)
        chosen = qualifies = chances.nearly_optimal >= self.min_chance
        if self.size is not None:  # by the posterior means, or the luckiest would get the places
            keys = keys_of(rows := np.flatnonzero(qualifies))
            rows = rows[sorted(range(len(rows)), key=keys.__getitem__)]
            expected = row_losses(chances.means, groups, self.tolerance)
            chosen = self.choose(chances.means, groups, expected, rows)
        rerun = chances.reruns(self.min_chance, repeats, groups)
        added = {"loss": loss, "chance": chances.nearly_optimal, "rerun": rerun}
        return Verdict(qualifies, chosen, added, self._emptied(chances.nearly_optimal, groups))

    def _emptied(self, chance: Floats, groups: Groups) -> list[str]:
        """Say if a group has lost all its designs, or a race would seem to have ended."""
        best = np.full(groups.size, np.nan)
        np.fmax.at(best, groups.numbers, chance)
        if not len(short := best[best < self.min_chance]):
            return []
        where = f" in {len(short):,} of the groups" if groups.size > 1 else ""
        return [
            f"no design{where} has {option('min_chance', self.min_chance)}, since too many may be "
            f"the best; lower it to below {short.min():.2g}, or run them all again"
        ]

    def choose(self, F: Floats, groups: Groups, loss: Floats, rows: Indexes) -> Mask:
        """Choose these rows, thinned to `size` in each group. Their order breaks the ties."""
        chosen = np.zeros(len(F), bool)
        chosen[rows] = True
        if self.size is None:
            return chosen
        order, starts = rows_by_group(*groups.of_rows(rows))
        for group in np.flatnonzero(np.diff(starts) > self.size):
            own = rows[order[starts[group] : starts[group + 1]]]
            chosen[own] = evenly_spread(F[own], F.shape[1], loss[own], self.size)
        return chosen
