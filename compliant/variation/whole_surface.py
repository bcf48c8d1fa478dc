"""Modes and random fields over a part's whole mesh. Sizes are arbitrary until they are scaled."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import sparse

from compliant.fem.bed import bed_stiffness, normal_bed
from compliant.fem.seated import Seated, translations_to_unknowns
from compliant.fem.stiffness import nodal_masses, stiffness_matrix
from compliant.fem.surface import Surface
from compliant.mesh import Array, Mesh
from compliant.variation.gaussian_field import GaussianField, usual_length
from compliant.variation.patterns import count_holding, upright

MOST_PATTERNS = 400  # of a random field
_HELD_SHARE = 0.9999  # of its variance, where so many patterns suffice


def lowest_modes(seated: Seated, count: int) -> tuple[Array, Array]:
    """The lowest modes of vibration, each with the same mean strain energy, and their relative frequencies.

    The masses are lumped at the nodes and follow the volume.
    """
    mesh = seated.mesh
    masses = nodal_masses(Mesh(mesh.points, tuple(block.having(density=1) for block in mesh.blocks)))
    root = np.repeat(np.sqrt(np.maximum(masses, 0) / masses.max()), 3)
    inertia = translations_to_unknowns(mesh) @ sparse.diags_array(root)

    def swing(amplitudes: Array) -> Array:
        return root * seated.shapes(inertia @ amplitudes.reshape(-1, 1)).ravel()

    operator = scipy.sparse.linalg.LinearOperator((len(root),) * 2, swing, dtype=float)
    start = np.random.default_rng(0).standard_normal(len(root))
    compliances, modes = scipy.sparse.linalg.eigsh(operator, count, which="LA", v0=start, tol=1e-9)
    order = np.argsort(-compliances)
    frequencies = np.maximum(compliances[order], 1e-14 * compliances.max()) ** -0.5
    return upright(seated.shapes(inertia, modes[:, order] * frequencies)), frequencies


@dataclass(frozen=True, eq=False)
class NormalField:
    """The part of a Gaussian vector field that is normal to a surface, given that it is zero on the seat."""

    mesh: Mesh
    surface: Surface
    field: GaussianField
    mixes: Array  # (3, the field's shapes, patterns)
    sigma: float  # the root mean square that the seat leaves, of a field of unit σ

    @classmethod
    def of(
        cls, mesh: Mesh, surface: Surface, positions: Array, directions: Array, length: float
    ) -> "NormalField":
        """The field over a part whose seat holds it at `positions` along `directions`, both (points, 3)."""
        field = GaussianField.over(mesh.points[surface.node_areas > 0], length)
        shapes = field.at(mesh.points)
        facing = surface.node_facing / surface.node_areas.sum()
        moments = np.block([[(shapes.T * facing[:, i, j]) @ shapes for j in range(3)] for i in range(3)])
        held = (directions[:, :, None] * field.at(positions)[:, None]).reshape(len(positions), -1)
        free = scipy.linalg.null_space(held, rcond=1e-5)
        if not free.size:
            return cls(mesh, surface, field, np.zeros((3, shapes.shape[1], 1)), 0.0)
        strengths, mixes = np.linalg.eigh(free.T @ moments @ free)
        count = min(count_holding(strengths, _HELD_SHARE), MOST_PATTERNS)
        mixes = (free @ mixes[:, ::-1][:, :count]).reshape(3, -1, count)
        return cls(mesh, surface, field, mixes, float(np.sqrt(max(strengths.sum(), 0))))

    def shapes(self, seat: sparse.csr_array) -> Array:
        """Independent free shapes that follow the field along the normal, with least strain energy.

        An elastic bed draws the part to the field. It smooths over a twentieth of the correlation length.
        """
        mesh, surface = self.mesh, self.surface
        reach = min(self.field.length, usual_length(mesh.points, surface.node_areas)) / 20
        bed = normal_bed(surface, bed_stiffness(mesh, surface, reach))
        targets = np.tensordot(self.field.at(mesh.points), self.mixes, (1, 1))
        seated = Seated.on_bed(mesh, stiffness_matrix(mesh), bed, seat)
        loads = translations_to_unknowns(mesh) @ bed
        return upright(seated.shapes(loads, targets.reshape(3 * len(targets), -1)))
