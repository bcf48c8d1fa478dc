"""How the distortion of one weld moves as its mesh and its time step are refined, on one thread."""

import time
from dataclasses import asdict, replace

import numpy as np
from threadpoolctl import threadpool_limits
from weld_calculix import shipped_weld

RESULTS = (
    "B-y, mm",
    "C-y, mm",
    "C-z, mm",
    "Angular distortion, °",
    "Transverse shrinkage, mm",
    "Shrinkage force, kN",
    "Heat input, J/mm",
    "Peak, °C",
)
FINEST_MESH, FINEST_STEP = {"layers": 6, "along": 80, "across": 12, "bead": 2}, {"steps": 8}
CHANGES = [
    *({"layers": count} for count in (3, 6, 8)),
    *({"along": count} for count in (20, 80)),
    *({"across": count} for count in (6, 18)),
    {"bead": 2},
    FINEST_MESH,
    *({"steps": count} for count in (1, 4)),
    FINEST_STEP,
]


def results(run):
    distortion, marks = run.solve(), run.joint.landmarks
    (_, b_y, _), (_, c_y, c_z) = distortion.displacements[[marks["B"], marks["C"]]]
    shrinkage, angle, force, _ = distortion.shrinkage
    return np.array([b_y, c_y, c_z, angle, shrinkage, force / 1000, *distortion.heat])


def refined(run, steps=None, **divisions):
    return replace(run, divisions=replace(run.divisions, **divisions), steps=steps or run.steps)


def row(change, run, base=None):
    """Print the results, or their changes from `base`."""
    start = time.perf_counter()
    figures = results(run)
    cells = [f"{x:.4g}" for x in figures] if base is None else [f"{x:+.1%}" for x in figures / base - 1]
    name = ", ".join(f"{key} {count}" for key, count in change.items())
    held = "Peak" if "peak_temperature" in run.parameters else "Heat"
    size, seconds = run.joint.hexahedra.size // 8, time.perf_counter() - start
    print(f"| {name} | {held} | {size:,} | {' | '.join(cells)} | {seconds:.0f} s |", flush=True)
    return figures


def main():
    by_peak = shipped_weld()
    others = {key: value for key, value in by_peak.parameters.items() if key != "peak_temperature"}
    by_heat = replace(by_peak, parameters=others | {"heat_input": by_peak.heat_input})
    print(f"| Mesh and steps | Held | Elements | {' | '.join(RESULTS)} | Time |")
    print("| --- " * (len(RESULTS) + 4) + "|")
    base = row(asdict(by_heat.divisions) | {"steps": by_heat.steps}, by_heat)
    for run, changes in ((by_heat, CHANGES), (by_peak, (FINEST_MESH, FINEST_STEP))):
        for change in changes:
            row(change, refined(run, **change), base)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
