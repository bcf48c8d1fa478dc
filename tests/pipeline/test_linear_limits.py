"""The estimated error of linear theory, against closed forms and CalculiX with large displacements."""

from dataclasses import replace

import numpy as np
import pytest
from curved import Problem, means, pushed_skin, sagging_strip, strip, twisted_hat

from cases import lap_joint, lap_meshes, run


def warns(results):
    return any("linear theory" in warning for warning in results.warnings)


def test_a_strip_that_turns_as_a_whole_draws_its_end_in(tmp_path):
    ends = [((0, 0), "xyz", 0.0), ((0, 1), "xz", 0.0), ((1, 0), "z", 4.0), ((1, 1), "z", 4.0)]
    measures = [(("strip", 1, 0.5), "x"), (("strip", 0.5, 0.5), "z")]
    supports = [(("strip", *place), axes, travel) for place, axes, travel in ends]
    results = Problem({"strip": strip(200)}, 0.8, supports, measures).solved(tmp_path, 10)
    along, across = (measure.linear_error.size for measure in results.measures.values())
    assert along == pytest.approx(200 - np.sqrt(200**2 - 4**2), rel=0.01) and across < 1e-3


def test_a_pinned_strip_warns_and_one_that_slides_does_not(tmp_path):
    pinned, sliding = (sagging_strip(450, end).solved(tmp_path, 15) for end in ("xz", "z"))
    assert means(pinned) == pytest.approx(means(sliding), rel=0.01) and means(pinned) < -3
    assert warns(pinned) and '"M0"' in pinned.warnings[0]
    assert not warns(sliding) and sliding.measures["M0"].linear_error.share < 0.01


def test_the_error_of_a_flat_sheet_grows_with_the_cube_of_its_sag(tmp_path):
    # Beam theory, for a sine of height w between pins: the tension takes 3 (w / t)² of the sag away.
    pins = [(("strip", u, v), "xz" if u or v else "xyz", 0.0) for u in (0, 1) for v in np.linspace(0, 1, 9)]
    results = replace(sagging_strip(160, "xz"), supports=pins).solved(tmp_path, 5)
    sag, error = means(results)[0], results.measures["M0"].linear_error.size
    assert error == pytest.approx(3 * abs(sag) ** 3 / 0.8**2, rel=0.1)


def test_the_extreme_builds_count_and_not_the_mean_alone(tmp_path):
    def results(sigma):
        tables = lap_joint()
        for entry in tables["variation"]:
            entry["points"] = [each | {"mean": 0, "sigma": sigma} for each in entry["points"]]
        return run(tmp_path, lap_meshes(), **tables)

    slight, large = results(0.03), results(2.0)
    assert not warns(slight) and warns(large) and large.measures["seam"].exact.mean == pytest.approx(0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "size", "is_off"),
    [
        (pushed_skin(3000, -0.1), 12.5, False),
        (pushed_skin(3000, -1), 12.5, True),
        (pushed_skin(3000, -5, (1, 1)), 12.5, False),
        (sagging_strip(300, "xz"), 10, True),
        (twisted_hat(10), 5, False),
    ],
)
def test_the_warning_comes_where_calculix_shows_a_tenth(tmp_path, problem, size, is_off):
    small, large = (problem.by_calculix(tmp_path, size, large=each) for each in (False, True))
    error = (np.abs(large - small) / np.maximum(np.abs(small), 0.2 * np.abs(small).max())).max()
    assert (error > 0.1) == is_off == warns(problem.solved(tmp_path, size, multiple=4))
