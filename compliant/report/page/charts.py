"""The data from which the page's scripts draw. Users' names are values, never keys, so that order holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from compliant.design.allocation import Allocation
from compliant.mesh import Array
from compliant.report.exports import load_sources
from compliant.report.figures import METHODS, aspects, correlation, largest_shares, leading, method_ranges
from compliant.report.page.verdict import Finding, common_causes, condensed, worst_first
from compliant.results.types import RunResults

MOST_BARS = 12
MOST_COLOURS = 7
MOST_CURVES = 12  # shown at once
MOST_MEASURES = 120  # in a chart of all measures
MOST_SOURCES = 240  # in a heat map
MOST_CORRELATED_SOURCES = 3000  # beyond it the covariance of the sources is not formed


def chart_data(results: RunResults, findings: Sequence[Finding]) -> dict[str, Any]:
    ranked = worst_first(condensed(findings))
    shown = sorted(ranked[:MOST_MEASURES], key=lambda finding: finding.number)
    return {
        "measures": [_measure(finding) for finding in findings],
        "first": ranked[0].number if ranked else None,
        "shown": [finding.number for finding in shown],
        "stacks": _stacks(shown),
        "matrices": _matrices(results, shown),
        "seams": _seams(results, findings),
        "losses": [
            {"histogram": loss.saql.histogram, "mean": loss.saql.mean, "perfect": loss.constant}
            for group in results.seam_groups.values()
            for loss in aspects(group).values()
        ],
    }


def allocation_data(allocation: Allocation) -> dict[str, Any]:
    """The cost curves, by name with the costliest shown first; or all together, if they are few."""
    curves: dict[str, list[dict[str, Any]]] = {}
    for entry in allocation.tolerances:
        curves.setdefault(entry.name if len(allocation.tolerances) > MOST_CURVES else "", []).append(
            {
                "name": f"{entry.name}, {entry.process}" if entry.process else entry.name,
                "tolerance": entry.tolerance,
                "cost": entry.cost,
                "before": entry.before,
                "curve": _rounded(np.array(entry._curve), 6),
            }
        )
    costs = [sum(curve["cost"] for curve in group) for group in curves.values()]
    return {
        "choices": [{"name": name, "curves": group} for name, group in curves.items()],
        "first": costs.index(max(costs)),
    }


def _measure(finding: Finding) -> dict[str, Any]:
    measure, rest = finding.measure, finding.causes[MOST_BARS:]
    causes = [(cause.name, cause.share, cause.kind) for cause in finding.causes[:MOST_BARS]]
    if rest:
        causes.append((f"({len(rest):,} more)", sum(cause.share for cause in rest), "rest"))
    return {
        "name": finding.name,
        "unit": measure.unit,
        "decimals": finding.decimals,
        "mean": measure.mean,
        "std": measure.std,
        "lsl": measure.lsl,
        "usl": measure.usl,
        "histogram": {"edges": measure.histogram.edges[:2], "counts": measure.histogram.counts},  # even bins
        "causes": causes,
        "sources": list(leading(measure.contributions.sources, MOST_BARS).items()),
        "stations": [(name, moments.mean, moments.std) for name, moments in measure.by_station.items()],
        "ranges": [
            (METHODS[band.method], band.low, band.high, band.estimate and band.estimate.mean, band.fits)
            for band in method_ranges(measure)
            if band.holds
        ],
        "nominal": measure.nominal,
    }


def _seams(results: RunResults, findings: Sequence[Finding]) -> list[dict[str, Any]]:
    """Each seam's points: their numbers among the measures, their quantiles, and how far along they lie.

    `worst` is the number of the measure that stands for the gap or the flush; `ends` are the outer points.
    """
    numbers, seams = {finding.name: finding.number for finding in findings}, []
    worst = {finding.seam: finding.number for finding in condensed(findings)}
    for seam_name, seam in results.seams.items():
        steps = np.linalg.norm(np.diff(np.reshape(seam.at, (-1, 3)), axis=0), axis=1)
        bands = {
            aspect: [
                (numbers[name], results.measures[name].low_quantile, results.measures[name].high_quantile)
                for name in getattr(seam, aspect)
            ]
            for aspect in ("gap", "flush")
        }
        along = [0, *steps.cumsum().round(1)] if len(steps) and steps.all() else None
        seams.append(
            {
                "name": seam_name,
                "nominal": seam.nominal_gap,
                "along": along,
                "ends": seam.at[:1] + seam.at[-1:],
                "worst": {aspect: worst.get((seam_name, aspect)) for aspect in bands},
                **bands,
            }
        )
    return seams


def _stacks(shown: Sequence[Finding]) -> list[dict[str, Any]]:
    """Each measure's shares: of the leading causes one by one, and of the rest by kind."""
    common = common_causes(shown)
    labels = {
        (kind, name): name if place < MOST_COLOURS else f"other {kind}s"
        for place, (kind, name, _) in enumerate(common)
    }
    stacks = {(kind, label): np.zeros(len(shown)) for (kind, _), label in labels.items()}
    for column, finding in enumerate(shown):
        for kind, name, share in finding.causes:
            stacks[kind, labels[kind, name]][column] += share
    return [
        {"name": label, "kind": kind, "rest": place >= MOST_COLOURS, "shares": shares.round(2)}
        for place, ((kind, label), shares) in enumerate(stacks.items())
    ]


def _matrices(results: RunResults, shown: Sequence[Finding]) -> dict[str, Any]:
    rows, columns = [finding.number for finding in shown], _leading_sources(results, shown)
    of_sources, loads = None, load_sources(results)
    if 1 < len(results.sources) <= MOST_CORRELATED_SOURCES:
        of_sources = _rounded(correlation(results.source_covariance[np.ix_(columns, columns)]))
    return {
        "sources": [results.sources[column] for column in columns],
        "is_load": [results.sources[column] in loads for column in columns],
        "sensitivity": _rounded(results.sensitivity[np.ix_(rows, columns)]),
        "measure_correlation": _rounded(correlation(results.measure_covariance[np.ix_(rows, rows)])),
        "source_correlation": of_sources,
    }


def _leading_sources(results: RunResults, shown: Sequence[Finding]) -> list[int]:
    """The numbers of the sources with the largest share in any of the measures, in the order of the case."""
    weight = dict.fromkeys(results.sources, 0.0)
    for finding in shown:
        for name, share in largest_shares(finding.measure.contributions.sources, MOST_SOURCES).items():
            weight[name] = max(weight.get(name, 0.0), abs(share))
    order = sorted(range(len(results.sources)), key=lambda column: -weight[results.sources[column]])
    return sorted(order[:MOST_SOURCES])


def _rounded(matrix: Array, digits: int = 4) -> list[list[float]]:
    """The matrix as lists, rounded to the few digits that a chart shows, which keeps the page small."""
    return [[float(f"{value:.{digits}g}") for value in row] for row in matrix.tolist()]
