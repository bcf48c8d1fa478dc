"""From the stations' probes to the measure points, and from the measure points to every measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compliant.assembly.station import StationResult
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.weld_lookups import WeldLookups
from compliant.quality.formulas import MeasureFormulas


class Probe(NamedTuple):
    station: int
    number: int  # among that station's probes


@dataclass(frozen=True, eq=False)
class Readout:
    """Reads the measures from the stations' probes.

    It holds nothing of the parts, and may be sent to another machine.
    """

    probes: list[Probe]  # of each measure point, in the station where it is read
    nominals: Array  # of the measure points
    is_force: Array  # of each measure point: whether it reads N in the place of mm
    earlier_probes: list[Probe]  # of the measure points in the stations before, station by station
    earlier_points: Array  # the measure point of each of those
    formula_inputs: Array  # the line's inputs that the formulas take as they are, after the measure points
    measure_formulas: MeasureFormulas
    lookups: WeldLookups

    @classmethod
    def of(cls, model: AssemblyModel) -> "Readout":
        traces = [[Probe(*place) for place in point.probes.items()] for point in model.measure_points]
        earlier = sorted((probe, point) for point, trace in enumerate(traces) for probe in trace[:-1])
        values = range(model.line.input_count - len(model.lookups.value_names), model.line.input_count)
        taken = [*model.lookups.inputs, *values, *(group.inputs[0] for group in model.dimensions)]
        return cls(
            probes=[trace[-1] for trace in traces],
            nominals=np.array([point.nominal for point in model.measure_points]),
            is_force=np.array([point.is_force for point in model.measure_points], dtype=bool),
            earlier_probes=[probe for probe, _ in earlier],
            earlier_points=np.array([point for _, point in earlier], dtype=np.int64),
            formula_inputs=np.array(taken, dtype=np.int64),
            measure_formulas=model.measure_formulas,
            lookups=model.lookups,
        )

    def deviations(self, stations: Sequence[StationResult], builds: int) -> Array:
        """Each measure point's deviation from nominal in mm, (points, builds)."""
        return _read(self.probes, stations, builds)

    def earlier_deviations(self, stations: Sequence[StationResult], builds: int) -> Array:
        """The deviations in mm at the `earlier_probes`, (probes, builds)."""
        return _read(self.earlier_probes, stations, builds)

    def formula_arguments(self, deviations: Array, inputs: Array) -> Array:
        """What the formulas read, from the measure points' deviations and the line's inputs."""
        return np.vstack([deviations + self.nominals[:, None], inputs[self.formula_inputs]])

    def evaluate(self, deviations: Array, inputs: Array) -> Array:
        """All the rows of the formulas, (rows, builds)."""
        return self.measure_formulas.evaluate(self.formula_arguments(deviations, inputs))


def _read(probes: Sequence[Probe], stations: Sequence[StationResult], builds: int) -> Array:
    return np.array([stations[station].probes[number] for station, number in probes]).reshape(-1, builds)
