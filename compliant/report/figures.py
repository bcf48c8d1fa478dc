"""Figures that several outputs derive from the results."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from compliant.mesh import Array
from compliant.quality.capability import NO_SCATTER, margins
from compliant.results.shares import RankedShares
from compliant.results.stack_ups import is_far_from_linear
from compliant.results.types import (
    Appearance,
    Contributions,
    GroupAppearance,
    Measure,
    MethodFigures,
    Opening,
    RunFigures,
)

OTHERS = "(all others)"
METHODS = {
    "worst_case": "Worst case",
    "extremes": "Extremes",
    "rss": "RSS",
    "dynamic_rss": "Dynamic RSS",
    "delta": "Delta method",
    "monte_carlo": "Monte Carlo",
}
OPENING_KINDS = {"locator": "pad", "clamp": "clamp"}


class MethodRange(NamedTuple):
    method: str  # "worst_case", "extremes", or a key of Measure.methods
    low: float
    high: float
    estimate: MethodFigures | None  # the first two have none
    fits: bool | None  # within the limits, if there are any
    holds: bool  # False where it linearises a formula that is far from linear


def method_ranges(measure: Measure) -> list[MethodRange]:
    """A formula's range by each method: ±3σ, and for Monte Carlo the quantiles that correspond to it."""
    bands = {"worst_case": measure.worst_case, "extremes": measure.extremes}
    ends = {method: band for method, band in bands.items() if band}
    for method, estimate in measure.methods.items():
        if method == "monte_carlo":
            ends[method] = measure.low_quantile, measure.high_quantile
        else:
            ends[method] = estimate.mean - 3 * estimate.std, estimate.mean + 3 * estimate.std
    limited = (measure.lsl, measure.usl) != (None, None)
    return [
        MethodRange(
            method,
            low,
            high,
            measure.methods.get(method),
            # An allocated stack ends on its limit, but for rounding.
            min(*margins(low, measure.lsl, None), *margins(high, None, measure.usl)) > -NO_SCATTER
            if limited
            else None,
            method in ("extremes", "monte_carlo") or not is_far_from_linear(measure),
        )
        for method, (low, high) in ends.items()
    ]


def decimals_for(std: float) -> int:
    """The decimal places for a figure in mm: three, or as many more as show two digits of `std`."""
    return min(max(3, 1 - math.floor(math.log10(std))), 9) if std > NO_SCATTER else 3


def with_unit(name: str, unit: str) -> str:
    """A measure's name for a table whose lengths are in mm."""
    return name if unit in ("mm", "") else f"{name} ({unit})"


def nonlinearities(results: RunFigures) -> str:
    """What keeps the line from being linear, to follow "with"; empty if nothing does."""
    present = {"contact": results.contact, "tools that yield": results.openings}
    return " and ".join(name for name, figures in present.items() if figures)


def occurring_openings(results: RunFigures) -> list[Opening]:
    """The openings that some sample has: the most frequent first, and of those the widest."""
    occurring = (opening for opening in results.openings if opening.share)
    return sorted(occurring, key=lambda opening: (-opening.share, -opening.max))


def aspects(group: GroupAppearance) -> dict[str, Appearance]:
    """The appearance of the "gap", and of the "flush" if the group has one."""
    return {"gap": group} | ({"flush": group.flush} if group.flush else {})


def largest_shares(shares: Mapping[str, float], most: int) -> dict[str, float]:
    """The `most` shares that are largest in size, in their order."""
    if len(shares) <= most:
        return dict(shares)
    if isinstance(shares, RankedShares):
        return shares.leading(most)
    chosen = set(sorted(shares, key=lambda name: -abs(shares[name]))[:most])
    return {name: share for name, share in shares.items() if name in chosen}


def leading(shares: Mapping[str, float], most: int) -> dict[str, float]:
    """The `most` shares that are largest in size, in their order, and the sum of the rest."""
    if len(shares) <= most + 1:
        return dict(shares)
    chosen = {name: share for name, share in largest_shares(shares, most).items() if name != OTHERS}
    if isinstance(shares, RankedShares):  # too many to walk through; they add to 100
        return chosen | {OTHERS: 100 - sum(chosen.values())}
    return chosen | {OTHERS: sum(share for name, share in shares.items() if name not in chosen)}


def main_cause(shares: Contributions) -> str:
    """The part, tool, dimension or weld with the largest share of a variance, and that share."""
    owners = [*shares.parts.items(), *shares.tools.items(), *shares.dimensions.items(), *shares.welds.items()]
    return "{} ({:.0f}%)".format(*max(owners, key=lambda owner: owner[1])) if owners else ""


def share_tables(contributions: Contributions) -> dict[str, Mapping[str, float]]:
    """The shares by "parts", "tools", "dimensions", "sources" and "welds"."""
    return {kind: shares for kind, shares in vars(contributions).items() if isinstance(shares, Mapping)}


def correlation(covariance: Array) -> Array:
    """The correlation matrix of a covariance, with NaN in the rows and columns of what does not vary."""
    std = np.sqrt(np.maximum(np.diag(covariance), 0))
    std = np.where(std > NO_SCATTER, std, np.nan)
    return np.clip(covariance / np.outer(std, std), -1, 1)
