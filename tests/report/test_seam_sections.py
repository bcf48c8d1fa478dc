"""Seams and selective assembly in the report, its files and its pictures."""

import re
from dataclasses import replace

import numpy as np
import pytest

import compliant
from cases import ROOT, run
from compliant.report.page.seam_drawing import drawings
from compliant.report.page.seam_layout import layout_of
from compliant.report.setup import station_pictures

MARKUP = '<b id="injected">%{x}'


@pytest.fixture(scope="module")
def drawer():
    return compliant.simulate(compliant.load(ROOT / "cases/drawer-paired.toml"), samples=2000)


def corners(path):
    return np.array(re.findall(r"[ML](\S+) ([^MLz]+)", path), dtype=float)


def test_the_first_screen_gives_the_loss_and_one_point_of_each_seam(drawer, sections, tmp_path, read_csv):
    found, saql = sections(drawer), drawer.seam_groups["front"].saql
    assert found["summary"].startswith(f"Seam group “front”: SAQL {saql.mean:.2f}.")
    assert f"loss: {next(iter(saql.causes))}" in found["summary"]
    assert found["measures"].split("All 40 measures")[0].count("(worst point)") == 8
    assert f"SAQL {saql.unsorted.mean:.2f} {saql.mean:.2f}" in found["selective"]
    assert f"{drawer.selective['wheels'].unmatched:.1%} of the parts find no partner" in found["selective"]

    header, *rows = read_csv(tmp_path / "seams.csv")
    for aspect in ("gap", "flush"):
        *terms, total = (float(row[header.index("weighted_mean")]) for row in rows if row[1] == aspect)
        assert (len(terms), sum(terms) + 2.52) == (5, pytest.approx(total))


def test_the_drawer_is_drawn_from_the_front_and_to_the_stated_scale(drawer):
    group = drawer.seam_groups["front"]
    gaps = {"top": (3.0,) * 6, "bottom": (1.5,) * 6, "left": (-1.0, -1.0, 1.0, 1.0), "right": (1.5,) * 4}
    drawn = drawings(drawer, replace(group, worst=replace(group.worst, seams=gaps)), "gap")
    top, bottom, left, right = drawn.builds["worst"]
    assert drawn.view == ("−y", "+z")
    assert top.label[1] < bottom.label[1] and left.label[0] < right.label[0]
    length, width = np.ptp(corners(top.above), axis=0)
    assert width / length == pytest.approx(drawn.magnification * 3 / 390, rel=0.01)
    assert width == pytest.approx(3 * drawn.ruler[1] / drawn.ruler[0], rel=0.01)
    # The left seam starts at the bottom, and closes half way up. Pixels count downward.
    assert corners(left.below)[:, 1].min() == pytest.approx(corners(left.nominal)[:, 1].mean(), abs=0.1)
    assert top.below == ""


def test_one_straight_seam_is_seen_along_its_flush(drawer):
    alone = replace(drawer.seam_groups["front"], seams=("left",), horizontal=(), vertical=())
    assert layout_of(drawer, alone).view == ("−y", "+z")


def test_a_picture_labels_each_seam_once(drawer):
    (picture,) = station_pictures(drawer._scene)
    labels = [label for marks in picture["marks"] for label in marks.get("labels", [])]
    assert (labels[:4], len(labels)) == (["top", "bottom", "left", "right"], 4 + 15)


def test_in_chromium_seams_of_formulas_are_drawn_and_names_stay_text(tmp_path, browse):
    seams = {MARKUP: ["1.5 + a", "1.5 + b"], "bottom": ["1.5 - a", "1.5 - b"], "side": ["3 + hypot(a, b)"]}
    names = {seam: [f"{seam}{n}" for n in range(len(own))] for seam, own in seams.items()}
    results = run(
        tmp_path,
        samples=500,
        dimensions={name: {"nominal": 0, "tolerance": 3} for name in "ab"},
        measures=[
            {"name": name, "formula": formula, "tolerance": 1, "unit": "mm" if seam != "side" else "<i>"}
            for seam in seams
            for name, formula in zip(names[seam], seams[seam], strict=True)
        ],
        seams=[{"name": seam, "gap": 1.5, "measures": own} for seam, own in names.items()],
        seam_groups={MARKUP: {"seams": list(seams), "horizontal": [MARKUP, "bottom"]}},
        selective=[{"name": MARKUP, "sources": ["a", "b"], "bins": 2}],
    )
    layout = layout_of(results, results.seam_groups[MARKUP])
    heights = [line.at[0, 1] for line in layout.lines.values()]
    assert layout.view is None and heights == sorted(set(heights), reverse=True)

    compliant.save(results, tmp_path)
    steps = """
    for (const link of document.querySelectorAll("#stack-ups [data-pick]")) {
      link.click();
      await pause();
      const formula = texts("[data-formula]:not([hidden]) .formula");
      (seen.picks ??= []).push([...formula, texts("#ranges .ytick").length]);
    }
    seen.drawn = document.querySelectorAll("#seams .js-plotly-plot").length;
    seen.labels = texts(".build text");
    seen.notes = texts('[data-seam="1"] .annotation-text');
    seen.marked = document.querySelector('[data-seam="1"]').data.at(-1).x;
    """
    seen = browse(tmp_path / "report.html", steps)
    assert seen["picks"][0] == [f"{MARKUP}0 = 1.5 + a", 5]
    assert seen["picks"][-1] == ["side0 = 3 + hypot(a, b)", 2]  # the linear methods fail
    assert seen["drawn"] == 3 + 1
    worst = max(names["bottom"], key=lambda name: results.measures[name].out_counted)
    assert seen["notes"][:3] == ["bottom0", "bottom1", f"Worst: {worst}"]
    assert seen["marked"] == [names["bottom"].index(worst) + 1]
    assert seen["labels"][0].startswith(f"{MARKUP}: ")
