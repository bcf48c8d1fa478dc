"""`compliant weld-database`, on grids small enough for a test."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from welded import plan, write_table

from cases import run
from compliant import InputError
from compliant.weld_database.files import read_database
from compliant.weld_database.plans import read_plan


@pytest.mark.slow
def test_a_killed_build_goes_on_and_stores_what_direct_runs_give(tmp_path, command):
    path, kept = plan(tmp_path, "[5, 8]", "[5, 6, 7, 8]"), tmp_path / "plan.npz.runs"
    build = subprocess.Popen([sys.executable, "-m", "compliant", "weld-database", path, "--jobs", "1"])
    while not list(kept.glob("*.npz")) and build.poll() is None:
        time.sleep(0.01)
    build.kill()
    build.wait()
    finished = len(list(kept.glob("*.npz")))
    assert 0 < finished < 8 and not (tmp_path / "plan.npz").exists()

    done = command("weld-database", path, "--jobs", 2)
    assert done.status == 0 and f"{finished} of 8 runs are done already" in done.err
    assert done.err.count("Run ") == 8 - finished and not kept.exists()
    database = read_database(tmp_path / "plan.npz")
    for index in ((0, 0), (1, 2)):
        direct = read_plan(path).run(index).solve()
        assert database.displacements[index] == pytest.approx(direct.displacements, abs=1e-4)
    assert database.parameters((1, 2)) == read_plan(path).run((1, 2)).parameters
    with np.load(tmp_path / "plan.npz", allow_pickle=False) as arrays:
        assert json.loads(arrays["header"].item())["format"] == 1

    assert "8 of 8 runs are done already" in command("weld-database", path).err
    refused = command("weld-database", plan(tmp_path))
    assert refused.status == 2 and "would not make again" in refused.err
    shown = command("weld-database", "plan.npz").out
    assert f"{database.displacements[1, 2, database.named['B'], 1]:.3f}" in shown


def test_a_run_that_fails_is_reported_and_never_stored(tmp_path, command):
    done = command("weld-database", plan(tmp_path, "130", "90000", "[5, 8]", "5"), "--jobs", 1)
    assert done.status == 1 and "1 of 2 runs failed" in done.err and "- heat_input = 90000: " in done.err
    assert [path.parent.name for path in tmp_path.rglob("*.npz")] == ["plan.npz.runs"]


def test_another_solver_s_table_drives_a_case(tmp_path, command):
    (tmp_path / "runs.csv").write_text("Speed [mm/s];B-y [µm]\n4;-800,0\n6;-500,5\n8;-400,0\n")
    assert command("weld-database", "runs.csv").status == 0
    welding = {"mig": {"database": "runs.npz", "parameters": {"speed": 6}}}
    results = run(tmp_path, welding=welding, measures=[{"name": "B", "formula": "`mig/B-y`"}])
    assert results.measures["B"].mean == pytest.approx(-0.5005)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("bead_width", "leg"), "`leg` belongs to"),
        (("speed", "sped"), 'Did you mean "speed"'),
        (("heat_input = [100, 130]", ""), "nothing sets the heat"),
        (("layers = 3", "layers = 2"), "at least 3"),
        (("[5, 8]", "{ from = 5, to = 8, step = 2 }"), "do not end on `to`"),
        (("[5, 8]", "[5, 5.0]"), "listed twice"),
        (
            ("along = 6", "along = 1000", "across = 4", "across = 50", "steps = 1", "steps = 32"),
            "the limit is",
        ),
        (("plate_width = 60", "plate_width = 9"), "`plate_width` of at least 12"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_runs(tmp_path, command, changes, message):
    done = command("weld-database", plan(tmp_path, *changes))
    assert done.status == 2 and message in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["plan.toml"]


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_damaged_database_is_refused_or_unharmed(tmp_path, share, cut):
    write_table(tmp_path)
    path = tmp_path / "table.npz"
    whole, data = read_database(path), path.read_bytes()
    at = int(share * len(data))
    path.write_bytes(data[:at] + (b"" if cut else bytes([data[at] ^ 16]) + data[at + 1 :]))
    try:
        found = read_database(path)
    except InputError as error:
        assert "table.npz" in str(error)
    else:
        np.testing.assert_array_equal(found.displacements, whole.displacements)


def test_a_pickle_is_never_loaded(tmp_path):
    np.savez(tmp_path / "table.npz", header=np.array({"kind": "compliant weld database"}))
    with pytest.raises(InputError, match="no weld database"):
        read_database(tmp_path / "table.npz")
