"""PARDISO against the default solver. `.ci/run` installs it last, so that all else runs without it."""

import numpy as np
import pytest
from grids import plate
from scipy import sparse
from tools import require

import compliant
from cases import ROOT
from compliant.fem import pardiso
from compliant.fem.stiffness import rigid_motions, stiffness_matrix

pytestmark = pytest.mark.pardiso


@pytest.fixture(autouse=True)
def mkl():
    require(pardiso.library(), "needs the extra `pardiso`")
    return pardiso.library()


@pytest.mark.parametrize("name", ["wheel-housing", "hinge-panel", "rocker", "stiffened-panel"])
def test_it_gives_the_answers_of_the_default(monkeypatch, name):
    case, usual, calls = compliant.load(ROOT / f"cases/{name}.toml"), pardiso.flexibility, []
    monkeypatch.setattr(pardiso, "flexibility", lambda *given: calls.append(own := usual(*given)) or own)
    found, again = (compliant.simulate(case, samples=100, threads=count) for count in (1, 3))
    assert calls and all(own is not None for own in calls)
    assert found.measures == again.measures
    monkeypatch.setattr(pardiso, "library", lambda: None)
    default = compliant.simulate(case, samples=100)
    for key, own in default.measures.items():
        assert (found.measures[key].mean, found.measures[key].std) == pytest.approx(
            (own.mean, own.std), abs=1e-6
        )
    assert np.abs(found.sensitivity - default.sensitivity).max() < 1e-5


@pytest.mark.parametrize("coupling", [None, 100])
def test_it_gives_nothing_for_a_stiffness_that_is_not_positive(mkl, coupling):
    mesh = plate(50, 40, 2, 2)
    stiffness = stiffness_matrix(mesh)
    stiffness.data[:] = stiffness.data * (np.where(np.eye(6), 1, coupling) if coupling else 0)
    ports = sparse.eye_array(3, 54, format="csr")
    assert pardiso.flexibility(mkl, stiffness, rigid_motions(mesh), ports) is None
