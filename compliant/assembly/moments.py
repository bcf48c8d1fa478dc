"""The moments of a line at which its meshes are solved again, for large displacements and for buckling."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from compliant.assembly.line import Line
from compliant.assembly.solver import LineSolver
from compliant.assembly.station import LineState
from compliant.assembly.subassembly import add_to_rows
from compliant.fem.membrane import Membrane
from compliant.mesh import Array
from compliant.workers import Workers

_MOST_KEPT_NODES = 200_000  # of a model whose membranes are kept between runs, at over 1 kB a node


class Moment(NamedTuple):
    """The last step of a station with its guns closed, or its release."""

    station: int
    released: bool

    def step(self, solver: LineSolver) -> int:
        release = solver.stations[self.station].plan.release
        return release if self.released else release - 1


def changed_state(
    solver: LineSolver,
    moment: Moment,
    at_ports: Mapping[int, Array],
    resultants: Mapping[int, Array | float],
    offsets: Array,
) -> LineState:
    """The subassemblies at a moment, where loads on some free parts move their ports by (ports, builds).

    `resultants` are those of each part's loads, and `offsets` the changes of those at which locks were set.
    """
    free = np.zeros(offsets.shape)
    for number, moved in at_ports.items():
        part = solver.parts[number]
        add_to_rows(free, part.numbers, part.rows @ moved)
        free[part.rigid_motions] = resultants[number]
    state = LineState(free, offsets, np.zeros(free.shape))
    state.weld(solver.joins_before(moment.station, released=moment.released))
    return state


def membrane_of(line: Line, number: int, workers: Workers) -> Membrane:
    part = line.ports.parts[number]
    if sum(len(each.mesh.points) for each in line.ports.parts) > _MOST_KEPT_NODES:
        return Membrane.of(part.mesh)
    return workers.stages.of_part("membrane", part.name, part.mesh, lambda: Membrane.of(part.mesh))
