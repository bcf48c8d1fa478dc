"""allocation.html, and the manual's account of the JSON files."""

import json
import re
import subprocess
import sys
from dataclasses import fields, is_dataclass, replace

import pytest

import compliant
from cases import ROOT
from compliant.design import allocation
from compliant.report.allocation import write_allocation
from compliant.results import types as results
from compliant.sampling import selective

PISTON = ROOT / "cases/piston-cylinder.toml"
MARKUP = '<b id="injected">%{x}'


@pytest.fixture(scope="module")
def piston():
    return allocation.allocate(compliant.load(PISTON), samples=2000)


def test_the_command_writes_the_page_without_loading_a_renderer(tmp_path, read_page):
    probe = (
        "import atexit, sys; from compliant.cli import main; "
        "atexit.register(lambda: print(*sys.modules)); main()"
    )
    command = [sys.executable, "-c", probe, "allocate", PISTON, "--out", tmp_path, "--samples", "2000"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout.split()
    assert b"jinja2" in printed and not {b"matplotlib", b"pyvista", b"vtkmodules"} & set(printed)
    found, figures = read_page(tmp_path / "allocation.html"), (tmp_path / "allocation.json").read_text()
    assert found["summary"].startswith(f"Total cost {json.loads(figures)['cost']:.5g}.")
    assert re.search(r"piston rough-turn 0\.016\d+ 1\.6\d+ 1\.5%", found["tolerances"])
    assert "clearance Half-width of the stack 0.001 0.001" in found["constraints"]
    assert "Stack fits 0.055 to 0.057" in found["confirmation"]


def test_no_report_leaves_no_page(piston, tmp_path):
    for report in (True, False):
        write_allocation(piston, tmp_path, report)
        assert (tmp_path / "allocation.html").exists() == report


def test_in_chromium_many_tolerances_show_their_curves_by_name(piston, tmp_path, browse, read_page):
    many = [replace(own, name=f"{MARKUP}{n}") for n in range(20) for own in piston.tolerances[:4]]
    changed = replace(piston, name=MARKUP, tolerances=tuple(many), confirmed=False, warnings=(MARKUP,))
    write_allocation(changed, tmp_path, report=True)
    assert "does not confirm" in read_page(tmp_path / "allocation.html")["summary"]
    steps = """
    document.querySelectorAll("#tolerances [data-pick]")[79].click();
    await pause();
    seen.titles = texts("#cost-curves .gtitle");
    seen.chosen = [...document.getElementById("cost-curves").children].map((chart) => chart.data[1].x[0]);
    """
    seen = browse(tmp_path / "allocation.html", steps)
    assert seen["titles"][0].startswith(MARKUP[:16]) and seen["titles"][0].endswith("19, rough-turn")
    assert seen["chosen"] == [own.tolerance for own in many[-4:]]


def test_the_manual_names_every_key_and_every_file_of_an_allocation(piston, tmp_path):
    manual = (ROOT / "docs/reference/results.md").read_text(encoding="utf-8")
    quoted = re.findall(r"`([^`\n]+)`", manual)
    records = [
        own for own in vars(results).values() if is_dataclass(own) and own.__module__ == results.__name__
    ]
    records += [selective.Sorting, allocation.Allocation, allocation.Allocated, allocation.LimitUsed]
    keys = {field.name for record in records for field in fields(record) if field.name[0] != "_"}
    in_other_files = {"sensitivity", "measure_covariance", "case"}
    assert keys - in_other_files - {word for text in quoted for word in text.split(".")} == set()
    write_allocation(piston, tmp_path, report=True)
    assert {path.name for path in tmp_path.iterdir() if path.name[0] != "."} <= set(quoted)
