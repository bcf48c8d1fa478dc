"""`compliant fit-seams` and the tables that it reads. The raters are synthetic."""

import json
import re
import shlex
import tomllib

import numpy as np
import pytest
from tables.files import STYLES, book_of, saved, text_of
from tables.rated import GAPS, LABELS, MEAN_SCORES, PAPER_FIT, TERMS

from cases import ROOT
from compliant.case.seams import Weights

DRAWER = ROOT / "cases/drawer.toml"
BY_TERM = dict(zip(["S", "P", "U_h", "U_v", "U_a"], TERMS.T, strict=True))
RATERS = {"Büro": MEAN_SCORES, "Max": 0.5 * MEAN_SCORES + 2, "Rater-C": 0.8 * MEAN_SCORES + 1}
COLUMNS = {"Build": LABELS, **BY_TERM, **RATERS}


def rows_of(columns):
    cells = ([c if isinstance(c, str) else round(float(c), 6) for c in own] for own in columns.values())
    return [list(columns), *map(list, zip(*cells, strict=True))]


def edited(row, column, cell):
    rows = rows_of(COLUMNS)
    rows[row - 1][rows[0].index(column)] = cell
    return rows


@pytest.fixture
def run(command, tmp_path):
    def run(table, *options):
        table = rows_of(table) if isinstance(table, dict) else table
        path = saved(tmp_path, text_of(table) if isinstance(table, list) else table)
        return command("fit-seams", path, *options)

    return run


@pytest.fixture
def fitted(run):
    """The JSON of a table that must give the weights of the paper's scores."""

    def fitted(table, *options):
        done = run(table, "--json", *options)
        assert done.status == 0, done.err
        found = json.loads(done.out)
        assert list(found["weights"].values()) == pytest.approx(PAPER_FIT, abs=5e-4)
        return found

    return fitted


def test_gaps_give_a_line_that_the_case_accepts_and_no_file(run, tmp_path):
    done = run({"Build": LABELS, **GAPS, "Mean score": MEAN_SCORES}, "--case", DRAWER)
    assert (done.status, done.err) == (0, "")
    assert "Raters: Mean score\n" in done.out
    assert "R² = 0.926" in done.out
    assert "[seam_groups.front]" in done.out
    weights = Weights(**tomllib.loads(done.out.splitlines()[-1])["weights"])
    assert list(weights.model_dump().values()) == pytest.approx(PAPER_FIT, abs=5e-4)
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


def test_the_manual_prints_what_it_shows(command, tmp_path):
    page = (ROOT / "docs/how-to/ratings.md").read_text("utf-8")
    table, line, printed = re.findall(r"^```\w+\n(.*?)^```", page, re.S | re.M)[:3]
    saved(tmp_path, table, "ratings.csv")
    assert command(*shlex.split(line)[1:]).out == printed


@pytest.mark.parametrize("style", sorted(set(STYLES) - {"units in cells"}))
def test_a_table_reads_alike_however_it_is_saved(fitted, style):
    found = fitted(STYLES[style](rows_of(COLUMNS)))
    assert [name.casefold() for name in found["raters"]] == ["büro", "max", "rater-c"]
    assert [build["label"] for build in found["builds"]] == LABELS


def test_gaps_may_be_in_another_unit_and_stand_beside_terms(fitted):
    gaps = {f"{name} [µm]": 1000 * own for name, own in GAPS.items()}
    assert fitted(COLUMNS | gaps, "--case", DRAWER, "--group", "front")["unused_columns"] == list(BY_TERM)
    assert fitted(COLUMNS | GAPS)["unused_columns"] == list(GAPS)


def test_numbers_that_are_no_scores_are_not_taken_for_raters(fitted):
    count = [str(number) for number in range(13)]
    others = {"": count, "No.": count, "Mean": MEAN_SCORES, "Std. dev.": TERMS[:, 0], "Note": ["ok"] * 13}
    found = fitted(others | COLUMNS)
    assert (found["label_column"], found["raters"]) == ("Build", list(RATERS))
    assert found["unused_columns"] == ["column 1", "No.", "Mean", "Std. dev.", "Note"]
    assert fitted({"Door": count, **BY_TERM, "1": MEAN_SCORES, "2": MEAN_SCORES})["raters"] == ["1", "2"]


def test_the_labels_may_stand_anywhere(fitted):
    rows = [*rows_of({"Shown": [str(n + 1) for n in range(13)]} | COLUMNS), ["", "Mean", *[0.3] * 8]]
    found = fitted([row[::-1] for row in rows])
    assert (len(found["builds"]), found["unused_columns"]) == (13, ["Shown"])


def test_a_first_column_that_could_be_scores_or_labels_gets_a_warning(fitted):
    found = fitted({"Office": [str(round(100 * score)) for score in MEAN_SCORES], **BY_TERM, **RATERS})
    assert "first column is taken for labels" in found["warnings"][0]


def test_raters_can_be_named(fitted):
    found = fitted(COLUMNS | {"Mass": np.arange(13)}, "--rater", "büro", "--rater", "Max")
    assert (found["raters"], found["unused_columns"]) == (["Büro", "Max"], ["Rater-C", "Mass"])


def test_statistics_and_unrated_builds_are_left_out(fitted):
    rows = [*edited(2, "Build", "Nominal"), ["X1", *[0.5] * 5, "", "", ""], ["Mean", *[0.3] * 8]]
    found = fitted([*rows, ["Standard deviation", *[""] * 5, 1, 2, 3]])
    assert len(found["builds"]) == 13
    assert "row 16: left out as a statistic" in found["warnings"][0]
    assert "row 15: no scores" in found["warnings"][1]


def test_a_missing_score_is_mentioned(fitted):
    assert '"Max" scored 12 of the 13' in fitted(edited(8, "Max", "n/a"))["warnings"][0]


def test_one_of_several_sheets_is_chosen_by_an_option(run, fitted):
    book = book_of(("May", rows_of(COLUMNS)[:5]), ("June", rows_of(COLUMNS)))
    assert 'as in --sheet "May"' in run(book).err
    fitted(book, "--sheet", "June")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("", (), "the table is empty"),
        (rows_of(COLUMNS)[:1], (), "no builds below"),
        (rows_of(COLUMNS)[::2], (), "table.csv: 6 rated builds are too few"),
        ({"Build": LABELS, **BY_TERM}, (), "no column holds scores"),
        (edited(1, "U_v", "Vertical"), (), 'no column for "U_v"'),
        (edited(1, "Max", "P"), (), "could be any of"),
        (edited(1, "S", "S [mm]"), (), "fraction of the nominal gap"),
        (edited(4, "Max", "good"), (), 'row 4, column "Max": "good" is not a number'),
        (edited(4, "P", ""), (), 'row 4, column "P": the value is missing'),
        (edited(4, "U_h", -0.4), (), "row 4: U_h is -0.4"),
        (text_of(edited(4, "Max", "1,250"), ";"), (), 'Set --decimal ","'),
        (COLUMNS, ("--decimal", "x"), 'Write "." or ","'),
        (COLUMNS, ("--rater", "Buro"), 'Did you mean "Büro"'),
        (COLUMNS, ("--rater", "S"), "this is no rater"),
        (COLUMNS, ("--group", "front"), "Give --case too"),
        (COLUMNS, ("--case", DRAWER), 'no column for "top/gap-1"'),
        (COLUMNS, ("--case", DRAWER, "--group", "frnt"), 'Did you mean "front"'),
        (COLUMNS, ("--case", ROOT / "cases/lap-joint.toml"), "no group of seams"),
        (
            COLUMNS | {name: own - 1.5 for name, own in GAPS.items()},
            ("--case", DRAWER),
            "not their deviations",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_place_and_cure(run, table, options, words):
    done = run(table, *options)
    assert (done.status, done.out) == (2, "")
    assert words in done.err
