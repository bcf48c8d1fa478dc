"""The manual's examples run, its links and names lead somewhere, and it stays short."""

import ast
import re
import runpy
import shlex
import tomllib

import pytest
from jsonschema import Draft7Validator

import compliant
from cases import ROOT
from compliant.case import weld_plan
from compliant.case.json_schema import case_schema

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
MOST_WORDS = 28_000


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.S | re.M)


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_its_tables(command, tmp_path, monkeypatch):
    def look_in(_, workbench):
        assert "wheel-arch-slot" in [marker["name"] for marker in workbench.state()["markers"]]

    monkeypatch.setattr("compliant.editor.server.EditorServer.serve", look_in)
    monkeypatch.setattr("webbrowser.open", lambda _: True)
    case, printed = tmp_path / "lap-joint.toml", ""
    for language, text in re.findall(
        r"^```(\w*)\n(.*?)^```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S | re.M
    ):
        if language == "sh":
            done = [command(*shlex.split(line)[1:]) for line in text.splitlines()]
            assert not any(own.status for own in done), [own.err for own in done]
            printed = done[-1].out
        elif language != "toml":
            assert text in printed
        elif text.startswith("["):
            case.write_text(case.read_text("utf-8") + text, "utf-8")
        else:
            station = 'name = "weld"\n'
            case.write_text(case.read_text("utf-8").replace(station, station + text), "utf-8")
    assert "0 samples not converged" in command("run", case, "--samples", 50, "--no-report").out


@pytest.mark.slow
def test_the_how_to_of_a_launch_runs_and_prints_its_table(command):
    lines = "".join(blocks("how-to/diagnose.md", "sh")).splitlines()
    done = [command(*shlex.split(line)[1:]) for line in lines]
    table = re.search(r"^ +Cause .*?(?=^```)", (DOCS / "how-to/diagnose.md").read_text("utf-8"), re.S | re.M)
    assert [step.status for step in done] == [0, 0, 0] and table[0] in done[1].out


def test_the_python_example_prints_the_sigma_of_the_case_that_it_saves(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = "".join(blocks("how-to/python.md", "python")).replace("cases/", f"{ROOT.as_posix()}/cases/")
    (tmp_path / "script.py").write_text(script, "utf-8")
    runpy.run_path("script.py")
    printed, saved = float(capsys.readouterr().out.split()[0]), compliant.load("thicker.toml")
    assert saved.to_dict()["parts"]["arch"]["thickness"] == 1.2
    assert printed == compliant.open_results("thicker-results").measures["M1-z"].std
    assert printed == pytest.approx(compliant.exact_moments(saved).loc["M1-z", "std"], rel=0.01)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the heading that each link or picture of a page leads to."""
    for file, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', page.read_text("utf-8")):
        yield (page.parent / file).resolve() if file else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_files_and_headings(page):
    for target, anchor in links(page):
        assert target.exists() and (not anchor or anchor in anchors(target)), (target, anchor)


def test_the_index_lists_every_page():
    listed = re.findall(r"^- \[.*?\]\((.*?)\)", (DOCS / "index.md").read_text("utf-8"), re.M)
    assert {DOCS / file for file in listed} == set(DOCS.rglob("*.md")) - {DOCS / "index.md"}


def test_the_manual_stays_within_its_words():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) <= MOST_WORDS


@pytest.mark.parametrize("page", sorted(DOCS.glob("how-to/*.md")), ids=lambda page: page.stem)
def test_the_cases_in_a_how_to_fit_the_schema(page):
    for text in blocks(page, "toml"):
        Draft7Validator(case_schema()).validate({"format": 1} | tomllib.loads(text))


def test_the_manual_names_every_key_of_a_weld_plan():
    page = (DOCS / "reference/weld-database.md").read_text("utf-8")
    tables = (weld_plan.Parameters, weld_plan.Curves, weld_plan.Resolution)
    assert [key for table in tables for key in table.model_fields if f"`{key}`" not in page] == []


def test_the_files_that_contributors_are_sent_to_exist():
    page = (DOCS / "contributing.md").read_text("utf-8")
    paths = re.findall(
        r"(?<![\w./])(?:compliant|tests|benchmarks|cases|meshes|databases|docs)/[\w./-]*\w", page
    )
    assert len(paths) > 5
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_walk_through_the_code_names_real_functions():
    steps = re.findall(r"`([\w/]+\.py)::([\w.]+)`", (DOCS / "contributing.md").read_text("utf-8"))
    assert len(steps) > 15
    for file, dotted in steps:
        scope = ast.parse((ROOT / "compliant" / file).read_bytes())
        for name in dotted.split("."):
            scope = next((node for node in scope.body if getattr(node, "name", None) == name), None)
            assert scope, f"{file} has no {dotted}"
