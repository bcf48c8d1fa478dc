"""What strains the parts on their way down the line, in the mean build and in one more; and buckling."""

from collections.abc import Sequence

import numpy as np

from compliant.assembly.buckling import BucklingMode, buckling_modes
from compliant.assembly.moments import Moment
from compliant.assembly.solver import Builds
from compliant.fem.cache import mesh_arrays, remembered
from compliant.fem.condensation import CondensedPart
from compliant.fem.load_history import LoadHistory
from compliant.mesh import Array
from compliant.response.base import AssemblyResponse
from compliant.response.line import CondensedLine

MOST_BUCKLING_NODES = 200_000  # whose factors are held at one time


def mean_inputs(response: AssemblyResponse) -> Array:
    """The line's inputs in the mean build, in which every source is at its mean, (inputs, 1)."""
    return response.model.lookups.extended(response.samples.distribution.mean[:, None])


def load_histories(line: CondensedLine, builds: Builds) -> dict[int, LoadHistory]:
    """The history of each part that bends, in builds that have their forces."""
    ports, strain_ports = line.model.line.ports, line.model.line.strain_ports
    histories: dict[int, list[tuple[tuple[int, bool], Array]]] = {}
    for number, station in enumerate(line.solver.stations):
        for step in range(station.plan.release + 1):
            moment = number, step == station.plan.release
            for part, forces in line.solver.port_forces(builds, number, step).items():
                histories.setdefault(part, []).append(
                    (moment, forces * ~strain_ports[ports.spans[part], None])
                )
    return {
        part: LoadHistory(tuple(moment for moment, _ in steps), np.stack([f for _, f in steps], axis=1))
        for part, steps in histories.items()
        if part not in ports.rigid_parts
    }


def peak_stress(part: CondensedPart, history: LoadHistory) -> Array:
    """For each build, the part's largest stress, its node and its step, (builds, 3)."""

    def compute() -> list[Array]:
        stress = history.stress(part)
        nodes, builds = stress.peak.argmax(axis=0), np.arange(stress.peak.shape[1])
        return [np.column_stack([stress.peak[nodes, builds], nodes, stress.peak_step[nodes, builds]])]

    return remembered("peak stress", [*_arrays_of([part]), history.forces], compute)[0]


def stations_for_buckling(line: CondensedLine) -> tuple[list[int], list[int]]:
    """The stations that are checked for buckling, and those that should be and are too large.

    A large model is checked only where there are loads, and where parts are or have been warm.
    """
    stations, parts = line.model.line.stations, line.model.line.ports.parts

    def fit(numbers: Sequence[int]) -> bool:
        present = {part for number in numbers for part in stations[number].parts}
        return sum(len(parts[part].mesh.points) for part in present) <= MOST_BUCKLING_NODES

    if fit(everyone := list(range(len(stations)))):
        return everyone, []
    checked, too_large, warmed = list[int](), list[int](), set[int]()
    for number, station in enumerate(stations):
        warmed.update(station.parts if station.heat.shape[0] else ())
        if station.loads.shape[0] or not warmed.isdisjoint(station.parts):
            (checked if fit([*checked, number]) else too_large).append(number)
    return checked, too_large


def buckling_of(line: CondensedLine, inputs: Array, stations: Sequence[int]) -> list[BucklingMode]:
    """The first mode of one build in each of these stations, before its release and after it."""
    if not stations:
        return []
    build = line.solver.build(inputs, with_forces=True)
    moments = [
        Moment(number, released)
        for number in stations
        for released in (False, True)
        if released or line.solver.stations[number].plan.release
    ]

    def compute() -> list[Array]:
        modes = buckling_modes(line.model.line, line.solver, build, moments, line.workers)
        return [np.array([(*mode.moment, *mode[1:]) for mode in modes], dtype=float).reshape(-1, 5)]

    if not any(forces.any() for result in build.stations for forces in result.forces):
        return []
    given = [*_arrays_of(line.model.line.ports.parts), np.array(moments), *_arrays_of_laws(line)]
    given += [forces for result in build.stations for forces in result.forces]
    return [
        BucklingMode(Moment(int(station), bool(released)), factor, int(part), int(node))
        for station, released, factor, part, node in remembered("buckling", given, compute)[0].tolist()
    ]


def _arrays_of(parts: Sequence[CondensedPart]) -> list[Array]:
    return [
        array for part in parts for array in (*mesh_arrays(part.mesh), part.ports.indices, part.ports.data)
    ]


def _arrays_of_laws(line: CondensedLine) -> list[Array]:
    """How the tools and welds hold. One that carries no force in a build still keeps it from buckling."""
    plans = [station.plan for station in line.solver.stations]
    return [
        np.array(sorted(line.model.line.ports.rigid_parts)),
        *(array for plan in plans for array in (plan.rows.indices, plan.rows.data, plan.acts)),
        *(array for plan in plans for array in (plan.compliance, plan.least_force, plan.most_force)),
    ]
