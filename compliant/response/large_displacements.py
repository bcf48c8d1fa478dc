"""How far the measure points may be from what a theory of large displacements gives."""

from typing import NamedTuple

import numpy as np

from compliant.assembly.second_order import SecondOrder
from compliant.assembly.solver import Builds
from compliant.fem.cache import mesh_arrays, remembered
from compliant.mesh import Array
from compliant.response.base import AssemblyResponse
from compliant.response.line import CondensedLine
from compliant.response.readout import Probe

DIRECTIONS = 2  # of the sources, along which builds at ±3σ are tried


class ExtremeBuilds(NamedTuple):
    """The mean build and a few extreme ones. Each array has a column for each."""

    inputs: Array  # of the line
    deviations: Array  # of the measure points by linear theory, in mm or N
    changes: Array  # that large displacements would add


def extreme_builds(response: AssemblyResponse) -> ExtremeBuilds:
    line = response.line
    inputs = line.model.lookups.extended(response.samples.distribution.values(_extreme_draws(response)))
    builds = line.solver.build(inputs, with_forces=True)
    deviations = line.readout.deviations(builds.stations, builds.count)
    if not any(result.probes.any() for result in builds.stations):
        return ExtremeBuilds(inputs, deviations, np.zeros(deviations.shape))
    return ExtremeBuilds(inputs, deviations, _changes(line, builds))


def _changes(line: CondensedLine, builds: Builds) -> Array:
    probes, parts = line.readout.probes, line.model.line.ports.parts

    def compute() -> list[Array]:
        second_order = SecondOrder(line.model.line, line.solver, line.patterns, builds, line.workers)
        by_station = second_order.changes({probe.station for probe in probes})
        return [np.array([by_station[station][number] for station, number in probes])]

    given = [
        array for part in parts for array in (*mesh_arrays(part.mesh), part.ports.indices, part.ports.data)
    ]
    given += [array for result in builds.stations for array in (result.probes, *result.forces)]
    return remembered("second order", [*given, builds.inputs, np.array(probes)], compute)[0]


def _extreme_draws(response: AssemblyResponse) -> Array:
    """The mean, and ±3σ along the directions that move the measure points and the whole parts most."""
    line, sources, linearised = response.line, response.samples.distribution, response.linearised
    at_points, is_force = linearised.loadings[: linearised.point_count], line.readout.is_force
    directions = [_leading(at_points[~is_force], DIRECTIONS), _leading(at_points[is_force], 1)]
    last, count = len(line.model.line.stations) - 1, line.model.line.stations[-1].probes.shape[0]
    reactions = line.model.line.stations[-1].reactions
    has_extremes = count > sum(probe.station == last for probe in line.readout.probes)
    if has_extremes and line.is_linear and sources.loadings.nnz:
        probes = [Probe(last, number) for number in range(count) if not reactions[[number]].nnz]
        slopes = line.slopes("Finding extreme builds", probes).to_inputs[: len(sources.mean)]
        directions.append(_leading(sources.per_draw(slopes.T), 1))
    both = 3 * np.vstack(directions).T
    return np.hstack([np.zeros((len(both), 1)), both, -both])


def _leading(loadings: Array, count: int) -> Array:
    """The unit directions (directions, draws) along which the readings vary most."""
    variances, shapes = np.linalg.eigh(loadings @ loadings.T)
    leading = np.flatnonzero(variances > max(1e-18, 1e-14 * variances.max(initial=0)))[::-1][:count]
    return shapes[:, leading].T @ loadings / np.sqrt(variances[leading, None])
