"""The statistics of a diagnosis, on random linear models whose faults are known."""

import numpy as np
import pytest

from compliant.design.diagnosis.inference import Expected, infer
from compliant.design.diagnosis.weights import ReadingWeights

MEASURES, TOOLS, NOISE = 24, 14, 0.02
TRIALS = range(20)


class Line:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.signatures = 0.25 * self.rng.standard_normal((MEASURES, TOOLS))
        self.loadings = 0.08 * self.rng.standard_normal((MEASURES, 5))

    def builds(self, count=30):
        scatter = self.rng.standard_normal((count, 5)) @ self.loadings.T
        return scatter + self.rng.normal(0, NOISE, scatter.shape)

    def infer(self, readings):
        zero, covariance = np.zeros(MEASURES), self.loadings @ self.loadings.T
        tools = np.ones(TOOLS, dtype=bool)
        return infer(
            readings,
            Expected(zero, zero, 0 * covariance, covariance, self.signatures, tools, [self.loadings]),
        )


def leaders(groups):
    return sorted(group.leader for group in groups)


def is_unexplained(inference):
    return any(period.explanation.is_unexplained for period in inference.periods)


def test_the_mean_of_readings_with_gaps_is_that_of_generalised_least_squares():
    line = Line(0)
    covariance, readings = line.loadings @ line.loadings.T + NOISE**2 * np.eye(MEASURES), line.builds(12)
    is_read = line.rng.random(readings.shape) > 0.3
    readings[~is_read] = np.nan
    information, weighed = np.zeros((MEASURES, MEASURES)), np.zeros(MEASURES)
    for build, read in zip(readings, is_read, strict=True):
        precision = np.linalg.inv(covariance[np.ix_(read, read)])
        information[np.ix_(read, read)] += precision
        weighed[read] += precision @ build[read]
    mean, error = ReadingWeights(covariance, is_read).mean(readings, range(12))
    assert mean == pytest.approx(np.linalg.solve(information, weighed), rel=1e-3, abs=1e-5)
    assert error == pytest.approx(np.linalg.inv(information), abs=1e-6)


@pytest.mark.parametrize("count", [1, 8, 30, 400])
@pytest.mark.slow
def test_a_sound_line_gives_no_cause(count):
    inferences = [(line := Line(seed)).infer(line.builds(count)) for seed in TRIALS]
    assert sum(bool(each.shifts or each.scatter or is_unexplained(each)) for each in inferences) <= 1


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.slow
def test_shifts_are_found_with_intervals_that_hold_them(count):
    held = []
    for line in map(Line, TRIALS):
        sizes = dict(zip(line.rng.permutation(TOOLS)[:count].tolist(), [0.5, -0.7, 0.4], strict=False))
        readings = line.builds() + line.signatures[:, list(sizes)] @ list(sizes.values())
        readings[line.rng.random(readings.shape) < 0.1] = np.nan
        inference = line.infer(readings)
        assert leaders(inference.shifts) == sorted(sizes) and not inference.scatter
        held += [group.sizes[0, 1] <= sizes[group.leader] <= group.sizes[0, 2] for group in inference.shifts]
    assert np.mean(held) >= 0.9


@pytest.mark.slow
def test_a_shift_of_the_least_size_that_is_said_to_show_is_found_nine_times_in_ten():
    hits = []
    for line in map(Line, TRIALS):
        line.signatures[:, 0] *= 0.05
        least = line.infer(line.builds()).least_shifts[0]
        hits.append(
            any(
                0 in group.members
                for group in line.infer(line.builds() + least * line.signatures[:, 0]).shifts
            )
        )
    assert np.mean(hits) >= 0.85


@pytest.mark.slow
def test_each_of_two_changes_has_its_first_build():
    for line in map(Line, TRIALS):
        readings = line.builds(40)
        readings[12:] += 0.5 * line.signatures[:, 3]
        readings[29:] -= 0.6 * line.signatures[:, 8]
        assert [(group.leader, group.onset.first) for group in line.infer(readings).shifts] == [
            (3, 12),
            (8, 29),
        ]


@pytest.mark.parametrize(("count", "first", "end"), [(45, 15, 30), (20, 7, 13), (200, 90, 100), (30, 20, 26)])
@pytest.mark.slow
def test_a_tool_that_has_been_put_back_stands_at_zero(count, first, end):
    for line in map(Line, range(5)):
        readings = line.builds(count)
        readings[first:end] += 0.6 * line.signatures[:, 2]
        inference = line.infer(readings)
        assert [(group.leader, group.onset.first) for group in inference.shifts] == [(2, first), (2, end)]
        assert abs(inference.present_shifts[2]) < 0.06 and not inference.scatter


@pytest.mark.parametrize("latest", [1, 2])
def test_a_change_in_the_latest_builds_is_a_shift(latest):
    for line in map(Line, range(5)):
        readings = line.builds()
        readings[-latest:] += 0.8 * line.signatures[:, 2]
        inference = line.infer(readings)
        assert [(group.leader, group.onset.first) for group in inference.shifts] == [(2, 30 - latest)]
        assert not inference.scatter and not inference.wild


@pytest.mark.slow
def test_a_tool_that_wears_stands_near_its_latest_place():
    for line in map(Line, range(5)):
        inference = line.infer(line.builds(60) + np.outer(np.linspace(0, 0.8, 60), line.signatures[:, 2]))
        assert not inference.scatter and inference.drifting == [2]
        assert set(leaders(inference.shifts)) == {2} and 0.62 < inference.present_shifts[2] < 0.82


def test_a_change_is_not_put_down_to_the_settings_of_tools_with_levers():
    line = Line(2)
    line.signatures[:, :3] *= 15
    line.signatures[:, 5] = (line.signatures[:, 0] - line.signatures[:, 1]) / 15 + 0.1 * line.signatures[:, 5]
    for first in (0, 15):
        readings = line.builds()
        readings[first:] += 0.8 * line.signatures[:, 5]
        (group,) = line.infer(readings).shifts
        assert group.leader == 5 and group.probability > 0.9


def test_a_loose_tool_is_grown_scatter_since_its_build_and_no_shift():
    held = []
    for line in map(Line, TRIALS):
        readings = line.builds(50)
        readings[20:] += np.outer(line.rng.normal(0, 0.3, 30), line.signatures[:, 4])
        inference = line.infer(readings)
        (group,) = inference.scatter
        assert group.leader == 4 and abs(group.onset.first - 20) <= 4 and not inference.shifts
        held.append(group.sizes[0, 1] <= 0.3 <= group.sizes[0, 2])
    assert np.mean(held) >= 0.85


def test_tools_with_one_signature_share_one_group_equally():
    line = Line(3)
    line.signatures[:, 7] = -line.signatures[:, 2]
    (group,) = line.infer(line.builds() + 0.5 * line.signatures[:, 2]).shifts
    assert sorted(group.members) == [2, 7] and group.shares == pytest.approx([0.5, 0.5])
    assert group.probability > 0.99


@pytest.mark.parametrize("size", [0.8, 3.0])
@pytest.mark.slow
def test_four_per_cent_of_model_error_is_no_second_cause(size):
    for line in map(Line, TRIALS):
        effect = (
            line.signatures[:, 6] * (1 + 0.04 * line.rng.standard_normal(MEASURES))
            + 0.04 * line.signatures[:, 1]
        )
        inference = line.infer(line.builds(200) + size * effect)
        assert leaders(inference.shifts) == [6] and not is_unexplained(inference)


@pytest.mark.slow
def test_means_that_are_like_no_tool_are_unexplained():
    for line in map(Line, TRIALS):
        inference = line.infer(line.builds() + line.rng.normal(0, 0.2, MEASURES))
        assert is_unexplained(inference) and not [g for g in inference.shifts if g.probability > 0.9]


def test_one_wrong_probe_is_blamed_and_no_tool():
    for line in map(Line, TRIALS):
        assert leaders(line.infer(line.builds() + 0.4 * np.eye(MEASURES)[9]).shifts) == [TOOLS + 9]


def test_a_part_that_was_loaded_wrongly_once_is_left_out():
    line = Line(4)
    readings = line.builds()
    readings[11] += 3 * line.signatures[:, 0]
    inference = line.infer(readings)
    assert inference.wild == [11] and not inference.shifts and not inference.scatter
