"""Runs a case: sources, response, Monte Carlo, statistics."""

import numbers
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.case.load import Case
from compliant.case.places import entry_place
from compliant.case.provenance import Inputs, recording, without_folders
from compliant.case.values import MOST_SAMPLES
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.model.build import NOTHING_MEASURED, build_model
from compliant.response.forces import Watch
from compliant.response.line import Solution
from compliant.response.linear_limits import linear_doubts, linear_errors
from compliant.response.linearised import Readings
from compliant.response.mean_causes import mean_causes
from compliant.response.overlap import checked_contact, refined_solution
from compliant.response.pad_forces import pulling_pads
from compliant.response.weld_values import SampledWelds, weld_doubts
from compliant.results import statistics as summary
from compliant.results.bend_effects import bend_effects
from compliant.results.measures import MeasureResults
from compliant.results.prototypes import read_prototypes
from compliant.results.scene import WorstSample, scene_of
from compliant.results.seams import groups_of, seam_doubts, seams_of
from compliant.results.types import Force, Moments, Results
from compliant.results.variation import scatter_doubts, variation_of
from compliant.runtime import Progress, default_threads, silent
from compliant.sampling.draws import Draws
from compliant.sampling.monte_carlo import Response, monte_carlo
from compliant.sampling.tally import Tally
from compliant.sources.parts import later_warnings, pattern_of
from compliant.sources.selective import sorting_doubts

SAMPLES = 100_000
SAMPLES_WITH_CONTACT = 10_000
FORCE_SAMPLES = 10_000  # without contact; with it, forces come from every sample


def simulate(
    case: Case, *, samples: int | None = None, seed: int | None = None, threads: int | None = None
) -> Results:
    """Simulate a loaded case. One seed gives the same numbers on any number of threads."""
    return run(case, samples, seed, threads)


def check_run(samples: int | None, seed: int | None, threads: int | None) -> None:
    for name, value, least, most in (
        ("samples", samples, 2, MOST_SAMPLES),
        ("seed", seed, 0, 2**63),
        ("threads", threads, 1, 1024),
    ):
        if value is not None and not (isinstance(value, numbers.Integral) and least <= value <= most):
            raise InputError(
                f"{name} = {value!r} is not possible. Give a whole number from {least} to {most:,}."
            )


def run(
    case: Case, samples: int | None, seed: int | None, threads: int | None, progress: Progress = silent
) -> Results:
    check_run(samples, seed, threads)
    # Our own threads do the parallel work. BLAS's would round differently with their number.
    with threadpool_limits(1), recording(case) as inputs:
        model = build_model(case)
        if not model.outputs:
            raise InputError(f"{case.path.name}: {NOTHING_MEASURED}")
        warnings = list(model.warnings)
        prototypes = read_prototypes(model, warnings)
        solution = refined_solution(Solution(model, threads or default_threads(), progress))
        warnings += later_warnings(solution.model.variations, warnings)
        usual = SAMPLES_WITH_CONTACT if solution.has_contact else SAMPLES
        seed = model.tables.seed if seed is None else int(seed)
        readings = Readings(solution, seed, int(samples or model.tables.samples or usual))
        return _Simulation(readings, prototypes, warnings).results(inputs)


class _Simulation:
    def __init__(self, readings: Readings, prototypes: dict[str, Array], warnings: list[str]) -> None:
        self.readings, self.prototypes, self.warnings = readings, prototypes, warnings
        self.solution, self.samples, self.seed = readings.solution, readings.samples, readings.seed
        self.model = self.solution.model

    def results(self, inputs: Callable[[], Inputs]) -> Results:
        solution, model, sources, readings = self.solution, self.model, self.solution.sources, self.readings
        watch = Watch(model, solution.process)
        count, rows = len(model.outputs), model.tallied
        given = [*(output.limits for output in model.outputs), *[(None, None)] * (len(rows) - count)]
        limits = np.array(given, dtype=float).T
        limits = np.where(np.isnan(limits), [[-np.inf], [np.inf]], limits)
        response, unsorted = readings.response(rows, watch.read), None
        sampled = None
        if model.lookups.each:
            sampled = SampledWelds.of(model.lookups, sources, self.samples, self.seed, solution.threads)
        if solution.sortings:
            other = Readings(solution.without_sorting(), self.seed, self.samples).response(rows, watch.read)
            unsorted = self._sample(other, self.samples, [limits], "Sampling without sorting")[0]
        if solution.has_contact:
            tally, watched, others = self._sample(response, self.samples, [limits, watch.limits], "Sampling")
            earlier = np.column_stack([others.mean, others.std])[:-1]
            contact = checked_contact(readings, round(others.mean[-1] * self.samples), self.warnings)
            forces = watch.summarise(watched, self.warnings)
        else:
            (tally,) = self._sample(response, self.samples, [limits], "Sampling")
            mean, loadings = solution.moments(sampled)
            spread = np.linalg.norm(readings.earlier @ loadings, axis=1)
            earlier = np.column_stack([readings.earlier @ mean, spread])
            contact, forces = None, self._forces(watch)

        traces: list[dict[str, Moments]] = [{} for _ in model.gauges]
        for (row, station), moments in zip(solution.earlier, earlier.tolist(), strict=True):
            traces[row][model.line.stations[station].name] = Moments(*moments)
        self._check_domains(tally)
        welds = sampled.results(readings) if sampled else {}
        self.warnings += [
            *sorting_doubts(solution.sortings),
            *seam_doubts(model),
            *weld_doubts(welds, self.samples),
        ]
        linear = [readings.linearised(output.row) for output in model.outputs]
        figures, draws, measures = summary.statistics(tally), Draws(response.variables, self.seed), {}
        self.warnings += linear_doubts(errors := linear_errors(readings))
        self.warnings += pulling_pads(solution)
        shifts = mean_causes(readings)
        each = MeasureResults(readings, traces, self.prototypes, self.warnings)
        for index, output in enumerate(model.outputs):
            before = summary.unsorted(unsorted, index, limited=output.limits != (None, None))
            outside = int(tally.outside[index].sum())
            measure = each.of(output, figures[index], outside, linear[index], before)
            measures[output.name] = replace(
                measure, linear_error=errors.get(output.name), mean_causes=shifts.get(output.name, {})
            )
        variation = tuple(map(variation_of, model.variations))
        self.warnings += scatter_doubts(model, variation, measures)
        groups = groups_of(
            readings, tally, figures, unsorted, lambda *block: response.respond(draws.block(*block))[0]
        )
        sensitivity = np.array([own.sensitivity for own in linear])
        spread = sensitivity @ sources.loadings
        worst = self._worst(tally)
        return Results(
            name=model.case.name,
            samples=self.samples,
            seed=self.seed,
            measures=measures,
            seams=seams_of(model),
            seam_groups=groups,
            selective=solution.sortings,
            welds=welds,
            sources=sources.names,
            sensitivity=sensitivity[:, 1:],
            source_mean=sources.mean[1:],
            measure_covariance=spread @ spread.T
            if all(own.exact for own in linear)
            else tally.covariance[:count, :count],
            forces=forces,
            contact=contact,
            warnings=without_folders(model.case, self.warnings),
            _sources=sources,
            _scene=lambda: scene_of(model),
            _fields=lambda: solution.fields(
                self.seed, self.samples, sampled, readings.inputs_of_sample(worst.number) if worst else None
            ),
            _worst=worst,
            _inputs=inputs,
            variation=variation,
            datums={
                entry.model.part: tuple(
                    map(tuple, np.hstack([seat.positions, seat.directions]).round(4).tolist())
                )
                for entry in model.variations
                if (seat := entry.on.seat)
            },
            _pattern=lambda source: pattern_of(model.variations, source),
            _bends=lambda: bend_effects(readings),
        )

    def _worst(self, tally: Tally) -> WorstSample | None:
        limited: list[tuple[float, WorstSample]] = []
        free: list[tuple[float, WorstSample]] = []
        for index, output in enumerate(self.model.outputs):
            if output.unit != "mm" or not (self.model.program.uses[output.row] < self.readings.gauges).any():
                continue
            for sign, limit, value, number in (
                (-1, output.limits[0], tally.minimum[index], tally.smallest_sample[index]),
                (1, output.limits[1], tally.maximum[index], tally.largest_sample[index]),
            ):
                beyond = sign * (value - ((output.nominal or 0.0) if limit is None else limit))
                sample = WorstSample(int(number), output.name, float(value))
                (free if limit is None else limited).append((beyond, sample))
        return max(limited or free, key=lambda own: own[0])[1] if limited or free else None

    def _sample(self, response: Response, samples: int, limits: list[Array], task: str) -> list[Tally]:
        return monte_carlo(
            response, samples, self.seed, self.solution.threads, limits, self.solution.progress, task
        )

    def _check_domains(self, tally: Tally) -> None:
        for output, count in zip(self.model.outputs, tally.count.astype(int).tolist(), strict=False):
            if count == self.samples:
                continue
            operation = self.model.program.failing_operation(output.row, self.readings.probes)
            cause = {None: "a function", "/": "a division", "pow": "a power"}.get(operation, f"{operation}()")
            fault = (
                f"{entry_place('', 'measures', output.entry)}: {self.samples - count:,} of {self.samples:,} "
                f"samples lie outside the domain of {cause}."
            )
            if count < 2:
                raise InputError(f"{self.model.case.path.name}: {fault} Correct the formula or the sizes.")
            self.warnings.append(f"{fault} The figures are those of the other samples.")

    def _forces(self, watch: Watch) -> tuple[Force, ...]:
        if not watch.watched:
            return ()
        solution, read = self.solution, watch.reader(self.solution)
        response = Response(solution.sources.variables, lambda z: [read(solution.inputs_of(z))], 500, 10)
        (tally,) = self._sample(response, min(self.samples, FORCE_SAMPLES), [watch.limits], "Sampling forces")
        return watch.summarise(tally, self.warnings)
