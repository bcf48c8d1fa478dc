"""Write the synthetic readings of examples/last-programme.toml: known springback, and gauge noise."""

from pathlib import Path

import numpy as np
import pandas

import compliant

EXAMPLES = Path(__file__).parents[1] / "examples"
SPRINGBACK = {"model": "springback", "ratio": 0.003, "correlation_length": 300}
PARTS, GAUGE_SIGMA = 40, 0.005  # mm


def main() -> None:
    case = compliant.load(EXAMPLES / "last-programme.toml")
    points = [point | {"part": "sill"} for point in case.to_dict()["variation"][0]["points"]]
    results = compliant.simulate(case.updated({"variation.sill": SPRINGBACK, "measures": points}), samples=2)
    covariance = results.measure_covariance + GAUGE_SIGMA**2 * np.eye(len(points))
    draws = np.random.default_rng(1).standard_normal((PARTS, len(points)))
    serials = pandas.Index([f"synthetic-{number + 1}" for number in range(PARTS)], name="serial")
    readings = pandas.DataFrame(draws @ np.linalg.cholesky(covariance).T, serials, list(results.measures))
    readings.to_csv(EXAMPLES / "last-programme.csv", float_format="%.3f", lineterminator="\n")


if __name__ == "__main__":
    main()
