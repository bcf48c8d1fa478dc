"""results.json, the CSV files and the VTU fields."""

import json
import math
import re
import subprocess
import sys
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import meshio
import numpy as np
import pytest

import compliant
from compliant.design.covariance import part_covariances
from compliant.report import write_covariances
from compliant.report.text_files import write_csv, write_json


def strict_json(path):
    return json.loads(path.read_text(encoding="ascii"), parse_constant=pytest.fail)


def matrix(rows):
    return [row[0] for row in rows[1:]], rows[0][1:], np.array([row[1:] for row in rows[1:]], dtype=float)


def test_results_json_has_the_fixed_core(saved, lap):
    found = strict_json(saved[0] / "results.json")
    assert (found["format"], found["samples"], found["seed"]) == (1, 4000, 7)
    assert {name: (m["mean"], m["std"]) for name, m in found["measures"].items()} == {
        name: (m.mean, m.std) for name, m in lap.measures.items()
    }


def test_any_dataclass_becomes_strict_json(tmp_path):
    @dataclass
    class Stack:
        name: str
        rss: tuple
        shares: dict
        _private: object

    stack = Stack("간격", (np.float32(0.5), math.inf), {"a": np.array([[1, np.nan]]), "b": []}, print)
    write_json(tmp_path / "a.json", {"stacks": [stack]})
    assert strict_json(tmp_path / "a.json")["stacks"] == [
        {"name": "간격", "rss": [0.5, None], "shares": {"a": [[1.0, None]], "b": []}}
    ]


def test_the_matrices_obey_the_law_of_propagation(saved, read_csv):
    measures, sources, s = matrix(read_csv(saved[0] / "sensitivity.csv"))
    rows, columns, of_sources = matrix(read_csv(saved[0] / "source-covariance.csv"))
    assert rows == columns == sources
    rows, columns, of_measures = matrix(read_csv(saved[0] / "measure-covariance.csv"))
    assert rows == columns == measures
    assert s @ of_sources @ s.T == pytest.approx(of_measures, abs=1e-12)


def test_measures_csv_is_consistent_in_itself(saved, lap, read_csv):
    header, *rows = read_csv(saved[0] / "measures.csv")
    records = [dict(zip(header, row, strict=True)) for row in rows]
    assert [record["measure"] for record in records] == list(lap.measures)
    for record in records:
        lsl, usl, std = (float(record[key]) for key in ("lsl", "usl", "std"))
        assert float(record["cp"]) == pytest.approx((usl - lsl) / (6 * std))


def test_contributions_add_to_100_even_where_the_list_is_cut_short(with_measures, lap, tmp_path, read_csv):
    like = next(iter(lap.measures.values())).contributions
    many = replace(like, sources={f"s{number}": 0.25 for number in range(400)})
    compliant.save(with_measures({"gap": {"contributions": many}}), tmp_path, report=False)
    rows = read_csv(tmp_path / "contributions.csv")[1:]
    sources = [float(share) for _, by, _, share in rows if by == "source"]
    assert (len(sources), sum(sources)) == (101, pytest.approx(100))
    assert sum(float(share) for _, by, _, share in rows if by != "source") == pytest.approx(100)


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "1-2", "MAR1", "007", "1e5"])
def test_a_name_that_a_spreadsheet_would_interpret_is_marked_as_text(tmp_path, read_csv, name):
    write_csv(tmp_path / "a.csv", [name, "plain"], [[name, -1.5], ["a;=1", math.nan]])
    assert read_csv(tmp_path / "a.csv") == [[f"'{name}", "plain"], [f"'{name}", "-1.5"], ["a;'=1", ""]]


def test_the_fields_agree_with_the_measures_at_their_points(saved, lap):
    for measure in lap.measures.values():
        field = meshio.read(saved[0] / "fields" / f"{measure.point.part}.vtu")
        node = np.linalg.norm(field.points - measure.point.at, axis=1).argmin()
        for key in ("mean", "std"):
            along = field.point_data[key][node] @ np.abs(measure.point.direction)
            assert along == pytest.approx(getattr(measure.exact, key), rel=0.1, abs=0.02)


def test_no_report_removes_the_earlier_report(with_measures, tmp_path):
    results = with_measures({"gap": {}})
    compliant.save(results, tmp_path)
    assert (tmp_path / "report.html").exists()
    compliant.save(results, tmp_path, report=False)
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".csv"}


def test_a_run_that_fails_late_leaves_the_earlier_results(lap, with_measures, tmp_path):
    compliant.save(lap, tmp_path, report=False)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(AttributeError):
        compliant.save(with_measures({"gap": {}}, _scene=None), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_covariance_files_give_back_the_independent_points_of_the_case(lap_case, tmp_path, read_csv):
    given = tomllib.loads(lap_case.path.read_text(encoding="utf-8"))["variation"]
    write_covariances(part_covariances(lap_case)[0], tmp_path, pictures=False)
    for part, entry in strict_json(tmp_path / "covariance.json")["parts"].items():
        sigmas = [point["sigma"] for model in given if model["part"] == part for point in model["points"]]
        covariance, correlation = (
            matrix(read_csv(tmp_path / entry["files"][key]))[2] for key in ("covariance", "correlation")
        )
        assert covariance == pytest.approx(np.diag(sigmas) ** 2)
        assert correlation == pytest.approx(np.eye(len(sigmas)))


def test_the_manual_names_every_file_of_a_run(saved):
    manual = (Path(__file__).parents[2] / "docs/reference/results.md").read_text(encoding="utf-8")
    named = {name.split("/")[0] for name in re.findall(r"`([^`\n]+)`", manual)}
    assert {path.name for path in saved[0].iterdir() if path.name[0] != "."} <= named


def test_importing_the_writers_loads_no_graphics():
    heavy = {"jinja2", "matplotlib", "meshio", "plotly", "pyvista", "vtkmodules"}
    probe = "import sys, compliant.report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout
    assert not heavy & set(loaded.split())
