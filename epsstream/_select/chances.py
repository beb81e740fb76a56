"""Each design's chance of being nearly optimal, and the runs to make. Objectives are minimised.

All the true means are drawn from their posteriors many times, and each draw is judged like any
table. The random numbers go by a design's rank in its group, so neither the order of the rows nor
another group changes its chance.
"""

from typing import NamedTuple

import numpy as np

from .._data import Floats, Indexes, Mask, option
from .._index.duplicates import first_equals
from .judging import Groups, are_unbeaten, rows_within
from .posterior import Posterior, moderated_errors, posterior_of

_DRAWS = 400  # so a chance is right to 0.025 in the middle, and 1% is four draws
_LEADS = 0.05  # a design on the front this often sets the mark for others, so it is run again too
_PROVEN = 6  # runs; a leader with fewer may be erratic, though they happen to agree
_CROWD = 3  # designs whose runs all have the best result; so many show that it is a floor
_GROWTH = 4  # a round adds a quarter to a design's runs: few are wasted, and few rounds are needed
_NEGLIGIBLE = 1e-3  # a part of a posterior with less weight than this would seldom be drawn
_KNOWN = 1e6  # degrees of freedom that make a t distribution normal, for errors that are given
_ROUNDING = 1e-13  # of a mean; runs that differ by less are equal
_ERROR_BITS = 24  # an error's last bits depend on the order of the runs, so they are dropped
_LARGEST = 1e290  # a penalty or an error is cut to this, so that no draw overflows


class Chances(NamedTuple):
    """One row for each design. One that has failed has NaN."""

    nearly_optimal: Floats
    on_front: Floats
    means: Floats  # of the posteriors
    is_noisy: Mask  # or it may be, having run only once

    def reruns(self, min_chance: float, repeats: Indexes | None, groups: Groups) -> Indexes:
        """Return the runs to make of each design. A group in which all is decided needs none."""
        chance = self.nearly_optimal
        is_undecided = (chance >= min_chance) & (chance > 0) & (1 - chance > min_chance)
        is_open = np.bincount(groups.numbers, is_undecided)[groups.numbers] > 0
        if repeats is not None:
            is_open |= repeats < _PROVEN
        is_wanted = self.is_noisy & (is_undecided | is_open & (self.on_front >= _LEADS))
        return is_wanted * (1 if repeats is None else -(-repeats // _GROWTH))


def chances_of(
    F: Floats, errors: Floats, repeats: Indexes | None, groups: Groups, tolerance: Floats
) -> Chances:
    """Judge some means. Without the `repeats` that they are of, their errors are taken as true."""
    unknown = np.full(F.shape, np.nan)
    found = Chances(unknown[:, 0].copy(), unknown[:, 0].copy(), unknown, np.zeros(len(F), bool))
    if not len(rows := np.flatnonzero(np.isfinite(F).all(axis=1))):
        return found
    numbers = np.unique(groups.numbers[rows], return_inverse=True)[1]
    if repeats is not None:
        _check_for_repeats(repeats[rows], numbers)
    cuts = np.maximum(abs(F[rows]) / _LARGEST, 1)
    F = F[rows] / cuts
    errors = _rounded(np.nan_to_num(errors[rows] / cuts).clip(max=_LARGEST), F)
    runs = np.zeros(len(F)) if repeats is None else repeats[rows]
    evidence: Floats = np.column_stack([errors, runs, F, numbers])
    order = np.lexsort(evidence.T)
    rows, F, errors, numbers = rows[order], F[order], errors[order], numbers[order]
    counts = None if repeats is None else repeats[rows]
    posteriors = [_posterior(*each, counts, numbers) for each in zip(F.T, errors.T, strict=True)]
    floors = _floors(F, errors, numbers)
    hits = _count_draws(posteriors, floors, Groups(numbers, numbers[-1] + 1), tolerance)
    # Designs with the same evidence came in any order, so they share their results.
    equals = first_equals(evidence[order])
    for result, own in zip(found[:2], hits, strict=True):
        result[rows] = np.bincount(equals, own)[equals] / (_DRAWS * np.bincount(equals)[equals])
    means = [(each.weights * each.centres).sum(axis=1) for each in posteriors]
    is_noisy = np.column_stack([each.scales.any(axis=1) for each in posteriors])
    found.means[rows] = np.where(is_noisy, np.column_stack(means), F)[equals]
    found.is_noisy[rows] = is_noisy.any(axis=1) | (counts == 1)
    return found


def _check_for_repeats(repeats: Indexes, groups: Indexes) -> None:
    sizes = np.bincount(groups)
    if count := np.sum((np.bincount(groups, repeats) == sizes) & (sizes > 1)):
        where = f" in {count:,} of the groups" if len(sizes) > 1 else ""
        raise ValueError(
            f"no design has two runs that succeeded{where}, so {option('min_chance')} cannot tell "
            f"the noise; repeat some, and leave the seed or fold out of {option('decisions')}"
        )


def _rounded(errors: Floats, F: Floats) -> Floats:
    fractions, exponents = np.frexp(np.where(errors > _ROUNDING * abs(F), errors, 0))
    return np.asarray(np.ldexp(np.rint(np.ldexp(fractions, _ERROR_BITS)), exponents - _ERROR_BITS))


def _posterior(
    means: Floats, errors: Floats, repeats: Indexes | None, groups: Indexes
) -> Posterior:
    order = np.lexsort((means, groups))
    errors, freedom = errors[order], np.full(len(means), _KNOWN)
    with np.errstate(over="ignore"):
        if repeats is not None:
            errors, freedom = moderated_errors(means[order], errors, repeats[order], groups)
        posterior = posterior_of(means[order], errors, freedom, groups)
    places = order.argsort()
    return Posterior(*(each[places] for each in posterior))


def _floors(F: Floats, errors: Floats, groups: Indexes) -> Floats:
    """Return the results that cannot be bettered, such as no failures, or else -inf.

    A draw beyond one is reflected at it.
    """
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    best = np.minimum.reduceat(F, starts)
    crowds = np.add.reduceat((best[groups] == F) & (errors == 0), starts)
    return np.where(crowds >= _CROWD, best, -np.inf)[groups]


def _radii(tails: Floats, freedom: Floats) -> Floats:
    """Return the radii that a bivariate t distribution passes with these probabilities.

    A random one, times the cosine of a random angle, is a draw from t (Bailey's polar method).
    """
    return np.asarray(np.sqrt(freedom * np.expm1(-2 / freedom * np.log(tails))))


def _contenders(posteriors: list[Posterior], groups: Groups, tolerance: Floats) -> Indexes:
    """Return the designs that at their best are not beaten by another at its worst."""
    best, worst = np.empty((2, len(groups.numbers), len(posteriors)))
    for j, (weights, centres, scales, freedom) in enumerate(posteriors):
        counts = weights > _NEGLIGIBLE
        spans = scales * _radii(_NEGLIGIBLE / weights.clip(_NEGLIGIBLE), freedom[:, None])
        best[:, j] = (centres - spans).min(axis=1, where=counts, initial=np.inf)
        worst[:, j] = (centres + spans).max(axis=1, where=counts, initial=-np.inf)
    return np.flatnonzero(are_unbeaten(best, worst, groups, tolerance, 1))


def _count_draws(
    posteriors: list[Posterior], floors: Floats, groups: Groups, tolerance: Floats
) -> Floats:
    """Count the draws in which each design is nearly optimal, and those with it on the front."""
    rows, hits = _contenders(posteriors, groups, tolerance), np.zeros((2, len(groups.numbers)))
    groups, mirrors, k = groups.of_rows(rows), 2 * floors[rows], len(posteriors)
    weights, centres, scales, freedom = (
        np.stack([each[rows] for each in part], axis=1) for part in zip(*posteriors, strict=True)
    )
    ranks = np.arange(len(rows)) - groups.numbers.searchsorted(groups.numbers)
    edges = np.moveaxis(weights.cumsum(axis=2)[..., :-1], 2, 0).astype(np.float32, order="C")
    firsts = np.arange(0, weights.size, weights.shape[2]).reshape(-1, k)
    # numpy's logarithms and cosines are far quicker in single precision.
    freedom, shape = freedom.astype(np.float32), (ranks.max() + 1, k, 3)
    for seed in range(_DRAWS):
        uniform = np.random.default_rng(seed).random(shape, np.float32).take(ranks, axis=0)
        choices, tails, angles = np.moveaxis(uniform, 2, 0).copy()
        picks = firsts + (edges < choices).sum(axis=0, dtype=np.uint8)
        t = _radii(1 - tails, freedom) * np.cos(np.pi * angles)
        F = centres.take(picks) + scales.take(picks) * t
        good, loss = rows_within(np.maximum(F, mirrors - F), groups, None, tolerance, 1)
        hits[0, rows[good]] += 1
        hits[1, rows[good[loss == 0]]] += 1
    return hits
