"""What gravity and contact add to the measure points' means, which no source accounts for."""

from dataclasses import dataclass

import numpy as np

from compliant.assembly.solver import Builds
from compliant.assembly.step import without_contact
from compliant.mesh import Array
from compliant.response.base import AssemblyResponse

SAMPLES = 64  # that are built with and without contact


@dataclass(frozen=True, eq=False)
class MeanShifts:
    by_cause: dict[str, Array]  # "gravity" and "contact": the shift of each measure point in mm
    nominal_build: Builds | None  # with its forces, where a station has gravity


def mean_shifts(response: AssemblyResponse) -> MeanShifts:
    """What gravity and contact each add to the means of the measure points, (points,) in mm.

    The shift of gravity is the sag of nominal parts without contact.
    """
    line, shifts, nominal = response.line, dict[str, Array](), None

    def mean_of(builds: Builds) -> Array:
        return line.readout.deviations(builds.stations, builds.count).mean(axis=1)

    if any(station.gravity for station in line.model.tables.stations):
        nominal = line.solver.build(line.nominal_inputs(), with_forces=True)
        shifts["gravity"] = mean_of(
            line.solver.build(nominal.inputs, without_contact) if line.has_contact else nominal
        )
    if line.has_contact:
        inputs = line.inputs(response.samples, 0, min(response.samples.count, SAMPLES))
        halves = [half for half in np.array_split(inputs, 2, axis=1) if half.size]
        touching = line.workers.each(
            "Weighing contact", lambda half: mean_of(line.solver.build(half)) * half.shape[1], halves
        )
        shifts["contact"] = sum(touching) / inputs.shape[1] - mean_of(
            line.solver.build(inputs, without_contact)
        )
    return MeanShifts(shifts, nominal)
