"""S against the sparse matrices, and what must not change it."""

import subprocess
import sys

import numpy as np
import pytest
from grids import shuffled
from scipy import sparse
from scipy.sparse.linalg import splu

import compliant
from cases import ROOT, lap_joint, lap_meshes, run, write_case
from compliant.model.build import build_model


def constrained_solve(stiffness, rows, targets, loads):
    """By Lagrange multipliers, which neither of the product's two paths uses."""
    scale = stiffness.diagonal().mean()
    system = sparse.block_array([[stiffness, scale * rows.T], [scale * rows, None]], format="csc")
    lu, right = splu(system), np.vstack([loads, scale * targets])
    solution = lu.solve(right)
    return (solution + lu.solve(right - system @ solution))[: len(loads)]


def test_s_is_the_direct_solve_of_kw_and_ku(tmp_path):
    tables = lap_joint(gun="nominal")
    tables["variation"] = [{"part": part, "model": "unit-load", "sigma": 0.5} for part in ("lower", "upper")]
    case = compliant.load(write_case(tmp_path, lap_meshes("mixed"), **tables))
    matrices, line = compliant.stiffness(case), build_model(case).line
    station, ports = line.stations[0], line.ports.on_meshes

    # V: the shape of least energy on the locators through a unit deviation of each source in turn.
    sources = line.ports.stack(shape.rows for shape in line.shapes) @ ports @ matrices.unwelded_basis
    count = sources.shape[0]
    v = constrained_solve(matrices.unwelded, sources, np.eye(count), np.zeros((sources.shape[1], count)))
    # K_u V, as forces on all the unknowns: they act at the sources alone.
    at_sources = np.linalg.lstsq(sources.T.toarray(), matrices.unwelded @ v)[0]
    clamping = (line.ports.stack(shape.rows for shape in line.shapes) @ ports).T @ at_sources
    u = matrices.welded_basis @ splu(matrices.welded.tocsc()).solve(matrices.welded_basis.T @ clamping)

    sensitivity = compliant.simulate(case, samples=2).sensitivity
    assert sensitivity.shape == (3, 18)
    assert np.abs(sensitivity).max() > 0.1
    np.testing.assert_allclose(sensitivity, station.probes[:3] @ ports @ u, atol=1e-7, rtol=0)


@pytest.mark.parametrize("station", [{"gun": "nominal"}, {"sequence": "listed"}, {"contact": True}])
def test_numbering_and_flipped_normals_change_nothing(tmp_path, station):
    meshes = lap_meshes("mixed")
    plain = run(tmp_path, meshes, 20, **lap_joint(**station))
    mixed = run(tmp_path, {name: shuffled(mesh) for name, mesh in meshes.items()}, 20, **lap_joint(**station))
    np.testing.assert_allclose(mixed.sensitivity, plain.sensitivity, atol=1e-6)
    for name, measure in plain.measures.items():
        assert mixed.measures[name].mean == pytest.approx(measure.mean, abs=1e-6)


@pytest.fixture(scope="module")
def wheel_housing():
    return compliant.simulate(compliant.load(ROOT / "cases/wheel-housing.toml"), samples=200_000, seed=1)


def test_wheel_housing_has_the_papers_21_by_78_and_no_warning(wheel_housing):
    assert wheel_housing.sensitivity.shape == (21, 78)
    assert wheel_housing.warnings == ()


def test_sample_moments_match_the_exact_ones(wheel_housing):
    s = wheel_housing.sensitivity
    exact = s @ wheel_housing.source_covariance @ s.T
    np.testing.assert_allclose(wheel_housing.measure_covariance, exact, atol=1e-12)
    for measure, variance in zip(wheel_housing.measures.values(), exact.diagonal(), strict=True):
        assert measure.exact.std == pytest.approx(variance**0.5)
        assert abs(measure.mean - measure.exact.mean) < 4 * measure.mean_error
        assert abs(measure.std - measure.exact.std) < 4 * measure.std_error
        assert measure.std_error == pytest.approx(measure.std / 400_000**0.5, rel=0.05)
        assert measure.high_quantile == pytest.approx(3 * measure.exact.std, rel=0.03)
        assert sum(measure.contributions.sources.values()) == pytest.approx(100)
        assert sum(measure.contributions.parts.values()) == pytest.approx(100)


@pytest.mark.slow
def test_halving_the_wheel_housings_mesh_changes_sigma_by_under_5_percent(tmp_path, wheel_housing):
    script = [sys.executable, ROOT / "meshes/generate.py", "--out", tmp_path / "meshes", "--refine", "2"]
    subprocess.run(script, check=True)
    (tmp_path / "cases").mkdir()
    (path := tmp_path / "cases/fine.toml").write_bytes((ROOT / "cases/wheel-housing.toml").read_bytes())
    fine = compliant.simulate(compliant.load(path), samples=2)
    changes = [fine.measures[name].exact.std / m.exact.std - 1 for name, m in wheel_housing.measures.items()]
    print(f"largest change of σ: {np.abs(changes).max():.1%}")
    assert 0 < np.abs(changes).max() < 0.05
