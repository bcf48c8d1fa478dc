"""Contact between curved sheets on coarse meshes, and beside the tools."""

from dataclasses import replace

import numpy as np
import pytest
from curved import cylinder, hat, means, nested, welded
from grids import plate, shell_grid

from cases import lap_joint, lap_meshes, point, run, seated
from compliant.assembly.contact_search import find_interface
from compliant.fem.curved import Curved
from compliant.fem.surface import Surface
from compliant.mesh import Mesh


def interface(meshes):
    return find_interface(*(Curved.of(mesh, Surface.of(mesh)) for mesh in meshes.values()))


def is_too_coarse(results):
    return any("too coarse" in warning for warning in results.warnings)


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_the_clearance_of_cylinders_has_no_chord_error(kind):
    # The chord of a 20 mm element lies 0.5 mm inside a radius of 100 mm, which is all of the clearance.
    face = interface(nested(cylinder).meshes(20, kind))
    in_a_corner = (np.abs(face.position[:, :2]) > 40).all(
        axis=1
    )  # where a triangle may lie wholly on the rim
    assert face.clearance[(kind == "quad") | ~in_a_corner] == pytest.approx(0.5, abs=0.02)


def test_a_flat_stays_flat_up_to_its_radius():
    def channel(offset):
        def surface(u, v):
            angle = np.clip(6 * u - 2, 0, 2) * np.pi / 4
            before, after = 30 * np.minimum(6 * u - 2, 0), 30 * np.maximum(6 * u - 4, 0)
            return before + (6 + offset) * np.sin(angle), 60 * v, (6 + offset) * np.cos(angle) - after

        return surface

    meshes = {"inner": shell_grid(channel(0), 6, 4), "outer": shell_grid(channel(1.4), 18, 5)}
    assert interface(meshes).clearance == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("size", [5, 10])
@pytest.mark.parametrize("is_flipped", [False, True])
def test_hats_whose_meshes_cross_on_the_radii_face_one_way(size, is_flipped):
    meshes = nested(hat, 0).meshes(size)
    if is_flipped:
        block = meshes["outer"].blocks[0]
        meshes["outer"] = Mesh(meshes["outer"].points, (replace(block, nodes=block.nodes[:, ::-1]),))
    face = interface(meshes)
    assert len(face) > 800 and (face.direction[:, 2] < 0).all()


@pytest.mark.slow
def test_the_means_of_coarse_cylinders_agree_with_calculix(tmp_path):
    problem = nested(cylinder)
    expected = problem.by_calculix(tmp_path, 5)
    for size in (10, 20):
        results = problem.solved(tmp_path, size)
        assert means(results) == pytest.approx(expected, abs=0.05 * np.abs(expected).max())
        assert not is_too_coarse(results)


@pytest.mark.parametrize("kind", ["quad", "triangle"])
@pytest.mark.parametrize("size", [10, 20])
def test_hats_whose_nodes_miss_the_radii_get_a_warning(tmp_path, size, kind):
    assert is_too_coarse(nested(hat).solved(tmp_path, size, kind))


def test_a_stated_clearance_replaces_that_of_the_meshes(tmp_path):
    problem = nested(hat)
    assert is_too_coarse(problem.solved(tmp_path, 14))
    for clearance in (0.5, 0.2):
        contacts = [{"parts": ["inner", "outer"], "clearance": clearance}]
        results = replace(problem, tables={"contacts": contacts}).solved(tmp_path, 14)
        assert not is_too_coarse(results)
        assert results.measures["M0"].mean == pytest.approx(clearance - 1, abs=0.03)


def test_welds_on_a_coarse_mesh_get_a_warning(tmp_path):
    problem, station = welded(cylinder)
    coarse, usual = (problem.solved(tmp_path, size, **station) for size in (20, 10))
    assert any("pry beside weld" in warning for warning in coarse.warnings) and not is_too_coarse(usual)


def stack(tmp_path, *pads):
    meshes = {"lower": plate(100, 60, 10, 6), "upper": plate(100, 60, 9, 7, origin=(0, 0, 1))}
    locators = [*seated("lower", 10, 90), *seated("upper", 10, 90, z=1), *pads]
    station = {"name": "stack", "parts": list(meshes), "contact": True, "locators": locators}
    return run(tmp_path, meshes, 50, stations=[station], measures=[point("m", "upper", (50, 10, 1))])


def test_contact_does_not_pry_against_locators_that_face_each_other(tmp_path):
    facing = (
        point("below", "lower", (50, 30, 0), sigma=0.02),
        point("above", "upper", (50, 30, 1), sigma=0.02),
    )
    results = stack(tmp_path, *facing)
    assert 1 < max(force.high_quantile for force in results.forces) < 1000 and not results.warnings


def test_facing_locators_that_press_the_sheets_together_are_named(tmp_path):
    results = stack(
        tmp_path, point("below", "lower", (50, 30, 0), mean=0.3), point("above", "upper", (50, 30, 1))
    )
    assert any('"below" and "above" face each other' in w and "0.3 mm" in w for w in results.warnings)


def test_points_are_added_where_the_sheets_overlap(tmp_path, monkeypatch):
    monkeypatch.setattr("compliant.assembly.contact_search.MOST_POINTS", 4)
    tables = lap_joint(contact=True)
    tables["variation"][0]["points"][1]["mean"] = 0.8
    sparse = run(tmp_path, lap_meshes(), 8, **tables, contacts=[{"parts": ["lower", "upper"], "spacing": 90}])
    dense = run(tmp_path, lap_meshes(), 8, **tables, contacts=[{"parts": ["lower", "upper"], "spacing": 1}])
    refined = run(tmp_path, lap_meshes(), 8, **tables)
    assert [any("overlap by" in w for w in each.warnings) for each in (sparse, refined)] == [True, False]
    assert sparse.contact.points < refined.contact.points < dense.contact.points
    assert means(refined) == pytest.approx(means(dense), abs=0.02)


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_a_measure_between_nodes_reads_the_bent_sheet(tmp_path, kind):
    # Four-point bending gives a parabola between the inner supports. The nodes are at x = 20, 40, 60 and 80.
    held = [
        point(f"L{x}-{y}", "strip", (x, y, 0), "z" if x else "xyz", diameter=0.1, mean=0.5 * (0 < x < 100))
        for x in (0, 20, 80, 100)
        for y in (0, 4)
    ]
    results = run(
        tmp_path,
        {"strip": plate(100, 4, 5, 2, kind)},
        stations=[{"name": "rig", "parts": ["strip"], "locators": held}],
        measures=[point(f"at-{x}", "strip", (x, 2, 0), diameter=0.1) for x in (30, 40, 50)],
    )
    at_30, at_40, at_50 = means(results)
    assert (at_50 - at_30) / (at_40 - at_30) == pytest.approx(20**2 / (20**2 - 10**2), rel=0.02)  # chords: 1
