"""The 3D view of report.html, used in Chromium as a reader would."""

import re
from dataclasses import replace

import numpy as np
import pytest
from grids import brick, plate
from solved_fields import fields_of
from tools import require

import compliant
from cases import ROOT, SHARED, lap_joint, lap_meshes, run, seated
from compliant.report import surfaces

MARKUP = """</script><img id="injected" src="x" onerror="alert(1)"><b>%{x}</b> &amp; {{ 1 }}"""
CHECK = seated("lower", 10, 40)
MEASURE = '.marker[data-kind="measure"] .rim'


def numbers(text):
    return [float(number.replace("−", "-")) for number in re.findall(r"−?\d+\.\d+", text)]


def choose(tab, name, value):
    tab.click(f'[name="{name}"][value="{value}"] + span')


def drawn(tab, *keys):
    """Of all the surfaces together, (nodes, keys)."""
    traces = 'document.getElementById("scene").data.filter((trace) => trace.type === "mesh3d")'
    return np.array([tab.run(f"return {traces}.flatMap((trace) => [...trace.{key}]);") for key in keys]).T


def shown(tab, kind):
    return len(tab.texts(f'.marker[data-kind="{kind}"]:not([style*="none"])'))


def pointed(tab, x, y):
    for step in (1, 0):
        tab.mouse("mouseMoved", x + step, y)
    return tab.texts("#pointed:not([hidden])")[0]


@pytest.fixture
def without_pictures(renderer):
    renderer("sys.exit('no pictures')")


def test_the_view_shows_the_chosen_field_and_the_picked_measure(saved, lap, chromium):
    tab, fields = chromium(saved[0] / "report.html"), fields_of(lap).values()
    nominal = np.vstack([mesh.points for mesh in lap._scene.meshes.values()])
    std, worst = (np.vstack([getattr(field, key) for field in fields]) for key in ("std", "worst"))
    spread = 6 * np.linalg.norm(std, axis=1)
    np.testing.assert_allclose(drawn(tab, *"xyz", "intensity"), np.column_stack([nominal, spread]), atol=1e-3)
    assert f"6σ, total. Largest: {spread.max():#.3g} mm" in tab.texts("#view-caption")[0]

    choose(tab, "field", "worst")
    choose(tab, "component", 2)
    factor = int(re.search(r"magnified × (\d+)", tab.texts("#view-caption")[0])[1])
    np.testing.assert_allclose(drawn(tab, "intensity")[:, 0], worst[:, 2], atol=1e-4)
    np.testing.assert_allclose(drawn(tab, *"xyz"), nominal + factor * worst, atol=1e-2)
    assert factor > 1

    first = tab.texts("#labels .picked")
    tab.click(".marker:has(+ #highlight) .rim")  # the last one
    (name,) = tab.texts("#labels .picked")
    measure = lap.measures[name]
    assert [name] != first
    assert tab.texts("#picked-histogram .xtitle") == tab.texts("#histogram .xtitle") == [f"{name} (mm)"]
    assert f"6σ {measure.six_sigma:.3f}" in tab.texts("#picked [data-measure]:not([hidden])")[0]
    assert set(measure.contributions.parts) <= set(tab.texts("#picked-causes th"))

    tab.click('[name="part"][value="0"]')
    assert len(drawn(tab, "x")) == len(list(lap._scene.meshes.values())[1].points)


@pytest.mark.usefixtures("without_pictures")
def test_markers_stay_on_their_places_and_names_stay_text(tmp_path, chromium):
    tables = lap_joint(name=MARKUP)
    tables["measures"][0] |= {"name": MARKUP, "at": [150, 30, 1], "tolerance": 1e-4}
    tables["stations"][0]["locators"][-1] |= {"name": MARKUP, "sigma": 0.3}
    tables["stations"].append({"name": "check", "parts": ["lower", "upper"], "locators": CHECK})
    results = run(tmp_path, lap_meshes(), samples=200, **tables)
    scene, fields = results._scene, fields_of(results)
    renamed = replace(
        scene,
        meshes={MARKUP + part: mesh for part, mesh in scene.meshes.items()},
        markers=tuple(replace(m, parts=tuple(MARKUP + p for p in m.parts)) for m in scene.markers),
        stations={station: tuple(MARKUP + p for p in parts) for station, parts in scene.stations.items()},
    )
    fields = {MARKUP + part: field for part, field in fields.items()}
    parts = {MARKUP + part: outcome for part, outcome in results._parts.items()}
    compliant.save(replace(results, _scene=renamed, _parts=parts), tmp_path)
    tab = chromium(tmp_path / "report.html")
    tab.centre("#viewer")

    x, y = start = tab.centre(MEASURE)
    tab.drag((x, y - 100), (x + 60, y - 70))
    tab.drag((x, y - 100), (x - 40, y - 90), "right")
    x, y = tab.centre(MEASURE)
    for _ in range(2):
        tab.mouse("mouseWheel", x, y, deltaX=0, deltaY=-100)
    assert tab.centre(MEASURE) == pytest.approx((x, y), abs=1) and abs(x - start[0]) > 10
    assert pointed(tab, x, y).startswith(f"{MARKUP}\ncheck, at 150.0; 30.0; 1.0 mm")
    # What Plotly draws beneath the marker is the nearest node, of elements that are 9 mm long.
    tab.run('document.getElementById("markers").style.visibility = "hidden";')
    value, place = pointed(tab, x, y).split("\n")
    assert place.startswith(f"{MARKUP}upper, at ") and numbers(place) == pytest.approx([150, 30, 1], abs=5)
    node = np.linalg.norm(scene.meshes["upper"].points - numbers(place), axis=1).argmin()
    spread = 6 * np.linalg.norm(fields[f"{MARKUP}upper"].std[node])
    assert numbers(value) == pytest.approx([spread], abs=0.01)

    assert tab.texts("#labels .picked")[0].startswith("</script><img")
    assert f"{MARKUP}/locator {MARKUP}" in tab.texts("#picked-causes th")
    assert tab.texts("#labels .blamed")[0].startswith("</script>")
    assert len(tab.texts(".marker .misses")) == 1
    assert (shown(tab, "locator"), shown(tab, "weld")) == (12 + len(CHECK), 3)
    tab.run("""
        const list = document.querySelector('[name="station"]');
        list.selectedIndex = 2;
        list.dispatchEvent(new Event("change", { bubbles: true }));
    """)
    assert (shown(tab, "locator"), shown(tab, "weld"), shown(tab, "measure")) == (len(CHECK), 0, 2)


def test_without_webgl_the_page_says_so_and_draws_the_rest(saved, chromium):
    tab = chromium(saved[0] / "report.html", webgl=False)
    assert "no WebGL" in tab.texts("#view .warning:not([hidden])")[0]
    assert tab.texts("#viewer:not([hidden])") == tab.texts('#summary [href="#view"]') == []
    assert len(tab.texts("#histogram .xtitle")) == 1
    assert tab.texts('#summary [data-pick]:not([href="#distribution"])') == []  # a full address would reload


def area_and_outline(mesh, skin):
    points = mesh.points[skin.nodes]
    (a, b, c), (start, end) = points[skin.triangles.T], points[skin.outline.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2, np.linalg.norm(end - start, axis=1).sum()


def test_a_big_model_is_thinned_but_keeps_its_outline_and_its_small_parts():
    meshes = {"floor": plate(2000, 1500, 400, 300, "quad"), "clip": plate(4, 3, 4, 3, "quad")}
    skins, spacing = surfaces.skins_of(meshes)
    assert 0.7 < sum(len(skin.triangles) for skin in skins.values()) / surfaces.MOST_TRIANGLES <= 1
    assert spacing > 5
    for (part, mesh), (length, width) in zip(meshes.items(), [(2000, 1500), (4, 3)], strict=True):
        wanted = (length * width, 2 * (length + width))
        assert area_and_outline(mesh, skins[part]) == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("kind", ["hexahedron", "hexahedron20", "tetra10", "wedge"])
def test_a_solid_is_drawn_as_its_skin_with_its_twelve_edges(kind):
    mesh = brick((30, 20, 10), (3, 3, 3), kind)
    skins, spacing = surfaces.skins_of({"block": mesh})
    assert spacing is None
    assert area_and_outline(mesh, skins["block"]) == pytest.approx((2 * (600 + 300 + 200), 4 * 60))


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted((ROOT / "cases").glob("*.toml")), ids=lambda path: path.stem)
def test_the_report_of_a_shipped_case_works_offline(case, tmp_path, chromium):
    results = compliant.simulate(compliant.load(case), samples=100)
    compliant.save(results, tmp_path)
    assert str(ROOT) not in (tmp_path / "report.html").read_text("utf-8")
    tab, name = chromium(tmp_path / "report.html"), list(results.measures)[-1]
    tab.run(f"document.querySelector('#measures [data-pick=\"{len(results.measures) - 1}\"]').click();")
    assert tab.texts("#histogram .xtitle")[0].startswith(name)
    assert bool(tab.texts("#view")) == bool(results._scene.meshes)
    if results._scene.meshes:
        assert tab.texts("#picked-histogram .xtitle")[0].startswith(name)
        fields = fields_of(results).values()
        for choice, key, times in (("mean", "mean", 1), ("worst", "worst", 1), ("spread", "std", 6)):
            choose(tab, "field", choice)
            peak = max(np.linalg.norm(getattr(field, key), axis=1).max() for field in fields)
            assert drawn(tab, "intensity").max() == pytest.approx(times * peak, rel=0.05, abs=1e-6)


@pytest.mark.slow
def test_the_report_of_the_cross_member_is_under_15_mb(tmp_path):
    case = SHARED / "cross-member" / "three-stations.toml"
    require(SHARED.is_dir(), "the reference inputs are not beside this checkout")
    compliant.save(compliant.simulate(compliant.load(case), samples=2000), tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
