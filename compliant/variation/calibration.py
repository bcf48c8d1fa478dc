"""The springback figures under which the readings of some parts are most likely.

The readings are normal, with the covariance ratio² B(L) + curvature² C(L) + noise² I. Their mean is free.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from compliant.mesh import Array
from compliant.variation.likelihood import Fit, most_likely
from compliant.variation.measured import completed, moments

FOLDS = 5
_WITHIN_95 = 3.841  # of −2 log likelihood above its least
_STEPS = 2 ** (1 / 2), 2 ** (1 / 8)  # between lengths: everywhere, and then about the best

# For a correlation length, B and C over the readings.
Terms = Callable[[float], list[Array]]


@dataclass(frozen=True)
class FittedValue:
    value: float
    interval: tuple[float, float]  # 95%, by the profile likelihood


@dataclass(frozen=True)
class Validation:
    """How the fits to some of the parts do on the others."""

    explained: float  # share of a reading's variance that is predicted from its part's other readings
    within: float  # share of the readings inside the model's 95% band
    std_ratio: float  # the σ of the readings over the model's, for all the points together
    std_ratios: tuple[float, float]  # the same for single points: a tenth are below, and a tenth above


@dataclass(frozen=True)
class Calibrated:
    ratio: FittedValue
    correlation_length: FittedValue
    curvature: FittedValue
    gauge_sigma: FittedValue
    validation: Validation


def calibrated(readings: Array, terms: Terms, shortest: float, longest: float, signal: Array) -> Calibrated:
    """The most likely springback figures, with their intervals, from readings (parts, points) in mm.

    Only what the orthonormal columns of `signal` span is fitted.
    """
    freedom, sample = len(readings) - 1, signal.T @ moments(readings)[1] @ signal
    tried: dict[float, list[Array]] = {}
    fits: dict[float, Fit] = {}

    def best_of(lengths: Array) -> float:
        for length in np.unique(np.clip(lengths, shortest, longest).round(6)).tolist():
            if length not in tried:
                tried[length] = [*(signal.T @ term @ signal for term in terms(length)), np.eye(len(sample))]
                fits[length] = most_likely(tried[length], sample)
        return min(fits, key=lambda length: fits[length].deviance)

    coarse, fine = _STEPS
    length = best_of(shortest * coarse ** np.arange(np.log(longest / shortest) / np.log(coarse) + 1))
    length = best_of(length * fine ** np.arange(-3, 4))
    limit = fits[length].deviance + _WITHIN_95 / freedom
    likely = sorted(
        (each for each in fits if fits[each].deviance <= limit), key=lambda each: fits[each].deviance
    )
    ratio, curvature, noise = (
        FittedValue(
            float(np.sqrt(fits[length].sizes[term])) * _counts(tried[length], fits[length], term),
            _size_interval([(tried[each], fits[each]) for each in likely], term, sample, limit),
        )
        for term in range(3)
    )
    near = sorted(fits, key=lambda each: fits[each].deviance)[:8]
    validation = _validation(readings, signal, [(tried[each], fits[each]) for each in near])
    return Calibrated(ratio, FittedValue(length, _length_interval(fits, limit)), curvature, noise, validation)


def _counts(terms: list[Array], fit: Fit, term: int) -> bool:
    """Whether the term is more than what the search leaves of a size of zero."""
    variances = fit.sizes * [each.trace() for each in terms]
    return bool(variances[term] > 1e-4 * variances[-1])


def _length_interval(fits: dict[float, Fit], limit: float) -> tuple[float, float]:
    """The interval of the correlation lengths, in mm, whose deviance is within the limit.

    The root of the deviance above its least is near linear in the length's logarithm.
    """
    lengths = np.array(sorted(fits))
    deviances = np.array([fits[length].deviance for length in lengths])
    distances = np.sqrt((deviances - deviances.min()) / (limit - deviances.min()))
    inside = np.flatnonzero(distances <= 1)
    low, high = (
        float(np.exp(np.interp(1, distances[[last, beyond]], np.log(lengths[[last, beyond]]))))
        for last, beyond in (
            (inside[0], max(inside[0] - 1, 0)),
            (inside[-1], min(inside[-1] + 1, len(lengths) - 1)),
        )
    )
    return low, high


def _size_interval(
    likely: list[tuple[list[Array], Fit]], term: int, sample: Array, limit: float
) -> tuple[float, float]:
    """The least and the most σ of one term with which any of the likely lengths stays within the limit."""
    ends = [_ends(terms, fit, term, sample, limit) for terms, fit in likely]
    return min(low for low, _ in ends), max(high for _, high in ends)


def _ends(terms: list[Array], fit: Fit, term: int, sample: Array, limit: float) -> tuple[float, float]:
    if not terms[term].trace():
        return 0.0, 0.0
    others, start = terms[:term] + terms[term + 1 :], np.delete(fit.sizes, term)

    def excess(log: float) -> float:
        return most_likely(others, sample, np.exp(log) * terms[term], start).deviance - limit

    whole = np.log(sample.trace() / terms[term].trace())  # the size at which it alone has all the variance
    best, ends = float(np.log(fit.sizes[term])), []
    for far in (min(best, whole - 28), max(best, whole) + 9):
        if excess(far) <= 0:
            ends.append(0.0 if far <= best else float(np.exp(far / 2)))
        else:
            end = best if excess(best) >= 0 else scipy.optimize.brentq(excess, best, far, xtol=0.02)
            ends.append(float(np.exp(end / 2)))
    return ends[0], ends[1]


def _validation(readings: Array, signal: Array, candidates: list[tuple[list[Array], Fit]]) -> Validation:
    """Cross-validate the fit to readings (parts, points).

    Each part is left out once. The mean, the sizes and the length are fitted to the rest.
    """
    filled, fold = completed(readings)[0], np.arange(len(readings)) % FOLDS
    deviations, stds, surprises = (np.zeros_like(filled) for _ in range(3))
    for is_out in (fold == number for number in np.unique(fold)):
        rest = filled[~is_out] @ signal
        sample = np.atleast_2d(np.cov(rest.T))
        refits = [(terms, most_likely(terms, sample, start=fit.sizes)) for terms, fit in candidates]
        terms, fit = min(refits, key=lambda pair: pair[1].deviance)
        covariance = np.tensordot(fit.sizes, terms, 1)
        left_out = (filled[is_out] @ signal - rest.mean(axis=0)) / np.sqrt(1 + 1 / len(rest))
        precision = signal @ np.linalg.pinv(covariance, hermitian=True) @ signal.T
        deviations[is_out] = left_out @ signal.T
        stds[is_out] = np.sqrt(((signal @ covariance) * signal).sum(axis=1))
        surprises[is_out] = deviations[is_out] @ precision / precision.diagonal()
    is_read = ~np.isnan(readings)
    squares, expected = (deviations**2 * is_read).sum(axis=0), (stds**2 * is_read).sum(axis=0)
    low, high = np.quantile(np.sqrt(squares / expected), [0.1, 0.9]).tolist()
    return Validation(
        explained=float(1 - (surprises[is_read] ** 2).sum() / squares.sum()),
        within=float((np.abs(deviations) <= 1.96 * stds)[is_read].mean()),
        std_ratio=float(np.sqrt(squares.sum() / expected.sum())),
        std_ratios=(low, high),
    )
