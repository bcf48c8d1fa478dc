"""Builds assemblies on the condensed model: locate, clamp, weld, release, station by station.

All the matrices are found once. A block of builds then costs a few products, and with contact one small
complementarity problem for each step of each build.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from compliant.assembly.complementarity import contact_forces, tangent_forces
from compliant.assembly.fixture import ContactSolver, Coupling, Fixture, Step, Welding
from compliant.assembly.influence import free_state
from compliant.assembly.line import OUT_OF_PLAY, FreeShape, Line, MeshShape, Rows, Station, Weld
from compliant.assembly.plan import Plan, lock_rows
from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """What happened in one station. Its steps are the plan's stages, then the release."""

    clamped: Array  # (probes, builds) before any gun closes, without contact
    released: Array  # (probes, builds) at the end
    forces: Array  # (steps, rows of the plan, builds)
    contact_forces: list[Array]  # for each step (points, builds)
    rigid: Array  # (steps, 6 x parts, builds): α
    converged: Array


@dataclass(frozen=True, eq=False)
class Underway:
    """Builds in a station, between two of its steps."""

    state: Array
    locks: Array
    contact: Array  # the forces of the last step, or a guess at those of the first


@dataclass(frozen=True, eq=False)
class Built:
    """Builds that have passed the first stations of a line."""

    released: tuple[Array, ...] = ()  # each station's probes
    locked: Mapping[Weld, Array] = field(default_factory=dict)
    contact: Mapping[tuple[frozenset[int], int], Array] = field(default_factory=dict)  # by parts and points


class StationModel:
    def __init__(self, station: Station, plan: Plan, coupling: Coupling, slips: Rows) -> None:
        """`slips` (locks, inputs) are what the seam welds add to the locks."""
        self.station, self.plan, self.slips = station, plan, slips
        self.release = Fixture(coupling, station, plan, released=True)
        self.fixture = Fixture(coupling, station, plan, released=False) if plan.stages else self.release
        points = len(station.clearance)
        watched = np.arange(points, len(self.release.by_input))
        self.springback = Step(self.release.compliance, points, watched[:0], watched)
        self._contact_key = frozenset(station.parts), points
        self.weldings: list[Welding] = []
        compliance, held = self.fixture.compliance, plan.clamped
        for stage in plan.stages:
            self.weldings.append(Welding(self.fixture, stage, compliance, held))
            if stage is not plan.stages[-1]:
                compliance, held = self.weldings[-1].joined(compliance), np.append(held, stage.joining)

    def build(self, inputs: Array, before: Built, solver: ContactSolver) -> tuple[Outcome, Built]:
        """Locate, clamp, weld, and release onto the locators."""
        plan, now, builds = self.plan, self.load(inputs, before), inputs.shape[1]
        forces = np.zeros((len(self.weldings) + 1, plan.rows.shape[0], builds))
        rigid = np.zeros((len(forces), len(self.fixture.rigid), builds))
        clamped, contacts, converged = now.state[self.fixture.probes], [], np.ones(builds, dtype=bool)
        for index, welding in enumerate(self.weldings):
            shielded, is_last = self.station.shielded[index], welding is self.weldings[-1]
            now, pushed, settled = self.weld(inputs, now, welding, shielded, solver, is_last)
            forces[index, welding.stage.guns], forces[index, welding.held], rigid[index] = pushed
            contacts.append(now.contact)
            converged &= settled
        after, state, settled = self.unload(inputs, before, now, solver)
        forces[-1, plan.released] = state[self.release.place[plan.released]]
        rigid[-1], contacts = state[self.release.rigid], [*contacts, after.contact[self._contact_key]]
        return Outcome(clamped, after.released[-1], forces, contacts, rigid, converged & settled), after

    def load(self, inputs: Array, before: Built) -> Underway:
        earlier = [before.locked[weld] for weld in self.station.earlier_welds]
        locks = np.vstack([*earlier, np.zeros((len(self.plan.locks), inputs.shape[1]))])
        guess = before.contact.get(self._contact_key, np.zeros((len(self.fixture.gaps), inputs.shape[1])))
        return Underway(self.fixture.state(inputs, locks), locks, guess)

    def weld(
        self,
        inputs: Array,
        now: Underway,
        welding: Welding,
        shielded: Array,
        solver: ContactSolver,
        is_last: bool,
    ) -> tuple[Underway, tuple[Array, Array, Array], Array]:
        """Also the forces of the guns and of the held rows with α, and which builds converged."""
        stage, locks, opened = welding.stage, now.locks.copy(), np.outer(OUT_OF_PLAY * shielded, inputs[0])
        closed, guns, contact, settled = welding.step.settle(
            now.state, self.plan.targets[stage.guns] @ inputs, opened, solver, now.contact
        )
        locks[stage.locks], held, rigid = np.split(closed, np.cumsum([len(stage.locks), len(welding.held)]))
        state = now.state if is_last else welding.joined(now.state, locks[stage.joining])
        return Underway(state, locks, contact), (guns, held, rigid), settled

    def unload(
        self, inputs: Array, before: Built, now: Underway, solver: ContactSolver
    ) -> tuple[Built, Array, Array]:
        """Also the released state, and which builds converged."""
        locks = now.locks + self.slips @ inputs if self.slips.nnz else now.locks
        locked = {weld: locks[rows] for weld, rows in lock_rows(self.station)}
        state = self.release.state(inputs, locks) if self.weldings or self.slips.nnz else now.state.copy()
        opened = np.outer(OUT_OF_PLAY * self.station.shielded[-1], inputs[0])
        state[self.springback.points :], _, contact, settled = self.springback.settle(
            state, inputs[:0], opened, solver, now.contact
        )
        released = (*before.released, state[self.release.probes])
        after = Built(released, {**before.locked, **locked}, {**before.contact, self._contact_key: contact})
        return after, state, settled


class Process:
    def __init__(self, line: Line) -> None:
        self.line, ports = line, line.ports
        self._free_states = [free_state(ports.elastic, shape) for shape in line.shapes]
        free = Rows((ports.count, line.inputs))  # the ports' motions in the free shapes

        def add(shape: FreeShape | MeshShape, motions: Array) -> Rows:
            entries = sparse.coo_array(motions)
            places = (entries.row + ports.spans[shape.part].start, shape.inputs[entries.col])
            return free + Rows((entries.data, places), shape=free.shape)

        for shape, state in zip(line.shapes, self._free_states, strict=True):
            part = ports.parts[shape.part]
            free = add(shape, part.flexibility @ state[:-6] + part.rigid @ state[-6:])
        for mesh_shape in line.mesh_shapes:
            free = add(mesh_shape, ports.parts[mesh_shape.part].reading(mesh_shape.patterns()))
        self._shrinking = [line.shrinking(done) for done in range(len(line.stations) + 1)]
        # The ports' motions in the free shapes, before the first station and after each.
        self._shapes = [free + ports.moved(loads) if loads.nnz else free for loads in self._shrinking]
        self.stations = []
        for index, station in enumerate(line.stations):
            plan = Plan.of(line, station)
            slips = plan.rows[np.append(plan.earlier_locks, plan.locks)] @ line.slipping(index)
            self.stations.append(StationModel(station, plan, self.coupling(index, plan.rows), slips))

    def coupling(self, station: int, tools: Rows) -> Coupling:
        before, after = self._shapes[station : station + 2]
        shapes = [before] if after is before else [before, after]
        return Coupling.of(self.line.ports, self.line.stations[station], tools, shapes)

    def build(self, inputs: Array, solver: ContactSolver = contact_forces) -> list[Outcome]:
        """One outcome for each station, from inputs (inputs, builds)."""
        built, outcomes = Built(), []
        for model in self.stations:
            outcome, built = model.build(inputs, built, solver)
            outcomes.append(outcome)
        return outcomes

    def tangent(self, inputs: Array) -> list[Outcome]:
        """The build of one column of inputs, then its change with each source. Without contact, that is S."""
        columns = np.eye(self.line.inputs)
        columns[:, 0] = inputs
        return self.build(columns, tangent_forces)

    def part_states(self, part: int, station: int, inputs: Array, outcome: Outcome, step: int = -1) -> Array:
        """The part's port forces, α and its patterns' amplitudes, for Part.shapes, in a station's step."""
        model, span = self.stations[station], self.line.ports.spans[part]
        forces = model.plan.rows[:, span].T @ outcome.forces[step]
        forces += model.station.gaps[:, span].T @ outcome.contact_forces[step]
        forces += model.station.weight[:, span].T @ inputs[:1]
        if part in self.line.ports.unbending:
            forces[:] = 0
        first = 6 * model.station.parts.index(part)
        states = self.free_states(part, station + (step in (-1, len(outcome.forces) - 1)), inputs)
        states[: len(forces) + 6] += np.vstack([forces, outcome.rigid[step, first : first + 6]])
        return states

    def free_states(self, part: int, stations: int, inputs: Array) -> Array:
        """The same for the part's free shape, once so many stations have released it."""
        span = self.line.ports.spans[part]
        states = np.zeros((span.stop - span.start + 6, inputs.shape[1]))
        if part not in self.line.ports.unbending:
            states[:-6] = self._shrinking[stations][span] @ inputs
        for shape, state in zip(self.line.shapes, self._free_states, strict=True):
            if shape.part == part:
                states += state @ inputs[shape.inputs]
        amplitudes = (inputs[shape.inputs] for shape in self.line.mesh_shapes if shape.part == part)
        return np.vstack([states, *amplitudes])
