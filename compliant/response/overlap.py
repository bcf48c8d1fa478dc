"""Where parts overlap between the points of contact, and how well the meshes tell their clearance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from compliant.assembly.contact_search import refined
from compliant.assembly.solver import Builds
from compliant.errors import Faults
from compliant.fem.condensation import PartState
from compliant.mesh import Array
from compliant.model.build import build_model, sized_model
from compliant.model.contact import POINT_BUDGET, ContactPair, spacing_of
from compliant.response.line import CondensedLine, plan_line
from compliant.sampling.distribution import SampleSet, SourceDistribution
from compliant.stages import Stages

# Points are added for samples of their own, so that the model does not depend on the run's seed.
_REFINING_SEED, _REFINING_SAMPLES = 2**62, 16
_MOST_ROUNDS = 4
_TOO_DEEP, _WORTH_A_POINT = 0.02, 0.005  # mm of overlap that start a round, and that get a point in it
_MOST_POINTS = 2000  # between two parts


def refined_line(line: CondensedLine, sources: SourceDistribution) -> CondensedLine:
    """The line with more points of contact where parts overlap, but for pairs that are given a `spacing`."""
    workers, alone = line.workers, replace(line.workers, stages=Stages())  # the coarse model's stages stay
    key = line.solver, sources
    finer = workers.stages.of_model(
        "contact points", key, lambda: _refined(replace(line, workers=alone), sources)
    )
    if finer.solver is line.solver:
        return line
    model = replace(sized_model(finer.model.unsized, line.model.case, Faults()), warnings=line.model.warnings)
    return replace(finer, model=model, workers=workers)


def _refined(line: CondensedLine, sources: SourceDistribution) -> CondensedLine:
    inputs = line.inputs(SampleSet(sources, _REFINING_SEED, _REFINING_SAMPLES), 0, _REFINING_SAMPLES)
    for _ in range(_MOST_ROUNDS):
        model, count = line.model, sum(len(pair.used) for pair in line.model.contacts)
        may_grow = [
            not (pair.is_rationed or spacing_of(model.tables, pair.parts))
            and len(pair.used) < min(len(pair.interface), _MOST_POINTS)
            for pair in model.contacts
        ]
        if not any(may_grow) or count > POINT_BUDGET:
            break
        pairs, depths = list(model.contacts), overlaps(line, line.solver.build(inputs, with_forces=True))
        for number, (pair, depth) in enumerate(zip(model.contacts, depths, strict=True)):
            if may_grow[number] and depth.max() > _TOO_DEEP:
                used = refined(pair.interface, pair.used, np.where(depth > _WORTH_A_POINT, depth, 0))
                pairs[number] = replace(pair, used=used[:_MOST_POINTS])
        if sum(len(pair.used) for pair in pairs) == count:
            break
        finer = build_model(model.case, workers=line.workers, contacts=pairs, factors=model.factors)
        line = CondensedLine.of(finer, plan_line(finer, line.workers), line.patterns, line.workers)
    return line


def overlaps(line: CondensedLine, builds: Builds) -> list[Array]:
    """For each pair, the deepest overlap in mm at each place where it faces, in any step of these builds."""
    model, number = line.model, line.model.geometry.number
    states: dict[int, dict[int, PartState]] = {}  # by part and station: step after step, build after build
    for station, result in enumerate(builds.stations):
        if parts := {
            number[name] for pair in model.contacts if station in pair.active for name in pair.parts
        }:
            steps = [
                line.solver.part_states(builds, station, step, parts) for step in range(len(result.forces))
            ]
            for part in parts:
                states.setdefault(part, {})[station] = PartState.side_by_side([step[part] for step in steps])

    def openings(part: int) -> dict[tuple[ContactPair, int], Array]:
        """How far the part opens each of its interfaces in each station."""
        condensed, opened = model.line.ports.parts[part], {}
        for station, state in states.pop(part).items():
            motions = condensed.motions(state, line.patterns.get(part)).reshape(-1, state.columns)
            for pair in model.contacts:
                if station in pair.active and condensed.name in pair.parts:
                    face = pair.interface
                    opened[pair, station] = (
                        face.first @ motions if condensed.name == pair.parts[0] else -(face.second @ motions)
                    )
        return opened

    depths = {pair: np.zeros(len(pair.interface)) for pair in model.contacts}
    halves: dict[tuple[ContactPair, int], Array] = {}
    for opened in line.workers.stream("Checking overlap", openings, sorted(states)):
        for (pair, station), opening in opened.items():
            if (other := halves.pop((pair, station), None)) is None:
                halves[pair, station] = opening
                continue
            gaps = pair.interface.clearance[:, None] + opening + other
            is_active = pair.active[station].T.repeat(builds.count, axis=1)
            depths[pair] = np.maximum(depths[pair], np.where(is_active, -gaps, 0).max(axis=1))
    return list(depths.values())


class ClearanceEffect(NamedTuple):
    changes: Array  # of each measure point, in mm; 0 for a force
    pair: ContactPair
    point: int  # of the pair's interface, at which the uncertainty weighs most


def clearance_effect(line: CondensedLine, usual: Builds) -> ClearanceEffect:
    """Builds again with the clearances as wide and as narrow as the flat elements leave open."""
    pairs, solver = line.model.contacts, line.solver
    deviations = line.readout.deviations(usual.stations, usual.count)
    points = [
        [(pair, point) for pair in pairs if station in pair.active for point in pair.used.tolist()]
        for station in range(len(solver.stations))
    ]

    def shifted(sign: int) -> tuple[float, ClearanceEffect]:
        """The largest product of a point's shift and its force, and the uncertainty at that point."""
        start, shift = solver.start(usual.inputs), np.zeros(solver.size)
        for station, listed in zip(solver.stations, points, strict=True):
            uncertainties = np.array([pair.interface.uncertainty[point] for pair, point in listed])
            shift[station.numbers[station.plan.kinds.gaps]] = np.maximum(
                sign * uncertainties, -station.station.contact.clearance
            )
        start.free[:] += shift[:, None]
        builds = solver.build(usual.inputs, with_forces=True, state=start)
        heaviest, place = 0.0, (pairs[0], 0)
        for station, result, listed in zip(solver.stations, builds.stations, points, strict=True):
            gaps = station.plan.kinds.gaps
            forces = np.max([step[gaps] for step in result.forces], axis=(0, 2))
            if (weights := np.abs(shift[station.numbers[gaps]]) * forces).max(initial=0) > heaviest:
                heaviest, place = float(weights.max()), listed[weights.argmax()]
        changed = line.readout.deviations(builds.stations, builds.count) - deviations
        return heaviest, ClearanceEffect(np.abs(changed).max(axis=1) * ~line.readout.is_force, *place)

    both = line.workers.each("Checking clearances", shifted, (1, -1))
    _, effect = max(both, key=lambda weighed: weighed[0])
    return effect._replace(changes=np.maximum(*(each.changes for _, each in both)))
