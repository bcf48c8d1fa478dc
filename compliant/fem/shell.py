"""A flat-facet shell with six unknowns at each node, for quads and triangles.

Bending is Reissner-Mindlin with MITC shear. The quad's membrane has incompatible modes; the triangle's uses
its drilling rotations (Felippa's OPT). In a facet's frame the membrane's unknowns u, v, θz are uncoupled from
the plate's w, θx, θy. Each has a matrix (3, k, 3, k, elements): unknown and node of the row, then of the
column. With the elements last, NumPy's inner loops are long.
"""

import numpy as np
from skfem import Basis, ElementQuad1, ElementQuadN1, ElementTriN1, ElementTriP1
from skfem.quadrature import get_quadrature

from compliant.fem import integrals
from compliant.fem.forms import condense_modes, energy, isotropic_stiffness, strain_operator
from compliant.mesh import Array, Cells
from compliant.runtime import kernel

U, V, RZ = range(3)
W, RX, RY = range(3)
SHEAR_CORRECTION = 5 / 6
# MITC triangles still lock on some thin meshes unless shear is softened by t² / (t² + α h²) (Stenberg).
TRIANGLE_SHEAR_SOFTENING = 0.1
# Ties of the drilling rotation to the membrane's rotation, as shares of G t: the element's mean, the rest.
MEAN_DRILLING = 1e-1
LOCAL_DRILLING = 1e-3

_NODAL_ELEMENTS = {"triangle": ElementTriP1(), "quad": ElementQuad1()}
_EDGE_ELEMENTS = {"triangle": ElementTriN1(), "quad": ElementQuadN1()}
_QUADRATURE = {kind: get_quadrature(element, 2) for kind, element in _NODAL_ELEMENTS.items()}


def facet_frames(corners: Array) -> Array:
    """Rows x, y and normal of each facet's frame, (elements, 3, 3), from its corners (elements, k, 3)."""
    first, second = corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]
    normal = np.cross(first, second)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    along = first / np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([along, np.cross(normal, along), normal], axis=1)


def shell_stiffness(points: Array, cells: Cells, bowing: Array | None = None) -> Array:
    """Element matrices in global axes, (elements, 6k, 6k), in N, mm and radians.

    `bowing` (elements, 3) marks the sides of triangles that may bow in their plane, side i running from node
    i to the next. A side shared with a quad must stay straight, or the patch test fails.
    """
    frames, local, basis = _flattened(points, cells)
    sides = np.roll(local[:, :, :2], -1, axis=1) - local[:, :, :2]
    count, k = cells.nodes.shape
    t, nu = cells.thickness, cells.poisson_ratio
    stretching = cells.youngs_modulus * t / (1 - nu**2)
    in_plane_shear = stretching * (1 - nu) / 2
    transverse = SHEAR_CORRECTION * in_plane_shear
    moduli = nu, (1 - nu) / 2  # Lamé's in plane stress, over E / (1 − ν²)
    gradients = integrals.gradient_products(basis)
    plane = isotropic_stiffness(gradients, *moduli)

    membrane = _drilling(basis, gradients, in_plane_shear)
    if cells.kind == "quad":
        modes = isotropic_stiffness(integrals.mode_products(basis), *moduli)
        membrane[:2, :, :2] += stretching * condense_modes(plane, modes)
    else:
        bowing = np.ones((count, 3), dtype=bool) if bowing is None else bowing
        elastic = t[:, None, None] * plane_stress(cells.youngs_modulus, nu)
        area = basis.dx.sum(axis=1, keepdims=True)
        constant = np.array([function.grad[:, :, 0] for (function,) in basis.basis]).transpose(2, 0, 1)
        membrane += _triangle_membrane(sides, area, constant, elastic, nu, bowing)
        transverse *= t**2 / (t**2 + TRIANGLE_SHEAR_SOFTENING * (sides**2).sum(axis=2).max(axis=1))

    plate = _transverse_shear(sides, transverse * integrals.edge_products(basis, _EDGE_ELEMENTS[cells.kind]))
    bending = stretching * t**2 / 12 * plane  # over the section's slopes, βx = θy and βy = −θx
    plate[RY, :, RY] += bending[0, :, 0]
    plate[RY, :, RX] -= bending[0, :, 1]
    plate[RX, :, RY] -= bending[1, :, 0]
    plate[RX, :, RX] += bending[1, :, 1]

    stiffness = np.empty((count, k, 6, k, 6))
    _to_global(membrane, plate, frames, local, np.zeros((k + 1, 6, 6)), stiffness)
    return stiffness.reshape(count, 6 * k, 6 * k)


def shell_areas(points: Array, cells: Cells) -> Array:
    """The area of each facet in mm², (elements,)."""
    return integrals.nodal_volumes(_flattened(points, cells)[2]).sum(axis=0)


def _flattened(points: Array, cells: Cells) -> tuple[Array, Array, Basis]:
    """The facets' frames (elements, 3, 3), their corners in those (elements, k, 3), and a basis on them."""
    corners = points[cells.nodes]
    frames = facet_frames(corners)
    local = (corners - corners.mean(axis=1, keepdims=True)) @ frames.transpose(0, 2, 1)
    basis = integrals.nodal_basis(_NODAL_ELEMENTS[cells.kind], local[:, :, :2], _QUADRATURE[cells.kind])
    return frames, local, basis


def plane_stress(modulus: Array, nu: Array) -> Array:
    """Moduli (elements, 3, 3) in MPa, from the strains εx, εy and γ to the stresses."""
    elastic = np.zeros((len(nu), 3, 3))
    elastic[:, 0, 0] = elastic[:, 1, 1] = 1
    elastic[:, 0, 1] = elastic[:, 1, 0] = nu
    elastic[:, 2, 2] = (1 - nu) / 2
    return (modulus / (1 - nu**2))[:, None, None] * elastic


def _drilling(basis: Basis, gradients: Array, in_plane_shear: Array) -> Array:
    """The penalty on the mismatch θz − (∂v/∂x − ∂u/∂y) / 2, (3, k, 3, k, elements)."""
    by_x, by_y, values = integrals.value_products(basis)
    square = np.empty((3, len(values), 3, *values.shape[1:]))
    square[U, :, U], square[U, :, V] = gradients[1, :, 1] / 4, gradients[1, :, 0] / -4
    square[V, :, U], square[V, :, V] = gradients[0, :, 1] / -4, gradients[0, :, 0] / 4
    square[RZ, :, U], square[RZ, :, V], square[RZ, :, RZ] = by_y / 2, by_x / -2, values
    square[:2, :, RZ] = square[RZ, :, :2].transpose(1, 2, 0, 3)
    integral = square[RZ].sum(axis=0)  # the shape functions add up to one
    on_mean = (MEAN_DRILLING - LOCAL_DRILLING) * in_plane_shear / integral[RZ].sum(axis=0)
    square *= LOCAL_DRILLING * in_plane_shear
    square += (on_mean * integral)[:, :, None, None] * integral
    return square


def _transverse_shear(sides: Array, edge_stiffness: Array) -> Array:
    """The stiffness (3, k, 3, k, elements) of ∇w + β, interpolated from its integral along each side.

    `sides` are (elements, k, 2), and `edge_stiffness` (k, k, elements) acts on those integrals.
    """
    count, k, _ = sides.shape
    along_sides = np.zeros((k, 3, k, count))
    for side, (x, y) in enumerate(sides.transpose(1, 2, 0) / 2):
        ends = [side, (side + 1) % k]
        along_sides[side, W, ends] = [[-1], [1]]
        along_sides[side, RX, ends], along_sides[side, RY, ends] = -y, x
    forces = np.einsum("ste,tbje->sbje", edge_stiffness, along_sides)
    return np.einsum("saie,sbje->aibje", along_sides, forces, order="C")


def _triangle_membrane(
    sides: Array, area: Array, gradients: Array, stretching: Array, nu: Array, bowing: Array
) -> Array:
    """Felippa's optimal membrane triangle (2003), (3, k, 3, k, elements).

    It is the constant-strain one where no side bows. `sides` and `gradients` are (elements, 3, 2).
    """
    count = len(sides)
    x, y = sides[..., 0], sides[..., 1]
    mean = np.zeros((count, 3, 3, 3))
    mean[..., :2] = strain_operator(gradients).reshape(count, 3, 3, 2)
    # A side bows outward in proportion to the difference between the drilling rotations at its ends.
    bow = np.stack([y * y, x * x, -2 * x * y], axis=1) * np.where(bowing, 1 / (8 * area), 0)[:, None, :]
    mean[..., RZ] = np.roll(bow, 1, axis=2) - bow
    basic = energy(mean.reshape(count, 1, 3, 9), stretching, area)

    deviation = np.zeros((count, 3, 3, 3))  # each corner's drilling rotation less the membrane's rotation
    deviation[..., U], deviation[..., V] = gradients[:, None, :, 1] / 2, -gradients[:, None, :, 0] / 2
    deviation[..., RZ] = np.eye(3)
    pattern = np.array([[1.0, 2, 1], [0, 1, -1], [-1, -1, -2]])
    at_corners = np.stack([np.roll(pattern, corner, axis=(0, 1)) for corner in range(3)])
    at_sides = (at_corners + np.roll(at_corners, -1, axis=0)) / 2
    from_sides = np.linalg.inv(np.stack([x * x, y * y, x * y], axis=2)) * (2 * area / 3)[:, :, None]
    linear = from_sides[:, None] @ at_sides @ deviation.reshape(count, 1, 3, 9)
    scale = 0.75 * np.maximum((1 - 4 * nu**2) / 2, 0.01) * np.count_nonzero(bowing, axis=1) / 3
    stiffness = basic + energy(linear, stretching, np.repeat(area * scale[:, None], 3, axis=1))
    return stiffness.reshape(count, 3, 3, 3, 3).transpose(2, 1, 4, 3, 0)


@kernel
def _to_global(
    membrane: Array, plate: Array, frames: Array, local: Array, scratch: Array, stiffness: Array
) -> None:
    """Fill `stiffness` (elements, k, 6, k, 6) with Tᵀ K T. `scratch` is zeros, (k + 1, 6, 6).

    A node's T leads from its global unknowns to u, v, θz, w, θx, θy of the flat facet, to which a warped
    quad's node is tied rigidly across its height in `local` (elements, k, 3).
    """
    k = local.shape[1]
    for element in range(len(frames)):
        for i in range(k):
            height = local[element, i, 2]
            for axis in range(3):
                x, y, normal = frames[element, 0, axis], frames[element, 1, axis], frames[element, 2, axis]
                scratch[i, U, axis], scratch[i, U, 3 + axis] = x, -height * y
                scratch[i, V, axis], scratch[i, V, 3 + axis] = y, height * x
                scratch[i, RZ, 3 + axis], scratch[i, 3 + W, axis] = normal, normal
                scratch[i, 3 + RX, 3 + axis], scratch[i, 3 + RY, 3 + axis] = x, y
        for i in range(k):
            for j in range(i + 1):
                for row in range(3):
                    for column in range(6):
                        in_plane = across = 0.0
                        for m in range(3):
                            in_plane += membrane[row, i, m, j, element] * scratch[j, m, column]
                            across += plate[row, i, m, j, element] * scratch[j, 3 + m, column]
                        scratch[k, row, column], scratch[k, 3 + row, column] = in_plane, across
                for row in range(6):
                    for column in range(6):
                        total = 0.0
                        for m in range(6):
                            total += scratch[i, m, row] * scratch[k, m, column]
                        stiffness[element, i, row, j, column] = total
                        stiffness[element, j, column, i, row] = total
