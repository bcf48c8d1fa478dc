"""Takes a gauge's noise out of readings.

Noise is the same in every direction of the readings, while a part's deviations are small in the directions
in which it is stiff. Left in, noise there is a kink: it takes large forces, and it tilts the sheet beyond it.
"""

import numpy as np
import scipy

from compliant.mesh import Array

_FALSE_ALARM = 0.01  # the chance that a direction with noise alone is taken for a deviation
_MEAN_ERRORS = 2.0  # a mean within so many standard errors of zero is taken for noise


def signal_filter(sample: Array, freedom: int, flexibility: Array, noise: float) -> Array:
    """A matrix A such that A · sample · Aᵀ is the covariance of the parts without the noise.

    That is sample − noise² · I, where the sample stands clear of the noise in every direction. Otherwise the
    flexibility's directions that show only noise are left out, and the rest keep their total variance.
    """
    if not noise:
        return np.eye(len(sample))
    directions = np.linalg.eigh(flexibility)[1]
    threshold = noise**2 * scipy.stats.chi2.isf(_FALSE_ALARM, freedom) / freedom
    directions = directions[:, (directions * (sample @ directions)).sum(axis=0) > threshold]
    variances, turns = np.linalg.eigh(directions.T @ sample @ directions)
    variances, patterns = np.maximum(variances[::-1], 0), directions @ turns[:, ::-1]
    # With few parts, the noise of all the directions shows in the few patterns that the sample has.
    levels = (len(variances) * noise**2 - variances.sum() + np.cumsum(variances)) / (
        1 + np.arange(len(variances))
    )
    clear = np.flatnonzero(variances > levels)
    if not len(clear):
        return np.zeros_like(sample)
    count = clear[-1] + 1
    gains = np.sqrt(1 - levels[count - 1] / variances[:count])
    return (patterns[:, :count] * gains) @ patterns[:, :count].T


def mean_without_noise(mean: Array, parts: int, flexibility: Array, noise: float) -> Array:
    """The mean of some parts' readings, shrunk in those directions of the flexibility where it is small."""
    if not noise:
        return mean
    directions = np.linalg.eigh(flexibility)[1]
    along = directions.T @ mean
    noise_floor = (_MEAN_ERRORS * noise) ** 2 / parts
    return directions @ (along * (1 - noise_floor / np.maximum(along**2, noise_floor)))
