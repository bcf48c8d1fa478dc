"""The covariance of a few measured parts, blended with an estimate from the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import gammaln

from compliant.mesh import Array
from compliant.variation.likelihood import most_likely
from compliant.variation.measured import moments
from compliant.variation.noise import mean_without_noise
from compliant.variation.scatter import Scatter

# Without a stated gauge σ, at most this much of the readings' independent scatter is taken for noise.
MOST_NOISE = 0.05  # mm
MOST_NOISE_SHARE = 0.25  # of their mean variance
_PRIOR_WORTHS = np.logspace(-3, 4, 141)  # in parts
# Of the readings' mean variance. Without it their faintest patterns, which the prior describes worst, would
# have as much say in its size as those that make the scatter.
_BLUR = 0.1
_UNLIKELY = 0.05  # the prior's variance is cut to where a sample as small as the one seen has this chance


@dataclass(frozen=True, eq=False)
class Prior:
    """What is expected of some sources, of which the gauge reads `seen @ sources`."""

    covariances: Sequence[Array]  # each (sources, sources), of any size
    seen: Array  # (points, sources)
    reach: Array  # (sources, points): the shape of least strain energy with a unit deviation at each point
    flexibility: Array  # (points, points)

    @classmethod
    def of_unit_loads(cls, flexibility: Array, points: int) -> "Prior":
        """The prior of unit loads, from a flexibility D (sources, sources) in mm/N.

        The first `points` of the sources are the measured points. Random forces give the covariance D Dᵀ.
        Shapes with equal shares of strain energy give D itself.
        """
        seen = slice(points)
        reach = flexibility[:, seen] @ np.linalg.pinv(flexibility[seen, seen], rcond=1e-12, hermitian=True)
        reach[seen] = np.eye(points)
        covariances = [flexibility @ flexibility.T, flexibility]
        return cls(covariances, np.eye(points, len(flexibility)), reach, flexibility[seen, seen])

    @classmethod
    def of_patterns(cls, covariances: Sequence[Array], at_points: Array, flexibility: Array) -> "Prior":
        """The prior of some patterns, whose values at the measured points are (points, patterns).

        The sources are the patterns' amplitudes, then further deviations at the measured points.
        """
        points, count = at_points.shape
        local = scipy.linalg.block_diag(np.zeros((count, count)), flexibility)
        padded = [np.pad(covariance, (0, points)) for covariance in covariances]
        reach = np.eye(count + points, points, -count)
        return cls([*padded, local], np.hstack([at_points, np.eye(points)]), reach, flexibility)


@dataclass(frozen=True, eq=False)
class Blended:
    scatter: Scatter
    prior_weight: float  # the share of the covariance at the measured points that comes from the prior
    local_share: float  # of the prior's variance there, the share that mechanics does not explain
    gauge_sigma: float  # mm, as given or as estimated
    local_sigma: float  # mm: the independent scatter at each point that is taken for the part's


def blend(readings: Array, prior: Prior, gauge_sigma: float | None = None) -> Blended:
    """The covariance of all the sources, from readings (parts, points).

    The readings' covariance has an inverse-Wishart prior about a target: the sum of the prior's covariances,
    independent deviations at the points, and noise, each at its most likely size. The sources then follow
    the readings as they do in the target.
    """
    (parts, points), seen = readings.shape, prior.seen
    mean, sample = moments(readings)
    identity, noise = np.eye(points), (gauge_sigma or 0.0) ** 2
    terms = [seen @ covariance @ seen.T for covariance in prior.covariances]
    blur = _BLUR * sample.trace() / points * identity
    *sizes, local = most_likely([*terms, identity], sample + blur, noise * identity + blur).sizes
    if gauge_sigma is None:
        noise = min(local, MOST_NOISE**2, MOST_NOISE_SHARE * sample.trace() / points)
        local -= noise
    target = local * prior.reach @ prior.reach.T
    target += sum(size * covariance for size, covariance in zip(sizes, prior.covariances, strict=True))

    signal, directions = np.linalg.eigh(seen @ target @ seen.T)
    expected = np.maximum(signal + noise, max(1e-12 * signal.max(), 1e-40))
    turned = directions.T @ sample @ directions
    # One size cannot suit all the directions of a steep covariance, so the readings limit each of them.
    limits = turned.diagonal() * (parts - 1) / scipy.stats.chi2.ppf(_UNLIKELY, parts - 1)
    limited = np.minimum(expected, np.maximum(limits, max(noise, 1e-6 * expected.min())))
    weight = most_likely_weight(np.linalg.eigvalsh(turned / np.sqrt(np.outer(limited, limited))), parts - 1)

    follow = target @ seen.T @ directions / expected
    unseen = (target - (follow * expected) @ follow.T) * limited.sum() / expected.sum()
    covariance = unseen + follow @ (weight * np.diag(limited) + (1 - weight) * turned) @ follow.T
    mean = prior.reach @ mean_without_noise(mean, parts, prior.flexibility, noise**0.5)
    local_share = float(local / max(signal.mean(), 1e-300))
    return Blended(
        Scatter.from_covariance(covariance, mean),
        weight,
        min(local_share, 1),
        float(noise**0.5),
        float(local**0.5),
    )


def most_likely_weight(ratios: Array, freedom: int) -> float:
    """The prior's weight by the matrix-t density, from the eigenvalues of target⁻¹ · sample covariance."""
    worth, points = _PRIOR_WORTHS[:, None], len(ratios)
    degrees = worth + points + 1
    halves = (degrees - np.arange(points)) / 2
    update = np.log1p(freedom * np.maximum(ratios, 0) / worth)
    gammas = gammaln(halves + freedom / 2) - gammaln(halves)
    surprise = (freedom / 2 * np.log(worth) + (degrees + freedom) / 2 * update - gammas).sum(axis=1)
    best = _PRIOR_WORTHS[surprise.argmin()]
    return float(best / (best + freedom))
