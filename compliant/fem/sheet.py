"""The normals of a shell mesh, whichever way its elements are numbered."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.fem.surface import unit
from compliant.mesh import Array, Mesh
from compliant.runtime import once


@dataclass(frozen=True, eq=False)
class Sheet:
    """The corners of all the elements, one element after another in the mesh's order.

    The sheet runs on across a side that exactly two elements share. It ends where three meet.
    """

    points: Array
    node: Array  # of each corner
    element: Array  # of each corner
    following: Array  # the next corner of the same element
    area_vectors: Array  # (elements, 3), on the side that the element's numbering gives

    @classmethod
    def of(cls, mesh: Mesh) -> "Sheet":
        following, area_vectors, first = [], [], 0
        for block in mesh.blocks:
            numbers = first + np.arange(block.nodes.size).reshape(block.nodes.shape)
            following.append(np.roll(numbers, -1, axis=1).ravel())
            corners, first = mesh.points[block.nodes], first + block.nodes.size
            area_vectors.append(np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]) / 2)
        counts = np.concatenate([np.full(len(block), block.nodes.shape[1]) for block in mesh.blocks])
        return cls(
            mesh.points,
            np.concatenate([block.nodes.ravel() for block in mesh.blocks]).astype(np.int64),
            np.repeat(np.arange(len(counts)), counts),
            np.concatenate(following),
            np.vstack(area_vectors),
        )

    @once
    def shared_sides(self) -> tuple[Array, Array, Array]:
        """The corners at which both elements start each shared side, and whether their normals disagree."""
        start, end = self.node, self.node[self.following]
        keys = np.minimum(start, end) * len(self.points) + np.maximum(start, end)
        order = np.argsort(keys, kind="stable")
        _, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        one, other = order[firsts[counts == 2]], order[firsts[counts == 2] + 1]
        return one, other, start[one] == start[other]

    @once
    def normals(self) -> Array:
        """Unit normals (elements, 3), all on one face of each connected piece of sheet."""
        one, other, flipped = self.shared_sides
        areas = np.linalg.norm(self.area_vectors, axis=1)
        front, back = _faces(len(areas), self.element[one], self.element[other], flipped)
        numbered = np.bincount(front, areas, 2 * len(areas))  # the face that most elements have wins
        keeps = (numbered[front] > numbered[back]) | ((numbered[front] == numbered[back]) & (front <= back))
        return unit(self.area_vectors) * np.where(keeps, 1, -1)[:, None]

    @property
    def piece(self) -> Array:
        """The number, from 0, of the connected piece of sheet that each element lies in, (elements,)."""
        one, other, _ = self.shared_sides
        unflipped = np.zeros(len(one), dtype=bool)
        labels = _faces(len(self.area_vectors), self.element[one], self.element[other], unflipped)[0]
        return np.unique(labels, return_inverse=True)[1]

    @property
    def pieces(self) -> Array:
        """The share of the area that each connected piece of sheet has, (pieces,)."""
        areas = np.linalg.norm(self.area_vectors, axis=1)
        return np.bincount(self.piece, areas) / areas.sum()

    @once
    def folds(self) -> Array:
        """The rotation (corners, 3) in radians from each element's normal to the sheet's at the node.

        The normal at a node is the mean of those around it, weighted by their corners' angles.
        """
        return self.folds_by(np.ones(len(self.area_vectors)))

    def folds_by(self, weights: Array) -> Array:
        """The folds (corners, 3) in radians, with further `weights` (elements,) in the normals at nodes."""
        one, other, flipped = self.shared_sides
        beside = np.where(flipped, other, self.following[other])
        beyond = np.where(flipped, self.following[other], other)
        front, back = _faces(
            len(self.node),
            np.append(one, self.following[one]),
            np.append(beside, beyond),
            np.tile(flipped, 2),
        )
        ahead = self.points[self.node[self.following]] - self.points[self.node]
        behind = np.empty_like(ahead)
        behind[self.following] = -ahead
        normals = unit(self.area_vectors)[self.element]
        weighted = (_angle_between(ahead, behind) * weights[self.element])[:, None] * normals
        sums = np.zeros((2 * len(self.node), 3))
        np.add.at(sums, front, weighted)
        np.add.at(sums, back, -weighted)
        at_node = sums[front]
        at_node[np.linalg.norm(at_node, axis=1) < 1e-9] = 0  # a sheet folded flat on itself has no normal
        axes = np.cross(normals, at_node)
        lengths = np.maximum(np.linalg.norm(axes, axis=1), 1e-300)
        return axes * (_angle_between(normals, at_node) / lengths)[:, None]


def _faces(count: int, one: Array, other: Array, flipped: Array) -> tuple[Array, Array]:
    """Numbers for the front and the back of each item, the same wherever a face runs on through the pairs."""
    across = np.where(flipped, count, 0)
    links = np.append(one, one + count), np.append(other + across, other + count - across)
    graph = sparse.coo_array((np.ones(len(links[0])), links), shape=(2 * count, 2 * count))
    labels = connected_components(graph, directed=False)[1]
    return labels[:count], labels[count:]


def _angle_between(first: Array, second: Array) -> Array:
    return np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1))
