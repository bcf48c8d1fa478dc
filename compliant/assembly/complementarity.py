"""Frictionless contact: gaps w = q + M λ ≥ 0, forces λ ≥ 0 and w·λ = 0, for a positive definite M.

An active-set method (Lawson and Hanson's, on M itself) that keeps the Cholesky factor of the touching points
up to date. Its work follows the number of touching points, not the square of the number of all points.
"""

import math

import numpy as np

from compliant.mesh import Array
from compliant.runtime import kernel

TOLERANCE = 1e-9  # mm of overlap
# The deepest overlaps are taken in turn from a shortlist, whose gaps are cheap to keep up to date.
_SHORTLIST = 24


def contact_forces(compliance: Array, gaps: Array, guess: Array) -> tuple[Array, Array]:
    """Forces (points, samples) for the `gaps` that would stand without contact, and which samples converged.

    The search starts from the forces `guess`, such as those of the step before. The answer is unique.
    """
    free, forces = np.ascontiguousarray(gaps.T), np.array(guess.T, order="C")
    converged = np.zeros(len(free), dtype=np.bool_)
    matrix = np.ascontiguousarray(compliance)
    _solve_all(matrix, matrix.astype(np.float32), free, 20 * len(gaps) + 100, forces, converged)
    return forces.T, converged


def touching_forces(compliance: Array, gaps: Array, touching: Array) -> Array:
    """Forces (points, columns) that shut the gaps marked in `touching`, (points, samples).

    Each sample in turn holds for an equal share of the columns.
    """
    forces, width = np.zeros(gaps.shape), gaps.shape[1] // touching.shape[1]
    for sample, marks in enumerate(touching.T):
        points, columns = np.flatnonzero(marks), slice(sample * width, (sample + 1) * width)
        forces[points, columns] = -np.linalg.solve(compliance[np.ix_(points, points)], gaps[points, columns])
    return forces


@kernel
def _solve_all(
    matrix: Array, rough: Array, free: Array, most_steps: int, forces: Array, converged: Array
) -> None:
    size = len(matrix)
    factor = np.empty((size, size))
    for sample in range(len(free)):
        converged[sample] = _solve(matrix, rough, free[sample], most_steps, forces[sample], factor)


@kernel
def _solve(matrix: Array, rough: Array, free: Array, most_steps: int, forces: Array, factor: Array) -> bool:
    """Solve one sample. `rough` is M in single precision, which is enough to search for overlaps.

    That search is bound by the speed of memory. It is repeated on M itself before a sample counts as solved.
    """
    size = len(free)
    active, shortlist = np.empty(size, dtype=np.int64), np.empty(_SHORTLIST, dtype=np.int64)
    force, trial, half, gaps = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    count = steps = 0
    for point in range(size):
        if forces[point] > 0:
            _append(matrix, free, point, active, count, factor, half)
            force[count] = forces[point]
            count += 1
        forces[point] = 0.0
    count = _balance(active, count, factor, half, force, trial)
    rough_gaps, is_near = np.empty(size, dtype=np.float32), count > 0
    while True:
        listed = 0
        if not is_near:
            _gaps(rough, free, active, count, force, rough_gaps)
            listed = _still_deep(
                matrix, free, active, count, force, shortlist, 0, _deepest(rough_gaps, shortlist)
            )
        if listed == 0:
            _gaps(matrix, free, active, count, force, gaps)
            listed = _deepest(gaps, shortlist)
        is_near = False
        if listed == 0 or steps > most_steps:
            for a in range(count):
                forces[active[a]] = force[a]
            return listed == 0 and abs(gaps.sum()) < np.inf
        while listed > 0:
            steps += 1
            _append(matrix, free, shortlist[0], active, count, factor, half)
            force[count] = 0.0
            count = _balance(active, count + 1, factor, half, force, trial)
            listed = _still_deep(matrix, free, active, count, force, shortlist, 1, listed)


@kernel
def _gaps(matrix: Array, free: Array, active: Array, count: int, force: Array, gaps: Array) -> None:
    """Set `gaps` to q + M λ, in the precision of M."""
    for i in range(len(gaps)):
        gaps[i] = free[i]
    for a in range(count):
        row, pushing = matrix[active[a]], gaps.dtype.type(force[a])
        for i in range(len(gaps)):
            gaps[i] += pushing * row[i]
    for a in range(count):
        gaps[active[a]] = 0.0


@kernel
def _deepest(gaps: Array, shortlist: Array) -> int:
    """List the deepest overlap of each stretch of the points, the deepest of all first."""
    listed, stretch = 0, len(gaps) // len(shortlist) + 1
    for start in range(0, len(gaps), stretch):
        best, depth = -1, -TOLERANCE
        for i in range(start, min(start + stretch, len(gaps))):
            if gaps[i] < depth:
                best, depth = i, gaps[i]
        if best >= 0:
            shortlist[listed] = best
            if depth < gaps[shortlist[0]]:
                shortlist[0], shortlist[listed] = best, shortlist[0]
            listed += 1
    return listed


@kernel
def _still_deep(
    matrix: Array,
    free: Array,
    active: Array,
    count: int,
    force: Array,
    shortlist: Array,
    first: int,
    listed: int,
) -> int:
    """Drop the shortlist's points before `first`, and those that no longer overlap; put the deepest first."""
    kept, depth = 0, 0.0
    for entry in range(first, listed):
        point = shortlist[entry]
        gap, row = free[point], matrix[point]
        for a in range(count):
            gap += force[a] * row[active[a]]
        if gap < -TOLERANCE:
            shortlist[kept] = point
            if gap < depth:
                shortlist[0], shortlist[kept], depth = point, shortlist[0], gap
            kept += 1
    return kept


@kernel
def _append(
    matrix: Array, free: Array, point: int, active: Array, count: int, factor: Array, half: Array
) -> None:
    """Give L a row for the point, and `half` = −L⁻¹ q its entry."""
    row, couplings = factor[count], matrix[point]
    rest, load = couplings[point], -free[point]
    for a in range(count):
        total, earlier = couplings[active[a]], factor[a]
        for b in range(a):
            total -= earlier[b] * row[b]
        row[a] = total / earlier[a]
        rest -= row[a] * row[a]
        load -= row[a] * half[a]
    row[count] = math.sqrt(max(rest, 1e-15 * couplings[point]))
    half[count] = load / row[count]
    active[count] = point


@kernel
def _balance(active: Array, count: int, factor: Array, half: Array, force: Array, trial: Array) -> int:
    """Move the forces to where all active gaps are shut, letting go of each point that would have to pull."""
    while True:
        for a in range(count):
            trial[a] = half[a]
        for a in range(count - 1, -1, -1):
            row = factor[a]
            value = trial[a] = trial[a] / row[a]
            for b in range(a):
                trial[b] -= value * row[b]
        leaving, share = -1, 1.0
        for a in range(count):
            if trial[a] < 0 and force[a] <= share * (force[a] - trial[a]):
                leaving, share = a, force[a] / (force[a] - trial[a])
        for a in range(count):
            force[a] = max(force[a] + share * (trial[a] - force[a]), 0.0)
        if leaving < 0:
            return count
        count -= 1
        for a in range(leaving, count):
            active[a], force[a] = active[a + 1], force[a + 1]
            for b in range(a + 2):
                factor[a, b] = factor[a + 1, b]
        # Without that row L has one entry above each later diagonal; rotations of its columns remove them.
        for a in range(leaving, count):
            length = math.sqrt(factor[a, a] ** 2 + factor[a, a + 1] ** 2)
            cosine, sine = factor[a, a] / length, factor[a, a + 1] / length
            for b in range(a, count):
                left, right = factor[b, a], factor[b, a + 1]
                factor[b, a], factor[b, a + 1] = cosine * left + sine * right, cosine * right - sine * left
            half[a], half[a + 1] = (
                cosine * half[a] + sine * half[a + 1],
                cosine * half[a + 1] - sine * half[a],
            )
