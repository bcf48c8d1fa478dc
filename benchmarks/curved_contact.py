"""Contact between curved sheets against the size of their elements: means against CalculiX, and σ.

An error is the largest at any measure, in per cent of the largest reading. A * marks a run that warns of its
clearance.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from curved import cylinder, hat, means, nested, welded

SIZES, FINE = (20, 10, 5), 2.5


def error(results, values, reference):
    mark = "*" * any("too coarse" in warning for warning in results.warnings)
    return f"{100 * np.abs(values - reference).max() / np.abs(reference).max():.1f}{mark}"


def stds(results):
    return np.array([measure.std for measure in results.measures.values()])


def gun(results):
    return max(force.mean for force in results.forces if force.kind == "gun")


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    row("Problem", "Against", "Elements", *(f"{size} mm" for size in SIZES))
    for shape in (cylinder, hat):
        problem = nested(shape)
        reference = problem.by_calculix(folder, 4)
        for kind in ("quad", "triangle"):
            runs = [problem.solved(folder, size, kind) for size in SIZES]
            row(
                f"Nested {shape.__name__}s, mean",
                "CalculiX",
                kind,
                *(error(r, means(r), reference) for r in runs),
            )
    for shape in (cylinder, hat):
        problem, station = welded(shape)
        fine, *runs = (problem.solved(folder, size, samples=500, **station) for size in (FINE, *SIZES))
        title, against = f"Welded {shape.__name__}s", f"{FINE} mm"
        scale = np.abs(means(fine)).max() + 3 * stds(fine).max()
        row(
            f"{title}, mean",
            against,
            "quad",
            *(error(r, np.append(means(r), scale), np.append(means(fine), scale)) for r in runs),
        )
        row(f"{title}, σ", against, "quad", *(error(r, stds(r), stds(fine)) for r in runs))
        row(
            f"{title}, largest mean gun force in N",
            f"{gun(fine):.0f}",
            "quad",
            *(f"{gun(r):.0f}" for r in runs),
        )
