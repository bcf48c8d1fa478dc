"""What a few measured builds say about a mean, a σ and a Cpk. The intervals assume a normal distribution."""

import math

from scipy.special import chdtri, ndtri, stdtrit

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


def mean_interval(mean: float, std: float, count: int) -> tuple[float, float]:
    half = float(stdtrit(count - 1, 1 - _TAIL)) * std / math.sqrt(count)
    return mean - half, mean + half


def std_interval(std: float, count: int) -> tuple[float, float]:
    low, high = (std * math.sqrt((count - 1) / chdtri(count - 1, share)) for share in (_TAIL, 1 - _TAIL))
    return low, high


def cpk_interval(cpk: float, count: int) -> tuple[float, float]:
    """The 95% interval of the Cpk of `count` builds, by Bissell's approximation."""
    half = float(ndtri(1 - _TAIL)) * math.sqrt(1 / (9 * count) + cpk**2 / (2 * (count - 1)))
    return cpk - half, cpk + half
