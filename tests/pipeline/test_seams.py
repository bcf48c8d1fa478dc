"""Gap, flush and seam appearance, against geometry and Lee, Lee and Yim (2011)."""

import numpy as np
import pytest
from grids import plate, shell_grid
from scipy.spatial.transform import Rotation
from solved_fields import fields_of

import compliant
from cases import ROOT, deviations, point, run, seated
from compliant.design.verification import verify
from compliant.fem.factor import Factor
from compliant.mesh import Mesh

RIGID = {"frame": {"rigid": True}, "panel": {"rigid": True}}
ALONG = np.linspace(5, 55, 5)


def panels(flanged=False, step=0.0):
    """The frame ends at x = 100 and the panel starts at 103. Flanges turn down at those edges."""
    if not flanged:
        return {"frame": plate(100, 60, 10, 6), "panel": plate(100, 60, 9, 5, origin=(103, 0, step))}

    def sheet(edge, way):
        return shell_grid(
            lambda u, v: (edge + way * np.maximum(120 * u - 20, 0), 60 * v, np.minimum(120 * u - 20, 0)),
            12,
            6,
        )

    return {"frame": sheet(100, -1), "panel": sheet(103, 1)}


def hung(errors=(), **seam):
    """The panel on 3-2-1 locators A to F, with the errors given by name."""
    places = {"A": ((113, 10), "x"), "B": ((113, 50), "x"), "C": ((150, 30), "y")}
    places |= {"D": ((113, 10), "z"), "E": ((113, 50), "z"), "F": ((193, 30), "z")}
    locators = [
        point(name, "panel", (*at, 0), axis, **dict(errors).get(name, {}))
        for name, (at, axis) in places.items()
    ]
    frame = [
        point("G", "frame", (10, 10, 0), "xyz"),
        point("H", "frame", (90, 10, 0), "yz"),
        point("I", "frame", (50, 50, 0)),
    ]
    line = [[101.5, 5, 0], [101.5, 55, 0]]
    return {
        "parts": RIGID,
        "stations": [{"name": "hang", "parts": ["frame", "panel"], "locators": frame + locators}],
        "seams": [
            {"name": "joint", "parts": ["frame", "panel"], "line": line, "points": 5, "gap": 3.0} | seam
        ],
        "seam_groups": {"side": {"seams": ["joint"]}},
    }


def means(results, aspect):
    return [results.measures[name].mean for name in getattr(results.seams["joint"], aspect)]


@pytest.mark.parametrize("shape", [{}, {"step": 2.0}, {"flanged": True}])
def test_a_shifted_and_tilted_rigid_panel_gives_the_gaps_of_geometry(tmp_path, monkeypatch, shape):
    monkeypatch.delattr(Factor, "of")  # no stiffness is solved for
    errors = {
        "A": {"mean": 0.2},
        "B": {"mean": 0.6},
        "D": {"mean": 0.3},
        "E": {"mean": -0.1},
        "F": {"mean": 0.1},
    }
    results = run(tmp_path, panels(**shape), **hung(errors))
    np.testing.assert_allclose(means(results, "gap"), 3 + 0.2 + 0.01 * (ALONG - 10), atol=1e-9)
    np.testing.assert_allclose(means(results, "flush"), 0.3 - 0.01 * (ALONG - 10), atol=1e-9)
    side = results.seam_groups["side"]
    assert (side.s.mean, side.p.mean, side.u_a.mean) == pytest.approx((0.4 / 3, 0.5 / 3, 0))
    assert side.saql.mean == pytest.approx(2.52 + 1.94 * 0.4 / 3 + 4.87 * 0.5 / 3)
    assert side.flush.s.mean == pytest.approx(0.1 / 3)
    assert [side.s.causes[f"hang/locator {name}"] for name in "AB"] == pytest.approx([25, 75])
    assert results.warnings == ()


def test_turning_the_whole_case_changes_no_gap(tmp_path):
    tables, turn = (
        hung({"A": {"mean": 0.2}, "D": {"mean": 0.3}}, normal="z"),
        Rotation.from_rotvec([2, 0.4, -1]).as_matrix(),
    )
    plain = run(tmp_path, panels(flanged=True), **tables)
    station, (seam,) = tables["stations"][0], tables["seams"]
    station["locators"] = [
        own
        | {
            "name": own["name"] + axis,
            "at": (turn @ own["at"]).tolist(),
            "direction": turn[:, "xyz".index(axis)].tolist(),
        }
        for own in station["locators"]
        for axis in own["direction"]
    ]
    seam |= {"line": (seam["line"] @ turn.T).tolist(), "normal": turn[:, 2].tolist()}
    turned = run(
        tmp_path,
        {name: Mesh(m.points @ turn.T, m.blocks) for name, m in panels(flanged=True).items()},
        **tables,
    )
    for aspect in ("gap", "flush"):
        np.testing.assert_allclose(means(turned, aspect), means(plain, aspect), atol=1e-7)


@pytest.mark.parametrize(("flanged", "nominal"), [(False, 3), (True, 2)])
def test_single_gap_flush_and_distance_measures(tmp_path, flanged, nominal):
    tables = hung({name: {"mean": 0.5} for name in "ABCDEF"})
    both = {"parts": ["frame", "panel"], "at": [98, 30, 0]}
    tables["measures"] = [
        {"name": "gap", "kind": "gap", "tolerance": 1, **both},
        {"name": "flush", "kind": "flush", **both},
        {"name": "apart", "kind": "distance", "to": [104, 38, 0], **both},
        {"name": "along", "kind": "distance", "to": [104, 38, 0], "direction": "y", **both},
    ]
    found = run(tmp_path, panels(flanged), **tables).measures
    assert (found["gap"].mean, found["gap"].usl, found["flush"].mean) == pytest.approx(
        (nominal + 0.5, nominal + 1, 0.5)
    )
    assert (found["apart"].nominal, found["along"].mean) == pytest.approx((10, 8.5))
    assert found["apart"].mean == pytest.approx(np.linalg.norm([6.5, 8.5, 0.5]))


def test_a_part_located_on_another_moves_with_it(tmp_path):
    tables = hung()
    locators = tables["stations"][0]["locators"]
    hinges = [
        point(f"hinge-{y}", "panel", (101, y, 0), axes, on="frame") for y, axes in ((10, "xyz"), (50, "xz"))
    ]
    locators[:] = [
        *(own | {"sigma": 0.3} for own in locators[:3]),
        *hinges,
        point("latch", "panel", (201.5, 30, 0)),
    ]
    tables["measures"] = [point("edge", "frame", (100, 30, 0))]
    results = run(tmp_path, panels(), 100, **tables)
    assert results.measures["edge"].std > 0.1
    assert results.seam_groups["side"].saql.max == pytest.approx(2.52)
    assert results.seam_groups["side"].flush.saql.max == pytest.approx(2.52)


@pytest.mark.parametrize("rigid", ["frame", "panel"])
def test_a_rigid_part_is_the_limit_of_a_stiff_one(tmp_path, rigid):
    tables = hung({"D": {"sigma": 0.2}})
    (station,) = tables["stations"]
    station["locators"].append(point("stop", "panel", (101.5, 30, 0), on="frame", mean=0.2, sigma=0.1))
    station["gravity"], tables["parts"] = "-z", {rigid: {"rigid": True}}
    tables["variation"] = [deviations(rigid, (102, 20, 0), mean=0.1, sigma=0.1)]
    declared = run(tmp_path, panels(), **tables)
    assert verify(compliant.load(tmp_path / "case.toml"), 2, 0)[0].largest_difference < 1e-6
    steel = {"youngs_modulus": 207000, "poisson_ratio": 0.3, "density": 7850}
    tables["materials"] = {"steel": steel, "stiff": steel | {"youngs_modulus": 2e11}}
    stiff = run(tmp_path, panels(), **tables | {"parts": {rigid: {"material": "stiff"}}})
    np.testing.assert_allclose(declared.sensitivity, stiff.sensitivity, atol=1e-4)
    for name in ("frame", "panel"):
        np.testing.assert_allclose(fields_of(declared)[name].mean, fields_of(stiff)[name].mean, atol=1e-4)


def test_a_fourth_pad_under_a_rigid_part_is_reported(tmp_path):
    stations = [{"name": "rest", "parts": ["panel"], "locators": seated("panel", 10, 90)}]
    case = {
        "parts": {"panel": {"rigid": True}},
        "stations": stations,
        "measures": [point("M", "panel", (5, 5, 0))],
    }
    assert '"panel-pad-3"' in run(tmp_path, {"panel": plate(100, 60, 2, 2)}, **case).warnings[0]


def test_seams_of_formulas_give_the_terms_of_each_sample(tmp_path):
    seams = {"top": ["1.5 + a", "1.5 + b"], "bottom": ["1.5 - a", "1.5 - a"], "side": ["3 + b"]}
    results = run(
        tmp_path,
        samples=200_000,
        dimensions={name: {"nominal": 0, "sigma": 0.3, "tolerance": 1} for name in "ab"},
        measures=[
            {"name": f"{seam}{n}", "formula": f} for seam, own in seams.items() for n, f in enumerate(own)
        ]
        + [{"name": "loss", "formula": "`all/saql`", "usl": 6}],
        seams=[
            {
                "name": seam,
                "gap": 3 if seam == "side" else 1.5,
                "measures": [f"{seam}{n}" for n in range(len(own))],
            }
            for seam, own in seams.items()
        ],
        seam_groups={
            "all": {"seams": list(seams), "horizontal": ["top", "bottom"], "weights": {"constant": 1}}
        },
    )

    def terms(a, b):
        sizes = np.array([(a + b) / 3, -a / 1.5, b / 3])
        return np.array(
            [
                abs(sizes).mean(axis=0),
                abs(a - b) / 4.5,
                abs(sizes[0] - sizes[1]),
                0 * a,
                np.ptp(sizes, axis=0),
            ]
        )

    group, weights = results.seam_groups["all"], np.array([1.94, 4.87, 0.91, 0.87, 3.37])
    expected = terms(*np.random.default_rng(0).normal(0, 0.3, (2, 400_000)))
    found = [group.s, group.p, group.u_h, group.u_v, group.u_a]
    assert [term.mean for term in found] == pytest.approx(expected.mean(axis=1), rel=0.01)
    assert [term.weighted.std for term in found] == pytest.approx(weights * expected.std(axis=1), rel=0.01)
    assert group.saql.std == pytest.approx((weights @ expected).std(), rel=0.01)
    assert results.measures["loss"].mean == pytest.approx(group.saql.mean)
    assert group.flush is None
    assert set(group.saql.causes) == {"a", "b"}
    assert group.worst.saql == pytest.approx(group.saql.max)
    assert group.worst.saql == pytest.approx(1 + weights @ terms(*(np.array(group.worst.seams["top"]) - 1.5)))
    assert group.typical.saql == pytest.approx(1 + np.median(weights @ expected), rel=0.02)


@pytest.mark.parametrize(
    ("seam", "words"),
    [
        ({"gap": 0}, 'seams "joint": the nominal gap is 0'),
        ({"line": [[101.5, 5, 0], [101.5, 155, 0]]}, r'seams "joint": point 3, .* 20.1 mm from part "frame"'),
        ({"parts": ["frame", "pannel"]}, 'Did you mean "panel"'),
        ({"name": "other"}, 'seam_groups "side": there is no seam "joint"'),
        ({"points": 1}, "at least 2"),
    ],
)
def test_faulty_seams_are_named(tmp_path, seam, words):
    with pytest.raises(compliant.InputError, match=words):
        run(tmp_path, panels(), **hung(**seam))


def drawer(folder, tolerance, case="drawer"):
    text = (ROOT / f"cases/{case}.toml").read_text("utf-8").replace("../meshes", (ROOT / "meshes").as_posix())
    (path := folder / "drawer.toml").write_text(
        text.replace("tolerance = 1.0", f"tolerance = {tolerance}"), "utf-8"
    )
    return compliant.simulate(compliant.load(path), samples=20_000)


def test_the_drawers_loss_starts_at_2_52_and_rises_with_its_tolerances(tmp_path):
    results = [drawer(tmp_path, tolerance) for tolerance in (0, 0.5, 1.0, 1.5)]
    assert (len(results[2].sources), sum(len(seam.gap) for seam in results[2].seams.values())) == (12, 20)
    losses = [own.seam_groups["front"].saql.mean for own in results]
    assert losses[0] == pytest.approx(2.52, abs=1e-9)
    assert np.diff(losses).min() > 1


def test_pairing_the_drawers_wheels_lowers_p_and_the_loss(tmp_path):
    plain, paired = (drawer(tmp_path, 1.0, case).seam_groups["front"] for case in ("drawer", "drawer-paired"))
    assert set(list(plain.p.causes)[:2]) == {"fit/locator wheel-left", "fit/locator wheel-right"}
    assert paired.p.mean < 0.5 * plain.p.mean
    assert paired.saql.mean < plain.saql.mean - 1
    assert paired.saql.unsorted.mean == pytest.approx(plain.saql.mean)


def test_the_hoods_seams_are_mirror_images():
    found = compliant.simulate(compliant.load(ROOT / "cases/hood.toml"), samples=2).measures
    for aspect, axis in (("gap", 1), ("flush", 2)):
        left, right = (np.array(found[f"{side}/{aspect}-5"].point.direction) for side in ("left", "right"))
        assert left[axis] > 0.97
        assert left == pytest.approx(right * [1, -1, 1], abs=1e-3)


def profiled(edge, way, radius, turn, z=0.0):
    """A sheet 2 thick that turns down by `turn` degrees at x = `edge`, and then runs on for 10."""
    angles = np.radians(np.linspace(0, turn, 9 if turn else 1))
    bend = np.column_stack([radius * (1 - np.sin(angles)), radius * (np.cos(angles) - 1)])
    tail = [bend[-1] - 10 * np.array([np.cos(angles[-1]), np.sin(angles[-1])])] if turn else []
    section = np.array([*([x, 0] for x in np.linspace(100, 20, 9)), *bend, *tail])

    def surface(u, v):
        back, down = section[np.round(u * (len(section) - 1)).astype(int)].T
        return edge + way * back, 60 * v, z + down

    return shell_grid(surface, len(section) - 1, 6, thickness=2.0)


@pytest.mark.parametrize(
    ("frame", "panel", "width"),
    [((0, 0), (5, 90), 3), ((1.5, 180), (5, 90), 2.43), ((3, 90), (8, 90), 2), ((0, 0, -9), (0, 0), 4)],
    ids=["edge and fillet", "hem and fillet", "two fillets", "deep step"],
)
def test_gap_and_flush_follow_the_skins_whatever_the_edges(tmp_path, frame, panel, width):
    # The hem and the fillet are nearest on the line through their centres, 10.5 apart in x and 3.5 in z:
    # their faces are 2.57 apart there, of which 2.43 lie across the seam.
    meshes = {"frame": profiled(99.5, -1, *frame), "panel": profiled(103.5, 1, *panel)}
    tables = hung(
        {name: {"mean": 1.0} for name in "DEF"} | {name: {"mean": 0.25} for name in "AB"}, gap=width
    )
    both = {"parts": ["frame", "panel"], "at": [101.5, 30, 0]}
    tables["measures"] = [{"name": kind, "kind": kind, **both} for kind in ("gap", "flush")]
    tables["measures"].append({"name": "written backward", "kind": "gap", "direction": "-x", **both})
    results = run(tmp_path, meshes, **tables)
    assert [results.measures[name].mean for name in ("gap", "written backward")] == pytest.approx(
        [width + 0.25] * 2, abs=0.05
    )
    assert [results.measures["flush"].mean, *means(results, "flush")] == pytest.approx([1] * 6)
    assert means(results, "gap") == pytest.approx([width + 0.25] * 5)
