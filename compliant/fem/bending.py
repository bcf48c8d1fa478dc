"""Loads that change the curvature of a sheet, as an initial strain: K_e times each element's free shape."""

import numpy as np
from scipy import sparse

from compliant.fem.sheet import Sheet
from compliant.fem.stiffness import element_matrices
from compliant.mesh import Array, Mesh


def bend_loads(mesh: Mesh) -> sparse.csr_array:
    """The loads (unknowns, corners) that change the bend at each element's corner by all of its angle.

    The element's free shape has no translations, and at that corner the rotation to the sheet's normal.
    This is exact for a sharp fold.
    """
    folds, columns, done = Sheet.of(mesh).folds, [], 0
    for cells, matrices in element_matrices(mesh):
        count, k = cells.nodes.shape
        turns = folds[done : done + count * k].reshape(count, k, 3)
        loads = np.einsum("eucr,ecr->ecu", matrices.reshape(count, 6 * k, k, 6)[..., 3:], turns)
        columns.append(_columns(mesh, np.repeat(cells.nodes, k, axis=0), loads.reshape(count * k, -1)))
        done += count * k
    return sparse.hstack(columns, format="csr")


def curvature_loads(mesh: Mesh) -> sparse.csr_array:
    """The loads (unknowns, elements) that add a curvature of 1/mm, in all directions, to each element."""
    all_normals, columns, done = Sheet.of(mesh).normals, [], 0
    for cells, matrices in element_matrices(mesh):
        corners, normals = mesh.points[cells.nodes], all_normals[done : done + len(cells), None]
        arms = corners - corners.mean(axis=1, keepdims=True)
        bowl = np.concatenate(
            [(arms**2).sum(axis=2, keepdims=True) / 2 * normals, np.cross(arms, normals)], 2
        )
        columns.append(_columns(mesh, cells.nodes, (matrices @ bowl.reshape(len(cells), -1, 1))[:, :, 0]))
        done += len(cells)
    return sparse.hstack(columns, format="csr")


def _columns(mesh: Mesh, nodes: Array, loads: Array) -> sparse.csc_array:
    """One column for each row of `loads`, which holds six entries for each node in that row of `nodes`."""
    unknowns = (nodes[:, :, None].astype(np.int64) * 6 + np.arange(6)).ravel()
    starts = np.arange(len(loads) + 1) * loads.shape[1]
    return sparse.csc_array((loads.ravel(), unknowns, starts), shape=(6 * len(mesh.points), len(loads)))
