"""From the body to a subassembly to a part, by clicks in Chromium on the report of the small body."""

from dataclasses import replace

import numpy as np
import pytest
from regression_answers import case_named
from solved_fields import fields_of

import compliant
from compliant.report import run, surfaces
from compliant.report.page import forces as force_page

pytestmark = pytest.mark.slow

MARKUP = '</script><img id="injected" src="x">'
SURFACE = 'document.getElementById("scene").data[0]'


@pytest.fixture(scope="module")
def body(tmp_path_factory):
    """With tight limits, and markup in the names of the case and of a station."""
    case = case_named("body", tmp_path_factory.mktemp("body"))
    text = case.read_text().replace("tolerance = 1.5", "tolerance = 0.45")
    case.write_text(
        text.replace('"Synthetic body"', f"'{MARKUP}'").replace('"on-floor-00"', f"'{MARKUP}skin'")
    )
    results = compliant.simulate(compliant.load(case), samples=2000)
    return replace(results, field_samples=500)


@pytest.fixture
def tab(body, tmp_path, renderer, chromium):
    renderer("sys.exit('no pictures')")
    compliant.save(body, tmp_path)
    return chromium(tmp_path / "report.html")


def click_on(tab, selector, text):
    tab.run(f"""
        document.querySelector("[data-target]")?.removeAttribute("data-target");
        const nodes = [...document.querySelectorAll({selector!r})];
        nodes.find((node) => node.textContent === {text!r}).dataset.target = "";
    """)
    tab.click("[data-target]")


def visit(tab, section):
    tab.click(f'nav a[href="#{section}"]')
    tab.run("await pause(); await pause();")


def drawn_nodes(tab):
    visit(tab, "view")
    return tab.run(f"return {SURFACE}.x.length;")


def test_clicks_lead_from_the_body_to_a_part_and_back(body, tab):
    scene = body._scene

    def check(parts):
        assert drawn_nodes(tab) == sum(len(scene.meshes[part].points) for part in parts)
        on_them = [name for name, measure in body.measures.items() if measure.point.part in parts]
        assert tab.texts("#measures tbody tr:not([hidden]) th a") == on_them
        assert tab.texts("#picked option:not([hidden])") == on_them
        loaded = tab.texts("#forces tbody tr:not([hidden]) td:nth-child(4)")
        assert loaded and all(set(cell.split(", ")) & set(parts) for cell in loaded)

    check(list(scene.meshes))
    assert "6σ, total, estimated from 500 samples." in tab.texts("#view-caption")[0]
    click_on(tab, "#tree .link", "floor")
    check(scene.stations["floor"])
    click_on(tab, "#branch-rows .link", f"{MARKUP}skin")
    check(scene.stations[f"{MARKUP}skin"])
    click_on(tab, "#tree .link", "floor-00")
    check(["floor-00"])
    assert tab.texts("#breadcrumb li") == [MARKUP, "floor", f"{MARKUP}skin", "floor-00"]
    assert "part=floor-00" in tab.run("return location.search;")
    click_on(tab, "#breadcrumb .link", "floor")
    check(scene.stations["floor"])
    tab.run("history.back(); await new Promise((done) => addEventListener('popstate', done));")
    check(["floor-00"])

    # A measure elsewhere widens the page to where it can be seen.
    elsewhere = next(
        n for n in tab.texts("#summary tbody th a") if "floor" not in body.measures[n].point.part
    )
    click_on(tab, "#summary tbody th a", elsewhere)
    assert tab.texts("#breadcrumb li") == [MARKUP]
    check(list(scene.meshes))
    assert tab.texts("#labels .picked") == [elsewhere]


def test_shares_roll_up_to_the_sums_of_parts_and_tools(body, tab):
    scene = body._scene

    def charted(chart):
        visit(tab, "contributions")
        tab.centre(f"#{chart}")
        return tab.run(f"""await pause(); await pause();
            const traces = document.getElementById("{chart}").data;
            const bars = traces.flatMap((trace) => trace.customdata.map((name, n) => [name, trace.x[n]]));
            return Object.fromEntries(bars);
        """)

    click_on(tab, "#summary [data-branch]", "roof")
    (name,) = tab.texts("#subassemblies option:checked")
    shares = body.measures[name].contributions

    def share_of(parts, stations):
        tools = [share for tool, share in shares.tools.items() if tool.rpartition("/")[0] in stations]
        return sum(shares.parts.get(part, 0) for part in parts) + sum(tools)

    outside = 100 - share_of(scene.stations["roof"], ["roof", "on-roof-00"])
    rolled = charted("rolled-up")
    skin = share_of(scene.stations["on-roof-00"], ["on-roof-00"])
    assert rolled[f"on-roof-00 in {name}"] == pytest.approx(skin, abs=1e-3)
    assert rolled[f"Tools of roof in {name}"] == pytest.approx(share_of([], ["roof"]), abs=1e-3)
    for chart in ("by-cause", "by-source"):
        bars = charted(chart)
        assert sum(bars.values()) == pytest.approx(100, abs=0.1)
        assert bars["(outside roof)"] == pytest.approx(outside, abs=1e-3)
        assert all("roof" in cause for cause in bars)


def test_the_view_leads_down_and_the_tables_filter(body, tab):
    visit(tab, "view")
    tab.click('[name="kind"][value="measure"]')
    tab.run('document.getElementById("markers").style.visibility = "hidden";')
    x, y = tab.centre("#stage")
    for step in (1, 0):
        tab.mouse("mouseMoved", x + 60 + step, y + 40)
    part = tab.texts("#pointed")[0].split("\n")[1].partition(",")[0]
    for count in (1, 2):
        for kind in ("mousePressed", "mouseReleased"):
            tab.mouse(kind, x + 60, y + 40, button="left", clickCount=count)
    _, face = tab.texts("#breadcrumb li")
    assert part in body._scene.stations[face]

    click_on(tab, "#breadcrumb .link", MARKUP)
    tab.click("#measures .filter input")
    tab.call("Input.insertText", text="MISSES rear-00")
    rows = tab.texts("#measures tbody tr:not([hidden])")
    assert rows and all("Misses" in row and "rear-00" in row for row in rows)
    assert tab.texts("#measures output") == [f"{len(rows)} of 96 rows"]


def test_a_thinned_body_keeps_its_peak_and_says_what_is_left_out(
    body, tmp_path, monkeypatch, chromium, read_page
):
    for module, limit, value in (
        (surfaces, "MOST_DETAIL", 12_000),
        (surfaces, "MOST_TRIANGLES", 6000),
        (run, "MOST_STATIONS", 5),
        (run, "STATIONS_DRAWN", 2),
        (force_page, "MOST_FORCES", 200),
    ):
        monkeypatch.setattr(module, limit, value)
    compliant.save(body, tmp_path)
    assert {path.stem for path in tmp_path.glob("pictures/station*")} == {
        "station-13-framing",
        "station-18-check",
    }
    page = read_page(tmp_path / "report.html")
    assert "Standard deviation (estimated from 500 samples)" in page["pictures"]
    assert "Only 2 of the 18 stations are drawn" in page["run"]
    assert f"of {len(body.forces)} forces. All are in forces.csv" in page["forces"]

    tab, fields = chromium(tmp_path / "report.html"), fields_of(body)
    assert drawn_nodes(tab) < 4000
    peak = max(6 * np.linalg.norm(field.std, axis=1).max() for field in fields.values())
    assert tab.run(f"return Math.max(...{SURFACE}.intensity);") == pytest.approx(peak, rel=1e-3)
    tab.click('[name="component"][value="5"] + span')
    stress = max(field.stresses["mean_peak_stress"].max() for field in fields.values())
    assert tab.run(f"return Math.max(...{SURFACE}.intensity);") == pytest.approx(stress, rel=1e-3)
    tab.click('[name="field"][value="spread"] + span')
    click_on(tab, "#tree .link", "left")
    drawn_nodes(tab)
    meshes = [body._scene.meshes[part].points for part in body._scene.stations["left"]]
    ends = tab.run(f"return [Math.min(...{SURFACE}.z), Math.max(...{SURFACE}.z)];")
    assert ends == pytest.approx([np.vstack(meshes)[:, 2].min(), np.vstack(meshes)[:, 2].max()], abs=0.02)
