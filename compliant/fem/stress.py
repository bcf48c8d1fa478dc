"""Von Mises stress at the nodes of a part, as the mean over the elements around each."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from compliant.fem.forms import energy, strain_operator
from compliant.fem.membrane import Membrane
from compliant.fem.shell import facet_frames, plane_stress
from compliant.fem.solid import KINDS, solid_gradients
from compliant.mesh import Array, Cells, Mesh

_SOLIDS_AT_ONCE = 2000


def stress_reader(mesh: Mesh) -> Callable[[Array], Array]:
    """A function from elastic motions (nodes, unknowns of a node, columns) to MPa (nodes, columns)."""
    return _ShellStress(mesh) if mesh.blocks[0].is_shell else lambda motions: _in_solid(mesh, motions)


class _ShellStress:
    """The stress in the middle of each element, on the face where it is larger."""

    def __init__(self, mesh: Mesh) -> None:
        blocks, self._membrane = mesh.blocks, Membrane.of(mesh)
        self._frames = np.concatenate([facet_frames(mesh.points[block.nodes]) for block in blocks])
        self._moduli = np.concatenate([plane_stress(b.youngs_modulus, b.poisson_ratio) for b in blocks])
        self._thickness = np.concatenate([block.thickness for block in blocks])
        areas = self._membrane.stiffness[:, 0, 0] / (self._moduli[:, 0, 0] * self._thickness)
        counts = np.concatenate([np.full(len(block), block.nodes.shape[1]) for block in blocks])
        nodes = np.concatenate([block.nodes.ravel() for block in blocks])
        weights = areas.repeat(counts) / np.bincount(nodes, areas.repeat(counts))[nodes]
        self._to_nodes = sparse.csr_array((weights, nodes, np.append(0, counts.cumsum()))).T

    def __call__(self, motions: Array) -> Array:
        columns = motions.shape[2]
        strain = (self._membrane.strain @ motions.reshape(-1, columns)).reshape(-1, 3, columns)
        # The gradients of the rotations about each element's x and y. The section's slopes are θy and −θx.
        turns = self._frames[:, None, :2] @ self._membrane.slopes(motions[:, 3:])
        curvature = np.stack([turns[:, 0, 1], -turns[:, 1, 0], turns[:, 1, 1] - turns[:, 0, 0]], axis=1)
        bending = curvature * self._thickness[:, None, None] / 2
        faces = [np.moveaxis(self._moduli @ (strain + side * bending), 1, 0) for side in (1, -1)]
        return self._to_nodes @ np.sqrt(
            np.max([x * x - x * y + y * y + 3 * s * s for x, y, s in faces], axis=0)
        )


def _in_solid(mesh: Mesh, motions: Array) -> Array:
    total, shares = np.zeros((len(mesh.points), motions.shape[2])), np.zeros((len(mesh.points), 1))
    for block in mesh.blocks:
        for start in range(0, len(block), _SOLIDS_AT_ONCE):
            cells = block.take(slice(start, start + _SOLIDS_AT_ONCE))
            stress, volumes = _at_nodes_of_solids(mesh.points, cells, motions)
            np.add.at(total, cells.nodes, stress * volumes[:, None, None])
            np.add.at(shares, cells.nodes, volumes[:, None, None])
    return total / shares


def _at_nodes_of_solids(points: Array, cells: Cells, motions: Array) -> tuple[Array, Array]:
    """The stress (elements, k, columns) by a linear fit to the quadrature points, and the volumes."""
    kind, nu, size = KINDS[cells.kind], cells.poisson_ratio[:, None, None], 3 * cells.nodes.shape[1]
    gradients, volumes = solid_gradients(points[cells.nodes], cells.kind)
    strain, normal = strain_operator(gradients), np.repeat([1.0, 0.0], 3)
    shear = cells.youngs_modulus[:, None, None] / (2 * (1 + nu))
    moduli = shear * (2 * nu / (1 - 2 * nu) * np.outer(normal, normal) + np.diag(1 + normal))
    moved = motions[cells.nodes].reshape(len(cells), size, -1)
    if strain.shape[-1] > size:  # a hexahedron's incompatible modes follow from its nodes
        modes = energy(strain, moduli, volumes)[:, size:]
        moved = np.hstack([moved, -np.linalg.solve(modes[:, :, size:], modes[:, :, :size] @ moved)])
    at_points, at_nodes = (np.insert(places, 0, 1, axis=1) for places in (kind.shapes()[0].T, kind.nodes))
    stress = np.einsum(
        "kq,eqsc->sekc", at_nodes @ np.linalg.pinv(at_points), moduli[:, None] @ strain @ moved[:, None]
    )
    differences = stress[:3] - np.roll(stress[:3], 1, axis=0)
    return np.sqrt((differences**2).sum(axis=0) / 2 + 3 * (stress[3:] ** 2).sum(axis=0)), volumes.sum(axis=1)
