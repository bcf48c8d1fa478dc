"""Calibrates the springback on one stamped part, and predicts another with the same kind of truth."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from stampings import CURVATURE, LENGTH, RATIO, Stamping, add_arguments, read
from threadpoolctl import threadpool_limits

from compliant.design.calibration import calibrate

PARTS, POINTS, NOISE = 30, 40, 0.02
TRUE = {"ratio": RATIO, "correlation_length": LENGTH, "curvature": CURVATURE}


def calibrated(stamping, shapes, rng):
    nodes, normals = stamping.gauge(POINTS)
    readings = (read(shapes, nodes, normals) @ rng.normal(size=(shapes.shape[2], PARTS))).T
    readings += rng.normal(0, NOISE, readings.shape)
    points = [
        {"name": f"P{node}", "at": stamping.on.mesh.points[node].tolist(), "direction": normal.tolist()}
        for node, normal in zip(nodes, normals, strict=True)
    ]
    with tempfile.TemporaryDirectory() as name:
        header = ",".join(point["name"] for point in points)
        np.savetxt(Path(name) / "readings.csv", readings, "%.5f", ",", header=header, comments="")
        entry = {"model": "measured", "file": "readings.csv", "points": points}
        (fit,), warnings = calibrate(stamping.with_variation(Path(name), entry))
    return fit, any("does not describe" in warning for warning in warnings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--other", default="tower", help="The part to predict.")
    parser.add_argument("--repeats", type=int, default=10)
    options = parser.parse_args()
    known, new = Stamping(options.case, options.part), Stamping(options.case, options.other)
    gauge = new.gauge(100)
    print(f"{PARTS} parts of {known.part} at {POINTS} points predict {new.part}; {options.repeats} repeats\n")
    print(
        "| Truth | Predicted over true σ: 10%, median, 90% | Explained | Warned of a misfit |\n"
        + "| --- " * 4
        + "|"
    )
    for name, shapes in known.truths.items():
        trials = [calibrated(known, shapes, np.random.default_rng(seed)) for seed in range(options.repeats)]
        true = np.linalg.norm(read(new.truths[name], *gauge), axis=1)
        predicted = [new.predicted(**{key: getattr(fit, key).value for key in TRUE}) for fit, _ in trials]
        ratios = np.array([np.linalg.norm(read(each, *gauge), axis=1) / true for each in predicted])
        spread = ", ".join(
            f"{r:.2f}" for r in np.quantile(ratios[:, true > 0.1 * true.max()], [0.1, 0.5, 0.9])
        )
        explained = np.mean([fit.validation.explained for fit, _ in trials])
        print(f"| {name} | {spread} | {explained:.0%} | {sum(warned for _, warned in trials)} |", flush=True)
        if name == "Springback":
            truth = TRUE | {"gauge_sigma": NOISE}
            ends = [(*getattr(fit, key).interval, value) for fit, _ in trials for key, value in truth.items()]
    covered = sum(low <= value <= high for low, high, value in ends)
    print(f"\nOf {len(ends)} intervals of 95% on the springback truth, {covered} hold the true figure.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
