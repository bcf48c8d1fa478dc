"""Stored answers of the shipped cases and of the small body, against which a change of the solver is checked.

`python tests/regression_answers.py NAME...` writes them again. Do so only where a result is meant to move.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import compliant
from compliant.cli import main

FOLDER = Path(__file__).parent / "regression"
CASES = Path(__file__).parents[1] / "cases"
SAMPLES = 200


def answers_of(path):
    results = compliant.simulate(compliant.load(path), samples=SAMPLES, seed=1)
    measures, forces = results.measures.values(), results.forces
    return {
        "sensitivity": results.sensitivity,
        "moments": np.array([[measure.mean, measure.std] for measure in measures]),
        "by_station": np.array([[at.mean, at.std] for m in measures for at in m.by_station.values()]),
        "linear_error": np.array([m.linear_error.size for m in measures if m.linear_error]),
        "forces": np.array([[force.mean, force.std] for force in forces]),
        "signed_forces": np.array([[f.signed.mean, f.signed.std] for f in forces if f.signed]),
    }


def case_named(name, folder):
    if name != "body":
        return CASES / f"{name}.toml"
    try:
        main(["example", "body", str(folder), "--size", "small"])
    except SystemExit as stop:
        assert not stop.code
    return folder / "body.toml"


def store(name, path):
    answers = answers_of(path)
    np.savez_compressed(FOLDER / name, **answers | {"sensitivity": answers["sensitivity"].astype(np.float32)})


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            store(name, case_named(name, Path(scratch)))
