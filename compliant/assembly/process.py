"""Builds assemblies on the condensed model: locate, clamp, weld, release, station by station.

All the matrices are found once. A block of builds then costs a few products, and with contact one small
complementarity problem for each step of each build.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from compliant.assembly.complementarity import contact_forces, tangent_forces
from compliant.assembly.influence import Influence, free_state
from compliant.assembly.line import CONTACT_COMPLIANCE, OUT_OF_PLAY, Line, Rows, Station, Weld
from compliant.assembly.plan import Plan, Stage, lock_rows, numbered
from compliant.mesh import Array

ContactSolver = Callable[[Array, Array, Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What happened in one station. Its steps are the plan's stages, then the release."""

    clamped: Array  # (probes, builds) before any gun closes, without contact
    released: Array  # (probes, builds) at the end
    forces: Array  # (steps, rows of the plan, builds)
    contact_forces: list[Array]  # for each step (points, builds)
    rigid: Array  # (steps, 6 x parts, builds): α
    converged: Array


class Fixture:
    """A station's parts on some of the plan's rows, with the other rows in `loose` free to be loaded.

    The state holds the gaps, the loose rows, the probes, gravity's row, the held rows' forces, and α.
    """

    def __init__(
        self, line: Line, free: Rows, station: Station, plan: Plan, held: Array, loose: Array
    ) -> None:
        probed = line.ports.stack([station.gaps, plan.rows[loose], station.probes, station.weight])
        influence = Influence.of(line.ports, station.parts, plan.rows[held], probed)
        sizes = [
            len(station.clearance),
            len(loose),
            station.probes.shape[0],
            1,
            len(held),
            6 * len(station.parts),
        ]
        self.gaps, own, self.probes, weight, forces, self.rigid = numbered(sizes)
        self.place = np.full(
            plan.rows.shape[0], -1
        )  # in the state, of a loose row's motion or a held row's force
        self.place[loose], self.place[held] = own, forces
        self.compliance = influence.by_load[:, : len(self.gaps) + len(loose)]

        self.by_input = influence.by_move @ (plan.targets[held] - plan.rows[held] @ free).toarray()
        self.by_input[: probed.shape[0]] += (probed @ free).toarray()
        self.by_input[:, 0] += influence.by_load[:, weight[0]]
        self.by_input[self.gaps, 0] += station.clearance
        locked = held < len(plan.earlier_locks) + len(plan.locks)
        self.locks, self.by_lock = held[locked], influence.by_move[:, locked]

    def state(self, inputs: Array, locks: Array) -> Array:
        return self.by_input @ inputs + self.by_lock @ locks[self.locks]


class Step:
    """Guns close on rows of a state, against contact, and the `watched` rows are read."""

    def __init__(self, compliance: Array, points: int, guns: Array, watched: Array) -> None:
        self.points, self.guns, self.watched = points, guns, watched
        self.gun_stiffness = np.linalg.inv(compliance[np.ix_(guns, guns)])
        self.gaps_by_gun = compliance[:points, guns]
        self.gun_by_contact = np.linalg.solve(compliance[np.ix_(guns, guns)], self.gaps_by_gun.T)
        contact = compliance[:points, :points] - self.gaps_by_gun @ self.gun_by_contact
        self.contact = (contact + contact.T) / 2 + CONTACT_COMPLIANCE * np.eye(points)
        self.by_gun, self.by_contact = compliance[np.ix_(watched, guns)], compliance[watched, :points]

    def settle(
        self, state: Array, targets: Array, opened: Array, solver: ContactSolver, guess: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The watched rows, the forces of the guns and of the contacts, and which builds converged."""
        gun = self.gun_stiffness @ (targets - state[self.guns])
        contact, converged = state[:0], np.ones(state.shape[1], dtype=bool)
        if self.points:
            gaps = state[: self.points] + opened + self.gaps_by_gun @ gun
            contact, converged = solver(self.contact, gaps, guess)
            gun -= self.gun_by_contact @ contact
        return state[self.watched] + self.by_gun @ gun + self.by_contact @ contact, gun, contact, converged


@dataclass(frozen=True, eq=False)
class Welding:
    """One stage, ready to run."""

    stage: Stage
    step: Step
    targets: Rows  # of its guns
    held: Array  # the rows whose forces the step watches
    by_weld: Array  # change of the state as the joining rows are moved


class StationModel:
    def __init__(self, line: Line, index: int, free: Rows, shrunk: Rows) -> None:
        """`shrunk` is `free` once the station's seam welds have cooled."""
        station = line.stations[index]
        self.station, self.plan = station, Plan.of(line, station)
        self.slips = self.plan.rows[: len(self.plan.earlier_locks) + len(self.plan.locks)] @ line.slipping(
            index
        )
        plan, points, none = self.plan, len(station.clearance), np.empty(0, dtype=np.int64)
        self.fixture = self.release = Fixture(line, shrunk, station, plan, plan.released, none)
        self.springback = Step(
            self.release.compliance, points, none, np.arange(points, len(self.release.by_input))
        )
        if plan.stages:
            self.fixture = Fixture(
                line, free, station, plan, plan.clamped, np.concatenate([plan.locks, plan.guns])
            )
        self.weldings: list[Welding] = []
        compliance, place, held = self.fixture.compliance, self.fixture.place, plan.clamped
        for stage in plan.stages:
            watched = np.concatenate([place[stage.locks], place[held], self.fixture.rigid])
            step = Step(compliance, points, place[stage.guns], watched)
            # From now on the new welds are held too, and their place in the state holds their force.
            joining = place[stage.joining]
            moved = compliance[:, joining]
            moved[joining] = np.eye(len(joining))
            by_weld = np.linalg.solve(compliance[np.ix_(joining, joining)], moved.T).T
            self.weldings.append(Welding(stage, step, plan.targets[stage.guns], held, by_weld))
            if stage is not plan.stages[-1]:
                compliance, held = _swept(compliance, joining, by_weld, 0.0), np.append(held, stage.joining)

    def build(
        self, inputs: Array, locked: dict[Weld, Array], solver: ContactSolver, contact: Array
    ) -> Outcome:
        """Locate, clamp, weld, and release onto the locators.

        The new welds' locks are added to `locked`. `contact` is a guess at the first step's contact forces.
        """
        plan, fixture, release, builds = self.plan, self.fixture, self.release, inputs.shape[1]
        earlier = [locked[weld] for weld in self.station.earlier_welds]
        locks = np.vstack([*earlier, np.zeros((len(plan.locks), builds))])
        forces = np.zeros((len(self.weldings) + 1, plan.rows.shape[0], builds))
        rigid = np.zeros((len(forces), len(fixture.rigid), builds))
        contacts, converged = [], np.ones(builds, dtype=bool)

        def opened(step: int) -> Array:
            return np.outer(OUT_OF_PLAY * self.station.shielded[step], inputs[0])

        state = fixture.state(inputs, locks)
        clamped = state[fixture.probes]
        for index, welding in enumerate(self.weldings):
            stage, force = welding.stage, forces[index]
            closed, force[stage.guns], contact, settled = welding.step.settle(
                state, welding.targets @ inputs, opened(index), solver, contact
            )
            ends = np.cumsum([len(stage.locks), len(welding.held)])
            locks[stage.locks], force[welding.held], rigid[index] = np.split(closed, ends)
            contacts.append(contact)
            converged &= settled
            if stage is not plan.stages[-1]:
                state = _swept(state, fixture.place[stage.joining], welding.by_weld, locks[stage.joining])
        if self.slips.nnz:
            locks += self.slips @ inputs
        locked |= {weld: locks[rows] for weld, rows in lock_rows(self.station)}

        state = release.state(inputs, locks) if self.weldings or self.slips.nnz else state
        state[self.springback.points :], _, contact, settled = self.springback.settle(
            state, inputs[:0], opened(-1), solver, contact
        )
        forces[-1, plan.released], rigid[-1] = state[release.place[plan.released]], state[release.rigid]
        return Outcome(
            clamped, state[release.probes], forces, [*contacts, contact], rigid, converged & settled
        )


def _swept(state: Array, rows: Array, by_move: Array, targets: Array | float) -> Array:
    """The state once `rows` are moved to their targets, with the force that holds them in their place."""
    swept = by_move @ (targets - state[rows])
    forces = swept[rows]
    swept += state
    swept[rows] = forces
    return swept


class Process:
    def __init__(self, line: Line) -> None:
        self.line, ports = line, line.ports
        self._free_states = [free_state(ports.elastic, shape) for shape in line.shapes]
        free = Rows((ports.count, line.inputs))  # the ports' motions in the free shapes
        for shape, state in zip(line.shapes, self._free_states, strict=True):
            part = ports.parts[shape.part]
            own = sparse.coo_array(part.flexibility @ state[:-6] + part.rigid @ state[-6:])
            places = (own.row + ports.spans[shape.part].start, shape.inputs[own.col])
            free += Rows((own.data, places), shape=free.shape)
        self._shrinking = [line.shrinking(done) for done in range(len(line.stations) + 1)]
        shapes = pairwise(free + ports.moved(loads) if loads.nnz else free for loads in self._shrinking)
        self.stations = [StationModel(line, index, *own) for index, own in enumerate(shapes)]

    def build(self, inputs: Array, solver: ContactSolver = contact_forces) -> list[Outcome]:
        """One outcome for each station, from inputs (1 + sources, builds)."""
        locked: dict[Weld, Array] = {}
        last_contact: dict[tuple[frozenset[int], int], Array] = {}
        outcomes = []
        for model in self.stations:
            points = len(model.station.clearance)
            same = frozenset(model.station.parts), points
            guess = last_contact.get(same, np.zeros((points, inputs.shape[1])))
            outcomes.append(model.build(inputs, locked, solver, guess))
            last_contact[same] = outcomes[-1].contact_forces[-1]
        return outcomes

    def tangent(self, inputs: Array) -> list[Outcome]:
        """The build of one column of inputs, then its change with each source. Without contact, that is S."""
        columns = np.eye(self.line.inputs)
        columns[:, 0] = inputs
        return self.build(columns, tangent_forces)

    def part_states(self, part: int, station: int, inputs: Array, outcome: Outcome, step: int = -1) -> Array:
        """The part's port forces and α, for Part.shapes, in one step of a station."""
        model, span = self.stations[station], self.line.ports.spans[part]
        forces = model.plan.rows[:, span].T @ outcome.forces[step]
        forces += model.station.gaps[:, span].T @ outcome.contact_forces[step]
        forces += model.station.weight[:, span].T @ inputs[:1]
        forces += self._shrinking[station + (step in (-1, len(outcome.forces) - 1))][span] @ inputs
        if part in self.line.ports.unbending:
            forces[:] = 0
        first = 6 * model.station.parts.index(part)
        states = np.vstack([forces, outcome.rigid[step, first : first + 6]])
        for shape, state in zip(self.line.shapes, self._free_states, strict=True):
            if shape.part == part:
                states += state @ inputs[shape.inputs]
        return states
