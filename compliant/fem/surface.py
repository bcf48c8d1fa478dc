"""A part's surface as triangles, and the nearest place on it to a point."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy
from scipy import sparse

from compliant.fem.solid import KINDS, solid_volumes
from compliant.fem.stiffness import cross_matrix, side_keys
from compliant.mesh import Array, Mesh
from compliant.runtime import once

# For a facet of so many nodes: its triangles, and the nodes' shares in the vertex added at its centre.
# A quad is cut about its centre, not along a diagonal, so that the numbering of its nodes does not matter.
_CUTS: dict[int, tuple[list[tuple[int, int, int]], list[float]]] = {
    3: ([(0, 1, 2)], []),
    4: ([(i, (i + 1) % 4, 4) for i in range(4)], [0.25] * 4),
    6: ([(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)], []),
    8: (
        [triangle for i in range(4) for triangle in ((i, 4 + i, 8), (4 + i, (i + 1) % 4, 8))],
        [-0.25] * 4 + [0.5] * 4,
    ),
}
_POINTS_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Places:
    """Places on a surface, one row for each."""

    triangle: Array
    shares: Array  # barycentric, (places, 3)
    position: Array

    def take(self, chosen: Array) -> "Places":
        return Places(self.triangle[chosen], self.shares[chosen], self.position[chosen])


@dataclass(frozen=True, eq=False)
class Surface:
    """The mid-surface of a shell, or the skin of a solid with its normals outward."""

    vertices: Array  # the mesh's nodes, then the centres of quads
    from_nodes: sparse.csr_array  # (vertices, nodes)
    triangles: Array
    thickness: Array  # of each triangle; zero on a solid
    is_shell: bool
    facets: Array  # of each triangle; on a shell that is its element, counted through the blocks

    @classmethod
    def of(cls, mesh: Mesh) -> "Surface":
        count, is_shell = len(mesh.points), mesh.blocks[0].is_shell
        facets = [(block.nodes, block.thickness) for block in mesh.blocks] if is_shell else _skin(mesh)
        maps, triangles, pieces = [sparse.eye_array(count, format="csr")], [], []
        for nodes, _ in facets:
            cuts, shares = _CUTS[nodes.shape[1]]
            if shares:
                centres = sum(part.shape[0] for part in maps) + np.arange(len(nodes))
                entries = (
                    np.tile(shares, len(nodes)),
                    nodes.ravel(),
                    np.arange(len(nodes) + 1) * len(shares),
                )
                maps.append(sparse.csr_array(entries, shape=(len(nodes), count)))
                nodes = np.column_stack([nodes, centres])
            triangles.append(nodes[:, cuts].reshape(-1, 3))
            pieces += [len(cuts)] * len(nodes)
        from_nodes = sparse.vstack(maps, format="csr")
        owners = np.repeat(np.arange(len(pieces)), pieces)
        thickness = np.concatenate([gauge for _, gauge in facets])[owners]
        return cls(
            from_nodes @ mesh.points, from_nodes, np.concatenate(triangles), thickness, is_shell, owners
        )

    @once
    def corners(self) -> Array:
        return self.vertices.take(self.triangles, axis=0)

    @once
    def area_vectors(self) -> Array:
        return np.cross(self.corners[:, 1] - self.corners[:, 0], self.corners[:, 2] - self.corners[:, 0]) / 2

    @once
    def normals(self) -> Array:
        return unit(self.area_vectors)

    @once
    def node_areas(self) -> Array:
        """The area in mm² that each node stands for. It is zero inside a solid."""
        areas = np.repeat(np.linalg.norm(self.area_vectors, axis=1) / 3, 3)
        return np.maximum(np.bincount(self.triangles.ravel(), areas, len(self.vertices)) @ self.from_nodes, 0)

    def facing(self, weights: Array) -> Array:
        """n nᵀ times area in mm² and weight, (vertices, 3, 3), with a third of a triangle at each corner."""
        thirds = (weights / 3)[:, None, None] * self.area_vectors[:, :, None] * self.normals[:, None, :]
        total = np.zeros((len(self.vertices), 3, 3))
        np.add.at(total, self.triangles, thirds[:, None])
        return total

    @once
    def node_facing(self) -> Array:
        """n nᵀ times the area in mm² that each node stands for, (nodes, 3, 3)."""
        at_vertices = self.facing(np.ones(len(self.triangles)))
        return (self.from_nodes.T @ at_vertices.reshape(-1, 9)).reshape(-1, 3, 3)

    @once
    def rim(self) -> Array:
        """Whether each vertex lies on a free edge of a shell, or on a sharp edge of a solid."""
        count = len(self.vertices)
        sides, side, uses = np.unique(
            side_keys(self.triangles, count), return_inverse=True, return_counts=True
        )
        on_rim = uses == 1
        if not self.is_shell:
            total = np.zeros((len(sides), 3))
            np.add.at(total, side.reshape(-1, 3), self.normals[:, None])
            on_rim = np.linalg.norm(total, axis=1) < 1.8
        return np.isin(np.arange(count), np.divmod(sides[on_rim], count))

    @once
    def _search(self) -> tuple["scipy.spatial.KDTree", Array]:
        """A tree of the triangles' centres, and how far each triangle reaches from its centre."""
        first, second, third = self.corners.transpose(1, 0, 2)
        centres = (first + second + third) / 3
        arms = self.corners - centres[:, None]
        return scipy.spatial.KDTree(centres), np.sqrt(
            np.einsum("tkx,tkx->kt", arms, arms, order="C").max(axis=0)
        )

    def triangles_near(self, points: Array, radii: Array) -> tuple[Array, Array]:
        """Pairs (point, triangle) that include every triangle within the point's radius."""
        tree, reach = self._search
        lists = tree.query_ball_point(points, radii + reach.max() + 1e-6)
        point = np.repeat(np.arange(len(points)), [len(row) for row in lists])
        triangle = np.fromiter(chain.from_iterable(lists), np.int64, len(point))
        near = (
            np.linalg.norm(tree.data[triangle] - points[point], axis=1)
            <= radii[point] + reach[triangle] + 1e-6
        )
        return point[near], triangle[near]

    def may_be_within(self, points: Array, distance: float) -> Array:
        """A quick test (points,) that is false only for points over `distance` in mm from the surface."""
        tree, reach = self._search
        return np.isfinite(tree.query(points, distance_upper_bound=distance + reach.max())[0])

    def nearest_centres(self, points: Array) -> Array:
        """The triangle whose centre is nearest to each point, (points,)."""
        return self._search[0].query(points)[1].astype(np.int64)

    def nearest(self, points: Array) -> Places:
        """The nearest place to each of the `points` (points, 3), at any distance."""
        triangles, shares = np.zeros(len(points), dtype=np.int64), np.zeros((len(points), 3))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            point, triangle = self.triangles_near(points[some], self._search[0].query(points[some])[0])
            weights, position = _nearest_on_triangles(points[some][point], self.corners[triangle])
            distance = np.linalg.norm(position - points[some][point], axis=1)
            # Ties go by position, so that the answer does not depend on the numbering.
            ties = [*self._search[0].data[triangle].round(6).T, *position.round(6).T]
            order = np.lexsort([*ties, distance.round(9), point])
            best = order[np.unique(point[order], return_index=True)[1]]
            triangles[some], shares[some] = triangle[best], weights[best]
        return Places(triangles, shares, np.einsum("pk,pkx->px", shares, self.corners[triangles]))

    def interpolation(self, places: Places) -> sparse.csr_array:
        """The matrix (places, nodes) from values at the nodes to values at the places."""
        count = len(places.triangle)
        entries = (places.shares.ravel(), self.triangles[places.triangle].ravel(), np.arange(count + 1) * 3)
        return sparse.csr_array(entries, shape=(count, len(self.vertices))) @ self.from_nodes

    def reading(self, places: Places, directions: Array) -> sparse.csr_array:
        """Rows (places, unknowns) that read the motion at each place along `directions` (places, 3).

        Between its nodes a shell bends as their rotations θ say, by the mean of ½ θ × (place − node) along
        the normal. That is exact for an even curvature.
        """
        shares, width = self.interpolation(places), 6 if self.is_shell else 3
        place = np.repeat(np.arange(len(directions)), np.diff(shares.indptr))
        along = directions[place]
        if self.is_shell:
            normals, arms = (
                self.normals[places.triangle[place]],
                places.position[place] - self.vertices[shares.indices],
            )
            along = np.hstack(
                [along, np.cross(arms, normals) * (along * normals).sum(axis=1, keepdims=True) / 2]
            )
        columns = (shares.indices[:, None].astype(np.int64) * width + np.arange(width)).ravel()
        entries = ((shares.data[:, None] * along).ravel(), columns, shares.indptr * width)
        return sparse.csr_array(entries, shape=(len(directions), width * shares.shape[1]))

    def element_size(self, points: Array) -> Array:
        """The longest side in mm of the element nearest to each point, (points,)."""
        return self._element_sizes[self.facets[self.nearest_centres(points)]]

    @once
    def _element_sizes(self) -> Array:
        sizes = np.zeros(self.facets.max() + 1)
        sides = np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=1), axis=2)
        np.maximum.at(sizes, self.facets, sides.max(axis=1))
        return sizes


def unit(vectors: Array) -> Array:
    """Vectors of length one; a zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def triad(axis: Array) -> Array:
    """Three rows at right angles, of which the first is this unit vector."""
    to_axis = cross_matrix(axis)
    across = unit(to_axis[:, np.abs(axis).argmin()])
    return np.array([axis, across, to_axis @ across])


def _nearest_on_triangles(points: Array, corners: Array) -> tuple[Array, Array]:
    """Barycentric shares and position of the place on each triangle that is nearest to its point."""
    sides, offsets = np.roll(corners, -1, axis=1) - corners, points[:, None] - corners
    along = np.clip((offsets * sides).sum(axis=2) / np.maximum((sides**2).sum(axis=2), 1e-300), 0, 1)
    side = ((offsets - along[:, :, None] * sides) ** 2).sum(axis=2).argmin(axis=1)
    rows, shares = np.arange(len(points)), np.zeros((len(points), 3))
    shares[rows, side], shares[rows, (side + 1) % 3] = 1 - along[rows, side], along[rows, side]
    areas = np.einsum("pkx,px->pk", np.cross(sides, offsets), np.cross(sides[:, 0], sides[:, 1]))
    inside = (areas > 0).all(axis=1)
    shares[inside] = np.roll(areas[inside], -1, axis=1) / areas[inside].sum(axis=1, keepdims=True)
    return shares, np.einsum("pk,pkx->px", shares, corners)


def _skin(mesh: Mesh) -> list[tuple[Array, Array]]:
    """The faces that belong to one solid element only, grouped by their number of nodes."""
    groups: dict[int, list[Array]] = {}
    for block in mesh.blocks:
        kind = KINDS[block.kind]
        mirrored = (solid_volumes(mesh.points, block).sum(axis=1) < 0)[:, None]
        for face in kind.faces:
            forward, backward = (block.nodes[:, kind.face_nodes(way)] for way in (face, face[::-1]))
            groups.setdefault(forward.shape[1], []).append(np.where(mirrored, backward, forward))
    skin = []
    for group in groups.values():
        faces = np.concatenate(group)
        _, first, uses = np.unique(np.sort(faces, axis=1), axis=0, return_index=True, return_counts=True)
        outer = faces[first[uses == 1]]
        skin.append((outer, np.zeros(len(outer))))
    return skin
