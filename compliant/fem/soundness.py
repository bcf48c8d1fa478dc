"""Faults of a mesh that would make its stiffness meaningless."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.errors import InputError, point_text
from compliant.fem.solid import KINDS, solid_volumes
from compliant.mesh import Array, Cells, Mesh

# A Jacobian below this share of that of a regular element of the same size is no element.
_SMALLEST_JACOBIAN = 1e-6


def sound_surface(mesh: Mesh) -> Mesh:
    """The mesh without the slivers of a CAD tessellation, which do no harm to a part that does not bend."""
    if not np.isfinite(mesh.points).all():
        return mesh
    blocks = (
        block.take(np.flatnonzero(_well_shaped(mesh.points, block) & ~_repeated(block)))
        for block in mesh.blocks
    )
    return Mesh(mesh.points, tuple(blocks)).compact()


def check_mesh(mesh: Mesh, bends: bool = True) -> None:
    """Raise InputError for a faulty mesh. One that `bends` must also be in one piece."""
    if not mesh.blocks:
        raise InputError("the mesh has no shell or solid elements. Export the elements with the nodes.")
    if not np.isfinite(mesh.points).all():
        raise InputError("a node has a coordinate that is NaN or infinite. Mend the node in the mesh.")
    if len({block.is_shell for block in mesh.blocks}) > 1:
        raise InputError(
            "the mesh mixes shells and solids. Make them two parts, chosen by `property` or `set`, "
            "and weld them."
        )
    for block in mesh.blocks:
        _refuse(mesh, block, ~_well_shaped(mesh.points, block), "is degenerate (flat, crossed or inside out)")
        _refuse(mesh, block, _repeated(block), "has the same nodes as another element")
    if bends:
        _check_one_piece(mesh)


def _refuse(mesh: Mesh, block: Cells, bad: Array, fault: str) -> None:
    if bad.any():
        first, others = np.flatnonzero(bad)[0], np.count_nonzero(bad) - 1
        place = point_text(mesh.points[block.nodes[first]].mean(axis=0))
        more = f", like {others} more" if others else ""
        raise InputError(f"element {block.ids[first]} at {place} {fault}{more}. Remesh there.")


def _well_shaped(points: Array, block: Cells) -> Array:
    corners = points[block.nodes]
    size = np.linalg.norm(corners - corners[:, :1], axis=2).max(axis=1)
    if not block.is_shell:
        volumes = solid_volumes(points, block)
        volumes *= np.sign(volumes.sum(axis=1, keepdims=True))
        return volumes.min(axis=1) > _SMALLEST_JACOBIAN * size**3 / volumes.shape[1]
    normal = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    at_corners = np.cross(np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners)
    jacobian = np.einsum("ekx,ex->ek", at_corners, normal)
    # A slightly concave quad still works: what counts is the Jacobian at its Gauss points.
    mean = jacobian.mean(axis=1)
    lowest = mean + (jacobian.min(axis=1) - mean) / np.sqrt(3)
    return lowest > _SMALLEST_JACOBIAN * size**2 * np.linalg.norm(normal, axis=1) + (1e-6 * size) ** 4


def _repeated(block: Cells) -> Array:
    rows = np.sort(block.nodes, axis=1)
    order = np.lexsort(rows.T)
    repeated = np.zeros(len(rows), dtype=bool)
    repeated[order[1:]] = (rows[order[1:]] == rows[order[:-1]]).all(axis=1)
    return repeated


def pieces_of(mesh: Mesh) -> Array:
    """The number, from 0, of the piece that each element lies in, (elements,).

    Shells hold together by a shared side, solids by a face; less is a hinge.
    """
    elements, links, first = [], [], 0
    for block in mesh.blocks:
        k = block.nodes.shape[1]
        faces = [(i, (i + 1) % k) for i in range(k)] if block.is_shell else KINDS[block.kind].faces
        for face in faces:
            lowest = np.sort(block.nodes[:, list(face)], axis=1)[:, :3]
            link = np.ravel_multi_index(tuple(lowest.T), (len(mesh.points),) * lowest.shape[1])
            links.append(link if block.is_shell else -1 - link)
            elements.append(first + np.arange(len(block)))
        first += len(block)
    keys, link = np.unique(np.concatenate(links), return_inverse=True)
    size = first + len(keys)
    graph = sparse.coo_array(
        (np.ones(len(link)), (np.concatenate(elements), first + link)), shape=(size, size)
    )
    return connected_components(graph, directed=False)[1][:first]


def _check_one_piece(mesh: Mesh) -> None:
    sizes = np.bincount(pieces := pieces_of(mesh))
    if len(sizes) > 1:
        loose = np.flatnonzero(pieces == sizes.argmin())[0]
        ids = np.concatenate([block.ids for block in mesh.blocks])
        nodes = np.concatenate([block.nodes[:, 0] for block in mesh.blocks])
        raise InputError(
            f"the mesh is in {len(sizes)} loose pieces; the smallest has {sizes.min()} of the {len(pieces)} "
            f"elements, among them element {ids[loose]} at {point_text(mesh.points[nodes[loose]])}. Merge "
            "coincident nodes, as `merge_nodes = 0.05` does, or make each piece a part of its own, chosen by "
            "`property`, `set` or `name`."
        )
