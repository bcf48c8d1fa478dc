"""Covariance from measured parts."""

import numpy as np

from compliant.mesh import Array
from compliant.variation.noise import mean_without_noise, signal_filter
from compliant.variation.scatter import Scatter


def completed(readings: Array) -> tuple[Array, Array]:
    """The readings (parts, points) with each NaN filled in, and the scatter matrix that the filling hides.

    Expectation-maximisation for a normal distribution. The regression on a part's other readings shrinks the
    correlations by points / (points + parts), so that it works with fewer parts than points.
    """
    missing, (parts, points) = np.isnan(readings), readings.shape
    filled = np.where(missing, np.nanmean(readings, axis=0), readings)
    hidden, shrink = np.zeros((points, points)), points / (points + parts)
    patterns, kind = np.unique(missing, axis=0, return_inverse=True)
    for sweep in range(200 if missing.any() else 0):
        mean, before = filled.mean(axis=0), filled.copy()
        covariance = ((filled - mean).T @ (filled - mean) + hidden) / (parts - 1)
        variances = np.maximum(covariance.diagonal(), 1e-30)
        precision = np.linalg.inv((1 - shrink) * covariance + shrink * np.diag(variances))
        hidden = np.zeros((points, points))
        for number, gap in enumerate(patterns):
            rows = np.flatnonzero(kind == number)
            # Each missing reading, less its regression on the readings that the part has.
            residual = np.linalg.solve(precision[np.ix_(gap, gap)], precision[gap])
            filled[np.ix_(rows, gap)] -= (filled[rows] - mean) @ residual.T
            hidden[np.ix_(gap, gap)] += len(rows) * residual @ covariance @ residual.T
        if np.abs(filled - before).max() < 1e-6 * np.sqrt(variances.max()) and sweep > 20:
            break
    return filled, hidden


def moments(readings: Array) -> tuple[Array, Array]:
    """Mean and sample covariance (n − 1)."""
    filled, hidden = completed(readings)
    centred = filled - filled.mean(axis=0)
    return filled.mean(axis=0), (centred.T @ centred + hidden) / (len(filled) - 1)


def sample_scatter(readings: Array) -> Scatter:
    mean, covariance = moments(readings)
    return Scatter.from_covariance(covariance, mean)


def replayed(readings: Array) -> Scatter:
    """One loading for each measured part, for variables that pick one of them."""
    filled, _ = completed(readings)
    return Scatter(filled.mean(axis=0), (filled - filled.mean(axis=0)).T / np.sqrt(len(filled)))


def without_noise(scatter: Scatter, readings: Array, flexibility: Array, noise: float) -> Scatter:
    """The scatter of these readings, less independent noise of that σ."""
    clean = signal_filter(moments(readings)[1], len(readings) - 1, flexibility, noise)
    mean = mean_without_noise(scatter.mean, len(readings), flexibility, noise)
    return Scatter(mean, clean @ scatter.loadings)
