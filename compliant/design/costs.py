"""What a set of tolerances costs to make (Choi and Lee, 2001), with the slopes that Newton's method needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from compliant.case.dimensions import Cost
from compliant.mesh import Array


class CostCurves:
    """One cost curve for each tolerance."""

    def __init__(self, costs: Sequence[Cost]) -> None:
        self._exponential, self._power = (
            np.flatnonzero([cost.model == model for cost in costs])
            for model in ("exponential", "reciprocal-power")
        )
        self._a = np.array([costs[index].a for index in self._exponential.tolist()]).reshape(-1, 4).T
        self._b = np.array([costs[index].a for index in self._power.tolist()]).reshape(-1, 3).T
        self._tables = {}
        for index, cost in enumerate(costs):
            if cost.points:
                from scipy.interpolate import PchipInterpolator

                self._tables[index] = PchipInterpolator(*np.array(sorted(cost.points)).T)

    def at(self, t: Array) -> Array:
        """The costs, their slopes and their curvatures, (3, tolerances)."""
        curves = np.empty((3, len(t)))
        a0, a1, a2, a3 = self._a
        falling = a0 * np.exp(np.minimum(-a1 * (t[self._exponential] - a2), 500))
        curves[:, self._exponential] = falling + a3, -a1 * falling, a1**2 * falling
        (constant, factor, k), t_power = self._b, t[self._power]
        falling = factor * np.exp(np.minimum(-k * np.log(t_power), 500))
        curves[:, self._power] = (
            falling + constant,
            -k * falling / t_power,
            k * (k + 1) * falling / t_power**2,
        )
        for index, table in self._tables.items():
            curves[:, index] = [table(t[index], order) for order in range(3)]
        return curves


@dataclass(frozen=True, eq=False)
class Route:
    """The processes of one part, in machining order."""

    tolerances: Array  # their numbers
    dimension: Array  # that each one works on
    process_tolerance: Array


def scrap_share(tolerance: float, process_tolerance: float) -> float:
    """β: the process scatters normally, with its process tolerance as 3σ."""
    return math.erfc(3 * tolerance / (math.sqrt(2) * process_tolerance))


class _Routes:
    """Routes of one length, (routes, processes). Process j wastes β_j Π(1 − β_k) Σ F_l, for earlier k and l.

    The product runs over the same dimension, and the sum over all the work done on the part.
    """

    def __init__(self, routes: Sequence[Route]) -> None:
        self.tolerances = np.array([route.tolerances for route in routes])
        self._rate = 3 / (math.sqrt(2) * np.array([route.process_tolerance for route in routes]))
        dimension = np.array([route.dimension for route in routes])
        self._earlier = np.tri(dimension.shape[1], k=-1)
        self._before = np.where(dimension[:, :, None] == dimension[:, None, :], self._earlier, 0.0)
        self._after = self._before + np.eye(dimension.shape[1])

    def wasted(self, t: Array, costs: Array) -> Array:
        enter, leave = self._survivors(t)
        return (enter - leave) * (costs[self.tolerances] @ self._earlier.T)

    def derivatives(self, t: Array, curves: Array) -> tuple[Array, Array]:
        """The gradient (routes, processes) and the Hessian (routes, processes, processes) of the waste.

        Both are taken through the costs F and y = log(1 − β).
        """
        z, (cost, slope, curvature) = self._rate * t[self.tolerances], curves[:, self.tolerances]
        dy = self._rate * 2 / math.sqrt(math.pi) * np.exp(-(z**2)) / erf(z)
        ddy = -dy * (2 * z * self._rate + dy)
        (enter, leave), work = self._survivors(t), cost @ self._earlier.T
        entering, leaving = self._before.mT * enter[:, None, :], self._after.mT * leave[:, None, :]
        by_cost, by_y = (enter - leave) @ self._earlier, ((entering - leaving) * work[:, None, :]).sum(axis=2)
        mixed = dy[:, :, None] * ((entering - leaving) @ self._earlier) * slope[:, None, :]
        by_yy = (entering * work[:, None, :]) @ self._before - (leaving * work[:, None, :]) @ self._after
        hessian = mixed + mixed.mT + dy[:, :, None] * by_yy * dy[:, None, :]
        hessian += (by_cost * curvature + by_y * ddy)[:, :, None] * np.eye(z.shape[1])
        return by_cost * slope + by_y * dy, hessian

    def _survivors(self, t: Array) -> tuple[Array, Array]:
        """The shares that enter each process, and that leave it."""
        y = np.log(erf(self._rate * t[self.tolerances]))
        enter = np.exp((self._before @ y[:, :, None])[:, :, 0])
        return enter, enter * np.exp(y)


class TotalCost:
    """The cost of all the tolerances, with the work that scrap wastes along any routes.

    Without routes, this is the simple model.
    """

    def __init__(self, costs: Sequence[Cost], routes: Sequence[Route] = ()) -> None:
        self.curves = CostCurves(costs)
        self.is_convex = not routes and not any(cost.points for cost in costs)
        lengths = sorted({len(route.tolerances) for route in routes})
        self._routes = [_Routes([route for route in routes if len(route.tolerances) == n]) for n in lengths]

    def split(self, t: Array) -> tuple[Array, Array]:
        """Each tolerance's own cost, and the earlier work that its scrap wastes."""
        costs, wasted = self.curves.at(t)[0], np.zeros(len(t))
        for routes in self._routes:
            wasted[routes.tolerances] = routes.wasted(t, costs)
        return costs, wasted

    def value(self, t: Array) -> float:
        return float(np.sum(self.split(t)))

    def derivatives(self, t: Array) -> tuple[Array, Array]:
        curves = self.curves.at(t)
        gradient, hessian = curves[1].copy(), np.diag(curves[2])
        for routes in self._routes:
            slopes, curvatures = routes.derivatives(t, curves)
            gradient[routes.tolerances] += slopes
            hessian[routes.tolerances[:, :, None], routes.tolerances[:, None, :]] += curvatures
        return gradient, hessian
