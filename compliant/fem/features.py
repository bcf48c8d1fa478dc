"""What a tool or a probe can use on a part: its flat areas, its free edges and its holes."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.fem.normals import NodeNormals
from compliant.fem.stiffness import side_keys
from compliant.fem.surface import Surface, unit
from compliant.mesh import Array, Mesh
from compliant.runtime import once

HOLE_WIDTHS = 4.0, 50.0  # mm, of those that take a pin
_FLAT = np.cos(np.radians(12))  # between a node's normal and the surface around it
_STRAIGHT = 0.95
_LONGEST_SLOT = 3.0  # in widths
_ROUND = 1.2  # the same, up to which it is a round hole
_SHARP = np.cos(np.radians(24))  # between two elements
_STEP = 2.0  # mm between the points that stand for a free edge or a fold
_SITE_SPACING = 10.0  # mm, on coarse elements


@dataclass(frozen=True, eq=False)
class Hole:
    """A plane hole or slot. Lengths are in mm."""

    centre: Array
    normal: Array
    along: Array  # the direction of its length
    width: float
    length: float

    @property
    def is_slot(self) -> bool:
        return self.length > _ROUND * self.width


@dataclass(frozen=True, eq=False)
class Sites:
    """Points on a surface, one row for each."""

    positions: Array
    normals: Array
    areas: Array  # mm² that each stands for
    room: Array  # mm to the nearest fold or free edge
    to_edge: Array  # mm to the nearest free edge

    def __len__(self) -> int:
        return len(self.areas)

    def take(self, chosen: Array | slice) -> "Sites":
        return Sites(*(array[chosen] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Features:
    """The features of one part. A solid has flat areas, but neither free edges nor holes."""

    mesh: Mesh
    surface: Surface

    @once
    def normals(self) -> Array:
        """Unit normals (nodes, 3), all on one side of the part."""
        return NodeNormals.of(self.mesh).vectors

    @once
    def is_flat(self) -> Array:
        """Whether the surface around each node is flat, (nodes,)."""
        shares, cosines = self.surface.from_nodes, np.ones(len(self.normals) + 1)
        # The node at each corner of the triangles; −1 at the centre of a quad.
        nodes = np.where(np.diff(shares.indptr) == 1, shares.indices[shares.indptr[:-1]], -1)
        nodes = nodes[self.surface.triangles]
        corners = np.abs((self.normals[nodes] * self.surface.normals[:, None]).sum(axis=2))
        np.minimum.at(cosines, nodes.ravel(), corners.ravel())
        return (cosines[:-1] > _FLAT) & self.normals.any(axis=1)

    @once
    def free_sides(self) -> tuple[Array, Array]:
        """The nodes (sides, 2) of the free edges, and unit vectors (sides, 3) that point off the sheet."""
        surface = self.surface
        if not surface.is_shell:
            return np.empty((0, 2), dtype=np.int64), np.empty((0, 3))
        keys = side_keys(surface.triangles, len(surface.vertices)).ravel()
        _, first, uses = np.unique(keys, return_index=True, return_counts=True)
        ends = np.column_stack(np.divmod(keys[first[uses == 1]], len(surface.vertices)))
        start, along = surface.vertices[ends[:, 0]], unit(np.diff(surface.vertices[ends], axis=1)[:, 0])
        away = start - surface.corners[first[uses == 1] // 3].mean(axis=1)
        return ends, unit(away - (away * along).sum(axis=1, keepdims=True) * along)

    @once
    def outward(self) -> Array:
        """At each node of a free edge the mean of its sides' vectors off the sheet, (nodes, 3); else zero."""
        (ends, away), sums = self.free_sides, np.zeros(self.mesh.points.shape)
        np.add.at(sums, ends.ravel(), away.repeat(2, axis=0) / 2)
        return sums

    @once
    def straight_edges(self) -> Array:
        """The nodes at which a free edge of a flat area runs straight."""
        return np.flatnonzero(self.is_flat & (np.linalg.norm(self.outward, axis=1) > _STRAIGHT))

    @once
    def holes(self) -> tuple[Hole, ...]:
        """The holes and slots that could take a pin, in an order that does not depend on the numbering."""
        ends, away = self.free_sides
        graph = sparse.coo_array((np.ones(len(ends)), ends.T), shape=(len(self.mesh.points),) * 2)
        loop = connected_components(graph, directed=False)[1][ends[:, 0]]
        loops = (loop == number for number in np.unique(loop))
        holes = (_hole(self.mesh.points[ends[sides]], away[sides]) for sides in loops)
        return tuple(sorted(filter(None, holes), key=lambda hole: hole.centre.round(3).tolist()))

    @once
    def sites(self) -> Sites:
        """The middle of each element, and several points on a coarse one, in the order of their positions."""
        surface = self.surface
        pieces = np.linalg.norm(surface.area_vectors, axis=1)
        of_facets = sparse.csr_array((pieces, (surface.facets, np.arange(len(pieces)))))
        areas, spacing = of_facets.sum(axis=1), min(_SITE_SPACING, np.sqrt(pieces.sum()) / 8)
        fine = np.flatnonzero(areas <= (1.5 * spacing) ** 2)
        middles = of_facets[fine] @ surface.corners.mean(axis=1) / areas[fine, None]
        rows = [(middles, unit(of_facets[fine] @ surface.normals), areas[fine])]
        # The triangles of the other elements are cut into count² alike, of which the upright ones are taken.
        counts = np.where(
            np.isin(surface.facets, fine), 0, np.ceil(np.sqrt(2 * pieces) / spacing).clip(1, 20)
        )
        for count in np.unique(counts[counts > 0]).astype(int).tolist():
            steps = np.array([(i, j, count - 1 - i - j) for i in range(count) for j in range(count - i)])
            cut, shares = np.flatnonzero(counts == count), (steps + 1 / 3) / count
            points, each = (shares @ surface.corners[cut]).reshape(-1, 3), cut.repeat(len(steps))
            rows.append((points, surface.normals[each], pieces[each] / len(steps)))
        positions, normals, areas = map(np.concatenate, zip(*rows, strict=True))
        to_edge = self.distance_to_edge(positions)
        room = np.minimum(to_edge, distance_to(self._folds, positions))
        return Sites(positions, normals, areas, room, to_edge).take(np.lexsort(positions.round(4).T))

    def distance_to_edge(self, points: Array) -> Array:
        """The distance in mm from each point to the nearest free edge; infinite on a part without one."""
        return self._rim.query(points)[0]

    def nearest_edge(self, point: Array) -> tuple[Array, Array] | None:
        """The nearest place on a free edge, and the direction off the sheet there."""
        ends, away = self.free_sides
        if not len(ends):
            return None
        start, end = self.mesh.points[ends.T]
        along = ((point - start) * (end - start)).sum(axis=1) / ((end - start) ** 2).sum(axis=1)
        feet = start + along.clip(0, 1)[:, None] * (end - start)
        side = np.linalg.norm(feet - point, axis=1).argmin()
        return feet[side], away[side]

    @once
    def _rim(self) -> "scipy.spatial.KDTree":
        return scipy.spatial.KDTree(_along(self.mesh.points[self.free_sides[0]]))

    @property
    def _folds(self) -> Array:
        """The nodes at which the surface is not flat, and points along its sharp sides."""
        surface = self.surface
        keys = side_keys(surface.triangles, len(surface.vertices)).ravel()
        order = np.argsort(keys)
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        cosines = (surface.normals[order[shared] // 3] * surface.normals[order[shared + 1] // 3]).sum(axis=1)
        sharp = np.column_stack(
            np.divmod(keys[order[shared[np.abs(cosines) < _SHARP]]], len(surface.vertices))
        )
        return np.vstack(
            [self.mesh.points[~self.is_flat & self.normals.any(axis=1)], _along(surface.vertices[sharp])]
        )


def _along(sides: Array) -> Array:
    """Points at short steps along some sides (sides, 2, 3)."""
    start, span = sides[:, 0], sides[:, 1] - sides[:, 0]
    counts = np.ceil(np.linalg.norm(span, axis=1) / _STEP).astype(int).clip(1, 100)
    side = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side] + 0.5) / counts[side]
    return start[side] + shares[:, None] * span[side]


def distance_to(others: Array, points: Array) -> Array:
    """The distance from each of the points to the nearest of the others; infinite if there are none."""
    return scipy.spatial.KDTree(np.reshape(others, (-1, 3))).query(points)[0]


def _hole(sides: Array, away: Array) -> Hole | None:
    """The hole that a loop of free sides (sides, 2, 3) surrounds, if it is one that takes a pin."""
    lengths, middles = np.linalg.norm(sides[:, 1] - sides[:, 0], axis=1), sides.mean(axis=1)
    centre = lengths @ middles / lengths.sum()
    # The sheet lies outside a hole, inside an outline, and beside the end of a tube.
    if len(sides) < 4 or lengths @ (unit(centre - middles) * away).sum(axis=1) < 0.6 * lengths.sum():
        return None
    arms = sides - centre
    axes = np.linalg.eigh(np.einsum("s,skx,sky->xy", lengths, arms, arms))[1].T
    depth, width, length = np.ptp(arms.reshape(-1, 3) @ axes.T, axis=0)
    is_usable = HOLE_WIDTHS[0] <= width <= HOLE_WIDTHS[1] and length <= _LONGEST_SLOT * width
    if not is_usable or depth > width / 4:
        return None
    return Hole(centre, axes[0], axes[2], float(min(width, length)), float(max(width, length)))
