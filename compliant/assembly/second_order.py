"""What large displacements would change in some builds, by one step from the linear solution.

In each station the strain that linear theory leaves out acts as an initial strain, first while the welds are
set and then after the release. There the membrane forces, turned by the sheet's slopes, are one more load.
Tools hold as before, and so do the points that are in contact.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from compliant.assembly.line import Line
from compliant.assembly.moments import Moment, changed_state, membrane_of
from compliant.assembly.solver import Builds, LineSolver
from compliant.assembly.station import LineState
from compliant.fem.condensation import PartState
from compliant.fem.stiffness import rigid_motions, unknowns_per_node
from compliant.mesh import Array, Mesh
from compliant.workers import Workers


@dataclass(frozen=True, eq=False)
class _Stretched:
    """A shell after a release, in some builds. Motions are (nodes, 6, builds)."""

    motions: Array  # from nominal, by linear theory
    elastic: Array  # from its free shape, with what the stretch adds to the free part
    stretch: Array  # (elements, 3, builds)


class SecondOrder:
    def __init__(
        self, line: Line, solver: LineSolver, patterns: Mapping[int, Array], builds: Builds, workers: Workers
    ) -> None:
        """Start from the linear solution of some builds, which must have their forces."""
        self._line, self._solver, self._patterns = line, solver, patterns
        self._builds, self._workers = builds, workers
        self._contact, self._no_inputs = solver.touching(builds), np.zeros(builds.inputs.shape)
        self._offsets = np.zeros(builds.state.free.shape)
        self._at_ports: dict[
            tuple[int, Moment], Array
        ] = {}  # by part: the free part's change, (ports, builds)
        self._stretched: dict[tuple[int, int], _Stretched] = {}  # by part and station

    def changes(self, read: Collection[int]) -> dict[int, Array]:
        """The change of the probes (probes, builds) of each station in `read`, after its release."""
        stations = self._line.stations
        welding = [Moment(number, False) for number, station in enumerate(stations) if station.welds]
        releases = [Moment(number, True) for number in sorted(read)]
        self._stretch_parts([*welding, *releases])
        for moment in welding:  # with guns closed only the stretch counts, which the welds lock
            self._solver.stations[moment.station].close(self._state(moment), self._no_inputs, self._contact)
        resultants = self._turn_parts(releases)
        changes = {}
        for moment in releases:
            solver = self._solver.stations[moment.station]
            settled = solver.release(self._state(moment, resultants), self._no_inputs, self._contact)
            changes[moment.station] = solver.probes(settled)
        return changes

    def _state(self, moment: Moment, resultants: Mapping[tuple[int, int], Array] | None = None) -> LineState:
        """The changes of the station's free parts, welded at the changes of the offsets."""
        parts = self._line.stations[moment.station].parts
        at_ports = {part: self._at_ports[part, moment] for part in parts}
        of_parts = {part: (resultants or {}).get((part, moment.station), 0.0) for part in parts}
        return changed_state(self._solver, moment, at_ports, of_parts, self._offsets)

    def _stretch_parts(self, moments: list[Moment]) -> None:
        held: dict[int, dict[Moment, PartState]] = {}
        for moment in moments:
            parts, step = self._line.stations[moment.station].parts, moment.step(self._solver)
            for part, state in self._solver.part_states(self._builds, moment.station, step, parts).items():
                held.setdefault(part, {})[moment] = state
        self._workers.each(
            "Checking linear theory", lambda part: self._stretch(part, held[part]), self._largest_first(held)
        )

    def _stretch(self, number: int, held: dict[Moment, PartState]) -> None:
        """Stretch one part at all its moments at once, since a solve costs much the same for few columns."""
        part, builds = self._line.ports.parts[number], self._builds.count
        free_states, free_of = self._free_states(number, list(held))
        states = PartState.side_by_side([*held.values(), *free_states])
        loaded = np.arange(builds * len(held))
        unloaded = len(loaded) + (builds * np.array(free_of)[:, None] + np.arange(builds)).ravel()
        if not self._line.ports.is_elastic_shell(number):
            change = _drawn_in(
                part.mesh, (states.rigid[3:, loaded] - states.rigid[3:, unloaded]) / part.mesh.size
            )
        else:
            motions, membrane = (
                part.motions(states, self._patterns.get(number)),
                membrane_of(self._line, number, self._workers),
            )
            stretch = membrane.stretch(motions)
            stretch = stretch[:, :, : len(loaded)] - stretch[:, :, unloaded]
            change = part.factor.solve(membrane.stretching_loads(stretch)).reshape(len(motions), 6, -1)
        at_ports = part.ports @ change.reshape(-1, len(loaded))
        for moment, columns in zip(held, loaded.reshape(-1, builds), strict=True):
            self._at_ports[number, moment] = at_ports[:, columns]
            if moment.released and self._line.ports.is_elastic_shell(number):
                elastic = motions[:, :, columns] - motions[:, :, unloaded[columns]] + change[:, :, columns]
                self._stretched[number, moment.station] = _Stretched(
                    motions[:, :, columns], elastic, stretch[:, :, columns]
                )

    def _free_states(self, number: int, moments: list[Moment]) -> tuple[list[PartState], list[int]]:
        """The part's distinct free states, which shrinkage and heat change, and that of each moment."""
        inputs, span = self._builds.inputs, self._line.ports.spans[number]
        free = self._solver.parts[number].free_state(inputs)
        if not self._line.strain_ports[span].any():
            return [free], [0] * len(moments)
        states = []
        for moment in moments:
            loads = self._line.strain_loads(moment.station, released=moment.released)
            states.append(PartState(free.forces + loads[span] @ inputs, free.rigid, free.amplitudes))
        return states, list(range(len(moments)))

    def _turn_parts(self, releases: list[Moment]) -> dict[tuple[int, int], Array]:
        """Add the turning loads to the free parts, and give their resultants by part and station."""
        loaded: dict[int, dict[Moment, PartState]] = {}
        for moment in releases:
            solver, state = self._solver.stations[moment.station], self._state(moment)
            forces = solver.release(state, self._no_inputs, self._contact).forces[-1]
            forces = self._solver.forces_everywhere(state, moment.station, solver.plan.release, forces)
            for part in filter(self._line.ports.is_elastic_shell, solver.station.parts):
                loaded.setdefault(part, {})[moment] = self._solver.parts[part].loaded_state(forces)
        resultants = {}

        def turn(number: int) -> None:
            part = self._line.ports.parts[number]
            membrane = membrane_of(self._line, number, self._workers)
            for moment, state in loaded[number].items():
                shell = self._stretched.pop((number, moment.station))
                forces = membrane.forces(shell.elastic + part.motions(state), shell.stretch)
                loads = membrane.turning_loads(forces, shell.motions)
                self._at_ports[number, moment] += part.ports @ part.factor.solve(loads)
                resultants[number, moment.station] = rigid_motions(part.mesh).T @ loads

        self._workers.each("Checking linear theory again", turn, self._largest_first(loaded))
        return resultants

    def _largest_first(self, parts: Collection[int]) -> list[int]:
        return sorted(parts, key=lambda part: -len(self._line.ports.parts[part].mesh.points))


def _drawn_in(mesh: Mesh, turns: Array) -> Array:
    """The second-order motion (nodes, unknowns of a node, builds) of a body that turns by (3, builds)."""
    arms = (mesh.points - mesh.points.mean(axis=0))[:, :, None]
    change = np.zeros((len(arms), unknowns_per_node(mesh), turns.shape[1]))
    change[:, :3] = np.cross(turns[None], np.cross(turns[None], arms, axis=1), axis=1) / 2
    return change
