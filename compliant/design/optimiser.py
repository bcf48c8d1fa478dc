"""The least cost with each row of Σ w t^p at most 1: a primal-dual interior-point method.

SciPy's SLSQP finds the same optima, and the tests use it as their oracle. It rebuilds the curvature that is
known here exactly, and solves a dense least-squares problem in each step, which is too slow for some hundred
dimensions of several processes each.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from compliant.design.costs import TotalCost
from compliant.mesh import Array

_GAP = 1e-10  # share of the cost by which the answer may miss the optimum
_MOST_STEPS = 1000
_MOST_STARTS = 8


@dataclass(frozen=True, eq=False)
class Problem:
    """A least-cost problem, which must be feasible with all tolerances at their `lower` bounds."""

    cost: TotalCost
    lower: Array
    upper: Array
    weights: sparse.csr_array  # (constraints, tolerances), none negative
    powers: Array  # 1 or 2 for each constraint

    def used(self, t: Array) -> Array:
        return np.where(self.powers == 1, self.weights @ t, self.weights @ t**2)


@dataclass(frozen=True, eq=False)
class Optimum:
    tolerances: Array
    multipliers: Array  # the cost that one more unit of each constraint would save
    converged: bool


def minimise(problem: Problem) -> Optimum:
    """The cheapest tolerances that meet the problem's constraints.

    A cost that is not convex may have several minima, so the search then has several starts.
    """
    return min(
        (_descend(problem, start) for start in _starts(problem)),
        key=lambda optimum: (not optimum.converged, problem.cost.value(optimum.tolerances)),
    )


def _starts(problem: Problem) -> Iterator[Array]:
    count, rng = len(problem.lower), np.random.default_rng(0)
    rows, columns = problem.weights.nonzero()
    for start in range(1 if problem.cost.is_convex else min(max(800 // count, 1), _MOST_STARTS)):
        step = (problem.upper - problem.lower) * (rng.uniform(0.02, 0.98, count) if start else 0.9)
        least = problem.used(problem.lower)
        # The constraints are convex, so a straight line from the lower bounds overestimates them.
        reach = 0.9 * (1 - least) / np.maximum(problem.used(problem.lower + step) - least, 1e-300)
        shrink = np.ones(count)
        np.minimum.at(shrink, columns, reach[rows])
        yield problem.lower + shrink * step


def _descend(problem: Problem, t: Array) -> Optimum:
    cost, rows = problem.cost, len(problem.powers)
    free = np.flatnonzero(problem.upper > problem.lower)
    weights, squared = problem.weights[:, free].toarray(), (problem.powers == 2)[:, None]

    def slacks(t: Array) -> Array:
        return np.concatenate([1 - problem.used(t), (t - problem.lower)[free], (problem.upper - t)[free]])

    def scale(gradient: Array) -> float:
        """The part of the cost that tolerances move, whatever the constants in it."""
        return max(float(np.abs(gradient * t).sum()), 1e-4 * abs(cost.value(t)), 1e-100)

    slack = slacks(t)
    barrier = 0.01 * scale(cost.derivatives(t)[0]) / max(len(slack), 1)
    dual, converged = barrier / slack, not len(free)
    for _ in range(0 if converged else _MOST_STEPS):
        gradient, hessian = cost.derivatives(t)
        jacobian = weights * np.where(squared, 2 * t[free], 1)
        stiffness = np.split(dual / slack, [rows, rows + len(free)])
        matrix = hessian[np.ix_(free, free)] + jacobian.T @ (stiffness[0][:, None] * jacobian)
        matrix[np.diag_indices(len(free))] += (
            stiffness[1] + stiffness[2] + 2 * dual[:rows] @ (weights * squared)
        )
        inverse = np.split(1 / slack, [rows, rows + len(free)])
        push = inverse[0] @ jacobian - inverse[1] + inverse[2]
        solve = _solver(matrix, t[free])
        size = scale(gradient)
        final = _GAP * size / len(slack)
        while True:
            step = -solve(gradient[free] + barrier * push)
            gain = -step @ (gradient[free] + barrier * push)
            if gain > barrier or barrier <= final:
                break
            barrier *= 0.1
        if converged := bool(gain <= barrier <= final):
            break

        value, length, trial = cost.value(t), 1.0, t.copy()
        while length > 1e-14:
            trial[free] = t[free] + length * step
            if ((moved := slacks(trial)) > 0.005 * slack).all():
                change = cost.value(trial) - value - barrier * np.log(moved / slack).sum()
                if change <= 1e-14 * abs(value) - 1e-4 * length * gain:
                    break
            length *= 0.6
        else:  # rounding hides any further gain
            converged = bool(gain + barrier * len(slack) < 1e-6 * size)
            break
        change = (barrier - dual * np.concatenate([-jacobian @ step, step, -step])) / slack - dual
        dual = dual + change * min(1, 0.995 / max((-change / dual).max(), 1e-300))
        t, slack = trial, moved
        dual = np.clip(dual, 1e-4 * barrier / slack, 1e4 * barrier / slack)
    return Optimum(t, dual[:rows], converged)


def _solver(matrix: Array, t: Array) -> Callable[[Array], Array]:
    """A function that solves for Newton's step with this matrix, (tolerances, tolerances).

    Where the cost curves downward, the diagonal is raised until the step is one of descent.
    """
    scaled = matrix * np.outer(t, t)
    raised, least = 0.0, 1e-6 * np.median(np.abs(scaled.diagonal())) + 1e-300
    while True:
        try:
            factor = cho_factor(scaled + raised * np.eye(len(t)))
        except LinAlgError:
            raised = max(8 * raised, least)
        else:
            return lambda right: t * cho_solve(factor, t * right)
