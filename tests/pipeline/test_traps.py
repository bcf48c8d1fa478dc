"""Cases that solve without a fault and would mislead: each gets its warning, and the sound one gets none."""

import json
from dataclasses import replace

import numpy as np
import pytest
from grids import plate

from cases import lap_joint, lap_meshes, point, run, seated, write_case
from compliant.mesh import Mesh

WEIGHT = 100 * 60 * 1.0 * 7850e-9 * 9.81  # N


def only_warning(results):
    (warning,) = results.warnings
    return warning


def cracked(shift=0.0):
    """The lower sheet, with the nodes at x = 50 doubled over half of its width."""
    mesh = lap_meshes()["lower"]
    block, (x, y, _) = mesh.blocks[0], mesh.points.T
    doubled, numbers = np.flatnonzero(np.isclose(x, 50) & (y < 29)), np.arange(len(x))
    numbers[doubled] = len(x) + np.arange(len(doubled))
    nodes = np.where((x[block.nodes].mean(axis=1) > 50)[:, None], numbers[block.nodes], block.nodes)
    points = np.vstack([mesh.points, mesh.points[doubled] + [shift, 0, 0]])
    return lap_meshes() | {"lower": Mesh(points, (replace(block, nodes=nodes),))}


@pytest.mark.parametrize("shift", [0, 0.02])
def test_unmerged_nodes_are_located_and_can_be_merged(tmp_path, shift):
    sound, split = (run(tmp_path, meshes, **lap_joint()) for meshes in (lap_meshes(), cracked(shift)))
    assert not sound.warnings and "at 4 places, from [50.0, 0.0, 0.0] to [50.0, 22.5" in only_warning(split)
    healed, slit = (
        run(tmp_path, cracked(shift), **lap_joint(), parts={"lower": {"merge_nodes": mm}}) for mm in (0.05, 0)
    )
    assert not healed.warnings and not slit.warnings
    std = [results.measures["seam"].exact.std for results in (sound, healed, split, slit)]
    assert std[1] == pytest.approx(std[0], rel=1e-3) and std[2] == std[3] != pytest.approx(std[0], rel=1e-2)


def test_check_names_a_crack(tmp_path, command):
    assert "not merged" in command("check", write_case(tmp_path, cracked(), **lap_joint())).err


@pytest.mark.parametrize(
    ("keys", "warns"), [({}, True), ({"contact": False}, False), ({"contact": True}, False)]
)
def test_contact_does_not_end_unsaid(tmp_path, keys, warns):
    tables = lap_joint(contact=True)
    tables["stations"].append(
        {"name": "gauge", "parts": ["weld"], "locators": seated("lower", 10, 40), **keys}
    )
    warnings = run(tmp_path, lap_meshes(), **tables).warnings
    assert any('"gauge"' in w and 'touched in "weld"' in w for w in warnings) == warns


def on_three_pads(tmp_path, x):
    pads = [point("back", "sheet", (10, 30, 0)), *(point(f"y{y}", "sheet", (x, y, 0)) for y in (10, 50))]
    station = {
        "name": "rest",
        "parts": ["sheet"],
        "gravity": "-z",
        "locators": seated("sheet", 10, 90)[:2] + pads,
    }
    measures = [point("end", "sheet", (100, 30, 0))]
    return run(tmp_path, {"sheet": plate(100, 60, 10, 6)}, stations=[station], measures=measures)


@pytest.mark.parametrize(("x", "share"), [(30, -1.0), (90, 0.5)])
def test_a_pad_has_the_signed_force_of_statics_and_warns_if_it_pulls(tmp_path, x, share):
    results = on_three_pads(tmp_path, x)
    back = next(force for force in results.forces if force.name == "back")
    assert back.signed.mean == pytest.approx(share * WEIGHT, rel=0.01) and back.signed.direction == (0, 0, 1)
    assert back.at == pytest.approx((10, 30, 0))
    assert ['locator "back" would have to pull' in w for w in results.warnings] == [True] * (share < 0)


def test_gravity_and_contact_are_named_as_causes_of_a_mean(tmp_path):
    end = on_three_pads(tmp_path, 30).measures["end"]
    assert end.mean_causes == {"gravity": pytest.approx(end.mean)}
    apart, touching = (
        run(tmp_path, lap_meshes(), 64, **lap_joint(contact=c)).measures["edge-z"] for c in (False, True)
    )
    assert not apart.mean_causes
    assert touching.mean_causes == {"contact": pytest.approx(touching.mean - apart.mean, rel=0.05)}


def test_a_measure_beyond_its_part(tmp_path):
    warning = only_warning(
        run(tmp_path, lap_meshes(), **lap_joint() | {"measures": [point("m", "lower", (104, 30, 0))]})
    )
    assert '"m"' in warning and '4.0 mm beyond an edge of part "lower"' in warning


def test_a_locator_that_is_repeated_beside_itself(tmp_path):
    tables = lap_joint()
    tables["stations"][0]["locators"].append(point("twin", "lower", (10.1, 10, 0)))
    warning = only_warning(run(tmp_path, lap_meshes(), **tables))
    assert '"twin"' in warning and '"lower-pad-0"' in warning and "0.1 mm apart" in warning


def test_a_clamp_on_a_weld(tmp_path):
    clamps = [{"name": "C", "parts": ["lower", "upper"], "at": [90, 30, 0.5], "direction": "z"}]
    assert 'clamp "C" lies on weld "W2"' in only_warning(
        run(tmp_path, lap_meshes(), **lap_joint(clamps=clamps))
    )


def test_an_unreadable_weld_list_gives_its_error_alone(tmp_path, command):
    clamps = [{"name": "C", "parts": ["lower", "upper"], "at": [90, 2, 0.5], "direction": "z"}]
    done = command(
        "check", write_case(tmp_path, lap_meshes(), **lap_joint(welds="absent.csv", clamps=clamps))
    )
    assert done.status and "absent.csv" in done.err and "clamp" not in done.err


@pytest.mark.parametrize(("samples", "is_cautious"), [(200, True), (2000, False)])
def test_quantiles_of_few_samples_come_with_a_caution(tmp_path, command, samples, is_cautious):
    done = command(
        "run", write_case(tmp_path, lap_meshes(), **lap_joint()), "--samples", samples, "--no-report"
    )
    assert ("too few to show the tails" in done.out) == is_cautious


def test_compare_says_when_a_moved_locator_moves_the_datums(tmp_path, command):
    fixed = [{"at": tool["at"], "direction": tool["direction"]} for tool in seated("lower", 10, 40)]
    for name, far, parts in (("a", 40, {}), ("b", 50, {}), ("c", 50, {"lower": {"datums": fixed}})):
        tables = lap_joint(locators=seated("lower", 10, far) + seated("upper", 170, 140, z=1))
        command(
            "run", write_case(tmp_path, lap_meshes(), **tables, parts=parts), "--no-report", "--out", name
        )
    assert 'The datums of "lower" differ' in command("compare", "a", "b").out
    assert "datums" not in command("compare", "a", "c").out
    assert len(json.loads((tmp_path / "a/results.json").read_bytes())["datums"]["lower"]) == 7
