"""Pictures, and runs on machines that cannot draw them."""

import json
from itertools import combinations

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image
from tools import require

import compliant
from compliant.mesh import Cells, Mesh
from compliant.report import staged, write_setup
from compliant.report.pictures import launch
from compliant.report.pictures.labels import place_labels
from compliant.report.pictures.spec import Marks, Panel, Picture, Scale, body_of
from compliant.report.setup import setup_pictures
from compliant.results.scene import ContactArea, Marker, Scene

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 0, 1], [0, 0, 1]], dtype=float)


def wall(width=300, height=100, y=0):
    """A rectangle in the x-z plane."""
    return Mesh(CORNERS * [width, 0, height] + [0, y, 0], (Cells.of("quad", [0, 1, 2, 3]),))


def two_walls():
    points = np.array([[50, 0, 50], [250, 0, 50]], dtype=float)
    toward = np.array([[0, -1.0, 0]] * 2)
    area = ContactArea(
        ("a", "b/c"), points, toward, np.zeros(2), np.array([True, False]), np.array([0]), frozenset(["join"])
    )
    weld = Marker("weld", "W1", "join", ("a", "b/c"), np.array([150, 0, 50.0]), toward[:1])
    stations = {"load": ("a",), "join": ("a", "b/c")}
    return Scene({"a": wall(), "b/c": wall(y=1)}, stations, (weld,), (area,))


def require_opengl(notes):
    require(not any("OpenGL" in note for note in notes), "needs OpenGL")
    assert notes == []


def test_a_run_draws_its_fields_and_embeds_them(saved):
    folder, notes = saved
    require_opengl(notes)
    drawn = {path.name for path in (folder / "pictures").iterdir()}
    assert {"std.png", "mean.png", "std-parts.png", "station-1-weld.png"} <= drawn
    assert (folder / "report.html").read_text(encoding="utf-8").count('<img src="data:image/png') == len(
        drawn
    )


@pytest.mark.slow
def test_a_marker_is_drawn_where_the_field_has_its_value(tmp_path):
    """The field rises evenly along x, so the colour around a marker tells its position."""
    spot = Marks(legend="", symbol="square", colour="#0000ff", positions=np.array([[225, 0, 50.0]]))
    block = Mesh(np.vstack([wall().points, wall(y=20).points]), (Cells.of("hexahedron", range(8)),))
    pictures = [
        Picture(
            file=f"{number}.png",
            title="",
            subtitle="",
            bodies=[body_of(mesh)],
            panels=[Panel(caption="", from_behind=False, values=[mesh.points[:, 0]])],
            marks=[spot],
            scale=Scale(title="", low=0, high=300),
        )
        for number, mesh in enumerate((wall(), block))
    ]
    with staged(tmp_path, "test") as stage:
        launch.draw(pictures, stage)
    require_opengl(stage.notes)
    scale = colormaps["YlOrRd"](np.linspace(0, 1, 101))[:, :3]
    for picture in pictures:
        with Image.open(tmp_path / picture["file"]) as image:
            pixels = np.asarray(image)
        row, column = np.argwhere((pixels == [0, 0, 255]).all(axis=2)).mean(axis=0).astype(int)
        # By hue, which shading does not change.
        likeness = scale @ pixels[row - 20, column] / np.linalg.norm(scale, axis=1)
        assert likeness.argmax() == pytest.approx(75, abs=3)


def test_each_station_shows_its_own_parts_tools_and_contact():
    load, join, contact = setup_pictures(two_walls())
    assert [marks["legend"] for marks in load["marks"]] == ["a"]
    by_symbol = {marks["symbol"]: marks for marks in join["marks"]}
    assert by_symbol["circle"]["labels"] == ["W1"]
    assert by_symbol["cross"]["positions"].tolist() == [[50, 0, 50]]
    assert by_symbol["arrow"]["legend"] == 'From "b/c" toward "a"'
    assert np.vstack(by_symbol["arrow"]["directions"]).tolist() == [[0, -1, 0]] * 2
    assert contact["file"] == "contact-a-b-c.png"


@pytest.mark.slow
def test_setup_json_lists_the_pictures_that_were_drawn(tmp_path):
    require_opengl(write_setup(two_walls(), tmp_path))
    setup = json.loads((tmp_path / "setup.json").read_text())
    assert sorted(setup["pictures"]) == sorted(path.name for path in tmp_path.glob("*.png"))
    assert len(setup["pictures"]) == 3
    assert [setup["contacts"][0][key] for key in ("candidates", "points", "inferred")] == [2, 1, 1]


def test_without_opengl_the_run_succeeds_and_says_what_to_install(lap, tmp_path, renderer, monkeypatch):
    monkeypatch.setattr(launch.sys, "platform", "linux")
    renderer(f"(job / '{launch.OPENING}').touch(); os._exit(139)")
    (note,) = compliant.save(lap, tmp_path)
    assert "libegl1" in note
    assert "libegl1" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert list((tmp_path / "fields").glob("*.vtu")) and not (tmp_path / "pictures").exists()


def test_pictures_drawn_before_a_failure_are_kept(tmp_path, renderer):
    renderer("(job / '0.png').touch(); sys.exit('out of memory')")
    (note,) = write_setup(two_walls(), tmp_path)
    assert note.startswith("2 of 3 pictures") and note.endswith("out of memory")
    assert [path.name for path in tmp_path.glob("*.png")] == ["station-1-load.png"]


def test_a_renderer_that_hangs_is_stopped(tmp_path, renderer, monkeypatch):
    monkeypatch.setattr(launch, "PATIENCE", 0.2)
    renderer("time.sleep(60)")
    assert "no progress" in write_setup(two_walls(), tmp_path)[0]


def test_labels_of_crowded_points_stay_apart_and_in_the_frame():
    points = np.random.default_rng(0).uniform(0, 300, (80, 2))
    boxes = place_labels(points, np.full((80, 2), [60, 24]), np.zeros((0, 4)), (300, 300))
    placed = [box for box in boxes if box is not None]
    assert 20 < len(placed) < 80
    assert np.min(placed) >= 0 and np.max(placed) <= 300
    assert not any((a[:2] < b[2:]).all() and (b[:2] < a[2:]).all() for a, b in combinations(placed, 2))
