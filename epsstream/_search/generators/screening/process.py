"""A Gaussian process over choices and numbers (Rasmussen and Williams, 2006, chapters 2 and 5).

Its kernel is exp(-sum of weight * distance), with a weight for each variable. The weights and the
noise are learnt by gradient ascent on their posterior, one step for each batch of results.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...._data import Floats, Indexes
from ....problems.box import Box

Distances: TypeAlias = NDArray[np.float32]  # [variable, first design, second design]

# Within a factor of 2, none of these matters much on nine tables, real and synthetic.
_USUAL_WEIGHTS = 2.0  # in sum: designs that differ in every choice have a correlation of 0.14
_USUAL_NOISE, _LEAST_NOISE = 0.03, 1e-4  # as shares of the scores' variance
_PRIOR_SPREAD = 0.7  # of each parameter's logarithm
_LONGEST_STEP = 0.5  # in those logarithms
_RESULTS_PER_CURVATURE = 10  # so many results pin a logarithm down about as well as a prior of 1
# A distance is a gap to this power. The next level may be quite different, as block sizes are,
# while a continuous variable is nearly smooth, and so needs more weight to vary as much.
_LEVEL_POWER, _CONTINUOUS_POWER, _CONTINUOUS_WEIGHT = 0.5, 1.5, 4


def normal_scores(ranks: Floats | Indexes) -> Floats:
    """Return each value's rank as a quantile of the normal distribution. Ties share theirs."""
    from scipy.special import ndtri

    ordered = np.sort(ranks)
    middles = (ordered.searchsorted(ranks) + ordered.searchsorted(ranks, "right")) / 2
    return np.asarray(ndtri(middles / len(ranks)))


def distances(first: Floats, second: Floats, box: Box) -> Distances:
    """Return the distances, in each variable, between two sets of rows in the unit cube."""
    result = np.empty((box.n, len(first), len(second)), np.float32)
    for j in range(box.n):
        # Choices have few values, so a small table has all their distances.
        values, places = np.unique(first[:, j], return_inverse=True)
        gaps = np.abs(values[:, None] - second[:, j]).astype(np.float32)
        power = _LEVEL_POWER if box.sizes[j] < np.inf else _CONTINUOUS_POWER
        result[j] = (gaps > 0 if box.categorical[j] else gaps**power)[places]
    return result


def usual_parameters(box: Box) -> Floats:
    """Return the prior's logarithms of the weights, and last that of the noise's variance."""
    shares = np.where(box.sizes < np.inf, 1, _CONTINUOUS_WEIGHT) / max(box.free.sum(), 1)
    return np.asarray(np.log(np.append(_USUAL_WEIGHTS * shares, _USUAL_NOISE)))


class Process:
    """A Gaussian process of normal scores, whose mean is 0 and whose variance is 1."""

    def __init__(self, among: Distances, scores: Floats, parameters: Floats) -> None:
        from scipy.linalg.lapack import dpotrf, dtrtri

        self._among, self._parameters = among, parameters
        self._weights, self._noise = np.exp(parameters[:-1]), np.exp(parameters[-1])
        self._kernel = self._correlations(among)
        covariance = self._kernel + self._noise * np.eye(len(scores))
        # The inverse of the covariance's Cholesky factor.
        self._whitening = dtrtri(dpotrf(covariance, lower=True)[0], lower=True)[0]
        self._coefficients = self._whitening.T @ (self._whitening @ scores)

    def _correlations(self, apart: Distances) -> NDArray[np.float32]:
        return np.asarray(np.exp(np.einsum("j,jab->ab", -self._weights.astype(np.float32), apart)))

    def predict(self, toward: Distances) -> tuple[Floats, Floats]:
        """Return the predicted means and standard deviations at new designs."""
        correlations = self._correlations(toward)
        explained = np.square(self._whitening.astype(np.float32) @ correlations).sum(axis=0)
        return self._coefficients @ correlations, np.sqrt((1 - explained).clip(0))

    def better_parameters(self, usual: Floats) -> Floats:
        """Return the parameters after one step of gradient ascent on their posterior.

        The gradient of the marginal likelihood is equation 5.9 of Rasmussen and Williams.
        """
        inverse = self._whitening.T @ self._whitening
        by_kernel = np.outer(self._coefficients, self._coefficients) - inverse
        weighted = (by_kernel * self._kernel).astype(np.float32)
        by_weight = -self._weights * np.einsum("jab,ab->j", self._among, weighted)
        slopes = np.append(by_weight, self._noise * by_kernel.trace()) / 2
        slopes -= (self._parameters - usual) / _PRIOR_SPREAD**2
        curvature = 1 / _PRIOR_SPREAD**2 + len(inverse) / _RESULTS_PER_CURVATURE
        parameters = self._parameters + (slopes / curvature).clip(-_LONGEST_STEP, _LONGEST_STEP)
        parameters[-1] = max(parameters[-1], np.log(_LEAST_NOISE))
        return np.asarray(parameters)
