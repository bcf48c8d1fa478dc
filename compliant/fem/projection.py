"""The nearest place on a surface for each of very many points that lie close to it.

Each point walks from triangle to triangle while that brings it nearer. `Surface.nearest` is exact for a
point at any distance, and far slower.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.surface import Places, Surface
from compliant.mesh import Array
from compliant.runtime import kernel


@dataclass(frozen=True, eq=False)
class Projection:
    surface: Surface
    touching: sparse.csr_array  # (triangles, triangles): those that share a vertex

    @classmethod
    def of(cls, surface: Surface) -> "Projection":
        count = len(surface.triangles)
        uses = sparse.csr_array((np.ones(3 * count), surface.triangles.ravel(), 3 * np.arange(count + 1)))
        return cls(surface, sparse.csr_array(uses @ uses.T))

    def places(self, points: Array, before: Places | None = None) -> Places:
        """The nearest places to `points` (points, 3). `before` are their places before a small move."""
        triangles = self.surface.nearest_centres(points) if before is None else before.triangle.copy()
        shares, positions = np.empty((2, len(points), 3))
        starts, touching = self.touching.indptr.astype(np.int64), self.touching.indices.astype(np.int64)
        _walk(
            np.ascontiguousarray(points), self.surface.corners, starts, touching, triangles, shares, positions
        )
        return Places(triangles, shares, positions)


@kernel
def _walk(
    points: Array,
    corners: Array,
    starts: Array,
    touching: Array,
    triangles: Array,
    shares: Array,
    feet: Array,
) -> None:
    for point in range(len(points)):
        best, left = triangles[point], -1
        least, first, second = _nearest_on(points, point, corners, best)
        while best != left:
            left = best
            for triangle in touching[starts[left] : starts[left + 1]]:
                square, along_first, along_second = _nearest_on(points, point, corners, triangle)
                if square < least - 1e-12:
                    best, least, first, second = triangle, square, along_first, along_second
        triangles[point] = best
        shares[point, 0], shares[point, 1], shares[point, 2] = 1 - first - second, first, second
        for axis in range(3):
            origin = corners[best, 0, axis]
            feet[point, axis] = (
                origin
                + first * (corners[best, 1, axis] - origin)
                + second * (corners[best, 2, axis] - origin)
            )


@kernel
def _nearest_on(points: Array, point: int, corners: Array, triangle: int) -> tuple[float, float, float]:
    """The squared distance, and the shares of the second and third corner in the nearest place.

    With the sides a and b and the point p, all from the first corner, `ab` is the dot product of a and b.
    """
    aa = ab = bb = pa = pb = pp = 0.0
    for axis in range(3):
        origin = corners[triangle, 0, axis]
        a, b = corners[triangle, 1, axis] - origin, corners[triangle, 2, axis] - origin
        p = points[point, axis] - origin
        aa, ab, bb, pa, pb, pp = aa + a * a, ab + a * b, bb + b * b, pa + p * a, pb + p * b, pp + p * p
    whole, first, second = aa * bb - ab * ab, bb * pa - ab * pb, aa * pb - ab * pa
    if first >= 0 and second >= 0 and first + second < whole:
        return pp - (first * pa + second * pb) / whole, first / whole, second / whole
    on_a, on_b = min(max(pa / (aa + 1e-300), 0.0), 1.0), min(max(pb / (bb + 1e-300), 0.0), 1.0)
    cc, pc = aa - 2 * ab + bb, pb - pa - ab + aa  # the third side c, and p, from the second corner
    on_c = min(max(pc / (cc + 1e-300), 0.0), 1.0)
    to_a, to_b = pp - on_a * (2 * pa - on_a * aa), pp - on_b * (2 * pb - on_b * bb)
    to_c = pp - 2 * pa + aa - on_c * (2 * pc - on_c * cc)
    if to_c < min(to_a, to_b):
        return to_c, 1 - on_c, on_c
    return (to_a, on_a, 0.0) if to_a <= to_b else (to_b, 0.0, on_b)
