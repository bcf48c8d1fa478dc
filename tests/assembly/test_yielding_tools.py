"""Pads, clamps of limited force and clamps that grip, against beams, statics and the full sparse model."""

from itertools import product

import numpy as np
import pytest
from grids import plate
from scipy.stats import norm
from yielding import BEAM_STEEL, E, cantilever, gripped_joint, random_line, resting, tip_stiffness

import compliant
from cases import deviations, lap_joint, lap_meshes, point, run, write_case
from compliant import InputError
from compliant.design.gain import Design
from compliant.model.build import build_model
from compliant.sampling.distribution import SampleSet
from compliant.workers import Workers

TIP = (0, 0, 0)
CORNERS = [(20, 10), (20, 50), (180, 10), (180, 50)]
WEIGHT = 200 * 60 * 7850e-9 * 9.81  # of `sheet`, in N


def opening(results, name, when):
    return next(each for each in results.openings if (each.name, each.when) == (name, when))


def signed(results, name):
    return next(force.signed.mean for force in results.forces if force.name == name)


def sheet(folder, locators, samples=2, measures=(), rigid=True, **station):
    """A sheet of 200 x 60 x 1 mm, measured at the CORNERS."""
    return run(
        folder,
        {"sheet": plate(200, 60, 10, 6)},
        samples,
        parts={"sheet": {"rigid": rigid}},
        measures=[*(point(f"M{n}", "sheet", (*at, 0)) for n, at in enumerate(CORNERS)), *measures],
        stations=[{"name": "rest", "parts": ["sheet"], "locators": locators, **station}],
    )


def test_a_pad_under_a_beam_cuts_off_half_of_a_normal_distribution(tmp_path):
    mesh, locators = cantilever("beam")
    mean, sigma, count = 0.2, 0.5, 10_000
    results = run(
        tmp_path,
        {"beam": mesh},
        count,
        materials=BEAM_STEEL,
        parts={
            "beam": {"datums": [{k: tool[k] for k in ("at", "direction", "diameter")} for tool in locators]}
        },
        measures=[point("tip", "beam", TIP), {"name": "bearing", "locator": "pad"}],
        variation=[deviations("beam", TIP, mean=mean, sigma=sigma)],
        stations=[
            {
                "name": "rest",
                "parts": ["beam"],
                "locators": [*locators, point("pad", "beam", TIP, one_sided=True)],
            }
        ],
    )
    share = norm.cdf(mean / sigma)
    lifted = mean * share + sigma * norm.pdf(mean / sigma)  # E max(x, 0)
    clear, tip, bearing = opening(results, "pad", "released"), *results.measures.values()
    assert clear.share == pytest.approx(share, abs=4 * 0.5 / count**0.5)
    assert (tip.mean, clear.mean) == pytest.approx((lifted, lifted / share), rel=0.04)
    assert (tip.min, bearing.min, clear.max) == pytest.approx((0, 0, tip.max), abs=1e-8)
    assert bearing.mean == pytest.approx(tip_stiffness() * (lifted - mean), rel=0.06)
    assert bearing.unit == "N" and tip.exact is None and results.contact is None


@pytest.mark.parametrize(("start", "share"), [(1.0, 0.4), (-1.0, 0.7), (1.0, 1.5)])
def test_a_weak_clamp_stays_open_by_what_its_force_cannot_close(tmp_path, start, share):
    mesh, locators = cantilever("beam")
    clamp = point("C", "beam", TIP, force=share * tip_stiffness())
    results = run(
        tmp_path,
        {"beam": mesh},
        materials=BEAM_STEEL,
        measures=[point("tip", "beam", TIP)],
        variation=[deviations("beam", TIP, mean=start)],
        stations=[{"name": "hold", "parts": ["beam"], "locators": locators, "clamps": [clamp]}],
    )
    stays = opening(results, "C", "welding")
    assert (stays.share, stays.mean) == pytest.approx((float(share < 1), max(1 - share, 0)), abs=0.005)
    assert signed(results, "C") == pytest.approx(-start * min(share, 1) * tip_stiffness(), rel=0.005)


def test_a_strong_clamp_is_a_rigid_one(tmp_path):
    def means(**force):
        clamps = [{"name": "C", "parts": ["lower", "upper"], "at": [90, 20, 0.5], "direction": "z"} | force]
        tables = lap_joint(clamps=clamps, sequence="listed")
        for variation in tables["variation"]:
            variation["points"] = [each | {"sigma": 0} for each in variation["points"]]
        return [measure.mean for measure in run(tmp_path, lap_meshes(), **tables).measures.values()]

    assert means(force=1e15) == pytest.approx(means(), abs=1e-6)


@pytest.mark.parametrize("high", range(4))
def test_a_rigid_sheet_on_four_pads_tilts_toward_its_load(tmp_path, high):
    """The high pad and the one across from it bear, and the load chooses the third."""
    locators = resting("sheet", CORNERS)
    locators[2 + high]["mean"] = 0.6
    loaded = [1, 0, 3, 2][high]
    lifted = 3 - loaded
    load = point("F", "sheet", (*CORNERS[loaded], 0), "-z", mean=0.3)
    results = sheet(tmp_path, locators, gravity="-z", loads=[load])
    heights = [0.6 if corner in (high, lifted) else 0.0 for corner in range(4)]
    assert [measure.mean for measure in results.measures.values()] == pytest.approx(heights, abs=1e-7)
    forces = [signed(results, f"sheet-pad-{corner}") for corner in (high, 3 - high, loaded, lifted)]
    assert forces == pytest.approx([WEIGHT / 2, WEIGHT / 2, 0.3, 0], abs=1e-6)
    clear = opening(results, f"sheet-pad-{lifted}", "released")
    assert (clear.share, clear.mean) == pytest.approx((1, 0.6))
    assert not results.warnings


def test_a_sheet_in_balance_on_two_pads_is_said_to_rock(tmp_path):
    locators = resting("sheet", CORNERS)
    locators[2]["mean"] = 0.6
    assert "in 2 of 2 samples a part is in balance" in " ".join(
        sheet(tmp_path, locators, gravity="-z").warnings
    )


@pytest.mark.parametrize(
    ("places", "station", "words"),
    [
        (CORNERS, {}, r"nothing presses a part onto its pads: part .sheet. is free to slide along z"),
        (CORNERS, {"gravity": "z"}, r"the forces tip or lift a part off its tools: .* slide along z"),
        (
            [(10, 10), (10, 50), (80, 10), (80, 50)],
            {"gravity": "-z"},
            r"tip or lift .*sheet. is free to rotate about an axis along y through \[80.0, 30.0, 0.0\]",
        ),
        (
            CORNERS,
            {"gravity": "-z", "loads": [point("F", "sheet", (180, 30, 0), sigma=WEIGHT / 4)]},
            r"in some samples, the forces tip .* axis along y through \[20.0, 30.0, 0.0\]",
        ),
    ],
)
@pytest.mark.parametrize("rigid", [True, False])
def test_a_part_that_leaves_its_pads_is_named_with_its_motion(tmp_path, places, station, words, rigid):
    with pytest.raises(InputError, match=rf'^case.toml: stations "rest": .*{words}'):
        sheet(tmp_path, resting("sheet", places), 300, rigid=rigid, **station)


def between_stops(folder, play, sigma=None, order=1, samples=2):
    """A light sheet that turns about two locators, with a stop below its far edge and one above."""
    error = {"sigma": sigma} if sigma else {}
    stops = [
        point("below", "sheet", (180, 30, 0), mean=-play, one_sided=True, **error),
        point("above", "sheet", (180, 30, 0), "-z", one_sided=True, **error),
    ]
    locators = [tool | {"one_sided": False} for tool in resting("sheet", CORNERS[:2])]
    locators[1]["at"] = [180, 30, 0]
    loads = [point("F", "sheet", (180, 30, 0), "-z", mean=1e-4)]
    return sheet(folder, locators + stops[::order], samples, loads=loads)


@pytest.mark.parametrize("order", [1, -1])
def test_a_slight_load_takes_a_part_all_the_way_to_its_stop(tmp_path, order):
    results = between_stops(tmp_path, 6, order=order)
    assert (results.measures["M2"].mean, signed(results, "below")) == pytest.approx((-6, 1e-4), rel=1e-3)
    assert not [text for text in results.warnings if "balance" in text or "to rest" in text]


def test_pads_that_leave_a_part_no_room_are_named(tmp_path):
    with pytest.raises(
        InputError, match='in some samples the pads "below", "above" leave their part no room'
    ):
        between_stops(tmp_path, 0.05, sigma=0.05, samples=50)


def test_on_a_located_rigid_part_a_weak_clamp_loads_the_locators_and_a_pad_is_left_out(tmp_path):
    locators = [tool | {"one_sided": False} for tool in resting("sheet", CORNERS[:3])]
    locators.append(point("spare", "sheet", (180, 50, 0), mean=0.5, one_sided=True))
    clamps = [point("C", "sheet", (*CORNERS[2], 0), mean=-1, force=50)]
    results = sheet(tmp_path, locators, clamps=clamps)
    assert opening(results, "C", "welding").mean == pytest.approx(1)
    assert next(force.max for force in results.forces if force.name == "sheet-pad-2") == pytest.approx(50)
    assert any('so they are left out: "spare"' in text for text in results.warnings)
    with pytest.raises(InputError, match=r'the force at locator "spare" is measured, but .* cannot be told'):
        sheet(tmp_path, locators, measures=[{"name": "F", "locator": "spare"}])


def test_a_part_that_waits_for_its_gripping_clamps_is_told_so(tmp_path):
    clamps = [point(f"C{n}", "sheet", (*at, 0), grips=True) for n, at in enumerate(CORNERS[:3])]
    with pytest.raises(
        InputError, match="while the clamps close one by one, as they do where one grips, nothing"
    ):
        sheet(tmp_path, resting("sheet", CORNERS[:3]), clamps=clamps)


def test_clamps_too_weak_for_a_parts_weight_let_it_fall(tmp_path):
    tables = lap_joint(gravity="-z")
    station = tables["stations"][0]
    pads, station["locators"] = station["locators"][-4:], station["locators"][:-4]
    station["clamps"] = [pad | {"force": 0.01} for pad in pads]
    with pytest.raises(
        InputError, match=r'before the release, the forces tip .* part "upper" .* more `force`'
    ):
        run(tmp_path, lap_meshes(), **tables)


def test_a_rigid_clamp_on_a_pad_presses_the_sheet_onto_it(tmp_path):
    """While it is welded, the sheet stands at the pad's error as it would on a two-sided locator."""

    def weld_forces(**pad):
        tables = lap_joint(clamps=[point("C", "lower", (75, 30, 0))], gun="position")
        station = tables["stations"][0]
        datums = [{key: tool[key] for key in ("at", "direction")} for tool in station["locators"][:6]]
        station["locators"].append(point("pad", "lower", (75, 30, 0), mean=-0.9, **pad))
        results = run(tmp_path, lap_meshes(), parts={"lower": {"datums": datums}}, **tables)
        assert any("press their parts onto pads" in text for text in results.warnings) == bool(pad)
        return [force.mean for force in results.forces if force.kind == "gun"], signed(results, "pad")

    (on_pad, released), (on_locator, pulled) = weld_forces(one_sided=True), weld_forces()
    assert on_pad == pytest.approx(on_locator, rel=1e-6)
    assert released == 0 and pulled < -1


@pytest.mark.parametrize(("order", "length"), [(["push", "grip"], 200), (["grip", "push"], 100)])
def test_a_grip_holds_a_bar_as_it_stood_when_the_clamp_closed(tmp_path, order, length):
    """A clamp pulls a bar's end by 0.1 mm. If the middle is gripped first, only half of it stretches."""
    locators = [point("root", "bar", (0, 2, 0), "xyz", diameter=8), point("slot", "bar", (200, 2, 0), "yz")]
    locators.append(point("side", "bar", (0, 4, 0), diameter=1))
    clamps = [
        point("grip", "bar", (100, 2, 0), grips=True, diameter=8),
        point("push", "bar", (200, 2, 0), "x", mean=0.1, diameter=8),
    ]
    results = run(
        tmp_path,
        {"bar": plate(208, 4, 52, 1, origin=(-4, 0, 0))},
        materials=BEAM_STEEL,
        measures=[point("end", "bar", (200, 2, 0), "x")],
        stations=[
            {"name": "hold", "parts": ["bar"], "locators": locators, "clamps": clamps, "clamp_order": order}
        ],
    )
    stretched = length - 8 / 3  # between two forces that are each spread over 8 mm
    assert signed(results, "push") == pytest.approx(E * 4 * 0.1 / stretched, rel=0.01)


def test_clamps_that_grip_need_parts_that_the_locators_hold(tmp_path):
    tables = gripped_joint()
    station = tables["stations"][0]
    station["clamps"] += [station["locators"].pop(7)]
    with pytest.raises(
        InputError, match=r'close one by one, and before they do, part "upper" is free to rotate'
    ):
        run(tmp_path, lap_meshes(), **tables)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"locators.lower-pin.one_sided": True}, 'locator "lower-pin": a pad pushes one way'),
        ({"clamps.C3.direction": "xz"}, 'clamp "C3": a clamp with a `force` closes along one line'),
        ({"clamp_order": ["C2", "C4"]}, '`clamp_order` names "C4", which is no clamp'),
        ({"clamp_order": ["C2", "C2"]}, '"C2" stands twice'),
        ({"clamp_order": ["C2"], "clamps": []}, "matters only where a clamp grips"),
        ({"loads": [point("F", "lower", (5, 5, 0))]}, 'load "F": the load has no size'),
        ({"loads": [point("F", "lower", (5, 5, 0), "xy", mean=1)]}, "a load pushes along one line"),
        ({"loads": [point("F", "roof", (5, 5, 0), mean=1)]}, 'load "F": there is no part "roof"'),
        (
            {"welds.W1.stiffness": dict.fromkeys(["normal", "shear", "bending", "torsion"], 0)},
            "holds nothing",
        ),
        ({"welds.W1.stiffness": {"sheer": 5}}, 'Did you mean "shear"'),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(tmp_path, change, words):
    case = compliant.load(write_case(tmp_path, lap_meshes(), **gripped_joint()))
    with pytest.raises(InputError, match=words):
        case.updated({f"stations.weld.{path}": value for path, value in change.items()})


def test_the_state_of_the_tools_is_the_one_of_all_states_that_obeys_their_laws(tmp_path):
    """Each pad and clamp is tried as a plain locator and as a given force, in a run of linear rows alone."""
    places, heights, most = [(100, 5), (100, 55), (199, 30)], (0.3, -0.4, 0.5), 0.8
    base = [tool | {"one_sided": False} for tool in resting("sheet", [(5, 10), (5, 50), (40, 30)])]
    tools = [point(f"T{n}", "sheet", (*at, 0), mean=heights[n]) for n, at in enumerate(places)]
    measures = [point(f"at-{n}", "sheet", (*at, 0)) for n, at in enumerate(places)]

    def tried(locators, **station):
        results = sheet(tmp_path, base + locators, measures=measures, rigid=False, **station)
        return results, np.array([results.measures[f"at-{n}"].mean for n in range(3)]) - heights

    pads = [tool | {"one_sided": True} for tool in tools[:2]]
    solved, lawful = tried(pads, clamps=[tools[2] | {"force": most}])[0], []
    for *bearing, pushing in product([True, False], [True, False], [None, most]):
        held = [tool for tool, bears in zip(tools, [*bearing, pushing is None], strict=True) if bears]
        results, gaps = tried(held, loads=[tools[2] | {"mean": pushing}] if pushing else [])
        forces = {tool["name"]: signed(results, tool["name"]) for tool in held}
        pads_push = min(forces.get("T0", 0), forces.get("T1", 0), *gaps[:2]) > -1e-9
        if pads_push and gaps[2] < 1e-9 and abs(forces.get("T2", 0)) <= most:
            lawful.append(np.abs(gaps))
    assert len(lawful) == 1 and lawful[0].max() > 0.1
    assert [opening(solved, f"T{n}", "welding").max for n in range(3)] == pytest.approx(lawful[0], abs=1e-6)


SEEDS = [2, 9, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 40))]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mix_of_tools_joints_loads_and_heat_agrees_with_the_full_model(tmp_path, seed):
    meshes, tables = random_line(seed)
    assert compliant.verify(compliant.load(write_case(tmp_path, meshes, **tables)), samples=3).agrees


@pytest.mark.parametrize("seed", SEEDS)
def test_the_backward_pass_gives_the_slopes_of_a_build(tmp_path, seed):
    meshes, tables = random_line(seed)
    design = Design.of(build_model(compliant.load(write_case(tmp_path, meshes, **tables))), Workers())
    solver, readout = design.line.solver, design.line.readout
    inputs = design.line.inputs(SampleSet(design.sources, 0, 1), 0, 1)
    slopes = solver.sensitivity(readout.probes, solver.touching(solver.build(inputs, with_forces=True)))
    step = 1e-5 * np.random.default_rng(seed).normal(size=inputs.shape)
    ahead, behind = (readout.deviations(solver.build(inputs + way * step).stations, 1) for way in (1, -1))
    change = (ahead - behind) / 2
    np.testing.assert_allclose(slopes.to_inputs.T @ step, change, atol=1e-4 * np.abs(change).max())
