"""What a search minimises: the largest root-mean-square deviation among some measures, or a weighted sum."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from compliant.assembly.resting import LooseParts
from compliant.assembly.solver import LineSolver
from compliant.assembly.station import LineState, StationResult, StationSolver
from compliant.assembly.step import with_contact
from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.measures import ReportedMeasure
from compliant.response.line import CondensedLine
from compliant.response.readout import Readout
from compliant.sampling.distribution import SampleSet, SourceDistribution

SAMPLES, SAMPLES_WITH_CONTACT = 4000, 200  # of each trial, where its moments are not exact
_SMOOTH = 12  # the power of the norm that stands in for the largest


@dataclass(frozen=True, eq=False)
class Objective:
    outputs: tuple[ReportedMeasure, ...]
    weights: Array | None

    @classmethod
    def of(cls, model: AssemblyModel) -> "Objective":
        asked, chosen = model.tables.optimize, dict[ReportedMeasure, float]()
        for name, weight in (asked.weights or dict.fromkeys(asked.measures, 1.0)).items():
            if not (
                named := [output for output in model.outputs if name in (output.name, output.entry.name)]
            ):
                known = [output.name for output in model.outputs]
                raise InputError(f'optimize: there is no measure "{name}". {suggestion(name, known)}')
            chosen |= dict.fromkeys(named, weight)
        on_parts = [output for output in model.outputs if model.is_read_on_parts(output.row)]
        chosen = chosen or {
            output: 1.0 for output in on_parts if output.unit == "mm" and output.nominal is not None
        }
        if not chosen.keys() & on_parts:
            raise InputError(
                "optimize: no measure that counts is read on the parts. Add or name one that is."
            )
        if undefined := [output.name for output in chosen if output.nominal is None]:
            raise InputError(f'optimize: "{undefined[0]}" has no nominal value. Leave it out.')
        if not asked.weights and len({output.unit for output in chosen}) > 1:
            raise InputError("optimize: the `measures` differ in their units. Give `weights` in their place.")
        return cls(tuple(chosen), np.array([*chosen.values()]) if asked.weights else None)

    def __call__(self, rms: Array) -> Array:
        """The objective, from the RMS deviation of each measure, (measures, ...)."""
        return rms.max(axis=0) if self.weights is None else self.weights @ rms

    def smooth(self, rms: Array) -> float:
        """The objective with its maximum smoothed, from the RMS deviations (measures,).

        It rewards the second largest too, which leads a search along ridges of the largest.
        """
        if self.weights is not None or not 0 < rms.max() < np.inf:
            return float(self(rms))
        return float(rms.max() * np.linalg.norm(rms / rms.max(), _SMOOTH))

    def deviations(self, readout: Readout, at_points: Array, inputs: Array) -> Array:
        """The measures' deviations from nominal, (measures, builds), from those of the measure points."""
        values = readout.evaluate(at_points, inputs)[[output.row for output in self.outputs]]
        return values - np.array([[output.nominal] for output in self.outputs], dtype=float)


class Trials:
    """The RMS deviations of the objective's measures, with some of a line's stations changed.

    It holds nothing of the parts, and may be sent to another machine.
    """

    def __init__(
        self, line: CondensedLine, sources: SourceDistribution, objective: Objective, seed: int
    ) -> None:
        model, self.objective = line.model, objective
        self._solver, self._readout, self._sources = line.solver, line.readout, sources
        uses = np.concatenate([model.measure_formulas.uses[output.row] for output in objective.outputs])
        self._points = np.unique(uses[uses < len(model.measure_points)])
        is_linear = all(model.measure_formulas.is_linear[output.row] for output in objective.outputs)
        self.samples: int | None = None  # None where each trial is exact
        self._first = min(line.variants)
        self._arrived: tuple[LineState, list[StationResult]] | None = None
        if is_linear and line.is_linear and not model.lookups.items:
            at = np.zeros((model.measure_formulas.inputs, 1))
            self._slopes = np.zeros((len(objective.outputs), model.measure_formulas.inputs))
            for slopes, output in zip(self._slopes, objective.outputs, strict=True):
                slopes[model.measure_formulas.uses[output.row]] = model.measure_formulas.gradient(
                    output.row, at
                )[:, 0]
            return
        self.samples = model.tables.optimize.samples or (SAMPLES if line.is_linear else SAMPLES_WITH_CONTACT)
        self._inputs = line.inputs(SampleSet(sources, seed, self.samples), 0, self.samples)
        if not line.is_linear:  # the stations before the first that changes are built once
            self._solver.build(self._inputs)  # it names a part that the case itself leaves loose
            before = replace(self._solver, stations=self._solver.stations[: self._first]).build(self._inputs)
            self._arrived = before.state, before.stations

    def rms(self, changed: Mapping[int, StationSolver]) -> Array:
        """The RMS deviation of each measure; infinite if a formula is undefined or a part tips."""
        stations = tuple(changed.get(number, station) for number, station in enumerate(self._solver.stations))
        if self._arrived:
            state, results = self._arrived[0].copy(), list(self._arrived[1])
            try:
                results += [each.build(state, self._inputs, with_contact) for each in stations[self._first :]]
            except LooseParts:
                return np.full(len(self.objective.outputs), np.inf)
            at_points = self._readout.deviations(results, self._inputs.shape[1])
        elif self.samples:
            at_points = self._point_slopes(replace(self._solver, stations=stations)) @ self._inputs
        else:
            return self._exact_rms(self._point_slopes(replace(self._solver, stations=stations)))
        squares = self.objective.deviations(self._readout, at_points, self._inputs) ** 2
        return np.nan_to_num(np.sqrt(squares.mean(axis=1)), nan=np.inf, posinf=np.inf)

    def _point_slopes(self, solver: LineSolver) -> Array:
        """The slopes (points, inputs) of the objective's measure points, and zeros for the others."""
        slopes = np.zeros((len(self._readout.probes), solver.input_count))
        slopes[self._points] = solver.sensitivity(
            [self._readout.probes[point] for point in self._points]
        ).to_inputs.T
        return slopes

    def _exact_rms(self, point_slopes: Array) -> Array:
        centre = self._sources.mean[:, None]
        means = self.objective.deviations(self._readout, point_slopes @ centre, centre)[:, 0]
        slopes = self._slopes[:, : len(point_slopes)] @ point_slopes
        slopes[:, self._readout.formula_inputs] += self._slopes[:, len(point_slopes) :]
        return np.hypot(means, np.linalg.norm(self._sources.per_draw(slopes), axis=1))
