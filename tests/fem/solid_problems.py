"""Beams and plates of solid elements, with their answers from beam theory and from shells."""

import numpy as np
from grids import STEEL, brick, plate, solve

from compliant.fem.attachment import attach
from compliant.fem.condensation import CondensedPart, patch_ports
from compliant.fem.surface import Surface


def clamped_at_x0(mesh):
    fixed = np.zeros((len(mesh.points), 6 if mesh.blocks[0].is_shell else 3), dtype=bool)
    fixed[mesh.points[:, 0] < 1e-9] = True
    return fixed


def cantilever(kind, divisions):
    """The tip deflection of a 100 x 10 x 5 mm beam, as a share of Timoshenko's.

    With ν = 0 the clamped end does not stiffen the beam, so that beam theory is the exact answer.
    """
    mesh = brick((100, 10, 5), divisions, kind, poisson_ratio=0)
    fixed, tip = clamped_at_x0(mesh), mesh.points[:, 0] > 100 - 1e-9
    loads = np.zeros(fixed.shape)
    loads[tip, 2] = 1 / tip.sum()
    modulus = STEEL["youngs_modulus"]
    exact = 100**3 / (3 * modulus * 10 * 5**3 / 12) + 100 / (5 / 6 * modulus / 2 * 50)
    return solve(mesh, fixed, loads)[tip, 2].mean() / exact


def plate_flexibility(mesh):
    """A 120 x 60 plate on three pads: the deflections of three other points under 1 N on each in turn."""
    places = [(10, 10), (10, 50), (60, 30), (110, 10), (110, 50), (80, 30)]
    top = mesh.points[:, 2].max()
    patches = attach(Surface.of(mesh), np.array([(x, y, top) for x, y in places]), np.full(6, 8.0))
    part = CondensedPart("plate", mesh, patch_ports(mesh, patches, [3] * 6)[2::3])
    planes = np.column_stack([np.ones(6), places])
    balanced = np.vstack([-np.linalg.solve(planes[:3].T, planes[3:].T), np.eye(3)])
    return balanced.T @ part.flexibility @ balanced


def plate_against_shells(kind, divisions):
    """The largest difference between the plate in solids and in 24 x 12 quads, as a share of the latter."""
    shells = plate_flexibility(plate(120, 60, 24, 12, thickness=2))
    return np.abs(plate_flexibility(brick((120, 60, 2), divisions, kind)) / shells - 1).max()
