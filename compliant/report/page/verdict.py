"""Which measures miss their limits or their targets, and why."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from compliant.quality import capability
from compliant.quality.capability import NO_SCATTER
from compliant.report.figures import decimals_for, share_tables
from compliant.report.standing import CAPABLE, Standing, severity, standing
from compliant.results import linear_limits
from compliant.results.scene import Scene
from compliant.results.types import Force, Measure, RunResults

FEW_SAMPLES = capability.FEW_SAMPLES
ROUGH = linear_limits.TOO_LARGE
MOST_SHIFTS = 3  # named for one mean
_MAIN_SHIFT = 0.2  # of the drift


class Cause(NamedTuple):
    kind: str  # "part", "tool" or "dimension"
    name: str
    share: float  # of the variance, in per cent


@dataclass(frozen=True)
class Finding:
    number: int  # the measure's place in the results
    name: str
    measure: Measure
    standing: Standing
    causes: list[Cause]  # largest first
    offset: float | None  # of the mean from the middle of the limits
    off_centre: bool  # whether the offset costs a good part of the capability
    shifted_by: list[tuple[str, float]]  # what moves the mean most toward a limit, and by how much
    decimals: int  # alike for all measures of one unit
    seam: tuple[str, str] | None  # the seam of which it is a point, and "gap" or "flush"


def findings(results: RunResults) -> list[Finding]:
    judged, scatter = [], dict[str, float]()
    on_seams = {
        point: (name, aspect)
        for name, seam in results.seams.items()
        for aspect in ("gap", "flush")
        for point in getattr(seam, aspect)
    }
    for measure in results.measures.values():
        scatter[measure.unit] = max(scatter.get(measure.unit, 0.0), measure.std)
    for number, (name, measure) in enumerate(results.measures.items()):
        offset = None
        if measure.lsl is not None and measure.usl is not None:
            offset = measure.mean - (measure.lsl + measure.usl) / 2
        off_centre = offset is not None and abs(offset) > max(measure.std / 2, NO_SCATTER)
        drift = _drift_to_one_limit(measure) if offset is None else offset
        drifts = abs(drift) > max(measure.std / 2, NO_SCATTER)
        shifted_by = _main_shifts(results, number, name, drift) if drifts else []
        judged.append(
            Finding(
                number,
                name,
                measure,
                standing(measure),
                causes(measure),
                offset,
                off_centre,
                shifted_by,
                decimals_for(scatter[measure.unit]),
                on_seams.get(name),
            )
        )
    return judged


def is_rough(measure: Measure) -> bool:
    """Whether the estimated error of linear theory is too large to trust the measure's figures."""
    return measure.linear_error is not None and measure.linear_error.share > ROUGH


def most_out(findings: Sequence[Finding]) -> Finding | None:
    """The measure with the largest share of samples outside its limits, if any has some."""
    outside = (finding for finding in findings if finding.measure.out_counted)
    return max(outside, key=lambda finding: finding.measure.out_counted or 0, default=None)


def needed_cp(finding: Finding) -> float:
    """What the measure would need for a better standing if it were centred."""
    if target := finding.measure.target:
        return (
            target.wanted
            if target.figure == "cpk"
            else float(-ndtri_exp(log_ndtr(-target.wanted) - np.log(2))) / 3
        )
    return 1 if finding.standing == "misses" else CAPABLE


def causes(measure: Measure) -> list[Cause]:
    owners = [
        Cause(kind.removesuffix("s"), name, share)
        for kind, shares in share_tables(measure.contributions).items()
        if kind != "sources"
        for name, share in shares.items()
    ]
    return sorted(owners, key=lambda cause: -cause.share)


def leading_patterns(measure: Measure, patterns: Container[str], most: int) -> list[tuple[str, float]]:
    """The patterns with the largest shares of the measure's variance, down to half a per cent."""
    notable = takewhile(lambda pair: pair[1] >= 0.5, measure.contributions.sources.items())
    return list(islice((pair for pair in notable if pair[0] in patterns), most))


def common_causes(chosen: Sequence[Finding]) -> list[Cause]:
    """Each cause's share, averaged over those of the measures that vary."""
    varying = [finding for finding in chosen if finding.causes]
    totals: dict[tuple[str, str], float] = {}
    for finding in varying:
        for kind, name, share in finding.causes:
            totals[kind, name] = totals.get((kind, name), 0.0) + share / len(varying)
    return sorted((Cause(*key, share) for key, share in totals.items()), key=lambda cause: -cause.share)


def worst_first(chosen: Sequence[Finding]) -> list[Finding]:
    return sorted(chosen, key=lambda finding: severity(finding.measure))


def condensed(chosen: Sequence[Finding]) -> list[Finding]:
    """The findings in their order, with a seam's gap or flush represented by its worst point."""
    worst = {finding.seam: finding for finding in reversed(worst_first(chosen))}
    return [finding for finding in chosen if finding.seam is None or finding is worst[finding.seam]]


def tally(chosen: Sequence[Finding]) -> Counter[str]:
    return Counter(finding.standing for finding in chosen)


def leading_forces(forces: Sequence[Force]) -> list[Force]:
    """The largest of each kind in each station, and all that pass their limit."""
    groups: dict[tuple[str, str], list[Force]] = {}
    for force in forces:
        groups.setdefault((force.station, force.kind), []).append(force)
    ranked = (sorted(group, key=lambda force: -force.high_quantile) for group in groups.values())
    return [force for group in ranked for force in group if force is group[0] or force.over_limit]


def weld_effects(results: RunResults, chosen: Sequence[Finding]) -> list[tuple[Finding, float, float]]:
    """The measures that welds move, furthest first, with that shift and the welds' share of the variance."""
    rows = [
        (finding, sum(shifts), sum(finding.measure.contributions.welds.values()))
        for finding in chosen
        if (shifts := [w.shifts[finding.name] for w in results.welds.values() if finding.name in w.shifts])
    ]
    return sorted(rows, key=lambda row: -abs(row[1]))


def stations_in_order(results: RunResults, scene: Scene) -> list[str]:
    """The stations after which some measure is read."""
    read = dict.fromkeys(station for measure in results.measures.values() for station in measure.by_station)
    return [station for station in dict.fromkeys([*scene.stations, *read]) if station in read]


def _drift_to_one_limit(measure: Measure) -> float:
    """The mean less the nominal, if that is toward the measure's only limit; otherwise zero."""
    drift = measure.mean - (measure.nominal or 0)
    return drift if (measure.usl if drift > 0 else measure.lsl) is not None else 0.0


def _main_shifts(results: RunResults, row: int, name: str, drift: float) -> list[tuple[str, float]]:
    """Of the sources, the welds, gravity, heat and contact, those that make over a fifth of the drift."""
    measure = results.measures[name]
    shifts = list(measure.mean_causes.items())
    # Only a point's sources are deviations; the mean of a dimension is mostly its nominal value.
    if measure.point:
        of_sources = results.sensitivity[row] * results.source_mean
        for group in (group for group in results._groups if group.kind == "welds"):
            of_sources[group.inputs - 1] = 0  # a parameter is no deviation; the weld's whole distortion is
        columns = np.flatnonzero(of_sources / drift > _MAIN_SHIFT).tolist()
        shifts += [(results.sources[column], float(of_sources[column])) for column in columns]
        shifts += [(cause, weld.shifts.get(name, 0)) for cause, weld in results.welds.items()]
    leading = [(cause, shift) for cause, shift in shifts if shift / drift > _MAIN_SHIFT]
    return sorted(leading, key=lambda pair: -abs(pair[1]))[:MOST_SHIFTS]
