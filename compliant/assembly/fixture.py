"""A station's parts as dense matrices, and what one step of a build does to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.assembly.influence import Influence
from compliant.assembly.line import CONTACT_COMPLIANCE, Ports, Rows, Station
from compliant.assembly.plan import Plan, Stage, numbered
from compliant.mesh import Array

ContactSolver = Callable[[Array, Array, Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Coupling:
    """How some rows move, before anything holds them."""

    flexibility: Array  # (rows, rows)
    rigid: Array  # (rows, 6 x parts)
    free: tuple[Array, ...]  # (rows, inputs) in the free shapes: as welded, and once seam welds have cooled

    @classmethod
    def of(cls, ports: Ports, station: Station, tools: Rows, shapes: Sequence[Rows]) -> "Coupling":
        """The rows are the `tools`, then the station's gaps, probes and weight."""
        rows = ports.stack([tools, station.gaps, station.probes, station.weight])
        free = tuple((rows @ shape).toarray() for shape in shapes)
        return cls(ports.flexibility(rows, station.parts), ports.rigid(rows, station.parts), free)

    def take(self, rows: Array) -> "Coupling":
        free = tuple(own[rows] for own in self.free)
        return Coupling(self.flexibility[np.ix_(rows, rows)], self.rigid[rows], free)


class Fixture:
    """A station's parts on some of the plan's rows: released, or clamped with the welds' rows loose.

    The state holds the gaps, the loose rows, the probes, gravity's row, the held rows' forces, and α.
    """

    def __init__(self, coupling: Coupling, station: Station, plan: Plan, *, released: bool) -> None:
        held = plan.released if released else plan.clamped
        loose = held[:0] if released else np.concatenate([plan.locks, plan.guns])
        count, points, probes = plan.rows.shape[0], len(station.clearance), station.probes.shape[0]
        gaps, others = np.split(np.arange(count, len(coupling.rigid)), [points])
        chosen = coupling.take(np.concatenate([held, gaps, loose, others]))
        influence = Influence.solved(chosen.flexibility, chosen.rigid, len(held))
        sizes = [points, len(loose), probes, 1, len(held), 6 * len(station.parts)]
        self.gaps, own, self.probes, weight, forces, self.rigid = numbered(sizes)
        self.place = np.full(count, -1)  # in the state, of a loose row's motion or a held row's force
        self.place[loose], self.place[held] = own, forces
        self.compliance = influence.by_load[:, : points + len(loose)]

        free = chosen.free[-1 if released else 0]
        used = np.append(True, free[:, 1:].any(axis=0) | plan.targets[:, 1:].any(axis=0))
        self._inputs = slice(None) if used.all() else np.flatnonzero(used)  # an early station meets few
        at_held, at_probed = np.split(free[:, self._inputs], [len(held)])
        self.by_input = influence.by_move @ (plan.targets[held][:, self._inputs] - at_held)
        self.by_input[: len(at_probed)] += at_probed
        self.by_input[:, 0] += influence.by_load[:, weight[0]]
        self.by_input[self.gaps, 0] += station.clearance
        locked = held < len(plan.earlier_locks) + len(plan.locks)
        self.locks, self.by_lock = held[locked], influence.by_move[:, locked]

    def state(self, inputs: Array, locks: Array) -> Array:
        return _product(self.by_input, inputs[self._inputs]) + _product(self.by_lock, locks[self.locks])


def _product(matrix: Array, values: Array) -> Array:
    """While S is found, a few sources at a time, most rows of the values are zero."""
    used = np.flatnonzero(values.any(axis=1))
    return matrix[:, used] @ values[used] if 2 * len(used) < len(values) else matrix @ values


class Step:
    """Guns close on rows of a state, against contact, and the `watched` rows are read."""

    def __init__(self, compliance: Array, points: int, guns: Array, watched: Array) -> None:
        self.points, self.guns, self.watched = points, guns, watched
        self.gun_stiffness = np.linalg.inv(compliance[np.ix_(guns, guns)])
        self.by_gun, self.by_contact = compliance[np.ix_(watched, guns)], compliance[watched, :points]
        if points:
            self.gaps_by_gun = compliance[:points, guns]
            self.gun_by_contact = np.linalg.solve(compliance[np.ix_(guns, guns)], self.gaps_by_gun.T)
            contact = compliance[:points, :points] - self.gaps_by_gun @ self.gun_by_contact
            self.contact = (contact + contact.T) / 2 + CONTACT_COMPLIANCE * np.eye(points)

    def settle(
        self, state: Array, targets: Array, opened: Array, solver: ContactSolver, guess: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The watched rows, the forces of the guns and of the contacts, and which builds converged."""
        gun = self.gun_stiffness @ (targets - state[self.guns])
        contact, converged = np.empty((0, state.shape[1])), np.ones(state.shape[1], dtype=bool)
        if self.points:
            gaps = state[: self.points] + opened + self.gaps_by_gun @ gun
            contact, converged = solver(self.contact, gaps, guess)
            gun -= self.gun_by_contact @ contact
        return state[self.watched] + self.by_gun @ gun + self.by_contact @ contact, gun, contact, converged


class Welding:
    """One stage, ready to run on a fixture that has the `compliance` and holds the rows `held`."""

    def __init__(self, fixture: Fixture, stage: Stage, compliance: Array, held: Array) -> None:
        self.stage, self.held, self._joining = stage, held, fixture.place[stage.joining]
        watched = np.concatenate([fixture.place[stage.locks], fixture.place[held], fixture.rigid])
        self.step = Step(compliance, len(fixture.gaps), fixture.place[stage.guns], watched)
        self._moved = compliance[:, self._joining]
        self._stiffness = np.linalg.inv(self._moved[self._joining])

    def joined(self, state: Array, targets: Array | float = 0.0) -> Array:
        """A state or a compliance once the new welds hold at their targets. Their rows then hold forces."""
        forces = self._stiffness @ (targets - state[self._joining])
        swept = self._moved @ forces
        swept += state
        swept[self._joining] = forces
        return swept
