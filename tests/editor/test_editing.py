"""What the editor's requests do to a case, to its figures and to its file."""

import difflib
import re
import threading
import tomllib

import numpy as np
import pytest
from pierced import PIN, SLOT

import compliant
from cases import ROOT, rewrite
from compliant.editor import forms, runner
from compliant.editor.edits import FromTable
from compliant.editor.entries import EntryReader
from compliant.errors import InputError


def changed_lines(before, after):
    return [line for line in difflib.ndiff(before.splitlines(), after.splitlines()) if line[0] in "+-"]


def top(table):
    return dict(table["measures"])["top"]["spread"]


def test_the_figures_follow_a_moved_pad_by_its_lever_beside_those_from_before(open_desk, case):
    rewrite(case, ", sigma = 0.1 },\n  {", " },\n  {")
    rewrite(case, ", sigma = 0.1 },\n]\nclamps", " },\n]\nclamps")
    desk = open_desk()
    assert top(desk.settled()["now"]) == pytest.approx(6 * 0.1 * 130 / 180)
    desk.move("G3", "hat", [280, 0, 30.4])
    state = desk.settled()
    assert (top(state["now"]), top(state["before"])) == pytest.approx((0.6 * 130 / 260, 0.6 * 130 / 180))
    # The top's far end moves most: along z by its lever, and along x by its height of 30.
    assert state["now"]["largest"] == pytest.approx(0.6 * np.hypot(280, 30) / 260, rel=1e-3)
    assert (state["stage"], state["warnings"]) == ("done", [])


def test_the_saved_file_gives_the_figures_shown_and_differs_only_in_what_was_edited(desk, case):
    before = case.read_text("utf-8")
    desk.on("hat", "fill", texts={"thickness": "1.5"})
    desk.on("pad-2", "fill", texts={"sigma": "0.3"})
    desk.add("measure", "plate", [290, 10, -1])
    shown = dict(desk.settled()["now"]["measures"])
    assert case.read_text("utf-8") == before
    desk.ask("save")
    assert changed_lines(before, case.read_text("utf-8")) == [
        '+   { name = "M1", part = "plate", at = [290.0, 10.0, -1.0], direction = "z" },',
        "- thickness = 1.0  # of the prototype",
        "+ thickness = 1.5  # of the prototype",
        '-   { name = "pad-2", part = "hat", at = [20, -48, 0], direction = "z", sigma = 0.1 },',
        '+   { name = "pad-2", part = "hat", at = [20, -48, 0], direction = "z", sigma = 0.3 },',
    ]
    exact = compliant.exact_moments(compliant.load(case))["std"]
    assert {name: row["spread"] / 6 for name, row in shown.items()} == pytest.approx(exact.to_dict())
    assert sorted(path.name for path in case.parent.iterdir()) == [
        "case.toml",
        "hat.inp",
        "plate.inp",
        "welds.csv",
    ]


def test_deleting_keeps_the_comments_on_other_lines(desk, case):
    before = case.read_text("utf-8")
    for name in ("pin", "top"):
        desk.on(name, "delete")
    desk.ask("save")
    assert re.findall("#.*", case.read_text("utf-8")) == re.findall("#.*", before)


def test_a_free_motion_is_shown_where_the_part_moves_most_and_no_figures_stand(desk):
    desk.settled()
    desk.on("slot", "delete")
    state = desk.settled()
    (fault,), (marker,) = state["faults"], [m for m in state["markers"] if m["kind"] == "fault"]
    assert 'part "hat" is free to rotate about an axis along z through [48.0, 0.0' in fault["text"]
    assert fault["address"] == ("stations", 0) and marker["note"] == "free to rotate"
    assert marker["at"][0] == 300 and abs(marker["at"][1]) == 60
    assert np.dot(marker["arrows"][0], marker["at"] - PIN) == pytest.approx(0, abs=1e-6)
    assert state["now"] is None and state["before"] is not None
    desk.ask("undo")
    assert desk.settled()["faults"] == [] and not desk.bench.document.is_unsaved
    desk.ask("redo")
    assert desk.settled()["stage"] == "faulty"


def test_a_point_off_its_part_is_marked_and_can_be_moved_back(desk):
    desk.on("pad-1", "fill", texts={"at": "20, 48, 70"})
    state = desk.settled()
    assert [m["name"] for m in state["markers"] if m.get("note") == "fault"] == ["pad-1"]
    assert state["faults"][0]["address"] == ("stations", 0, "locators", 2)
    desk.move("pad-1", "hat", [25, 48, 0])
    assert desk.settled()["faults"] == [] and desk.values("pad-1")["direction"] == "z"


def test_clicks_make_entries_that_fit_their_place(desk):
    assert desk.add("locator", "hat", [120, 10, 30.3]) == {
        "name": "L1",
        "part": "hat",
        "at": [120, 10, 30],
        "direction": "z",
    }
    assert desk.add("clamp", "hat", [150, 48, 0]) == {
        "parts": ["hat", "plate"],
        "at": [150, 48, 0],
        "direction": "z",
    }
    assert desk.add("weld", "plate", [30, -48, -1]) == {
        "name": "W1",
        "parts": ["plate", "hat"],
        "at": [30, -48, -0.5],
    }
    assert desk.add("load", "hat", [100, 0, 30], toward=[0.3, 0, 0.9])["direction"] == "-z"
    on_edge = desk.add("measure", "hat", [100, -58, 0], reach=3)
    assert (on_edge["at"], on_edge["direction"]) == ([100, -60, 0], "-y")
    assert desk.add("measure", "hat", [100, -58, 0])["direction"] == "z"
    on_wall = desk.add("measure", "hat", [100, 30, 15])["direction"]
    assert on_wall == pytest.approx(np.array([0, 30, 12]) / np.hypot(30, 12), abs=1e-3)
    desk.ask("add", kind="measure", station="gauge", pointed="150; 0; −1.2")
    assert desk.values("M4")["part"] == "plate"
    assert desk.settled()["faults"] == []
    with pytest.raises(InputError, match="No other part of this station lies"):
        desk.add("weld", "hat", [150, 0, 30])
    with pytest.raises(InputError, match="within 10 mm"):
        desk.ask("add", kind="measure", station="gauge", pointed="150, 0, 90")


def test_the_first_hole_gets_a_pin_and_the_second_a_slot(desk):
    for name in ("pin", "slot"):
        desk.on(name, "delete")
    pin, slot = (desk.add("locator", "hat", hole.tolist(), hole=True) for hole in (PIN, SLOT))
    assert [(tool["at"], tool["direction"]) for tool in (pin, slot)] == [
        (PIN.tolist(), "xy"),
        (SLOT.tolist(), "y"),
    ]
    assert slot["diameter"] == 30
    assert (desk.settled()["faults"], desk.settled()["warnings"]) == ([], [])
    desk.move(slot["name"], "hat", [280, 0, 30])
    assert "diameter" not in desk.values(slot["name"]) and desk.values(slot["name"])["direction"] == "y"


def test_a_dragged_tool_stays_on_its_sheet_and_a_pad_turns_with_the_surface(desk):
    desk.move("pad-1", "plate", [40, 48, -1])
    assert (desk.values("pad-1")["part"], desk.values("pad-1")["at"]) == ("hat", [40, 48, 0])
    assert "now on plate" in desk.move("pad-1", "plate", [40, 0, -1])["notice"]
    assert "follows the surface" in desk.move("pad-2", "hat", [40, 30, 15])["notice"]
    assert desk.values("pad-2")["direction"] == pytest.approx([0, 0.928, 0.371])
    desk.move("pad-2", "hat", [40, -59, 0], reach=3)
    assert (desk.values("pad-2")["at"], desk.values("pad-2")["direction"]) == ([40, -60, 0], "z")


def test_a_dragged_load_goes_on_pushing_and_a_clamp_takes_the_sheets_that_are_there(desk):
    desk.add("load", "hat", [100, 0, 30])
    desk.move("F1", "hat", [100, -30, 15])
    assert desk.values("F1")["direction"] == pytest.approx([0, 0.928, -0.371])
    desk.move("F1", "hat", [100, 5, 30])
    assert desk.values("F1")["direction"] == "-z"
    desk.add("clamp", "hat", [150, 48, 0])
    desk.move("C4", "hat", [150, 5, 30])
    assert desk.values("C4")["parts"] == ["hat"] and desk.settled()["faults"] == []


def test_the_two_entries_of_one_pin_move_together(open_desk, case):
    second = '{ name = "twin", part = "hat", at = [48, 0, 30], diameter = 18, direction = "y" }'
    rewrite(case, 'diameter = 18, direction = "xy" }', f'diameter = 18, direction = "x" }}, {second}')
    desk = open_desk()
    assert "twin stood at the same point" in desk.move("pin", "hat", [90, 0, 30])["notice"]
    assert [desk.values(name)["at"] for name in ("pin", "twin")] == [[90, 0, 30]] * 2


def test_a_run_after_a_table_has_changed_gives_new_figures_or_none(desk, case):
    first = desk.settled()["now"]
    table = case.parent / "welds.csv"
    table.write_text(table.read_text().replace("200,-48", "290,-48"))
    desk.ask("run")
    state = desk.settled()
    assert (
        state["before"] == first and state["now"]["run"] != first["run"] and top(state["now"]) != top(first)
    )
    desk.ask("run")
    assert desk.settled()["before"] == first
    table.write_text(table.read_text().replace("290,-48", "290,-480"))
    desk.ask("run")
    assert desk.settled()["faults"] and desk.settled()["now"] is None


def test_comments_stay_with_their_entries_beside_a_table_and_through_an_undo(open_desk, case):
    extra = '{ name = "C", parts = ["hat", "plate"], at = [30, -48, 0] }'
    listed = f'[\n  "welds.csv",  # main\n  {extra},  # extra\n]'
    rewrite(case, '"welds.csv"', listed)
    rewrite(case, 'direction = "yz" },', 'direction = "yz" },  # second')
    before, desk = case.read_text("utf-8"), open_desk()
    desk.on("C", "fill", texts={"diameter": "6"})
    desk.on("C1", "delete")
    desk.on("slot", "delete")
    desk.ask("save")
    saved = case.read_text("utf-8")
    assert all(re.search(line, saved) for line in ('csv",  # main', "6 },  # extra", '"C2".*  # second'))
    for _ in range(3):
        desk.ask("undo")
    desk.ask("save")
    assert case.read_text("utf-8") == before


def test_a_corrected_guess_loses_its_mark(open_desk, case):
    rewrite(case, "# of the prototype", "# GUESS: none is given.")
    rewrite(case, "# from the data sheet", "# GUESS: steel.")
    desk = open_desk()
    assert desk.bench.state()["guesses"] == ["steel.", "none is given."]
    desk.on("hat", "fill", texts={"thickness": "1.5"})
    desk.ask("save")
    assert desk.bench.state()["guesses"] == ["steel."] and "thickness = 1.5\n" in case.read_text("utf-8")


def test_a_measure_of_force_follows_its_locators_new_name(open_desk, case):
    rewrite(case, "  # The one that matters.", '{ name = "force", locator = "G3" },')
    (desk := open_desk()).on("G3", "fill", texts={"name": "latch"})
    assert desk.values("force")["locator"] == "latch" and desk.settled()["faults"] == []


def test_rows_of_a_table_change_only_after_the_list_is_detached(desk, case):
    desk.add("weld", "hat", [30, -48, 0])
    assert desk.values("weld")["welds"][0] == "welds.csv"
    for action, keys in (("delete", {}), ("fill", {"texts": {"diameter": "6"}})):
        with pytest.raises(FromTable, match=r"welds\.csv, row 2"):
            desk.on("A", action, **keys)
    with pytest.raises(FromTable):
        desk.move("A", "hat", [110, 48, 0])
    spread, table = top(desk.settled()["now"]), (case.parent / "welds.csv").read_bytes()
    desk.on("A", "detach")
    assert top(desk.settled()["now"]) == spread
    desk.on("A", "delete")
    desk.ask("save")
    assert [weld["name"] for weld in tomllib.loads(case.read_text("utf-8"))["stations"][0]["welds"]] == [
        "B",
        "W1",
    ]
    assert (case.parent / "welds.csv").read_bytes() == table


def test_numbered_entries_keep_their_names_and_references_follow_a_new_name(desk):
    desk.on("C3", "fill", texts={"grips": "true"})
    desk.on("weld", "fill", "station", texts={"clamp_order": "C3, C1", "name": "geo"})
    desk.on("C1", "delete")
    desk.on("C3", "fill", texts={"name": "last"})
    station = desk.values("geo")
    assert [clamp["name"] for clamp in station["clamps"]] == ["C2", "last"]
    assert station["clamp_order"] == ["last"] and desk.values("gauge")["parts"] == ["geo"]


def test_wrong_values_are_refused_with_their_cure_and_change_nothing(desk):
    for name, texts, words in (
        ("pad-1", {"sigma": "0,2"}, "decimals with a point"),
        ("pad-1", {"at": "1,5 2"}, "decimals with a point"),
        ("pad-1", {"sigma": "0.2 mm"}, "a number, without quotes or units"),
        ("pad-1", {"sigma": "1e999"}, "cannot be used|not possible"),
        ("pad-1", {"tolerance": "0.3"}, "Keep one of them"),
        ("pad-1", {"at": "1, 2"}, "three numbers"),
        ("pad-1", {"at": "[1, 2"}, "not valid TOML"),
        ("pad-1", {"at": ""}, "`at` is missing"),
        ("pad-1", {"name": ""}, "needs a name"),
        ("pad-1", {"name": "pad-2"}, "Choose a new name"),
        ("weld", {"name": "gauge"}, "Choose a new name"),
        ("weld", {"name": "hat"}, "Choose a new name"),
        ("pad-1", {"file": "other.csv"}, "cannot be changed here"),
        ("hat", {"mesh": "other.inp"}, "cannot be changed here"),
        ("weld", {"welds": "other.csv"}, "cannot be changed here"),
    ):
        with pytest.raises(InputError, match=words):
            desk.on(name, "fill", texts=texts)
    assert desk.bench.document.revision == 0


def test_a_request_from_an_outdated_page_changes_nothing(desk):
    request = {"address": ["stations", 0, "locators", 2], "revision": 0}
    desk.ask("delete", **request)
    with pytest.raises(InputError, match="changed meanwhile"):
        desk.ask("delete", **request)
    assert desk.values("pad-2")


@pytest.mark.parametrize("path", sorted((ROOT / "cases").glob("*.toml")), ids=lambda path: path.stem)
def test_the_form_of_every_shipped_entry_reads_back_as_its_values(path):
    tables = tomllib.loads(path.read_text("utf-8"))
    for entry in EntryReader(path).entries(tables).values():
        texts = {field["key"]: field["text"] for field in forms.form_of(entry, tables)}
        unlisted = [
            {
                key: value[0] if isinstance(value, list) and len(value) == 1 else value
                for key, value in values.items()
            }
            for values in (forms.filled_in(entry, texts), entry.values)
        ]
        assert unlisted[0] == unlisted[1]


def test_a_large_case_runs_when_asked_shows_progress_and_can_be_cancelled(open_desk, monkeypatch):
    began, go_on, run = threading.Event(), threading.Event(), runner.simulation.run

    def held_up(case, samples, seed, threads, progress, *more, **keys):
        progress("Sampling", 1, 4)
        began.set()
        assert go_on.wait(60)
        return run(case, samples, seed, threads, progress, *more, **keys)

    monkeypatch.setattr(runner, "MOST_NODES", 100)
    monkeypatch.setattr(runner.simulation, "run", held_up)
    desk = open_desk()
    assert desk.settled()["stage"] == "waiting"
    desk.ask("run")
    assert began.wait(60) and desk.bench.status()["progress"] == ("Sampling", 1, 4)
    desk.ask("cancel")
    go_on.set()
    assert (desk.settled()["stage"], desk.settled()["now"]) == ("cancelled", None)
    desk.ask("run")
    assert top(desk.settled()["now"]) > 0


@pytest.mark.parametrize(
    "text",
    [
        "stations = 3\nparts = [1]\nmeasures = 5\nvariation = 'x'",
        "measures = [{at = 1}, 2, 'none.csv']\n[parts.a]\nmesh = 'none.inp'\n"
        "[[stations]]\nparts = 1\nloads = 'a'",
        "measures = [{name = 2026-01-01, at = [nan, 1, 2], part = [], direktion = 'z'}]\n"
        "[[variation]]\nmodel = []",
    ],
)
def test_a_case_of_the_wrong_shape_opens_with_its_faults(open_desk, case, text):
    case.write_text(f"format = 1\n{text}\n", "utf-8")
    desk = open_desk()
    state = desk.settled()
    assert state["faults"] and not any("program has failed" in fault["text"] for fault in state["faults"])
    assert all(desk.ask("form", address=entry["address"], revision=0)["form"] for entry in state["entries"])
