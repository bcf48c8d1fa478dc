"""A Gaussian field over a part, as a sum of fixed shapes with independent amplitudes."""

from dataclasses import dataclass

import numpy as np
import scipy

from compliant.mesh import Array

MOST_ANCHORS = 700
LENGTHS_ACROSS = 12  # a part of area A carries correlation lengths down to √A over this
_LEFT_OUT = 1e-7  # of the variance at any anchor candidate, where MOST_ANCHORS suffice
_POINTS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class GaussianField:
    """A Gaussian field with unit variance, and the correlation exp(−(d / length)²) at a distance d."""

    length: float
    anchors: Array  # (shapes, 3): the field's values here fix all the others
    root: Array  # the Cholesky factor of their correlation

    @classmethod
    def over(cls, points: Array, length: float) -> "GaussianField":
        """The field over some points (points, 3) in mm, by pivoted Cholesky.

        Each anchor is the point that those before it leave least known.
        """
        cells = np.floor((points - points.min(axis=0)) / (length / 12)).astype(np.int64)
        is_coarse = len(points) > 4000
        candidates = points[np.unique(cells, axis=0, return_index=True)[1]] if is_coarse else points
        rows = np.zeros((min(MOST_ANCHORS, len(candidates)), len(candidates)))
        left, chosen = np.ones(len(candidates)), list[int]()
        while len(chosen) < len(rows) and left.max() > _LEFT_OUT:
            pivot, done = int(left.argmax()), len(chosen)
            row = correlation(candidates[[pivot]], candidates, length)[0] - rows[:done, pivot] @ rows[:done]
            rows[done] = row / np.sqrt(left[pivot])
            left -= rows[done] ** 2
            chosen.append(pivot)
        return cls(length, candidates[chosen], np.tril(rows[: len(chosen), chosen].T))

    def at(self, points: Array) -> Array:
        """The field's shapes at some points (points, 3), as (points, shapes).

        The field is this times independent standard normal amplitudes.
        """
        shapes = np.empty((len(points), len(self.anchors)))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            with_anchors = correlation(self.anchors, points[some], self.length)
            shapes[some] = scipy.linalg.solve_triangular(self.root, with_anchors, lower=True).T
        return shapes


def correlation(points: Array, others: Array, length: float) -> Array:
    return np.exp(-scipy.spatial.distance.cdist(points, others, "sqeuclidean") / length**2)


def shortest_length(areas: Array) -> float:
    """The shortest correlation length that a field can have on nodes that carry these areas."""
    return float(np.sqrt(areas.sum()) / LENGTHS_ACROSS)


def usual_length(points: Array, areas: Array) -> float:
    """Half the length of the part, taken as that of an even strip with the same largest second moment."""
    moments = np.cov(points.T, aweights=areas, bias=True)
    return float(np.sqrt(12 * np.linalg.eigvalsh(moments)[-1]) / 2)
