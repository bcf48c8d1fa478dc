"""Datum frames and best fits, against a fit to the datums' own readings; and the slopes to shims."""

import numpy as np
import pytest
from grids import plate

import compliant
from cases import ROOT, lap_joint, lap_meshes, point, run, seated, write_case

SIX = [
    ("lower", (10, 30, 0), "xy"),
    ("upper", (170, 30, 1), "y"),
    ("lower", (20, 5, 0), "z"),
    ("lower", (20, 55, 0), "z"),
    ("upper", (160, 30, 1), "z"),
]
MORE = [*SIX, ("upper", (120, 8, 1), "xz"), ("lower", (70, 40, 0), "yz")]
PLACES = [("upper", (130, 50, 1), "z"), ("lower", (99, 58, 0), "x"), ("lower", (60, 3, 0), "y")]


def frame(datums):
    return {"datums": [{"part": part, "at": list(at), "direction": axes} for part, at, axes in datums]}


def singly(places):
    return [(part, at, axis) for part, at, axes in places for axis in axes]


def rigid_readings(places):
    """What each place reads of a translation and a rotation about the origin."""
    directions = [np.eye(3)["xyz".index(axis)] for _, _, axis in places]
    return np.array(
        [[*along, *np.cross(at, along)] for (_, at, _), along in zip(places, directions, strict=True)]
    )


def framed_joint(datums, **station):
    """The lap joint on uneven locators. It reads the datums and PLACES, and PLACES again in the frame."""
    tables = lap_joint(**station)
    for number, locator in enumerate(tables["stations"][0]["locators"]):
        locator |= {"mean": 0.05 * np.sin(3 * number), "sigma": 0.04}
    tables["measures"] = [point(f"plain-{n}", *place) for n, place in enumerate(singly(datums) + PLACES)]
    tables["measures"] += [point(f"framed-{n}", *place, frame="F") for n, place in enumerate(PLACES)]
    return tables | {"frames": {"F": frame(datums)}}


@pytest.mark.parametrize("datums", [SIX, MORE], ids=["3-2-1", "best fit"])
@pytest.mark.parametrize("contact", [False, True])
def test_a_frame_takes_out_the_least_squares_motion_of_its_datums(tmp_path, datums, contact):
    results = run(tmp_path, lap_meshes(), 200, **framed_joint(datums, contact=contact))
    count = len(singly(datums))
    taken_out = rigid_readings(PLACES) @ np.linalg.pinv(rigid_readings(singly(datums)))
    framing = np.hstack([-taken_out, np.eye(len(PLACES))])
    plain, framed = slice(count + len(PLACES)), slice(count + len(PLACES), None)
    means, covariance = np.array([m.mean for m in results.measures.values()]), results.measure_covariance
    assert np.abs(taken_out @ means[:count]).max() > 0.02
    assert means[framed] == pytest.approx(framing @ means[plain], abs=1e-6)
    assert covariance[framed, framed] == pytest.approx(
        framing @ covariance[plain, plain] @ framing.T, abs=1e-7
    )


def test_a_frame_exerts_no_force(tmp_path):
    framed = framed_joint(MORE)
    plain = framed | {"measures": framed["measures"][:3], "frames": {}}
    forces = [[force.mean for force in run(tmp_path, lap_meshes(), **t).forces] for t in (framed, plain)]
    assert forces[0] == pytest.approx(forces[1], abs=1e-6) and max(forces[0]) > 0.1


def tilted_plate(**tables):
    """A plate on three pads, one of which stands 0.6 mm high."""
    locators = seated("plate", 10, 90)[:5]
    locators[4] |= {"mean": 0.6, "sigma": 0.1}
    datums = [
        ("plate", at, axes) for at, axes in (((5, 5, 0), "xyz"), ((95, 5, 0), "yz"), ((50, 55, 0), "z"))
    ]
    return {
        "stations": [{"name": "gauge", "parts": ["plate"], "locators": locators}],
        "frames": {"F": frame(datums)},
        "measures": [point("corner", "plate", (100, 60, 0), frame="F")],
    } | tables


def test_the_fields_follow_the_frame_of_the_measures_unless_the_case_says_otherwise(tmp_path):
    meshes = {"plate": plate(100, 60, 10, 6)}
    framed = run(tmp_path, meshes, **tilted_plate())
    assert framed.field_frame == "F"
    assert np.abs(framed.field("plate")["mean"]).max() < 1e-8 and framed.field("plate")["std"].max() < 1e-8
    in_fixture = run(tmp_path, meshes, **tilted_plate(field_frame="none"))
    assert in_fixture.field_frame is None
    assert in_fixture.field("plate")["mean"][:, 2].max() == pytest.approx(0.6 * 90 / 80)


def test_a_frame_takes_the_turn_of_the_fixture_out_of_the_step_between_two_parts(tmp_path):
    tables = framed_joint(SIX)
    tables["stations"][0]["locators"][2]["mean"] = tables["stations"][0]["locators"][3]["mean"] = 0.3
    pair = {
        "kind": "distance",
        "parts": ["lower", "upper"],
        "at": [70, 30, 0],
        "to": [110, 30, 1],
        "direction": "z",
    }
    tables["measures"] = [
        point("lower", "lower", (70, 30, 0), frame="F"),
        point("upper", "upper", (110, 30, 1), frame="F"),
        pair | {"name": "framed", "frame": "F"},
        pair | {"name": "plain"},
    ]
    lower, upper, framed, plain = compliant.exact_moments(
        compliant.load(write_case(tmp_path, lap_meshes(), **tables))
    )["mean"]
    assert framed == pytest.approx(1 + upper - lower, abs=1e-8) and abs(framed - plain) > 0.002


def test_a_seam_in_a_frame_keeps_the_scatter_of_its_gaps_and_flushes():
    """Its two edges lie a few mm apart, so the frame's turn moves them almost alike."""
    case = compliant.load(ROOT / "cases/hood.toml")
    tables = case.to_dict()
    seam, fender = tables["seams"][0], tables["seams"][0]["parts"][1]
    mounts = [tool for tool in tables["stations"][-1]["locators"] if tool["part"] == fender]
    datums = [{key: tool[key] for key in ("part", "at", "direction")} for tool in mounts]
    framed = case.updated({"frames.F": {"datums": datums}, f"seams.{seam['name']}.frame": "F"})
    plain, in_frame = (compliant.simulate(each, samples=500).measures for each in (case, framed))
    names = [name for name, measure in in_frame.items() if measure.point and measure.point.frame == "F"]
    assert {"gap", "flush"} == {name.partition("/")[2].partition("-")[0] for name in names}
    assert [in_frame[name].std for name in names] == pytest.approx(
        [plain[name].std for name in names], rel=0.02
    )


@pytest.mark.parametrize(
    ("datums", "motion"),
    [
        ([SIX[0], *SIX[2:]], r"turn about .*z|rotat.* z"),
        ([("lower", (10, 30, 0), "y"), *SIX[1:]], r"along x"),
        ([*SIX[:2], *(("lower", (x, 30, 0), "z") for x in (10, 40, 70))], r"turn about .*x|rotat.* x"),
    ],
)
def test_datums_that_leave_a_motion_free_are_refused_with_its_name(tmp_path, datums, motion):
    with pytest.raises(compliant.InputError, match=rf'frames "F": on its `datums`, .*({motion})'):
        run(tmp_path, lap_meshes(), **framed_joint(datums))


def test_datums_nearly_in_line_bring_a_warning(tmp_path):
    datums = [
        *SIX[:2],
        ("lower", (10, 30, 0), "z"),
        ("lower", (40, 30.5, 0), "z"),
        ("lower", (70, 30, 0), "z"),
    ]
    assert any(
        "nearly in line" in line for line in run(tmp_path, lap_meshes(), **framed_joint(datums)).warnings
    )


def test_an_unknown_frame_is_refused_with_the_known_one(tmp_path):
    tables = framed_joint(SIX)
    tables["measures"][-1]["frame"] = "G"
    with pytest.raises(compliant.InputError, match=r'"G".*"F"'):
        run(tmp_path, lap_meshes(), **tables)


def test_the_full_model_agrees_in_a_frame(tmp_path):
    assert compliant.verify(compliant.load(write_case(tmp_path, lap_meshes(), **framed_joint(MORE)))).agrees


def test_a_pad_without_scatter_has_the_slope_of_the_lever_rule(tmp_path):
    tables = tilted_plate(measures=[point("corner", "plate", (100, 10, 0))])
    corner = run(tmp_path, {"plate": plate(100, 60, 10, 6)}, **tables).measures["corner"]
    expected = {"gauge/locator plate-pad-2": 90 / 80, "gauge/locator plate-pad-0": -10 / 80}
    assert corner.gauge_slopes == pytest.approx(expected) and corner.shim_slopes == {}


@pytest.mark.parametrize(("contact", "error"), [(False, 1e-8), (True, 0.03)])
def test_the_slopes_to_shims_are_those_of_a_rerun_with_the_shim(tmp_path, contact, error):
    clamps = [point("C", "upper", (110, 30, 1))]
    case = compliant.load(write_case(tmp_path, lap_meshes(), **lap_joint(clamps=clamps, contact=contact)))
    seam = compliant.simulate(case, samples=400).measures["seam"]
    assert len(seam.shim_slopes) == 5
    for name, slope in list(seam.shim_slopes.items())[:3]:
        kind, tool = name.removeprefix("weld/").split()
        shimmed = compliant.simulate(case.updated({f"stations.weld.{kind}s.{tool}.shim": 0.01}), samples=400)
        assert (shimmed.measures["seam"].mean - seam.mean) / 0.01 == pytest.approx(slope, abs=error)
