"""Contact at thousands of points, by block Gauss-Seidel over groups of pairs of parts.

The exact solver's work grows with the cube of the points that touch, and in a body those are thousands. But
contact between two sheets moves the gaps of only a few others, so sweeps over groups of them converge.
"""

from collections.abc import Sequence

import numpy as np

from compliant.assembly.complementarity import NO_BOUNDS, contact_forces
from compliant.mesh import Array

FEWEST_POINTS = 1000  # with fewer, the exact solver is as fast
BLOCK_POINTS = 300  # that a group of several pairs may have
TOLERANCE = 1e-7  # mm of overlap, or of a gap that carries a force
MOST_SWEEPS = 100
_FEWEST_BLOCKS = 4


def coupled_blocks(flexibility: Array, pair: Array) -> list[Array]:
    """Groups of points, in which the pairs that move each other most stay together; none if too few.

    The points are sorted by their `pair`.
    """
    if len(pair) < FEWEST_POINTS:
        return []
    starts = np.flatnonzero(np.diff(pair, prepend=pair[0] - 1))
    points, scale = np.split(np.arange(len(pair)), starts[1:]), flexibility.diagonal() ** -0.5
    coupling = np.array(
        [
            np.maximum.reduceat((np.abs(flexibility[rows]) * scale[rows, None]).max(axis=0) * scale, starts)
            for rows in points
        ]
    )
    group, sizes = np.arange(len(points)), [len(rows) for rows in points]
    first, second = np.triu_indices(len(points), 1)
    for strongest in np.argsort(-coupling[first, second].round(6), kind="stable"):
        kept, other = group[first[strongest]], group[second[strongest]]
        if kept != other and sizes[kept] + sizes[other] <= BLOCK_POINTS:
            sizes[kept] += sizes[other]
            group[group == other] = kept
    of_points = np.repeat(group, [len(rows) for rows in points])
    blocks = [np.flatnonzero(of_points == label) for label in np.unique(group)]
    return blocks if len(blocks) >= _FEWEST_BLOCKS else []


def contact_forces_by_blocks(
    flexibility: Array, gaps: Array, guess: Array, blocks: Sequence[Array], bounds: Array = NO_BOUNDS
) -> tuple[Array, Array]:
    """The forces (points, builds) of `contact_forces`, and whether each build converged.

    Builds that do not settle in the sweeps go to the exact solver.
    """
    diagonal = [flexibility[np.ix_(block, block)] for block in blocks]
    bounds_of = [bounds[block[block < len(bounds)]] for block in blocks]
    forces, converged = guess.copy(), np.ones(gaps.shape[1], dtype=bool)
    forces[: len(bounds)] = forces[: len(bounds)].clip(bounds[:, :1], bounds[:, 1:])
    pressed = np.flatnonzero(forces.any(axis=1))
    # One row for each build that has not settled, so that a few of them are quick to take and to change.
    opened, unsettled = gaps.T + forces[pressed].T @ flexibility[pressed], np.arange(gaps.shape[1])
    for _ in range(MOST_SWEEPS):
        for block, matrix, limits in zip(blocks, diagonal, bounds_of, strict=True):
            before, at_block = forces[np.ix_(block, unsettled)], opened[:, block].T
            if len(off := np.flatnonzero(_errors(at_block, before, limits) > TOLERANCE)):
                before = before[:, off]
                after = contact_forces(matrix, at_block[:, off] - matrix @ before, before, limits)[0]
                changed = np.flatnonzero((after != before).any(axis=1))
                opened[off] += (after - before)[changed].T @ flexibility[block[changed]]
                forces[np.ix_(block, unsettled[off])] = after
        is_off = ~(_errors(opened.T, forces[:, unsettled], bounds) <= TOLERANCE)
        opened, unsettled = opened[is_off], unsettled[is_off]
        if not len(unsettled):
            return forces, converged
    forces[:, unsettled], converged[unsettled] = contact_forces(
        flexibility, gaps[:, unsettled], forces[:, unsettled], bounds
    )
    return forces, converged


def _errors(gaps: Array, forces: Array, bounds: Array) -> Array:
    """For each build, the deepest overlap, or the widest gap that carries a force, in mm."""
    errors, first = np.where(forces > 0, np.abs(gaps), -gaps), slice(len(bounds))
    errors[first] = np.maximum(
        np.where(forces[first] > bounds[:, :1], gaps[first], 0),
        np.where(forces[first] < bounds[:, 1:], -gaps[first], 0),
    )
    return errors.max(axis=0)
