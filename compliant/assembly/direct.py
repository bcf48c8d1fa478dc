"""The plain path: the same line on the full sparse stiffness, one factorisation for each step.

It shares the elements and the ports with the condensed model. It follows the stations by itself, chooses the
rows that repeat others by itself, and uses none of that model's solvers.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from compliant.assembly.full_model import FullModel, HeldModel, independent_rows
from compliant.assembly.line import CONSTANT, Constraint, Line
from compliant.assembly.ports import Rows, stack
from compliant.mesh import Array


class DirectBuilds:
    """Takes builds (inputs, builds) down a line on the full sparse stiffness.

    `patterns` go with the line's `pattern_inputs`.
    """

    def __init__(self, line: Line, patterns: Mapping[int, Array], inputs: Array) -> None:
        self._line, self._inputs, ports = line, inputs, line.ports
        # V over the unknowns of all the parts, and what the shapes of rigid parts add to their ports.
        self._free = np.zeros((ports.on_meshes.shape[1], inputs.shape[1]))
        self._fixed = np.zeros((ports.count, inputs.shape[1]))
        self._add_free_shapes(patterns)
        self._locks, self._offsets = ports.stack([]), inputs[:0]  # of all the welds so far
        self._contact: dict[int, Array] = {}  # by pair: the loads on the ports at its last release

    def stations(self) -> Iterator[Array]:
        """The probes of each station in turn, after its release."""
        return map(self._weld_station, range(len(self._line.stations)))

    def _add_free_shapes(self, patterns: Mapping[int, Array]) -> None:
        ports, inputs = self._line.ports, self._inputs
        for shape in self._line.shapes:
            is_rigid = shape.part in ports.rigid_parts
            model = FullModel(ports.elastic if is_rigid else ports, [shape.part])
            targets = np.vstack([np.zeros((shape.datums.shape[0], inputs.shape[1])), inputs[shape.inputs]])
            held = HeldModel(model, ports.stack([shape.datums, shape.rows]))
            u = held.settle(targets, np.zeros((len(model.unknowns), 1)))
            if is_rigid:
                self._fixed += model.ports @ u
            else:
                self._free[model.unknowns] += u
        for part, amplitudes in self._line.pattern_inputs.items():
            moved = patterns[part] @ inputs[amplitudes]
            if part in ports.rigid_parts:
                self._fixed[ports.spans[part]] += ports.parts[part].reading(moved)
            else:  # a pattern has no rotations: it is straight between its nodes
                self._free[FullModel(ports, [part]).unknowns.reshape(len(moved), -1)[:, :3]] += moved

    def _weld_station(self, number: int) -> Array:
        line, station = self._line, self._line.stations[number]
        model, first_lock = FullModel(line.ports, station.parts), self._locks.shape[0]
        arriving = np.flatnonzero(
            np.isin(line.ports.part_of[self._locks.indices[self._locks.indptr[:-1]]], station.parts)
        )
        first_step = len(station.contact.active) - 1 - len(station.weld_groups)
        for step, welds in enumerate(station.weld_groups, start=first_step):
            holding = [self._welded(arriving), *map(self._tool, (*station.locators, *station.clamps))]
            holding.append(self._welded(np.arange(first_lock, self._locks.shape[0])))
            holding += [self._tool(weld.gun) for weld in welds]
            locks = line.ports.stack(weld.locks for weld in welds)
            self._offsets = np.vstack([self._offsets, locks @ self._settle(model, number, step, holding)])
            self._locks = line.ports.stack([self._locks, locks])
        self._offsets = self._offsets + self._locks @ (line.slips(number) @ self._inputs)
        holding = [self._welded(np.append(arriving, np.arange(first_lock, self._locks.shape[0])))]
        holding += map(self._tool, station.locators)
        return station.probes @ self._settle(model, number, len(station.contact.active) - 1, holding)

    def _welded(self, locks: Array) -> tuple[Rows, Array]:
        return self._locks[locks], self._offsets[locks]

    def _tool(self, tool: Constraint) -> tuple[Rows, Array]:
        return tool.rows, stack([tool.targets], len(self._inputs)) @ self._inputs

    def _settle(
        self, model: FullModel, number: int, step: int, holding: Sequence[tuple[Rows, Array]]
    ) -> Array:
        """The ports' motions in one step. `holding` lists rows with their targets, by precedence."""
        line, station, contact = self._line, self._line.stations[number], self._line.stations[number].contact
        is_release = step == len(contact.active) - 1
        rows, targets = line.ports.stack(rows for rows, _ in holding), np.vstack([at for _, at in holding])
        chosen = independent_rows(rows @ model.ports)
        held = HeldModel(model, rows[chosen])
        loads = line.shrinkage_loads(number + 1 if is_release else number) @ self._inputs
        loads += np.outer(station.weight.sum(axis=0), self._inputs[CONSTANT])
        loads += sum(self._contact[pair] for pair in contact.frozen_pairs)
        free = self._free[model.unknowns]
        u = held.settle(targets[chosen] - rows[chosen] @ self._fixed, free, model.ports.T @ loads)
        active = np.flatnonzero(contact.active[step])
        gaps, pairs = contact.gaps[active], contact.pair[active]
        u, forces = held.apart(u, gaps @ model.ports, contact.clearance[active, None] + gaps @ self._fixed)
        for pair in np.unique(contact.pair).tolist() if is_release else ():
            self._contact[pair] = gaps.T @ (forces * (pairs == pair)[:, None])
        return self._fixed + model.ports @ u
