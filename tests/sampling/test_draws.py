import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from compliant.sampling.draws import Draws, Variable, truncated_spread

COUNT = 400_000
SHARES = np.array([0.00135, 0.025, 0.25, 0.5, 0.75, 0.975, 0.99865])


def lognormal(skewness):
    return stats.lognorm(brentq(lambda s: stats.lognorm(s).stats("s") - skewness, 1e-3, 2))


# Kind, shape, scipy's distribution up to its place and size, and the sign that mirrors it.
DISTRIBUTIONS = [
    ("normal", 0, stats.norm(), 1),
    ("uniform", 0, stats.uniform(), 1),
    ("triangular", 0, stats.triang(0.5), 1),
    *(("truncated-normal", cut, stats.truncnorm(-cut, cut), 1) for cut in (0.1, 1, 3, 40)),
    ("skewed", 0, stats.norm(), 1),
    ("skewed", 0.8, lognormal(0.8), 1),
    ("skewed", -2, lognormal(2), -1),
    ("skewed", 6, lognormal(6), 1),
    ("disc", 0, stats.semicircular(), 1),
]


@pytest.mark.parametrize(("kind", "shape", "expected", "sign"), DISTRIBUTIONS)
def test_moments_and_quantiles_are_those_of_scipy(kind, shape, expected, sign):
    (draws,) = sign * Draws([Variable("a", kind, shape)], 0).block(0, COUNT)
    values = expected.mean() + expected.std() * draws
    for power, moment in enumerate((0, 1, expected.stats("s"), 3 + expected.stats("k")), start=1):
        assert abs((draws**power).mean() - moment) < 4 * (draws**power).std() / COUNT**0.5
    found = expected.cdf(np.quantile(values, SHARES))
    assert (np.abs(found - SHARES) < 4 * np.sqrt(SHARES * (1 - SHARES) / COUNT)).all()
    assert stats.kstest(values, expected.cdf).pvalue > 1e-3
    assert expected.support()[0] <= values.min() and values.max() <= expected.support()[1]


def test_the_normal_is_right_in_fine_bins_and_far_tails():
    draws, inner = Draws([Variable("a")], 1), np.linspace(-4.5, 4.5, 181)
    counts = sum(np.histogram(draws.block(n * 10**6, 10**6), [-9, *inner, 9])[0] for n in range(20))
    assert stats.chisquare(counts, 2e7 * np.diff(stats.norm.cdf([-np.inf, *inner, np.inf]))).pvalue > 1e-3


@pytest.mark.parametrize("cut", [0.1, 1, 3, 8])
def test_the_spread_of_a_truncated_normal_is_that_of_scipy(cut):
    assert truncated_spread(cut) == pytest.approx(stats.truncnorm(-cut, cut).std())


def test_a_point_fills_its_disc_evenly():
    x, y = Draws([Variable("pin", "disc", index=axis) for axis in range(2)], 0).block(0, COUNT)
    shares = [(x * x + y * y) / 4, np.arctan2(y, x) / (2 * np.pi) + 0.5]
    counts = np.histogram2d(*shares, bins=12, range=[(0, 1), (0, 1)])[0]
    assert counts.sum() == COUNT and stats.chisquare(counts.ravel()).pvalue > 1e-3


def test_each_sample_picks_one_item_and_all_are_as_likely():
    picks = Draws([Variable("part", "pick", 7, index) for index in range(7)], 0).block(0, COUNT)
    assert ((picks != 0).sum(axis=0) == 1).all() and picks.max() == 7**0.5
    assert stats.chisquare((picks != 0).sum(axis=1)).pvalue > 1e-3


def test_streams_seeds_and_neighbouring_samples_are_uncorrelated():
    variables = [Variable(f"W{n}", kind, shape) for n, (kind, shape, *_) in enumerate(DISTRIBUTIONS)]
    rows = np.vstack([Draws(variables, seed).block(start, COUNT) for seed, start in ((0, 0), (1, 0), (0, 1))])
    for values in (rows, np.abs(rows)):
        assert np.abs(np.corrcoef(values) - np.eye(len(rows))).max() < 4.5 / COUNT**0.5


def test_a_draw_depends_only_on_its_seed_stream_and_number():
    variables = [Variable(f"W{n}", kind, shape) for n, (kind, shape, *_) in enumerate(DISTRIBUTIONS)]
    whole = Draws(variables, 5).block(999_999_000, 1000)
    assert (Draws(variables[::-2], 5).block(999_999_337, 101) == whole[::-2, 337:438]).all()


def test_no_variables_give_an_empty_block():
    assert Draws([], 0).block(0, 9).shape == (0, 9)


@pytest.mark.parametrize(
    ("kind", "shape", "first", "weighted_sum"),
    [
        ("normal", 0, -1.2830374611495603, 75097.98550629149),
        ("uniform", 0, -0.7059606823292983, -33216.22860439101),
        ("triangular", 0, -0.060347050774182925, 23558.467491648116),
        ("truncated-normal", 1.0, 1.4568218326961955, 107332.60920627526),
        ("skewed", 0.8, -1.1646613925056548, 40735.65663675018),
        ("disc", 0, 0.5497702305619498, -176586.6527032809),
        ("pick", 2, 1.4142135623730951, 6136337.700960729),
    ],
)
def test_a_seed_gives_the_draws_that_stored_results_were_made_with(kind, shape, first, weighted_sum):
    """The numbers are those of commit 4f3c9be."""
    (values,) = Draws([Variable("W1", kind, shape)], 7).block(10**9, 4096)
    assert (values[0], values @ np.arange(4096)) == pytest.approx((first, weighted_sum), rel=1e-12)
