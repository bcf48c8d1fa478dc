"""Write the synthetic readings of cases/launch.toml: two moved tools, gauge noise, and some gaps."""

from pathlib import Path

import numpy as np
import pandas

import compliant

CASE = Path(__file__).parents[1] / "cases" / "launch.toml"
FROM_THE_START = {"stations.geo.locators.arch-pad-4.shim": -0.7}
LATER, FIRST_LATE_BUILD = {"stations.geo.clamps.C3.shim": -0.8}, 19
BUILDS, GAUGE_SIGMA, GAPS = 40, 0.015, 0.03


def main() -> None:
    early = compliant.load(CASE).updated(FROM_THE_START)
    before, after = (compliant.exact_moments(case)["mean"] for case in (early, early.updated(LATER)))
    covariance = compliant.simulate(early, samples=2).measure_covariance + GAUGE_SIGMA**2 * np.eye(
        len(before)
    )
    numbers, rng = np.arange(1, BUILDS + 1), np.random.default_rng(1)
    values = np.where(numbers[:, None] < FIRST_LATE_BUILD, before, after)
    values += rng.standard_normal(values.shape) @ np.linalg.cholesky(covariance).T
    values[rng.random(values.shape) < GAPS] = np.nan
    serials = pandas.Index([f"synthetic-{number}" for number in numbers], name="serial")
    readings = pandas.DataFrame(values, serials, list(before.index))
    readings.to_csv(CASE.with_suffix(".csv"), float_format="%.3f", lineterminator="\n")


if __name__ == "__main__":
    main()
