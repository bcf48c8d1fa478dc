"""From readings and a linear prediction to the causes of their difference. It knows only arrays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from compliant.design.diagnosis import allowances
from compliant.design.diagnosis.changes import Amounts, Onset, changes_of, wild_builds
from compliant.design.diagnosis.groups import Group
from compliant.design.diagnosis.scatter import FEWEST_BUILDS, ScatterSearch, gauge_noise, unpredicted
from compliant.design.diagnosis.subsets import Causes, Explanation
from compliant.design.diagnosis.weights import ReadingWeights, inverse
from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class Expected:
    """What the case predicts for the measures that were read, in mm.

    The candidates are numbered: those of the `signatures`, then an error of each measure by itself, and for
    scatter alone each of the `parts` and then noise in all the measures.
    """

    mean: Array
    nominal: Array
    mean_error: Array  # the covariance of the sampling error of `mean`
    covariance: Array  # without the gauge's noise
    signatures: Array  # (measures, candidates): what 1 mm of each does
    is_tool: Array  # of each signature
    parts: Sequence[Array]  # each (measures, columns): the loadings of all of one part's variation
    scale: float = 1.0  # of the allowances, which are meant for a body's tolerances

    def enlarged(self) -> "Expected":
        """The same at a scale of 1."""
        return replace(
            self,
            mean=self.mean / self.scale,
            nominal=self.nominal / self.scale,
            mean_error=self.mean_error / self.scale**2,
            covariance=self.covariance / self.scale**2,
            parts=[loadings / self.scale for loadings in self.parts],
            scale=1.0,
        )

    @cached_property
    def model_error(self) -> allowances.ModelError:
        return allowances.ModelError(self.signatures)

    @cached_property
    def directions(self) -> Array:
        return np.hstack([self.signatures, np.eye(len(self.mean))])

    @property
    def odds(self) -> Array:
        """The prior odds of a shift along each of the `directions`."""
        kinds = np.append(np.where(self.is_tool, "tool", "part"), ["reading"] * len(self.mean))
        names, kind_of, counts = np.unique(kinds, return_inverse=True, return_counts=True)
        return (np.array([allowances.ODDS[name] for name in names]) / counts)[kind_of]


@dataclass(frozen=True, eq=False)
class Period:
    """Builds with one mean, and what changed it from the period before; in the first, from the case."""

    onset: Onset | None
    explanation: Explanation


@dataclass(frozen=True, eq=False)
class Inference:
    """Builds are numbered among all the readings, the wild ones included."""

    periods: list[Period]
    scatter: list[Group]
    scatter_probabilities: Array
    wild: list[int]  # builds that are left out
    noise: float
    least_shifts: Array  # of each signature, that these readings would show
    mean: Array  # of the measures in the last period
    mean_error: Array  # its standard error
    allowed: Array  # the covariance of its difference from what the case and the causes give
    std: Array  # as it is now, by the prediction and the causes
    residuals: Array  # (builds, measures), from the mean of each period

    @property
    def shifts(self) -> list[Group]:
        return [replace(g, onset=period.onset) for period in self.periods for g in period.explanation.groups]

    @property
    def is_unexplained(self) -> bool:
        return any(period.explanation.is_unexplained for period in self.periods)

    @property
    def drifting(self) -> list[int]:
        return _drifting(self.periods)

    @property
    def latest_builds(self) -> int:
        """How many there are since the last change."""
        onset = self.periods[-1].onset
        return len(self.residuals) - (onset.first if onset else 0)

    @property
    def shift_probabilities(self) -> Array:
        return 1 - np.prod([1 - period.explanation.probabilities for period in self.periods], axis=0)

    @property
    def present_shifts(self) -> Array:
        """How far each candidate stands off now, if each group's leader is its cause."""
        shifts = np.zeros(len(self.shift_probabilities))
        for group in self.shifts:
            shifts[group.leader] += group.sizes[0, 0]
        return shifts


def infer(readings: Array, expected: Expected, noise: float | None = None) -> Inference:
    """Explain readings (builds, measures), in time order and with NaN for gaps. `noise` is the gauge's σ."""
    if (scale := expected.scale) != 1:
        enlarged = infer(readings / scale, expected.enlarged(), noise and noise / scale)
        return _reduced(enlarged, scale, len(expected.odds), len(expected.parts))
    deviations, identity = readings - expected.mean, np.eye(len(expected.mean))
    directions, odds = expected.directions, expected.odds

    # The steps from build to build show the noise, whatever the mean does.
    steps = np.diff(deviations, axis=0) / np.sqrt(2)
    rough = noise or (gauge_noise(steps, expected.covariance) if len(steps) else allowances.USUAL_NOISE)
    predicted = expected.covariance + rough**2 * identity
    amounts = _amounts(deviations, predicted, directions)
    if wild := wild_builds(amounts):
        amounts = _amounts(np.delete(deviations, wild, axis=0), predicted, directions)
    onsets = changes_of(amounts, odds / odds.sum())
    while True:  # a change that turns out to have no cause is none
        inference = _explained(deviations, expected, noise, predicted, wild, onsets)
        later = [period.explanation for period in inference.periods[1:]]
        caused = [
            onset for onset, each in zip(onsets, later, strict=True) if each.groups or each.is_unexplained
        ]
        if len(caused) == len(onsets):
            return inference
        onsets = caused


def _explained(
    readings: Array,
    expected: Expected,
    noise: float | None,
    predicted: Array,
    wild: list[int],
    onsets: list[Onset],
) -> Inference:
    """The inference for these changes. The `readings` are deviations from the case, with the wild builds."""
    kept = np.setdiff1d(np.arange(len(readings)), wild)
    deviations, directions, odds = readings[kept], expected.directions, expected.odds
    runs = [range(*ends) for ends in pairwise([0, *(onset.first for onset in onsets), len(kept)])]
    residuals, is_read = _residuals(deviations, predicted, runs), ~np.isnan(deviations)
    scatter, probabilities, weights, noise = _scatter(
        residuals, is_read, len(kept) - len(runs), expected, noise
    )

    def among_all(onset: Onset | None) -> Onset | None:
        return onset and Onset(*kept[list(onset)].tolist())

    model_error, settings = (
        expected.model_error,
        allowances.settings(expected.signatures[:, expected.is_tool]),
    )
    level, periods = np.zeros(len(expected.mean)), []
    level_error = of_case = expected.mean_error + model_error.of(expected.mean - expected.nominal)
    for run, onset in zip(runs, [None, *onsets], strict=True):
        mean, error = weights.mean(deviations - level, run)
        # Where sound tools stand is the same before a change and after it.
        causes = Causes(directions, odds, 0 * settings if onset else settings, model_error)
        explanation = causes.explain(mean, error + level_error, 1 / len(kept) if onset else 1.0)
        periods.append(Period(among_all(onset), explanation))
        # The level that the next period starts from, as a Kalman filter has it.
        latest, level_error = level + mean, level_error + explanation.allowed + explanation.of_causes
        gain = level_error @ inverse(level_error + error)
        level, level_error = level + gain @ mean, level_error - gain @ level_error
        level_error = (level_error + level_error.T) / 2
    drifting = _drifting(periods)
    probabilities[drifting] = 0  # between its steps such a tool only seems to scatter
    scatter = [group for group in scatter if not np.isin(group.members, drifting).any()]
    all_residuals = np.full(readings.shape, np.nan)
    all_residuals[kept] = residuals
    whole = weights.mean(deviations, range(len(kept)))[1]
    is_known = is_read[runs[-1].start :].any(axis=0)
    return Inference(
        periods=periods,
        scatter=[replace(group, onset=among_all(group.onset)) for group in scatter],
        scatter_probabilities=probabilities,
        wild=wild,
        noise=noise,
        least_shifts=allowances.least_shifts(expected.signatures, expected.is_tool, whole + of_case),
        mean=expected.mean + np.where(is_known, latest, level),
        mean_error=np.sqrt(np.where(is_known, error.diagonal(), level_error.diagonal())),
        allowed=error + of_case + sum(period.explanation.allowed for period in periods),
        std=np.sqrt(weights.last_covariance.diagonal()),
        residuals=all_residuals,
    )


def _drifting(periods: Sequence[Period]) -> list[int]:
    """The candidates that have moved the same way at two changes or more."""
    groups = [group for period in periods[1:] for group in period.explanation.groups]
    steps = Counter((group.leader, group.sizes[0, 0] > 0) for group in groups)
    return [leader for (leader, _), count in steps.items() if count > 1]


def _reduced(inference: Inference, scale: float, shifts: int, parts: int) -> Inference:
    """An inference on enlarged readings, in mm again. The size of a part's grown scatter is a multiple."""
    factors = np.repeat([scale, 1, scale], [shifts, parts, 1])

    def reduced(groups: list[Group]) -> list[Group]:
        return [replace(group, sizes=group.sizes * factors[group.members, None]) for group in groups]

    periods = [
        Period(onset, replace(each, groups=reduced(each.groups), remainder=scale * each.remainder))
        for onset, each in ((period.onset, period.explanation) for period in inference.periods)
    ]
    lengths = ("noise", "least_shifts", "mean", "mean_error", "std", "residuals")
    changed = {key: scale * getattr(inference, key) for key in lengths}
    return replace(
        inference,
        periods=periods,
        scatter=reduced(inference.scatter),
        allowed=scale**2 * inference.allowed,
        **changed,
    )


def _amounts(deviations: Array, covariance: Array, directions: Array) -> Amounts:
    weights = ReadingWeights(covariance, ~np.isnan(deviations))
    centred = deviations - weights.mean(deviations, range(len(deviations)))[0]
    return Amounts.of(weights.weighed(centred) @ directions, weights.information(directions))


def _residuals(deviations: Array, covariance: Array, runs: Sequence[range]) -> Array:
    """The deviations from each run's mean, enlarged to the variance of the deviations from the true mean."""
    weights, blocks = ReadingWeights(covariance, ~np.isnan(deviations)), []
    for run in runs:
        centred = deviations[run.start : run.stop] - weights.mean(deviations, run)[0]
        is_repeated = (~np.isnan(centred)).sum(axis=0) > 1
        blocks.append(np.where(is_repeated, centred * np.sqrt(len(run) / max(len(run) - 1, 1)), np.nan))
    return np.vstack(blocks)


def _scatter(
    residuals: Array, is_read: Array, freedom: int, expected: Expected, noise: float | None
) -> tuple[list[Group], Array, ReadingWeights, float]:
    """The causes of grown scatter, each candidate's probability, the weights that follow, and the noise."""
    identity, parts = np.eye(len(expected.mean)), expected.parts
    loadings = [*expected.directions.T[:, :, None], *parts, identity]
    if len(residuals) < FEWEST_BUILDS:
        noise = noise or allowances.USUAL_NOISE
        return (
            [],
            np.zeros(len(loadings)),
            ReadingWeights(expected.covariance + noise**2 * identity, is_read),
            noise,
        )
    of_parts = np.full(len(parts), allowances.ODDS["part"] / max(len(parts), 1))
    odds = np.concatenate([expected.odds, of_parts, [allowances.ODDS["other"]]])
    model_error = expected.model_error
    grown = ScatterSearch(residuals, expected.covariance, loadings, odds, noise, model_error).run()
    covariance = expected.covariance + grown.noise**2 * identity
    excess = unpredicted(residuals, ReadingWeights(covariance, ~np.isnan(residuals), grown.growths), freedom)
    return (
        grown.groups,
        grown.probabilities,
        ReadingWeights(covariance + excess, is_read, grown.growths),
        grown.noise,
    )
