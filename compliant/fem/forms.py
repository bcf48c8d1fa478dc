"""Strain energy, element by element. Shells and solids share it."""

from itertools import combinations

import numpy as np

from compliant.mesh import Array


def incompatible_gradients(places: Array, inverse: Array, ratio: Array) -> Array:
    """Gradients (elements, points, modes, axes) of the modes ξ (1 − ξ) that let a quad or a hexahedron bend.

    `places` (axes, points) are the quadrature points. With the `inverse` Jacobian (elements, 1, axes, axes)
    of the element's centre, and the `ratio` of its determinant to that at each point, the gradients integrate
    to zero and pass the patch test (Taylor, Beresford and Wilson, 1976).
    """
    return (1 - 2 * places.T)[:, :, None] * inverse * ratio[:, :, None, None]


def strain_operator(gradients: Array) -> Array:
    """Normal, then engineering shear strains from nodal translations, (..., strains, nodes x axes)."""
    *lead, nodes, axes = gradients.shape
    pairs = [(axis, axis) for axis in range(axes)] + list(combinations(range(axes), 2))
    strain = np.zeros((*lead, len(pairs), nodes, axes))
    for row, (a, b) in enumerate(pairs):
        strain[..., row, :, a] = gradients[..., b]
        strain[..., row, :, b] = gradients[..., a]
    return strain.reshape(*lead, len(pairs), nodes * axes)


def energy(strain: Array, elastic: Array, dx: Array) -> Array:
    """∫ Bᵀ C B, (elements, n, n), for strains B (elements, points, s, n) and moduli C (elements, s, s)."""
    count, unknowns = strain.shape[0], strain.shape[-1]
    stress = (elastic[:, None] @ strain) * dx[:, :, None, None]
    return strain.reshape(count, -1, unknowns).transpose(0, 2, 1) @ stress.reshape(count, -1, unknowns)


def isotropic_stiffness(products: Array, lame: Array, shear: Array) -> Array:
    """∫ λ div u div v + 2 μ ε(u) : ε(v), (a, i, b, j, elements), from gradient `products` of that shape."""
    stiffness = lame * products + shear * products.swapaxes(0, 2)
    laplacian = shear * np.trace(products, axis1=0, axis2=2)
    for axis in range(len(products)):
        stiffness[axis, :, axis] += laplacian
    return stiffness


def condense_modes(nodal: Array, modes: Array) -> Array:
    """The `nodal` stiffness (axes, k, axes, k, elements) with each element's internal modes eliminated.

    `modes` (axes, m, axes, k + m, elements) holds their rows: against the nodes, then against each other.
    """
    k, size, count = nodal.shape[1], modes.shape[0] * modes.shape[1], nodal.shape[-1]
    rows = np.hstack([part.reshape(size, -1, count) for part in (modes[:, :, :, k:], modes[:, :, :, :k])])
    for pivot in range(size):  # Cholesky's method, which leaves L⁻¹ times the coupling in the last columns
        rows[pivot] /= np.sqrt(rows[pivot, pivot])
        rows[pivot + 1 :] -= rows[pivot, pivot + 1 : size, None] * rows[pivot]
    return nodal - np.einsum("mie,mje->ije", rows[:, size:], rows[:, size:]).reshape(nodal.shape)
