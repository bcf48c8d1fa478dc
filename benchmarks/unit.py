"""The unit of time: one static solve of one part under gravity by CalculiX, on two threads."""

import os
import subprocess
from pathlib import Path

import numpy as np

from compliant.readers.decks import read_deck

ROOT = Path(__file__).parents[1]
MEMBER = ROOT.parent / "shared/reference/cross-member"
_TYPES = {"triangle": "S3", "quad": "S4R"}


def calculix_job(folder):
    """A function that runs the solve as a whole process. The part is held at both of its ends."""
    path = MEMBER / "member.inp" if MEMBER.exists() else ROOT / "meshes/wheel-arch.inp"
    mesh = read_deck(path).select()
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{node}, {x:.9g}, {y:.9g}, {z:.9g}" for node, (x, y, z) in enumerate(mesh.points, start=1)]
    for block in mesh.blocks:
        lines.append(f"*ELEMENT, TYPE={_TYPES[block.kind]}, ELSET=EALL")
        lines += [", ".join(map(str, row)) for row in np.column_stack([block.ids, block.nodes + 1])]
    along = np.argsort(mesh.points[:, 0])
    lines += [
        "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000, 0.3\n*DENSITY\n7.85e-9",
        "*SHELL SECTION, ELSET=EALL, MATERIAL=STEEL\n1.8\n*BOUNDARY",
        *(f"{node + 1}, 1, 3" for node in (*along[:10], *along[-10:])),
        "*STEP\n*STATIC\n*DLOAD\nEALL, GRAV, 9810, 0, -1, 0\n*NODE FILE\nU\n*END STEP\n",
    ]
    (folder / "unit.inp").write_text("\n".join(lines))

    def solve():
        options = {"cwd": folder, "env": os.environ | {"OMP_NUM_THREADS": "2"}, "capture_output": True}
        assert b"Job finished" in subprocess.run(["ccx", "unit"], check=True, **options).stdout

    return solve
