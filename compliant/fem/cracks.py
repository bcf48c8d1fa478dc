"""Nodes that lie on each other and are not merged, where a mesh would open as if it were cut."""

from dataclasses import replace

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.fem.stiffness import incidence, side_keys
from compliant.mesh import Array, Mesh

COINCIDENT = 0.05  # mm


def unmerged(mesh: Mesh, distance: float = COINCIDENT) -> Array:
    """Nodes (pairs, 2) within `distance` in mm that share no element; on a shell, only on free edges."""
    nodes = np.arange(len(mesh.points))
    if mesh.blocks[0].is_shell:
        keys = np.concatenate([side_keys(block.nodes, len(nodes)).ravel() for block in mesh.blocks])
        sides, uses = np.unique(keys, return_counts=True)
        nodes = np.unique(np.divmod(sides[uses == 1], len(nodes)))
    pairs = nodes[scipy.spatial.KDTree(mesh.points[nodes]).query_pairs(distance, output_type="ndarray")]
    if not len(pairs):
        return pairs
    elements = incidence(mesh).tocsc()
    return pairs[elements[:, pairs[:, 0]].multiply(elements[:, pairs[:, 1]]).count_nonzero(axis=0) == 0]


def merged(mesh: Mesh, distance: float) -> Mesh:
    """The mesh with each group of unmerged nodes within `distance` in mm made one, at their middle."""
    pairs, count = unmerged(mesh, distance), len(mesh.points)
    group = connected_components(sparse.coo_array((np.ones(len(pairs)), pairs.T), (count, count)), False)[1]
    points = (
        np.column_stack([np.bincount(group, axis) for axis in mesh.points.T]) / np.bincount(group)[:, None]
    )
    return Mesh(
        points, tuple(replace(block, nodes=group[block.nodes].astype(np.int64)) for block in mesh.blocks)
    )
