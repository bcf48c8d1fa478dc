"""How the line's inputs shape each part before anything holds it."""

from dataclasses import dataclass

import numpy as np

from compliant.assembly.influence import free_state
from compliant.assembly.line import Line
from compliant.assembly.ports import Rows
from compliant.assembly.restraint import Outline
from compliant.fem.condensation import PartState
from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class FreePart:
    """A part as the line meets it. It holds neither the mesh nor the flexibility."""

    outline: Outline
    numbers: Array  # of the line's rows that touch it
    rows: Rows  # those rows over its ports
    rigid_motions: Array  # their numbers
    is_rigid: bool
    inputs: Array  # that shape it
    unit_state: PartState  # with a column for each of these inputs
    unit_motions: Array  # (numbers, inputs)

    @classmethod
    def of(
        cls, line: Line, number: int, numbers: Array, rows: Rows, rigid_motions: Array, patterns: Array | None
    ) -> "FreePart":
        """The line's part with this number, and its free shape for a unit of each input.

        `patterns` (nodes, 3, amplitudes) are the shapes that go with the part's `pattern_inputs`.
        """
        part = line.ports.parts[number]
        inputs, state = unit_free_state(line, number)
        at_ports = part.rigid @ state.rigid
        if state.forces.any():
            at_ports += part.flexibility @ state.forces
        if patterns is not None:
            at_ports += part.reading(patterns) @ state.amplitudes
        is_rigid = number in line.ports.rigid_parts
        return cls(Outline.of(part), numbers, rows, rigid_motions, is_rigid, inputs, state, rows @ at_ports)

    def free_state(self, inputs: Array) -> PartState:
        """The state of the part's free shape for the line's inputs, (inputs, builds)."""
        values = inputs[self.inputs]
        return self.unit_state.map(lambda array: array @ values)

    def loaded_state(self, forces: Array) -> PartState:
        """What the forces and α at the line's numbers, (numbers, builds), add to the part's free state."""
        builds = forces.shape[1]
        at_ports = (
            np.zeros((self.rows.shape[1], builds)) if self.is_rigid else self.rows.T @ forces[self.numbers]
        )
        return PartState(
            at_ports, forces[self.rigid_motions], np.zeros((len(self.unit_state.amplitudes), builds))
        )


def unit_free_state(line: Line, part: int) -> tuple[Array, PartState]:
    """The inputs that shape a part, and the state of its free shape for a unit of each."""
    amplitudes = line.pattern_inputs.get(part, np.zeros(0, dtype=np.int64))
    count, ports = len(amplitudes), line.ports.parts[part].port_count
    inputs, states = [amplitudes], [PartState(np.zeros((ports, count)), np.zeros((6, count)), np.eye(count))]
    for shape in line.shapes:
        if shape.part == part:
            bent = free_state(line.ports.elastic, shape)
            inputs.append(shape.inputs)
            states.append(PartState(bent.forces, bent.rigid, np.zeros((count, bent.columns))))
    return np.concatenate(inputs), PartState.side_by_side(states)
