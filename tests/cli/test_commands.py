"""The commands, as a user types them."""

import json
import subprocess
import sys

import pytest

from cases import ROOT, lap_joint, lap_meshes, write_case

EXAMPLES = sorted(path.stem for path in ROOT.glob("cases/*.toml"))
SLOW = {"door", "roof"}


def test_example_lists_every_shipped_case(command):
    listing = command("example")
    assert listing.status == 0
    assert all(name in listing.out for name in EXAMPLES)
    assert 'Did you mean "rocker"' in command("example", "roker").err


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) if name in SLOW else name for name in EXAMPLES]
)
def test_every_example_runs_from_its_copy_without_a_warning(command, tmp_path, name):
    assert command("example", name, "copy").status == 0
    before = set((tmp_path / "copy").rglob("*"))
    done = command("run", f"copy/{name}.toml", "--samples", 10, "--seed", 3, "--no-report")
    assert (done.status, done.err) == (0, "")
    results = json.loads((tmp_path / f"{name}-results/results.json").read_text("utf-8"))
    assert (results["format"], results["samples"], results["seed"]) == (1, 10, 3)
    assert all(measure.partition("/")[0] in done.out for measure in results["measures"])
    assert set((tmp_path / "copy").rglob("*")) == before


def test_example_keeps_a_users_edits(command, tmp_path):
    (tmp_path / "lap-joint.toml").write_text("mine")
    refused = command("example", "lap-joint")
    assert refused.status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_bad_input_exits_with_2_and_leaves_earlier_results_whole(command, tmp_path):
    case = write_case(tmp_path / "case", lap_meshes(), **lap_joint())
    command("run", case, "--out", "out", "--samples", 10, "--no-report")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    case.write_text(case.read_text().replace("[90, 20, 1]", "[90, 20, 100]"))
    failed = command("run", case, "--out", "out", "--no-report")
    assert (failed.status, failed.out, failed.err.count("\n")) == (2, "", 1)
    assert before
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.slow
def test_check_lists_all_faults(command, tmp_path):
    case = write_case(tmp_path / "case", lap_meshes(), **lap_joint(contact=True))
    sound = command("check", case)
    assert sound.status == 0
    assert "no faults. 6 sources, 3 measures" in sound.out
    case.write_text(case.read_text().replace("[90, 20, 1]", "[90, 20, 100]").replace("contact", "contcat"))
    faulty = command("check", case)
    assert faulty.status == 2
    assert all(words in faulty.err for words in ("2 faults", 'Did you mean "contact"', "99.0 mm"))


def test_verify_prints_the_largest_difference(command, tmp_path):
    done = command("verify", write_case(tmp_path, lap_meshes(), **lap_joint(contact=True)))
    assert done.status == 0
    assert "mm, within 1e-06 mm" in done.out


@pytest.mark.slow
def test_covariance_reports_each_part_at_its_given_size(command, tmp_path):
    done = command("covariance", write_case(tmp_path, lap_meshes(), **lap_joint()))
    assert done.status == 0
    rows = [line.split()[:4] for line in done.out.splitlines()]
    assert ["lower", "points", "3", "0.200"] in rows
    assert ["upper", "points", "3", "0.100"] in rows


def test_names_are_not_read_as_markup(command, tmp_path):
    tables = lap_joint()
    tables["measures"][0]["name"] = "[bold]gap[/] :smile:"
    done = command("run", write_case(tmp_path, lap_meshes(), **tables), "--samples", 10, "--no-report")
    assert "[bold]gap[/] :smile:" in done.out


def test_help_loads_no_heavy_library():
    started = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "compliant", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "..." not in started.stdout.partition("Commands:")[2]
    assert not {"numpy", "numba", "vtkmodules", "plotly"} & set(started.stderr.split())


@pytest.mark.parametrize(
    ("case", "status"), [("spindle-clip", 1), ("spindle-clip-optimised", 0), ("lap-joint", 2)]
)
def test_require_targets_sets_the_exit_status(command, case, status):
    done = command("run", ROOT / f"cases/{case}.toml", "--no-report", "--require-targets")
    assert (done.status, "MISSED" in done.out) == (status, status == 1)


def test_allocate_writes_a_case_that_runs(command, tmp_path):
    done = command(
        "allocate", ROOT / "cases/piston-cylinder.toml", "--stack", "rss", "--out", "out", "--no-report"
    )
    assert "rss stacks, accumulated-scrap cost 66.38" in done.out
    assert command("run", "out/allocated.toml", "--out", "out", "--no-report").status == 0
    clearance = json.loads((tmp_path / "out/results.json").read_text())["measures"]["clearance"]
    assert clearance["rss"] == pytest.approx([0.055, 0.057])
