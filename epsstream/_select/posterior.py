"""What some noisy means say about the true ones, in one minimised objective, by empirical Bayes.

Each design borrows from the others of its group twice. Its variance is pooled with those of designs
that have similar means, so that a single run has an error too. And its mean is drawn toward where
the group's true means lie, so that a lucky run does not lead. That prior is a mixture of normals,
since one normal would be stretched by a few very poor designs until it said nothing.

A group's result depends on its own designs alone, which come in a run, in ascending order.

References
----------
Smyth (2004), "Linear models and empirical Bayes methods for assessing differential expression in
microarray experiments", Stat. Appl. Genet. Mol. Biol. 3(1): moderated variances.

Efron (2016), "Empirical Bayes deconvolution estimates", Biometrika 103(1): a prior that is fitted
to the observations.
"""

from typing import NamedTuple

import numpy as np

from .._data import Floats, Indexes, Mask

# The most degrees of freedom that the pool adds to a design's own. A design gives the pool no
# more than these either, so that a few with many runs do not speak for all.
_POOL_FREEDOM = 8
_POOLS = 8  # in a group, at most, from its best means to its worst: noise often grows with the mean
_LEAST_POOLED = 8  # designs; with fewer, a pool would know no more than it counts as
# A design with f degrees of freedom seems this ** (1 / f) times quieter than it is about once in so
# many times. A pool that is noisier still is of other kinds of design, and is cut down to that.
_UNLIKELY = 1000
_WILD = 10  # times a pool's median deviation: the most that one design, such as by a timeout, adds
_ALIKE = 2  # times the pool's deviation, which few pass by chance; beyond it, the pool tells less
_APART = 3  # deviations; three equal runs that lead all the noisy designs by so many are exact
_COMPONENTS = 16  # of the prior; ten could not follow means that span six decades
_FITTING_STEPS = 20  # of the EM algorithm; after five, the chances were still too sure
# The designs that each component is given, so that none dies. More would keep weight on means far
# better than any design's, and a crowd of equal designs would then seem to have no chance.
_SMOOTHING = 0.15
_LEAST_STEP = 2  # ranks each way that a component spans, so that none is a spike on one design
_TINY = np.finfo(float).tiny


class Posterior(NamedTuple):
    """For each design, a mixture of t distributions. Its arrays are [design, component]."""

    weights: Floats
    centres: Floats
    scales: Floats
    freedom: Floats  # [design]


def moderated_errors(
    means: Floats, errors: Floats, repeats: Indexes, groups: Indexes
) -> tuple[Floats, Floats]:
    """Return each design's standard error, and its degrees of freedom.

    The pool may raise a design's noise, but never lowers it: an erratic design leads by luck.
    """
    deviations, own = errors * np.sqrt(repeats), repeats - 1
    differs, given = deviations > 0, np.minimum(own, _POOL_FREEDOM) * (deviations > 0)
    starts, pools = _pools(differs, groups)
    # Those that do not differ sort first, so the middle of the rest is counted from the pool's end.
    middles = np.r_[starts[1:], len(pools)] - 1 - np.bincount(pools, differs).astype(np.intp) // 2
    medians = deviations[np.lexsort((deviations, pools))[middles]][pools]
    known = np.bincount(pools, given)[pools]
    tamed = np.minimum(deviations, _WILD * medians) * np.sqrt(given / known.clip(1))
    pooled = np.hypot.reduceat(tamed, starts)[pools]
    lead = np.minimum.reduceat(np.where(differs, means, np.inf), starts)[pools] - means
    is_exact = (own > 1) & (lead > _APART * pooled)
    most = np.where(differs, deviations * _UNLIKELY ** (1 / own.clip(1)), np.inf)
    pooled = np.where(is_exact, 0, np.minimum(pooled, most))
    likeness = np.minimum(_ALIKE * pooled, deviations) / deviations.clip(_TINY) + ~differs
    freedom = own + np.minimum(known - given, _POOL_FREEDOM) * likeness**2
    return np.maximum(pooled, deviations) / np.sqrt(repeats), freedom.clip(1)


def _pools(differs: Mask, groups: Indexes) -> tuple[Indexes, Indexes]:
    """Return where each pool starts, and each design's pool.

    Only designs whose runs differ count. Otherwise all those that had two successes in two runs
    would agree that they have no noise.
    """
    counts = np.bincount(groups, differs).astype(np.intp)
    ranks = np.cumsum(differs) - differs - (np.cumsum(counts) - counts)[groups]
    sizes = (counts // _LEAST_POOLED).clip(1, _POOLS)[groups]
    in_group = np.minimum(ranks * sizes // counts.clip(1)[groups], sizes - 1)
    return np.unique(groups * _POOLS + in_group, return_index=True, return_inverse=True)[1:]


def posterior_of(means: Floats, errors: Floats, freedom: Floats, groups: Indexes) -> Posterior:
    sizes = np.bincount(groups)
    starts = np.cumsum(sizes) - sizes
    # The components stand on quantiles of the means, closest together among the best.
    places = (sizes[:, None] - 1) * np.linspace(0, 1, _COMPONENTS) ** 2
    steps = np.gradient(places, axis=1).clip(_LEAST_STEP)
    below, at, above = (
        starts[:, None] + np.rint(each.clip(0, places[:, -1:])).astype(np.intp)
        for each in (places - steps, places, places + steps)
    )
    # Each is as wide as the gaps beside it, and as the spread that the noise could hide: so many
    # means give their variance to about 1 / sqrt(size) of it.
    hidden = errors[at] / sizes[:, None] ** 0.25
    widths = np.hypot((means[above] - means[below]) / 2, hidden)[groups]
    offsets = means[at][groups] - means[:, None]
    totals = np.hypot(widths, errors[:, None]).clip(_TINY)
    logs = -np.square(offsets / totals) / 2 - np.log(totals)
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    counts = np.ones(at.shape)
    for _ in range(_FITTING_STEPS):
        weights = likelihoods * counts[groups]
        weights /= weights.sum(axis=1, keepdims=True)
        counts = np.add.reduceat(weights, starts) + _SMOOTHING
    noise = errors[:, None] / totals
    return Posterior(weights, means[:, None] + offsets * noise**2, widths * noise, freedom)
