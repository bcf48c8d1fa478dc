"""The stretching of a shell that linear theory leaves out, as loads.

The Green strain adds ½ ∇uᵀ ∇u to the linear one. It is taken as even over each element. Motions are arrays
(nodes, 6, builds), and loads are arrays (unknowns, builds).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.shell import facet_frames, plane_stress
from compliant.fem.stiffness import bowing_sides
from compliant.mesh import Array, Cells, Mesh


@dataclass(frozen=True, eq=False)
class Membrane:
    """The operators that give the mean membrane strain and force of each of a shell's elements."""

    gradient: sparse.csr_array  # (2 x elements, nodes): along each element's x and y
    strain: sparse.csr_array  # (3 x elements, unknowns): the linear εx, εy and γ
    stiffness: Array  # (elements, 3, 3): from strain to force per length, times the area

    @classmethod
    def of(cls, mesh: Mesh) -> "Membrane":
        gradients, strains, stiffnesses = zip(*(_of_block(mesh, block) for block in mesh.blocks), strict=True)
        return cls(
            sparse.vstack(gradients, "csr"), sparse.vstack(strains, "csr"), np.concatenate(stiffnesses)
        )

    def slopes(self, motions: Array) -> Array:
        """The gradient of the translations along each element's x and y, (elements, 2, 3, builds)."""
        return (self.gradient @ motions[:, :3].reshape(len(motions), -1)).reshape(-1, 2, 3, motions.shape[2])

    def stretch(self, motions: Array) -> Array:
        """The strain of second order, (elements, 3, builds)."""
        slopes = self.slopes(motions)
        stretch = np.empty((len(slopes), 3, motions.shape[2]))
        for row, (first, second) in enumerate([(0, 0), (1, 1), (0, 1)]):
            np.einsum("exb,exb->eb", slopes[:, first], slopes[:, second], out=stretch[:, row])
        stretch[:, :2] /= 2
        return stretch

    def stretching_loads(self, stretch: Array) -> Array:
        """The loads (unknowns, builds) of the stretch as an initial strain. They are in balance."""
        return self.strain.T @ (-self.stiffness @ stretch).reshape(-1, stretch.shape[2])

    def forces(self, strained: Array, stretch: Array | float = 0.0) -> Array:
        """The tensor of each element's force per length, times its area, (elements, 2, 2, builds)."""
        builds = strained.shape[2]
        strain = stretch + (self.strain @ strained.reshape(-1, builds)).reshape(-1, 3, builds)
        return (self.stiffness[:, [0, 2, 2, 1]] @ strain).reshape(-1, 2, 2, builds)

    def turning_loads(self, forces: Array, motions: Array) -> Array:
        """Loads (unknowns, builds): the membrane `forces`, turned by `motions`. This is −K_g u."""
        builds = motions.shape[2]
        turned = np.einsum("eijb,ejxb->eixb", forces, self.slopes(motions))
        loads = np.zeros_like(motions)
        loads[:, :3] = -(self.gradient.T @ turned.reshape(-1, 3 * builds)).reshape(-1, 3, builds)
        return loads.reshape(-1, builds)


def _of_block(mesh: Mesh, block: Cells) -> tuple[sparse.csr_array, sparse.csr_array, Array]:
    """A block's rows of the three operators. The strain counts a warped quad's ties and a triangle's bow."""
    corners, (count, k) = mesh.points[block.nodes], block.nodes.shape
    frames = facet_frames(corners)
    x, y, z = ((corners - corners.mean(axis=1, keepdims=True)) @ frames.transpose(0, 2, 1)).transpose(2, 0, 1)
    dx, dy = np.roll(x, -1, axis=1) - x, np.roll(y, -1, axis=1) - y
    area = (x * dy - y * dx).sum(axis=1, keepdims=True) / 2
    by_x, by_y = (dy + np.roll(dy, 1, axis=1)) / (2 * area), -(dx + np.roll(dx, 1, axis=1)) / (2 * area)
    first, second, normal = (frames[:, None, axis].repeat(k, axis=1) for axis in range(3))
    u = np.concatenate([first, -z[:, :, None] * second], axis=2)
    v = np.concatenate([second, z[:, :, None] * first], axis=2)
    by_x, by_y = by_x[:, :, None], by_y[:, :, None]
    strain = np.stack([by_x * u, by_y * v, by_y * u + by_x * v], axis=1)  # (elements, 3, k, 6)
    if block.kind == "triangle":
        bow = (
            np.stack([dy * dy, dx * dx, -2 * dx * dy], axis=1)
            * np.where(bowing_sides(mesh), 1 / (8 * area), 0)[:, None]
        )
        strain[..., 3:] += (np.roll(bow, 1, axis=2) - bow)[..., None] * normal[:, None]
    unknowns = (6 * block.nodes[:, :, None] + np.arange(6)).reshape(count, -1)
    return (
        _rows(np.stack([by_x, by_y], axis=1), block.nodes, len(mesh.points)),
        _rows(strain, unknowns, 6 * len(mesh.points)),
        (area[:, 0] * block.thickness)[:, None, None]
        * plane_stress(block.youngs_modulus, block.poisson_ratio),
    )


def _rows(values: Array, columns: Array, width: int) -> sparse.csr_array:
    """Sparse rows from `values` (elements, rows, ...), each over its element's row of `columns`."""
    rows = values.shape[0] * values.shape[1]
    entries = (
        values.ravel(),
        columns.repeat(values.shape[1], axis=0).ravel(),
        columns.shape[1] * np.arange(rows + 1),
    )
    return sparse.csr_array(entries, shape=(rows, width))
