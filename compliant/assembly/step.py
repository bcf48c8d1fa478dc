"""One step of a station: guns and clamps close, against contact and the tools that yield."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compliant.assembly.complementarity import contact_forces, touching_forces
from compliant.assembly.contact_blocks import contact_forces_by_blocks, coupled_blocks
from compliant.assembly.resting import LEAST_FORCE, Resting
from compliant.mesh import Array

_FAR = 1e6  # mm, at which nothing touches


class Pushes(NamedTuple):
    """The forces (rows, builds) of some rows, and for each build how they came about."""

    forces: Array
    lifts: Array  # (supports, builds): the further forces that take out those of the supports' springs
    converged: Array
    rocking: Array  # a part is in balance, and could stand elsewhere between its tools

    @classmethod
    def of(cls, forces: Array, converged: Array | None = None) -> "Pushes":
        none = np.zeros(forces.shape[1], dtype=bool)
        return cls(forces, forces[:0], ~none if converged is None else converged, none)


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a station, condensed to the rows that act in it and do not hold in all steps.

    Two-sided rows such as guns come first. The bounded rows follow: tools that yield, and then gaps.
    """

    rows: Array  # of the plan
    stiffness: Array  # of the two-sided rows, in N/mm
    gaps_by_tool: Array  # (bounded rows, two-sided rows): the motion of each for a unit move of each
    gap_flexibility: Array  # (bounded rows, bounded rows), with the two-sided rows held
    bounds: Array  # (tools that yield, 2): their least and most force
    blocks: list[Array]  # of the bounded rows, where they are so many that they are solved group by group
    resting: Resting | None
    tool_flexibility: Array | None  # of the two-sided rows on supports, where the inverse loses digits

    @classmethod
    def of(
        cls, rows: Array, flexibility: Array, bounds: Array, pair: Array, resting: Resting | None
    ) -> "Step":
        """The step in which these rows of the plan act.

        `flexibility` (rows, rows), in mm/N, includes the rows' compliance. `pair` is that of each gap.
        """
        first = len(rows) - len(bounds) - len(pair)
        tools, gaps = slice(first), slice(first, None)
        stiffness = np.linalg.inv(flexibility[tools, tools])
        by_tool, of_gaps = flexibility[gaps, tools], flexibility[gaps, gaps]
        if by_tool.size:
            by_tool = np.linalg.solve(flexibility[tools, tools], flexibility[tools, gaps]).T
            of_gaps = of_gaps - by_tool @ flexibility[tools, gaps]
            of_gaps = (of_gaps + of_gaps.T) / 2
        # On soft supports every gap moves all others, and sweeps over groups would not converge.
        blocks = [] if resting else coupled_blocks(of_gaps, np.append(np.full(len(bounds), -1), pair))
        return cls(
            rows,
            stiffness,
            by_tool,
            of_gaps,
            bounds,
            blocks,
            resting,
            flexibility[tools, tools].copy() if resting else None,
        )

    @property
    def bounded(self) -> Array:
        return self.rows[len(self.stiffness) :]

    @property
    def yielding(self) -> Array:
        return self.bounded[: len(self.bounds)]

    @property
    def supports(self) -> Array:
        """The places of the supports among the bounded rows."""
        return self.resting.supports if self.resting else self.rows[:0]

    def forces(self, misfits: Array, solver: "ContactSolver", guess: Array) -> Pushes:
        """The rows' forces for their misfits, (rows, builds)."""
        at_tools, at_gaps = misfits[: len(self.stiffness)], misfits[len(self.stiffness) :]
        if self.tool_flexibility is None:
            tool_forces = self.stiffness @ at_tools
        else:
            tool_forces = np.linalg.solve(self.tool_flexibility, at_tools)
        if not len(at_gaps):
            return Pushes.of(tool_forces)
        pushes = solver(self, self.gaps_by_tool @ at_tools - at_gaps, guess)
        tool_forces -= self.gaps_by_tool.T @ self._with_lifts(pushes.forces, pushes.lifts, 0)
        return pushes._replace(forces=np.vstack([tool_forces, pushes.forces]))

    def applied(self, pushes: Pushes) -> Array:
        """The forces (rows, builds) that the parts feel on their supports' springs."""
        return self._with_lifts(pushes.forces, pushes.lifts, len(self.stiffness))

    def openings(self, misfits: Array, applied: Array) -> Array:
        """How far each tool that yields stands from its target in mm, (tools that yield, builds)."""
        first, tools = len(self.stiffness), slice(len(self.bounds))
        free = self.gaps_by_tool[tools] @ misfits[:first] - misfits[first:][tools]
        return free + self.gap_flexibility[tools] @ applied[first:]

    def sides(self, forces: Array) -> Array:
        """For the bounded rows' forces: 0 where a row bears, 1 at its least force and −1 at its most."""
        spare, tools = LEAST_FORCE if self.resting else 0.0, slice(len(self.bounds))
        sides = (forces <= spare).astype(np.int8)
        sides[tools] = forces[tools] <= self.bounds[:, :1] + spare
        sides[tools] -= forces[tools] >= self.bounds[:, 1:] - spare
        return sides

    def _with_lifts(self, forces: Array, lifts: Array, first: int) -> Array:
        if not len(lifts):
            return forces
        total = forces.copy()
        total[first + self.supports] += lifts
        return total


# The bounded rows' forces, from a step, the gaps that would stand without those forces, and a guess at them.
# Both are (bounded rows, builds).
ContactSolver = Callable[[Step, Array, Array], Pushes]


def with_contact(step: Step, gaps: Array, guess: Array) -> Pushes:
    """The ContactSolver that keeps the parts apart, and lets tools yield."""

    def solve(free: Array, start: Array) -> tuple[Array, Array]:
        if step.blocks:
            return contact_forces_by_blocks(step.gap_flexibility, free, start, step.blocks, step.bounds)
        return contact_forces(step.gap_flexibility, free, start, step.bounds)

    if step.resting is None:
        return Pushes.of(*solve(gaps, guess))
    forces, lifts, converged = step.resting.without_springs(solve, step.gap_flexibility, gaps, guess)
    rocking = step.resting.rocking(step.sides(forces), converged)
    return Pushes(forces, lifts, converged, rocking & converged)


def without_contact(step: Step, gaps: Array, _guess: Array) -> Pushes:
    """The ContactSolver that lets the parts pass through each other. Tools still yield."""
    if not len(step.bounds):
        return Pushes.of(np.zeros_like(gaps))
    apart = gaps.copy()
    apart[len(step.bounds) :] += _FAR
    return with_contact(step, apart, np.zeros_like(gaps))


@dataclass(frozen=True, eq=False)
class FixedContact:
    """The linear ContactSolver in which given rows are shut, whatever their force. The others are open."""

    touching: Mapping[
        Step, Array
    ]  # (bounded rows, builds); each build holds for an equal share of the columns

    def __call__(self, step: Step, gaps: Array, _guess: Array) -> Pushes:
        shut = self.touching[step]
        if step.resting is None:
            return Pushes.of(touching_forces(step.gap_flexibility, gaps, shut))
        # A spring of the opposite stiffness takes out that of an open support. A part that rocks keeps its.
        lifted = np.zeros(shut.shape, dtype=bool)
        lifted[step.supports] = ~shut[step.supports] & ~step.resting.are_loose(shut)
        forces = touching_forces(step.gap_flexibility, gaps, shut | lifted, lifted / -step.resting.stiffness)
        lifts = forces[step.supports] * lifted[step.supports].repeat(gaps.shape[1] // shut.shape[1], axis=1)
        forces[step.supports] -= lifts
        return Pushes.of(forces)._replace(lifts=lifts)
