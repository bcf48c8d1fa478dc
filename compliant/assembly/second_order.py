"""What large displacements would change in some builds, by one step from the linear solution.

In each station the strain that linear theory leaves out acts as an initial strain, first while the welds are
set and then after the release. There the membrane forces, turned by the sheet's slopes, are one more load.
Tools hold as before, and so do the points that are in contact.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from compliant.assembly.line import CONTACT_COMPLIANCE, Ports, Rows, Weld
from compliant.assembly.plan import lock_rows
from compliant.assembly.process import Outcome, Process
from compliant.fem.membrane import Membrane
from compliant.fem.stiffness import rigid_motions, unknowns_per_node
from compliant.mesh import Array, Mesh
from compliant.runtime import in_threads

_WELDING, _RELEASED = -2, -1  # the steps of a station that count: the last with guns closed, and the last


@dataclass(frozen=True, eq=False)
class _Stretched:
    """A shell after a release, in some builds. Motions are (nodes, 6, builds)."""

    motions: Array  # from nominal, by linear theory
    elastic: Array  # from its free shape, with what the stretch adds to the free part
    stretch: Array  # (elements, 3, builds)


class _Held:
    """A station's parts with some rows held in every build, and some points of contact in each."""

    def __init__(self, ports: Ports, parts: Sequence[int], tools: Rows, gaps: Rows, pressed: Array) -> None:
        touched = np.flatnonzero(pressed.any(axis=1))
        self.ports, self.parts, self.rows = ports, parts, ports.stack([tools, gaps[touched]])
        flexibility, self.rigid = ports.flexibility(self.rows, parts), ports.rigid(self.rows, parts)
        flexibility += CONTACT_COMPLIANCE * np.eye(len(flexibility))  # with it, rows may repeat each other
        system = np.block([[flexibility, self.rigid], [self.rigid.T, np.zeros((6 * len(parts),) * 2)]])
        always = np.ones((1, pressed.shape[1]), dtype=bool)
        used = np.vstack(
            [always.repeat(tools.shape[0], 0), pressed[touched], always.repeat(6 * len(parts), 0)]
        )
        sets, which = np.unique(used, axis=1, return_inverse=True)
        self._systems = [
            (np.ix_(chosen, which == number), lu_factor(system[np.ix_(chosen, chosen)]))
            for number, chosen in enumerate(sets.T)
        ]

    def settled(self, moved: Array, resultants: Array, targets: Array) -> tuple[Array, Array]:
        """The port forces and each part's α, if the ports have `moved` under loads with these resultants."""
        wanted = np.pad(targets, ((0, self.rows.shape[0] - len(targets)), (0, 0))) - self.rows @ moved
        known = np.vstack([wanted, -resultants])
        solved = np.zeros_like(known)
        for chosen, factor in self._systems:
            solved[chosen] = lu_solve(factor, known[chosen])
        return self.rows.T @ solved[: len(wanted)], solved[len(wanted) :]


class SecondOrder:
    """`read` are the stations whose probes are wanted."""

    def __init__(
        self,
        process: Process,
        inputs: Array,
        outcomes: Sequence[Outcome],
        read: Collection[int],
        threads: int,
    ) -> None:
        self._process, self._inputs, self._outcomes = process, inputs, outcomes
        self._ports, self._read, self._threads = process.line.ports, read, threads
        self._membranes: dict[int, Membrane] = {}
        self._at_ports: dict[tuple[int, int, int], Array] = {}  # by part, station and step: (ports, builds)
        self._released: dict[tuple[int, int], _Stretched] = {}  # by part and station

    def changes(self) -> Iterator[Array]:
        """Of each station's probes after its release, (probes, builds). Zero where they are not read."""
        list(in_threads(self._stretch_free_part, range(len(self._ports.parts)), self._threads))
        locked: dict[Weld, Array] = {}
        for index, model in enumerate(self._process.stations):
            station, plan = model.station, model.plan
            targets = np.zeros((plan.rows.shape[0], self._inputs.shape[1]))
            targets[plan.earlier_locks] = np.vstack(
                [targets[:0], *(locked[w] for w in station.earlier_welds)]
            )
            if station.welds:
                moved = self._step(index, _WELDING, np.append(plan.clamped, plan.guns), targets)
                targets[plan.locks] = plan.rows[plan.locks] @ moved
                locked |= {weld: targets[rows] for weld, rows in lock_rows(station)}
            if index in self._read:
                yield station.probes @ self._step(index, _RELEASED, plan.released, targets)
            else:
                yield np.zeros_like(self._outcomes[index].released)

    def _stretch_free_part(self, number: int) -> None:
        """In all its steps at once, since a solve costs about the same for any few columns."""
        process, part, builds = self._process, self._ports.parts[number], self._inputs.shape[1]
        steps = [
            (index, step)
            for index, model in enumerate(process.stations)
            for step, counts in ((_WELDING, model.station.welds), (_RELEASED, index in self._read))
            if counts and number in model.station.parts
        ]
        if not steps:
            return
        held_states = np.hstack(
            [
                process.part_states(number, index, self._inputs, self._outcomes[index], step)
                for index, step in steps
            ]
        )
        free_states = np.hstack(
            [
                process.free_states(number, index + 1 if step == _RELEASED else index, self._inputs)
                for index, step in steps
            ]
        )
        is_shell = number not in self._ports.unbending and part.mesh.blocks[0].is_shell
        if is_shell:
            states, column = np.unique(np.hstack([held_states, free_states]), axis=1, return_inverse=True)
            held, free = np.split(
                part.motions(states, process.line.patterns_of(number))[:, :, column], 2, axis=2
            )
            membrane = self._membranes[number] = Membrane.of(part.mesh)
            stretch = membrane.stretch(held) - membrane.stretch(free)
            change = part.factor.solve(membrane.stretching_loads(stretch)).reshape(held.shape)
        else:
            turns = (held_states - free_states)[part.ports.shape[0] + 3 :][:3] / part.mesh.size
            change = _drawn_in(part.mesh, turns)
        at_ports = part.ports @ change.reshape(-1, builds * len(steps))
        for place, (index, step) in enumerate(steps):
            columns = np.arange(builds * place, builds * (place + 1))
            self._at_ports[number, index, step] = at_ports[:, columns]
            if is_shell and step == _RELEASED:
                elastic = held[:, :, columns] - free[:, :, columns] + change[:, :, columns]
                self._released[number, index] = _Stretched(
                    held[:, :, columns], elastic, stretch[:, :, columns]
                )

    def _step(self, index: int, step: int, rows: Array, targets: Array) -> Array:
        """The change of all the ports. With guns closed only the stretch counts, which the welds lock."""
        ports, model = self._ports, self._process.stations[index]
        parts, builds = model.station.parts, self._inputs.shape[1]
        pressed = self._outcomes[index].contact_forces[step] > 0
        held = _Held(ports, parts, model.plan.rows[rows], model.station.gaps, pressed)
        moved, resultants = np.zeros((ports.count, builds)), np.zeros((6 * len(parts), builds))
        for part in parts:
            moved[ports.spans[part]] = self._at_ports[part, index, step]
        forces, rigid = held.settled(moved, resultants, targets[rows])

        def add_turning_loads(place: int) -> None:
            number, six = parts[place], slice(6 * place, 6 * place + 6)
            part, span, shell = ports.parts[number], ports.spans[number], self._released.pop((number, index))
            elastic = shell.elastic + part.motions(np.vstack([forces[span], rigid[six]]))
            loads = self._membranes[number].turning_loads(elastic, shell.stretch, shell.motions)
            moved[span] += part.ports @ part.factor.solve(loads)
            resultants[six] = rigid_motions(part.mesh).T @ loads

        if step == _RELEASED:
            shells = [place for place, part in enumerate(parts) if part in self._membranes]
            list(in_threads(add_turning_loads, shells, self._threads))
            forces, rigid = held.settled(moved, resultants, targets[rows])
        for place, part in enumerate(parts):
            span = ports.spans[part]
            moved[span] += ports.parts[part].rigid @ rigid[6 * place : 6 * place + 6]
            if part not in ports.unbending:
                moved[span] += ports.parts[part].flexibility @ forces[span]
        return moved


def _drawn_in(mesh: Mesh, turns: Array) -> Array:
    """(nodes, unknowns of a node, builds): the second-order motion of a body that turns by (3, builds)."""
    arms = (mesh.points - mesh.points.mean(axis=0))[:, :, None]
    change = np.zeros((len(arms), unknowns_per_node(mesh), turns.shape[1]))
    change[:, :3] = np.cross(turns[None], np.cross(turns[None], arms, axis=1), axis=1) / 2
    return change
