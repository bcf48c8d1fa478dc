"""Lines and bends, chained into the cross-sections of stamped parts.

A curve takes parameters t (n,) from 0 to 1 to points (n, dimensions). Its defining points are either
single, (dimensions,), or one for each parameter, (n, dimensions), for a section that changes along a part.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from patches import Array

Curve = Callable[[Array], Array]


@dataclass(frozen=True)
class Section:
    """Curves end to end, each with its number of elements. The parameter counts elements from the start."""

    curves: Sequence[Curve]
    counts: Sequence[int]

    @property
    def rows(self) -> int:
        return sum(self.counts)

    def __call__(self, v: Array) -> Array:
        points, start = np.zeros(1), 0
        for curve, count in zip(self.curves, self.counts, strict=True):
            on_curve = curve(np.clip((v - start) / count, 0, 1))
            points = np.where((v >= start)[:, None], on_curve, points) if start else on_curve
            start += count
        return points


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def line(start: Array, end: Array) -> Curve:
    return lambda t: start + t[:, None] * (end - start)


def bend(start: Array, corner: Array, end: Array) -> Curve:
    """The circular arc that rounds `corner`, between two points at the same distance from it."""
    # A rational quadratic is a circle when its middle weight is the cosine of half the turn.
    weight = np.linalg.norm(unit(corner - start) + unit(end - corner), axis=-1, keepdims=True) / 2

    def arc(t: Array) -> Array:
        s = t[:, None]
        a, b, c = (1 - s) ** 2, 2 * s * (1 - s) * weight, s**2
        return (a * start + b * corner + c * end) / (a + b + c)

    return arc


def polyline(corners: Sequence[tuple[float, float]], counts: Sequence[int]) -> Section:
    """A plane polyline with sharp corners, and the number of elements on each of its sides."""
    points = np.array(corners, dtype=float)
    return Section(list(map(line, points[:-1], points[1:])), counts)


def folded(corners: Sequence[tuple[float, float]], radii: Sequence[float], counts: Sequence[int]) -> Section:
    """A plane polyline with its inner corners rounded. `counts` runs flat, bend, flat, ..., flat."""
    points = np.array(corners, dtype=float)
    directions = unit(np.diff(points, axis=0))
    curves, start = [], points[0]
    for corner, before, after, radius in zip(
        points[1:-1], directions[:-1], directions[1:], radii, strict=True
    ):
        setback = radius * np.tan(np.arccos(before @ after) / 2)
        entry, leaving = corner - setback * before, corner + setback * after
        curves += [line(start, entry), bend(entry, corner, leaving)]
        start = leaving
    return Section([*curves, line(start, points[-1])], counts)
