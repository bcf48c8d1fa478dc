"""An elastic bed under a part's surface, which draws it along its normal towards given deviations."""

import numpy as np
from scipy import sparse

from compliant.fem.stiffness import nodal_masses
from compliant.fem.surface import Surface
from compliant.mesh import Array, Mesh


def bending_rigidity(mesh: Mesh, surface: Surface) -> Array:
    """E t³ / 12 under each triangle, in N·mm. A solid counts as a sheet with the same volume and skin."""
    moduli = np.concatenate([block.youngs_modulus for block in mesh.blocks])
    if surface.is_shell:
        return moduli[surface.facets] * surface.thickness**3 / 12
    volume = nodal_masses(Mesh(mesh.points, tuple(block.having(density=1e9) for block in mesh.blocks))).sum()
    return np.full(len(surface.triangles), moduli.mean() * (2 * volume / surface.node_areas.sum()) ** 3 / 12)


def bed_stiffness(mesh: Mesh, surface: Surface, reach: float) -> Array:
    """The bed modulus (triangles,) in N/mm³ on which a flat sheet follows waves over 2π `reach` long."""
    return bending_rigidity(mesh, surface) / reach**4


def normal_bed(surface: Surface, stiffnesses: Array) -> sparse.csr_array:
    """The bed's stiffness in N/mm over the 3 x nodes translations, from its moduli (triangles,)."""
    springs = surface.facing(stiffnesses)
    places = np.arange(len(springs) + 1)
    to_vertices = sparse.kron(surface.from_nodes, sparse.eye_array(3), format="csr")
    return sparse.csr_array(to_vertices.T @ sparse.bsr_array((springs, places[:-1], places)) @ to_vertices)
