"""Which candidates scatter more than the case says, and since which build; and the noise of the gauge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from compliant.design.diagnosis import allowances
from compliant.design.diagnosis.changes import Onset
from compliant.design.diagnosis.groups import Group, rivals
from compliant.design.diagnosis.weights import Growth, ReadingWeights, inverse
from compliant.mesh import Array
from compliant.variation.blend import most_likely_weight

FEWEST_BUILDS = 6  # that can show grown scatter
MOST_CAUSES = 3
_AMOUNTS = np.geomspace(0.03, 10, 30)  # added σ, in mm or as a multiple of a part's
_MOST_ONSETS = 30  # that are tried
# The least added variance that counts, as a share of what the prediction has in that direction.
_LEAST_GROWTH = 0.7
_ALLOWED_GROWTH = 0.25  # likewise, what a sound prediction may be short by


@dataclass(frozen=True, eq=False)
class GrownScatter:
    probabilities: Array  # of each candidate
    groups: list[Group]  # their sizes are added σ
    growths: list[Growth]  # of their leaders
    noise: float


def gauge_noise(residuals: Array, covariance: Array, growths: Sequence[Growth] = ()) -> float:
    """The most probable σ of independent noise in residuals (builds, measures), within a gauge's range."""
    usual, identity = allowances.USUAL_NOISE, np.eye(len(covariance))
    weights = ReadingWeights(covariance + usual**2 * identity, ~np.isnan(residuals), growths)
    axes = np.linalg.eigh(weights.mean_covariance)[1]
    weighed, information = weights.weighed(residuals) @ axes, weights.information(axes)
    noises = np.geomspace(allowances.LEAST_NOISE, allowances.MOST_NOISE, 40)
    evidence = [_evidence(weighed, information, noise**2 - usual**2).sum() for noise in noises]
    return float(noises[np.argmax(evidence - np.log(noises / usual) ** 2)])


def unpredicted(residuals: Array, weights: ReadingWeights, freedom: int) -> Array:
    """The covariance by which residuals exceed the weights', as far as so few builds can show it."""
    root = np.linalg.cholesky(weights.mean_covariance)
    scaled = np.linalg.solve(root, weights.completed(residuals).T)
    ratios, axes = np.linalg.eigh(scaled @ scaled.T / scaled.shape[1])
    excess = (1 - most_likely_weight(np.maximum(ratios, 1e-9), freedom)) * np.maximum(ratios - 1, 0)
    return (root @ axes * excess) @ (root @ axes).T


class ScatterSearch:
    def __init__(
        self,
        residuals: Array,
        covariance: Array,
        loadings: Sequence[Array],
        odds: Array,
        noise: float | None,
        model_error: allowances.ModelError,
    ) -> None:
        """Candidate k adds an amount² times `loadings[k] @ loadings[k].T` to the residuals' covariance."""
        self._residuals, self._covariance, self._loadings = residuals, covariance, loadings
        self._log_odds, self._given_noise, self._is_read = np.log(odds), noise, ~np.isnan(residuals)
        count = len(residuals)
        later = np.linspace(FEWEST_BUILDS, count - FEWEST_BUILDS, _MOST_ONSETS).round().astype(np.int64)
        self._onsets = np.unique([0, *later]) if count >= 2 * FEWEST_BUILDS else np.zeros(1, dtype=np.int64)
        self._onset_prior = np.log(np.where(self._onsets, 0.5 / max(len(self._onsets) - 1, 1), 0.5))
        largest = max(np.linalg.norm(np.nan_to_num(residuals), 2) ** 2 / count, np.linalg.norm(covariance, 2))
        # An error in the direction of the strongest scatter would show as new scatter in a quiet direction.
        self._blur = allowances.MODEL_ERROR**2 * largest * model_error.shape

    def run(self) -> GrownScatter:
        groups: list[Group] = []
        for _ in range(MOST_CAUSES):
            probabilities, group = self._one_more(groups)
            if group.probability < 0.5:
                break
            groups.append(group)
        for _ in range(2 if groups else 0):  # each again, beside the others
            probabilities = np.zeros(len(probabilities))
            for _ in range(len(groups)):
                shares, group = self._one_more(groups := groups[1:])
                groups += [group] if group.probability >= 0.5 else []
                probabilities = np.maximum(probabilities, shares)
        growths = self._growths(groups)
        return GrownScatter(probabilities, groups, growths, self._noise(growths))

    def _noise(self, growths: Sequence[Growth]) -> float:
        return self._given_noise or gauge_noise(self._residuals, self._covariance, growths)

    def _growths(self, groups: Sequence[Group]) -> list[Growth]:
        added = [group.sizes[0, 0] * self._loadings[group.leader] for group in groups]
        firsts = [group.onset.first if group.onset else 0 for group in groups]
        return [Growth(first, each @ each.T) for first, each in zip(firsts, added, strict=True)]

    def _one_more(self, groups: Sequence[Group]) -> tuple[Array, Group]:
        """The probability of each candidate being a cause besides these, and the likeliest such cause."""
        growths = self._growths(groups)
        floor = self._noise(growths) ** 2 * np.eye(len(self._covariance)) + self._blur
        evidence = self._evidence(ReadingWeights(self._covariance + floor, self._is_read, growths))
        evidence[:, :, [group.leader for group in groups]] = -np.inf
        log_odds = self._log_odds + logsumexp(evidence, axis=(0, 1))
        probabilities = softmax(np.append(log_odds, 0))[:-1]
        if not np.isfinite(log_odds).any():
            return probabilities, Group(np.zeros(1, dtype=np.int64), np.ones(1), 0.0, np.zeros((1, 3)))
        members = rivals(log_odds)
        shares = softmax(logsumexp(evidence[:, :, members], axis=1), axis=0)
        middles = shares.cumsum(axis=0) - shares / 2
        sizes = np.exp([np.interp([0.5, 0.025, 0.975], column, np.log(_AMOUNTS)) for column in middles.T])
        when = Onset.of(logsumexp(evidence[:, :, members[0]], axis=0))
        onset = Onset(*self._onsets[list(when)].tolist()) if when.earliest else None
        return probabilities, Group(
            members, softmax(log_odds[members]), float(probabilities[members].sum()), sizes, onset
        )

    def _evidence(self, weights: ReadingWeights) -> Array:
        """The log of prior times Bayes factor, (amounts, onsets, candidates)."""
        precision = inverse(weights.mean_covariance)
        # Turned so that the columns of a candidate are read independently of each other.
        turned = [
            each @ np.linalg.eigh(each.T @ precision @ each)[1] if each.shape[1] > 1 else each
            for each in self._loadings
        ]
        columns, starts = np.hstack(turned), np.cumsum([0, *(each.shape[1] for each in turned[:-1])])
        weighed, information = weights.weighed(self._residuals) @ columns, weights.information(columns)
        strongest = np.maximum.reduceat(information.mean(axis=0), starts) + 1e-12

        def by_onset(variances: Array) -> Array:
            of_columns = np.repeat(variances, np.diff([*starts, columns.shape[1]]))
            of_runs = np.add.reduceat(_evidence(weighed, information, of_columns), self._onsets, axis=0)
            return np.add.reduceat(of_runs, starts, axis=1)[::-1].cumsum(axis=0)[::-1]

        allowed = np.maximum(by_onset(_ALLOWED_GROWTH / strongest)[0], 0)
        evidence = np.array([by_onset(np.full(len(starts), amount**2)) for amount in _AMOUNTS]) - allowed
        counts = _AMOUNTS[:, None] ** 2 * strongest >= _LEAST_GROWTH
        return np.where(
            counts[:, None], evidence + self._onset_prior[:, None] - np.log(len(_AMOUNTS)), -np.inf
        )


def _evidence(weighed: Array, information: Array, variance: Array | float) -> Array:
    """The log Bayes factor of each build for a variance that is added along each direction."""
    gain = variance * information
    return (variance * weighed**2 / (1 + gain) - np.log1p(gain)) / 2
