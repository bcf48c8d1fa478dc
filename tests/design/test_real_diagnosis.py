"""Diagnoses of two stamped parts, on other meshes than those that made the readings, and with contact."""

import tomllib

import pytest
from launches import builds_of, names_of
from real_parts import in_triangles_with_noise, mirrored_mesh, mirrored_tables, on_meshes

import compliant
from cases import SHARED

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not SHARED.is_dir(), reason="the reference cases are not beside this checkout"),
]
FAULTS = {"MR1": 0.5, "M3": -0.8, "MR3": 0.5, "M2": 0.8}  # all along y, which the mirror keeps


def member(change=dict, contact=False):
    tables = tomllib.loads((SHARED / "diagnosis/member.toml").read_text())
    for station in tables["stations"]:
        station["contact"] = contact
    return compliant.Case.from_dict(change(tables), folder=SHARED / "diagnosis")


def moved(case, tool):
    return case.updated({f"stations.member-geo.locators.{tool}.shim": FAULTS[tool]})


def check(diagnosis, tool):
    name = f"member-geo/locator {tool}"
    print(tool, diagnosis, diagnosis.causes[name].shift_interval, diagnosis.shims)
    assert (
        diagnosis.verdict == "explained" and len(diagnosis.findings) == 1 and name in names_of(diagnosis)[0]
    )
    assert diagnosis.causes[name].shift == pytest.approx(FAULTS[tool], rel=0.3)


@pytest.fixture(scope="module")
def readings():
    case = member()
    return {None: builds_of(case, noise=0.02)} | {
        tool: builds_of(moved(case, tool), noise=0.02) for tool in FAULTS
    }


def test_another_mesh_finds_the_same_faults_and_no_others(readings, monkeypatch):
    on_meshes(monkeypatch, in_triangles_with_noise)
    assert compliant.diagnose(member(), readings[None]).verdict == "fits"
    for tool in FAULTS:
        check(compliant.diagnose(member(), readings[tool]), tool)


def test_the_mirrored_assembly_has_the_same_diagnosis(readings, monkeypatch):
    plain = compliant.diagnose(member(), readings["MR1"])
    on_meshes(monkeypatch, mirrored_mesh)
    signs = [-1 if measure["direction"] == "z" else 1 for measure in member().to_dict()["measures"]]
    mirrored = compliant.diagnose(member(mirrored_tables), readings["MR1"] * signs)
    assert mirrored.shims == plain.shims
    for name, cause in plain.causes.items():
        assert mirrored.causes[name].probability == pytest.approx(cause.probability, abs=0.01), name


def test_with_contact_the_fault_is_confirmed_on_whole_builds():
    case = member(contact=True)
    assert compliant.diagnose(case, builds_of(case, noise=0.02)).verdict == "fits"
    for tool in ("MR1", "M3"):
        diagnosis = compliant.diagnose(case, builds_of(moved(case, tool), noise=0.02))
        assert diagnosis.nonlinear
        check(diagnosis, tool)
