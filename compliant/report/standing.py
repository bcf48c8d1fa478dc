"""Whether a measure meets its limits or its target, and which of two is worse."""

import math
from typing import Literal

from compliant.results.types import Measure

CAPABLE = 1.33  # Cpk
TAILS = 0.0027  # the share of a normal distribution beyond ±3σ

Standing = Literal["misses", "marginal", "meets", "unlimited"]
STANDINGS: tuple[Standing, ...] = ("misses", "marginal", "meets", "unlimited")  # worst first


def standing(measure: Measure) -> Standing:
    """How a measure stands to its limits.

    It is judged by its target, or else by the sampled quantiles, which hold for any shape of distribution. A
    Cpk below 1 counts as a miss too, unless the samples are enough to show that the tails are short.
    """
    lsl, usl, cpk = measure.lsl, measure.usl, measure.cpk
    if lsl is None and usl is None:
        return "unlimited"
    if measure.target:
        return "meets" if measure.target.met else "misses"
    if (lsl is not None and measure.low_quantile < lsl) or (usl is not None and measure.high_quantile > usl):
        return "misses"
    if cpk is None or cpk >= CAPABLE:
        return "meets"
    short_tails = measure.out_interval is not None and measure.out_interval[1] < TAILS / 2
    return "marginal" if cpk >= 1 or short_tails else "misses"


def severity(measure: Measure) -> tuple[float, ...]:
    """A key that sorts the worst measure first."""
    cpk = math.inf if measure.cpk is None else measure.cpk
    return STANDINGS.index(standing(measure)), -(measure.out_counted or 0), cpk, -measure.std
