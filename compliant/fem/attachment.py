"""Attachment of points to an area, so that results do not drift with the mesh.

A patch's six motions are the least-squares rigid fit of the surface's translations over a disc. Forces on the
patch reach the nodes through the transpose of the fit.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.fem.stiffness import cross_matrix
from compliant.fem.surface import Places, Surface, unit
from compliant.mesh import Array
from compliant.runtime import kernel

SOLID_DIAMETER = 6.0  # mm; a solid has no thickness to take a nugget's size from

# The disc's rim is blurred over this share of its radius, and resolved by cells of that size.
_RIM = 0.2
_MOST_HALVINGS = 60  # of a triangle, after which its cells are below the precision of the coordinates
# The λ of a quadratic triangle's six nodes, and its shape functions as quadratic forms λᵀ Q λ.
_CORNERS, _FOLLOWING = np.eye(3), np.roll(np.eye(3), 1, axis=1)
_QUADRATIC_NODES = np.vstack([_CORNERS, (_CORNERS + _FOLLOWING) / 2])
_QUADRATIC_FORMS = (
    np.vstack([_CORNERS, 4 * _CORNERS])[:, :, None] * np.vstack([2 * _CORNERS - 1, _FOLLOWING])[:, None]
)


@dataclass(frozen=True, eq=False)
class Patch:
    """A disc on a part's surface. Lengths are in mm."""

    position: Array
    normal: Array  # its largest component is positive, whichever way the elements face
    thickness: float
    diameter: float
    nodes: Array
    fit: Array  # (6, nodes, unknowns of a node): the translations and rotations at `position`

    def with_slope_of_elements(self) -> "Patch":
        """The same patch, turning with the flat elements under it whatever their nodes' rotations."""
        fit = self.fit.copy()
        fit[3:, :, 3:] = 0
        return replace(self, fit=fit)


def attach(surface: Surface, points: Array, diameters: Array) -> list[Patch]:
    """A patch about the nearest place to each of the `points` (patches, 3), all in mm.

    A NaN among the `diameters` (patches,) asks for the nugget's, 5√t.
    """
    if not len(points):
        return []
    places = surface.nearest(points)
    thickness, facing = surface.thickness[places.triangle], surface.normals[places.triangle]
    radii = np.where(np.isnan(diameters), nugget_diameter(thickness), diameters) / 2
    # A pin's point lies in the middle of its hole. It stays there when the given disc reaches over the rim.
    offset = points - places.position
    sideways = offset - facing * (offset * facing).sum(axis=1, keepdims=True)
    in_hole = np.linalg.norm(sideways, axis=1) < (1 - _RIM) * diameters / 2
    centres = places.position + np.where(in_hole[:, None], sideways, 0)

    cover = _cover(surface, centres, radii, places.triangle)
    normals = surface.normals[cover.triangle]
    shares = cover.moments.sum(axis=(1, 2, 3)) * np.sign((normals * facing[cover.disc]).sum(axis=1))
    normals = unit(_sums(cover.disc, shares[:, None] * normals, len(points)))
    disc, nodes, fits = _rigid_fits(surface, cover, centres)
    starts = disc.searchsorted(np.arange(len(points) + 1))
    return [
        Patch(
            centres[i],
            upward(normals[i]),
            thickness[i],
            2 * radii[i],
            nodes[start:end],
            fits[:, start:end].copy(),
        )
        for i, (start, end) in enumerate(pairwise(starts))
    ]


def nugget_diameter(thickness: Array) -> Array:
    """The usual diameter in mm of a spot weld on each thickness, which is zero for a solid."""
    return np.where(thickness > 0, 5 * np.sqrt(thickness), SOLID_DIAMETER)


def upward(direction: Array) -> Array:
    """The direction or its opposite, whichever has its largest component positive."""
    return direction * np.sign(direction[np.abs(direction).round(6).argmax()]) + 0.0


@dataclass(frozen=True, eq=False)
class _Cover:
    """The pieces in which discs cover triangles, one row for each."""

    disc: Array
    triangle: Array
    moments: Array  # (pieces, 3, 3, 3): ∫ λa λb λc of the barycentric coordinates, over the disc's area


def _cover(surface: Surface, centres: Array, radii: Array, hit: Array) -> _Cover:
    """The surface under each disc that is joined to the triangle `hit` by its centre."""
    disc, triangle = surface.triangles_near(centres, radii * (1 + _RIM / 2))
    corners = (surface.corners[triangle] - centres[disc, None]) / radii[disc, None, None]
    moments = np.zeros((len(disc), 3, 3, 3))
    _integrate(corners, moments, np.empty((3 * _MOST_HALVINGS + 1, 3, 7)), np.empty((3, 7)))
    moments *= np.linalg.norm(surface.area_vectors[triangle], axis=1)[:, None, None, None]
    areas = moments.sum(axis=(1, 2, 3))
    kept = np.flatnonzero(areas > 0)
    kept = kept[_joined(surface, disc[kept], triangle[kept], hit)]
    totals = np.bincount(disc[kept], areas[kept])[disc[kept]]
    return _Cover(disc[kept], triangle[kept], moments[kept] / totals[:, None, None, None])


@kernel
def _integrate(corners: Array, moments: Array, stack: Array, cell: Array) -> None:
    """Add to `moments` the integrals over the unit disc, for triangles (pieces, 3, 3) of unit weight.

    Cells across the rim are quartered until they resolve it; each then gets three Gauss points. `cell` and
    the `stack` of cells are scratch. A corner's row holds x, y, z, its three λ, and the cell's weight.
    """
    for piece in range(len(corners)):
        for corner in range(3):
            for axis in range(3):
                stack[0, corner, axis] = corners[piece, corner, axis]
                stack[0, corner, 3 + axis] = 1.0 if axis == corner else 0.0
            stack[0, corner, 6] = 1.0
        top = 0
        while top >= 0:
            for corner in range(3):
                for column in range(7):
                    cell[corner, column] = stack[top, corner, column]
            x, y, z = _centre(cell, 0), _centre(cell, 1), _centre(cell, 2)
            size = 0.0
            for corner in range(3):
                dx, dy, dz = cell[corner, 0] - x, cell[corner, 1] - y, cell[corner, 2] - z
                size = max(size, dx * dx + dy * dy + dz * dz)
            size, distance = np.sqrt(size), np.sqrt(x * x + y * y + z * z)
            if not distance - size < 1 + _RIM / 2:
                top -= 1
            elif size < _RIM or distance + size < 1 - _RIM / 2 or top + 3 >= len(stack):
                for point in range(3):  # halfway from the centre to each corner
                    dx, dy, dz = cell[point, 0] + x, cell[point, 1] + y, cell[point, 2] + z
                    cover = 0.5 + (1 - np.sqrt(dx * dx + dy * dy + dz * dz) / 2) / _RIM
                    if cover > 0:
                        weight = min(cover, 1.0) * cell[0, 6]
                        shares = (
                            (cell[point, 3] + _centre(cell, 3)) / 2,
                            (cell[point, 4] + _centre(cell, 4)) / 2,
                            (cell[point, 5] + _centre(cell, 5)) / 2,
                        )
                        for a in range(3):
                            for b in range(3):
                                for c in range(3):
                                    moments[piece, a, b, c] += weight * shares[a] * shares[b] * shares[c]
                top -= 1
            else:
                for corner in range(3):
                    for column in range(6):
                        for quarter in range(3):
                            stack[top + quarter, corner, column] = (
                                cell[quarter, column] + cell[corner, column]
                            ) / 2
                        stack[top + 3, corner, column] = (cell[corner - 1, column] + cell[corner, column]) / 2
                    for quarter in range(4):
                        stack[top + quarter, corner, 6] = cell[0, 6] / 4
                top += 3


@kernel
def _centre(cell: Array, column: int) -> float:
    return (cell[0, column] + cell[1, column] + cell[2, column]) / 3


def _joined(surface: Surface, disc: Array, triangle: Array, hit: Array) -> Array:
    """Whether each triangle is joined within its disc to the one `hit` there. A hem's far layer is not."""
    discs = np.concatenate([np.arange(len(hit)), disc])
    keys = discs[:, None] * len(surface.vertices) + surface.triangles[np.concatenate([hit, triangle])]
    distinct, vertex = np.unique(keys.ravel(), return_inverse=True)
    vertex = vertex.reshape(-1, 3)
    sides = (vertex[:, :2].ravel(), vertex[:, 1:].ravel())
    graph = sparse.coo_array((np.ones(len(sides[0])), sides), shape=(len(distinct),) * 2)
    piece = connected_components(graph, directed=False)[1][vertex[:, 0]]
    return piece[len(hit) :] == piece[disc]


def _rigid_fits(surface: Surface, cover: _Cover, centres: Array) -> tuple[Array, Array, Array]:
    """The disc (pairs,), node (pairs,) and fit (6, pairs, unknowns) for each node under each disc.

    Within a triangle the fit's weights are linear in λ and the motions at most quadratic, so the moments
    integrate their products.
    """
    disc, count = cover.disc, len(centres)
    corners, second_moments = surface.corners[cover.triangle] - centres[disc, None], cover.moments.sum(axis=3)
    centroids = _sums(disc, np.einsum("pab,pax->px", second_moments, corners), count)
    arms = corners - centroids[disc, None]
    spread = _sums(disc, arms.transpose(0, 2, 1) @ second_moments @ arms, count)
    inertia = np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(3) - spread
    rotation = np.linalg.inv(inertia)[disc, None] @ cross_matrix(arms)
    translation = np.eye(3) + cross_matrix(centroids)[disc, None] @ rotation
    weights = np.concatenate([translation, rotation], axis=2)  # at the corners, (pieces, 3, 6, 3)
    by_corner = (second_moments @ weights.reshape(-1, 3, 18)).reshape(-1, 6, 3)

    shares = surface.from_nodes[surface.triangles[cover.triangle].ravel()].tocoo()
    corner, node = shares.coords
    keys, pair = np.unique(disc[corner // 3] * len(surface.vertices) + node, return_inverse=True)
    fits = _sums(pair, shares.data[:, None, None] * by_corner[corner], len(keys))
    if surface.is_shell:
        fits = np.concatenate([fits, _rotation_fits(surface, cover, weights, keys)], axis=2)
    discs, nodes = np.divmod(keys, len(surface.vertices))
    return discs, nodes, fits.transpose(1, 0, 2)


def _rotation_fits(surface: Surface, cover: _Cover, weights: Array, keys: Array) -> Array:
    """The fit (pairs, 6, 3) on the nodes' rotations, which bend the sheet along its normal.

    `weights` (pieces, 3, 6, 3) are the fit's at the corners, and `keys` number the pairs of disc and node.
    """
    normals, count = surface.normals[cover.triangle], len(cover.triangle)
    positions = (_QUADRATIC_NODES @ surface.corners[cover.triangle]).reshape(-1, 3)
    places = Places(cover.triangle.repeat(6), np.tile(_QUADRATIC_NODES, (count, 1)), positions)
    integrals = _QUADRATIC_FORMS.reshape(6, 9) @ cover.moments.reshape(count, 9, 3)
    at_places = (integrals @ np.einsum("pbmx,px->pbm", weights, normals)).reshape(-1, 6)
    reading = surface.reading(places, normals.repeat(6, axis=0)).tocoo()
    turning = np.flatnonzero(reading.col % 6 >= 3)
    place, (node, unknown) = reading.row[turning], np.divmod(reading.col[turning], 6)
    pair = keys.searchsorted(cover.disc[place // 6] * len(surface.vertices) + node)
    entries = reading.data[turning], (3 * pair + unknown - 3, place)
    return (
        (sparse.coo_array(entries, (3 * len(keys), len(at_places))) @ at_places)
        .reshape(-1, 3, 6)
        .swapaxes(1, 2)
    )


def _sums(groups: Array, values: Array, count: int) -> Array:
    """The sum of the rows of `values` in each group, (count, ...)."""
    members = sparse.csc_array(
        (np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (count, len(groups))
    )
    return (members @ values.reshape(len(groups), -1)).reshape(count, *values.shape[1:])
