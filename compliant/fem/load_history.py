"""The forces on a part's ports through the steps of a line, and the stress that they cause."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compliant.fem.condensation import COLUMNS_AT_ONCE, CondensedPart
from compliant.mesh import Array

BUILDS = ("mean", "worst")  # of a load history: the mean build, and the worst sample if there is one


class NodalStress(NamedTuple):
    """Von Mises stress in MPa. Each array is (nodes, builds)."""

    final: Array  # after the part's last station
    peak: Array  # the largest in any step
    peak_step: Array  # which that is, among the part's steps


@dataclass(frozen=True, eq=False)
class LoadHistory:
    """The forces that strain one part, in each step of each station that it enters."""

    steps: tuple[tuple[int, bool], ...]  # the station of each, and whether it is its release
    forces: Array  # (ports, steps, builds)

    def stress(self, part: CondensedPart) -> NodalStress:
        nodes, (ports, steps, builds) = len(part.mesh.points), self.forces.shape
        none = np.zeros((nodes, builds))
        stress = NodalStress(none, none.copy(), none.astype(np.int64))
        if not self.forces.any():
            return stress
        from compliant.fem.stress import stress_reader  # a run without stress does without scikit-fem

        read = stress_reader(part.mesh)
        for first in range(0, steps, at_once := COLUMNS_AT_ONCE // (4 * builds)):
            forces = self.forces[:, first : first + at_once].reshape(ports, -1)
            motions = part.factor.solve(part.ports.T @ forces).reshape(nodes, -1, forces.shape[1])
            in_steps = read(motions).reshape(nodes, -1, builds)
            is_higher = in_steps.max(axis=1) > stress.peak * (1 + 1e-6)
            stress.peak[is_higher] = in_steps.max(axis=1)[is_higher]
            stress.peak_step[is_higher] = first + in_steps.argmax(axis=1)[is_higher]
            stress.final[:] = in_steps[:, -1]
        return stress
