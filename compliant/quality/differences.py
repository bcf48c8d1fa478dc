"""Whether the figures of two runs differ by more than their sampling error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import ndtr, stdtr

from compliant.quality import capability

FALSE_ALARMS = 0.05  # the chance that a comparison marks anything, where nothing differs
ENOUGH_SAMPLES = 300  # for that to hold of a measure as skewed as an exponential distribution
_MANY = 1000  # an expected count from which the normal distribution stands in for the hypergeometric


@dataclass(frozen=True)
class Figure:
    value: float
    error: float = 0.0  # its standard error
    samples: int | None = None  # None where the figure is exact


def sampled_std(std: float, error: float | None, samples: int) -> Figure:
    """A sampled σ with its standard error.

    `error` is σ √((κ − 1) / 4n), for the kurtosis κ; without it the distribution is taken as normal.
    """
    leading = std / math.sqrt(2 * samples) if error is None else error
    # The next term of the variance matters in a handful of samples, whose κ may be as low as 1.
    return Figure(std, math.hypot(leading, std / math.sqrt(2 * samples * (samples - 1))), samples)


def cpk_of(mean: Figure, std: Figure, skewness: float, lsl: float | None, usl: float | None) -> Figure | None:
    """The Cpk, with its standard error by the delta method.

    In a skewed distribution, the sampled mean and σ move together.
    """
    cpk = capability.cpk(mean.value, std.value, lsl, usl)
    if cpk is None or mean.samples is None:
        return None if cpk is None else Figure(cpk)
    below, above = capability.margins(mean.value, lsl, usl)
    by_mean, by_std = (1 if below < above else -1) / (3 * std.value), -cpk / std.value
    together = by_mean * by_std * skewness * std.value * std.value / mean.samples
    apart = math.hypot(by_mean * mean.error, by_std * std.error)
    return Figure(cpk, math.sqrt(max(apart * apart + together, 0)), mean.samples)


def chance_of_difference(a: Figure, b: Figure) -> float:
    """The two-sided p-value of Welch's test."""
    error = math.hypot(a.error, b.error)
    if not error > 0:
        return float(a.value == b.value)
    spread = sum((figure.error / error) ** 4 / (figure.samples - 1) for figure in (a, b) if figure.samples)
    return float(2 * stdtr(1 / spread, -abs(b.value - a.value) / error))


def chance_of_ratio(a: Figure, b: Figure) -> float:
    """The two-sided p-value for two σ, by Welch's test on their logarithms, which are nearer to normal."""
    if min(a.value, b.value) <= 0:
        return chance_of_difference(a, b)
    return chance_of_difference(
        *(Figure(math.log(figure.value), figure.error / figure.value, figure.samples) for figure in (a, b))
    )


def chance_of_shares(a: Figure, b: Figure) -> float:
    """The two-sided p-value for two counted shares.

    They are often a few samples, or none, so it is by Fisher's exact test unless the counts are large.
    """
    first, second = a.samples or 0, b.samples or 0
    count, total = round(a.value * first), first + second
    out = count + round(b.value * second)
    if min(first, second) * min(out, total - out) > _MANY * total:
        variance = out / total * (1 - out / total) * (1 / first + 1 / second)
        return float(2 * ndtr(-abs(b.value - a.value) / math.sqrt(variance)))
    from scipy.stats import hypergeom

    tails = hypergeom.cdf(count, total, out, first), hypergeom.sf(count - 1, total, out, first)
    return min(2 * float(min(tails)), 1.0)


def largest_real_chance(chances: Sequence[float]) -> float:
    """Holm's method: the p-values up to this one are beyond sampling error. It is negative if none is.

    The chance of any false alarm among them all is at most FALSE_ALARMS, however they are correlated.
    """
    largest = -1.0
    for rank, chance in enumerate(sorted(chances)):
        if chance > FALSE_ALARMS / (len(chances) - rank):
            break
        largest = chance
    return largest
