"""One whole weld against CalculiX, with the same mesh, temperatures and material curves, on one thread."""

import argparse
import os
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.weld_database.plans import read_plan
from compliant.welding.joints import Divisions

PLAN = Path(__file__).parent.parent / "databases" / "t-joint.toml"
EXPANSION_STEP = 5  # K: CalculiX interpolates the secant coefficient, not the strain


def shipped_weld():
    """The shipped T-joint in the middle of its database."""
    run = read_plan(PLAN).run((0, 0))
    return replace(run, parameters={**run.parameters, "peak_temperature": 2300, "speed": 5.25})


def rows(*columns):
    return [", ".join(f"{value:.10g}" for value in row) for row in np.column_stack(columns)]


def material(metal, ambient, hottest):
    """Without hardening, which CalculiX would not forget in a melt."""
    corners = np.unique([t for t, _ in (*metal.modulus_factor, *metal.yield_factor)])
    fine = np.arange(ambient + EXPANSION_STEP, hottest + EXPANSION_STEP, EXPANSION_STEP)
    return [
        "*MATERIAL, NAME=METAL\n*ELASTIC",
        *rows(metal.modulus_at(corners), np.full(len(corners), metal.poisson_ratio), corners),
        "*PLASTIC",
        *rows(metal.yield_strength * metal.strength_share(corners), 0 * corners, corners),
        f"*EXPANSION, ZERO={ambient}",
        *rows(metal.expansion(fine, ambient) / (fine - ambient), fine),
    ]


def deck(run, temperatures):
    """A geometrically linear step for each row of `temperatures`, tried whole at first."""
    joint, ambient = run.joint, run.conductor.ambient
    nodes, hexahedra = np.arange(len(joint.points)) + 1, joint.hexahedra.reshape(-1, 8) + 1
    held = np.argwhere(joint.held) + 1
    lines = [
        "*NODE, NSET=NALL",
        *rows(nodes, joint.points),
        "*ELEMENT, TYPE=C3D8I, ELSET=EALL",
        *rows(np.arange(len(hexahedra)) + 1, hexahedra),
        *material(run.metal, ambient, temperatures.max()),
        "*SOLID SECTION, ELSET=EALL, MATERIAL=METAL\n*BOUNDARY",
        *rows(held, held[:, 1]),
        f"*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, {ambient}",
    ]
    for step in temperatures:
        lines += ["*STEP, NLGEOM=NO, INC=1000\n*STATIC\n1, 1\n*TEMPERATURE", *rows(nodes, step), "*END STEP"]
    lines.insert(-1, "*NODE PRINT, NSET=NALL, FREQUENCY=1000\nU")
    return "\n".join(lines) + "\n"


def calculix(run, temperatures, folder):
    """The last displacements (nodes, 3), and the seconds that `ccx` took."""
    (folder / "job.inp").write_text(deck(run, temperatures))
    threads = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    start = time.perf_counter()
    with (folder / "job.log").open("w") as log:
        subprocess.run(["ccx", "job"], cwd=folder, check=True, stdout=log, env=threads)
    seconds = time.perf_counter() - start
    lines = [line.split() for line in (folder / "job.dat").read_text().splitlines()]
    printed = np.array([line[1:] for line in lines if len(line) == 4], dtype=float)
    return printed[-len(run.joint.points) :], seconds


def compare(folder):
    run = shipped_weld()
    replace(run, divisions=Divisions(3, 4, 3, 1)).solve()  # compiles the kernels
    start = time.perf_counter()
    ours = run.solve().displacements
    our_time = time.perf_counter() - start
    temperatures = run.temperatures()
    print(f"{run.joint.hexahedra.size // 8:,} elements, {len(temperatures)} steps\n", flush=True)
    theirs, their_time = calculix(run, temperatures, folder)
    print("| | CalculiX | `compliant` | Difference |\n| --- | --- | --- | --- |")
    for mark in "BC":
        for axis in (1, 2):
            a, b = (field[run.joint.landmarks[mark], axis] for field in (theirs, ours))
            print(f"| {mark}-{'xyz'[axis]} | {a:.5f} mm | {b:.5f} mm | {b - a:+.5f} mm, {b / a - 1:+.1%} |")
    print(f"| All displacements, L2 | | | {np.linalg.norm(ours - theirs) / np.linalg.norm(theirs):.2%} |")
    print(f"| Time | {their_time:.1f} s | {our_time:.1f} s | {our_time / their_time:.3f} of CalculiX's |")
    print("\nOur time includes the heat flow and the search for the heat input.")
    print("CalculiX is given the temperatures, and solves only the mechanics.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave CalculiX's files here")
    keep = parser.parse_args().keep
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        if keep:
            keep.mkdir(parents=True, exist_ok=True)
        compare(keep or Path(scratch))
