import tracemalloc

import numpy as np
import pytest
from scipy import stats

from compliant.sampling.draws import Draws, Variable
from compliant.sampling.merged_normals import MergedNormals
from compliant.sampling.monte_carlo import Sampler, monte_carlo
from compliant.variation.scatter import Scatter

KINDS = ["normal"] * 8 + ["uniform", "triangular", "truncated-normal", "skewed"]
VARIABLES = [Variable(f"source {number}", kind, 1.5) for number, kind in enumerate(KINDS)]
LOADINGS = np.random.default_rng(0).normal(size=(4, len(KINDS)))


def linear(loadings=LOADINGS, variables=VARIABLES, **sizes):
    return Sampler(variables, lambda draws: [loadings @ draws], **sizes)


@pytest.mark.parametrize("samples", [2, 99, 100, 301, 2500])
def test_every_sample_is_tallied_once(samples):
    response = Sampler(VARIABLES, lambda z: [LOADINGS @ z, z[:2] ** 2], block=100, blocks_in_task=3)
    limits, reports = np.array([[-1.0] * 4, [2.0] * 4]), []
    first, second = monte_carlo(response, samples, 3, 2, [limits], lambda *report: reports.append(report))
    readings, squares = response.respond(Draws(VARIABLES, 3).block(0, samples))
    assert first.mean == pytest.approx(readings.mean(axis=1))
    assert first.covariance == pytest.approx(np.cov(readings))
    assert ([(readings < -1).sum(axis=1), (readings > 2).sum(axis=1)] == first.outside.T).all()
    assert second.std == pytest.approx(squares.std(axis=1, ddof=1)) and not second.outside.any()
    assert reports[-1] == ("Sampling", samples, samples)


@pytest.mark.parametrize("threads", [2, 3, 8])
def test_any_number_of_threads_gives_the_same_bits(threads):
    (alone,), (shared,) = (monte_carlo(linear(blocks_in_task=2), 50_001, 0, n) for n in (1, threads))
    for name in ("powers", "minimum", "maximum", "bins", "products"):
        assert (getattr(alone, name) == getattr(shared, name)).all()


def test_seed_zero_is_a_seed_like_any_other():
    means = [monte_carlo(linear(), 1000, seed, 1)[0].mean[0] for seed in (0, 0, 1)]
    assert means[0] == means[1] != means[2]


def test_the_sampled_mean_scatters_between_seeds_as_theory_says():
    means = np.array([monte_carlo(linear(), 400, seed, 1)[0].mean[0] for seed in range(300)])
    assert stats.kstest(means, stats.norm(0, np.linalg.norm(LOADINGS[0]) / 20).cdf).pvalue > 1e-3


def test_a_singular_covariance_is_sampled_within_its_range():
    covariance = LOADINGS[:, :2] @ LOADINGS[:, :2].T
    response = linear(Scatter.from_covariance(covariance).loadings, VARIABLES[:4])
    (tally,) = monte_carlo(response, 200_000, 0, 2)
    sigma = np.sqrt(covariance.diagonal())
    assert (np.abs(tally.covariance - covariance) < 4 * np.outer(sigma, sigma) * (2 / 200_000) ** 0.5).all()
    assert np.abs(np.linalg.eigvalsh(tally.covariance)[:2]).max() < 1e-12


@pytest.mark.parametrize("loadings", [LOADINGS, LOADINGS[[0, 0, 1, 1]], 0 * LOADINGS])
def test_merging_normals_keeps_the_covariance_and_the_other_variables(loadings):
    fewer = MergedNormals(VARIABLES, loadings)
    variables, merged = fewer.variables, fewer.loadings
    assert len({variable.stream for variable in variables}) == 8 and variables[4:] == VARIABLES[8:]
    assert merged @ merged.T == pytest.approx(loadings @ loadings.T)
    assert (merged[:, 4:] == loadings[:, 8:]).all()


def test_memory_does_not_grow_with_the_number_of_samples():
    def peak(samples):
        tracemalloc.start()
        try:
            monte_carlo(linear(), samples, 0, 2)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    monte_carlo(linear(), 10, 0, 1)  # compiles
    assert peak(4_000_000) < 2 * peak(400_000) < 400_000 * len(LOADINGS) * 8


def test_an_error_in_a_thread_reaches_the_caller():
    def respond(draws):
        if draws.shape[1] < 100:
            raise ArithmeticError
        return [draws]

    with pytest.raises(ArithmeticError):
        monte_carlo(Sampler(VARIABLES, respond, 100, 1), 1050, 0, 2)


def test_the_covariance_can_be_left_out():
    (full,), (lean,) = (monte_carlo(linear(), 3000, 0, 1, with_covariance=keep) for keep in (True, False))
    assert lean.products is None and (lean.powers == full.powers).all()
