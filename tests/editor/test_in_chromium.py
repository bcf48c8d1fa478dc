"""The editor through real clicks and keys."""

import json
import tomllib

import numpy as np
import pytest
from pierced import PIN, SLOT

import compliant
from cases import SHARED, rewrite

MARKUP = '<img id="injected" src=x></script><b id="injected">'


def settle(tab):
    """Until the page has shown the end of every request and run."""
    tab.run("for (let turn = 0; turn < 3; turn++) await link.inTurn(() => {});")
    tab.wait('["done", "faulty", "waiting", "cancelled"].includes(link.state()?.stage)')
    tab.run("await link.inTurn(() => {});")


@pytest.fixture
def visit(serve, chromium):
    def open_page(desk, **options):
        tab = chromium(serve(desk).url, size=(1440, 860), **options)
        settle(tab)
        return tab

    return open_page


def click(tab, target):
    """On an element, or on a pixel."""
    tab.drag(*[tab.centre(target) if isinstance(target, str) else target] * 2)
    settle(tab)


def marker(name):
    return f".marker[data-name={json.dumps(name)}] .sign"


def tool(kind):
    return f'#tools [value="{kind}"] + span'


def from_above(tab):
    """Looks along z, and returns the pixel of a point (x, y), told from those of two markers."""
    click(tab, '[data-along="2"]')
    pin, slot = (
        np.array(
            tab.run(f"""
            const {{ e, f }} = document.querySelector('.marker[data-name="{name}"]').getScreenCTM();
            return [e, f];
        """)
        )
        for name in ("pin", "slot")
    )
    scale = (slot[0] - pin[0]) / (SLOT[0] - PIN[0])
    return lambda x, y: (pin + scale * np.array([x - PIN[0], -y])).tolist()


def row(tab, name):
    rows = tab.run(
        'return [...byId("figures").tBodies[0].rows].map((r) => [...r.cells].map((c) => c.textContent));'
    )
    return next(cells[1:] for cells in rows if cells[0] == name)


def test_clicks_add_every_kind_a_drag_moves_and_the_file_holds_it_all(visit, desk, case):
    tab = visit(desk)
    pixel = from_above(tab)
    for kind, x, y in (
        ("locator", 120, 12),
        ("clamp", 260, 48),
        ("weld", 270, -48),
        ("load", 100, -10),
        ("measure", 180, -61),
    ):
        click(tab, tool(kind))
        click(tab, pixel(x, y))
        assert tab.texts("#keys-title")[0].startswith(kind.capitalize())
    tab.press("Escape")
    before = row(tab, "top")[1]
    tab.drag(tab.centre(marker("pad-3")), pixel(280, 10))
    settle(tab)
    assert row(tab, "top")[2] == before != row(tab, "top")[1]
    assert tab.texts("#unsaved:not([hidden])") == ["Not saved"]
    tab.press("s", control=True)
    settle(tab)

    saved = tomllib.loads(case.read_text("utf-8"))
    station = saved["stations"][0]
    places = [station[key][-1]["at"] for key in ("locators", "clamps", "welds", "loads")]
    places += [saved["measures"][-1]["at"], station["locators"][4]["at"]]
    wanted = [[120, 12, 30], [260, 48, 0], [270, -48, -0.5], [100, -10, 30], [180, -60, 0], [280, 10, 30]]
    assert np.array(places) == pytest.approx(np.array(wanted), abs=1.5)
    assert (saved["measures"][-1]["at"][1], saved["measures"][-1]["direction"]) == (-60, "-y")
    exact = compliant.exact_moments(compliant.load(case)).loc["top", "std"]
    assert row(tab, "top")[1] == f"{6 * exact:.3f}" and not tab.texts("#unsaved:not([hidden])")
    in_view = tab.texts("#view-caption")[0].partition("Largest: ")[2].split()[0]
    assert float(in_view) == pytest.approx(float(row(tab, "Largest anywhere")[1]), rel=0.005)


def test_a_deleted_slot_shows_the_free_motion_and_a_click_in_the_hole_mends_it(visit, desk):
    tab = visit(desk)
    pixel = from_above(tab)
    click(tab, marker("slot"))
    tab.press("Delete")
    settle(tab)
    assert "free to rotate" in tab.texts("#faults")[0] and "hat: free to rotate" in tab.texts("#labels text")
    assert tab.texts("#view-caption") == ["There are no figures for the case as it stands."]
    assert row(tab, "top")[1] == "" != row(tab, "top")[2]
    tab.press("Delete")  # nothing is selected now
    click(tab, tool("locator"))
    tab.mouse("mouseMoved", *pixel(254, 2))
    assert len(tab.texts("#aim.hole:not([hidden])")) == 1
    click(tab, pixel(254, 2))
    assert desk.values("L1") == {
        "name": "L1",
        "part": "hat",
        "at": SLOT.tolist(),
        "diameter": 30,
        "direction": "y",
    }
    assert tab.texts("#faults p") == [] and desk.bench.document.revision == 2
    for key, names in (("z", 4), ("z", 5), ("y", 4)):
        tab.press(key, control=True)
        settle(tab)
        assert len(tab.texts('#entries [label="Locators"] option')) == names


def test_forms_work_by_keyboard_keep_refused_text_and_survive_a_reload(visit, desk, case):
    tab = visit(desk, webgl=False)
    tab.run('byId("entries").focus();')
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "Enter"):
        tab.press(key)
        settle(tab)
    assert tab.texts("#keys-title") == ["Locator pad-1"]
    for _ in range(5):
        tab.press("Tab")
    assert tab.run("return document.activeElement.name;") == "sigma" and "deviation" in tab.texts("#about")[0]
    tab.call("Input.insertText", text="0,3")
    tab.press("Enter")
    settle(tab)
    assert "decimals with a point" in tab.texts("#refused")[0] and desk.bench.document.revision == 0
    assert tab.run("return document.activeElement.value;") == "0,3"
    tab.type('#fields [name="sigma"]', "0.3")
    tab.press("Enter")
    settle(tab)
    assert tab.run("return document.activeElement.name;") == "sigma"

    for key, text in (("z", "0.1"), ("y", "0.3")):
        tab.press(key, control=True)
        settle(tab)
        assert tab.run("return document.activeElement.value;") == text

    tab.open(tab._page)
    settle(tab)
    assert tab.run('return byId("fields").elements.sigma.value;') == "0.3"
    assert tab.texts("#unsaved:not([hidden])") and "0.3 }" not in case.read_text("utf-8")


def test_stations_tables_and_a_file_that_changed_meanwhile(visit, desk, case):
    tab = visit(desk)
    click(tab, marker("A"))
    assert "welds.csv, row 2" in tab.texts("#origin:not([hidden])")[0]
    tab.drag(tab.centre(marker("A")), np.add(tab.centre(marker("A")), [15, 2]).tolist())
    settle(tab)
    assert "comes from welds.csv" in tab.texts("#notice.refusal span")[0]
    click(tab, "#detach")
    assert [weld["name"] for weld in desk.values("weld")["welds"]] == ["A", "B"]

    tab.run('byId("station").focus();')
    tab.press("ArrowDown")
    settle(tab)
    shown = """
        const markers = [...document.querySelectorAll(".marker")];
        return markers.filter((marker) => !marker.style.display).map((marker) => marker.dataset.name);
    """
    assert sorted(tab.run(shown)) == ["G1", "G2", "G3", "top"]

    case.write_text(theirs := case.read_text("utf-8") + "# Theirs.\n", "utf-8")
    click(tab, "#save")
    assert "changed on disk" in tab.texts("#notice span")[0] and case.read_text("utf-8") == theirs
    click(tab, "#reload")
    assert desk.values("weld")["welds"] == "welds.csv" and not tab.texts("#unsaved:not([hidden])")


def test_what_is_typed_is_applied_before_a_run_a_drag_or_another_station(visit, desk):
    tab = visit(desk)
    pixel = from_above(tab)
    click(tab, marker("pad-3"))
    tab.type('#fields [name="sigma"]', "0.5")
    assert tab.texts("#unapplied:not([hidden])")
    click(tab, "#run")
    assert desk.values("pad-3")["sigma"] == 0.5
    tab.type('#fields [name="sigma"]', "0.4")
    tab.drag(tab.centre(marker("pad-3")), pixel(280, 10))
    settle(tab)
    assert (desk.values("pad-3")["sigma"], desk.values("pad-3")["at"][0]) == (
        0.4,
        pytest.approx(280, abs=1.5),
    )
    tab.type('#fields [name="sigma"]', "abc")
    tab.run('byId("station").focus();')
    tab.press("ArrowDown")
    settle(tab)
    assert tab.run('return byId("station").value;') == "weld" and tab.texts("#refused:not([hidden])")


def test_the_list_of_guesses_follows_a_save(visit, open_desk, case):
    rewrite(case, "# of the prototype", "# GUESS: none is given.")
    (desk := open_desk()).on("hat", "fill", texts={"thickness": "1.5"})
    tab = visit(desk, webgl=False)
    assert tab.texts("#guesses:not([hidden]) li") == ["none is given."]
    click(tab, "#save")
    assert tab.texts("#guesses:not([hidden])") == []


def test_names_stay_text(visit, open_desk, case):
    text = (
        case.read_text("utf-8")
        .replace("[parts.plate]", f"[parts.'{MARKUP}']")
        .replace('welds = "welds.csv"', "")
    )
    for name in ("plate", "top", "pad-1"):
        text = text.replace(f'"{name}"', f"'{MARKUP}'")
    (path := case.with_name("<b id=injected>.toml")).write_text(
        text.replace('"weld"', f"'{MARKUP}2'"), "utf-8"
    )
    tab = visit(open_desk(path))
    click(tab, '.marker[data-kind="measure"] .sign')
    assert tab.texts("#keys-title") == [f"Measure {MARKUP}"] and MARKUP in tab.texts("#faults")[0]


@pytest.mark.skipif(not SHARED.exists(), reason="needs the stamped parts in ../shared")
def test_a_pad_of_the_drafted_cross_member_is_dragged_over_its_part(visit, open_desk, command, case):
    path = case.with_name("member.toml")
    command("new", *(SHARED / "cross-member").glob("*.inp"), "--out", path)
    tab = visit(desk := open_desk(path))
    pad = desk.values("member-reinforcement-pad-2")
    start = tab.centre(marker(pad["name"]))
    tab.drag(start, [start[0] + 6, start[1] + 6])
    settle(tab)
    moved = desk.values(pad["name"])
    assert moved["part"] == pad["part"] and 5 < np.linalg.norm(np.subtract(moved["at"], pad["at"])) < 40
    click(tab, "#save")
    for name, std in compliant.exact_moments(compliant.load(path))["std"].items():
        assert float(row(tab, name)[1]) == pytest.approx(6 * std, abs=6e-4)
