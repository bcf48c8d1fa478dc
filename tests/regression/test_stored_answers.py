"""The answers were found by a solver that solved all the earlier welds again in every station."""

import numpy as np
import pytest
from regression_answers import CASES, FOLDER, answers_of, case_named

QUICK = {"lap-joint", "wheel-housing", "stiffened-panel", "drawer"}
NAMES = ["body", *sorted(path.stem for path in CASES.glob("*.toml"))]


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in NAMES]
)
def test_s_means_and_forces_are_the_stored_ones(name, tmp_path):
    answers = answers_of(case_named(name, tmp_path))
    with np.load(FOLDER / f"{name}.npz") as stored:
        for key, expected in stored.items():
            tolerance = 1e-5 * np.abs(expected).max(initial=0) + 1e-6  # mm or N
            np.testing.assert_allclose(answers[key], expected, rtol=0, atol=tolerance, err_msg=key)
