"""Which few candidates explain one change of the readings' mean: Bayesian selection of variables.

The change is the sum of some candidates' signatures times normal sizes, of its known error, and of a
remainder that is independent from measure to measure. The remainder is small unless the data demand more.
"""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from compliant.design.diagnosis.allowances import (
    FAULT_SIZE,
    LEAST_BIAS,
    LEAST_FAULT,
    MOST_BIAS,
    ODDS,
    ModelError,
    levers,
)
from compliant.design.diagnosis.groups import Z_95, Group, rivals
from compliant.mesh import Array

MOST_CAUSES = 4  # of one change
_BEAM, _FIRST_BEAM = 40, 4  # subsets of each size that are tried with one more candidate
_NEGLIGIBLE = 14.0  # in the log of the odds against the best
_NOTABLE = 0.15  # of the causes' RMS effect. A smaller remainder is put down to the model
_LARGE = 0.35

Subset = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Explanation:
    probabilities: Array  # of each candidate
    groups: list[Group]
    remainder: float  # the σ in mm of what is left at each measure
    is_unexplained: bool  # whether that is more than a model's errors account for
    is_dwarfed: bool  # whether it is still small beside what the causes do
    allowed: Array  # the covariance of what the model's error, sound tools and the remainder may add
    of_causes: Array  # that which the causes give the change, before it is read


class _Regression:
    """The change against the signatures, both weighed for one size of the remainder."""

    def __init__(self, change: Array, signatures: Array, variances: Array, log_odds: Array) -> None:
        """The arrays are in coordinates whose errors are independent, and sizes have a prior σ of 1."""
        self._columns, scaled = signatures / np.sqrt(variances)[:, None], change / np.sqrt(variances)
        self._products, self._squares = scaled @ self._columns, 1 + (self._columns**2).sum(axis=0)
        self._log_odds, self._gram = log_odds, dict[int, Array]()
        self.log_likelihood = float(-(scaled @ scaled + np.log(variances).sum()) / 2)  # without any cause

    def with_one_more(self, subset: Subset) -> tuple[Array, Array, Array]:
        """For each candidate that is added to a subset: the log of its odds, its size, and the σ of that."""
        products, squares, chosen = self._products, self._squares, list(subset)
        if chosen:
            for number in set(chosen) - self._gram.keys():
                self._gram[number] = self._columns[:, number] @ self._columns
            gram = np.array([self._gram[number] for number in chosen])
            root = np.linalg.cholesky(gram[:, chosen] + np.eye(len(chosen)))
            shared = solve_triangular(root, gram, lower=True, check_finite=False)
            products = products - solve_triangular(root, products[chosen], lower=True) @ shared
            squares = np.maximum(squares - (shared**2).sum(axis=0), 1)
        log_odds = self._log_odds + (products**2 / squares - np.log(squares)) / 2
        log_odds[chosen] = -np.inf
        return log_odds, products / squares, squares**-0.5

    def likely_subsets(self, width: int) -> dict[Subset, float]:
        """The subsets worth counting, each with the log of its odds against having no cause."""
        subsets: dict[Subset, float] = {(): 0.0}
        beam, best = dict(subsets), 0.0
        for _ in range(min(MOST_CAUSES, len(self._products))):
            larger: dict[Subset, float] = {}
            for subset, log_odds in beam.items():
                extended = log_odds + self.with_one_more(subset)[0]
                for number in np.argsort(-extended)[: width if subset else 10 * width].tolist():
                    if np.isfinite(extended[number]):
                        larger[tuple(sorted((*subset, number)))] = float(extended[number])
            best = max(best, *larger.values())
            subsets |= {subset: odds for subset, odds in larger.items() if odds > best - _NEGLIGIBLE}
            beam = dict(sorted(larger.items(), key=lambda pair: -pair[1])[:width])
            if max(beam.values()) < best - _NEGLIGIBLE:
                break
        return subsets


@dataclass(frozen=True, eq=False)
class Causes:
    """The candidates for a change."""

    signatures: Array  # (measures, candidates)
    odds: Array  # their prior odds
    settings: Array  # the covariance of the measures that sound tools may add
    model_error: ModelError

    def explain(self, change: Array, covariance: Array, chance: float) -> Explanation:
        """Explain a change (measures,) whose error has this covariance. `chance` lowers the odds of any."""
        # The model's error grows with the effect that it predicts, and a large fault must not be cut in two.
        groups = _Posterior(self, change, covariance, chance, FAULT_SIZE, _FIRST_BEAM).groups()
        sizes = np.array([group.sizes[0, 0] for group in groups])
        effect = self.signatures[:, [group.leader for group in groups]] @ sizes
        scale, model_error = max(FAULT_SIZE, float(np.abs(sizes).sum()) / 1.5), self.model_error.of(effect)
        posterior = _Posterior(self, change, covariance + model_error, chance, scale, _BEAM)
        groups, probabilities, (has_settings, remainder) = (
            posterior.groups(),
            posterior.shares(),
            posterior.allowance,
        )
        chosen = scale * self.signatures[:, [group.leader for group in groups]]
        allowed = model_error + has_settings * self.settings + remainder**2 * np.eye(len(change))
        least = LEAST_FAULT / levers(self.signatures)
        for group in (slight := [group for group in groups if abs(group.sizes[0, 0]) < least[group.leader]]):
            probabilities[group.members] = 0
        is_unexplained, is_large = (
            remainder > max(MOST_BIAS, share * float(np.sqrt(np.mean(effect**2))))
            for share in (_NOTABLE, _LARGE)
        )
        groups = [group for group in groups if group not in slight]
        return Explanation(
            probabilities, groups, remainder, is_unexplained, not is_large, allowed, chosen @ chosen.T
        )


class _Allowance(NamedTuple):
    has_settings: bool  # whether sound tools are a little off
    remainder: float  # σ in mm


class _Posterior:
    """The probability of each allowance together with each subset of the candidates."""

    def __init__(
        self, causes: Causes, change: Array, covariance: Array, chance: float, scale: float, beam: int
    ) -> None:
        self._odds, self._scale, self._chance, self._turned = causes.odds, scale, chance, []
        for has_settings in (False, True):
            variances, axes = np.linalg.eigh(covariance + has_settings * causes.settings)
            self._turned.append(
                (axes.T @ change, scale * axes.T @ causes.signatures, np.maximum(variances, 0))
            )
        sizes = LEAST_BIAS * (MOST_BIAS / LEAST_BIAS) ** (np.arange(15) / 3)
        sound, large = sizes[:4], sizes[4:][sizes[4:] < 3 * np.sqrt(np.mean(change**2))]
        priors = dict.fromkeys(sound.tolist(), 1 / len(sound))
        priors |= dict.fromkeys(large.tolist(), ODDS["other"] / max(len(large), 1))
        self._sound = float(sound[-1])
        allowances = {
            _Allowance(each, size): prior for each in (False, True) for size, prior in priors.items()
        }
        log_odds = {each: self._log_odds(each, prior, _FIRST_BEAM) for each, prior in allowances.items()}
        best = max(max(subsets.values()) for subsets in log_odds.values())
        for allowance in allowances if beam > _FIRST_BEAM else ():
            if max(log_odds[allowance].values()) > best - _NEGLIGIBLE / 2:
                log_odds[allowance] = self._log_odds(allowance, allowances[allowance], beam)
        keys = [(allowance, subset) for allowance, subsets in log_odds.items() for subset in subsets]
        shares = softmax([value for subsets in log_odds.values() for value in subsets.values()]).tolist()
        self._shares = {key: share for key, share in zip(keys, shares, strict=True) if share > 1e-12}
        self.allowance, self._best = self._representative()

    def shares(self) -> Array:
        """The probability of each candidate."""
        probabilities = np.zeros(len(self._odds))
        for (_, subset), share in self._shares.items():
            probabilities[list(subset)] += share
        return np.minimum(probabilities, 1)

    def groups(self) -> list[Group]:
        """Each cause of the best subset, with the candidates that could take its place."""
        regression, groups = self._regression(self.allowance), []
        for cause in self._best:
            log_odds, sizes, errors = regression.with_one_more(tuple(set(self._best) - {cause}))
            # One that the readings do not speak for is no rival, however weak the evidence for the cause.
            is_supported = np.abs(sizes) > Z_95 * errors
            log_odds[~is_supported & (np.arange(len(sizes)) != cause)] = -np.inf
            among = set((members := rivals(log_odds)).tolist())
            probability = sum(share for (_, subset), share in self._shares.items() if among & set(subset))
            ends = sizes[members, None] + Z_95 * errors[members, None] * [0, -1, 1]
            groups.append(
                Group(members, softmax(log_odds[members]), min(probability, 1.0), self._scale * ends)
            )
        return groups

    def _regression(self, allowance: _Allowance) -> _Regression:
        change, signatures, variances = self._turned[allowance.has_settings]
        return _Regression(change, signatures, variances + allowance.remainder**2, np.log(self._odds))

    def _log_odds(self, allowance: _Allowance, prior: float, beam: int) -> dict[Subset, float]:
        regression, is_large = self._regression(allowance), allowance.remainder > self._sound
        shared = regression.log_likelihood + np.log(prior)
        return {
            subset: shared + log_odds + (np.log(self._chance) if subset or is_large else 0)
            for subset, log_odds in regression.likely_subsets(beam).items()
        }

    def _representative(self) -> tuple[_Allowance, Subset]:
        """The best subset of the median size. The remainder is large only if that is more likely than not."""
        shares = self._shares
        large = {key for key in shares if key[0].remainder > self._sound}
        is_large = sum(map(shares.__getitem__, large)) > 0.5
        keys = sorted((key for key in shares if (key in large) == is_large), key=lambda key: len(key[1]))
        by_size = [list(same) for _, same in groupby(keys, key=lambda key: len(key[1]))]
        totals = np.cumsum([sum(map(shares.__getitem__, same)) for same in by_size])
        return max(by_size[int(np.searchsorted(totals, totals[-1] / 2))], key=shares.__getitem__)
