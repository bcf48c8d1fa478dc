"""A flat-facet shell with six unknowns at each node, for quads and triangles.

Bending is Reissner-Mindlin with MITC shear. The quad's membrane has incompatible modes; the triangle's uses
its drilling rotations (Felippa's OPT). In an element's frame a node's unknowns are u, v, w, θx, θy, θz.
"""

import numpy as np
from skfem import Basis, ElementQuad1, ElementQuadN1, ElementTriN1, ElementTriP1, MeshQuad1, MeshTri1

from compliant.fem.forms import condense_modes, energy, incompatible_gradients, strain_operator
from compliant.mesh import Array, Cells

U, V, W, RX, RY, RZ = range(6)
SHEAR_CORRECTION = 5 / 6
# MITC triangles still lock on some thin meshes unless shear is softened by t² / (t² + α h²) (Stenberg).
TRIANGLE_SHEAR_SOFTENING = 0.1
# Ties of the drilling rotation to the membrane's rotation, as shares of G t: the element's mean, the rest.
MEAN_DRILLING = 1e-1
LOCAL_DRILLING = 1e-3

_SPACES = {
    "triangle": (MeshTri1, ElementTriP1, ElementTriN1),
    "quad": (MeshQuad1, ElementQuad1, ElementQuadN1),
}


def facet_frames(corners: Array) -> Array:
    """Rows x, y and normal of each facet's frame, (elements, 3, 3), from its corners (elements, k, 3)."""
    first, second = corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]
    normal = np.cross(first, second)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    along = first / np.linalg.norm(first, axis=1, keepdims=True)
    return np.stack([along, np.cross(normal, along), normal], axis=1)


def shell_stiffness(points: Array, cells: Cells, bowing: Array | None = None) -> Array:
    """Element matrices in global axes, (elements, 6k, 6k).

    `bowing` (elements, 3) marks the sides of triangles that may bow in their plane, side i running from node
    i to the next. A side shared with a quad must stay straight, or the patch test fails.
    """
    corners = points[cells.nodes]
    frames = facet_frames(corners)
    local = (corners - corners.mean(axis=1, keepdims=True)) @ frames.transpose(0, 2, 1)
    count, k = cells.nodes.shape
    mesh_type, nodal, edge = _SPACES[cells.kind]
    # Every facet lies in its own plane, so each gets its own nodes in the plane mesh.
    plane = mesh_type(local[:, :, :2].reshape(-1, 2).T.copy(), np.arange(count * k).reshape(-1, k).T.copy())
    basis = Basis(plane, nodal(), intorder=2, disable_doflocs=True)
    edges = Basis(plane, edge(), intorder=2, disable_doflocs=True)

    t, nu = cells.thickness, cells.poisson_ratio
    elastic = plane_stress(cells.youngs_modulus, nu)
    stretching = t[:, None, None] * elastic
    gradients = np.stack([function.grad for (function,) in basis.basis]).transpose(2, 3, 0, 1)
    dx = basis.dx
    strain = strain_operator(gradients)

    stiffness: Array = np.zeros((count, k, 6, k, 6))
    if cells.kind == "quad":
        centre, mapping = np.full((2, 1), 0.5), basis.mapping
        inverse = mapping.invDF(centre).transpose(2, 3, 0, 1)
        ratio = mapping.detDF(centre) / mapping.detDF(basis.X)
        modes = strain_operator(incompatible_gradients(basis.X, inverse, ratio))
        membrane = condense_modes(energy(np.concatenate([strain, modes], axis=-1), stretching, dx), 2 * k)
        stiffness[:, :, :2, :, :2] = membrane.reshape(count, k, 2, k, 2)
    stiffness = stiffness.reshape(count, 6 * k, 6 * k)

    spin = _drilling_mismatch(basis, gradients)
    area = dx.sum(axis=1, keepdims=True)
    mean_spin = (dx[:, :, None, None] * spin).sum(axis=1, keepdims=True) / area[:, :, None, None]
    in_plane_shear = stretching[:, 2:, 2:]
    stiffness += energy(mean_spin, MEAN_DRILLING * in_plane_shear, area)
    stiffness += energy(spin - mean_spin, LOCAL_DRILLING * in_plane_shear, dx)

    transverse = SHEAR_CORRECTION * in_plane_shear * np.eye(2)
    if cells.kind == "triangle":
        sides = np.roll(local[:, :, :2], -1, axis=1) - local[:, :, :2]
        bowing = np.ones((count, 3)) if bowing is None else bowing
        stiffness += _triangle_membrane(sides, area, strain[:, 0], gradients[:, 0], stretching, nu, bowing)
        longest = (sides**2).sum(axis=2).max(axis=1)
        transverse *= (t**2 / (t**2 + TRIANGLE_SHEAR_SOFTENING * longest))[:, None, None]
    stiffness += energy(_transverse_shear(edges, local), transverse, dx)

    curvature = np.zeros((*strain.shape[:3], k, 6))  # the section's slopes are βx = θy and βy = −θx
    curvature[..., RY], curvature[..., RX] = strain[..., 0::2], -strain[..., 1::2]
    stiffness += energy(curvature.reshape(count, -1, 3, 6 * k), (t**3 / 12)[:, None, None] * elastic, dx)

    to_local = _to_local(frames, local[:, :, 2])
    return to_local.transpose(0, 2, 1) @ stiffness @ to_local


def plane_stress(modulus: Array, nu: Array) -> Array:
    elastic = np.zeros((len(nu), 3, 3))
    elastic[:, 0, 0] = elastic[:, 1, 1] = 1
    elastic[:, 0, 1] = elastic[:, 1, 0] = nu
    elastic[:, 2, 2] = (1 - nu) / 2
    return (modulus / (1 - nu**2))[:, None, None] * elastic


def _drilling_mismatch(basis: Basis, gradients: Array) -> Array:
    """θz − (∂v/∂x − ∂u/∂y) / 2 at the quadrature points, (elements, points, 1, 6k)."""
    count, points, k, _ = gradients.shape
    spin = np.zeros((count, points, k, 6))
    spin[..., RZ] = np.stack([np.asarray(function) for (function,) in basis.basis], axis=-1)
    spin[..., U], spin[..., V] = gradients[..., 1] / 2, -gradients[..., 0] / 2
    return spin.reshape(count, points, 1, 6 * k)


def _transverse_shear(edges: Basis, local: Array) -> Array:
    """∇w + β, interpolated from its integral along each side, (elements, points, 2, 6k)."""
    count, k, _ = local.shape
    reference = edges.elem.refdom
    shear = np.zeros((*edges.dx.shape, 2, k, 6))
    for side, (i, j) in enumerate(reference.facets):
        start, end = reference.p[:, [i]], reference.p[:, [j]]
        chord = local[:, j, :2] - local[:, i, :2]
        # Edge functions differ in sign between sides; their own integral fixes it.
        integral = (edges.elem.lbasis((start + end) / 2, side)[0] * (end - start)).sum()
        function = np.moveaxis(np.asarray(edges.basis[side][0]), 0, -1) / integral
        shear[..., j, W] += function
        shear[..., i, W] -= function
        for node in (i, j):
            shear[..., node, RY] += function * chord[:, None, None, 0] / 2
            shear[..., node, RX] -= function * chord[:, None, None, 1] / 2
    return shear.reshape(count, -1, 2, 6 * k)


def _triangle_membrane(
    sides: Array, area: Array, strain: Array, gradients: Array, stretching: Array, nu: Array, bowing: Array
) -> Array:
    """Felippa's optimal membrane triangle (2003), which is the constant-strain one where no side bows."""
    count = len(sides)
    x, y = sides[..., 0], sides[..., 1]
    mean = np.zeros((count, 3, 3, 6))
    mean[..., :2] = strain.reshape(count, 3, 3, 2)
    # A side bows outward in proportion to the difference between the drilling rotations at its ends.
    bow = np.stack([y * y, x * x, -2 * x * y], axis=1) * (bowing / (8 * area))[:, None, :]
    mean[..., RZ] = np.roll(bow, 1, axis=2) - bow
    basic = energy(mean.reshape(count, 1, 3, 18), stretching, area)

    deviation = np.zeros((count, 3, 3, 6))  # each corner's drilling rotation less the membrane's rotation
    deviation[..., U], deviation[..., V] = gradients[:, None, :, 1] / 2, -gradients[:, None, :, 0] / 2
    deviation[..., RZ] = np.eye(3)
    pattern = np.array([[1.0, 2, 1], [0, 1, -1], [-1, -1, -2]])
    at_corners = np.stack([np.roll(pattern, corner, axis=(0, 1)) for corner in range(3)])
    at_sides = (at_corners + np.roll(at_corners, -1, axis=0)) / 2
    from_sides = np.linalg.inv(np.stack([x * x, y * y, x * y], axis=2)) * (2 * area / 3)[:, :, None]
    linear = from_sides[:, None] @ at_sides @ deviation.reshape(count, 1, 3, 18)
    scale = 0.75 * np.maximum((1 - 4 * nu**2) / 2, 0.01) * bowing.mean(axis=1)
    return basic + energy(linear, stretching, np.repeat(area * scale[:, None], 3, axis=1))


def _to_local(frames: Array, heights: Array) -> Array:
    """From the nodes' global unknowns to those of the flat facet, to which a warped quad is tied rigidly."""
    count, k = heights.shape
    matrix = np.zeros((count, k, 6, k, 6))
    for node in range(k):
        block = matrix[:, node, :, node, :]
        block[:, :3, :3] = block[:, 3:, 3:] = frames
        block[:, U, 3:] = -heights[:, [node]] * frames[:, 1]
        block[:, V, 3:] = heights[:, [node]] * frames[:, 0]
    return matrix.reshape(count, 6 * k, 6 * k)
