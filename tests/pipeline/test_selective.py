"""Selective assembly, against closed forms and a plain sorting of simulated parts."""

import numpy as np
import pytest

import compliant
from cases import lap_joint, lap_meshes, run


def fit(folder, shaft, bore, **selective):
    return run(
        folder,
        samples=200_000,
        dimensions={
            "shaft": {"nominal": 20, "tolerance": 0.3} | shaft,
            "bore": {"nominal": 21, "tolerance": 0.3} | bore,
        },
        measures=[{"name": "play", "formula": "bore - shaft", "tolerance": 0.2}],
        selective=[{"name": "fit", "sources": ["shaft", "bore"], **selective}],
    )


def test_k_bins_of_uniform_parts_divide_sigma_by_k(tmp_path):
    results = fit(tmp_path, {"distribution": "uniform"}, {"distribution": "uniform"}, bins=4)
    play, unsorted = results.measures["play"], 0.3 * (2 / 3) ** 0.5
    assert play.exact.std == pytest.approx(unsorted / 4)
    assert (play.std, play.unsorted.std) == pytest.approx((unsorted / 4, unsorted), rel=0.01)
    assert (play.out_counted, play.unsorted.out_counted) == pytest.approx((0, 4 / 9), abs=0.005)
    assert results.selective["fit"].unmatched_long_run == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("bore", "draw"),
    [
        ({"mean": 21.05, "cp": 1.5}, lambda rng, size: rng.normal(0.05, 0.1 / 1.5, size)),
        ({"distribution": "triangular"}, lambda rng, size: rng.triangular(-0.3, 0, 0.3, size)),
        (
            {"distribution": "skewed", "skewness": -1.625},
            lambda rng, size: 0.2 - 0.2 * rng.lognormal(-np.log(1.25) / 2, np.log(1.25) ** 0.5, size),
        ),
    ],
)
def test_unlike_distributions_match_a_plain_sorting(tmp_path, bore, draw):
    rng, edges = np.random.default_rng(0), [-0.1, 0.0, 0.1]
    results = fit(tmp_path, {}, bore, edges=edges, batch=50)
    shafts, bores = rng.normal(0, 0.1, 400_000), draw(rng, 400_000)
    bins, plays = np.digitize([shafts, bores], edges), []
    for number in range(4):
        one, other = shafts[bins[0] == number], bores[bins[1] == number]
        plays.extend(1 + other[: len(one)] - one[: len(other)])
    in_batches = sum((bins == number).reshape(2, -1, 50).sum(axis=2).min(axis=0).sum() for number in range(4))
    play, sorting = results.measures["play"], results.selective["fit"]
    for moments in (play, play.exact):
        assert (moments.mean, moments.std) == pytest.approx((np.mean(plays), np.std(plays)), abs=5e-4)
    assert sorting.unmatched_long_run == pytest.approx(1 - len(plays) / 400_000, abs=0.004)
    assert sorting.unmatched == pytest.approx(1 - in_batches / 400_000, abs=0.004)


@pytest.mark.parametrize(
    ("sources", "words"),
    [
        (["lower/P0", "upper/P9"], 'no source "upper/P9"'),
        (["lower/P0", "lower/P0"], "sorted twice"),
        (["lower/P0", "upper/W1-z"], "varies together"),
    ],
)
def test_sources_that_cannot_be_sorted_are_named(tmp_path, sources, words):
    tables = lap_joint() | {"selective": [{"name": "pair", "sources": sources, "bins": 3}]}
    tables["variation"].append({"part": "upper", "model": "unit-load", "sigma": 0.1})
    with pytest.raises(compliant.InputError, match=f'selective "pair": .*{words}'):
        run(tmp_path, lap_meshes(), **tables)
