import tracemalloc

import numpy as np
import pytest
from scipy import stats

from compliant.sampling.tally import HistogramBins, Tally

COUNT = 100_000
SHARES = [0.00135, 0.1, 0.5, 0.9, 0.99865]
READINGS = {
    "normal": lambda rng: rng.normal(2, 0.3, COUNT),
    "far from zero": lambda rng: rng.normal(1e6, 1e-3, COUNT),
    "tiny": lambda rng: rng.normal(0, 1e-8, COUNT),
    "noise at first": lambda rng: np.where(
        np.arange(COUNT) < 2000, rng.normal(0, 1e-13, COUNT), rng.normal(50, 10, COUNT)
    ),
    "uniform": lambda rng: rng.uniform(-1, 4, COUNT),
    "long tail": lambda rng: rng.lognormal(0, 1.5, COUNT),
    "mostly zero": lambda rng: np.maximum(rng.normal(-200, 100, COUNT), 0),
    "rarely not zero": lambda rng: np.where(np.arange(COUNT) < 2000, 0, rng.normal(-250, 100, COUNT).clip(0)),
    "two humps": lambda rng: rng.choice([-1, 1], COUNT, p=[0.3, 0.7]) + rng.normal(0, 0.1, COUNT),
}
every_shape = pytest.mark.parametrize("shape", READINGS)


def tally_of(readings, lower=-np.inf, upper=np.inf):
    """Taken in uneven blocks by two tallies, which are then merged."""
    readings = np.atleast_2d(readings)
    limits = [np.full(len(readings), limit, dtype=float) for limit in (lower, upper)]
    binning = HistogramBins.from_pilot(readings[:, :1024], limits)
    tallies = [Tally(binning, with_covariance=True) for _ in range(2)]
    for number, block in enumerate(np.array_split(readings, 7, axis=1)):
        tallies[number % 2].add(block)
    tallies[0].merge(tallies[1])
    return tallies[0]


@every_shape
def test_moments_extremes_and_counts_are_those_of_numpy(shape):
    values = READINGS[shape](np.random.default_rng(0))
    lower, upper = np.sort(values)[[500, -300]]
    tally = tally_of(values, lower, upper)
    assert (tally.count[0], tally.minimum[0], tally.maximum[0]) == (COUNT, values.min(), values.max())
    assert tally.mean[0] == pytest.approx(values.mean(), abs=1e-6 * values.std())
    assert tally.std[0] == pytest.approx(values.std(ddof=1), rel=1e-9, abs=0)
    assert tally.skewness[0] == pytest.approx(stats.skew(values), abs=1e-5)
    assert tally.kurtosis[0] == pytest.approx(stats.kurtosis(values, fisher=False), rel=1e-6)
    assert tally.outside[0].tolist() == [(values < lower).sum(), (values > upper).sum()]


@every_shape
def test_quantiles_are_those_of_numpy(shape):
    values = READINGS[shape](np.random.default_rng(0))
    # A heap of equal samples is spread over its bin, so only the tails are asked of it.
    shares = SHARES[::4] if np.median(values) == values.min() else SHARES
    expected = np.quantile(values, shares)
    reach = values.std() + np.abs(expected - np.median(values))
    assert (np.abs(tally_of(values).quantiles(0, shares) - expected) < 0.01 * reach).all()


@every_shape
def test_the_histogram_holds_every_sample_where_numpy_puts_it(shape):
    values = READINGS[shape](np.random.default_rng(0))
    edges, counts = tally_of(values).histogram(0, 40)
    expected = np.histogram(values.clip(edges[0], edges[-1]), edges)[0]
    assert counts.sum() == COUNT and len(counts) == 40
    assert np.abs(counts - expected).max() < 0.001 * COUNT


def test_the_covariance_is_that_of_numpy():
    rng = np.random.default_rng(0)
    readings = 100 + rng.normal(size=(5, 3)) @ rng.exponential(size=(3, 5000))
    assert tally_of(readings).covariance == pytest.approx(np.cov(readings), rel=1e-10)


@pytest.mark.parametrize("value", [0, -3.7, 1e9])
def test_a_constant_has_no_scatter_and_one_bin(value):
    tally = tally_of(np.full(500, value, dtype=float))
    assert (tally.mean[0], tally.std[0], tally.skewness[0]) == (value, 0, 0)
    assert (tally.quantiles(0, SHARES) == value).all()
    assert tally.histogram(0, 40)[1].tolist() == [500]


def test_what_is_not_finite_is_left_out():
    values = np.random.default_rng(0).normal(size=5000)
    values[::7], values[1::50], values[2::90] = np.nan, np.inf, -np.inf
    tally, finite = tally_of(values, -1, 1), values[np.isfinite(values)]
    assert tally.count[0] == tally.bins.sum() == len(finite)
    assert (tally.mean[0], tally.std[0]) == pytest.approx((finite.mean(), finite.std(ddof=1)))
    assert tally.outside.sum() == (np.abs(finite) > 1).sum()


@pytest.mark.parametrize("rows", [1, 2, 48, 49])
def test_the_covariance_is_that_of_numpy_for_few_readings_and_for_many(rows):
    readings = np.random.default_rng(0).lognormal(0, 3, size=(rows, 3000))
    scale = np.outer(readings.std(axis=1), readings.std(axis=1))
    assert tally_of(readings).covariance / scale == pytest.approx(np.cov(readings) / scale, abs=1e-12)


def test_all_readings_at_once_give_the_numbers_of_each_alone():
    rng = np.random.default_rng(0)
    readings = np.array([np.full(COUNT, 2.5), *(draw(rng) for draw in READINGS.values())])[:, :5000]
    readings[3, ::3] = np.nan
    tally = tally_of(readings)
    quantiles, histograms = tally.all_quantiles([0, *SHARES, 1]), tally.all_histograms(60)
    for values, row_quantiles, (edges, counts) in zip(readings, quantiles, histograms, strict=True):
        alone = tally_of(values)
        assert row_quantiles.tolist() == alone.quantiles(0, [0, *SHARES, 1]).tolist()
        assert [edges.tolist(), counts.tolist()] == [part.tolist() for part in alone.histogram(0, 60)]


def test_a_reading_with_no_finite_sample_has_no_quantiles_and_an_empty_histogram():
    tally = tally_of(np.full(100, np.nan))
    assert np.isnan(tally.all_quantiles(SHARES)).all() and tally.histogram(0, 60)[1].tolist() == [0]


def test_readings_that_fill_every_octave_are_all_counted():
    rng = np.random.default_rng(0)
    readings = rng.choice([-1, 1], (20, 4000)) * 2 ** rng.uniform(-3, 40, (20, 4000))
    binning = HistogramBins(np.zeros(20), np.ones(20), np.full(20, -1.0), np.ones(20))
    whole, merged = Tally(binning, with_covariance=True), Tally(binning)
    whole.add(readings, first=10)
    merged.merge(whole)
    octaves = np.minimum(np.log2(1 + np.abs(readings)).astype(int), 31)
    expected = [np.bincount(row, minlength=64) for row in np.where(readings < 0, 31 - octaves, 32 + octaves)]
    assert (merged.bins.reshape(20, 64, -1).sum(axis=2) == expected).all()
    assert (merged.largest_sample == 10 + readings.argmax(axis=1)).all()
    assert (merged.smallest_sample == 10 + readings.argmin(axis=1)).all()
    assert whole.covariance == pytest.approx(np.cov(readings))


def test_a_block_of_other_readings_is_refused():
    with pytest.raises(ValueError, match="3 readings, and the tally 2"):
        tally_of(np.zeros((2, 10))).add(np.zeros((3, 10)))


def test_a_normal_reading_takes_about_four_kilobytes():
    readings = np.random.default_rng(0).normal(size=(2000, 500))
    binning = HistogramBins.from_pilot(readings)
    tally_of(readings[:2])  # compiles
    tracemalloc.start()
    try:
        Tally(binning).add(readings)
        assert tracemalloc.get_traced_memory()[1] < 4000 * len(readings)
    finally:
        tracemalloc.stop()
