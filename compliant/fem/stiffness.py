"""A free part's sparse stiffness, masses and rigid motions."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from compliant.fem.solid import solid_masses, solid_stiffness
from compliant.mesh import Array, Cells, Mesh

# Larger batches pass the interpreter lock between threads less often, and take more memory.
_SHELLS_AT_ONCE = 4000
_SOLIDS_AT_ONCE = 1000
_CUBIC_METRE = 1e9  # mm³


def unknowns_per_node(mesh: Mesh) -> int:
    """The number of unknowns at a node: three translations, followed on a shell by three rotations."""
    return 6 if mesh.blocks[0].is_shell else 3


def element_matrices(mesh: Mesh) -> Iterator[tuple[Cells, Array]]:
    """Batches of elements in the mesh's order, with their stiffness (elements, n, n) in global axes."""
    from compliant.fem.shell import shell_stiffness  # a run with cached parts does without scikit-fem

    bowing = bowing_sides(mesh)
    for block in mesh.blocks:
        batch = _SHELLS_AT_ONCE if block.is_shell else _SOLIDS_AT_ONCE
        for start in range(0, len(block), batch):
            some = slice(start, start + batch)
            cells = block.take(some)
            if block.is_shell:
                yield cells, shell_stiffness(mesh.points, cells, bowing[some])
            else:
                yield cells, solid_stiffness(mesh.points, cells)


def stiffness_matrix(mesh: Mesh) -> sparse.bsr_array:
    """K, (unknowns, unknowns) in N and mm, with one block for each pair of nodes that share an element."""
    from compliant.fem.scatter import add_elements  # the other functions here do without Numba

    width, nodes = unknowns_per_node(mesh), len(mesh.points)
    elements = incidence(mesh)
    pairs = elements.T.tocsr() @ elements
    pairs.sort_indices()
    starts, neighbours = pairs.indptr.astype(np.int64), pairs.indices.astype(np.int64)
    blocks = np.zeros((len(neighbours), width, width))
    for cells, matrices in element_matrices(mesh):
        add_elements(blocks, starts, neighbours, cells.nodes.astype(np.int64, order="C"), matrices)
    return sparse.bsr_array((blocks, neighbours, starts), shape=(nodes * width, nodes * width))


def incidence(mesh: Mesh) -> sparse.csr_array:
    """Whether each element, counted through the blocks, has each node, (elements, nodes)."""
    nodes = np.concatenate([block.nodes.ravel() for block in mesh.blocks])
    counts = np.repeat([block.nodes.shape[1] for block in mesh.blocks], [len(block) for block in mesh.blocks])
    entries = np.ones(len(nodes), dtype=bool), nodes, np.append(0, counts.cumsum())
    return sparse.csr_array(entries, shape=(len(counts), len(mesh.points)))


def nodal_masses(mesh: Mesh) -> Array:
    """The mass in kg that each node carries, (nodes,). A shell's corners get equal shares of it."""
    from compliant.fem.shell import shell_areas

    masses = np.zeros(len(mesh.points))
    for block in mesh.blocks:
        if block.is_shell:
            volumes = (shell_areas(mesh.points, block) * block.thickness / block.nodes.shape[1])[:, None]
        else:
            volumes = solid_masses(mesh.points, block)
        shares = np.broadcast_to(volumes * block.density[:, None] / _CUBIC_METRE, block.nodes.shape)
        masses += np.bincount(block.nodes.ravel(), shares.ravel(), len(masses))
    return masses


def swelling_loads(mesh: Mesh) -> Array:
    """The loads (unknowns,) under which the free part grows by a strain of 1, as it does with heat."""
    grown = np.zeros((len(mesh.points), unknowns_per_node(mesh)))
    grown[:, :3] = mesh.points - mesh.points.mean(axis=0)
    return stiffness_matrix(mesh) @ grown.ravel()


def rigid_motions(mesh: Mesh) -> Array:
    """Rigid motions (unknowns, 6): unit translations, then turns that move a far node by about 1 mm."""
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
    """Whether each side may bow in its plane, (triangles, 3), as it may unless a quad shares it."""
    if all(block.kind != "triangle" for block in mesh.blocks):
        return np.empty((0, 3), dtype=bool)
    sides = {block.kind: side_keys(block.nodes, len(mesh.points)) for block in mesh.blocks if block.is_shell}
    return ~np.isin(sides.get("triangle", np.empty((0, 3))), sides.get("quad", []))
