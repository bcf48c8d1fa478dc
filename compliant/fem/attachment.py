"""Attachment of points to an area, so that results do not drift with the mesh.

A patch's six motions are the least-squares rigid fit of the surface's translations over a disc. Forces on the
patch reach the nodes through the transpose of the fit.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.fem.stiffness import cross_matrix
from compliant.fem.surface import Places, Surface, unit
from compliant.mesh import Array

SOLID_DIAMETER = 6.0  # mm; a solid has no thickness to take a nugget's size from

# The disc's rim is blurred over this share of its radius, and resolved by cells of that size.
_RIM = 0.2
_QUARTERS = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]])
_GAUSS = np.full((3, 3), 1 / 6) + np.eye(3) / 2


@dataclass(frozen=True, eq=False)
class Patch:
    position: Array
    normal: Array  # its largest component is positive, whichever way the elements face
    thickness: float
    diameter: float
    nodes: Array
    fit: Array  # (6, nodes, unknowns of a node): the translations and rotations at `position`

    def with_slope_of_elements(self) -> "Patch":
        """The disc turns with the flat elements under it, whatever the rotations of their nodes."""
        fit = self.fit.copy()
        fit[3:, :, 3:] = 0
        return replace(self, fit=fit)


def attach(surface: Surface, points: Array, diameters: Array) -> list[Patch]:
    """A patch about the nearest place to each point. A diameter of NaN asks for the nugget's, 5√t."""
    if not len(points):
        return []
    places = surface.nearest(points)
    thickness, facing = surface.thickness[places.triangle], surface.normals[places.triangle]
    radii = np.where(np.isnan(diameters), nugget_diameter(thickness), diameters) / 2
    # A pin's point lies in the middle of its hole. It stays there when the given disc reaches over the rim.
    offset = points - places.position
    sideways = offset - facing * (offset * facing).sum(axis=1, keepdims=True)
    in_hole = np.linalg.norm(sideways, axis=1) < (1 - _RIM) * diameters / 2
    centres = places.position + sideways * in_hole[:, None]

    owner, samples, weights = _disc_quadrature(surface, centres, radii)
    weights *= _joined(surface, owner, samples.triangle, places.triangle)
    order = np.argsort(owner, kind="stable")
    patches = []
    for index, mine in enumerate(np.split(order, np.cumsum(np.bincount(owner))[:-1])):
        mine = mine[weights[mine] > 0]
        share = weights[mine] / weights[mine].sum()
        nodes, fit = _rigid_fit(surface, samples.take(mine), share, centres[index])
        normals = surface.normals[samples.triangle[mine]]
        normal = upward(unit((share * np.sign(normals @ facing[index])) @ normals))
        patches.append(Patch(centres[index], normal, thickness[index], 2 * radii[index], nodes, fit))
    return patches


def nugget_diameter(thickness: Array) -> Array:
    return np.where(thickness > 0, 5 * np.sqrt(thickness), SOLID_DIAMETER)


def upward(direction: Array) -> Array:
    """The direction or its opposite, whichever has its largest component positive."""
    return direction * np.sign(direction[np.abs(direction).round(6).argmax()]) + 0.0


def _disc_quadrature(surface: Surface, centres: Array, radii: Array) -> tuple[Array, Places, Array]:
    """Integration points over each disc: the disc that they belong to, their places and their weights."""
    owner, triangle = surface.triangles_near(centres, radii * (1 + _RIM / 2))
    cells, share = np.tile(np.eye(3), (len(owner), 1, 1)), 1.0
    found = []
    while len(owner):
        corners = (cells @ surface.corners[triangle] - centres[owner, None]) / radii[owner, None, None]
        middle = corners.mean(axis=1)
        size = np.linalg.norm(corners - middle[:, None], axis=2).max(axis=1)
        distance = np.linalg.norm(middle, axis=1)
        touching = distance - size < 1 + _RIM / 2
        done = touching & ((size < _RIM) | (distance + size < 1 - _RIM / 2))
        cover = np.clip(0.5 + (1 - np.linalg.norm(_GAUSS @ corners[done], axis=2)) / _RIM, 0, 1)
        area = np.linalg.norm(surface.area_vectors[triangle[done]], axis=1, keepdims=True) * share
        shares = (_GAUSS @ cells[done]).reshape(-1, 3)
        found.append(
            (np.repeat(owner[done], 3), np.repeat(triangle[done], 3), shares, (cover * area).ravel())
        )
        split = touching & ~done
        six = np.concatenate([cells[split], (cells[split] + np.roll(cells[split], -1, axis=1)) / 2], axis=1)
        cells, share = six[:, _QUARTERS].reshape(-1, 3, 3), share / 4
        owner, triangle = np.repeat(owner[split], 4), np.repeat(triangle[split], 4)
    owner, triangle, shares, weights = (np.concatenate(column) for column in zip(*found, strict=True))
    kept = weights > 0
    places = Places(triangle, shares, np.einsum("pk,pkx->px", shares, surface.corners[triangle]))
    return owner[kept], places.take(kept), weights[kept]


def _joined(surface: Surface, owner: Array, triangle: Array, hit: Array) -> Array:
    """Whether each triangle joins its disc's own within the disc. The far layer of a hem does not."""
    everyone = np.concatenate([np.arange(len(hit)), owner])
    keys = everyone[:, None] * len(surface.vertices) + surface.triangles[np.concatenate([hit, triangle])]
    distinct, vertex = np.unique(keys.ravel(), return_inverse=True)
    vertex = vertex.reshape(-1, 3)
    sides = (vertex[:, :2].ravel(), vertex[:, 1:].ravel())
    graph = sparse.coo_array((np.ones(len(sides[0])), sides), shape=(len(distinct),) * 2)
    piece = connected_components(graph, directed=False)[1][vertex[:, 0]]
    return piece[len(hit) :] == piece[owner]


def _rigid_fit(surface: Surface, samples: Places, share: Array, at: Array) -> tuple[Array, Array]:
    centroid = share @ samples.position
    arms = samples.position - centroid
    second = (share * arms.T) @ arms
    inertia = np.trace(second) * np.eye(3) - second
    rotation = np.linalg.inv(inertia) @ cross_matrix(arms)
    translation = np.eye(3) - cross_matrix(at - centroid) @ rotation
    weights = share[:, None, None] * np.concatenate([translation, rotation], axis=1)  # (samples, 6, 3)
    shares = surface.interpolation(samples)
    nodes = np.unique(shares.indices)
    fit = (shares[:, nodes].T @ weights.reshape(len(share), -1)).reshape(-1, 6, 3).transpose(1, 0, 2)
    if not surface.is_shell:
        return nodes, fit
    normals = surface.normals[samples.triangle]  # the nodes' rotations bend the sheet along these
    bending = surface.reading(samples, normals)[:, (6 * nodes[:, None] + np.arange(3, 6)).ravel()]
    by_rotations = np.einsum("skx,sx->ks", weights, normals) @ bending
    return nodes, np.concatenate([fit, by_rotations.reshape(6, -1, 3)], axis=2)
