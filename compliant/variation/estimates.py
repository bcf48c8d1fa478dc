"""Covariance at given points of parts that do not exist yet. Sizes are arbitrary until they are scaled."""

from functools import reduce

import numpy as np
import scipy

from compliant.mesh import Array
from compliant.variation.scatter import Scatter


def unit_load(flexibility: Array, centred: bool = False) -> Scatter:
    """The covariance of the shapes under a load of 1 N on each source in turn (So et al., 2006).

    As published it is `centred` on the mean shape, which makes it depend on the signs of the axes.
    """
    shapes = flexibility - flexibility.mean(axis=1, keepdims=True) if centred else flexibility
    return Scatter(np.zeros(len(shapes)), shapes / np.sqrt(max(len(shapes) - 1, 1)))


def lowest_modes(flexibility: Array, masses: Array, count: int) -> Scatter:
    """The lowest modes of vibration of the masses at the sources, each with the same mean strain energy."""
    root = np.sqrt(masses)
    compliances, modes = np.linalg.eigh(root[:, None] * flexibility * root)
    kept = compliances > 1e-12 * compliances.max()
    compliances, modes = compliances[kept][::-1][:count], modes[:, kept][:, ::-1][:, :count]
    # φ / ω, written so that a source without mass follows the others.
    loadings = flexibility @ (root[:, None] * modes) / np.sqrt(compliances)
    return Scatter.from_covariance(loadings @ loadings.T)


def random_field(positions: Array, directions: Array, seated: int, length: float) -> Scatter:
    """A Gaussian vector field with the correlation exp(−(d / length)²), read along `directions`.

    The first `seated` rows are the locators. The field is conditioned to vanish there, and they are left out.
    """
    squares = scipy.spatial.distance.cdist(positions, positions, "sqeuclidean")
    covariance = np.exp(-squares / length**2) * (directions @ directions.T)
    seat, rest = slice(seated), slice(seated, None)
    explained = np.linalg.pinv(covariance[seat, seat], rcond=1e-10, hermitian=True) @ covariance[seat, rest]
    return Scatter.from_covariance(covariance[rest, rest] - covariance[rest, seat] @ explained)


def spread_evenly(candidates: Array, taken: Array, count: int) -> Array:
    """Numbers of up to `count` candidates, each the furthest from the points taken and chosen so far."""
    order = np.lexsort(candidates.round(6).T)  # ties must not depend on the numbering
    ordered, chosen = candidates[order], list[int]()
    starts = taken if len(taken) else ordered.mean(axis=0, keepdims=True)
    distance = reduce(np.minimum, (np.linalg.norm(ordered - start, axis=1) for start in starts))
    while len(chosen) < count and distance.max() > 0:
        chosen.append(int(distance.round(6).argmax()))
        distance = np.minimum(distance, np.linalg.norm(ordered - ordered[chosen[-1]], axis=1))
    return order[chosen]
