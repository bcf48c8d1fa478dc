"""What gravity, heat and contact add to the measure points' means, which no source accounts for."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from compliant.assembly.solver import Builds, LoosePartError
from compliant.assembly.step import without_contact
from compliant.mesh import Array
from compliant.response.base import AssemblyResponse

SAMPLES = 64  # that are built with and without contact


@dataclass(frozen=True, eq=False)
class MeanShifts:
    by_cause: dict[str, Array]  # "gravity", "temperature" and "contact": the shift of each measure point
    under_weight: Builds | None  # of nominal parts, with its forces, where a station has gravity


def mean_shifts(response: AssemblyResponse) -> MeanShifts:
    """What gravity, temperature and contact each add to the means of the measure points, (points,).

    The first two are those of nominal parts without contact or loads. A cause is left out if a part would not
    stay on its pads in the builds that tell it.
    """
    line, shifts, under_weight = response.line, dict[str, Array](), None
    stations, nominal, cold = (
        line.model.tables.stations,
        line.nominal_inputs(),
        line.solver.without_loads("heat"),
    )

    def mean_of(builds: Builds) -> Array:
        return line.readout.deviations(builds.stations, builds.count).mean(axis=1)

    def unhindered(builds: Builds) -> Array:
        """The mean of builds without contact, in which a part may also fall through another."""
        if not builds.converged.all() or builds.rocking.any():
            raise LoosePartError
        return mean_of(builds)

    with suppress(LoosePartError):
        if any(station.gravity for station in stations):
            under_weight = cold.build(nominal, with_forces=True)
            shifts["gravity"] = unhindered(
                cold.build(nominal, without_contact) if line.has_contact else under_weight
            )
        if any(station.warming for station in stations):
            warm = unhindered(line.solver.build(nominal, without_contact))
            shifts["temperature"] = warm - shifts.get("gravity", 0)
    with suppress(LoosePartError):
        if line.has_contact:
            inputs = line.inputs(response.samples, 0, min(response.samples.count, SAMPLES))
            halves = [half for half in np.array_split(inputs, 2, axis=1) if half.size]
            touching = line.workers.each(
                "Weighing contact", lambda half: mean_of(line.solver.build(half)) * half.shape[1], halves
            )
            apart = unhindered(line.solver.build(inputs, without_contact))
            shifts["contact"] = sum(touching) / inputs.shape[1] - apart
    return MeanShifts(shifts, under_weight)
