"""The report of a case with ten misses, read in Chromium with the mouse, the keyboard and a narrow window."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from solved_fields import fields_of

import compliant
from cases import lap_joint, lap_meshes, point, run, seated
from compliant.report.pictures import launch
from compliant.results.types import LinearError

MISSES = [f"flange {n} & <b>" for n in range(10)]
SHOWN = '.marker:not([style*="none"])'
KEY_CODES = {"Enter": 13, "Home": 36, "ArrowLeft": 37, "ArrowDown": 40, "+": 187}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The gauge repeats the lower sheet's locators, and the joint sags there."""
    tables = lap_joint(clamps=[point("on-pad", "lower", (40, 10, 0))])
    tables["measures"] = [
        point(name, "upper", (175 - 8 * n, 5 + 5 * n, 1), tolerance=1e-3) for n, name in enumerate(MISSES)
    ]
    tables["measures"].append(point("good", "lower", (60, 30, 0), tolerance=5.0))
    gauge = {"name": "gauge", "parts": ["lower", "upper"], "locators": seated("lower", 10, 40)}
    tables["stations"].append(gauge | {"gravity": [0, 0, -9810]})
    results = run(tmp_path_factory.mktemp("case"), lap_meshes(), samples=500, **tables)
    errors = {MISSES[0]: LinearError(0.1, 0.25), "good": LinearError(0.001, 0.04)}
    measures = {
        name: replace(measure, linear_error=errors.get(name)) for name, measure in results.measures.items()
    }
    return replace(results, measures=measures)


@pytest.fixture(scope="module")
def page(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(launch, "RENDERER", ("-c", "raise SystemExit('no pictures')"))
        compliant.save(results, folder)
    return folder / "report.html"


def click(tab, selector):
    tab.run(f"document.querySelector({json.dumps(selector)}).click();")


def press(tab, selector, key, shift=False):
    tab.run(f"document.querySelector({json.dumps(selector)}).focus();")
    event = {"key": key, "windowsVirtualKeyCode": KEY_CODES[key], "modifiers": 8 * shift}
    tab.call("Input.dispatchKeyEvent", type="keyDown", text="\r" * (key == "Enter"), **event)
    tab.call("Input.dispatchKeyEvent", type="keyUp", **event)


def go_back(tab, entry):
    """To an entry of the history, whose page is loaded anew."""
    tab.call("Page.navigateToHistoryEntry", entryId=entry["id"])
    while tab._next().get("method") != "Page.loadEventFired":
        pass
    tab.requests.remove(entry["url"])


def pixels(tab, selector=SHOWN):
    """Where the markers are drawn, (markers, 2)."""
    nodes = f"[...document.querySelectorAll({json.dumps(selector)})]"
    return np.array(tab.run(f"return {nodes}.map((node) => node.getCTM()).map(({{ e, f }}) => [e, f]);"))


def column(tab, table, heading):
    place = tab.texts(f"{table} thead th").index(heading) + 1
    return tab.texts(f"{table} tbody tr > :nth-child({place})")


def in_sight(tab, selector):
    """The texts of those that lie within the window's width, with nothing over them."""
    return tab.run(f"""
        return [...document.querySelectorAll({json.dumps(selector)})].filter((node) => {{
          const {{ left, right, top, height }} = node.getClientRects()[0];
          const y = top + height / 2;
          return [left + 2, right - 2].every((x) => node.contains(document.elementFromPoint(x, y)));
        }}).map((node) => node.textContent);
    """)


def test_after_back_the_lists_and_every_chart_name_the_picked_measure(page, chromium):
    tab, name = chromium(page, webgl=False), MISSES[7]
    assert tab.texts("#forces a[data-marker]") == []  # they would lead to no view
    tab.run("""
        addEventListener("unload", () => {});  // so that the page is loaded anew, as from a small cache
        const list = document.querySelector("#distribution select");
        list.value = 7;
        list.dispatchEvent(new Event("change"));
    """)
    left = tab.call("Page.getNavigationHistory")["entries"][-1]
    (elsewhere := page.with_name("elsewhere.html")).write_text("<p>Elsewhere</p>")
    tab.open(elsewhere)
    go_back(tab, left)
    assert set(tab.texts(".picker option:checked")) == {name}
    assert tab.texts("#distribution dl:not([hidden]) b") == tab.texts("#by-station .gtitle") == [name]
    assert tab.texts("#histogram .xtitle") == [f"{name} (mm)"]
    assert tab.texts("#by-cause .xtitle, #by-source .xtitle") == [f"Variance of {name}"] * 2


def test_all_ten_misses_and_what_decides_are_in_sight_at_800_px(page, chromium):
    tab = chromium(page, webgl=False, size=(800, 900))
    assert sorted(in_sight(tab, ".headline a")) == sorted(tab.texts("#summary tbody a")) == MISSES
    assert all("from gravity" in why for why in column(tab, "#summary .scrolls", "Why"))
    assert tab.run("return document.documentElement.scrollWidth <= innerWidth;")

    tab.run('document.getElementById("measures").scrollIntoView();')
    assert {"Measure", "Cpk", "Out", "Main cause"} <= set(in_sight(tab, "#measures thead th"))
    tab.run('document.querySelector("#measures .scrolls").scrollLeft = 999;')
    assert "Cpk" not in in_sight(tab, "#measures thead th")
    assert in_sight(tab, "#measures tbody th") == [*MISSES, "good"]
    assert column(tab, "#measures", "Linear error") == ["25%\xa0rough", *["–"] * 9, "4.0%"]

    for _ in range(2):
        press(tab, "#measures th:nth-child(3) button", "Enter")
    assert tab.texts('#measures [aria-sort="descending"]') == ["Cpk"]
    assert tab.texts("#measures tbody th")[0] == "good"


def test_forces_sort_and_lead_to_their_tools_in_the_view(page, results, chromium):
    tab, table = chromium(page), "#forces details"
    click(tab, f"{table} summary")
    for _ in range(2):
        press(tab, f"{table} th:nth-child(6) button", "Enter")
    forces = sorted(results.forces, key=lambda force: -force.high_quantile)
    assert column(tab, table, "99.865%") == [f"{force.high_quantile:,.1f}" for force in forces]
    assert len(tab.texts(f"{table} a[data-marker]")) == len(forces)
    largest = forces[0]
    assert [column(tab, table, axis)[0] for axis in "xyz"] == [f"{value:.1f}" for value in largest.at]
    assert {"+z", "tension"} <= set(column(tab, table, "Plus is"))

    for part in range(2):
        click(tab, f'[name="part"][value="{part}"]')
    assert tab.texts(f"{SHOWN}, #highlight *, #labels *") == []
    click(tab, f"{table} tbody a")
    assert tab.texts("#labels .picked-tool") == [largest.name]
    assert f"99.865% {largest.high_quantile:.1f} N" in tab.texts("#picked-tool")[0]
    press(tab, f"{table} th button", "Enter")
    assert (names := column(tab, table, "Name")) == sorted(names, key=str.lower)


def test_the_view_names_and_parts_its_markers_and_follows_the_keyboard(page, results, chromium):
    tab = chromium(page)
    # Six locators serve in two stations, and a clamp stands on one of them.
    assert len(spots := pixels(tab)) == 18 + 1 + 3 + 11
    assert min(itertools.starmap(math.dist, itertools.combinations(spots, 2))) > 8
    assert tab.texts("#labels .tool") == []
    click(tab, '[name="names"]')
    assert {"on-pad", "W1", "lower-pin"} <= set(tab.texts("#labels .tool"))

    measures = f'{SHOWN}[data-kind="measure"]'
    start = pixels(tab, measures)
    press(tab, "#stage", "ArrowDown", shift=True)
    np.testing.assert_allclose(pixels(tab, measures) - start, [[0, 20]] * 11, atol=0.01)
    press(tab, "#stage", "+")
    assert np.ptp(pixels(tab, measures), axis=0) == pytest.approx(np.ptp(start, axis=0) * math.exp(0.2), 1e-3)
    press(tab, "#stage", "Home")
    np.testing.assert_allclose(pixels(tab, measures), start, atol=0.01)
    press(tab, "#stage", "ArrowLeft")
    assert np.ptp(pixels(tab, measures) - start, axis=0).max() > 5

    click(tab, '[name="field"][value="mean"]')
    click(tab, '[name="component"][value="4"]')
    along = np.concatenate([field.mean[:, 2] for field in fields_of(results).values()])  # the sheets lie flat
    traces = 'document.getElementById("scene").data.slice(0, 1)'
    drawn = tab.run(f"return {traces}.flatMap((trace) => [...trace.intensity]);")
    np.testing.assert_allclose(drawn, along, atol=1e-4)
    assert -along.min() > along.max()
    caption = f"along the normal. Largest: −{-along.min():#.3g} mm, on upper. Plus is the face toward +z."
    assert caption in tab.texts("#view-caption")[0]

    # The picked measure lies on the upper sheet.
    click(tab, '[name="part"][value="1"]')
    assert (len(pixels(tab, measures)), tab.texts("#highlight *")) == (1, [])
    assert tab.texts("#picked-hidden:not([hidden])") == ["Its part is switched off."]
