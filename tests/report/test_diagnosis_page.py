"""diagnosis.html."""

import numpy as np
import pandas
import pytest
from launches import LAUNCH, builds_of

import compliant

MARKUP = '<b id="injected">%{x}'


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diagnosis")
    compliant.save(compliant.diagnose(compliant.load(LAUNCH), LAUNCH.with_suffix(".csv")), folder)
    return folder / "diagnosis.html"


def test_the_page_leads_with_the_moves_and_gives_the_cpk_before_and_after(page, read_page):
    sections = read_page(page)
    assert "Move geo/clamp C3 by 0.8 mm toward +y" in sections["summary"]
    assert "One of these 2" in sections["causes"] and "To tell them apart, measure" in sections["causes"]
    outlook = pandas.read_csv(page.with_name("outlook.csv"), index_col=0).loc["F7"]
    assert f"−{-outlook.cpk:.2f} −{-outlook.mean_after:.3f} {outlook.cpk_after:.2f}" in sections["measures"]


def test_the_page_of_a_sound_line_has_no_causes_and_no_shims(tmp_path, read_page):
    case = compliant.load(LAUNCH)
    compliant.save(compliant.diagnose(case, builds_of(case)), tmp_path)
    sections = read_page(tmp_path / "diagnosis.html")
    assert sections["summary"].startswith("The readings fit the case") and not {"causes", "shims"} & set(
        sections
    )


def test_in_chromium_each_shim_has_an_arrow_that_points_its_way(page, chromium):
    tab = chromium(page)
    assert "C3: 0.8 mm toward +y" in tab.texts("#labels text")
    tab.click('[data-along="2"]')  # from above, +y is up the screen
    paths = tab.run(
        """return [...document.querySelectorAll("#highlight .noted")].map((p) => p.getAttribute("d"));"""
    )
    tips = [
        [float(n) for n in path.split("M0 0L")[1].split("m")[0].split()] for path in paths if "M0 0L" in path
    ]
    assert np.array(tips) == pytest.approx(np.array([[0, -64]] * 2), abs=0.1)
    before = tab.texts("#view-caption")[0]
    tab.click('[name="field"][value="shimmed"] + span')
    largest = [float(text.split("Largest: ")[1].split()[0]) for text in (before, *tab.texts("#view-caption"))]
    assert largest[0] > 0.6 and largest[1] < 0.05
    tab.click("#shims [data-marker]")
    assert "Shim: 0.7 mm toward +y" in tab.texts("#picked-tool")[0]


def test_in_chromium_names_and_serials_stay_text(tmp_path, chromium):
    tables = compliant.load(LAUNCH).to_dict()
    tables["name"] = tables["measures"][6]["name"] = tables["stations"][0]["clamps"][2]["name"] = MARKUP
    readings = pandas.read_csv(LAUNCH.with_suffix(".csv"), index_col=0).rename(columns={"F7": MARKUP})
    case = compliant.Case.from_dict(tables, folder=LAUNCH.parent)
    compliant.save(compliant.diagnose(case, readings.rename(index=lambda serial: MARKUP + serial)), tmp_path)
    tab = chromium(tmp_path / "diagnosis.html")
    assert MARKUP in tab.texts("#causes")[0] and any(MARKUP in text for text in tab.texts("#labels text"))
    drawn = tab.run('return document.getElementById("run-chart").data[0].y;')
    assert np.array(drawn, dtype=float) == pytest.approx(readings[MARKUP].to_numpy(), abs=1e-6, nan_ok=True)
