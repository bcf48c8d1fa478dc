"""PARDISO against the default solver. `.ci/run` installs it last, so that all else runs without it."""

import numpy as np
import pytest
from grids import plate
from scipy import sparse
from tools import require

import compliant
from cases import ROOT
from compliant import InputError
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
    monkeypatch.setattr(pardiso, "flexibility", lambda *given: calls.append(1) or usual(*given))
    found, again = (compliant.simulate(case, samples=100, threads=count) for count in (1, 3))
    assert calls and found.measures == again.measures
    monkeypatch.setattr(pardiso, "library", lambda: None)
    default = compliant.simulate(case, samples=100)
    for key, own in default.measures.items():
        assert (found.measures[key].mean, found.measures[key].std) == pytest.approx(
            (own.mean, own.std), abs=1e-6
        )
    assert np.abs(found.sensitivity - default.sensitivity).max() < 1e-5


def test_a_singular_stiffness_is_an_input_error(mkl):
    mesh = plate(50, 40, 2, 2)
    with pytest.raises(InputError, match="singular"):
        pardiso.flexibility(
            mkl, 0 * stiffness_matrix(mesh), rigid_motions(mesh), sparse.eye_array(3, 54).tocsr()
        )
