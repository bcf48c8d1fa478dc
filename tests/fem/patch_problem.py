"""Loads on one patch of a clamped plate, for meshes of any fineness."""

import numpy as np
from fem.solid_problems import clamped_at_x0
from grids import jiggled, plate, solve

from compliant.fem.attachment import attach
from compliant.fem.surface import Surface


def patch_flexibilities(size, kind="quad"):
    """Under a force in the plane, one across it, a bending moment and a drilling moment.

    The plate is 30 x 20 x 1 mm, of distorted elements of about `size`, and the patch is a 5 mm nugget.
    """
    mesh = jiggled(plate(30, 20, round(30 / size), round(20 / size), kind), size / 5, axes=(0, 1))
    (patch,) = attach(Surface.of(mesh), np.array([[19.3, 8.6, 0]]), np.array([np.nan]))
    fixed, flexibilities = clamped_at_x0(mesh), []
    for motion in (1, 2, 4, 5):
        loads = np.zeros(fixed.shape)
        loads[patch.nodes] = patch.fit[motion]
        flexibilities.append((solve(mesh, fixed, loads) * loads).sum())
    return np.array(flexibilities)
