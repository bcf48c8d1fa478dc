"""The report's record of what was run."""

import hashlib

import pytest

import compliant
from cases import lap_joint, lap_meshes, write_case
from compliant.case.files import beside
from compliant.case.provenance import provenance_of, without_folders


@pytest.fixture
def case(tmp_path):
    """With a weld list, a mesh that includes another file, and a mesh that is named by its full path."""
    folder, tables = tmp_path / "private", lap_joint(welds="lists/welds.csv")
    path = write_case(folder, lap_meshes(), parts={"upper": {"mesh": str(folder / "upper.inp")}}, **tables)
    (folder / "lists").mkdir()
    (folder / "lists/welds.csv").write_text("name,part 1,part 2,x,y,z\nW1,lower,upper,90,30,0.5\n")
    (folder / "lower.inp").rename(folder / "lists/body.inp")
    (folder / "lower.inp").write_text("*INCLUDE, INPUT=lists/body.inp\n*ELEMENT, TYPE=B31\n9999, 1, 2\n")
    return path


def test_the_page_gives_the_checksum_of_every_file_and_no_folder(case, sections, tmp_path):
    results = compliant.simulate(compliant.load(case), samples=10)
    texts = sections(results)
    for name in ("case.toml", "lower.inp", "upper.inp", "lists/body.inp", "lists/welds.csv"):
        assert f" {name} {hashlib.sha256((case.parent / name).read_bytes()).hexdigest()}" in texts["run"]
    assert 'mesh = "…/upper.inp"' in texts["run"] and 'welds = "lists/welds.csv"' in texts["run"]
    assert results.warnings[0].startswith("lower.inp") and "Warning: lower.inp" in texts["summary"]
    assert str(tmp_path) not in (tmp_path / "report.html").read_text("utf-8")


def test_a_file_that_changed_since_it_was_read_gets_no_checksum(case):
    loaded = compliant.load(case)
    case.write_text(case.read_text() + "# edited\n")
    results = compliant.simulate(loaded, samples=10)
    (case.parent / "upper.inp").write_text("another mesh")
    (case.parent / "lists/body.inp").unlink()
    inputs = provenance_of(results._files)
    assert {file.name for file in inputs.files if file.sha256} == {"lower.inp", "lists/welds.csv"}
    assert len(inputs.files) == 5 and "edited" not in inputs.text


def test_a_file_that_is_named_by_way_of_the_root_keeps_that_name_in_warnings(tmp_path):
    name = f"{'../' * (len(tmp_path.parts) - 1)}meshes/a.inp"
    case = compliant.Case.from_dict({"format": 1, "parts": {"a": {"mesh": name}}}, tmp_path)
    once = without_folders(case, [f"{beside(case.path, name)}: a warning"])
    assert once == without_folders(case, once) == (f"{name}: a warning",)
