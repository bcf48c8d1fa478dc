"""Locators, clamps, guns and stations, against geometry and the full sparse model."""

import numpy as np
import pytest
from grids import brick, plate

import compliant
from cases import ROOT, deviations, lap_joint, lap_meshes, point, run, seated, weld, write_case
from compliant.design.verification import verify

THREE_TWO_ONE = [
    *((at, "z") for at in [(10, 10, 0), (90, 10, 0), (50, 50, 0)]),
    *((at, "y") for at in [(10, 30, 0), (90, 30, 0)]),
    ((50, 30, 0), "x"),
]


def rigid_row(at, axis):
    direction = np.eye(3)["xyz".index(axis)]
    return np.concatenate([direction, np.cross(at, direction)])


def one_part(folder, locators, measures, samples=2):
    stations = [{"name": "rest", "parts": ["sheet"], "locators": locators}]
    return run(folder, {"sheet": plate(100, 60, 10, 6)}, samples, measures=measures, stations=stations)


@pytest.mark.parametrize("gun", ["balanced", "position", "nominal"])
def test_perfect_parts_give_zero(tmp_path, gun):
    tables = lap_joint(gun=gun, sequence="listed", contact=True) | {"variation": []}
    results = run(tmp_path, lap_meshes(), **tables)
    assert max(abs(value) for m in results.measures.values() for value in (m.min, m.max)) < 1e-9
    assert max(force.max for force in results.forces) < 1e-6


def test_locator_errors_move_a_3_2_1_part_as_a_rigid_body(tmp_path):
    locators = [point(f"L{n}", "sheet", at, axis, sigma=0.1) for n, (at, axis) in enumerate(THREE_TWO_ONE)]
    results = one_part(tmp_path, locators, [point("M", "sheet", (73, 41, 0), "xyz")])
    held = np.array([rigid_row(at, axis) for at, axis in THREE_TWO_ONE])
    expected = np.array([rigid_row((73, 41, 0), axis) for axis in "xyz"]) @ np.linalg.inv(held)
    np.testing.assert_allclose(results.sensitivity, expected, atol=1e-6)
    assert max(force.max for force in results.forces) < 1e-6
    assert sum(results.measures["M-z"].contributions.tools.values()) == pytest.approx(100)


def test_a_pin_floats_over_its_hole_and_across_its_slot(tmp_path):
    locators = seated("sheet", 10, 90)
    locators[0]["clearance"], locators[1]["clearance"] = 0.4, 0.2
    measures = [point("hole", "sheet", (10, 30, 0), "xy"), point("slot", "sheet", (90, 30, 0), "y")]
    found = one_part(tmp_path, locators, measures, 100_000).measures
    # A disc of diameter c has σ = c / 4 along any axis, and a band of width c has c / √12.
    for name, play, std in (("hole-x", 0.4, 0.1), ("hole-y", 0.4, 0.1), ("slot", 0.2, 0.2 / 12**0.5)):
        assert found[name].std == pytest.approx(std, rel=0.01)
        assert 0.49 * play < found[name].max <= 0.5 * play


@pytest.mark.parametrize("tool", ["gun", "clamp"])
def test_a_tool_that_is_off_position_bends_the_joint_by_a_locked_in_kink(tmp_path, tool):
    seam = [(90, y, 0.5) for y in (10, 30, 50)]
    clamps = [weld(f"C{n}", ("lower", "upper"), at, direction="z", mean=0.5) for n, at in enumerate(seam)]
    by_gun = run(
        tmp_path, lap_meshes(), **lap_joint(gun="position", gun_error={"mean": 0.5}) | {"variation": []}
    )
    station = {"clamps": clamps} if tool == "clamp" else {"gun": "position", "gun_error": {"mean": -0.5}}
    other = run(tmp_path, lap_meshes(), **lap_joint(**station) | {"variation": []})
    assert 0.1 < by_gun.measures["seam"].mean < 0.5
    expected = by_gun.measures["seam"].mean * (1 if tool == "clamp" else -1)
    assert other.measures["seam"].mean == pytest.approx(expected, abs=1e-6)


def test_a_respot_on_the_same_fixture_is_the_listed_order(tmp_path):
    listed = run(tmp_path, lap_meshes(), **lap_joint(sequence="listed"))
    tables = lap_joint()
    first = tables["stations"][0]
    tables["stations"] = [
        first | {"name": f"S{n}", "parts": [f"S{n - 1}"] if n else first["parts"], "welds": [spot]}
        for n, spot in enumerate(first["welds"])
    ]
    respot = run(tmp_path, lap_meshes(), **tables)
    np.testing.assert_allclose(respot.sensitivity, listed.sensitivity, atol=1e-8)
    assert list(respot.measures["seam"].by_station) == ["S0", "S1", "S2"]
    at_once = run(tmp_path, lap_meshes(), **lap_joint())
    assert np.abs(at_once.sensitivity - listed.sensitivity).max() > 1e-3


def test_a_measure_read_in_an_earlier_station_ignores_the_later_ones(tmp_path):
    tables = lap_joint()
    alone = run(tmp_path, lap_meshes(), **tables).measures["seam"].exact
    tables["stations"].append({"name": "check", "parts": ["weld"], "locators": seated("lower", 10, 40)})
    tables["measures"].append(tables["measures"][0] | {"name": "early", "station": "weld"})
    found = run(tmp_path, lap_meshes(), **tables).measures
    for moments in (found["early"].exact, found["seam"].by_station["weld"]):
        assert (moments.mean, moments.std) == pytest.approx((alone.mean, alone.std))
    assert abs(found["seam"].exact.std / alone.std - 1) > 0.05


def test_a_weld_through_three_equal_sheets_leaves_them_at_their_mean(tmp_path):
    starts = {"a": -0.6, "b": 0.1, "c": 0.8}
    results = run(
        tmp_path,
        {part: plate(100, 60, 10, 6, origin=(0, 0, z)) for z, part in enumerate(starts)},
        measures=[point(part, part, (90, 30, z)) for z, part in enumerate(starts)],
        variation=[deviations(part, (90, 30, z), mean=starts[part]) for z, part in enumerate(starts)],
        stations=[
            {
                "name": "weld",
                "parts": list(starts),
                "locators": [tool for z, part in enumerate(starts) for tool in seated(part, 10, 40, z)],
                "welds": [weld("W", "cab", (90, 30, 1))],
            }
        ],
    )
    assert [measure.mean for measure in results.measures.values()] == pytest.approx([0.1] * 3, abs=1e-6)


def test_large_displacements_are_warned_of(tmp_path):
    tables = lap_joint() | {"variation": [deviations("lower", (90, 30, 0), mean=8.0)]}
    assert any(
        "too large for linear theory" in text for text in run(tmp_path, lap_meshes(), **tables).warnings
    )


@pytest.mark.parametrize("gun", ["balanced", "position", "nominal"])
def test_the_full_model_agrees_on_a_line_with_everything(tmp_path, gun):
    clamps = [weld("C", ("lower", "upper"), (85, 20, 0.5), direction="normal", sigma=0.1)]
    tables = lap_joint(gun=gun, sequence="listed", contact=True, gravity="-z", clamps=clamps)
    block = [(150, 22, 5.6), (168, 22, 5.6), (160, 38, 5.6)]
    second = {
        "name": "mount",
        "parts": ["weld", "block"],
        "contact": True,
        "locators": [
            *seated("lower", 10, 40, sigma=0.05),
            *(
                point(f"B{n}", "block", at, axes, sigma=0.05)
                for n, (at, axes) in enumerate(zip(block, ("xyz", "yz", "z"), strict=True))
            ),
        ],
        "welds": [weld(f"W{y}", ("upper", "block"), (160, y, 1.3)) for y in (24, 36)],
    }
    tables["stations"].append(second)
    meshes = lap_meshes("mixed") | {"block": brick((24, 24, 4), (4, 4, 1), origin=(148, 18, 1.6))}
    for station in verify(compliant.load(write_case(tmp_path, meshes, **tables)), 2, 0):
        assert station.largest_deviation > 0.05
        assert station.largest_difference < 1e-6


def shipped_assemblies():
    paths = [path for path in sorted(ROOT.glob("cases/*.toml")) if "[[stations]]" in path.read_text("utf-8")]
    quick = ("lap-joint", "hinge-panel")
    return [pytest.param(p, id=p.stem, marks=[] if p.stem in quick else pytest.mark.slow) for p in paths]


@pytest.mark.parametrize("path", shipped_assemblies())
def test_the_full_model_agrees_on_every_shipped_assembly(path):
    found = verify(compliant.load(path), 2, 0)
    assert max(station.largest_deviation for station in found) > 0.01
    assert max(station.largest_difference for station in found) < 1e-6
