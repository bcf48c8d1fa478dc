"""Shapes over a part's whole mesh. An array of them is (nodes, 3, shapes), in mm."""

from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array
from compliant.variation.scatter import Scatter

_NODES_AT_ONCE = 5000


@dataclass(frozen=True, eq=False)
class Patterns:
    """A part's variation as shapes that each peak at 1 mm, and the scatter of their amplitudes in mm."""

    shapes: Array
    scatter: Scatter

    @classmethod
    def of(cls, varying: Array, mean: Array | None = None) -> "Patterns":
        """The patterns of independent shapes (nodes, 3, shapes) at one standard deviation.

        A `mean` shape (nodes, 3) comes first.
        """
        shapes = varying if mean is None else np.concatenate([mean[:, :, None], varying], axis=2)
        peaks = np.sqrt(np.einsum("nas,nas->ns", shapes, shapes).max(axis=0))
        is_mean = np.arange(len(peaks)) < (mean is not None)
        scatter = Scatter(np.where(is_mean, peaks, 0), np.diag(np.where(is_mean, 0, peaks)))
        return cls(shapes / np.where(peaks > 0, peaks, 1), scatter)


def variances(shapes: Array) -> Array:
    """σx² + σy² + σz² at each node, for independent shapes at one standard deviation."""
    return np.einsum("nas,nas->n", shapes, shapes)


def largest_sigma(shapes: Array) -> float:
    return float(np.sqrt(variances(shapes).max()))


def products(shapes: Array, areas: Array) -> Array:
    """The mean over the surface of the dot product of each two shapes, (shapes, shapes) in mm²."""
    total = np.zeros((shapes.shape[2],) * 2)
    for start in range(0, len(shapes), _NODES_AT_ONCE):
        some = slice(start, start + _NODES_AT_ONCE)
        weighted = shapes[some] * np.sqrt(areas[some] / areas.sum())[:, None, None]
        weighted = weighted.reshape(3 * len(weighted), -1)
        total += weighted.T @ weighted
    return total


def principal(shapes: Array, areas: Array, count: int) -> Array:
    """The `count` shapes, independent and at right angles, that hold most of the same variation."""
    strengths, mixes = np.linalg.eigh(products(shapes, areas))
    mixes = np.where(strengths > 1e-14 * strengths.max(initial=0), mixes, 0)[:, ::-1][:, :count]
    return upright(np.tensordot(shapes, np.pad(mixes, ((0, 0), (0, count - mixes.shape[1]))), 1))


def upright(shapes: Array) -> Array:
    """The shapes (nodes, 3, shapes), each with the sign that makes its largest component positive."""
    flat = shapes.reshape(3 * len(shapes), -1)
    return shapes * np.where(flat.max(axis=0) >= -flat.min(axis=0) * (1 - 1e-9), 1, -1)


def count_holding(strengths: Array, share: float) -> int:
    """How many of the largest variances make up this share of their sum."""
    totals = np.cumsum(np.sort(np.maximum(strengths, 0))[::-1])
    return int(totals.searchsorted(share * totals[-1])) + 1


def form_of(shape: Array, points: Array, areas: Array) -> str:
    """A word for one shape (nodes, 3): "twist", "bow", "cross bow", "local" or "waves".

    The first three are the terms u v, u² and v² of the part's length u and width v, once its tilt is gone.
    """
    weights = areas / areas.sum()
    squares = (shape**2).sum(axis=1)
    order = np.argsort(-squares)
    busiest = order[: np.cumsum(weights[order]).searchsorted(0.1) + 1]  # a tenth of the surface
    if weights[busiest] @ squares[busiest] > 0.8 * (weights @ squares):
        return "local"
    arms = points - weights @ points
    across, width, length = (arms @ np.linalg.eigh((arms.T * weights) @ arms)[1]).T
    root = np.sqrt(weights)[:, None]

    def unexplained(*terms: Array) -> float:
        basis = root * np.column_stack([np.ones(len(points)), length, width, across, *terms])
        return float(((root * shape - basis @ np.linalg.lstsq(basis, root * shape)[0]) ** 2).sum())

    left = {
        "twist": unexplained(length * width, length * across),
        "bow": unexplained(length**2),
        "cross bow": unexplained(width**2),
    }
    form = min(left, key=left.__getitem__)
    return form if left[form] < 0.5 * unexplained() else "waves"
