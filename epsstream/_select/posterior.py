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

from .._data import Floats, Indexes

# The degrees of freedom that the pool counts as, beside a design's own. A design gives the pool no
# more than these either, so that a few with many runs do not speak for all.
_POOL_FREEDOM = 8
_POOLS = 8  # in a group, at most, from its best means to its worst: noise often grows with the mean
_LEAST_POOLED = 8  # designs; with fewer, a pool would know no more than it counts as
# A design with f degrees of freedom seems this ** (1 / f) times quieter than it is about once in so
# many times. A pool that is noisier still has a wild design in it, and is cut down to that.
_UNLIKELY = 1000
_COMPONENTS = 16  # of the prior; ten could not follow means that span six decades
_FITTING_STEPS = 20  # of the EM algorithm; after five, the chances were still too sure
# The designs that each component is given, so that none dies. With 0.5, those beyond a crowd of
# equal designs stayed so heavy that a quarter of the crowd seemed to have no chance.
_SMOOTHING = 0.15
_LEAST_STEP = 2  # ranks each way that a component spans, so that none is a spike on one design
_TINY = np.finfo(float).tiny


class Posterior(NamedTuple):
    """For each design, a mixture of t distributions. Its arrays are [design, component]."""

    weights: Floats
    centres: Floats
    scales: Floats
    freedom: Floats  # [design]


def pooled_errors(errors: Floats, repeats: Indexes, groups: Indexes) -> tuple[Floats, Floats]:
    """Return each design's moderated standard error, and its degrees of freedom.

    Only designs whose runs differ go into a pool. Otherwise all those that had two successes in two
    runs would agree that they have no noise.
    """
    deviations, own = errors * np.sqrt(repeats), repeats - 1
    differs = deviations > 0
    counts = np.bincount(groups, differs).astype(np.intp)
    ranks = np.cumsum(differs) - differs - (np.cumsum(counts) - counts)[groups]
    sizes = (counts // _LEAST_POOLED).clip(1, _POOLS)[groups]
    in_group = np.minimum(ranks * sizes // counts.clip(1)[groups], sizes - 1)
    _, starts, pools = np.unique(groups * _POOLS + in_group, True, True)
    given = differs * np.minimum(own, _POOL_FREEDOM)
    known = np.bincount(pools, given).clip(1)[pools]
    pooled = np.hypot.reduceat(deviations * np.sqrt(given / known), starts)[pools]
    most = np.where(differs, deviations * _UNLIKELY ** (1 / own.clip(1)), np.inf)
    share = _POOL_FREEDOM / (_POOL_FREEDOM + own)
    moderated = np.hypot(deviations * np.sqrt(1 - share), np.minimum(pooled, most) * np.sqrt(share))
    return moderated / np.sqrt(repeats), own + np.minimum(known - given, _POOL_FREEDOM).clip(
        own == 0
    )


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
