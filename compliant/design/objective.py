"""What a search minimises: the largest root-mean-square deviation among some measures, or a weighted sum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.measures import ReportedMeasure
from compliant.response.line import Solution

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
            if not (own := [output for output in model.outputs if name in (output.name, output.entry.name)]):
                known = [output.name for output in model.outputs]
                raise InputError(f'optimize: there is no measure "{name}". {suggestion(name, known)}')
            chosen |= dict.fromkeys(own, weight)
        on_parts = [own for own in model.outputs if (model.program.uses[own.row] < len(model.gauges)).any()]
        chosen = chosen or {own: 1.0 for own in on_parts if own.unit == "mm" and own.nominal is not None}
        if not chosen.keys() & on_parts:
            raise InputError(
                "optimize: no measure that counts is read on the parts. Add or name one that is."
            )
        if undefined := [own.name for own in chosen if own.nominal is None]:
            raise InputError(f'optimize: "{undefined[0]}" has no nominal value. Leave it out.')
        if not asked.weights and len({own.unit for own in chosen}) > 1:
            raise InputError("optimize: the `measures` differ in their units. Give `weights` in their place.")
        return cls(tuple(chosen), np.array([*chosen.values()]) if asked.weights else None)

    def __call__(self, rms: Array) -> Array:
        """From each measure's, (measures, ...)."""
        return rms.max(axis=0) if self.weights is None else self.weights @ rms

    def smooth(self, rms: Array) -> float:
        """It rewards the second largest too, which leads a search along ridges of the largest."""
        if self.weights is not None or not 0 < rms.max() < np.inf:
            return float(self(rms))
        return float(rms.max() * np.linalg.norm(rms / rms.max(), _SMOOTH))

    def deviations(self, solution: Solution, gauged: Array, inputs: Array) -> Array:
        """From nominal, (measures, builds)."""
        values = solution.evaluate(gauged, inputs)[[own.row for own in self.outputs]]
        return values - np.array([[own.nominal] for own in self.outputs], dtype=float)


class Trials:
    """The inputs with which every candidate is built, and the measures' RMS deviations that come of them."""

    def __init__(self, solution: Solution, objective: Objective, seed: int) -> None:
        self.solution, self.objective, model = solution, objective, solution.model
        is_linear = all(model.program.is_linear[own.row] for own in objective.outputs)
        self.samples: int | None = None
        if is_linear and not solution.has_contact and not model.lookups.items:
            # Points to either side of the mean that have the inputs' own mean and covariance.
            spread = solution.sources.loadings.toarray()
            spread = np.hstack([spread, np.zeros((len(spread), 1))]) * (spread.shape[1] + 1) ** 0.5
            self._probes = solution.sources.mean[:, None] + np.hstack([spread, -spread])
        else:
            usual = SAMPLES_WITH_CONTACT if solution.has_contact else SAMPLES
            self.samples = model.tables.optimize.samples or usual
            self._probes = solution.inputs(seed, 0, self.samples)
        self._is_direct = solution.has_contact or self._probes.shape[1] <= model.line.inputs
        self.inputs = self._probes if self._is_direct else np.eye(model.line.inputs)

    def rms(self, released: Sequence[Array]) -> Array:
        """Infinite where a formula is undefined in any sample."""
        gauged = self.solution.readings(released, self.inputs[0])
        gauged = gauged if self._is_direct else gauged[: len(self.solution.model.gauges)] @ self._probes
        squares = self.objective.deviations(self.solution, gauged, self._probes) ** 2
        return np.nan_to_num(np.sqrt(squares.mean(axis=1)), nan=np.inf, posinf=np.inf)
