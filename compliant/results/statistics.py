"""From tallies and sensitivities to the figures of the results."""

from typing import Any

import numpy as np

from compliant.quality import capability
from compliant.results.types import Histogram, Unsorted
from compliant.sampling.tally import Tally

BINS = 60


def statistics(tally: Tally) -> list[dict[str, Any]]:
    """The fields of results.Statistics for each reading."""
    rows = []
    columns = tally.count, tally.mean, tally.std, tally.skewness, tally.kurtosis
    tails, histograms = tally.all_quantiles([0.00135, 0.99865]).tolist(), tally.all_histograms(BINS)
    for row, (count, mean, std, skewness, kurtosis) in enumerate(np.column_stack(columns).tolist()):
        (low, high), (edges, counts) = tails[row], histograms[row]
        rows.append(
            {
                "mean": mean,
                "std": std,
                "samples": int(count),
                "six_sigma": 6 * std,
                "min": float(tally.minimum[row]),
                "max": float(tally.maximum[row]),
                "low_quantile": low,
                "high_quantile": high,
                "skewness": skewness if std > capability.NO_SCATTER else 0.0,
                "mean_error": std / count**0.5,
                "std_error": std * ((kurtosis - 1) / (4 * count)) ** 0.5,
                "histogram": Histogram(tuple(edges.tolist()), tuple(counts.tolist())),
            }
        )
    return rows


def against_limits(
    figures: dict[str, Any], outside: int, lsl: float | None, usl: float | None
) -> dict[str, Any]:
    """The fields of results.Measure that depend on its limits."""
    mean, std, samples = figures["mean"], figures["std"], figures["samples"]
    limited = lsl is not None or usl is not None
    return {
        "lsl": lsl,
        "usl": usl,
        **capability.figures(mean, std, lsl, usl),
        "out_counted": outside / samples if limited else None,
        "out_interval": capability.share_interval(outside, samples) if limited else None,
        "out_estimated": capability.share_outside(mean, std, lsl, usl),
    }


def unsorted(tally: Tally | None, row: int, limited: bool) -> Unsorted | None:
    if tally is None:
        return None
    outside = float(tally.outside[row].sum() / max(tally.count[row], 1)) if limited else None
    return Unsorted(float(tally.mean[row]), float(tally.std[row]), outside)
