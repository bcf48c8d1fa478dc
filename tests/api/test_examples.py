"""The example scripts run as a user would run them, and print what theory or their data's origin says."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

import compliant
from cases import ROOT


def printed_by(script, folder):
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / script],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONIOENCODING": "utf-8", "MPLBACKEND": "agg"},
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows_of(text):
    return np.array([line.split() for line in re.findall(r"^\d[\d. ]+$", text, re.M)], dtype=float)


@pytest.mark.slow
def test_a_thicker_arch_is_pulled_less_far_by_the_tower(tmp_path):
    sweep = rows_of(printed_by("thickness_sweep.py", tmp_path))
    assert sweep.shape == (5, 6) and (np.diff(sweep[:, 1:], axis=0) < 0).all()
    assert (tmp_path / "thickness-sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_saved_pads_have_the_best_cpk_of_the_study(tmp_path):
    least = rows_of(printed_by("locator_study.py", tmp_path))[:, 1:].min(axis=1)
    saved = compliant.simulate(compliant.load(tmp_path / "better-pads.toml"))
    assert len(least) == 4 and saved.table("measures")["cpk"].min() == pytest.approx(least.max(), abs=0.005)


@pytest.mark.slow
def test_the_new_programme_gets_the_springback_that_the_readings_were_drawn_with(tmp_path):
    low, high = re.search(r"\((.*)% to (.*)% with", printed_by("new_programme.py", tmp_path)).groups()
    assert float(low) <= 0.3 <= float(high)  # as in meshes/last_programme.py
    for entry in compliant.load(tmp_path / "new-programme.toml").to_dict()["variation"]:
        assert (entry["ratio"], entry["correlation_length"]) == pytest.approx((0.003, 300), rel=0.1)
    assert (tmp_path / "arch-covariance.csv").exists()
