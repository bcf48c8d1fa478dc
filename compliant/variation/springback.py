"""Scatter in the springback of a stamped part's bends."""

import numpy as np
from scipy import sparse

from compliant.fem.bending import bend_loads, curvature_loads
from compliant.fem.seated import Seated
from compliant.fem.sheet import Sheet
from compliant.mesh import Array, Mesh
from compliant.variation.gaussian_field import GaussianField

USUAL_SCATTER = 0.06  # of the springback itself. It is an assumption, as is the radius
USUAL_RADIUS = 5.0  # in thicknesses
LEAST_BEND = np.radians(2)  # a part whose bends add up to less, across its width, is flat


def springback_shares(mesh: Mesh, yield_strength: float, bend_radius: float | None) -> Array:
    """For each element 3 σ_y R / (E t): the share of its angle by which a plastic bend unloads."""
    thickness = np.concatenate([block.thickness for block in mesh.blocks])
    modulus = np.concatenate([block.youngs_modulus for block in mesh.blocks])
    return 3 * yield_strength * (bend_radius or USUAL_RADIUS * thickness) / (modulus * thickness)


def bend_sizes(sheet: Sheet) -> Array:
    """For each corner, its part of the sum over all bends of angle times length, in rad·mm."""
    sides = np.linalg.norm(sheet.points[sheet.node[sheet.following]] - sheet.points[sheet.node], axis=1)
    return np.linalg.norm(sheet.folds, axis=1) * sides / 2


def has_bends(sheet: Sheet) -> bool:
    width = np.sqrt(np.linalg.norm(sheet.area_vectors, axis=1).sum())
    return bool(bend_sizes(sheet).sum() > LEAST_BEND * width)


def bend_response(seated: Seated, field: GaussianField, strengths: Array) -> Array:
    """Independent free shapes, where each bend changes by the field times its element's `strengths`."""
    mesh, sheet = seated.mesh, Sheet.of(seated.mesh)
    corners = np.arange(len(sheet.node))
    shares = sparse.csr_array((strengths[sheet.element], (corners, sheet.node)))
    shares.resize((len(corners), len(mesh.points)))
    return seated.shapes(bend_loads(mesh) @ shares, field.at(mesh.points))


def opening_response(seated: Seated, shares: Array) -> Array:
    """Free shapes, where the bend at each node opens by `shares` (nodes, shapes) of its angle."""
    nodes = Sheet.of(seated.mesh).node
    of_nodes = sparse.eye_array(len(shares), format="csr")[nodes]
    return seated.shapes(bend_loads(seated.mesh) @ of_nodes, -shares)


def curvature_response(seated: Seated, field: GaussianField) -> Array:
    """Independent free shapes, where the curvature in 1/mm changes by the field in all directions."""
    mesh = seated.mesh
    centres = np.vstack([mesh.points[block.nodes].mean(axis=1) for block in mesh.blocks])
    return seated.shapes(curvature_loads(mesh), field.at(centres))
