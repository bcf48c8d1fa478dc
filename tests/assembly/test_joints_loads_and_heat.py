"""Spring joints, loads and temperature, against beams, bars and statics."""

import numpy as np
import pytest
from grids import brick, plate
from yielding import BEAM_STEEL, METALS, cantilever, tip_stiffness

import compliant
from cases import ROOT, deviations, lap_joint, lap_meshes, point, run, seated, weld, write_case
from compliant import InputError

TIP = (0, 0, 0)


def exact(results):
    return np.array([(measure.exact.mean, measure.exact.std) for measure in results.measures.values()])


def two_beams(folder, joint, loads=(), start=1.0, **station):
    (thin, first), (thick, second) = cantilever("thin"), cantilever("thick", 1.5)
    welds = [weld("W", ("thin", "thick"), TIP, diameter=8, stiffness=joint)]
    return run(
        folder,
        {"thin": thin, "thick": thick},
        materials=BEAM_STEEL,
        measures=[point(part, part, TIP, diameter=8) for part in ("thin", "thick")],
        variation=[deviations("thin", TIP, mean=start)],
        stations=[
            {
                "name": "join",
                "parts": ["thin", "thick"],
                "locators": first + second,
                "welds": welds,
                **station,
            },
            {"name": "read", "parts": ["join"], "locators": first + second, "loads": list(loads)},
        ],
    )


def test_a_load_bends_a_beam_and_is_a_source_with_exact_moments(tmp_path):
    mesh, locators = cantilever("beam")
    loads = [point("F", "beam", TIP, "-z", mean=0.01, sigma=0.002)]
    results = run(
        tmp_path,
        {"beam": mesh},
        materials=BEAM_STEEL,
        measures=[point("tip", "beam", TIP), {"name": "root", "locator": "beam-1", "usl": 1}],
        stations=[{"name": "read", "parts": ["beam"], "locators": locators, "loads": loads}],
    )
    assert list(results.measures) == ["tip", "root-x", "root-y", "root-z"]
    bent, levered = np.array([-0.01, 0.002]) / tip_stiffness(), np.array([-0.01, 0.002]) * 300 / 20
    np.testing.assert_allclose(exact(results), [bent, (0, 0), (0, 0), levered], rtol=0.005, atol=1e-7)
    assert results.measures["root-z"].contributions.tools == pytest.approx({"read/load F": 100})


@pytest.mark.parametrize("sequence", ["simultaneous", "listed"])
def test_a_clip_and_two_beams_are_three_springs_in_series(tmp_path, sequence):
    thin, thick, clip = tip_stiffness(), tip_stiffness(1.5), 0.02
    results = two_beams(tmp_path, {"normal": clip, "shear": 0, "bending": 0}, sequence=sequence)
    force = 1 / (1 / thin + 1 / thick + 1 / clip)
    assert exact(results)[:, 0] == pytest.approx([1 - force / thin, force / thick], rel=0.01)


def test_without_a_gun_a_joint_is_relaxed_as_the_sheets_stand_and_then_shares_a_load(tmp_path):
    thin, thick, clip = tip_stiffness(), tip_stiffness(1.5), 0.02
    loads = [point("F", "thin", TIP, mean=0.01)]
    results = two_beams(tmp_path, {"normal": clip, "shear": 0, "bending": 0}, loads, gun="none")
    moved = np.linalg.solve([[thin + clip, -clip], [-clip, thick + clip]], [0.01, 0])
    assert exact(results)[:, 0] == pytest.approx(moved + np.array([1, 0]), rel=0.01)
    assert not [force for force in results.forces if force.kind == "gun"]


def test_very_stiff_springs_are_a_weld(tmp_path):
    tables = lap_joint(sequence="listed", gun="position")
    welded = exact(run(tmp_path, lap_meshes(), **tables))
    for joint in tables["stations"][0]["welds"]:
        joint["stiffness"] = {"normal": 1e11, "shear": 1e12, "bending": 1e13, "torsion": 1e13}
    np.testing.assert_allclose(exact(run(tmp_path, lap_meshes(), **tables)), welded, atol=1e-6)


def flap(folder, joints, latch=True, load=(120, 30, 1), **station):
    """A rigid flap on a rigid base. They lap along x = 90, and the flap is clamped while it is joined."""
    base, held = seated("lower", 10, 40)[:5], seated("upper", 170, 140, z=1)[:5]
    latches = [point("latch", "upper", (170, 30, 1))] if latch else []
    join = {"name": "join", "parts": ["lower", "upper"], "locators": base + held, **joints, **station}
    loads = [point("seal", "upper", load, mean=40, sigma=4)]
    return run(
        folder,
        lap_meshes(),
        parts={"lower": {"rigid": True}, "upper": {"rigid": True}},
        measures=[
            point("edge", "upper", (170, 30, 1)),
            *({"name": "effort", "locator": "latch"} for _ in latches),
        ],
        stations=[join, {"name": "shut", "parts": ["join"], "locators": base + latches, "loads": loads}],
    )


def hinges(torsion=0.0, skew=0.0):
    keys = {"stiffness": {"torsion": torsion, "bending": 0}, "axis": "y"}
    return {"welds": [weld(f"H{y}", ("lower", "upper"), (90 + skew * y, y, 0.5), **keys) for y in (10, 50)]}


def test_the_latch_of_a_door_on_hinges_takes_the_seals_force_by_the_lever_rule(tmp_path):
    effort = flap(tmp_path, hinges()).measures["effort"]
    assert (effort.exact.mean, effort.exact.std) == pytest.approx((-40 * 30 / 80, 4 * 30 / 80))


def test_a_hinge_with_a_spring_turns_by_the_moment_over_its_stiffness(tmp_path):
    edge = flap(tmp_path, hinges(torsion=1e5), latch=False).measures["edge"]
    assert edge.exact.mean == pytest.approx(80 * 40 * 30 / 2e5)


@pytest.mark.parametrize("skew", [0, 0.001])
def test_a_door_without_its_latch_is_named_as_a_mechanism(tmp_path, skew):
    words = (
        r'"shut": part "upper" is free to rotate about an axis along y through \[90.0, 30.0, 0.5\]\. It is a'
    )
    with pytest.raises(InputError, match=words + r' mechanism, since the `stiffness` of "H10", "H50"'):
        flap(tmp_path, hinges(skew=skew), latch=False)


def test_a_seams_springs_are_given_for_each_mm_of_its_length(tmp_path):
    per_mm = {"normal": 2.0, "shear": 5.0, "bending": 3000.0, "torsion": 0}
    seam = {
        "name": "bond",
        "parts": ["lower", "upper"],
        "path": [[90, 2, 0.5], [90, 58, 0.5]],
        "stiffness": per_mm,
    }
    edge = flap(tmp_path, {"seam_welds": [seam]}, latch=False).measures["edge"]
    assert edge.exact.mean == pytest.approx(40 / (2 * 56) + 80 * 40 * 30 / (3000 * 56), rel=1e-4)


def test_a_seam_keeps_its_springs_beside_clips(tmp_path):
    seam = {"name": "bond", "parts": ["lower", "upper"], "path": [[90, 2, 0.5], [90, 58, 0.5]]}
    seam["stiffness"] = {"normal": 0.5, "shear": 5.0}
    clips = [weld(f"C{y}", ("lower", "upper"), (90, y, 0.5), stiffness={"normal": 1}) for y in (5, 30, 55)]
    results = flap(tmp_path, {"seam_welds": [seam], "welds": clips}, latch=False, load=(90, 30, 1))
    assert results.measures["edge"].exact.mean == pytest.approx(40 / (0.5 * 56 + 3), rel=1e-4)


def test_a_latch_on_rigid_hinges_that_bind_is_not_given_a_force_of_zero(tmp_path):
    joints = hinges(skew=0.01)
    for hinge in joints["welds"]:
        hinge["stiffness"] = {"torsion": 0}
    with pytest.raises(
        InputError, match='the force at locator "latch" is measured, but other locators or joints'
    ):
        flap(tmp_path, joints)


@pytest.mark.parametrize(
    "mesh",
    [plate(100, 60, 5, 4, "mixed"), brick((100, 60, 10), (3, 2, 1), origin=(0, 0, -10))],
    ids=["shell", "solid"],
)
def test_a_free_part_grows_from_its_pin_without_force_and_is_nominal_again_when_cold(tmp_path, mesh):
    locators = seated("part", 10, 70)
    measures = [point(name, "part", (90, 50, 0), "xyz", station=name) for name in ("oven", "gauge")]
    stations = [
        {"name": "oven", "parts": ["part"], "locators": locators, "temperature": 180},
        {"name": "gauge", "parts": ["oven"], "locators": locators},
    ]
    results = run(tmp_path, {"part": mesh}, materials=METALS, measures=measures, stations=stations)
    np.testing.assert_allclose(exact(results)[:, 0], 160 * 12e-6 * np.array([80, 20, 0, 0, 0, 0]), 1e-3, 1e-8)
    assert max(force.max for force in results.forces) < 1e-4
    assert results.measures["oven-x"].mean_causes == pytest.approx(
        {"temperature": 160 * 12e-6 * 80}, rel=1e-3
    )
    assert results.field("part")["mean_peak_stress"].max() < 1e-4 and not results.buckling


def test_two_metals_that_are_joined_hot_curl_as_timoshenkos_bimetal_strip(tmp_path):
    """Timoshenko (1925), for layers of equal thickness: 1/ρ = 24 Δα ΔT / (h (14 + n + 1/n))."""
    meshes = {name: plate(200, 4, 50, 1, origin=(0, 0, z)) for name, z in (("steel", 0), ("aluminium", 1))}

    def held(part, z):
        return [
            point(f"{part}-1", part, (20, 2, z), "xyz", diameter=2),
            point(f"{part}-2", part, (180, 0.5, z), "yz", diameter=1),
            point(f"{part}-3", part, (180, 3.5, z), diameter=1),
        ]

    bond = [{"name": "bond", "parts": list(meshes), "path": [[2, 2, 0.5], [198, 2, 0.5]]}]
    oven = {"name": "oven", "parts": list(meshes), "locators": held("steel", 0) + held("aluminium", 1)}
    results = run(
        tmp_path,
        meshes,
        materials={name: metal | {"poisson_ratio": 0.0} for name, metal in METALS.items()},
        parts={"aluminium": {"material": "aluminium"}},
        slopes="nodes",
        measures=[point("middle", "steel", (100, 2, 0))],
        stations=[
            oven | {"seam_welds": bond, "temperature": 60},
            {"name": "gauge", "parts": ["oven"], "locators": held("steel", 0)},
        ],
    )
    ratio = 70 / 207
    curvature = 24 * 11e-6 * 40 / (2 * (14 + ratio + 1 / ratio))
    assert results.measures["middle"].mean == pytest.approx(-curvature * 160**2 / 8, rel=0.02)


def test_heat_needs_an_expansion_and_does_not_move_a_rigid_part(tmp_path):
    case = compliant.load(write_case(tmp_path, lap_meshes(), **lap_joint(temperature=150)))
    with pytest.raises(
        InputError, match=r'at 150 °C, part "lower" needs .* materials "steel" an `expansion`'
    ):
        compliant.simulate(case)
    case = case.updated({"materials.steel.expansion": 12e-6, "parts.upper.rigid": True})
    assert any('"upper" is rigid, so it keeps its size' in text for text in compliant.check(case).warnings)


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ({"locator": "lower-pim"}, 'there is no locator "lower-pim". Did you mean "lower-pin"'),
        ({"locator": "lower-pin", "station": "geo"}, 'there is no station "geo"'),
        ({"locator": "lower-pin", "tolerance": 5}, "Give `lsl` and `usl` in N"),
    ],
)
def test_a_force_measure_names_a_locator_and_has_limits_in_newtons(tmp_path, measure, words):
    with pytest.raises(InputError, match=words):
        compliant.load(
            write_case(tmp_path, lap_meshes(), **lap_joint() | {"measures": [{"name": "F"} | measure]})
        )


def test_the_welded_stiffness_has_the_springs_of_the_joints(tmp_path):
    tables = lap_joint()
    tables["stations"][0]["welds"] = [tables["stations"][0]["welds"][1] | {"stiffness": {"normal": 70}}]
    case = compliant.load(write_case(tmp_path, lap_meshes(), **tables))
    soft = compliant.stiffness(case)
    free = compliant.stiffness(case.updated({"stations.weld.welds.W2.stiffness.normal": 0}))
    added = soft.welded - free.welded
    q = np.random.default_rng(0).normal(size=added.shape[0])
    assert np.linalg.matrix_rank(added[:, added.diagonal() > 1e-6].toarray(), 1e-5) == 1 and q @ added @ q > 0


def test_a_force_is_not_compared_with_readings_which_may_be_in_inches(tmp_path):
    (tmp_path / "built.csv").write_text("All dimensions in inches\nSerial,seam,F\n1,0.01,40\n2,0.03,44\n")
    tables = lap_joint() | {"prototypes": "built.csv"}
    tables["measures"].append({"name": "F", "locator": "lower-slot"})
    results = run(tmp_path, lap_meshes(), **tables)
    assert results.measures["seam"].prototypes.mean == pytest.approx(0.508)
    assert results.measures["F"].prototypes is None
    assert [text for text in results.warnings if '"F"' in text and "built.csv" in text] == [
        'built.csv: readings are lengths, so forces such as "F" are not compared.'
    ]


def slightly_skew_hinges(_door):
    changes = {f"stations.hang.welds.{end}-hinge.stiffness.bending": 2e6 for end in ("upper", "lower")}
    return changes | {"stations.hang.welds.upper-hinge.at.0": 13.01}


def all_tools_yield(door):
    """The guns of the curved hem then stop one motion of the inner, with hardly any lever."""
    hem = door.to_dict()["stations"][0]
    pads = [tool["name"] for tool in hem["locators"] if tool["name"].startswith("bed")]
    changes = {f"stations.hem.locators.{pad}.one_sided": True for pad in pads}
    return changes | {f"stations.hem.clamps.gripper-{number}": None for number in (1, 2, 3)}


@pytest.mark.slow
@pytest.mark.parametrize("changes", [slightly_skew_hinges, all_tools_yield])
def test_a_door_that_is_nearly_a_mechanism_agrees_with_the_full_model(changes):
    door = compliant.load(ROOT / "cases/door.toml")
    assert compliant.verify(door.updated(changes(door))).agrees
