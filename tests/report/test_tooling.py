"""Tools that yield, loads, heat and stress, as each output shows them."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from grids import STEEL
from solved_fields import fields_of

import compliant
from cases import ROOT, lap_joint, lap_meshes, point, seated, write_case
from compliant.cli import optimize
from compliant.cli.results_table import print_results
from compliant.design.optimization import Optimization, Reordered
from compliant.report import Stage
from compliant.report.exports import write_numbers
from compliant.report.fields import field_pictures, is_stressed, nodal_fields, write_fields
from compliant.report.page.view import view_data
from compliant.report.setup import station_pictures
from compliant.report.signs import SIGNS, sign_of
from compliant.report.surfaces import surfaces_of
from compliant.report.viewer.bodies import read_skin, symbols
from compliant.report.viewer.choices import KINDS, Choices, kind_of
from compliant.report.viewer.contents import read_contents
from compliant.results.types import Buckling

STRESSES = {"mean_stress", "worst_stress", "mean_peak_stress", "worst_peak_stress"}


def write_tooled_case(folder):
    """A lap joint with one of everything that yields, pushes, springs or warms."""
    tables = lap_joint(
        temperature=60,
        clamps=[
            point("weak", "upper", (110, 10, 1), force=1),
            point("strong", "upper", (110, 50, 1), force=5000, grips=True),
            point("grip", "lower", (65, 10, 0), grips=True),
            point("plain", "lower", (65, 50, 0)),
        ],
    )
    (welding,) = tables["stations"]
    welding["welds"][1]["stiffness"] = {"normal": 500, "shear": 2000}
    rest = point("rest", "lower", (70, 30, 0), one_sided=True, mean=-0.1, sigma=0.1)
    gauge = {
        "name": "gauge",
        "parts": ["weld"],
        "locators": [*seated("lower", 10, 40), rest],
        "loads": [point("seal", "upper", (160, 30, 1), "-z", mean=2, sigma=0.5)],
    }
    tables["stations"].append(gauge)
    tables["measures"].append({"name": "on-rest", "locator": "rest", "usl": 40})
    steel = STEEL | {"expansion": 1.2e-5, "yield_strength": 180}
    materials = {"steel": steel, "aluminium": steel | {"youngs_modulus": 70000, "expansion": 2.3e-5}}
    parts = {"upper": {"material": "aluminium"}}
    return write_case(folder, lap_meshes(), materials=materials, parts=parts, **tables)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_tooled_case(tmp_path_factory.mktemp("tooled"))


@pytest.fixture(scope="module")
def tooled(case):
    results = compliant.simulate(compliant.load(case), samples=40, seed=1)
    return replace(results, buckling=(Buckling("weld", "welding", 0.8, "upper", (90.0, 30.0, 1.0)),))


@pytest.fixture(scope="module")
def fields(tooled):
    return fields_of(tooled)


@pytest.fixture(scope="module")
def folder(tooled, fields, tmp_path_factory):
    stage = Stage(tmp_path_factory.mktemp("results"))
    write_numbers(tooled, stage, workbook=True)
    write_fields(nodal_fields(tooled, fields), stage)
    return stage.root


@pytest.fixture
def page(tooled, tmp_path, renderer):
    renderer("sys.exit('no pictures')")
    compliant.save(tooled, tmp_path)
    return tmp_path / "report.html"


def peak(fields, key):
    return max(field.stresses[key].max() for field in fields.values())


def test_station_pictures_tell_every_sort_of_tool_apart(tooled):
    welding, gauge = station_pictures(tooled._scene)
    assert (welding["title"], gauge["title"]) == ("Station 1 of 2: weld, at 60 °C", "Station 2 of 2: gauge")
    marks = {label: group for group in welding["marks"] + gauge["marks"] for label in group.get("labels", ())}
    tools = "lower-pin", "rest", "plain", "weak", "grip", "strong", "seal", "W1", "W2", "on-rest", "seam"
    for key in ("symbol", "legend"):
        assert len({marks[name][key] for name in tools}) == len(tools)
    assert marks["seal"]["directions"][0].tolist() == [[0, 0, -1]]


def test_openings_stresses_and_buckling_are_read_back_and_tabled(tooled, folder, read_csv):
    opened, book = compliant.open_results(folder), openpyxl.load_workbook(folder / "results.xlsx")
    for name in ("openings", "stresses", "buckling"):
        assert getattr(opened, name) == getattr(tooled, name) != ()
        table, (header, *rows) = opened.table(name).reset_index(), read_csv(folder / f"{name}.csv")
        assert list(table) == header == [cell.value for cell in book[name][1]]
        assert len(table) == len(rows) == len(getattr(tooled, name))
    assert opened.table("openings")["share"].tolist() == [opening.share for opening in tooled.openings]
    assert [cell.value for cell in book["stations"][1]] == ["measure", "station", "mean", "std", "unit"]
    assert opened.table("stations").loc["on-rest", "unit"] == "N"


def test_a_load_alone_takes_mm_out_of_the_matrices_of_sources(tooled, tmp_path, read_csv):
    lengths = {name: replace(measure, unit="mm") for name, measure in tooled.measures.items()}
    write_numbers(replace(tooled, measures=lengths), Stage(tmp_path))
    stems = "sensitivity", "source-covariance", "measure-covariance"
    assert ["mm" in read_csv(tmp_path / f"{stem}.csv")[0][0] for stem in stems] == [False, False, True]


def test_the_terminal_lists_only_the_openings_that_occur(tooled, capsys):
    print_results(tooled)
    printed = capsys.readouterr().out
    weak = next(opening for opening in tooled.openings if opening.name == "weak")
    assert f"clamp weak weld welding {weak.share:.2%} {weak.mean:.3f}" in " ".join(printed.split())
    assert "clamp strong" not in printed and "on-rest (N)" in printed
    assert "With tools that yield, S and" in printed and "ontact" not in printed


def test_the_stress_picture_has_a_panel_for_each_build_on_one_scale(tooled, fields, folder):
    assert set(compliant.open_results(folder).field("lower").point_data) >= STRESSES
    (picture,) = field_pictures(nodal_fields(tooled, fields), {}, ["stress"])
    peaks = [peak(fields, f"{build}_peak_stress") for build in ("mean", "worst")]
    assert [max(map(np.max, panel["values"])) for panel in picture["panels"][::2]] == peaks
    assert picture["scale"] == {"title": "Stress (MPa)", "low": 0, "high": max(peaks)}

    lower = fields["lower"].stresses["mean_peak_stress"]
    changed = {
        "lower": replace(fields["lower"], worst=None, stresses={"mean_peak_stress": lower}),
        "upper": replace(fields["upper"], worst=None, stresses={}),
    }
    (picture,) = field_pictures(nodal_fields(tooled, changed), {}, ["stress"])
    assert len(picture["panels"][::2]) == 1 and "Rigid parts" in picture["subtitle"]


def test_negligible_stress_is_left_out_of_the_page(tooled, fields):
    slack = {
        part: replace(field, stresses={key: 1e-9 * values for key, values in field.stresses.items()})
        for part, field in fields.items()
    }
    assert not is_stressed(field.stresses for field in slack.values())
    view = view_data(tooled._scene, slack, surfaces_of(tooled._scene, slack), [], [])
    assert not view["has_stress"] and "stress" not in view["parts"][0]["fields"]["mean"]


def test_results_of_the_first_release_have_no_stress_to_plot():
    opened = compliant.open_results(ROOT / "tests/stored/format-1/results")
    assert opened.openings == opened.stresses == opened.buckling == () and opened.table("openings").empty
    with pytest.raises(compliant.InputError, match=r"no stresses|no fields"):
        opened.plot(field="stress")


def test_the_window_offers_stress_and_each_sort_of_marker(tooled, fields, folder):
    contents = read_contents(folder)
    assert [marker.traits for marker in contents.markers] == [m.traits for m in tooled._scene.markers]
    parts = {name: read_skin(file)[1] for name, file in contents.files.items()}
    choices = Choices(parts, contents.markers, contents.worst)
    assert [line.kind for line in choices.menu() if line.kind] == list(KINDS)
    keys = [key for line in choices.menu() for key in line.keys] + ["r", "q"]
    assert len(set(keys)) == len(keys)

    for key, title, array in (
        ("k", "Mean, peak stress (MPa)", "mean_peak_stress"),
        ("3", "Worst sample, peak stress (MPa)", "worst_peak_stress"),
        ("v", "Worst sample, stress (MPa)", "worst_stress"),
    ):
        next(line for line in choices.menu() if key in line.keys).act()
        assert choices.scale() == {"title": title, "low": 0, "high": pytest.approx(peak(fields, array))}
    next(line for line in choices.menu() if "2" in line.keys).act()
    assert choices.scale()["title"] == "6σ, total (mm)"

    for marker in {kind_of(marker): marker for marker in contents.markers}.values():
        assert symbols(kind_of(marker), [marker], marker.position[None], 100).n_cells


def test_markers_without_traits_or_with_unknown_ones_are_drawn_as_their_kind(folder, tmp_path):
    scene = json.loads((folder / "fields/scene.json").read_text())
    (tmp_path / "fields").mkdir()
    for file in scene["files"].values():
        (tmp_path / "fields" / file).touch()
    for marker in scene["markers"]:
        del marker["traits"]
    scene["markers"][0]["traits"] = ["magnetic"]
    (tmp_path / "fields/scene.json").write_text(json.dumps(scene))
    assert all(sign_of(marker) == marker.kind for marker in read_contents(tmp_path).markers)


@pytest.mark.slow
def test_the_page_gives_openings_stress_buckling_and_heat(tooled, page, read_page):
    text = read_page(page)
    weak = next(opening for opening in tooled.openings if opening.name == "weak")
    assert f"weak weld Clamp Welding {weak.share:.1%} {weak.mean:.3f}" in text["openings"]
    assert "strong weld Clamp Welding 0% – – –" in text["openings"]
    for each in tooled.stresses:
        assert f"{each.stress:.1f} 180 {each.stress / 180:.0%} {each.station}" in text["stress"]
    assert "upper 0.8 weld Welding" in text["stress"]
    assert "weld, at 60 °C" in text["stations"] and "from temperature" in text["distribution"]
    assert "on-rest (N)" in text["stations"] and "Measure (mm)" not in text["stations"]
    assert "contact" not in text
    for section in ("summary", "contributions", "matrices"):
        assert "With tools that yield" in text[section]


def test_in_chromium_the_view_shows_stress_and_a_force_in_newtons(tooled, fields, page, chromium):
    tab = chromium(page)
    tab.click('[name="component"][value="5"] + span')
    drawn = tab.run('return [...document.getElementById("scene").data[0].intensity];')
    stress = np.concatenate([field.stresses["mean_peak_stress"] for field in fields.values()])
    np.testing.assert_allclose(drawn, stress, atol=0.01)
    assert f"Mean build, peak stress. Largest: {stress.max():#.3g} MPa" in tab.texts("#view-caption")[0]
    tab.click('[name="field"][value="spread"] + span')
    assert tab.texts("#view-scale b") == ["mm"]
    assert all(tab.texts(f'.marker[data-kind="{key}"]') for key in SIGNS if key != "seam-weld")

    tab.click("#openings [data-marker]")
    assert "Open when welding" in tab.texts("#picked-tool")[0]
    tab.click(f'#stations [data-pick="{list(tooled.measures).index("on-rest")}"]')
    assert tab.texts("#by-station .ytitle") == ["Mean ± 3σ (N)"]
    assert tab.texts("#picked-histogram .xtitle") == ["on-rest (N)"]


@pytest.mark.slow
def test_the_commands_name_loads_forces_and_the_order_of_clamps(case, command, renderer):
    renderer("sys.exit('no pictures')")
    checked = " ".join(command("check", case, "--out", "check").out.split())
    assert "Loads °C" in checked and "weld 2 12 4 3 0 0 60 gauge 2 7 0 0 0 1" in checked
    verified = command("verify", case)
    assert verified.status == 0 and "N, within 0.01 N." in verified.out


def test_a_new_order_of_clamps_is_not_taken_for_one_of_welds(capsys):
    changes = tuple(Reordered("weld", ("A", "B"), ("B", "A"), key) for key in ("clamp_order", "order"))
    optimize._print(
        Optimization("case", "sequence", "largest", "exhausted", 4, 1, None, None, changes, (), None)
    )
    assert 'Order of the clamps in "weld": B, A\n\nOrder in "weld": B, A' in capsys.readouterr().out
