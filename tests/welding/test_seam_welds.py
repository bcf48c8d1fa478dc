"""Seam welds in a shell station."""

from dataclasses import replace

import numpy as np
import pytest
from grids import STEEL, brick, shell_grid, shuffled
from scipy.spatial.transform import Rotation
from solved_fields import fields_of
from welded import butt_meshes, seam_station, t_meshes, write_table

import compliant
from cases import deviations, point, run, weld, write_case
from compliant import InputError
from compliant.design.verification import verify

E = STEEL["youngs_modulus"]
BUTT = {"second": (50, 0), "side": "y"}


def joint(folder, kind="t-joint", meshes=None, fixed=(), seam=(), **shrinkage):
    """The tables of a joint with a grid of measures: a to d across it, at three places along it."""
    is_t = kind == "t-joint"
    places = zip("abcd", ["plate"] * 2 + ["plate" if is_t else "web"] * 2, (-55, -30, 30, 55), strict=True)
    return {
        "meshes": meshes or (t_meshes() if is_t else butt_meshes()),
        "welding": write_table(folder, kind, fixed, **shrinkage),
        "stations": [seam_station(**({} if is_t else BUTT) | dict(seam))],
        "measures": [
            point(f"{name}{z}", part, (x, 0, z), "xyz") for name, part, x in places for z in (100, 200, 300)
        ],
    }


def deformation(results):
    """The fold in degrees, the shrinkage across, and the strain and the curvature along the joint."""
    v = {name: measure.mean for name, measure in results.measures.items()}
    return (
        np.degrees((v["a200-y"] - v["b200-y"] + v["d200-y"] - v["c200-y"]) / 25),
        v["b200-x"] - v["c200-x"],
        (v["b300-z"] - v["b100-z"]) / 200,
        sum(v[f"{x}100-y"] + v[f"{x}300-y"] - 2 * v[f"{x}200-y"] for x in "bc") / 2e4,
    )


@pytest.mark.parametrize(("kind", "size"), [("quad", 10), ("quad", 24), ("triangle", 10)])
@pytest.mark.parametrize("name", ["t-joint", "butt"])
def test_a_free_joint_folds_and_shrinks_by_the_database_s_figures(tmp_path, name, kind, size):
    meshes = (t_meshes if name == "t-joint" else butt_meshes)(kind=kind, size=size)
    meshes = {part: shuffled(mesh) for part, mesh in meshes.items()}
    results = run(tmp_path, **joint(tmp_path, name, meshes, angular_distortion=1, transverse_shrinkage=0.1))
    assert deformation(results) == pytest.approx((1, 0.1, 0, 0), rel=0.005, abs=1e-6)
    assert not results.warnings


def test_force_and_moment_bend_a_t_joint_as_one_beam(tmp_path):
    area, force, moment = 360 + 80, 1e4, 1e4
    centroid = 80 * 21.5 / area
    inertia = 120 * 3**3 / 12 + 360 * centroid**2 + 2 * 40**3 / 12 + 80 * (21.5 - centroid) ** 2
    curvature = (moment - force * centroid) / (E * inertia)
    found = deformation(run(tmp_path, **joint(tmp_path, shrinkage_force=force, shrinkage_moment=moment)))
    assert found[2:] == pytest.approx((curvature * centroid - force / (E * area), curvature), rel=0.02)


@pytest.mark.parametrize("way", [1, -1])
def test_a_butt_joint_curls_toward_its_torch(tmp_path, way):
    figures = {"angular_distortion": 0.5, "shrinkage_force": 1e4, "shrinkage_moment": 1e3}
    found = deformation(run(tmp_path, **joint(tmp_path, "butt", seam={"side": [0, way, 0]}, **figures)))
    expected = way * 0.5, -1e4 / (E * 360), way * 1e3 / (E * 270)
    assert (found[0], *found[2:]) == pytest.approx(expected, rel=0.02)


def test_the_answer_turns_with_the_joint_and_ignores_the_path_s_sense(tmp_path):
    given = joint(tmp_path, angular_distortion=1, shrinkage_force=1e4, shrinkage_moment=2e4)
    turn, (station,) = Rotation.from_rotvec([0.3, -2.0, 0.9]).as_matrix(), given["stations"]

    def turned(entries):
        return [
            own
            | {
                "name": f"{own['name']}-{x}",
                "at": [*turn @ own["at"]],
                "direction": [*turn[:, "xyz".index(x)]],
            }
            for own in entries
            for x in own["direction"]
        ]

    # The path lies at the fillet's toe, and runs past both ends.
    seam = station["seam_welds"][0] | {"path": (np.array([[4, 2, 405], [4, 2, -5]]) @ turn.T).tolist()}
    other = {
        "meshes": {name: replace(own, points=own.points @ turn.T) for name, own in given["meshes"].items()},
        "stations": [
            station | {key: turned(station[key]) for key in ("locators", "clamps")} | {"seam_welds": [seam]}
        ],
        "measures": turned(given["measures"]),
    }
    expected = deformation(run(tmp_path, **given))
    assert deformation(run(tmp_path, **given | other)) == pytest.approx(expected, rel=0.01, abs=1e-6)


def test_a_girth_weld_draws_a_pipe_in_as_a_ring_load_does(tmp_path):
    """Timoshenko's long cylinder under a ring load P: w = P / (8 β³ D) · exp(−β x) (cos β x + sin β x)."""
    radius, thickness, force, x = 100, 2.0, 5000, 10

    def ring(way):
        def surface(u, v):
            return radius * np.cos(np.pi * u), radius * np.sin(np.pi * u), way * 80 * v**1.5

        return shell_grid(surface, 60, 16, thickness=thickness)

    def on(angle, z):
        return [radius * np.cos(angle), radius * np.sin(angle), z]

    def seat(part, z):
        places = zip((1.2, 1.95, 1.57), (z, z, z / 2), ("xyz", "yz", "y"), strict=True)
        return [point(f"{part}{n}", part, on(a, at), way) for n, (a, at, way) in enumerate(places)]

    path = [on(angle, 0) for angle in np.linspace(0, np.pi, 13)]
    seam = {"parts": ["plate", "web"], "path": path, "welding": "mig", "side": "x"}
    station = {
        "name": "s",
        "parts": ["plate", "web"],
        "locators": seat("plate", -70),
        "clamps": seat("web", 70),
    }
    measures = [point(f"z{z}", "plate" if z < 0 else "web", on(np.pi / 2, z), "y") for z in (-60, -x, x, 60)]
    given = {"welding": write_table(tmp_path, "butt", shrinkage_force=force), "measures": measures}
    results = run(
        tmp_path, {"plate": ring(-1), "web": ring(1)}, stations=[station | {"seam_welds": [seam]}], **given
    )
    beta = (3 * (1 - 0.3**2)) ** 0.25 / (radius * thickness) ** 0.5

    def inward(z):
        wave = np.exp(-beta * z) * (np.cos(beta * z) + np.sin(beta * z))
        return force * beta * radius / (2 * E * thickness) * wave

    found = np.dot([own.mean for own in results.measures.values()], [0.5, -0.5, -0.5, 0.5])
    assert found == pytest.approx(inward(x) - inward(60), rel=0.1)


def test_seams_scatter_each_on_its_own_unless_a_parameter_is_shared(tmp_path):
    given = joint(tmp_path, angular_distortion=1)
    (station,), spreads = given["stations"], []
    halves = {"near": [[0, 0, 0], [0, 0, 200]], "far": [[0, 0, 200], [0, 0, 400]]}
    station["seam_welds"] = [station["seam_welds"][0] | {"name": n, "path": p} for n, p in halves.items()]
    given["measures"] += [{"name": "fold", "formula": "`a200-y` - `b200-y` + `d200-y` - `c200-y`"}]
    for shared in (True, False):
        given["welding"]["mig"]["parameters"]["speed"] = {"nominal": 5.5, "sigma": 0.25, "shared": shared}
        results = run(tmp_path, samples=20_000, **given)
        spreads.append(np.degrees(results.measures["fold"].std / 25))
    assert spreads == pytest.approx([0.05, 0.05 / 2**0.5], rel=0.03)
    halved = {"weld/seam weld near": 50, "weld/seam weld far": 50}
    assert results.measures["fold"].contributions.welds == pytest.approx(halved, abs=2)


@pytest.mark.parametrize(("kind", "contact"), [("t-joint", False), ("butt", False), ("t-joint", True)])
def test_shrinkage_goes_down_the_line_as_in_the_full_model(tmp_path, kind, contact):
    figures = {"transverse_shrinkage": 0.1, "angular_distortion": 1, "shrinkage_force": 1e4}
    given = joint(tmp_path, kind, **figures, shrinkage_moment=2e3)
    given["meshes"] |= {"strap": shell_grid(lambda u, v: (110 * u - 55, -2, 170 + 60 * v), 8, 4)}
    given["welding"]["mig"]["parameters"]["speed"] = {"nominal": 5.5, "sigma": 0.25}
    given["variation"] = [deviations("plate", (-5, 0, 200), direction="y", sigma=0.05)]
    held = [(-40, 180, "xyz"), (40, 180, "yz"), (0, 220, "y")]
    spots = [("plate", -45), ("plate" if kind == "t-joint" else "web", 45)]
    given["stations"].append(
        {
            "name": "strap-on",
            "parts": ["weld", "strap"],
            "locators": given["stations"][0]["locators"],
            "clamps": [point(f"C{x}", "strap", (x, -2, z), way) for x, z, way in held],
            "welds": [weld(f"W{x}", (part, "strap"), (x, -1, 200)) for part, x in spots],
            "contact": contact,
        }
    )
    case = compliant.load(write_case(tmp_path, **given))
    for agreement in verify(case, 2, 1):
        assert agreement.largest_difference < 1e-6 < 0.1 < agreement.largest_deviation
    results = compliant.simulate(case, samples=500 if contact else 20_000)
    alone = run(tmp_path, samples=20_000, **given | {"stations": given["stations"][:1]}).measures["d200-y"]
    measure, mesh = results.measures["d200-y"], given["meshes"][spots[1][0]]
    first = measure.by_station["weld"]
    assert (first.mean, first.std) == pytest.approx((alone.mean, alone.std), rel=0.1 if contact else 0.02)
    scene, fields = results._scene, fields_of(results)[spots[1][0]]
    near = np.linalg.norm(scene.meshes[spots[1][0]].points - [55, 0, 200], axis=1) < 8
    assert len(mesh.points) == len(near)
    assert fields.mean[near, 1].mean() == pytest.approx(measure.mean, rel=0.02)
    assert fields.std[near, 1].mean() == pytest.approx(measure.std, rel=0.03)


def test_without_a_welding_a_seam_joins_two_plates_into_one(tmp_path):
    """They sag under their weight as a plate in one piece does."""
    given = joint(tmp_path, "butt")
    (station,) = given["stations"]
    del given["welding"], station["seam_welds"][0]["welding"]
    cradle = {"name": "cradle", "parts": ["weld"], "locators": station["locators"], "gravity": "-y"}
    joined = run(tmp_path, **given | {"stations": [station, cradle]})
    whole = {"plate": shell_grid(lambda u, v: (120 * u - 60, 0, 400 * v), 12, 40, thickness=3.0)}
    measures = [own | {"part": "plate"} for own in given["measures"]]
    expected = run(tmp_path, whole, stations=[cradle | {"parts": ["plate"]}], measures=measures)
    assert joined.measures["d200-y"].mean == pytest.approx(expected.measures["d200-y"].mean, rel=0.06)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seam": {"parts": ["web", "plate"]}}, "Name the plate first"),
        ({"seam": {"welding": "mag"}}, 'seam weld "S": there is no welding "mag". Did you mean "mig"'),
        ({"seam": {"path": [[40, 0, 0], [40, 0, 400]]}}, 'is 40.0 mm from part "web"'),
        ({"seam": {"path": [[0, 0, 9], [0, 0, 9]]}}, "no length along the joint"),
        ({"seam": {"path": [[0, 0, 9]]}}, "Give at least 2"),
        ({"seam": {"path": [[0, 0, 0], [0, 0, 400], [0, 0, 200]]}}, "turns back on itself"),
        ({"seam": {"side": "y"}}, "Remove `side`"),
        ({"kind": "butt", "seam": {"side": "x"}}, "Give `side`"),
        ({"kind": "butt", "meshes": t_meshes(), "seam": {"second": (0, 30)}}, "the parts meet at 90°"),
        ({"fixed": {"plate_thickness": 15}}, 'for plate_thickness = 15, and part "plate" has 3'),
        ({"fixed": {"youngs_modulus": 70_000}}, "for youngs_modulus = 70000"),
        ({"meshes": t_meshes() | {"web": brick((2, 40, 400), (1, 4, 40), origin=(-1, 1.5, 0))}}, "or solid"),
    ],
)
def test_bad_seam_welds_are_refused(tmp_path, change, message):
    given = joint(tmp_path, **change)
    given["measures"] = given["measures"][:1]
    with pytest.raises(InputError, match=message) as refusal:
        run(tmp_path, **given)
    assert "more found" not in str(refusal.value)


def test_a_thickness_unlike_the_database_s_is_pointed_out(tmp_path):
    (warning,) = run(tmp_path, **joint(tmp_path, fixed={"plate_thickness": 3.5})).warnings
    assert 'for plate_thickness = 3.5, and part "plate" has 3.' in warning


def with_seams(given, *stations):
    """Each station is a list of seams: from z, to z, and whether it shrinks."""
    (first,) = given["stations"]
    (like,), given["stations"] = first["seam_welds"], []
    for number, seams in enumerate(stations):
        own = [
            {key: value for key, value in like.items() if shrinks or key != "welding"}
            | {"name": f"S{n}", "path": [[0, 0, start], [0, 0, end]]}
            for n, (start, end, shrinks) in enumerate(seams)
        ]
        clamps = [] if number else first["clamps"]
        given["stations"].append(first | {"name": f"s{number}", "seam_welds": own, "clamps": clamps})
    return given


@pytest.mark.parametrize("kind", ["t-joint", "butt"])
@pytest.mark.parametrize(
    ("stations", "passes"),
    [
        ([[(z, z + 50, True) for z in range(0, 400, 50)]], 1),
        ([[(0, 400, False)], [(0, 400, True)]], 1),
        ([[(z, z + 8, False) for z in (30, 190, 370)], [(0, 400, True)]], 1),
        ([[(0, 400, True)], [(400, 0, True)]], 2),
    ],
    ids=["in pieces", "tacked before", "stitched before", "twice"],
)
def test_each_pass_shrinks_the_joint_once(tmp_path, kind, stations, passes):
    given = with_seams(joint(tmp_path, kind, angular_distortion=1, transverse_shrinkage=0.1), *stations)
    results = run(tmp_path, **given)
    assert deformation(results)[:2] == pytest.approx((passes, 0.1 * passes), rel=0.01)
    assert ["shrinks twice" in text for text in results.warnings] == [True] * (passes - 1)
    assert verify(compliant.load(tmp_path / "case.toml"), 1, 1)[-1].largest_difference < 1e-6


def test_stitches_closer_than_the_elements_do_not_lock_them(tmp_path):
    given = joint(tmp_path, meshes=t_meshes(size=20), angular_distortion=1)
    results = run(tmp_path, **with_seams(given, [(z + 4, z + 16, True) for z in range(0, 400, 20)]))
    assert deformation(results)[0] == pytest.approx(0.6, rel=0.03)


@pytest.mark.parametrize("seams", [[(0, 400, True), (100, 130, True)], [(100, 130, True), (0, 400, True)]])
def test_two_seams_on_one_joint_are_refused(tmp_path, seams):
    with pytest.raises(InputError, match='"S0" runs along the same joint'):
        run(tmp_path, **with_seams(joint(tmp_path), seams))


@pytest.mark.parametrize("x", [-4, -10, -16])
def test_a_lap_joint_narrows_wherever_its_seam_lies(tmp_path, x):
    meshes = butt_meshes() | {"web": shell_grid(lambda u, v: (80 * u - 20, 3, 400 * v), 8, 43, thickness=3.0)}
    seam = {"path": [[x, 1.5, 0], [x, 1.5, 400]]}
    results = run(tmp_path, **joint(tmp_path, "butt", meshes, seam=seam, transverse_shrinkage=0.1))
    assert deformation(results)[1] == pytest.approx(0.1, rel=0.01)
    assert "its parts overlap" in results.warnings[0]


def test_spot_welds_far_closer_than_the_elements_stay_solvable(tmp_path):
    given = joint(tmp_path) | {"welding": {}}
    (station,) = given["stations"]
    station["seam_welds"] = []
    station["welds"] = [weld(f"W{z}", ("plate", "web"), (0, 1, z)) for z in range(0, 401, 4)]
    given["variation"] = [deviations("plate", (0, 0, 300), direction="y", sigma=0.1)]
    (agreement,) = verify(compliant.load(write_case(tmp_path, **given)), 2, 1)
    assert agreement.largest_difference < 1e-3 and agreement.largest_deviation < 2
