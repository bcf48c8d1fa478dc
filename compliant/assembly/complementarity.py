"""Frictionless contact: gaps w = q + M λ ≥ 0, forces λ ≥ 0 and w·λ = 0, for a positive definite M.

An active-set method (Lawson and Hanson's, on M itself) that keeps the Cholesky factor of the touching points
up to date. Its work follows the number of touching points, not the square of the number of all points.

The first rows may have other bounds, as a clamp has. Such a row is shut while its force lies between them. At
its least force it may open to w > 0, and at its most to w < 0. The force of an open row counts as part of q.
"""

import math
from typing import NamedTuple

import numpy as np

from compliant.mesh import Array
from compliant.runtime import kernel

TOLERANCE = 1e-9  # mm of overlap
# The deepest overlaps are taken in turn from a shortlist, whose gaps are cheap to keep up to date.
_SHORTLIST = 24


NO_BOUNDS = np.empty((0, 2))


class _Problem(NamedTuple):
    matrix: Array  # M
    rough: Array  # M in single precision, which is enough to search for overlaps
    least: Array  # force of each row
    most: Array
    bounded: int  # the rows from this one on have the bounds 0 and ∞


def contact_forces(
    compliance: Array, gaps: Array, guess: Array, bounds: Array = NO_BOUNDS
) -> tuple[Array, Array]:
    """Forces (points, samples) for the `gaps` that would stand without contact, and which samples converged.

    The search starts from the forces `guess`, such as those of the step before. The answer is unique.
    `bounds` (rows, 2) are the least and the most force of the first rows.
    """
    free, forces = np.array(gaps.T, order="C"), np.array(guess.T, order="C")
    converged = np.zeros(len(free), dtype=np.bool_)
    matrix = np.ascontiguousarray(compliance)
    least, most = np.zeros(len(gaps)), np.full(len(gaps), np.inf)
    least[: len(bounds)], most[: len(bounds)] = bounds.T
    problem = _Problem(matrix, matrix.astype(np.float32), least, most, len(bounds))
    _solve_all(problem, free, 20 * len(gaps) + 100, forces, converged)
    return forces.T, converged


def touching_forces(compliance: Array, gaps: Array, touching: Array, give: Array | None = None) -> Array:
    """Forces (points, columns) that shut the gaps marked in `touching`, (points, samples).

    Each sample in turn holds for an equal share of the columns. `give` (points, samples) adds to the points'
    compliance.
    """
    forces, width = np.zeros(gaps.shape), gaps.shape[1] // touching.shape[1]
    for sample, marks in enumerate(touching.T):
        points, columns = np.flatnonzero(marks), slice(sample * width, (sample + 1) * width)
        matrix = compliance[np.ix_(points, points)]
        if give is not None:
            matrix += np.diag(give[points, sample])
        forces[points, columns] = -np.linalg.solve(matrix, gaps[points, columns])
    return forces


@kernel
def _solve_all(problem: _Problem, free: Array, most_steps: int, forces: Array, converged: Array) -> None:
    size = len(problem.matrix)
    factor = np.empty((size, size))
    for sample in range(len(free)):
        converged[sample] = _solve(problem, free[sample], most_steps, forces[sample], factor)


@kernel
def _solve(problem: _Problem, free: Array, most_steps: int, forces: Array, factor: Array) -> bool:
    """Solve one sample. Until the end, `forces` holds those of the open rows alone.

    The search for overlaps is bound by the speed of memory, so it uses the rough matrix. It is repeated on M
    itself before a sample counts as solved.
    """
    size, matrix = len(free), problem.matrix
    active, shortlist = np.empty(size, dtype=np.int64), np.empty(_SHORTLIST, dtype=np.int64)
    force, trial, half, gaps = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    count = steps = 0
    for point in range(size):
        guess, forces[point] = forces[point], 0.0
        if problem.least[point] < guess < problem.most[point]:
            _append(matrix, free, point, active, count, factor, half)
            force[count] = guess
            count += 1
        else:
            bound = problem.most[point] if guess > 0 else problem.least[point]
            _set_open_force(matrix, point, bound, forces, free, active, count, factor, half)
    count = _balance(problem, free, forces, active, count, factor, half, force, trial)
    rough_gaps, is_near = np.empty(size, dtype=np.float32), count > 0
    while True:
        listed = 0
        if not is_near:
            _gaps(problem.rough, free, forces[: problem.bounded], active, count, force, rough_gaps)
            listed = _deepest(rough_gaps, shortlist)
            listed = _still_deep(matrix, free, forces, active, count, force, shortlist, 0, listed)
        if listed == 0:
            _gaps(matrix, free, forces[: problem.bounded], active, count, force, gaps)
            listed = _deepest(gaps, shortlist)
        is_near = False
        if listed == 0 or steps > most_steps:
            for a in range(count):
                forces[active[a]] = force[a]
            return listed == 0 and abs(gaps.sum()) < np.inf
        while listed > 0:
            steps += 1
            force[count] = forces[shortlist[0]]
            _set_open_force(matrix, shortlist[0], 0.0, forces, free, active, count, factor, half)
            _append(matrix, free, shortlist[0], active, count, factor, half)
            count = _balance(problem, free, forces, active, count + 1, factor, half, force, trial)
            listed = _still_deep(matrix, free, forces, active, count, force, shortlist, 1, listed)


@kernel
def _set_open_force(
    matrix: Array,
    point: int,
    value: float,
    open_forces: Array,
    free: Array,
    active: Array,
    count: int,
    factor: Array,
    half: Array,
) -> None:
    """Give an open row this force, and bring q and `half` = −L⁻¹ q up to date."""
    change, open_forces[point] = value - open_forces[point], value
    if change != 0:
        for i in range(len(free)):
            free[i] += change * matrix[point, i]
        for a in range(count):
            total = -free[active[a]]
            for b in range(a):
                total -= factor[a, b] * half[b]
            half[a] = total / factor[a, a]


@kernel
def _gaps(
    matrix: Array, free: Array, open_forces: Array, active: Array, count: int, force: Array, gaps: Array
) -> None:
    """Set `gaps` to q + M λ, in the precision of M, and with the other sign where a row is at its most."""
    for i in range(len(gaps)):
        gaps[i] = free[i]
    for a in range(count):
        row, pushing = matrix[active[a]], gaps.dtype.type(force[a])
        for i in range(len(gaps)):
            gaps[i] += pushing * row[i]
    for i in range(len(open_forces)):
        if open_forces[i] > 0:
            gaps[i] = -gaps[i]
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
    open_forces: Array,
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
        if open_forces[point] > 0:
            gap = -gap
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
def _balance(
    problem: _Problem,
    free: Array,
    open_forces: Array,
    active: Array,
    count: int,
    factor: Array,
    half: Array,
    force: Array,
    trial: Array,
) -> int:
    """Move the forces to where all active gaps are shut, and open each row whose force meets a bound."""
    least, most = problem.least, problem.most
    while True:
        for a in range(count):
            trial[a] = half[a]
        for a in range(count - 1, -1, -1):
            row = factor[a]
            value = trial[a] = trial[a] / row[a]
            for b in range(a):
                trial[b] -= value * row[b]
        leaving, share, bound = -1, 1.0, 0.0
        for a in range(count):
            nearest = min(max(trial[a], least[active[a]]), most[active[a]])
            if nearest != trial[a] and abs(force[a] - nearest) <= share * abs(force[a] - trial[a]):
                leaving, share, bound = a, (force[a] - nearest) / (force[a] - trial[a]), nearest
        for a in range(count):
            force[a] = min(max(force[a] + share * (trial[a] - force[a]), least[active[a]]), most[active[a]])
        if leaving < 0:
            return count
        opened = active[leaving]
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
        _set_open_force(problem.matrix, opened, bound, open_forces, free, active, count, factor, half)
