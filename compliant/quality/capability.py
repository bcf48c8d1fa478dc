"""How a distribution stands to its limits."""

import math
from typing import Any

import numpy as np
from scipy.special import betaincinv, log_ndtr, ndtr, ndtri, ndtri_exp

# Scatter below this (mm) is rounding, and has no capability.
FEW_SAMPLES = 2000  # with fewer, under three are expected beyond each of the two quantiles
NO_SCATTER = 1e-9
LONG_TERM_SHIFT = 1.5  # σ
FIGURES = {"cpk": "Cpk", "z_bench": "Z.bench"}  # that may have a target


def cp(std: float, lsl: float | None, usl: float | None) -> float | None:
    return None if lsl is None or usl is None or std < NO_SCATTER else (usl - lsl) / (6 * std)


def cpk(mean: float, std: float, lsl: float | None, usl: float | None) -> float | None:
    margin = min(margins(mean, lsl, usl))
    return None if math.isinf(margin) or std < NO_SCATTER else margin / (3 * std)


def share_outside(mean: float, std: float, lsl: float | None, usl: float | None) -> float | None:
    """The share of a normal distribution that lies outside the limits; None if there are none."""
    room = np.array(margins(mean, lsl, usl))
    if math.isinf(room.min()):
        return None
    return float(room.min() < 0) if std < NO_SCATTER else float(ndtr(-room / std).sum())


def z_bench(mean: float, std: float, lsl: float | None, usl: float | None) -> float | None:
    """The normal quantile of the share inside the limits. Logarithms keep the digits of far tails."""
    near, far = sorted(margins(mean, lsl, usl))
    if math.isinf(near) or std < NO_SCATTER:
        return None
    if near >= 0:
        return float(-ndtri_exp(np.logaddexp(log_ndtr(-near / std), log_ndtr(-far / std))))
    within_near, beyond_far = log_ndtr(near / std), log_ndtr(-far / std)
    return float(ndtri_exp(within_near + np.log(max(-np.expm1(beyond_far - within_near), 1e-300))))


def figures(mean: float, std: float, lsl: float | None, usl: float | None) -> dict[str, float | None]:
    """The capability of a normal distribution, in the short term and with the long term's shift."""
    z, outside = z_bench(mean, std, lsl, usl), share_outside(mean, std, lsl, usl)
    ppm = None if outside is None else 1e6 * outside
    return {
        "cp": cp(std, lsl, usl),
        "cpk": cpk(mean, std, lsl, usl),
        "z_bench": z,
        "z_bench_long_term": None if z is None else z - LONG_TERM_SHIFT,
        "ppm": ppm,
        "ppm_long_term": ppm if z is None else 1e6 * float(ndtr(LONG_TERM_SHIFT - z)),
    }


def counted_tails(outside: int, samples: int, normal_ppm: float | None) -> dict[str, Any] | None:
    """Z.bench and ppm from the count, where it refutes those of a normal distribution.

    If no sample is out, or every one, they are the end of the count's 95% interval.
    """
    low, high = share_interval(outside, samples, 0.0005)
    if normal_ppm is None or low <= normal_ppm / 1e6 <= high:
        return None
    share = outside / samples if 0 < outside < samples else share_interval(outside, samples)[outside == 0]
    z = -float(ndtri(share))
    return {
        "z_bench": z,
        "z_bench_long_term": z - LONG_TERM_SHIFT,
        "ppm": 1e6 * share,
        "ppm_long_term": 1e6 * float(ndtr(LONG_TERM_SHIFT - z)),
    }


def share_interval(count: int, samples: int, tail: float = 0.025) -> tuple[float, float]:
    """The exact interval of a counted share (Clopper and Pearson)."""
    low = betaincinv(count, samples - count + 1, tail) if count else 0.0
    high = betaincinv(count + 1, samples - count, 1 - tail) if count < samples else 1.0
    return float(low), float(high)


def margins(mean: float, lsl: float | None, usl: float | None) -> tuple[float, float]:
    return math.inf if lsl is None else mean - lsl, math.inf if usl is None else usl - mean
