"""Synthetic files as a release wrote them. They are inputs: never write them again with later code."""

import json
from pathlib import Path

import pytest
from welded import HEATS, SPEEDS, sag

import compliant
from compliant.fem.surface import Surface
from compliant.report.viewer.contents import read_contents
from compliant.weld_database.files import read_database
from compliant.weld_database.plans import read_plan

FORMAT_1 = Path(__file__).parent / "format-1"


def keys_of(value, within=""):
    if not isinstance(value, dict):
        return {within}
    return {key for name, item in value.items() for key in keys_of(item, f"{within}.{name}")}


def test_a_case_of_format_1_gives_its_stored_results_with_all_their_keys(tmp_path, monkeypatch):
    # The stored run took elements as flat between their nodes. Apart from that correction nothing may differ.
    as_bent = Surface.reading

    def as_flat(surface, places, directions):
        rows = as_bent(surface, places, directions)
        rows.data[rows.indices % 6 >= 3] = 0
        return rows

    monkeypatch.setattr(Surface, "reading", as_flat)
    results = compliant.simulate(compliant.load(FORMAT_1 / "case.toml"), samples=2000, seed=1)
    compliant.save(results, tmp_path, report=False)
    stored, now = (
        json.loads((folder / "results.json").read_bytes()) for folder in (FORMAT_1 / "results", tmp_path)
    )
    assert keys_of(stored) <= keys_of(now) and stored["sources"] == now["sources"]
    for name, measure in stored["measures"].items():
        assert results.measures[name].mean == pytest.approx(measure["mean"], abs=1e-6)
        assert results.measures[name].std == pytest.approx(measure["std"], abs=1e-6)


def test_results_of_format_1_can_be_compared_and_viewed(command):
    command("run", FORMAT_1 / "case.toml", "--samples", 2000, "--seed", 1, "--no-report", "--out", "now")
    done = command("compare", FORMAT_1 / "results", "now")
    assert done.status == 0 and "stack" in done.out and "only in" not in done.out
    contents = read_contents(FORMAT_1 / "results")
    assert list(contents.files) == ["lower", "upper"] and contents.worst.measure == "seam"


def test_a_weld_plan_and_a_weld_database_of_format_1_open():
    plan, database = read_plan(FORMAT_1 / "plan.toml"), read_database(FORMAT_1 / "table.npz")
    assert (plan.joint, plan.fixed["plate_width"], plan.axes["speed"].tolist()) == ("butt", 60, [5, 8])
    assert database.displacements[:, :, 0, 1] == pytest.approx(sag(SPEEDS[:, None], HEATS))
