"""`compliant view`: what it reads, what its menu does, what it draws, and machines without a window."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest
from solved_fields import fields_of
from tools import require

from cases import ROOT
from compliant.report import Stage
from compliant.report.exports import write_numbers
from compliant.report.fields import nodal_fields, write_fields
from compliant.report.viewer import launch
from compliant.report.viewer.bodies import Anchors, read_skin
from compliant.report.viewer.choices import Choices, Part
from compliant.report.viewer.contents import read_contents
from compliant.results.scene import Marker, WorstSample


@pytest.fixture(scope="module")
def folder(lap, tmp_path_factory):
    stage = Stage(tmp_path_factory.mktemp("fields"))
    write_numbers(lap, stage)
    write_fields(nodal_fields(lap, fields_of(lap)), stage)
    return stage.root


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "results")


@pytest.fixture
def child(monkeypatch):
    """Puts Python statements in the place of the window, so that no display is ever called."""
    monkeypatch.setattr(launch, "check_display", lambda: None)

    def use(statements):
        preamble = "import os, sys, pathlib; folder, title, last_words = map(pathlib.Path, sys.argv[1:]); "
        monkeypatch.setattr(launch, "VIEWER", ("-c", preamble + statements))

    return use


def choices_of(folder):
    contents = read_contents(folder)
    parts = {name: read_skin(file)[1] for name, file in contents.files.items()}
    return Choices(parts, contents.markers, contents.worst, contents.field_samples)


def bars(count=2):
    """Parts 100 long whose far ends move, with a locator at each of those in a station of its own."""
    points, end = np.array([[0.0, 0, 0], [100, 0, 0]]), np.array([[0], [1]])
    fields = {"mean": end * [0, 0, -0.1], "std": end * [0.3, 0.4, 0], "worst": end * [0, 0.4, 0]}
    parts = {f"p{n}": Part(points, fields) for n in range(count)}
    markers = [Marker("locator", "L", f"at {name}", (name,), points[1], np.eye(3)) for name in parts]
    return Choices(parts, markers, WorstSample(1234, "tip", 0.4))


def press(choices, *keys):
    for key in keys:
        next(line for line in choices.menu() if key in line.keys).act()


def test_a_folder_holds_the_runs_parts_markers_and_worst_sample(folder, lap):
    contents, scene = read_contents(folder), lap._scene
    assert (list(contents.files), contents.worst) == (list(fields_of(lap)), lap._worst)
    assert [(m.kind, m.name, m.parts, *m.position, *m.directions.flat) for m in contents.markers] == [
        (m.kind, m.name, m.parts, *m.position, *m.directions.flat) for m in scene.markers
    ]
    choices = choices_of(folder)
    for part, field in fields_of(lap).items():
        assert choices.values(part).max() == pytest.approx(6 * np.linalg.norm(field.std, axis=1).max())


def test_a_sampled_sigma_is_labelled_and_an_exact_one_is_not(folder, lap, tmp_path):
    stage = Stage(tmp_path)
    write_fields(nodal_fields(replace(lap, field_samples=2000), fields_of(lap)), stage)
    assert "Estimated from 2,000 samples." in choices_of(stage.root).caption()
    assert "Estimated" not in choices_of(folder).caption()


def test_a_folder_of_an_earlier_release_opens_with_its_measures(copy, lap):
    (copy / "fields/scene.json").unlink()
    for file in list(copy.glob("fields/*.vtu")):
        mesh = meshio.read(file)
        del mesh.point_data["worst"]
        mesh.write(file)
    shutil.copy(file, file.with_suffix(".kept.vtu"))
    choices = choices_of(copy)
    assert set(choices.parts) == set(fields_of(lap))
    assert [marker.name for marker in choices.markers()] == list(lap.measures)
    assert "Worst sample" not in [line.text for line in choices.menu()]


@pytest.mark.parametrize(
    ("keys", "title", "low", "tip"),
    [
        ("", "6σ, total (mm)", 0, 3.0),
        ("x", "6σ, along x (mm)", 0, 1.8),
        ("1", "Mean, total (mm)", 0, 0.1),
        ("1z", "Mean, along z (mm)", -0.1, -0.1),
        ("3y", "Worst sample, along y (mm)", -0.4, 0.4),
    ],
)
def test_keys_choose_the_field_and_its_scale(keys, title, low, tip):
    press(choices := bars(), *keys)
    assert choices.values("p0") == pytest.approx([0, tip])
    assert choices.scale() == {"title": title, "low": pytest.approx(low), "high": pytest.approx(abs(tip))}
    assert ('Sample 1,234, in which "tip"' in choices.caption()) == ("3" in keys)


def test_markers_ride_on_the_magnified_shape():
    choices = bars()
    assert choices.magnification == 10  # 0.4 mm becomes 4% of the length
    press(choices, "3", "plus")
    assert Anchors(choices).places(choices.markers())[0] == pytest.approx([100, 8, 0])
    press(choices, *["minus"] * 9)
    assert Anchors(choices).places(choices.markers())[0] == pytest.approx([100, 0, 0])
    assert "Nominal shape" in choices.caption()


@pytest.mark.parametrize(
    ("keys", "parts", "stations"),
    [("p", "0", "0"), ("pp", "1", "1"), ("ppp", "01", "01"), ("ss", "01", "1"), ("l", "01", "")],
)
def test_markers_follow_their_parts_their_station_and_their_switch(keys, parts, stations):
    press(choices := bars(), *keys)
    assert "".join(name[-1] for name in choices.shown_parts) == parts
    assert "".join(marker.station[-1] for marker in choices.markers()) == stations


def test_every_part_of_a_long_list_can_be_reached():
    choices, listed = bars(40), set()
    for _ in range(4):
        *lines, further = choices.menu(room=30)
        listed |= {line.text for line in lines}
        further.act()
        assert len(lines) < 30
    assert set(choices.parts) <= listed


@pytest.mark.slow
def test_the_window_follows_keys_and_clicks(folder, tmp_path):
    steps = ["2", "L", "click Worst sample", "z", "1", "t", "plus", "n", "click thin", "click thick"]
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("drive_window.py"), folder, tmp_path / "risk", *steps],
        env={key: value for key, value in os.environ.items() if key != "DISPLAY"},
        capture_output=True,
        text=True,
    )
    require("No window opens" not in (tmp_path / "risk").read_text(), "needs OpenGL")
    assert done.returncode == 0, done.stderr
    seen = dict(zip(steps, map(json.loads, done.stdout.splitlines()), strict=True))
    assert (seen["2"]["scale"], seen["z"]["scale"]) == ("6σ, total (mm)", "Worst sample, along z (mm)")
    assert seen["2"]["blue"] > 200  # the locators
    assert seen["L"]["blue"] == 0
    assert seen["plus"]["outline"] != seen["t"]["outline"]
    assert seen["n"]["covered"] > 1.3 * seen["click thin"]["covered"] > 0
    assert seen["click thick"]["covered"] == 0


def test_a_case_is_run_first_and_leaves_no_files(command, child, tmp_path):
    child("open('seen', 'w').write(f'{title}: ' + ' '.join(sorted(os.listdir(folder / 'fields'))))")
    done = command("view", ROOT / "cases/lap-joint.toml")
    assert (done.status, "seam-front" in done.out) == (0, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["Lap joint: scene.json thick.vtu thin.vtu"]


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("last_words.write_text('No window opens.'); os._exit(139)", "No window opens."),
        ("sys.exit('driver lost')", "stopped with status 1 (driver lost)"),
    ],
)
def test_a_crash_of_the_window_is_one_message(command, child, folder, statements, words):
    child(statements)
    done = command("view", folder / "results.json")
    assert (done.status, done.err.count("\n"), words in done.err) == (2, 1, True)


@pytest.mark.skipif(not launch._USES_X, reason="only X needs DISPLAY")
def test_without_a_display_a_case_is_not_even_run(command, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    done = command("view", ROOT / "cases/lap-joint.toml")
    assert (done.status, done.out, "no display" in done.err) == (2, "", True)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda fields: shutil.rmtree(fields), "unless --no-report"),
        (lambda fields: (fields / "thin.vtu").unlink(), "thin.vtu: the file is missing"),
        (lambda fields: (fields / "scene.json").write_text('{"format": 2}'), "newer version"),
        (lambda fields: (fields / "scene.json").write_text('{"format": 1}'), "`files` is missing"),
    ],
)
def test_a_folder_that_cannot_be_shown_says_why(command, child, copy, spoil, words):
    child("")
    spoil(copy / "fields")
    done = command("view", copy)
    assert (done.status, words in done.err) == (2, True)


@pytest.mark.filterwarnings("ignore:The VTK reader")
def test_a_damaged_field_is_named(copy):
    (file := copy / "fields/thin.vtu").write_bytes(file.read_bytes()[:2000])
    with pytest.raises(ValueError, match=r"thin\.vtu: the file is damaged"):
        read_skin(file)


def test_a_case_without_stations_has_nothing_to_show(command):
    assert "has no stations" in command("view", ROOT / "cases/spindle-clip.toml").err
