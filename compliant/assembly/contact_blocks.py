"""Contact at thousands of points, by block Gauss-Seidel over groups of pairs of parts.

The exact solver's work grows with the cube of the points that touch, and in a body those are thousands. But
contact between two sheets hardly moves the gaps between others, so a few sweeps over the groups converge.
"""

import numpy as np

from compliant.assembly.complementarity import contact_forces
from compliant.mesh import Array

FEWEST_POINTS = 1500  # with fewer, the exact solver is as fast
BLOCK_POINTS = 400
TOLERANCE = 1e-7  # mm, by which a sweep may still change a gap
MOST_SWEEPS = 60


def contact_forces_by_blocks(
    flexibility: Array, gaps: Array, guess: Array, pair: Array
) -> tuple[Array, Array] | None:
    """What `contact_forces` gives, for points that are sorted by their `pair`; None if they are too few.

    Builds that do not settle go to the exact solver.
    """
    if len(gaps) < FEWEST_POINTS or len(blocks := _blocks(pair)) < 4:
        return None
    diagonal = [np.ascontiguousarray(flexibility[block, block]) for block in blocks]
    forces, converged = guess.copy(), np.ones(gaps.shape[1], dtype=bool)
    opened, unsettled = gaps + flexibility @ forces, np.arange(gaps.shape[1])
    for _ in range(MOST_SWEEPS):
        for block, matrix in zip(blocks, diagonal, strict=True):
            before = forces[block][:, unsettled]
            if not (is_off := _errors(opened[block], before) > TOLERANCE).any():
                continue
            after, off = before.copy(), before[:, is_off]
            after[:, is_off] = contact_forces(matrix, opened[block][:, is_off] - matrix @ off, off)[0]
            changed = np.flatnonzero((after != before).any(axis=1))
            opened += flexibility[block.start + changed].T @ (after - before)[changed]
            forces[block, unsettled] = after
        is_off = ~(_errors(opened, forces[:, unsettled]) <= TOLERANCE)
        opened, unsettled = opened[:, is_off], unsettled[is_off]
        if not len(unsettled):
            return forces, converged
    forces[:, unsettled], converged[unsettled] = contact_forces(
        flexibility, gaps[:, unsettled], forces[:, unsettled]
    )
    return forces, converged


def _errors(gaps: Array, forces: Array) -> Array:
    """For each build, the deepest overlap, or the widest gap that carries a force, in mm."""
    return np.where(forces > 0, np.abs(gaps), -gaps).max(axis=0)


def _blocks(pair: Array) -> list[slice]:
    blocks, start = [], 0
    for end in [*(np.flatnonzero(np.diff(pair)) + 1).tolist(), len(pair)]:
        if end - start >= BLOCK_POINTS or end == len(pair):
            blocks.append(slice(start, end))
            start = end
    return blocks
