"""The builds at which the mean of the readings changes, and single builds that stand alone."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import logsumexp

from compliant.design.diagnosis.allowances import FAULT_SIZE
from compliant.mesh import Array

SHORTEST_RUN = 3  # builds between two changes
MOST_CHANGES = 4
_SHORTEST_STRETCH = 7  # builds in which a change is looked for
_STRETCH_ODDS = 10  # against a change that only stretches of one length show
WILD = 8.0  # predicted σ
_ALONE = 4.0  # times as far out as any of the others
FEWEST_FOR_WILD = 8  # builds
_LEAST_ODDS = 3.0  # of a change. Its causes are judged later, and more strictly


class Onset(NamedTuple):
    """The first build after a change, and the builds that hold it with a probability of 95%."""

    first: int
    earliest: int
    latest: int

    @classmethod
    def of(cls, log_odds: Array, offset: int = 0) -> "Onset":
        """From the evidence for each build being the first, counted from `offset`."""
        shares = np.exp(log_odds - logsumexp(log_odds))
        best = int(shares.argmax())
        low, high = np.searchsorted(shares.cumsum(), [0.025, 0.975]).tolist()
        return cls(offset + best, offset + min(low, best), offset + max(high, best))


@dataclass(frozen=True, eq=False)
class Amounts:
    """How much of each of some directions each build shows. The arrays are (builds, directions)."""

    sizes: Array  # mm
    information: Array  # the inverse of their predicted variance

    @classmethod
    def of(cls, weighed: Array, information: Array) -> "Amounts":
        is_seen = information > 1e-6
        return cls(np.where(is_seen, weighed / np.maximum(information, 1e-6), 0), information * is_seen)


def wild_builds(amounts: Amounts) -> list[int]:
    """Builds that lie far from their neighbours, by the prediction and by the scatter of the others too.

    The latest builds have no neighbours after them yet, and may be the start of a change.
    """
    count = len(amounts.sizes)
    if count < FEWEST_FOR_WILD:
        return []
    window, most = (2 * SHORTEST_RUN - 1, 1), min(1 + count // 15, 20)
    usual = median_filter(amounts.sizes, window, mode="mirror")
    information = np.minimum(amounts.information, median_filter(amounts.information, window, mode="mirror"))
    scores = (amounts.sizes - usual) ** 2 * information
    largest_of_others = np.sort(scores, axis=0)[-most - 1]
    wild = np.flatnonzero((scores > np.maximum(WILD**2, _ALONE**2 * largest_of_others)).any(axis=1))
    is_latest = wild == count - len(wild) + np.arange(len(wild))
    return wild[~is_latest].tolist() if len(wild) <= most else []


def changes_of(amounts: Amounts, shares: Array) -> list[Onset]:
    """The changes, in order. `shares` are the prior probabilities of the directions, and add to 1."""
    count, onsets = len(amounts.sizes), list[Onset]()
    while len(onsets) < MOST_CHANGES:
        bounds = [0, *(onset.first for onset in onsets), count]
        log_odds, onset = max(_best_split(amounts, shares, *ends) for ends in pairwise(bounds))
        if log_odds < np.log(_LEAST_ODDS):
            break
        onsets = sorted([*onsets, onset])
        for number in range(len(onsets)) if onsets[1:] else ():  # each again, between its neighbours
            bounds = [0, *(onset.first for onset in onsets), count]
            onsets[number] = _split(amounts, shares, bounds[number], bounds[number + 2])[1]
    return onsets


def _best_split(amounts: Amounts, shares: Array, first: int, end: int) -> tuple[float, Onset]:
    """The clearest change in some builds, or in overlapping stretches of them.

    A tool that moved and was put back shows no one change in all the builds, but one in a stretch.
    """
    best, length = _split(amounts, shares, first, end), (end - first) / 2
    while length >= _SHORTEST_STRETCH:
        starts = np.linspace(first, end - length, round(2 * (end - first) / length) - 1)
        for start in starts:
            log_odds, onset = _split(amounts, shares, round(start), round(start + length))
            best = max(best, (log_odds - np.log(_STRETCH_ODDS * len(starts)), onset))
        length /= 2
    return best


def _split(amounts: Amounts, shares: Array, first: int, end: int) -> tuple[float, Onset]:
    """The log Bayes factor of one change within some builds, and where it is."""
    count = end - first
    last_run = (
        1 if end == len(amounts.sizes) and count >= FEWEST_FOR_WILD else SHORTEST_RUN
    )  # it may have just begun
    if count < 2 * SHORTEST_RUN:
        return -np.inf, Onset(first, first, first)
    sizes, information = amounts.sizes[first:end], amounts.information[first:end] + 1e-12
    sizes = sizes - np.average(sizes, axis=0, weights=information)
    sums = np.cumsum([information, information * sizes, information * sizes**2], axis=1)
    before = sums[:, SHORTEST_RUN - 1 : count - last_run]
    sides, builds = (
        np.array([before, sums[:, -1:] - before]),
        np.arange(SHORTEST_RUN, count - last_run + 1),
    )
    weights = np.maximum(sides[:, 0], 1e-12)
    means = sides[:, 1] / weights
    squares = sides[:, 2] - weights * means**2
    # Each side is judged by the largest of the predicted scatter, the pooled one and that of its builds.
    pooled = np.maximum(squares.sum(axis=0) / (count - 2), 1)
    freedom = np.maximum(np.array([builds, count - builds])[:, :, None] - 1, 1)
    variance = (np.maximum(squares / freedom, pooled) / weights).sum(axis=0)
    gain = FAULT_SIZE**2 / variance
    evidence = (means[1] - means[0]) ** 2 / variance * gain / (1 + gain) / 2 - np.log1p(gain) / 2
    by_build = logsumexp(evidence, axis=1, b=shares)
    return float(logsumexp(by_build) - np.log(len(builds))), Onset.of(by_build, first + SHORTEST_RUN)
