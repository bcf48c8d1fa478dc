"""One step of a station: guns close, against contact."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from compliant.assembly.complementarity import contact_forces, touching_forces
from compliant.assembly.contact_blocks import contact_forces_by_blocks, coupled_blocks
from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a station, condensed to the rows that act in it and not in all steps.

    Two-sided rows such as guns come first, and then gaps.
    """

    rows: Array  # of the plan
    stiffness: Array  # of the two-sided rows, in N/mm
    gaps_by_tool: Array  # (gaps, two-sided rows): the motion of each gap for a unit move of each
    gap_flexibility: Array  # (gaps, gaps), with the two-sided rows held
    blocks: list[Array]  # of the gaps, where they are so many that they are solved group by group

    @classmethod
    def of(cls, rows: Array, flexibility: Array, pair: Array) -> "Step":
        """The step in which these rows of the plan act.

        `flexibility` (rows, rows), in mm/N, includes the rows' compliance. `pair` is that of each gap.
        """
        tools, gaps = slice(len(rows) - len(pair)), slice(len(rows) - len(pair), None)
        stiffness = np.linalg.inv(flexibility[tools, tools])
        by_tool, of_gaps = flexibility[gaps, tools], flexibility[gaps, gaps]
        if by_tool.size:
            by_tool = np.linalg.solve(flexibility[tools, tools], flexibility[tools, gaps]).T
            of_gaps = of_gaps - by_tool @ flexibility[tools, gaps]
            of_gaps = (of_gaps + of_gaps.T) / 2
        return cls(rows, stiffness, by_tool, of_gaps, coupled_blocks(of_gaps, pair))

    @property
    def gaps(self) -> Array:
        return self.rows[len(self.stiffness) :]

    def forces(self, misfits: Array, solver: "ContactSolver", guess: Array) -> tuple[Array, Array]:
        """The rows' forces for their misfits, both (rows, builds), and whether each build converged."""
        at_tools, at_gaps = misfits[: len(self.stiffness)], misfits[len(self.stiffness) :]
        tool_forces = self.stiffness @ at_tools
        if not len(at_gaps):
            return tool_forces, np.ones(misfits.shape[1], dtype=bool)
        contact, converged = solver(self, self.gaps_by_tool @ at_tools - at_gaps, guess)
        return np.vstack([tool_forces - self.gaps_by_tool.T @ contact, contact]), converged


# From a step, the gaps that would stand without contact, and a guess at the forces, all (gaps, builds): the
# contact forces, and whether each build converged.
ContactSolver = Callable[[Step, Array, Array], tuple[Array, Array]]


def with_contact(step: Step, gaps: Array, guess: Array) -> tuple[Array, Array]:
    """The ContactSolver that keeps the parts apart."""
    if step.blocks:
        return contact_forces_by_blocks(step.gap_flexibility, gaps, guess, step.blocks)
    return contact_forces(step.gap_flexibility, gaps, guess)


def without_contact(_step: Step, gaps: Array, _guess: Array) -> tuple[Array, Array]:
    """The ContactSolver that lets the parts pass through each other."""
    return np.zeros_like(gaps), np.ones(gaps.shape[1], dtype=bool)


@dataclass(frozen=True, eq=False)
class FixedContact:
    """The linear ContactSolver in which given points touch, whether they push or pull."""

    touching: Mapping[Step, Array]  # (gaps, builds); each build holds for an equal share of the columns

    def __call__(self, step: Step, gaps: Array, _guess: Array) -> tuple[Array, Array]:
        forces = touching_forces(step.gap_flexibility, gaps, self.touching[step])
        return forces, np.ones(gaps.shape[1], dtype=bool)
