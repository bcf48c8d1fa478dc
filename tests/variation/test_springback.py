"""The springback model against the geometry of a bend that opens, and the bends that it names."""

import csv

import numpy as np
import pytest
from channels import ANGLE, FLANGE, LENGTH, RADIUS, THICKNESS, WALL, channel, channel_case, exact, on_channel
from grids import STEEL, brick, shuffled
from variation.panels import built, estimated, points

import compliant
from compliant import InputError
from compliant.fem.sheet import Sheet
from compliant.fem.surface import Surface
from compliant.mesh import Mesh
from compliant.variation.bends import bends_of

EVEN = {"model": "springback", "correlation_length": 1e5}
STRONG = {"steel": STEEL | {"yield_strength": 300}}
ON_WALL = [(on_channel(120, WALL), axis) for axis in "yz"]


def wall_per_share():
    """The wall's motion along y and z, for each unit share by which the upper bend opens."""
    return (on_channel(120, WALL, 1e-5) - on_channel(120, WALL))[1:] / 1e-5


@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_a_wall_moves_as_the_geometry_of_its_opened_bend_says(tmp_path, kind):
    _, std, _ = exact(
        channel_case(tmp_path, EVEN | {"ratio": 0.003}, mesh=channel(2, kind), measures=ON_WALL)
    )
    assert std == pytest.approx(0.003 * np.abs(wall_per_share()), rel=0.02)


@pytest.mark.parametrize(
    ("keys", "ratio"),
    [
        ({}, 0.06 * 3 * 300 * 5 / STEEL["youngs_modulus"]),
        (
            {"scatter": 0.1, "bend_radius": RADIUS},
            0.1 * 3 * 300 * RADIUS / STEEL["youngs_modulus"] / THICKNESS,
        ),
    ],
)
def test_without_a_size_the_yield_strength_gives_one(tmp_path, keys, ratio):
    _, std, results = exact(channel_case(tmp_path, EVEN | keys, measures=ON_WALL, materials=STRONG))
    assert results.variation[0].figures["ratio"] == pytest.approx(ratio)
    assert std == pytest.approx(ratio * np.abs(wall_per_share()), rel=0.03)


@pytest.mark.parametrize("curvature", [0, 1e-6])
def test_a_profile_tolerance_spans_six_sigma_where_the_surface_varies_most(tmp_path, curvature):
    entry = {"model": "springback", "profile_tolerance": 1.2, "curvature": curvature}
    (variation,) = exact(channel_case(tmp_path, entry))[2].variation
    assert variation.largest_std == pytest.approx(0.2, rel=1e-3)
    assert variation.figures["correlation_length"] == pytest.approx(LENGTH / 2, rel=0.01)


def test_an_even_curvature_makes_a_flat_panel_a_bowl(tmp_path):
    corners = [((0, 0, 0), "xyz"), ((200, 0, 0), "yz"), ((0, 100, 0), "z")]
    x, y = np.array([[100, 50], [150, 100], [40, 20]]).T
    results = built(
        tmp_path, EVEN | {"curvature": 1e-5}, locators=corners, measures=points(np.c_[x, y, 0 * x])
    )
    bowl = 1e-5 / 2 * (x * (x - 200) + y * (y - 100))
    assert results.measure_covariance == pytest.approx(np.outer(bowl, bowl), rel=0.02)


def test_flipped_and_renumbered_elements_change_nothing(tmp_path):
    mesh, entry = channel(), {"model": "springback", "ratio": 0.003, "curvature": 2e-5}
    (block,) = mesh.blocks
    flips = np.random.default_rng(0).random((len(block), 1)) < 0.4
    flipped = Mesh(mesh.points, (block.having(),))
    flipped.blocks[0].nodes[:] = np.where(flips, block.nodes[:, ::-1], block.nodes)
    plain, mixed = (
        exact(channel_case(tmp_path, entry, mesh=each))[1] for each in (channel(), shuffled(flipped))
    )
    assert mixed == pytest.approx(plain, rel=1e-3)


def test_a_rigid_part_keeps_its_free_shape(tmp_path):
    entry = {"model": "springback", "ratio": 0.003}
    elastic, rigid = (
        exact(channel_case(tmp_path, entry, parts={"channel": {"rigid": r}}))[1] for r in (False, True)
    )
    assert rigid == pytest.approx(elastic)


def test_what_has_no_springback_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no size.*`yield_strength`"):
        exact(channel_case(tmp_path, EVEN))
    with pytest.raises(InputError, match=r"no bends.*`curvature`"):
        estimated(tmp_path, EVEN | {"ratio": 0.01})
    with pytest.raises(InputError, match="needs a shell mesh"):
        estimated(tmp_path, EVEN | {"ratio": 0.01}, mesh=brick((200, 100, 5), (10, 5, 1)))


def test_a_yield_strength_in_other_units_gets_a_warning(tmp_path):
    materials = {"steel": STEEL | {"yield_strength": 0.3}}
    assert "unusual in MPa" in " ".join(exact(channel_case(tmp_path, EVEN, materials=materials))[2].warnings)


@pytest.mark.parametrize(("longest", "count"), [(1000, 4), (150, 8)])
@pytest.mark.parametrize("kind", ["quad", "triangle"])
def test_a_channel_has_four_bends_which_are_cut_where_they_are_too_long(kind, longest, count):
    mesh = channel(kind=kind)
    bends = bends_of(Sheet.of(mesh), Surface.of(mesh).node_areas, longest, 100)
    assert [bend.length for bend in bends] == pytest.approx([4 * LENGTH / count] * count, rel=0.08)
    assert [bend.angle for bend in bends] == pytest.approx([ANGLE] * count, rel=0.02)
    assert all(bend.axis == pytest.approx([1, 0, 0], abs=0.01) for bend in bends)


@pytest.mark.slow
def test_the_report_names_the_bend_that_moves_a_measure_and_by_how_much(tmp_path):
    case = channel_case(
        tmp_path, EVEN | {"ratio": 0.003}, measures=[*ON_WALL, (on_channel(120, -FLANGE), "z")]
    )
    compliant.save(compliant.simulate(case, samples=100), tmp_path / "out")
    with (tmp_path / "out" / "bends.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    first = next(row for row in rows if row["measure"] == "M1")
    assert 30 < float(first["y"]) < 38 and float(first["angle_std"]) == pytest.approx(0.003 * 80, rel=0.02)
    assert float(first["per_degree"]) == pytest.approx(wall_per_share()[0] / 80, rel=0.03)
    assert all(
        float(row["y"]) < 0 for row in rows if row["measure"] == "M3" and float(row["std_alone"]) > 0.01
    )
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert f"channel/{first['bend']}" in page and "channel/springback 1" in page


def test_patterns_are_named_by_their_form(tmp_path):
    middle = [((100, 40, 0), "xyz"), ((90, 60, 0), "xz"), ((110, 60, 0), "z")]
    (variation,) = built(tmp_path, EVEN | {"curvature": 1e-5}, locators=middle).variation
    pattern = variation.patterns["panel/springback 1"]
    assert pattern.form == "bow" and pattern.share == pytest.approx(100) and pattern.at[0] in (0, 200)


def test_two_entries_add_up_in_a_bend_and_a_folded_formula_keeps_its_effect(tmp_path):
    case = channel_case(tmp_path, EVEN | {"ratio": 0.003}, EVEN | {"ratio": 0.004}, measures=ON_WALL)
    case.path.write_text(case.path.read_text() + '[[measures]]\nname = "size"\nformula = "abs(M1)"\n')
    effects = compliant.simulate(compliant.load(case.path), samples=100)._bends
    effect = max(effects, key=lambda effect: effect.std[0])
    assert effect.angle_std == pytest.approx(0.005 * 80, rel=0.02)
    assert effect.std[2] == pytest.approx(effect.std[0])
