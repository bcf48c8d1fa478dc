"""The comparison of the models that need no data, and the warning of a measure that hardly varies."""

import json

import numpy as np
import pytest
from channels import channel_case, exact, on_channel
from variation.panels import WELDS, built, panel_case, points

from compliant import InputError
from compliant.design.model_comparison import compare_models


@pytest.mark.slow
def test_each_column_is_a_run_with_that_model_at_the_same_size(tmp_path, command):
    stated = {"model": "points", "points": points(sigma=0.05)}
    case = panel_case(tmp_path, {"model": "unit-load", "profile_tolerance": 1.8}, stated, welds=WELDS)
    done = command("covariance", case.path, "--compare", "--out", tmp_path / "out")
    assert done.status == 0 and "Range" in done.out and (tmp_path / "out" / "model-comparison.csv").exists()
    measures = json.loads((tmp_path / "out" / "covariance.json").read_bytes())["comparison"]["measures"]
    for entry in (
        {"model": "unit-load"},
        {"model": "modes"},
        {"model": "random-field", "correlation_length": 100.25},
        {"model": "springback", "curvature": 0.1},
    ):
        results = built(tmp_path, entry | {"sigma": 0.3}, stated, welds=WELDS)
        compared = [spread["std"][entry["model"]] for spread in measures.values()]
        assert compared == pytest.approx(results.measure_covariance.diagonal() ** 0.5, rel=1e-3)
    assert measures["P1"]["factor"] == pytest.approx(max(stds := measures["P1"]["std"].values()) / min(stds))


def test_a_part_without_a_size_lends_its_springback_size_to_the_other_models(tmp_path):
    case = channel_case(tmp_path, {"model": "springback", "ratio": 0.003})
    comparison, (_, std, results) = compare_models(case), exact(case)
    assert comparison.sizes == pytest.approx({"channel": results.variation[0].largest_std})
    assert [spread.std["springback"] for spread in comparison.measures.values()] == pytest.approx(
        std, rel=1e-3
    )
    assert comparison.models == ("springback", "modes", "random-field")
    assert '"unit-load" is left out' in comparison.warnings[0]


def test_a_case_without_estimates_has_nothing_to_compare(tmp_path):
    with pytest.raises(InputError, match="no part has an estimate"):
        compare_models(panel_case(tmp_path, {"model": "points", "points": points(sigma=1)}))


@pytest.mark.parametrize(
    ("at", "is_warned"),
    [(on_channel(120, 10), True), (np.array([32, 15, 0]), False), (on_channel(120, 100), False)],
    ids=["on the flat web", "beside a locator", "on the flange"],
)
def test_a_measure_that_an_estimate_leaves_still_gets_a_warning(tmp_path, at, is_warned):
    entry = {"model": "springback", "sigma": 0.5, "correlation_length": 1e4}
    warnings = exact(channel_case(tmp_path, entry, measures=[(at, "z")]))[2].warnings
    assert any('leaves the measure "M1" only' in warning for warning in warnings) == is_warned
