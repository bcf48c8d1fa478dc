"""Results in Python: their tables, fields and summary, in memory, pickled and from a folder."""

import json
import pickle
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas
import pytest
import pyvista
from pandas.testing import assert_frame_equal
from tools import require

import compliant
from cases import ROOT
from compliant import InputError
from compliant.api import plotting
from compliant.api.results import TABLES
from compliant.report import exports
from compliant.report.exports import document_of, with_leading_shares
from compliant.report.fields import nodal_fields, write_fields
from compliant.report.staging import Stage
from compliant.report.text_files import cell_text, plain, write_csv
from compliant.results.fields import solve_fields
from compliant.workers import Workers

ODD_NAME = "=1+1, <b>$5$</b>"


@pytest.fixture(scope="module")
def lap():
    changes = {"measures.thin-span.name": ODD_NAME, "measures.12": {"formula": "`seam-front` - `seam-back`"}}
    return compliant.simulate(compliant.load(ROOT / "cases/lap-joint.toml").updated(changes), samples=500)


@pytest.fixture(scope="module")
def folder(lap, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    compliant.save(lap, folder, report=False)
    write_fields(nodal_fields(lap, solve_fields(lap._parts, Workers())), Stage(folder))
    return folder


def assert_tables_are_the_files(results, folder):
    assert {file.stem for file in folder.glob("*.csv")} <= set(TABLES)
    stored = compliant.open_results(folder)
    assert plain(document_of(stored)) == plain(document_of(with_leading_shares(results)))
    for file in folder.glob("*.csv"):
        table, written = results.table(file.stem), pandas.read_csv(file, index_col=0, dtype={0: str})
        assert list(table.index) == list(map(cell_text, written.index))
        assert list(table.columns) == list(map(cell_text, written.columns))
        for column in written.select_dtypes("number") if len(written) else ():
            assert np.allclose(
                table[cell_text(column)].astype(float), written[column], 1e-14, 0, equal_nan=True
            )
        assert_frame_equal(stored.table(file.name), table, rtol=1e-13, atol=0)


def test_each_table_is_its_csv_file_also_when_opened_again(lap, folder):
    assert_tables_are_the_files(lap, folder)
    assert lap.table("measures").loc[ODD_NAME, "std"] == lap.measures[ODD_NAME].std
    assert lap.table("scans").empty
    with pytest.raises(InputError, match='Did you mean "forces"'):
        lap.table("force")


@pytest.mark.parametrize("name", ["drawer-paired", "spindle-clip", "t-joint-distortion"])
def test_seams_sorting_stacks_and_welds_are_opened_as_they_were_saved(name, tmp_path):
    results = compliant.simulate(compliant.load(ROOT / f"cases/{name}.toml"), samples=200)
    compliant.save(results, tmp_path, report=False)
    assert_tables_are_the_files(results, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["wheel-housing-springback", "rocker"])
def test_so_are_bends_and_contact(name, tmp_path):
    results = compliant.simulate(compliant.load(ROOT / f"cases/{name}.toml"), samples=200)
    compliant.save(results, tmp_path)
    assert (tmp_path / "bends.csv").exists() == ("springback" in name)
    assert_tables_are_the_files(results, tmp_path)


def test_a_large_sensitivity_is_opened_from_its_arrays(lap, tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "MOST_SENSITIVITY_SOURCES", 2)
    compliant.save(lap, tmp_path, report=False)
    assert (compliant.open_results(tmp_path).sensitivity == lap.sensitivity).all()


@pytest.mark.parametrize("text", ["=a", "'=a", "12", "'12", "a;-b", "it's", "'"])
def test_a_name_that_was_guarded_from_a_spreadsheet_is_read_back(text, tmp_path):
    write_csv(tmp_path / "a.csv", [text], [])
    read = cell_text((tmp_path / "a.csv").read_text("utf-8-sig").strip())
    assert read == (text[1:] if text in ("'=a", "'12") else text)  # these two are written as the guarded ones


def test_a_field_is_its_vtu_file_and_agrees_with_a_measure_on_a_node(lap, folder):
    written = pyvista.read(folder / "fields/thin.vtu")
    for results in (lap, pickle.loads(pickle.dumps(lap)), compliant.open_results(folder)):
        field = results.field("thin")
        assert isinstance(results, compliant.Results) and field.n_cells == written.n_cells
        assert set(field.point_data) == set(written.point_data)
        assert all(np.array_equal(field[name], written[name]) for name in written.point_data)
    at_measure = pyvista.PolyData([[100.0, 60, 0]]).sample(lap.field("thin"))
    assert at_measure["std"][0, 2] == pytest.approx(lap.measures[ODD_NAME].exact.std, rel=0.03)
    with pytest.raises(InputError, match='Did you mean "thin"'):
        lap.field("thinn")


def test_pickled_results_hold_no_solver_and_can_be_saved(lap, folder, tmp_path):
    pickled = pickle.dumps(lap)
    assert not any(name in pickled for name in (b"compliant.assembly", b"compliant.response", b"fem.factor"))
    compliant.save(pickle.loads(pickled), tmp_path, report=False)
    assert (tmp_path / "results.json").read_bytes() == (folder / "results.json").read_bytes()
    opened = pickle.loads(pickle.dumps(compliant.open_results(folder)))
    assert opened.measures == compliant.open_results(folder / "results.json").measures


def test_the_summary_in_a_notebook_keeps_names_as_text(lap):
    texts, tags, parser = [], set(), HTMLParser()
    parser.handle_data, parser.handle_starttag = texts.append, lambda tag, _: tags.add(tag)
    parser.feed(lap._repr_html_())
    assert ODD_NAME in texts and "b" not in tags
    assert float(texts[texts.index("seam-back") + 2]) == pytest.approx(
        lap.measures["seam-back"].std, abs=1e-3
    )
    assert repr(lap) == "<Results of 'Lap joint': 5 measures, 500 samples, 0 warnings>"


@pytest.mark.slow
def test_a_plot_is_a_picture_and_opens_a_window_only_for_a_script_on_a_desktop(
    lap, folder, tmp_path, monkeypatch
):
    shown = []
    monkeypatch.setattr(plotting, "has_display", lambda: True)
    monkeypatch.setattr(
        plotting, "open_window", lambda root, _: shown.extend(p.name for p in root.glob("*/*.vtu"))
    )
    try:
        mean = lap.plot(field="mean", file=tmp_path / "mean.png")
    except InputError as error:
        require("no working OpenGL" not in str(error), str(error))
        raise
    assert not shown and (tmp_path / "mean.png").read_bytes().startswith(b"\x89PNG")
    std = compliant.open_results(folder).plot("thin")
    assert shown == ["thin.vtu"] and std._repr_png_()
    assert all(np.ptp(np.asarray(picture), axis=2).mean() > 5 for picture in (mean, std))  # they are coloured


def test_what_a_folder_lacks_or_no_longer_holds_is_told(lap, folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    opened, matrix = compliant.open_results(tmp_path), tmp_path / "sensitivity.csv"
    matrix.write_text(matrix.read_text("utf-8").replace(",", ";").replace(".", ","), "utf-8")
    (tmp_path / "fields/thin.vtu").write_text("<VTK")
    for ask, message in (
        (lambda: opened.sensitivity, "a spreadsheet has saved it"),
        (lambda: opened.field("thin"), "damaged"),
        (lambda: compliant.save(opened, tmp_path / "copy"), "Copy that folder"),
        (lambda: compliant.open_results(tmp_path / "fields"), "no results.json"),
    ):
        with pytest.raises(InputError, match=message):
            ask()
    stored = json.loads((tmp_path / "results.json").read_text())
    stored["measures"]["seam-back"]["std"] = "wide"
    (tmp_path / "results.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="has changed or gone since it was opened"):
        opened.field("thick")
    with pytest.raises(InputError, match=r"`measures.seam-back.std` is not a number"):
        compliant.open_results(tmp_path)
