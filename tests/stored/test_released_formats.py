"""Synthetic files as a release wrote them. They are inputs: never write them again with later code."""

import json
import runpy
import shutil
from pathlib import Path

import meshio
import numpy as np
import pandas
import pytest
from welded import HEATS, SPEEDS, sag

import compliant
from compliant.fem.surface import Surface
from compliant.report.exports import document_of
from compliant.report.text_files import plain
from compliant.report.viewer.contents import read_contents
from compliant.weld_database.files import read_database
from compliant.weld_database.plans import read_plan

FORMAT_1 = Path(__file__).parent / "format-1"


def keys_of(value, within=""):
    if not isinstance(value, dict):
        return {within}
    return {key for name, item in value.items() for key in keys_of(item, f"{within}.{name}")}


@pytest.fixture
def flat_elements(monkeypatch):
    """The release took elements as flat between nodes. Apart from that correction nothing may differ."""
    as_bent = Surface.reading

    def as_flat(surface, places, directions):
        rows = as_bent(surface, places, directions)
        rows.data[rows.indices % 6 >= 3] = 0
        return rows

    monkeypatch.setattr(Surface, "reading", as_flat)


@pytest.mark.slow
@pytest.mark.keeps_stages
def test_a_program_of_the_first_release_gets_what_it_got_then(flat_elements, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(FORMAT_1 / "program.py"))
    then, now = json.loads((FORMAT_1 / "program.json").read_bytes()), json.loads(capsys.readouterr().out)
    assert now["same"] == then["same"]
    for name, numbers in then["numbers"].items():
        assert np.array(now["numbers"][name]) == pytest.approx(np.array(numbers), rel=1e-6, abs=1e-6), name
    for name, offered in then["offered"].items():
        assert set(offered) - set(now["offered"][name]) == set(), name
    for name, parameters in then["signatures"].items():
        added = [each for each in now["signatures"][name] if each not in parameters]
        assert [each for each in now["signatures"][name] if each not in added] == parameters
        assert all(kind == "KEYWORD_ONLY" and "empty" not in default for _, kind, default in added)


def test_results_of_format_1_open_whole():
    folder = FORMAT_1 / "results"
    results, stored = compliant.open_results(folder), json.loads((folder / "results.json").read_bytes())
    del stored["format"], stored["version"]
    assert within(stored, plain(document_of(results)))
    for file in folder.glob("*.csv"):
        written, table = pandas.read_csv(file, index_col=0), results.table(file.stem)
        assert list(written.index) == list(table.index)
        for column in written.select_dtypes("number"):
            assert table[column].astype(float).tolist() == pytest.approx(
                written[column].tolist(), abs=1e-9, nan_ok=True
            )
    assert (results.field("upper")["std"] == meshio.read(folder / "fields/upper.vtu").point_data["std"]).all()


def within(stored, opened):
    """Whether all that was stored is in what was opened, which may have more keys."""
    if isinstance(stored, dict):
        return all(within(item, opened[key]) for key, item in stored.items())
    return (
        len(stored) == len(opened) and all(map(within, stored, opened))
        if isinstance(stored, list)
        else stored == opened
    )


def test_a_case_of_format_1_is_saved_as_it_was_and_can_be_changed(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    case = compliant.load(tmp_path / "case.toml")
    case.save(tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_bytes() == (FORMAT_1 / "case.toml").read_bytes()
    case.updated({"welding.mig.parameters.speed.sigma": 0.3}).save(tmp_path / "again.toml")
    before, _, after = (FORMAT_1 / "case.toml").read_text().rpartition("sigma = 0.2")
    assert (tmp_path / "again.toml").read_text() == f"{before}sigma = 0.3{after}"


def test_a_case_of_format_1_gives_its_stored_results_with_all_their_keys(tmp_path, flat_elements):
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
