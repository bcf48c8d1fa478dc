"""The models that need no data, from the case file to the measures."""

import numpy as np
import pytest
from grids import brick, plate, shuffled
from scipy import stats
from scipy.linalg import eigh
from scipy.spatial.distance import cdist
from variation.panels import (
    LOCATORS,
    PANEL,
    PLACES,
    WELDS,
    built,
    direct_flexibility,
    estimated,
    exact_means,
    points,
)

from compliant import InputError
from compliant.variation.estimates import lowest_modes, random_field, spread_evenly

UNIT_LOAD = {"model": "unit-load", "sigma": 0.4, "points": points()}
FIELD = {"model": "random-field", "sigma": 0.4, "correlation_length": 80}
MODES = {"model": "modes", "sigma": 0.4}


def scaled(covariance, sigma, axes=1):
    return covariance * sigma**2 / covariance.diagonal().reshape(-1, axes).sum(axis=1).max()


def test_points_are_independent_with_their_own_mean_and_sigma(tmp_path):
    sizes = [{"mean": 1, "sigma": 0.2}, {"mean": -0.5}, {"tolerance": 0.9}, {}]
    results = built(
        tmp_path, {"model": "points", "points": [p | s for p, s in zip(points(), sizes, strict=True)]}
    )
    assert exact_means(results) == pytest.approx([1, -0.5, 0, 0], abs=1e-9)
    assert results.measure_covariance == pytest.approx(np.diag([0.04, 0, 0.09, 0]), abs=1e-9)


def test_the_free_shape_is_that_of_least_strain_energy(tmp_path):
    others = [(90, 50, 0), (200, 50, 0)]
    results = built(tmp_path, {"model": "points", "points": points(sigma=1)}, measures=points(others))
    flexibility = direct_flexibility(PLACES + others)
    assert results.sensitivity == pytest.approx(flexibility[4:, :4] @ np.linalg.inv(flexibility[:4, :4]))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"distribution": "uniform"}, stats.uniform(-0.6, 1.2)),
        ({"distribution": "triangular"}, stats.triang(0.5, -0.6, 1.2)),
        ({"distribution": "truncated-normal", "truncate": 2}, stats.truncnorm(-2, 2, 0, 0.3)),
    ],
)
def test_a_bounded_point_fills_its_tolerance(tmp_path, keys, expected):
    model = {"model": "points", "points": points(tolerance=0.6, **keys)}
    measure = built(tmp_path, model, samples=100_000).measures["P1"]
    assert measure.exact.std == pytest.approx(expected.std())
    assert measure.high_quantile == pytest.approx(expected.ppf(0.99865), abs=0.01)
    assert measure.min >= -0.6 and measure.max <= 0.6


def test_a_point_on_a_locator_is_refused(tmp_path):
    with pytest.raises(InputError, match=r'variation of "panel".*point "P2" lies on a locator'):
        built(tmp_path, {"model": "points", "points": points([PLACES[0], (60, 90, 0)], sigma=1)})


@pytest.mark.parametrize("centred", [False, True])
def test_unit_load_is_the_covariance_of_the_flexibilitys_columns_at_the_welds(tmp_path, centred):
    estimate = estimated(tmp_path, {"model": "unit-load", "sigma": 0.4, "centred": centred}, welds=WELDS)
    assert estimate.sources == tuple(f"panel/W{weld}-{axis}" for weld in (1, 2, 3) for axis in "xyz")
    flexibility = direct_flexibility(WELDS, "xyz")
    expected = scaled(np.cov(flexibility) if centred else flexibility @ flexibility.T, 0.4, axes=3)
    assert estimate.covariance == pytest.approx(expected, rel=1e-6, abs=1e-12)
    assert not estimate.mean.any()


def test_unit_load_with_a_load_is_not_scaled(tmp_path):
    entry, shapes = {"model": "unit-load", "load": 2, "points": points()}, 2 * direct_flexibility(PLACES)
    assert built(tmp_path, entry | {"centred": True}).measure_covariance == pytest.approx(np.cov(shapes))
    assert built(tmp_path, entry).measure_covariance == pytest.approx(shapes @ shapes.T / 3)


def test_a_singular_estimate_is_sampled_with_its_exact_sigma(tmp_path):
    results = built(tmp_path, UNIT_LOAD | {"centred": True}, samples=50_000)
    assert np.linalg.matrix_rank(results.source_covariance, tol=1e-12) == 3
    for measure in results.measures.values():
        assert abs(measure.std - measure.exact.std) < 4 * measure.std_error


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"model": "unit-load", "sigma": 1}, "no welds.*Give `points`"),
        (
            UNIT_LOAD | {"points": points(PLACES[:1]), "centred": True},
            r'"panel" \(unit-load\): it has no scatter',
        ),
        (UNIT_LOAD | {"points": points([(60, 10, 0)])}, "all its points lie on the part's locators"),
        (FIELD | {"correlation_length": 1e7}, "shorter `correlation_length`"),
    ],
)
def test_an_estimate_that_cannot_vary_is_refused(tmp_path, model, words):
    with pytest.raises(InputError, match=words):
        built(tmp_path, model)


def test_a_random_field_is_gaussian_and_vanishes_at_the_locators(tmp_path):
    places = [at for at, _ in LOCATORS] + PLACES
    precision = np.linalg.inv(np.exp(-((cdist(places, places) / 80) ** 2)))
    expected = scaled(np.linalg.inv(precision[4:, 4:]), 0.4)
    assert built(tmp_path, FIELD | {"points": points()}).measure_covariance == pytest.approx(expected)


def test_a_random_field_is_read_along_each_direction():
    positions = np.array([[0.0, 0, 0], [30, 0, 0], [30, 0, 0], [30, 0, 0]])
    directions = np.array([[0, 0, 1], [0, 0, -1], [0, 0.6, 0.8], [1, 0, 0]])
    first = random_field(positions, directions, 0, 30).covariance[0]
    assert first == pytest.approx([1, -1 / np.e, 0.8 / np.e, 0], abs=1e-12)


def test_a_field_without_points_is_gaussian_over_the_whole_surface(tmp_path):
    places = np.vstack([[at for at, _ in LOCATORS], PLACES, PANEL.points])
    kernel = np.exp(-((cdist(places, places) / 80) ** 2))
    field = kernel[4:, 4:] - kernel[4:, :4] @ np.linalg.solve(kernel[:4, :4], kernel[:4, 4:])
    expected = scaled(field, 0.4)[:4, :4]
    assert built(tmp_path, FIELD).measure_covariance == pytest.approx(expected, abs=0.035 * 0.4**2)


@pytest.mark.parametrize("model", [FIELD, MODES])
def test_the_size_bounds_the_whole_surface(tmp_path, model):
    assert np.linalg.norm(estimated(tmp_path, model).std_field, axis=1).max() == pytest.approx(0.4)


def test_a_field_too_fine_for_its_part_gets_a_warning(tmp_path):
    assert "too many patterns" in " ".join(built(tmp_path, FIELD | {"correlation_length": 5}).warnings)
    assert "too many patterns" not in " ".join(built(tmp_path, FIELD).warnings)


def test_modes_are_those_of_the_eigenproblem_with_equal_energy():
    flexibility, masses = direct_flexibility(PLACES), np.array([1, 2, 0.5, 3])
    squares, shapes = eigh(np.linalg.inv(flexibility), np.diag(masses))
    expected = (shapes / squares)[:, :2] @ shapes[:, :2].T
    assert lowest_modes(flexibility, masses, 2).covariance == pytest.approx(expected)
    assert lowest_modes(flexibility, masses, 40).covariance == pytest.approx(flexibility)


@pytest.mark.parametrize("count", [1, 2])
def test_the_modes_of_a_strip_on_two_supports_are_sines(tmp_path, count):
    x = np.array([50, 100, 200, 330])
    ends = [((0, 0, 0), "xyz"), ((0, 20, 0), "xz"), ((400, 0, 0), "z"), ((400, 20, 0), "z")]
    results = built(
        tmp_path,
        MODES | {"count": count},
        mesh=plate(400, 20, 80, 4, poisson_ratio=0),
        locators=ends,
        measures=points([(at, 10, 0) for at in x]),
    )
    order = np.arange(1, count + 1)
    along = np.sin(np.pi * np.outer(np.arange(401), order) / 400) / order**2
    assert results.measure_covariance == pytest.approx(scaled(along @ along.T, 0.4)[np.ix_(x, x)], abs=0.003)


@pytest.mark.parametrize("model", [FIELD, MODES])
def test_fields_ignore_the_numbering_of_the_mesh(tmp_path, model):
    first, second = (built(tmp_path, model, mesh=mesh) for mesh in (PANEL, shuffled(PANEL)))
    assert first.measure_covariance == pytest.approx(second.measure_covariance, abs=1e-7)


@pytest.mark.parametrize("model", [FIELD, MODES])
@pytest.mark.parametrize("mesh", [plate(200, 100, 4, 2), brick((200, 100, 5), (10, 5, 1))])
def test_fields_work_on_coarse_shells_and_on_solids(tmp_path, model, mesh):
    largest = max(measure.exact.std for measure in built(tmp_path, model, mesh=mesh).measures.values())
    assert 0.2 < largest <= 0.4 + 1e-9


def test_each_chosen_point_is_the_furthest_from_those_before():
    line = np.outer(np.arange(9.0), [1, 0, 0])
    assert spread_evenly(line, line[:1], 4).tolist() == [8, 4, 2, 6]
    assert len(spread_evenly(line, line[:1], 50)) == 8


@pytest.mark.parametrize(
    "model",
    [
        *({"model": name, "points": points(direction="xyz")} for name in ("points", "unit-load", "modes")),
        {"model": "random-field", "correlation_length": 80, "points": points(direction="xyz")},
    ],
    ids=lambda model: model["model"],
)
def test_a_profile_tolerance_spans_six_sigma_at_the_point_that_varies_most(tmp_path, model):
    results = built(tmp_path, model | {"profile_tolerance": 1.5}, measures=points(direction="xyz"))
    variances = results.measure_covariance.diagonal().reshape(-1, 3).sum(axis=1)
    assert 6 * variances.max() ** 0.5 == pytest.approx(1.5)


def test_several_models_on_one_part_add_up(tmp_path):
    models = [UNIT_LOAD, FIELD, *({"model": "points", "points": points(mean=m, sigma=0.1)} for m in (1, 2))]
    alone = [built(tmp_path, model, welds=WELDS) for model in models]
    together = built(tmp_path, *models, welds=WELDS, samples=20_000)
    assert together.measure_covariance == pytest.approx(sum(each.measure_covariance for each in alone))
    assert exact_means(together) == pytest.approx(sum(map(exact_means, alone)))
    for measure in together.measures.values():
        assert abs(measure.std - measure.exact.std) < 4 * measure.std_error


def test_leading_patterns_are_the_principal_components_spread_over_the_mesh(tmp_path):
    estimate = estimated(tmp_path, UNIT_LOAD | {"points": points([*PLACES[:2], (180, 20, 0), (180, 80, 0)])})
    variances, axes = (values[..., ::-1] for values in np.linalg.eigh(estimate.covariance))
    assert estimate.shares == pytest.approx(100 * variances / variances.sum())
    at_sources = estimate.patterns[cdist(estimate.positions, estimate.mesh.points).argmin(axis=1), 2]
    assert np.abs(at_sources / variances**0.5) == pytest.approx(np.abs(axes), abs=0.02)


def test_a_part_with_only_a_mean_has_no_patterns(tmp_path):
    found = estimated(tmp_path, {"model": "points", "points": points(mean=1)})
    assert found.patterns.shape[2] == len(found.shares) == 0 and (found.mean == 1).all()
