"""No model of part variation depends on the axes, on the mesh, or on where someone put a measure."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from channels import (
    FLANGE,
    LOCATORS,
    MEASURES,
    WALL,
    channel,
    channel_case,
    channel_face,
    exact,
    on_channel,
    scanned,
    write_scans,
)
from scipy.spatial.transform import Rotation
from variation.panels import write_table

import compliant
from cases import SHARED
from compliant.case.schema import CaseFile
from compliant.mesh import Mesh
from compliant.model import parts

SAME = np.eye(3)
MIRROR = np.diag([1.0, -1, 1])
TURN = Rotation.from_rotvec([0.4, -0.9, 0.5]).as_matrix()
AXES = dict(zip("xyz", np.eye(3), strict=True))
GAUGED = [(on_channel(x, s), "z") for x in (40, 120, 200) for s in (FLANGE, -FLANGE)]
GAUGED += [(on_channel(x, s), "y") for x in (60, 180) for s in (WALL, -WALL)]
ESTIMATES = {
    "modes": {"model": "modes", "sigma": 0.4},
    "random-field": {"model": "random-field", "sigma": 0.4, "correlation_length": 100},
    "springback": {"model": "springback", "ratio": 0.003, "curvature": 1e-5},
    "sized springback": {"model": "springback", "sigma": 0.4},
}
MODELS = [*ESTIMATES, "unit-load", "measured", "blend", "springback blend", "scans"]


def entry_of(model, folder, matrix):
    rng = np.random.default_rng(1)
    points = [
        {"name": f"P{number}", "at": (matrix @ at).tolist(), "direction": (matrix @ AXES[axis]).tolist()}
        for number, (at, axis) in enumerate(GAUGED, start=1)
    ]
    if model in ESTIMATES:
        return ESTIMATES[model]
    if model == "unit-load":
        return {"model": model, "sigma": 0.4, "points": [point | {"direction": "xyz"} for point in points]}
    if model == "scans":
        clouds = [scanned(rng, channel_face(rng, opening=share)) for share in (-0.01, 0.004, 0.02)]
        return write_scans(folder, [cloud @ matrix.T for cloud in clouds])
    readings = rng.normal(0, 0.2, (8, 3)) @ np.cos(np.outer([0, 0.4, 0.9], np.arange(len(points))))
    entry = {"file": write_table(folder, readings + rng.normal(0, 0.01, readings.shape)), "points": points}
    keys = {"prior": "springback"} if model == "springback blend" else {}
    return entry | {"model": model.split()[-1], "gauge_sigma": 0.01} | keys


def stds(folder, model, matrix=SAME, refine=1, more=()):
    def moved(places):
        return [(matrix @ at, (matrix @ AXES[axis]).tolist()) for at, axes in places for axis in axes]

    mesh = channel(refine)
    case = channel_case(
        folder,
        entry_of(model, folder, matrix),
        mesh=Mesh(mesh.points @ matrix.T, mesh.blocks),
        locators=moved(LOCATORS),
        measures=moved([*MEASURES, *more]),
    )
    return exact(case)[1][: len(MEASURES)]


@pytest.mark.parametrize("model", MODELS)
def test_a_mirror_a_rotation_or_a_new_measure_changes_nothing(tmp_path, model):
    plain = pytest.approx(stds(tmp_path, model), rel=0.01)
    assert stds(tmp_path, model, MIRROR) == plain
    assert stds(tmp_path, model, TURN) == plain
    assert stds(tmp_path, model, more=[(on_channel(235, -WALL), "y")]) == plain


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_halving_the_elements_changes_little(tmp_path, model):
    # The coarsest mesh cuts each bend by 0.2 mm, which is ten times the noise of the scans.
    coarse = 2 if model == "scans" else 1
    finer = stds(tmp_path, model, refine=2 * coarse)
    assert finer == pytest.approx(stds(tmp_path, model, refine=coarse), rel=0.05)


def test_the_published_unit_load_estimate_does_depend_on_the_axes(tmp_path, monkeypatch):
    entry = entry_of("unit-load", tmp_path, np.eye(3)) | {"centred": True}
    monkeypatch.setitem(ESTIMATES, "centred", entry)
    plain = stds(tmp_path, "centred")
    monkeypatch.setitem(ESTIMATES, "centred", entry_of("unit-load", tmp_path, MIRROR) | {"centred": True})
    assert stds(tmp_path, "centred", MIRROR) != pytest.approx(plain, rel=0.01)


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.is_dir(), reason="the reference cases are not beside this checkout")
@pytest.mark.parametrize("model", [*ESTIMATES, "unit-load"])
def test_a_mirror_changes_nothing_on_a_real_assembly(model, monkeypatch):
    case = compliant.load(SHARED / "cross-member" / "one-station.toml")
    entry = ESTIMATES.get(model, {"model": "unit-load", "sigma": 0.4})

    def mirrored(value, key=None):
        if isinstance(value, dict):
            return {name: mirrored(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return (MIRROR @ value).tolist() if key == "at" else [mirrored(item) for item in value]
        return value

    def stds_of(tables):
        variation = [entry | {"part": part} for part in tables["parts"]]
        return exact(replace(case, _tables=CaseFile.model_validate(tables | {"variation": variation})))[1]

    tables = tomllib.loads(case._text)
    plain, read_all = stds_of(tables), parts.PartReader.read_all

    def read_mirrored(reader, faults):
        read_all(reader, faults)
        reader.meshes |= {name: Mesh(m.points @ MIRROR, m.blocks) for name, m in reader.meshes.items()}

    monkeypatch.setattr(parts.PartReader, "read_all", read_mirrored)
    assert stds_of(mirrored(tables)) == pytest.approx(plain, rel=0.01)
