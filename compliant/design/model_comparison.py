"""The same assembly under each model of part variation that needs no data."""

import math
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from compliant import simulation
from compliant.case import variation as models
from compliant.case.load import Case
from compliant.errors import InputError, at_place
from compliant.fem.sheet import Sheet
from compliant.model.build import AssemblyModel, build_model
from compliant.quality.capability import NO_SCATTER
from compliant.results.variation import ESTIMATES
from compliant.runtime import Progress, silent
from compliant.sources.parts import PartVariation
from compliant.variation.gaussian_field import usual_length
from compliant.variation.springback import has_bends

MODELS: dict[str, type[models.VariationModel]] = {
    "springback": models.Springback,
    "unit-load": models.UnitLoad,
    "modes": models.Modes,
    "random-field": models.RandomField,
}
SAMPLES = 20_000  # for a measure that is not linear: a σ to 0.5%
SAMPLES_WITH_CONTACT = 2000
_SIZES = dict.fromkeys(("profile_tolerance", "load", "ratio", "scatter", "bend_radius"))
_AMPLE_CURVATURE = 1e6  # it is scaled down to the size


@dataclass(frozen=True)
class Spread:
    unit: str
    std: dict[str, float]  # by model
    least: float
    most: float
    factor: float | None  # most over least


@dataclass(frozen=True)
class ModelComparison:
    models: tuple[str, ...]
    sizes: dict[str, float]  # the σ that each estimated part has in every model, in mm
    measures: dict[str, Spread]
    warnings: tuple[str, ...]


def compare_models(case: Case, progress: Progress = silent) -> ModelComparison:
    """Each measure's σ under each model of part variation that needs no data.

    Entries with data or stated points stay as they are. Each part's estimates give way to one model.
    """
    with threadpool_limits(1):
        model = build_model(case)
        estimates: dict[str, list[PartVariation]] = {}
        for variation in map(PartVariation, model.variations):
            if isinstance(variation.entry, ESTIMATES):
                estimates.setdefault(variation.entry.part, []).append(variation)
        with at_place(case.path.name):
            if not estimates:
                raise InputError(
                    'no part has an estimate to compare. Add a [[variation]] with `model = "springback"`.'
                )
            sizes = {part: math.hypot(*map(_size, listed)) for part, listed in estimates.items()}
    kept = [entry for entry in case._tables.variation if not isinstance(entry, ESTIMATES)]
    samples = SAMPLES if model.line.is_linear else SAMPLES_WITH_CONTACT
    stds, units, warnings = dict[str, dict[str, float]](), dict[str, str](), list[str]()
    for name in MODELS:
        entries = {part: _entry(name, listed, sizes[part], model) for part, listed in estimates.items()}
        unfit = [part for part, entry in entries.items() if entry is None]
        lacks = "is solid" if name == "springback" else "has no welds or points"
        if len(unfit) == len(entries):
            warnings.append(f'"{name}" is left out: part "{unfit[0]}" {lacks}.')
            continue
        warnings += [f'Under "{name}", part "{part}" keeps its entry: it {lacks}.' for part in unfit]
        swapped = [*filter(None, entries.values()), *(v.entry for part in unfit for v in estimates[part])]
        other = replace(case, _tables=case._tables.model_copy(update={"variation": (*kept, *swapped)}))
        results = simulation.run(other, samples, None, None, progress, with_fields=False)
        warnings += [
            f'Under "{name}": {warning}'
            for warning in results.warnings
            if warning not in model.warnings and "--compare" not in warning
        ]
        for key, measure in results.measures.items():
            stds.setdefault(key, {})[name], units[key] = (measure.exact or measure).std, measure.unit
    measures = {key: _spread(units[key], by_model) for key, by_model in stds.items()}
    return ModelComparison(tuple(next(iter(stds.values()))), sizes, measures, tuple(warnings))


def _size(variation: PartVariation) -> float:
    size = variation.entry.size
    return variation.largest_sigma(variation.distribution.scatter) if size is None else size


def _entry(
    name: str, estimates: list[PartVariation], size: float, model: AssemblyModel
) -> models.VariationModel | None:
    """The case's entry of this model if it has one, or else the model's defaults; None if it cannot apply."""
    on, part = estimates[0].on, estimates[0].entry.part
    for given in (variation.entry for variation in estimates):
        if given.model == name:
            return given.model_copy(update=_SIZES | {"sigma": size})
    lengths = [getattr(variation.entry, "correlation_length", None) for variation in estimates]
    keys: dict[str, Any] = {"part": part, "model": name, "sigma": size}
    if name in ("springback", "random-field"):
        keys["correlation_length"] = next(filter(None, lengths), usual_length(on.mesh.points, on.areas))
    if name == "springback":
        if not on.surface.is_shell:
            return None
        keys["curvature"] = 0.0 if has_bends(Sheet.of(on.mesh)) else _AMPLE_CURVATURE
    is_welded = any(part in weld.parts for station in model.tables.stations for weld in station.welds)
    if name == "unit-load" and not is_welded:
        if not (points := tuple(estimates[0].inputs.points)):
            return None
        keys["points"] = points
    return MODELS[name].model_construct(**keys)


def _spread(unit: str, stds: dict[str, float]) -> Spread:
    least, most = min(stds.values()), max(stds.values())
    return Spread(unit, stds, least, most, most / least if least > NO_SCATTER else None)
