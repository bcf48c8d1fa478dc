"""Pads, weak clamps, clips, a load and heat on two stamped parts: verified, mirrored and remeshed."""

import tomllib

import numpy as np
import pytest
from real_parts import in_triangles_with_noise, mirrored_mesh, mirrored_tables, on_meshes
from yielding import METALS

import compliant
from cases import SHARED, point

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not SHARED.is_dir(), reason="the reference cases are not beside this checkout"),
]


def case_of(mirrored=False):
    """An aluminium reinforcement is clipped and welded hot to the member, which lies on four pads."""
    tables = tomllib.loads((SHARED / "cross-member/contact.toml").read_text())
    (station,) = tables["stations"]
    station["locators"].append(point("M4", "member", (109.9, 67.5, -135.5), "y"))
    pads = [tool for tool in station["locators"] if tool["name"] in ("M1", "M2", "M3", "M4")]
    for pad in pads:
        pad |= {"one_sided": True, "sigma": 0.1}
    for joint in station["welds"][::2]:
        joint["stiffness"] = {"normal": 500, "shear": 2000, "bending": 1e4, "torsion": 0}
    clamps = [point("C", "member", (-200, 1.7, 128), "y", mean=-0.5, force=20, grips=True)]
    station |= {"contact": False, "gravity": [0, -1, 0], "temperature": 180, "clamps": clamps}
    gauge = {"name": "gauge", "parts": [station["name"]], "gravity": [0, -1, 0]}
    gauge["locators"] = [tool for tool in station["locators"] if tool["part"] == "member"]
    gauge["loads"] = [point("F", "member", (-363, 81.4, -14), "-y", mean=60, sigma=5)]
    tables["stations"].append(gauge)
    tables["materials"] = {name: metal | {"yield_strength": 300} for name, metal in METALS.items()}
    tables["parts"]["member-reinforcement"]["material"] = "aluminium"
    tables["measures"] += [{"name": "bearing", "locator": "M2"}]
    tables["variation"] = []

    return compliant.Case.from_dict(
        mirrored_tables(tables) if mirrored else tables, folder=SHARED / "cross-member"
    )


def figures(case):
    results = compliant.simulate(case, samples=500, seed=1)
    lengths = [measure for measure in results.measures.values() if measure.unit == "mm"]
    return {
        "means": [abs(measure.mean) for measure in lengths],
        "stds": [measure.std for measure in lengths],
        "force": [results.measures["bearing"].mean],
        "shares": [opening.share for opening in results.openings],
        "stresses": [peak.stress for peak in results.stresses if peak.build == "mean"],
        "buckling": [mode.factor for mode in results.buckling],
    }


def test_the_full_model_agrees():
    assert compliant.verify(case_of()).agrees


@pytest.fixture(scope="module")
def plain():
    return figures(case_of())


def test_a_mirror_and_another_numbering_change_nothing(plain, monkeypatch):
    on_meshes(monkeypatch, mirrored_mesh)
    for key, values in figures(case_of(mirrored=True)).items():
        assert values == pytest.approx(plain[key], abs=1e-3 * max(plain[key])), key


def test_another_mesh_changes_little(plain, monkeypatch):
    on_meshes(monkeypatch, in_triangles_with_noise)
    for key, values in figures(case_of()).items():
        print(f"{key}: {np.abs(np.subtract(values, plain[key])).max() / max(plain[key]):.1%} of the largest")
        assert values == pytest.approx(plain[key], abs=0.1 * max(plain[key])), key
