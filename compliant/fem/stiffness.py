"""A free part's sparse stiffness, masses and rigid motions."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from compliant.fem.solid import solid_masses, solid_stiffness
from compliant.mesh import Array, Cells, Mesh

_ELEMENTS_AT_ONCE = 2000
_CUBIC_METRE = 1e9  # mm³


def unknowns_per_node(mesh: Mesh) -> int:
    """Three translations, followed on a shell by three rotations."""
    return 6 if mesh.blocks[0].is_shell else 3


def element_matrices(mesh: Mesh) -> Iterator[tuple[Cells, Array]]:
    """Some elements at a time, in the mesh's order, with their stiffness matrices in global axes."""
    from compliant.fem.shell import shell_stiffness  # a run with cached parts does without scikit-fem

    bowing = bowing_sides(mesh)
    for block in mesh.blocks:
        for start in range(0, len(block), _ELEMENTS_AT_ONCE):
            some = slice(start, start + _ELEMENTS_AT_ONCE)
            cells = block.take(some)
            if block.is_shell:
                yield cells, shell_stiffness(mesh.points, cells, bowing[some])
            else:
                yield cells, solid_stiffness(mesh.points, cells)


def stiffness_matrix(mesh: Mesh) -> sparse.bsr_array:
    """K in N and mm, with one block for each pair of nodes that share an element."""
    width, nodes = unknowns_per_node(mesh), len(mesh.points)
    pairs = [block.nodes[:, :, None] * nodes + block.nodes[:, None, :] for block in mesh.blocks]
    keys, slots = np.unique(np.concatenate([pair.ravel() for pair in pairs]), return_inverse=True)
    values, done = np.zeros((len(keys), width * width)), 0
    for cells, matrices in element_matrices(mesh):
        k = cells.nodes.shape[1]
        by_pair = matrices.reshape(-1, k, width, k, width).swapaxes(2, 3).reshape(-1, width * width)
        count = len(by_pair)
        touched, slot = np.unique(slots[done : done + count], return_inverse=True)
        values[touched] += sparse.csr_array((np.ones(count), (slot, np.arange(count)))) @ by_pair
        done += count
    starts = np.searchsorted(keys, np.arange(nodes + 1) * nodes)
    shape = (nodes * width, nodes * width)
    return sparse.bsr_array((values.reshape(-1, width, width), keys % nodes, starts), shape=shape)


def nodal_masses(mesh: Mesh) -> Array:
    """The mass in kg that each node carries."""
    masses = np.zeros(len(mesh.points))
    for block in mesh.blocks:
        if block.is_shell:
            corners = mesh.points[block.nodes]
            doubled = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
            volumes = (np.linalg.norm(doubled, axis=1) / 2 * block.thickness / corners.shape[1])[:, None]
        else:
            volumes = solid_masses(mesh.points, block)
        shares = np.broadcast_to(volumes * block.density[:, None] / _CUBIC_METRE, block.nodes.shape)
        masses += np.bincount(block.nodes.ravel(), shares.ravel(), len(masses))
    return masses


def rigid_motions(mesh: Mesh) -> Array:
    """(unknowns, 6): unit translations, then turns about the middle that move a far node by about 1 mm."""
    motions = np.zeros((len(mesh.points), 6, 6))
    motions[:, :3, :3] = np.eye(3)
    motions[:, :3, 3:] = -cross_matrix(mesh.points - mesh.points.mean(axis=0)) / mesh.size
    motions[:, 3:, 3:] = np.eye(3) / mesh.size
    return motions[:, : unknowns_per_node(mesh)].reshape(-1, 6)


def cross_matrix(vectors: Array) -> Array:
    """Matrices (..., 3, 3) whose product with b is `vectors` x b."""
    return np.cross(np.eye(3), vectors[..., None, :])


def side_keys(nodes: Array, count: int) -> Array:
    """A number for each side of each polygon, the same from both polygons that share the side."""
    following = np.roll(nodes, -1, axis=1)
    return np.minimum(nodes, following) * count + np.maximum(nodes, following)


def bowing_sides(mesh: Mesh) -> Array:
    sides = {block.kind: side_keys(block.nodes, len(mesh.points)) for block in mesh.blocks if block.is_shell}
    return ~np.isin(sides.get("triangle", np.empty((0, 3))), sides.get("quad", []))
