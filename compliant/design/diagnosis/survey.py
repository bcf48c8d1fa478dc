"""Points all over a part at which a measure could be read, and what they would read in some builds."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.condensation import PartState, directed_ports
from compliant.fem.normals import NodeNormals
from compliant.fem.stiffness import rigid_motions, side_keys
from compliant.fem.surface import Surface, unit
from compliant.mesh import Array
from compliant.response.line import CondensedLine
from compliant.variation.estimates import spread_evenly

EDGE_SHARE = 0.25  # of a sheet's points, which are read across its edge
_FLAT = np.cos(np.radians(12))  # between a node's normal and the surface around it
_STRAIGHT = 0.95


@dataclass(frozen=True, eq=False)
class Survey:
    part: str
    positions: Array  # (points, 3)
    directions: Array
    readings: PartState  # transposed: each column gives one point's reading from the part's state

    @classmethod
    def of(cls, line: CondensedLine, number: int, count: int) -> "Survey":
        """About `count` points on flat areas along the normal, and on straight edges across them."""
        part = line.model.line.ports.parts[number]
        mesh, surface = part.mesh, line.model.geometry.surfaces[part.name]
        normals, none = NodeNormals.of(mesh).vectors, np.empty((0, 3))
        outward = _outward(surface, len(mesh.points)) if surface.is_shell else np.zeros(mesh.points.shape)
        is_flat, is_rim = _is_flat(surface, normals), outward.any(axis=1)
        on_faces = np.flatnonzero(
            is_flat & ~is_rim if (is_flat & ~is_rim).sum() >= count else normals.any(axis=1)
        )
        on_edges = np.flatnonzero(is_flat & (np.linalg.norm(outward, axis=1) > _STRAIGHT))
        edges = (
            on_edges[spread_evenly(mesh.points[on_edges], none, int(EDGE_SHARE * count))]
            if len(on_edges)
            else on_edges
        )
        faces = on_faces[spread_evenly(mesh.points[on_faces], none, count - len(edges))]
        nodes, directions = (
            np.append(faces, edges),
            unit(np.vstack([normals[faces], outward[edges]]).round(2)),
        )
        rows = directed_ports(mesh, sparse.eye_array(len(mesh.points), format="csr")[nodes], directions)
        patterns = line.patterns.get(number)
        readings = PartState(
            np.zeros((part.ports.shape[0], len(nodes)))
            if number in line.model.line.ports.rigid_parts
            else part.ports @ part.factor.solve(rows.T.toarray()),
            (rows @ rigid_motions(mesh)).T,
            np.zeros((0, len(nodes)))
            if patterns is None
            else np.einsum("nxc,nx->cn", patterns[nodes], directions),
        )
        return cls(part.name, mesh.points[nodes], directions, readings)

    def place(self, point: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """A point's position and direction, as a case would give them."""
        return tuple((self.positions[point].round(2) + 0.0).tolist()), tuple(
            (self.directions[point].round(3) + 0.0).tolist()
        )

    def read(self, state: PartState) -> Array:
        """The deviations (points, builds) of the part in some states."""
        return np.vstack(self.readings.arrays).T @ np.vstack(state.arrays)


def _nodes_of(surface: Surface) -> Array:
    """The node at each corner of the surface's triangles; −1 at the centre of a quad."""
    shares = surface.from_nodes
    return np.where(np.diff(shares.indptr) == 1, shares.indices[shares.indptr[:-1]], -1)[surface.triangles]


def _is_flat(surface: Surface, normals: Array) -> Array:
    nodes, cosines = _nodes_of(surface), np.ones(len(normals) + 1)
    corners = np.abs((normals[nodes] * unit(surface.area_vectors)[:, None]).sum(axis=2))
    np.minimum.at(cosines, nodes.ravel(), corners.ravel())
    return (cosines[:-1] > _FLAT) & normals.any(axis=1)


def _outward(surface: Surface, count: int) -> Array:
    """At each node of a free edge, the mean of the unit vectors that point off the sheet; elsewhere zero."""
    keys = np.asarray(side_keys(surface.triangles, len(surface.vertices)))
    _, first, uses = np.unique(keys.ravel(), return_index=True, return_counts=True)
    triangle = first[uses == 1] // 3
    ends = np.column_stack(np.divmod(keys.ravel()[first[uses == 1]], len(surface.vertices)))
    start, along = surface.vertices[ends[:, 0]], unit(np.diff(surface.vertices[ends], axis=1)[:, 0])
    away = start - surface.vertices[surface.triangles[triangle]].mean(axis=1)
    away = unit(away - (away * along).sum(axis=1, keepdims=True) * along)
    sums = np.zeros((count, 3))
    np.add.at(
        sums, surface.from_nodes.indices[surface.from_nodes.indptr[ends]].ravel(), away.repeat(2, axis=0) / 2
    )
    return sums
