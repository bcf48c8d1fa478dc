"""Turns what the samples gave into the results, and gathers the warnings."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from compliant.case.places import entry_place
from compliant.case.provenance import FilesRead, without_folders
from compliant.errors import InputError
from compliant.fem.condensation import PartState
from compliant.fem.load_history import LoadHistory
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.response.base import AssemblyResponse, Sampled
from compliant.response.contact import ContactResponse
from compliant.response.nominal import mean_shifts
from compliant.response.strength import load_histories, mean_inputs
from compliant.results import statistics
from compliant.results.bend_effects import bend_effects
from compliant.results.contact import contact_of
from compliant.results.contributions import Contributors
from compliant.results.fields import PartOutcome
from compliant.results.forces import forces_of
from compliant.results.geometry import scene_of
from compliant.results.linear_limits import NOT_CHECKED, linear_errors, linear_warnings
from compliant.results.measures import MeasureResults
from compliant.results.openings import check_jammed_pads, openings_of, pressing_warnings, resting_warnings
from compliant.results.pad_forces import pulling_pads
from compliant.results.prototypes import MeasuredBuilds
from compliant.results.scene import WorstSample
from compliant.results.seams import groups_of, seam_warnings, seams_of
from compliant.results.shim_slopes import ShimSlopes
from compliant.results.strength import buckling_factors, peak_stresses, stress_warnings, yield_strengths
from compliant.results.types import Moments, RunResults, Variation
from compliant.results.variation import scatter_warnings, variation_of
from compliant.results.welds import weld_warnings, welds_of
from compliant.sampling.selective import Sorting
from compliant.sampling.tally import Tally
from compliant.sources.estimate import Sources
from compliant.workers import Workers

_NEGLIGIBLE_SHIFT = 1e-6  # mm


def results_of(
    response: AssemblyResponse,
    sources: Sources,
    sampled: Sampled,
    prototypes: MeasuredBuilds,
    files: FilesRead,
    check_linearity: bool,
    with_bends: bool,
) -> RunResults:
    model, samples, linearised, tally = (
        response.model,
        response.samples,
        response.linearised,
        sampled.measures,
    )
    warnings = [*model.warnings, *prototypes.warnings]
    warnings += [warning for warning in dict.fromkeys(sources.warnings) if warning not in warnings]
    contact = None
    if isinstance(response, ContactResponse) and model.line.has_contact:
        contact, cautions = response.kept("overlap", partial(contact_of, response, sampled.unconverged))
        warnings += cautions
    forces = forces_of(sampled.forces, warnings) if sampled.forces else ()
    check_jammed_pads(model, forces)
    warnings += [*resting_warnings(model, sampled, samples.count), *pressing_warnings(response.line)]
    warnings += _domain_warnings(response, tally)
    welds = welds_of(response.weld_values, linearised, model.outputs) if response.weld_values else {}
    warnings += [
        *_sorting_warnings(sources.sortings),
        *seam_warnings(model),
        *weld_warnings(welds, samples.count),
    ]
    errors = linear_errors(response) if check_linearity else {}
    warnings += linear_warnings(errors) if check_linearity or not model.measure_points else [NOT_CHECKED]
    shifts = response.kept("mean shifts", lambda: mean_shifts(response))
    warnings += pulling_pads(response.line, shifts.under_weight) if shifts.under_weight else []

    unsorted = None
    if sources.sortings:
        without_sorting = type(response)(response.line, replace(samples, distribution=sources.unsorted))
        unsorted = without_sorting.tally_measures("Sampling without sorting")
    figures, contributors, measures = statistics.statistics(tally), Contributors(model), {}
    each = MeasureResults(response, contributors, _traces(response, sampled), prototypes.readings, warnings)
    sensitivity, shim_slopes = np.empty((len(model.outputs), len(sources.names) + 1)), ShimSlopes(response)
    for index, output in enumerate(model.outputs):
        linear = linearised.measure(output.row)
        sensitivity[index] = linear.sensitivity
        before = statistics.unsorted(unsorted, index, limited=output.limits != (None, None))
        measure = each.of(output, figures[index], int(tally.outside[index].sum()), linear, before)
        causes = _mean_causes(response, output.row, shifts.by_cause)
        of_line, of_gauge = shim_slopes.of(output.row)
        measures[output.name] = replace(
            measure,
            linear_error=errors.get(output.name),
            mean_causes=causes,
            shim_slopes=of_line,
            gauge_slopes=of_gauge,
        )
    variation = _described(sources, response.line.workers)
    warnings += scatter_warnings(model, variation, measures)
    per_draw, worst = samples.distribution.per_draw(sensitivity), _worst(model, tally)
    checks_stress = check_linearity and bool(yield_strengths(model))
    finals, histories = _followed(response, worst) if sampled.parts or checks_stress else ({}, {})
    stresses = (
        response.kept("stress", partial(peak_stresses, response, histories), worst and worst.number)
        if checks_stress
        else ()
    )
    warnings += stress_warnings(stresses)
    buckling = buckling_factors(response, warnings) if check_linearity else ()
    return RunResults(
        name=model.case.name,
        samples=samples.count,
        seed=samples.seed,
        measures=measures,
        seams=seams_of(model),
        seam_groups=groups_of(response, contributors, tally, figures, unsorted),
        selective=deepcopy(sources.sortings),
        welds=welds,
        sources=sources.names,
        sensitivity=sensitivity[:, 1:],
        source_mean=samples.distribution.mean[1:].copy(),
        measure_covariance=per_draw @ per_draw.T
        if linearised.has_exact_covariance
        else tally.covariance[: len(measures), : len(measures)],
        forces=forces,
        openings=openings_of(sampled.forces) if sampled.forces else (),
        stresses=stresses,
        buckling=buckling,
        contact=contact,
        warnings=without_folders(model.case, warnings, files.paths),
        variation=variation,
        datums=_datums(model),
        field_samples=sampled.field_samples,
        field_frame=model.tables.frame_of_fields,
        _groups=model.inputs,
        _loadings=samples.distribution.loadings[1:],
        _files=files,
        _scene=scene_of(model),
        _worst=worst,
        _parts=_part_outcomes(response, sampled, finals, histories),
        _patterns=_patterns(sources) if sampled.parts else {},
        _bends=response.kept("bends", lambda: bend_effects(response, sources))
        if sampled.parts and with_bends
        else [],
    )


def _described(sources: Sources, workers: Workers) -> tuple[Variation, ...]:
    def described(number: int) -> Variation:
        variation = sources.variations[number]
        return deepcopy(
            workers.stages.of_model(("summary", number), variation, lambda: variation_of(variation))
        )

    return tuple(workers.each("Describing variation", described, range(len(sources.variations))))


def _traces(response: AssemblyResponse, sampled: Sampled) -> list[dict[str, Moments]]:
    """The moments of each measure point in the stations before the one where it is read."""
    model, readout = response.model, response.line.readout
    traces: list[dict[str, Moments]] = [{} for _ in model.measure_points]
    means, stds = (
        (sampled.earlier_mean + readout.nominals[readout.earlier_points]).tolist(),
        sampled.earlier_std.tolist(),
    )
    for point, probe, mean, std in zip(
        readout.earlier_points, readout.earlier_probes, means, stds, strict=True
    ):
        traces[point][model.line.stations[probe.station].name] = Moments(mean, std)
    return traces


def _mean_causes(response: AssemblyResponse, row: int, shifts: Mapping[str, Array]) -> dict[str, float]:
    """What gravity, heat and contact add to a measure's mean. In a curved formula they are linearised."""
    if not shifts:
        return {}
    used, slopes = response.linearised.point_slopes(row, response.linearised.mean[:, None])
    by_cause = {cause: float(slopes[:, 0] @ shift[used]) for cause, shift in shifts.items()}
    return {cause: shift for cause, shift in by_cause.items() if abs(shift) > _NEGLIGIBLE_SHIFT}


def _datums(model: AssemblyModel) -> dict[str, tuple[tuple[float, ...], ...]]:
    schemes = {variation.entry.part: variation.on.datums for variation in model.variations}
    return {
        part: tuple(map(tuple, np.hstack([scheme.positions, scheme.directions]).round(4).tolist()))
        for part, scheme in schemes.items()
    }


def _patterns(sources: Sources) -> dict[str, Array]:
    return {
        name: variation.patterns.shapes[:, :, index]
        for variation in sources.variations
        for index, name in enumerate(variation.inputs.group.names[: variation.inputs.pattern_count])
    }


def _followed(
    response: AssemblyResponse, worst: WorstSample | None
) -> tuple[dict[int, PartState], dict[int, LoadHistory]]:
    """Each part's final state in the worst sample, and what strains it in that and in the mean build."""
    line, inputs = response.line, [mean_inputs(response)]
    inputs += [response.inputs_of_sample(worst.number)] if worst else []
    builds = line.solver.build(np.hstack(inputs), with_forces=True)
    finals = line.solver.final_states(builds) if worst else {}
    return {part: state.take(slice(1, 2)) for part, state in finals.items()}, load_histories(line, builds)


def _part_outcomes(
    response: AssemblyResponse,
    sampled: Sampled,
    in_worst: Mapping[int, PartState],
    histories: Mapping[int, LoadHistory],
) -> dict[str, PartOutcome]:
    line, outcomes = response.line, {}
    for number, (mean, scatter) in sorted(sampled.parts.items()):
        part = line.model.line.ports.parts[number]
        outcomes[part.name] = PartOutcome(
            part.mesh,
            part.ports,
            line.patterns.get(number),
            mean,
            scatter,
            in_worst.get(number),
            histories.get(number),
        )
    return outcomes


def _worst(model: AssemblyModel, tally: Tally) -> WorstSample | None:
    limited: list[tuple[float, WorstSample]] = []
    free: list[tuple[float, WorstSample]] = []
    for index, output in enumerate(model.outputs):
        if output.unit != "mm" or not model.is_read_on_parts(output.row):
            continue
        for sign, limit, value, number in (
            (-1, output.limits[0], tally.minimum[index], tally.smallest_sample[index]),
            (1, output.limits[1], tally.maximum[index], tally.largest_sample[index]),
        ):
            beyond = sign * (value - ((output.nominal or 0.0) if limit is None else limit))
            sample = WorstSample(int(number), output.name, float(value))
            (free if limit is None else limited).append((beyond, sample))
    return max(limited or free, key=lambda ranked: ranked[0])[1] if limited or free else None


def _domain_warnings(response: AssemblyResponse, tally: Tally) -> Iterator[str]:
    """Warns of formulas that are undefined in some samples, and refuses one that is so in nearly all."""
    model, samples = response.model, response.samples.count
    for output, count in zip(model.outputs, tally.count.astype(int).tolist(), strict=False):
        if count == samples:
            continue
        operation = model.measure_formulas.failing_operation(output.row, response.linearised.sampled_inputs)
        cause = {None: "a function", "/": "a division", "pow": "a power"}.get(operation, f"{operation}()")
        fault = (
            f"{entry_place('', 'measures', output.entry)}: {samples - count:,} of {samples:,} "
            f"samples lie outside the domain of {cause}."
        )
        if count < 2:
            raise InputError(f"{model.case.path.name}: {fault} Correct the formula or the sizes.")
        yield f"{fault} The figures are those of the other samples."


def _sorting_warnings(sortings: Mapping[str, Sorting]) -> Iterator[str]:
    for name, sorting in sortings.items():
        if len(sorting.shares) > 1 and max(sorting.shares) > 0.999:
            yield f'selective "{name}": one bin holds nearly all. `edges` are deviations from nominal.'
        elif sorting.unmatched_long_run > 0.5:
            yield f'selective "{name}": most parts find no partner. Check the means of its sources.'
