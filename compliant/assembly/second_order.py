"""What large displacements would change in some builds, by one step from the linear solution.

In each station the strain that linear theory leaves out acts as an initial strain, first while the welds are
set and then after the release. There the membrane forces, turned by the sheet's slopes, are one more load.
Tools hold as before, and so do the points that are in contact.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from compliant.assembly.line import CONTACT_COMPLIANCE, Ports, Rows, Weld
from compliant.assembly.plan import lock_rows
from compliant.assembly.process import Outcome, Process
from compliant.fem.membrane import Membrane
from compliant.fem.stiffness import rigid_motions
from compliant.mesh import Array
from compliant.runtime import in_threads


@dataclass(frozen=True, eq=False)
class _Strained:
    """A part in one step of some builds."""

    motions: Array  # (nodes, unknowns of a node, builds), from nominal
    free: Array  # the same in its free shape
    turns: Array  # (3, builds): its rigid rotation from that shape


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
    def __init__(self, process: Process, inputs: Array, threads: int) -> None:
        self._process, self._inputs, self._threads = process, inputs, threads
        self._ports, self._membranes = process.line.ports, dict[int, Membrane]()

    def changes(self, outcomes: Sequence[Outcome]) -> Iterator[Array]:
        """Of each station's probes after its release, (probes, builds)."""
        locked: dict[Weld, Array] = {}
        for index, (model, outcome) in enumerate(zip(self._process.stations, outcomes, strict=True)):
            station, plan = model.station, model.plan
            targets = np.zeros((plan.rows.shape[0], self._inputs.shape[1]))
            targets[plan.earlier_locks] = np.vstack(
                [targets[:0], *(locked[w] for w in station.earlier_welds)]
            )
            if station.welds:
                closed = np.append(plan.clamped, plan.guns)
                moved = self._step(index, outcome, len(outcome.forces) - 2, closed, targets)
                targets[plan.locks] = plan.rows[plan.locks] @ moved
                locked |= {weld: targets[rows] for weld, rows in lock_rows(station)}
            yield station.probes @ self._step(index, outcome, -1, plan.released, targets)

    def _step(self, index: int, outcome: Outcome, step: int, rows: Array, targets: Array) -> Array:
        """The change of all the ports. With guns closed only the stretch counts, which the welds lock."""
        ports, model = self._ports, self._process.stations[index]
        parts, builds = model.station.parts, self._inputs.shape[1]
        held = _Held(
            ports, parts, model.plan.rows[rows], model.station.gaps, outcome.contact_forces[step] > 0
        )
        moved, resultants = np.zeros((ports.count, builds)), np.zeros((6 * len(parts), builds))

        def stretched(part: int) -> tuple[_Strained, Array, Array]:
            strained = self._strained(part, index, outcome, step)
            stretch, change = self._stretched(part, strained)
            moved[ports.spans[part]] = ports.parts[part].ports @ change.reshape(-1, builds)
            return strained, stretch, change

        first = list(in_threads(stretched, parts, self._threads))
        forces, rigid = held.settled(moved, resultants, targets[rows])

        def turned(place: int) -> None:
            number, (strained, stretch, change) = parts[place], first[place]
            part, span, six = ports.parts[number], ports.spans[number], slice(6 * place, 6 * place + 6)
            change = change + part.motions(np.vstack([forces[span], rigid[six]]))
            elastic = strained.motions - strained.free + change
            loads = self._membranes[number].turning_loads(elastic, stretch, strained.motions)
            moved[span] += part.ports @ part.factor.solve(loads)
            resultants[six] = rigid_motions(part.mesh).T @ loads

        if step == -1:
            list(
                in_threads(
                    turned, [p for p, part in enumerate(parts) if part in self._membranes], self._threads
                )
            )
            forces, rigid = held.settled(moved, resultants, targets[rows])
        for place, part in enumerate(parts):
            span = ports.spans[part]
            moved[span] += ports.parts[part].rigid @ rigid[6 * place : 6 * place + 6]
            if part not in ports.unbending:
                moved[span] += ports.parts[part].flexibility @ forces[span]
        return moved

    def _strained(self, number: int, index: int, outcome: Outcome, step: int) -> _Strained:
        process, part = self._process, self._ports.parts[number]
        states = process.part_states(number, index, self._inputs, outcome, step)
        free = process.free_states(number, index + (step == -1), self._inputs)
        turns = (states - free)[part.ports.shape[0] + 3 :][:3] / part.mesh.size
        both = part.motions(np.hstack([states, free]), process.line.patterns_of(number))
        return _Strained(both[:, :, : free.shape[1]], both[:, :, free.shape[1] :], turns)

    def _stretched(self, number: int, strained: _Strained) -> tuple[Array, Array]:
        """The stretch, and the motions that it gives the free part. A solid or a rigid part only turns."""
        part, change = self._ports.parts[number], np.zeros_like(strained.motions)
        if number in self._ports.unbending or not part.mesh.blocks[0].is_shell:
            arms, turns = (part.mesh.points - part.mesh.points.mean(axis=0))[:, :, None], strained.turns[None]
            change[:, :3] = np.cross(turns, np.cross(turns, arms, axis=1), axis=1) / 2
            return np.zeros(0), change
        if number not in self._membranes:
            self._membranes[number] = Membrane.of(part.mesh)
        membrane = self._membranes[number]
        stretch = membrane.stretch(strained.motions) - membrane.stretch(strained.free)
        return stretch, part.factor.solve(membrane.stretching_loads(stretch)).reshape(change.shape)
