"""STEP and IGES files, on synthetic models whose answers are known in closed form."""

import json
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from importlib.util import find_spec

import numpy as np
import pytest
from decks import cad_models as models
from decks.cad_models import hat_solid, hat_surface, occ, prism, rectangle, write_iges, write_step
from grids import STEEL, shell_grid, solve
from scipy.spatial import KDTree
from tools import require

from cases import lap_meshes, point, run
from compliant.errors import InputError
from compliant.fem.soundness import check_mesh
from compliant.fem.stiffness import stiffness_matrix
from compliant.mesh import Mesh
from compliant.readers.decks import limits, read_deck
from compliant.readers.decks.cad import reader
from compliant.readers.decks.cad.exchange import contents
from compliant.readers.decks.summary import shell_area


@pytest.fixture
def netgen():
    require(find_spec("netgen"), "netgen is not installed; it comes with the extra `cad`")


def meshes(test):
    return pytest.mark.slow(pytest.mark.usefixtures("netgen")(test))


@pytest.fixture
def step(tmp_path):
    """The deck of a STEP file that holds some shapes."""
    return lambda *shapes, size=10, **keys: read_deck(write_step(tmp_path / "a.step", *shapes, **keys), size)


def thickness_of(mesh):
    [thickness] = np.unique(mesh.blocks[0].thickness)
    return thickness


def bounds(mesh):
    return np.array([mesh.points.min(axis=0), mesh.points.max(axis=0)])


def off_hat(points):
    """The greatest distance of points from the hat's mid-surface."""
    return KDTree(models.hat_line(200_001)).query(points[:, 1:])[0].max()


def tip_deflection(mesh):
    """Of a steel cantilever along x, 1.2 mm thick, whose end is moved as a whole: mm for 1 N along z."""
    mesh = Mesh(mesh.points, tuple(block.having(thickness=1.2, **STEEL) for block in mesh.blocks))
    fixed, moved = np.zeros((len(mesh.points), 6), dtype=bool), np.zeros((len(mesh.points), 6))
    tip = mesh.points[:, 0] > models.LENGTH - 1e-6
    fixed[mesh.points[:, 0] < 1e-6], fixed[tip, 2], moved[tip, 2] = True, True, 1
    u = solve(mesh, fixed, prescribed=moved).ravel()
    return 1 / (u @ stiffness_matrix(mesh) @ u)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, monkeypatch):
    def absent(package):
        raise metadata.PackageNotFoundError(package)

    monkeypatch.setattr(metadata, "version", absent)
    (tmp_path / "a.STP").write_text("ISO-10303-21;")
    with pytest.raises(InputError, match=r'a\.STP: STEP files need.*pip install "\.\[cad\]"'):
        read_deck(tmp_path / "a.STP")


def test_an_element_size_for_a_mesh_file_is_refused(tmp_path):
    name, mesh = next(iter(lap_meshes().items()))
    station = {"name": "s", "parts": [name], "locators": [point("a", name, (10, 10, 0))]}
    with pytest.raises(InputError, match=r"is a mesh already.*Remove `element_size`"):
        run(tmp_path, {name: mesh}, parts={name: {"element_size": 5}}, stations=[station])


@pytest.mark.parametrize(
    ("format", "text", "reason"),
    [
        ("STEP", " \n", "empty"),
        ("STEP", "solid a", "does not begin"),
        ("STEP", "ISO-10303-21; #1=A('END-ISO-10303-21');", "ends before"),
        ("STEP", "ISO-10303-21; #1=A('#7',#2); END-ISO-10303-21;", "entity #2"),
        ("IGES", "a picture", "no global section"),
        ("IGES", f"{'1H,,1H;':<72}G      1", "ends before"),
        ("IGES", f"{'1H,,1H;':<72}G      1\n{'S0G1D2P1':<72}T      1", "section D has 0 of its 2"),
    ],
)
def test_an_incomplete_file_is_told_from_its_text(format, text, reason):
    with pytest.raises(ValueError, match=reason):
        contents(text.encode(), format)


@meshes
def test_reading_imports_no_netgen_and_prints_nothing(tmp_path):
    script = (
        "import sys, pathlib, compliant.readers.decks as decks;"
        "decks.read_deck(pathlib.Path(sys.argv[1])); assert 'netgen' not in sys.modules"
    )
    path = write_step(tmp_path / "a.step", rectangle(100, 10))
    child = subprocess.run([sys.executable, "-c", script, path], capture_output=True)
    assert (child.returncode, child.stdout, child.stderr) == (0, b"", b"")


@meshes
@pytest.mark.parametrize("is_solid", [False, True])
def test_a_hat_has_its_exact_area_and_bends_like_a_fine_quad_mesh(step, is_solid):
    mesh = step(hat_solid(1.2) if is_solid else hat_surface(), size=None).select()
    y, z = models.hat_line(97).T
    quads = shell_grid(lambda u, v: (models.LENGTH * u, np.tile(y, 61), np.tile(z, 61)), 60, 96)
    assert shell_area(mesh) == pytest.approx(models.LENGTH * models.GIRTH, rel=3e-3)
    assert off_hat(mesh.points) < 1e-3
    assert tip_deflection(mesh) == pytest.approx(tip_deflection(quads), rel=0.015)
    assert thickness_of(mesh) == 1.2 if is_solid else np.isnan(thickness_of(mesh))


@meshes
def test_a_mirrored_and_turned_solid_gives_the_same_sheet(step):
    solid = hat_solid(0.8, 60).Mirror(occ().Axes((0, 0, 0), occ().Y))
    mesh = step(solid.Rotate(occ().Axis((0, 0, 0), occ().Z), 30).Move((2000, -700, 400))).select()
    cos, sin = np.cos(np.pi / 6), np.sin(np.pi / 6)
    back = (mesh.points - (2000, -700, 400)) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]] * (1, -1, 1)
    assert off_hat(back) < 1e-3
    assert thickness_of(mesh) == 0.8


@meshes
def test_pin_holes_stay_round_in_a_coarse_mesh(step):
    plate, holes = occ().Box((0, 0, 0), (200, 100, 1.5)), {(40, 50): 3, (150, 50): 10}
    for (x, y), radius in holes.items():
        plate -= occ().Cylinder((x, y, -1), occ().Z, radius, 5)
    mesh = step(plate).select()
    for centre, radius in holes.items():
        distances = np.linalg.norm(mesh.points[:, :2] - centre, axis=1)
        assert distances.min() == pytest.approx(radius) and np.isclose(distances, radius).sum() >= 16
    assert mesh.points[:, 2] == pytest.approx(0.75)
    assert shell_area(mesh) == pytest.approx(20_000 - 109 * np.pi, rel=1e-3)
    assert len(mesh.points) < 600


@meshes
def test_a_doubly_curved_solid_with_slanted_edges_gives_the_sphere_between_its_skins(step):
    shell = occ().Sphere((0, 0, 0), 200.4) - occ().Sphere((0, 0, 0), 199.6)
    mesh = step(shell * occ().Box((100, -70, -50), (300, 70, 50))).select()
    assert np.linalg.norm(mesh.points, axis=1) == pytest.approx(200, abs=1e-3)
    assert thickness_of(mesh) == 0.8


@meshes
def test_a_sharp_fold_and_a_tube_keep_their_mid_surfaces(step):
    angle = prism((0, 0), (40, 0), (40, 2), (2, 2), (2, 30), (0, 30))
    tube = occ().Cylinder((0, 0, 100), occ().X, 21, 50) - occ().Cylinder((0, 0, 100), occ().X, 19, 50)
    deck = step(angle, tube)
    fold, ring = deck.select(properties=[1]), deck.select(properties=[2])
    assert fold.points[:, 1:].min(axis=1) == pytest.approx(1)
    assert shell_area(fold) == pytest.approx(80 * (39 + 29))
    assert np.linalg.norm(ring.points[:, 1:] - (0, 100), axis=1) == pytest.approx(20)


@meshes
def test_a_hem_is_one_sheet_of_two_layers(step):
    section = occ().WorkPlane(occ().Axes((0, 0, 0), occ().X, occ().Y))
    section.Line(40).Arc(1.2, 180).Line(10).Rotate(90).Line(0.8).Rotate(90).Line(10).Arc(0.4, -180).Line(40)
    mesh = step(occ().Prism(section.Close().Face(), occ().Vec(50, 0, 0))).select()
    assert bounds(mesh)[:, 2] == pytest.approx([0.4, 2.0])
    assert shell_area(mesh) == pytest.approx(50 * (50 + 0.8 * np.pi), rel=5e-3)
    assert thickness_of(mesh) == 0.8


def plate_with(*box):
    return occ().Box((0, 0, 0), (80, 60, 2)) + occ().Box(*box)


@meshes
@pytest.mark.parametrize(
    ("solid", "reason"),
    [
        (lambda: occ().Box((0, 0, 0), (60, 40, 20)), "no thin sheet.*60 × 40 × 20 mm"),
        (lambda: occ().Sphere((0, 0, 0), 20), "no thin sheet"),
        (lambda: prism((0, 0), (60, 0), (60, 2.2), (0, 2)), r"varies: it is mostly 2\.\d+ mm, but 2\.\d+ mm"),
        (lambda: plate_with((50, 0, 0), (80, 60, 3)), "varies: it is mostly 2 mm, but 3 mm"),
        (lambda: plate_with((0, 29, 0), (80, 31, 20)), "rib|but 20 mm"),
        (lambda: plate_with((10, 29, 0), (40, 30, 3)), "rib"),
        (lambda: plate_with((0, 0, 0), (80, 3, 4)), "rib|varies"),
        (
            lambda: occ().Cylinder((0, 0, 0), occ().X, 10, 90) - occ().Cylinder((0, 0, 0), occ().X, 5, 90),
            "wall of 5 mm is 0.67 times",
        ),
    ],
    ids=["block", "ball", "taper", "step", "rib", "small rib", "bead on the edge", "thick tube"],
)
def test_a_solid_that_is_no_sheet_is_refused_with_the_reason(step, solid, reason):
    with pytest.raises(InputError, match=rf"a\.step: .*({reason}).* solid elements"):
        step(solid())


@meshes
def test_bodies_are_chosen_by_name_and_a_refused_one_is_not_lost(step):
    upper, lower = rectangle(100, 40), rectangle(100, 40, (60, 0, 0))  # they overlap in one plane
    nut = occ().Box((0, 0, 5), (9, 9, 13))
    upper.name, lower.name, nut.name = "upper", "lower", "nut"
    deck = step(upper, lower, nut)
    assert bounds(deck.select(names=["Upper"])) == pytest.approx(np.array([[0, 0, 0], [100, 40, 0]]))
    assert bounds(deck.select(names=["lower"])) == pytest.approx(np.array([[60, 0, 0], [160, 40, 0]]))
    for choice in ({}, {"names": ["nut"]}):
        with pytest.raises(InputError, match=r'\("nut"\): the solid is no thin sheet'):
            deck.select(**choice)


@meshes
def test_an_assembly_places_each_instance_and_names_it_by_its_part(tmp_path):
    places = [((0, 0, 50), (0, 0, 1), (1, 0, 0)), ((500, 0, 0), (1, 0, 0), (0, 1, 0))]
    plate = occ().Box((0, 0, 0), (80, 30, 2))
    deck = read_deck(models.write_assembly(tmp_path / "a.stp", plate, r"Tr\X2\00E4\X0\ger", places), 10)
    assert list(deck.names) == ["Träger"]
    assert bounds(deck.select(properties=[1])) == pytest.approx(np.array([[0, 0, 51], [80, 30, 51]]))
    assert bounds(deck.select(properties=[2])) == pytest.approx(np.array([[501, 0, 0], [501, 80, 30]]))


@meshes
@pytest.mark.parametrize(("name", "unit", "scale"), [("a.IGS", "inch", 25.4), ("a.iges", "m", 1000)])
def test_the_loose_faces_of_an_iges_solid_give_its_sheet_in_mm(tmp_path, name, unit, scale):
    patches = models.box_patches(127 / scale, 50.8 / scale, 1.27 / scale)
    mesh = read_deck(write_iges(tmp_path / name, patches, unit), 10).select()
    assert bounds(mesh) == pytest.approx(np.array([[0, 0, 0.635], [127, 50.8, 0.635]]), abs=1e-6)
    assert thickness_of(mesh) == 1.27


@meshes
def test_a_solid_that_lacks_a_face_is_not_taken_for_two_sheets(tmp_path):
    with pytest.raises(InputError, match="two layers 2 mm apart"):
        read_deck(write_iges(tmp_path / "a.igs", models.box_patches(100, 50, 2)[1:]), 10)


@meshes
def test_loose_faces_are_sewn_across_small_gaps_and_where_one_stands_on_another(tmp_path):
    floor, rib = ((0, 0, 0), (100, 0, 0), (0, 60, 0)), ((10, 30, 0), (80, 0, 0), (0, 0, 20))
    wall = (0, 0, 0.02), (100, 0, 0), (0, 0, 30)
    deck = read_deck(write_iges(tmp_path / "a.igs", [floor, wall, rib]), 10)
    check_mesh(deck.mesh)
    assert shell_area(deck.mesh) == pytest.approx(6000 + 3000 + 1600, rel=1e-3)
    assert not deck.warnings


@meshes
def test_a_gap_that_is_too_wide_to_sew_gets_a_warning(tmp_path):
    end = (0, 0, 0), (0, 60, 0), (0, 0, 20)
    left, right = ((0, 0, 0), (100, 0, 0), (0, 29.9, 0)), ((0, 30.1, 0), (100, 0, 0), (0, 29.9, 0))
    [warning] = read_deck(write_iges(tmp_path / "a.igs", [end, left, right]), 10).warnings
    assert re.search(r"not sewn to them, as at \[[\d.]+, (29.9|30.1), 0.0\]", warning)


@meshes
def test_elements_that_cut_across_a_curve_get_a_warning(step):
    tube = max(occ().Cylinder((0, 0, 0), occ().X, 20, 600).faces, key=lambda face: face.mass)
    [warning] = step(tube, size=50).warnings
    assert "Give a smaller `element_size`" in warning


@meshes
def test_a_face_that_fails_to_mesh_refuses_its_body(monkeypatch):
    from compliant.readers.decks.cad.meshing import mesh_faces

    generate = occ().OCCGeometry.GenerateMesh

    def losing_a_triangle(geometry, **parameters):
        mesh = generate(geometry, **parameters)
        mesh.DeleteSurfaceElement(len(mesh.Elements2D()) // 2)
        mesh.Compress()
        return mesh

    monkeypatch.setattr(occ().OCCGeometry, "GenerateMesh", losing_a_triangle)
    with pytest.raises(InputError, match=r"1 face of 1 cannot be meshed.*near \[50.0, 50.0, 0.0\]"):
        mesh_faces([rectangle(100, 100)], 10)


@meshes
@pytest.mark.parametrize(("unit", "scale"), [("inch", 25.4), ("m", 1000)])
def test_a_case_scales_a_step_file_once_and_takes_its_thickness(tmp_path, unit, scale):
    """A simply supported strip sags by F L³ / (48 E I) under a force at its middle."""
    write_step(tmp_path / "a.step", occ().Box((0, 0, 0), (320 / scale, 20 / scale, 2 / scale)), unit=unit)
    pads = [point(f"{x}-{y}", "strip", (x, y, 1)) for x in (10, 310) for y in (5, 15)]
    pins = [point("pin", "strip", (10, 10, 1), "xy"), point("slot", "strip", (310, 10, 1), "y")]
    load = point("F", "strip", (160, 10, 1), mean=-1)
    results = run(
        tmp_path,
        parts={"strip": {"mesh": "a.step", "material": "steel", "units": unit, "element_size": 5}},
        stations=[{"name": "s", "parts": ["strip"], "locators": pads + pins, "loads": [load]}],
        measures=[point("sag", "strip", (160, 10, 1))],
    )
    sag = 300**3 / (48 * STEEL["youngs_modulus"] * 20 * 2**3 / 12)
    assert results.measures["sag"].mean == pytest.approx(-sag, rel=0.01)
    assert any(f'units = "{unit}" is not used' in warning for warning in results.warnings)


@meshes
def test_inspect_meshes_at_the_default_size(tmp_path, command):
    path = write_step(tmp_path / "a.STP", rectangle(400, 100))
    summary = json.loads(command("inspect", path, "--json").out)
    assert (summary["format"], summary["element_size"]) == ("STEP", [5])
    assert summary["area"] == pytest.approx(40_000)


@meshes
def test_a_mesh_is_cached_by_content_and_size_and_rebuilt_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("COMPLIANT_CACHE_MB", "10")
    monkeypatch.setenv("COMPLIANT_CACHE", str(tmp_path / "cache"))
    runs, usual = [], reader.run_worker
    monkeypatch.setattr(reader, "run_worker", lambda *given: runs.append(1) or usual(*given))
    path = write_step(tmp_path / "a.step", rectangle(100, 40))
    first = read_deck(path, 10).mesh.points
    path = path.rename(tmp_path / "b.stp")
    assert np.array_equal(read_deck(path, 10).mesh.points, first) and len(runs) == 1
    [entry] = (tmp_path / "cache").rglob("*.npz")
    entry.write_bytes(entry.read_bytes()[:-200])
    assert np.array_equal(read_deck(path, 10).mesh.points, first) and len(runs) == 2
    assert len(read_deck(path, 5).mesh.points) > len(first)
    assert shell_area(read_deck(write_step(path, rectangle(100, 50)), 10).mesh) == pytest.approx(5000)


@meshes
def test_files_and_sizes_that_cannot_be_meshed_get_one_error(tmp_path, step, monkeypatch):
    with pytest.raises(InputError, match=r"no faces.*Export surfaces or solids"):
        step(occ().Segment((0, 0, 0), (100, 0, 0)))
    with pytest.raises(InputError, match=r"limit is 1,000,000.*`element_size` of 1\.6 or more"):
        step(rectangle(1000, 1000), size=0.1)
    path = tmp_path / "a.step"
    whole = path.read_text()
    path.write_text(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"a\.step: the file cannot be read as STEP.*export it again"):
        read_deck(path)
    path.write_text(whole)
    monkeypatch.setattr(limits, "LIBRARY_SECONDS", 1e-5)
    with pytest.raises(InputError, match="does not come to an end"):
        read_deck(path)


@meshes
def test_a_draft_from_cad_takes_the_solids_thickness_and_puts_its_pins_in_the_holes(command, tmp_path):
    sheet = occ().Box((0, 0, 0), (300, 120, 1.5))
    for x in (40, 260):
        sheet -= occ().Cylinder((x, 30, -5), occ().Z, r=5, h=10)
    strip = occ().Box((0, 90, 1.5), (300, 150, 2.3))
    done = command("new", write_step(tmp_path / "lap.step", sheet, strip), "--out", "lap.toml")
    assert done.status == 0 and "Thickness" not in done.out
    tables = tomllib.loads((tmp_path / "lap.toml").read_text("utf-8"))
    pins = sorted(datum["at"] for datum in tables["parts"]["lap-1"]["datums"][:2])
    assert np.array(pins) == pytest.approx(np.array([[40, 30, 0.75], [260, 30, 0.75]]), abs=0.02)
    welds = np.array([weld["at"] for weld in tables["stations"][0]["welds"]])
    assert len(welds) >= 5 and (abs(welds[:, 1] - 105) < 10).all()
    assert command("run", "lap.toml", "--no-report", "--samples", 100).status == 0
