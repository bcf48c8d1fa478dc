"""A part's whole mesh on its datums, and on an elastic bed that draws it towards given deviations."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve

from compliant.fem.condensation import COLUMNS_AT_ONCE
from compliant.fem.elimination import Ordering
from compliant.fem.factor import Factor
from compliant.fem.stiffness import rigid_motions, unknowns_per_node
from compliant.mesh import Array, Mesh


@dataclass(frozen=True, eq=False)
class Seated:
    """Solves K u + Cᵀλ = f with C u = 0, for rows C over the mesh's unknowns.

    The factor holds the part on six springs. Six more rows, of the opposite stiffness, take them away again.
    """

    mesh: Mesh
    factor: Factor
    rows: sparse.csr_array
    yielding: Array  # (unknowns, rows): the displacements under a unit force on each row
    system: tuple[Array, Array]  # LU factors, for the forces on the rows

    @classmethod
    def of(cls, mesh: Mesh, factor: Factor, held: sparse.csr_array) -> "Seated":
        """The part with its `held` rows (rows, unknowns) kept at zero."""
        sprung = np.flatnonzero(factor.springs)
        rows = sparse.vstack([held, sparse.eye_array(held.shape[1], format="csr")[sprung]], format="csr")
        yielding = factor.solve(rows.T)
        compliances = np.append(np.zeros(held.shape[0]), 1 / factor.springs[sprung])
        return cls(mesh, factor, rows, yielding, lu_factor(rows @ yielding - np.diag(compliances)))

    @classmethod
    def on_bed(
        cls,
        mesh: Mesh,
        stiffness: sparse.bsr_array,
        bed: sparse.csr_array,
        held: sparse.csr_array,
        ordering: Ordering | None = None,
    ) -> "Seated":
        """The held part on a `bed`, which is a stiffness in N/mm over its 3 x nodes translations.

        The `ordering` of the part's plain factor serves if the bed couples only nodes of one element.
        """
        width = unknowns_per_node(mesh)
        spread = translations_to_unknowns(mesh)
        bedded = stiffness + sparse.bsr_array(spread @ bed @ spread.T, blocksize=(width, width))
        bedded.sort_indices()
        return cls.of(mesh, Factor.of(bedded, rigid_motions(mesh), ordering), held)

    def shapes(self, loads: Array | sparse.csr_array, mix: Array | None = None) -> Array:
        """Nodal translations (nodes, 3, columns) under the loads (unknowns, columns), or `loads @ mix`."""
        count = (loads if mix is None else mix).shape[1]
        shapes = np.empty((len(self.mesh.points), 3, count))
        for start in range(0, count, COLUMNS_AT_ONCE):
            some = slice(start, start + COLUMNS_AT_ONCE)
            moved = self.factor.solve(loads[:, some] if mix is None else loads @ mix[:, some])
            moved -= self.yielding @ lu_solve(self.system, self.rows @ moved)
            shapes[:, :, some] = moved.reshape(len(shapes), -1, moved.shape[1])[:, :3]
        return shapes


def translations_to_unknowns(mesh: Mesh) -> sparse.csr_array:
    """The matrix (unknowns, 3 x nodes) that turns nodal forces into loads on all the unknowns."""
    spread = sparse.eye_array(unknowns_per_node(mesh), 3)
    return sparse.kron(sparse.eye_array(len(mesh.points)), spread, format="csr")
