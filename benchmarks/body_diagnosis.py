"""A diagnosis of the synthetic body against its run, as whole processes with no cached parts.

An argument names the size. The whole body takes about 20 minutes, and needs 16 GB.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas
from body import write_body
from processes import Command

import compliant

BUILDS, FAULT, GAUGE_SIGMA = 30, 0.5, 0.02


def without_sag(case):
    """On its gauge the synthetic body sags by up to 40 mm, and 3% of that would hide any fault."""
    del case["stations"][-1]["gravity"]


def write_readings(path):
    """Moves a pad that some measure follows one to one, and times a diagnosis that follows a run."""
    case, start = compliant.load(path), time.perf_counter()
    results = compliant.simulate(case, samples=100_000)
    running = time.perf_counter() - start
    slopes = [pair for measure in results.measures.values() for pair in measure.shim_slopes.items()]
    name = min((pair for pair in slopes if pair[0][-2] != "-"), key=lambda pair: abs(abs(pair[1]) - 1))[0]
    station, _, tool = name.rpartition("/locator ")
    faulty = case.updated({("stations", station, "locators", tool, "shim"): FAULT})
    mean = compliant.exact_moments(faulty)["mean"]
    root = np.linalg.cholesky(results.measure_covariance + GAUGE_SIGMA**2 * np.eye(len(mean)))
    values = mean.to_numpy() + np.random.default_rng(1).standard_normal((BUILDS, len(mean))) @ root.T
    pandas.DataFrame(values, columns=mean.index).to_csv(readings := path.with_suffix(".csv"), index=False)
    compliant.exact_moments(case)
    start = time.perf_counter()
    diagnosis = compliant.diagnose(case, readings)
    adding = time.perf_counter() - start
    print(f"{name} is moved. {diagnosis}, among {len(diagnosis.causes):,} at {len(mean):,} measures")
    print(f"In a script: {adding:.1f} s after a run of {running:.0f} s, {adding / running:.1%}", flush=True)
    compliant.forget()
    return readings


def main(folder, size):
    command = Command(folder)
    case = write_body(command, size, without_sag)
    command.run(write_body(command, "small"), 100)  # compiles the kernels
    readings = write_readings(case)
    for options in (["--no-report"], []):
        costs = []
        for arguments in (("run", case, "--samples", 100_000), ("diagnose", case, readings)):
            shutil.rmtree(command.cache / "parts")
            costs.append(command(*arguments, *options, "--out", arguments[0]))
        run, diagnosis = (f"{cost.seconds:.0f} s and {cost.gigabytes:.1f} GB" for cost in costs)
        print(f"{'Without' if options else 'With'} pages: run {run}, diagnose {diagnosis}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1] if sys.argv[1:] else "whole")
