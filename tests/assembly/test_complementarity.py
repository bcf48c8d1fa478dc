"""The contact solver alone, against its own conditions and scipy.optimize.nnls."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from compliant.assembly.complementarity import contact_forces, touching_forces


@st.composite
def problems(draw):
    """Points on a beam, whose compliance is as badly conditioned as that of real sheets."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    x = rng.random(draw(st.integers(1, 80)))
    near, far = np.minimum.outer(x, x), np.maximum.outer(x, x)
    compliance = near**2 * (3 * far - near) / 6 + 10.0 ** draw(st.integers(-9, -2)) * np.eye(len(x))
    waves = np.sin(np.outer(x, rng.uniform(0, 20, 4)) + rng.uniform(0, 6, 4)) * x[:, None] ** 2
    gaps = waves + draw(st.sampled_from([0, 1e-3, 1])) * rng.normal(size=waves.shape)
    guess = draw(st.sampled_from([0, 1])) * np.maximum(rng.normal(size=gaps.shape), 0)
    return compliance, gaps, guess


@given(problems())
def test_nothing_penetrates_nothing_pulls_and_only_shut_gaps_carry_force(problem):
    compliance, gaps, guess = problem
    forces, converged = contact_forces(compliance, gaps, guess)
    left = gaps + compliance @ forces
    assert converged.all()
    assert left.min() > -1e-6
    assert forces.min() >= 0
    assert np.abs(left[forces > 0]).max(initial=0) < 1e-6


@given(problems())
def test_gaps_match_nnls_from_any_guess(problem):
    compliance, gaps, guess = problem
    root = cholesky(compliance)
    pulls = solve_triangular(root, -gaps, trans="T")
    expected = np.array([nnls(root, pull, maxiter=10_000)[0] for pull in pulls.T]).T
    forces, _ = contact_forces(compliance, gaps, guess)
    np.testing.assert_allclose(compliance @ forces, compliance @ expected, atol=1e-5)


def test_tangent_is_the_finite_difference():
    rng = np.random.default_rng(0)
    root, gaps = rng.normal(size=(12, 12)), rng.normal(size=(12, 2))
    compliance, none = root @ root.T + np.eye(12), np.zeros((12, 2))
    both, _ = contact_forces(compliance, gaps @ [[1, 1], [0, 1e-6]], none)
    slope = touching_forces(compliance, gaps, contact_forces(compliance, gaps, none)[0][:, :1] > 0)[:, 1]
    assert slope.any()
    np.testing.assert_allclose(slope, (both[:, 1] - both[:, 0]) / 1e-6, atol=1e-7)


def test_a_sample_that_cannot_be_solved_is_flagged():
    gaps = np.array([[-1.0, np.nan], [1.0, 1.0]])
    assert contact_forces(np.eye(2), gaps, np.zeros((2, 2)))[1].tolist() == [True, False]


@given(problems(), st.integers(0, 1000))
def test_a_bounded_row_is_shut_between_its_bounds_and_opens_only_away_from_the_one_it_meets(problem, seed):
    (compliance, gaps, guess), rng = problem, np.random.default_rng(seed)
    most = 10 ** rng.uniform(-2, 4, rng.integers(1, len(gaps) + 1))
    bounds = np.where(rng.random((len(most), 1)) < 0.3, [0, np.inf], np.column_stack([-most, most]))
    forces, converged = contact_forces(compliance, gaps, guess, bounds)
    least, most = np.vstack([bounds, np.tile([0, np.inf], (len(gaps) - len(bounds), 1))]).T[:, :, None]
    left = gaps + compliance @ forces
    assert converged.all() and (least <= forces).all() and (forces <= most).all()
    assert left[forces > least].max(initial=0) < 1e-6
    assert left[forces < most].min(initial=0) > -1e-6
