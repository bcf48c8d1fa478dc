"""Parts whose rigid motions only tools that yield can stop, such as a sheet that lies on pads.

A flexibility exists only for parts that are held. So a soft spring, a support, is put beside as many of those
tools as there are free motions. Where such a tool opens by s, its spring pulls with k s, and a force on the
tool's row takes that out again. The openings are found by repeating the solve with the last ones, which is
the method of multipliers. No trace of the springs is left in the answer.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from compliant.assembly.restraint import free_motions, null_space
from compliant.assembly.subassembly import Subassembly, gathered
from compliant.fem.surface import unit
from compliant.mesh import Array

# Of a support, against the part. A softer one takes fewer rounds, and loses more digits to rounding.
SOFTNESS = 30.0
LEAST_COMPLIANCE = 1.0  # mm/N, as for a rigid part
MOST_ROUNDS = 200
_LONGEST = 10.0  # mm that a drifting part is taken ahead in one round
SETTLED = 1e-8  # mm
LEAST_FORCE = 1e-6  # N, with which a tool bears
_NO_LEVER = 1e-4
SHORT_LEVER = 0.05  # A motion that other rows stop with less is very soft, and gets a support too


class LooseParts(Exception):
    """In some builds, parts can leave the tools that they rest on."""

    def __init__(self, step: int, motions: Array, *, is_driven: bool, is_every_build: bool) -> None:
        self.step = step
        self.motions = motions  # (places of the station, free motions)
        self.is_driven = is_driven  # the loads move them; otherwise nothing does
        self.is_every_build = is_every_build


@dataclass(frozen=True, eq=False)
class Resting:
    """How parts rest on the bounded rows of one step."""

    step: int
    supports: Array  # their places among the bounded rows
    stiffness: float  # of each, in N/mm
    motions: Array  # (places of the station, motions): the α that the step's two-sided rows leave free
    levers: Array  # (bounded rows, motions), each scaled by the length of its row over all the α

    def without_springs(
        self,
        solve: Callable[[Array, Array], tuple[Array, Array]],
        flexibility: Array,
        gaps: Array,
        guess: Array,
    ) -> tuple[Array, Array, Array]:
        """The bounded rows' forces, those that take out the springs', and whether each build came to rest.

        `solve` gives the forces and their convergence, from the gaps without them and a guess.
        """
        by_support, builds = flexibility[:, self.supports], gaps.shape[1]
        forces, converged, moving = guess.copy(), np.zeros(builds, dtype=bool), np.arange(builds)
        openings, earlier = np.zeros((2, len(self.supports), builds))
        strides = np.ones(builds)
        for _ in range(MOST_ROUNDS):
            lifted = gaps[:, moving] + by_support @ (self.stiffness * openings[:, moving])
            forces[:, moving], converged[moving] = solve(lifted, forces[:, moving])
            reached = lifted[self.supports] + by_support.T @ forces[:, moving]
            moves = reached - openings[:, moving]
            sizes = np.abs(moves).max(axis=0, initial=0)
            moving, moves, sizes = moving[sizes > SETTLED], moves[:, sizes > SETTLED], sizes[sizes > SETTLED]
            if not len(moving):
                break
            # A part that drifts toward a tool moves alike in each round, so its strides may double.
            drifts = np.abs(moves - earlier[:, moving]).max(axis=0) < 0.1 * sizes
            strides[moving] = np.where(drifts, np.minimum(2 * strides[moving], _LONGEST / sizes), 1).clip(1)
            earlier[:, moving] = moves
            openings[:, moving] += strides[moving] * moves
        converged[moving] = False
        return forces, self.stiffness * openings, converged

    def are_loose(self, bearing: Array) -> Array:
        """Whether the rows that bear, (bounded rows, builds), leave a motion free in each build."""
        count = self.levers.shape[1]
        if not count:
            return np.zeros(bearing.shape[1], dtype=bool)
        products = (self.levers[:, :, None] * self.levers[:, None]).reshape(len(self.levers), -1)
        return np.linalg.eigvalsh((bearing.T @ products).reshape(-1, count, count))[:, 0] < _NO_LEVER**2

    def rocking(self, sides: Array, converged: Array) -> Array:
        """Whether parts can rock between their tools in each build. Raises LooseParts if they can leave them.

        `sides` (bounded rows, builds) is 0 where a row bears, and else the sign with which it may open.
        """
        loose = self.are_loose(sides == 0)
        builds = np.flatnonzero(loose)
        for build in builds[np.unique(sides[:, builds], axis=1, return_index=True)[1]] if len(builds) else ():
            side = sides[:, build]
            free = null_space(self.levers[side == 0]).T
            if _is_unbounded(side[side != 0, None] * self.levers[side != 0] @ free):
                raise LooseParts(
                    self.step,
                    self.motions @ free,
                    is_driven=not converged[build],
                    is_every_build=bool(loose.all()),
                )
        return loose


@dataclass(frozen=True, eq=False)
class Supports:
    """The supports of a fixture. Rows and rigid motions go by their places in the station."""

    rows: Array
    compliance: float  # of each, in mm/N
    motions: Array  # (places, motions): the α that the rows which always hold leave free, or nearly so
    levers: Array  # (places, motions)
    held: Array  # those rows

    @classmethod
    def of(
        cls,
        subassemblies: Sequence[Subassembly],
        numbers: Array,
        rigid: Array,
        is_held: Array,
        is_changing: Array,
        candidates: Array,
    ) -> "Supports | None":
        """As few of the candidate rows as stop the free motions; None if the held rows leave none.

        `numbers` are the line's numbers of the places, and `rigid` the places of the rigid motions.
        """
        levers = gathered(subassemblies, numbers, numbers[rigid])
        lengths = np.linalg.norm(levers, axis=1, keepdims=True)
        levers = np.where(lengths > 1e-9, levers / np.maximum(lengths, 1e-9), 0)
        if not len(free := free_motions(levers[held := np.flatnonzero(is_held)], SHORT_LEVER)):
            return None
        motions, levers = np.zeros((len(numbers), len(free))), levers @ free.T
        motions[rigid] = free.T
        if not len(rows := candidates[stopping_rows(levers[candidates])]):
            return None
        changing = numbers[np.flatnonzero(is_changing)]
        softest = max(
            each.flexibility.diagonal()[each.locate(changing)[1]].max(initial=0) for each in subassemblies
        )
        compliance = max(SOFTNESS * softest, LEAST_COMPLIANCE)
        return cls(rows, compliance, motions, levers, held)

    def in_step(self, step: int, holding: Array, bounded: Array) -> Resting:
        """How the parts rest in a step in which some more rows hold, and in which these are bounded."""
        free, supports = (
            null_space(self.levers[np.append(self.held, holding)]).T,
            np.flatnonzero(np.isin(bounded, self.rows)),
        )
        return Resting(step, supports, 1 / self.compliance, self.motions @ free, self.levers[bounded] @ free)


def stopping_rows(levers: Array) -> Array:
    """The places of as few rows as stop what all of them stop, from their levers (rows, motions)."""
    if not levers.size:
        return np.zeros(0, dtype=np.int64)
    triangle, order = qr(levers.T, mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(np.abs(triangle.diagonal()) > 0.1 * _NO_LEVER)])


def _is_unbounded(openings: Array) -> bool:
    """Whether some mix of the motions closes no row, from how they open the rows, (rows, motions)."""
    from scipy.optimize import linprog

    openings = unit(openings[np.linalg.norm(openings, axis=1) > _NO_LEVER])
    if len(free_motions(openings)):
        return True
    widest = linprog(-openings.sum(axis=0), -openings, np.zeros(len(openings)), bounds=(-1, 1))
    return bool(widest.success and widest.fun < -_NO_LEVER)
