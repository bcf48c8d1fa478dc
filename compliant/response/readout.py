"""From the stations' probes to the gauges, and from the gauges to every measure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compliant.assembly.station import StationResult
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.weld_lookups import WeldLookups
from compliant.quality.formulas import Program


class Probe(NamedTuple):
    station: int
    number: int  # among that station's probes


@dataclass(frozen=True, eq=False)
class Readout:
    """It holds nothing of the parts, and may be sent to another machine."""

    probes: list[Probe]  # of each gauge, in the station where it is read
    nominals: Array  # of the gauges
    earlier_probes: list[Probe]  # of the gauges in the stations before, station by station
    earlier_gauges: Array  # the gauge of each of those
    formula_inputs: Array  # the line's inputs that the program takes as they are, after the gauges
    program: Program
    lookups: WeldLookups

    @classmethod
    def of(cls, model: AssemblyModel) -> "Readout":
        traces = [[Probe(*place) for place in gauge.probes.items()] for gauge in model.gauges]
        earlier = sorted((probe, gauge) for gauge, trace in enumerate(traces) for probe in trace[:-1])
        values = range(model.line.input_count - len(model.lookups.value_names), model.line.input_count)
        taken = [*model.lookups.inputs, *values, *(group.inputs[0] for group in model.dimensions)]
        return cls(
            probes=[trace[-1] for trace in traces],
            nominals=np.array([gauge.nominal for gauge in model.gauges]),
            earlier_probes=[probe for probe, _ in earlier],
            earlier_gauges=np.array([gauge for _, gauge in earlier], dtype=np.int64),
            formula_inputs=np.array(taken, dtype=np.int64),
            program=model.program,
            lookups=model.lookups,
        )

    def deviations(self, stations: Sequence[StationResult], builds: int) -> Array:
        """Each gauge's deviation from nominal in mm, (gauges, builds)."""
        return _read(self.probes, stations, builds)

    def earlier_deviations(self, stations: Sequence[StationResult], builds: int) -> Array:
        """The deviations at the `earlier_probes`, (those, builds)."""
        return _read(self.earlier_probes, stations, builds)

    def program_inputs(self, deviations: Array, inputs: Array) -> Array:
        """What the program reads, from the gauges' deviations and the line's inputs."""
        return np.vstack([deviations + self.nominals[:, None], inputs[self.formula_inputs]])

    def evaluate(self, deviations: Array, inputs: Array) -> Array:
        """All the rows of the program, (rows, builds)."""
        return self.program.evaluate(self.program_inputs(deviations, inputs))


def _read(probes: Sequence[Probe], stations: Sequence[StationResult], builds: int) -> Array:
    return np.array([stations[station].probes[number] for station, number in probes]).reshape(-1, builds)
