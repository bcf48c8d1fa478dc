"""A part reduced to its ports: u = F f + R α, for port forces f in balance (Rᵀ f = 0)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.attachment import Patch
from compliant.fem.factor import Factor
from compliant.fem.stiffness import rigid_motions, stiffness_matrix, unknowns_per_node
from compliant.mesh import Array, Mesh
from compliant.runtime import once

COLUMNS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Part:
    """A mesh and its ports. Each port is a row that reads one motion from the mesh's unknowns.

    The stiffness is factorised when it is first needed, and only once.
    """

    name: str
    mesh: Mesh
    ports: sparse.csr_array

    def __getstate__(self) -> dict[str, object]:
        """A copy for another machine leaves the factor behind."""
        return {key: value for key, value in vars(self).items() if key != "factor"}

    @once
    def rigid(self) -> Array:
        """R, (ports, 6)."""
        return self.ports @ rigid_motions(self.mesh)

    @once
    def flexibility(self) -> Array:
        """F, (ports, ports), in mm/N."""
        return self.condensed()

    def condensed(self) -> Array:
        return self.factor.flexibility(self.ports)

    @once
    def factor(self) -> Factor:
        return Factor.of(stiffness_matrix(self.mesh), rigid_motions(self.mesh))

    def share_factor(self, other: "Part") -> None:
        """Take over the factor of a part with the same mesh, if it has been found."""
        if "factor" in vars(other):
            vars(self)["factor"] = other.factor

    def reading(self, shapes: Array) -> Array:
        """What the ports read, (ports, columns), of nodal translations (nodes, 3, columns)."""
        return on_translations(self.mesh, self.ports) @ shapes.reshape(3 * len(shapes), -1)

    def shapes(self, states: Array, patterns: Array | None = None) -> Array:
        """Nodal translations (nodes, 3, columns) from states (ports + 6, columns): port forces, then α.

        With `patterns` (nodes, 3, k), the states go on with the amplitude of each.
        """
        return self.motions(states, patterns)[:, :3]

    def motions(self, states: Array, patterns: Array | None = None) -> Array:
        """The same with a shell's rotations, (nodes, unknowns of a node, columns)."""
        forces, rigid, amplitudes = np.split(states, np.cumsum([self.ports.shape[0], 6]))
        moved = rigid_motions(self.mesh) @ rigid
        if forces.any():
            moved += self.factor.solve(self.ports.T @ forces)
        moved = moved.reshape(len(self.mesh.points), -1, states.shape[1])
        if patterns is not None:
            moved[:, :3] += np.tensordot(patterns, amplitudes, 1)
        return moved

    def spread(self, states: Array, patterns: Array | None = None, normals: Array | None = None) -> Array:
        """Standard deviations (nodes, 3), where each column of `states` is an independent unit variation.

        With `normals` (nodes, 3), a fourth column holds the standard deviation along them.
        """
        used = np.flatnonzero(states.any(axis=1))
        if len(used) < states.shape[1]:  # fewer columns with the same covariance
            fewer = np.zeros((len(states), len(used)))
            fewer[used] = np.transpose(np.linalg.qr(states[used].T, mode="r"))
            states = fewer
        variance = np.zeros((len(self.mesh.points), 3 if normals is None else 4))
        for start in range(0, states.shape[1], COLUMNS_AT_ONCE):
            shapes = self.shapes(states[:, start : start + COLUMNS_AT_ONCE], patterns)
            variance[:, :3] += (shapes**2).sum(axis=2)
            if normals is not None:
                variance[:, 3] += (np.einsum("nx,nxc->nc", normals, shapes) ** 2).sum(axis=1)
        return np.sqrt(variance)


def on_translations(mesh: Mesh, rows: sparse.csr_array) -> sparse.csr_array:
    """Rows over the mesh's unknowns as rows over its 3 x nodes translations, with its elements straight."""
    width = unknowns_per_node(mesh)
    return rows[:, np.flatnonzero(np.arange(rows.shape[1]) % width < 3)]


def patch_ports(mesh: Mesh, patches: Sequence[Patch], counts: Sequence[int]) -> sparse.csr_array:
    """The first `count` of each patch's six motions, as rows over the mesh's unknowns."""
    width = unknowns_per_node(mesh)
    values, columns, lengths = [np.empty(0)], [np.empty(0, dtype=np.int64)], [0]
    for patch, count in zip(patches, counts, strict=True):
        values.append(patch.fit[:count].ravel())
        columns.append(np.tile((patch.nodes[:, None] * width + np.arange(width)).ravel(), count))
        lengths += [width * len(patch.nodes)] * count
    entries = (np.concatenate(values), np.concatenate(columns), np.cumsum(lengths))
    return sparse.csr_array(entries, shape=(len(lengths) - 1, width * len(mesh.points)))


def directed_ports(mesh: Mesh, shares: sparse.csr_array, directions: Array) -> sparse.csr_array:
    """Rows that read a weighted mean of the nodes' translations, each along its own direction."""
    width = unknowns_per_node(mesh)
    rows = np.repeat(np.arange(shares.shape[0]), np.diff(shares.indptr))
    values = (shares.data[:, None] * directions[rows]).ravel()
    columns = (shares.indices[:, None].astype(np.int64) * width + np.arange(3)).ravel()
    return sparse.csr_array(
        (values, columns, shares.indptr * 3), shape=(shares.shape[0], width * shares.shape[1])
    )
