"""The search for the fewest shims, against trying every combination."""

from itertools import product

import numpy as np
import pytest

from compliant.design.diagnosis.shimming import ShimProblem

TOOLS, STEPS = 4, 4


@pytest.mark.parametrize("seed", range(25))
def test_no_combination_meets_the_bands_with_fewer_moves(seed):
    rng = np.random.default_rng(seed)
    slopes, may_move = rng.normal(0, 0.2, (5, TOOLS)), rng.random(TOOLS) < 0.85
    middle, width = slopes @ rng.uniform(-4, 4, TOOLS), rng.uniform(0.2, 0.8, 5)
    problem = ShimProblem(
        slopes,
        middle - width,
        middle + width,
        np.zeros(TOOLS, dtype=int),
        may_move,
        *np.full((2, TOOLS), STEPS),
    )
    every = np.array(list(product(*(range(-STEPS, STEPS + 1) if free else [0] for free in may_move))))
    good = every[(np.abs(every @ slopes.T - middle) <= width).all(axis=1)]
    steps = problem.solved(partly=False)
    if len(good):
        assert steps.tolist() in good.tolist()
        assert np.count_nonzero(steps) == np.count_nonzero(good, axis=1).min()
    else:
        assert not steps.any()
        nearest = problem.solved(partly=True)
        assert (problem.shortfalls(nearest) <= problem.shortfalls(steps) + 1e-6).all()
        assert not nearest[~may_move].any() and np.abs(nearest).max() <= STEPS
