"""How well a few measured parts, with gauge noise, predict a stamped part's σ.

Synthetic parts are drawn from known covariances. Half of the points are measured, and all are predicted.
"""

import argparse

import numpy as np
from stampings import Stamping, add_arguments, read
from threadpoolctl import threadpool_limits

from compliant.variation.blend import Prior, blend
from compliant.variation.gaussian_field import usual_length
from compliant.variation.measured import sample_scatter

COUNTS = (3, 5, 10, 30)
POINTS, MEASURED = 40, 20
NOISES = (0.0, 0.02)  # mm. No estimate is told of it


def estimators(stamping, nodes, normals):
    """Each gives loadings at all the points from readings at the first of them."""
    flexibility, seen = stamping.flexibility(nodes, normals), slice(MEASURED)
    by_loads = Prior.of_unit_loads(flexibility, MEASURED)
    length = usual_length(stamping.on.mesh.points, stamping.on.areas)
    bends, bowls = (read(shapes, nodes, normals) for shapes in stamping.springback(length))
    patterns, is_bend = np.hstack([bends, bowls]), np.arange(2 * bends.shape[1]) < bends.shape[1]
    by_bends = Prior.of_patterns(
        [np.diag(1.0 * is_bend), np.diag(1.0 * ~is_bend)], patterns[seen], flexibility[seen, seen]
    )
    return (
        lambda readings: blend(readings, by_loads).scatter.loadings,
        lambda readings: np.hstack([patterns, by_loads.reach]) @ blend(readings, by_bends).scatter.loadings,
        lambda readings: by_loads.reach @ sample_scatter(readings).loadings,
    )


def ratios(truth, parts, noise, estimates, rng):
    """(estimates, points): estimated over true σ, where that is over a tenth of the largest."""
    readings = (truth[:MEASURED] @ rng.normal(size=(truth.shape[1], parts))).T
    readings += rng.normal(0, noise, readings.shape)
    sigma = np.linalg.norm(truth, axis=1)
    estimated = np.array([np.linalg.norm(estimate(readings), axis=1) for estimate in estimates])
    return (estimated / sigma)[:, sigma > 0.1 * sigma.max()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--repeats", type=int, default=50)
    options = parser.parse_args()
    stamping = Stamping(options.case, options.part)
    nodes, normals = stamping.gauge(POINTS)
    estimates, largest = estimators(stamping, nodes, normals), np.zeros(3)
    print(f"RMS error of σ in %, mean of {options.repeats}: unit-load prior / springback prior / sample\n")
    print("| Truth | Noise (mm) | " + " | ".join(f"{parts} parts" for parts in COUNTS) + " |")
    print("| --- " * (2 + len(COUNTS)) + "|")
    for name, shapes in stamping.truths.items():
        truth = read(shapes, nodes, normals)
        for noise in NOISES:
            cells = []
            for parts in COUNTS:
                streams = map(np.random.default_rng, range(options.repeats))
                tried = np.array([ratios(truth, parts, noise, estimates, rng) for rng in streams])
                largest = np.maximum(largest, tried.max(axis=(0, 2)))
                errors = 100 * np.sqrt(((tried - 1) ** 2).mean(axis=2)).mean(axis=0)
                cells.append(" / ".join(f"{error:.0f}" for error in errors))
            print(f"| {name} | {noise:g} | " + " | ".join(cells) + " |", flush=True)
    print(
        "\nThe largest σ over the true one, in any trial: " + " / ".join(f"{ratio:.1f}" for ratio in largest)
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
