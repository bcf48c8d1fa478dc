"""The blend of the unit-load estimate with synthetic measured parts."""

import numpy as np
import pytest
from scipy import stats
from variation.panels import PLACES, WELDS, built, direct_flexibility, estimated, points, write_table

from compliant import InputError
from compliant.variation.blend import Prior, blend, most_likely_weight

GRID = [(x, y, 0) for x in (100, 130, 160, 190) for y in (15, 50, 85)]
FLEXIBILITY = direct_flexibility(GRID)
PRIOR = FLEXIBILITY @ FLEXIBILITY / (FLEXIBILITY**2).sum(axis=1).mean()


def blended(readings, flexibility=FLEXIBILITY, gauge_sigma=0.0):
    return blend(readings, Prior.of_unit_loads(flexibility, readings.shape[1]), gauge_sigma)


def parts_of(covariance, count, seed=0):
    return np.random.default_rng(seed).multivariate_normal(np.zeros(len(covariance)), covariance, count)


def case_of(folder, readings, places=PLACES):
    return {"model": "blend", "file": write_table(folder, readings), "points": points(places)}


def test_parts_that_follow_the_prior_give_its_size_and_local_part_and_much_weight():
    truth = 0.09 * (PRIOR + 0.05 * np.eye(12))
    estimate = blended(parts_of(truth, 400))
    assert estimate.prior_weight > 0.7
    assert estimate.local_share == pytest.approx(0.05 / 1.05, rel=0.2)
    assert estimate.scatter.covariance.diagonal() == pytest.approx(truth.diagonal(), rel=0.15)


def test_many_parts_that_defy_the_prior_give_their_own_covariance():
    readings = parts_of(np.diag(np.geomspace(1, 0.01, 12)), 2000)
    estimate = blended(readings)
    assert estimate.prior_weight < 0.01
    assert estimate.scatter.covariance == pytest.approx(np.cov(readings.T), abs=0.005)
    assert estimate.scatter.mean == pytest.approx(readings.mean(axis=0))


def test_the_weight_is_that_of_the_most_likely_inverse_wishart_prior():
    target = PRIOR + 0.2 * np.eye(12)
    sample = np.cov(parts_of(PRIOR + np.diag(np.geomspace(1, 0.01, 12)), 20).T)
    weight = most_likely_weight(np.linalg.eigvals(np.linalg.solve(target, sample)).real, 19)

    def evidence(worth):
        """By Bayes' rule, the prior density over the posterior one at any covariance."""
        before = stats.invwishart(worth + 13, worth * target)
        after = stats.invwishart(worth + 13 + 19, worth * target + 19 * sample)
        return before.logpdf(target) - after.logpdf(target)

    worth = 19 * weight / (1 - weight)
    assert evidence(worth) > max(evidence(worth * 1.2), evidence(worth / 1.2))


def test_unmeasured_points_get_the_scatter_that_mechanics_gives_them():
    order = np.ix_(*[[0, 2, 4, 6, 9, 11, 1, 3, 5, 7, 8, 10]] * 2)
    estimate = blended(parts_of(0.04 * PRIOR[order], 300)[:, :6], FLEXIBILITY[order])
    assert estimate.scatter.covariance == pytest.approx(0.04 * PRIOR[order], rel=0.15, abs=1e-4)


def test_the_mean_reaches_unmeasured_points_with_least_strain_energy():
    readings = parts_of(PRIOR, 4)[:, :6] + [1, -1, 0, 2, 0, 1]
    expected = FLEXIBILITY[:, :6] @ np.linalg.solve(FLEXIBILITY[:6, :6], readings.mean(axis=0))
    assert blended(readings).scatter.mean == pytest.approx(expected)


def test_three_parts_give_a_better_sigma_than_their_sample_covariance():
    loads = FLEXIBILITY * np.random.default_rng(0).lognormal(0, 0.5, 12)
    truth, errors = loads @ loads.T / (loads**2).sum(axis=1).max() + 0.01 * np.eye(12), []
    for seed in range(100):
        readings = parts_of(truth, 3, seed)
        estimates = blended(readings).scatter.covariance, np.cov(readings.T)
        errors.append([np.abs(np.sqrt(each.diagonal() / truth.diagonal()) - 1).mean() for each in estimates])
    of_blend, of_sample = np.mean(errors, axis=0)
    assert of_blend < of_sample


@pytest.mark.parametrize("factor", [1e-4, 1e3])
def test_the_size_of_the_readings_only_scales_the_result(factor):
    readings = parts_of(PRIOR + 0.1 * np.eye(12), 5)[:, :8]
    plain, other = (blended(readings * size) for size in (1, factor))
    assert other.scatter.covariance / factor**2 == pytest.approx(plain.scatter.covariance)


@pytest.mark.parametrize(
    "readings",
    [[[0.1], [0.3]], [[0.1, 0.2]] * 3, [[0.1, np.nan, 0], [0.2, 0.5, 0], [np.nan, 0.1, 0]]],
    ids=["one point", "no scatter", "gaps"],
)
def test_scant_readings_give_a_covariance_of_their_own_size(readings):
    scatter = blended(np.array(readings)).scatter
    assert np.isfinite(scatter.mean).all() and np.isfinite(scatter.covariance).all()
    assert scatter.covariance[0, 0] ** 0.5 <= 3 * np.nanstd(readings, axis=0, ddof=1).max() + 1e-12


def test_a_case_blends_its_readings_and_fills_in_the_welds(tmp_path):
    readings = 0.2 * parts_of(PRIOR + 0.1 * np.eye(12), 5)[:, [3, 5, 9, 11]]
    estimate = estimated(tmp_path, case_of(tmp_path, readings), welds=WELDS)
    rows = [2, 5, 8, 11, *range(12, 21)]
    flexibility = direct_flexibility(PLACES + WELDS, "xyz")[np.ix_(rows, rows)]
    expected = blended(readings, flexibility, None)
    assert estimate.sources[3:5] == ("panel/P4", "panel/W1-x")
    assert estimate.covariance == pytest.approx(expected.scatter.covariance, abs=1e-6)
    assert estimate.fit == pytest.approx(
        {
            "prior_weight": expected.prior_weight,
            "local_share": expected.local_share,
            "gauge_sigma": expected.gauge_sigma,
        },
        rel=1e-3,
    )

    results = built(tmp_path, case_of(tmp_path, readings), welds=WELDS)
    assert results.source_covariance == pytest.approx(estimate.covariance, abs=1e-12)


def test_a_reading_at_a_weld_takes_the_place_of_its_source(tmp_path):
    found = estimated(tmp_path, case_of(tmp_path, parts_of(np.eye(2), 4), WELDS[:2]), welds=WELDS)
    names = ["P1", "P2", "W1-x", "W1-y", "W2-x", "W2-y", "W3-x", "W3-y", "W3-z"]
    assert found.sources == tuple(f"panel/{name}" for name in names)


def test_readings_that_all_lie_on_locators_are_refused(tmp_path):
    with pytest.raises(InputError, match="all its points lie on the part's locators"):
        built(tmp_path, case_of(tmp_path, parts_of(np.eye(2), 4), [(60, 10, 0), (60, 90, 0)]), welds=WELDS)


# Pairs of points 12 mm apart: noise between them looks like a sharp kink.
CROWDED = [(x + step, y, 0) for x in (110, 170) for y in (25, 75) for step in (0, 12)]
BETWEEN = [(140, 50, 0), (198, 95, 0)]


def noisy_case(folder, noise, parts, **keys):
    """The true σ at the first point and at two that are not measured, and the σ that the case gives."""
    shapes = direct_flexibility(CROWDED + BETWEEN + WELDS)[:10, 10:]
    shapes *= 0.2 / np.linalg.norm(shapes, axis=1).max()
    rng = np.random.default_rng(3)
    amplitudes = (
        np.linalg.qr(np.c_[np.ones(parts), rng.normal(size=(parts, 3))])[0][:, 1:] * (parts - 1) ** 0.5
    )
    entry = case_of(folder, amplitudes @ shapes[:8].T + rng.normal(0, noise, (parts, 8)), CROWDED) | keys
    results = built(folder, entry, measures=points([CROWDED[0], *BETWEEN]))
    return np.linalg.norm(shapes[[0, 8, 9]], axis=1), results.measure_covariance.diagonal() ** 0.5, results


@pytest.mark.parametrize("noise", [0, 0.005, 0.02])
@pytest.mark.parametrize("prior", ["unit-load", "springback"])
def test_gauge_noise_that_nobody_states_does_not_blow_up_the_blend(tmp_path, noise, prior):
    true, std, _ = noisy_case(tmp_path, noise, 8, prior=prior)
    assert std == pytest.approx(true, rel=0.35)


@pytest.mark.parametrize("model", ["measured", "blend"])
def test_a_stated_gauge_sigma_is_taken_out_of_the_readings(tmp_path, model):
    true, std, _ = noisy_case(tmp_path, 0.05, 400, model=model, gauge_sigma=0.05)
    assert std == pytest.approx(true, rel=0.1)
    assert noisy_case(tmp_path, 0.05, 400, model="measured")[1][0] > 1.2 * true[0]


def test_a_gauge_sigma_above_the_scatter_gets_a_warning(tmp_path):
    assert "Check that it is one σ" in " ".join(noisy_case(tmp_path, 0.01, 8, gauge_sigma=1)[2].warnings)


def test_noise_beyond_what_is_assumed_and_a_slip_in_the_readings_are_named(tmp_path):
    assert "may be several times too large" in " ".join(noisy_case(tmp_path, 0.15, 30)[2].warnings)
    readings = 0.1 * parts_of(np.eye(4), 20)
    assert "σ from those" not in " ".join(built(tmp_path, case_of(tmp_path, readings)).warnings)
    readings[7, 2] = 3
    assert 'the deviation 3 of "P3" lies' in " ".join(built(tmp_path, case_of(tmp_path, readings)).warnings)
