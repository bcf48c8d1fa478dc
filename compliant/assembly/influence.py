"""Influence coefficients: static condensation of the rows that are held.

Split a bordered flexibility A into the held numbers h, which are rows and the rigid motions that these stop,
and the kept numbers k. With free motions d, targets t and forces f on the kept rows,

    f_h = A_hh⁻¹ (t − d_h) − X f           X = A_hh⁻¹ A_hk
    u_k = d_k + Xᵀ (t − d_h) + (A_kk − A_kh X) f

For a rigid motion read α for f, the resultant of outer loads for d, and 0 for t.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor
from scipy.linalg.lapack import dgetrs

from compliant.assembly.line import FreeShape
from compliant.assembly.ports import Ports, Rows
from compliant.assembly.subassembly import Subassembly, add_gathered, gathered
from compliant.fem.condensation import CondensedPart, PartState
from compliant.mesh import Array
from compliant.runtime import in_threads

_ROWS_AT_ONCE = 512  # in a thread's task. It is fixed, so that the rounding is the same on any machine


@dataclass(frozen=True, eq=False)
class Influence:
    held: Array
    kept: Array
    factor: Array  # LU of A_hh
    pivots: Array
    coefficients: Array  # Xᵀ, (kept, held): the motion of each kept row for a unit move of each held one

    def reactions(self, misfits: Array, forces: Array | None = None) -> Array:
        """The held rows' forces and α, (held, columns), for misfits t − d_h and forces on the kept rows."""
        reactions = _solved(self.factor, self.pivots, misfits)
        return reactions if forces is None else reactions - self.transposed_times(forces)

    def transposed_times(self, forces: Array) -> Array:
        """X f, (held, columns), for forces f on the kept rows, (kept, columns).

        Most kept rows usually carry no force.
        """
        loaded = np.flatnonzero(forces.any(axis=1))
        if 2 * len(loaded) < len(forces):
            return self.coefficients[loaded].T @ forces[loaded]
        return self.coefficients.T @ forces


def condensed(
    subassemblies: Sequence[Subassembly],
    held: Array,
    kept: Array,
    compliance: Array | float = 0.0,
    slips: Rows | None = None,
    threads: int = 1,
    *,
    lower_only: bool = False,
) -> tuple[Influence, Array]:
    """The influence of holding some numbers, and the flexibility (kept, kept) that is left.

    The held rows give way by their `compliance`. A unit load on a kept row moves their targets by the
    `slips`, (kept, held). With `lower_only`, the flexibility's upper triangle is not filled in.
    """
    system = gathered(subassemblies, held, held)
    system[np.diag_indices(len(held))] += compliance
    factor, pivots = lu_factor(system.T, overwrite_a=True, check_finite=False)
    coefficients, flexibility = np.empty((len(kept), len(held))), np.zeros((len(kept), len(kept)))
    couplings = np.empty_like(coefficients)
    bands = [
        slice(start, min(start + _ROWS_AT_ONCE, len(kept))) for start in range(0, len(kept), _ROWS_AT_ONCE)
    ]

    def solve(band: slice) -> None:
        couplings[band] = gathered(subassemblies, kept[band], held)
        if slips is not None:
            couplings[band] -= slips[band].toarray()
        coefficients[band] = _solved(factor, pivots, couplings[band].T).T

    def reduce(band: slice) -> None:
        lower = flexibility[band, : band.stop]
        np.matmul(-couplings[band], coefficients[: band.stop].T, out=lower)
        add_gathered(flexibility[band], subassemblies, kept[band], kept[: band.stop])
        flexibility[band, band] = (lower[:, band] + lower[:, band].T) / 2
        for other in () if lower_only else bands[: band.start // _ROWS_AT_ONCE]:
            flexibility[other, band] = lower[:, other].T

    for work in (solve, reduce):
        list(in_threads(work, bands[::-1], min(threads, len(bands)) or 1))
    return Influence(held, kept, factor, pivots, coefficients), flexibility


def _solved(factor: Array, pivots: Array, right: Array) -> Array:
    # SciPy changes the pivots while it solves, which threads must not see.
    return dgetrs(factor, pivots.copy(), right)[0] if right.size else np.zeros(right.shape)


def bordered(part: CondensedPart, rows: Rows, *, is_rigid: bool = False) -> Array:
    """A part's bordered flexibility over some rows of its ports, and then its rigid motions."""
    count = rows.shape[0]
    matrix = np.zeros((count + 6, count + 6))
    if not is_rigid:
        matrix[:count, :count] = rows @ (rows @ part.flexibility).T
    matrix[:count, count:] = rows @ part.rigid
    matrix[count:, :count] = matrix[:count, count:].T
    return matrix


def flexibility_on(ports: Ports, part: int, datums: Rows, rows: Rows) -> Array:
    """D: the rows' motions under a unit load on each of them in turn, with the part held at its datums."""
    return _held_part(ports, part, datums, rows)[1]


def free_state(ports: Ports, shape: FreeShape) -> PartState:
    """The state that bends the nominal part into its free shape, with a column for each of its inputs."""
    held, count = ports.stack([shape.datums, shape.rows]), shape.rows.shape[0]
    influence = _held_part(ports, shape.part, held, ports.stack([]))[0]
    reactions = influence.reactions(np.eye(len(influence.held), count, -shape.datums.shape[0]))
    forces = held[:, ports.spans[shape.part]].T @ reactions[:-6]
    return PartState(forces, reactions[-6:], np.zeros((0, count)))


def _held_part(ports: Ports, part: int, held: Rows, kept: Rows) -> tuple[Influence, Array]:
    rows = ports.stack([kept, held])[:, ports.spans[part]]
    numbers = np.arange(rows.shape[0] + 6)
    alone = Subassembly(frozenset([part]), numbers, bordered(ports.parts[part], rows))
    return condensed([alone], numbers[kept.shape[0] :], numbers[: kept.shape[0]])
