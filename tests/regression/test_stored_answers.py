"""S, the means and the forces are from a solver that solved all the earlier welds again in every station.

The error of linear theory is from the condensed line itself, as is all of the door and the roof, so these
only guard against change.
"""

import numpy as np
import pytest
from regression_answers import CASES, FOLDER, answers_of, case_named

QUICK = {"lap-joint", "wheel-housing", "stiffened-panel", "drawer"}
NAMES = ["body", *sorted(path.stem for path in CASES.glob("*.toml"))]
# No load reaches these locators, and the stored 6e-8 N are the other solver's rounding.
ZERO = {("stiffened-panel", "signed_forces")}


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in NAMES]
)
def test_s_means_and_forces_are_the_stored_ones(name, tmp_path):
    answers = answers_of(case_named(name, tmp_path))
    with np.load(FOLDER / f"{name}.npz") as stored:
        for key, values in stored.items():
            expected = np.zeros_like(values) if (name, key) in ZERO else values
            tolerance = 1e-5 * np.abs(expected).max(initial=0) + 1e-9
            np.testing.assert_allclose(answers[key], expected, rtol=0, atol=tolerance, err_msg=key)
