import csv
import html
import re
from dataclasses import replace
from pathlib import Path

import pytest

import compliant
from compliant.report.pictures import launch
from compliant.results.scene import Scene

LAP_JOINT = Path(__file__).parents[2] / "cases" / "lap-joint.toml"
NO_GEOMETRY = {"_scene": Scene({}, {}, (), ()), "_parts": {}}


@pytest.fixture(scope="session")
def lap_case():
    return compliant.load(LAP_JOINT)


@pytest.fixture(scope="session")
def lap(lap_case):
    return compliant.simulate(lap_case, samples=4000, seed=7)


@pytest.fixture(scope="session")
def saved(lap, tmp_path_factory):
    """The folder of a whole run, and its notes."""
    folder = tmp_path_factory.mktemp("lap")
    return folder, compliant.save(lap, folder)


@pytest.fixture(scope="session")
def with_measures(lap):
    """Results without geometry, of measures that differ from the lap joint's first as the dicts say."""

    def build(changes, **more):
        rows, like = [0] * len(changes), next(iter(lap.measures.values()))
        fields = {
            "measures": {name: replace(like, **changed_fields) for name, changed_fields in changes.items()},
            "sensitivity": lap.sensitivity[rows],
            "measure_covariance": lap.measure_covariance[rows][:, rows],
            "warnings": (),
            **NO_GEOMETRY,
        }
        return replace(lap, **fields | more)

    return build


@pytest.fixture
def read_csv():
    def read(path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.reader(file))

    return read


@pytest.fixture
def renderer(monkeypatch):
    """Puts Python statements in the place of the renderer. They find the job's folder in `job`."""

    def use(statements):
        preamble = "import os, sys, time, pathlib; job = pathlib.Path(sys.argv[1]); "
        monkeypatch.setattr(launch, "RENDERER", ("-c", preamble + statements))

    return use


@pytest.fixture
def read_page():
    """The text of each section of a page."""

    def read(path):
        sections = re.findall(r'<section id="([\w-]+)">(.*?)</section>', path.read_text("utf-8"), re.DOTALL)
        return {
            name: " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split()) for name, body in sections
        }

    return read


@pytest.fixture
def sections(read_page, tmp_path):
    """Saves results without their pictures, and reads the report."""

    def read(results):
        compliant.save(replace(results, **NO_GEOMETRY), tmp_path)
        return read_page(tmp_path / "report.html")

    return read


@pytest.fixture
def browse(chromium):
    """Opens a page, runs JavaScript `steps`, and returns what they put in `seen`."""
    charts = 'seen.charts = [...document.querySelectorAll(".js-plotly-plot")].map((chart) => chart.id);'
    return lambda page, steps: chromium(page).run(f"const seen = {{}}; {steps}; {charts} return seen;")
