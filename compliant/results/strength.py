"""The results of stress and buckling, and their warnings."""

from collections.abc import Iterator, Mapping, Sequence

from compliant.case.places import station_place
from compliant.errors import point_text
from compliant.fem.load_history import BUILDS, LoadHistory
from compliant.model.build import AssemblyModel
from compliant.response.base import AssemblyResponse
from compliant.response.strength import (
    MOST_BUCKLING_NODES,
    buckling_of,
    mean_inputs,
    peak_stress,
    stations_for_buckling,
)
from compliant.results.types import Buckling, PeakStress

LEAST_FACTOR = 2.0  # of buckling, under which the run warns
_MOST_WARNINGS = 5  # of each kind
_WHEN = {"welding": "before the release", "released": "after the release"}


def yield_strengths(model: AssemblyModel) -> dict[int, float]:
    """Those of the parts that bend and whose material has one, by their numbers."""
    tables, numbers = model.tables, model.geometry.number
    materials = {part: tables.material_of(part) for part in numbers if not tables.parts[part].rigid}
    return {
        numbers[part]: each.yield_strength for part, each in materials.items() if each and each.yield_strength
    }


def peak_stresses(response: AssemblyResponse, histories: Mapping[int, LoadHistory]) -> tuple[PeakStress, ...]:
    line, strengths = response.model.line, yield_strengths(response.model)

    def of_part(number: int) -> list[PeakStress]:
        part, history, peaks = line.ports.parts[number], histories[number], []
        for build, (stress, node, step) in zip(BUILDS, peak_stress(part, history).tolist(), strict=False):
            station, released = history.steps[int(step)]
            place = line.stations[station].name, _when(released), tuple(part.mesh.points[int(node)].tolist())
            peaks.append(PeakStress(part.name, build, stress, strengths[number], *place))
        return peaks

    by_part = response.line.workers.each("Finding stresses", of_part, list(strengths))
    return tuple(peak for peaks in by_part for peak in peaks)


def stress_warnings(stresses: Sequence[PeakStress]) -> Iterator[str]:
    """One warning for each part that yields: of its mean build if that does, or else of the worst sample."""
    over = {peak.part: peak for peak in reversed(stresses) if peak.stress > peak.yield_strength}
    ranked = sorted(over.values(), key=lambda peak: -peak.stress / peak.yield_strength)
    for peak in ranked[:_MOST_WARNINGS]:
        build = "mean build" if peak.build == "mean" else "worst sample"
        yield (
            f'{station_place(peak.station)}: {_WHEN[peak.when]}, part "{peak.part}" reaches a stress of '
            f"{peak.stress:,.0f} MPa near {point_text(peak.at, 0)} in the {build}, and yields at "
            f"{peak.yield_strength:g}. The results assume that it stays elastic, so it would spring back "
            "less."
        )
    if more := len(ranked[_MOST_WARNINGS:]):
        yield f"The stress passes the yield strength in {more:,} more of the parts."


def buckling_factors(response: AssemblyResponse, warnings: list[str]) -> tuple[Buckling, ...]:
    """The lowest factor of each station in which the mean build has one under 10."""
    line, lowest = response.model.line, dict[int, Buckling]()
    checked, too_large = stations_for_buckling(response.line)
    inputs = mean_inputs(response)
    key = response.line.solver, inputs.tobytes()  # a new σ or a new limit leaves the mean build as it is
    modes = response.line.workers.stages.of_model(
        "buckling", key, lambda: buckling_of(response.line, inputs, checked)
    )
    for (station, released), factor, number, node in sorted(modes, key=lambda mode: -mode.factor):
        part = line.ports.parts[number]
        at = tuple(part.mesh.points[node].tolist())
        lowest[station] = Buckling(line.stations[station].name, _when(released), factor, part.name, at)
    factors = tuple(lowest[station] for station in sorted(lowest))
    for each in sorted(factors, key=lambda each: each.factor)[:_MOST_WARNINGS]:
        if each.factor < LEAST_FACTOR:
            effect = "it buckles" if each.factor <= 1 else "its bending grows by far more than they show"
            warnings.append(
                f"{station_place(each.station)}: {_WHEN[each.when]}, the mean build has a buckling factor of "
                f'{each.factor:.2g}, with part "{each.part}" moving most near {point_text(each.at, 0)}. The '
                f"results are linear, but {effect}. Let the sheet slide in its plane, or support it there."
            )
    if too_large:
        warnings.append(
            f"{station_place(line.stations[too_large[0]].name)}: buckling is not checked, since its parts "
            f"and those of earlier warm or loaded stations have over {MOST_BUCKLING_NODES:,} nodes. Study "
            "the subassembly that may buckle alone."
        )
    return factors


def _when(released: bool) -> str:
    return "released" if released else "welding"
