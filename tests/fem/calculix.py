"""The same linear problem, solved here and by CalculiX."""

import subprocess

import numpy as np
from fem.solid_problems import clamped_at_x0
from grids import STEEL, abaqus_text, brick, shell_grid, solve

from compliant.fem.stiffness import nodal_masses
from compliant.mesh import Mesh

GRAVITY = 9.81


def hat_section(kind):
    """A 300 mm long hat with rounded corners, 1.2 mm thick, which curves in plan."""

    def surface(u, v):
        height = 15 * (np.tanh(12 * (v - 0.25)) - np.tanh(12 * (v - 0.75)))
        return 300 * u, 100 * v + 30 * u**2, height

    return shell_grid(surface, 40, 40, kind, thickness=1.2)


def bracket(kind):
    """A 100 mm long block that tapers and bends, so that no element is a box."""
    mesh = brick((100, 30, 8), (12, 4, 2), kind)
    x, y, z = mesh.points.T
    return Mesh(np.column_stack([x, y * (1 - x / 250), z + x**2 / 400]), mesh.blocks)


def differences(mesh, folder, reference=None):
    """The largest difference of a node's translation, as a share of CalculiX's largest translation.

    The part is clamped at x = 0. First it bears its weight, then a skew force at a corner of its free end.
    CalculiX gets the same mesh, or the `reference` on the same nodes.
    """
    fixed, corner = clamped_at_x0(mesh), int((mesh.points @ [1, -0.01, 0.001]).argmax())
    weight, force = np.zeros((2, *fixed.shape))
    weight[:, 2] = -GRAVITY * nodal_masses(mesh)
    force[corner, :3] = 1, 2, 3
    steps = [
        f"*DLOAD\nEALL, GRAV, {GRAVITY * 1000}, 0, 0, -1",
        "*CLOAD\n" + "\n".join(f"{corner + 1}, {axis + 1}, {force[corner, axis]}" for axis in range(3)),
    ]
    differences = []
    for loads, step in zip((weight, force), steps, strict=True):
        theirs = _run(reference or mesh, fixed, step, folder)
        difference = solve(mesh, fixed, loads)[:, :3] - theirs
        differences.append(np.linalg.norm(difference, axis=1).max() / np.linalg.norm(theirs, axis=1).max())
    return differences


def _run(mesh, fixed, step, folder):
    block = mesh.blocks[0]
    lines = [
        "*MATERIAL, NAME=STEEL",
        f"*ELASTIC\n{STEEL['youngs_modulus']}, {STEEL['poisson_ratio']}",
        f"*DENSITY\n{STEEL['density'] * 1e-12:.6e}",
        f"*{'SHELL' if block.is_shell else 'SOLID'} SECTION, ELSET=EALL, MATERIAL=STEEL",
        *([str(block.thickness[0])] if block.is_shell else []),
        "*BOUNDARY",
        *(f"{node + 1}, 1, {fixed.shape[1]}" for node in np.flatnonzero(fixed[:, 0])),
        f"*STEP\n*STATIC\n{step}\n*NODE PRINT, NSET=NALL\nU\n*END STEP\n",
    ]
    (folder / "job.inp").write_text(abaqus_text(mesh) + "\n".join(lines))
    (folder / "job.dat").unlink(missing_ok=True)
    subprocess.run(["ccx", "job"], cwd=folder, check=True, capture_output=True, timeout=300)
    rows = [line.split() for line in (folder / "job.dat").read_text().splitlines()]
    return np.array([row[1:] for row in rows if len(row) == 4], dtype=float)
