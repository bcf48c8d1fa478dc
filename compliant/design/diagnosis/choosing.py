"""Chooses, among many points, the few whose readings best tell some faults apart. It knows only arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliant.design.diagnosis.allowances import FAULT, FAULT_SIZE, MODEL_ERROR, TOLD_APART, least_shifts
from compliant.mesh import Array

MOST_RIVALS = 12  # of each fault, that count in a step
_SAME = 0.9995  # cosine over all the points, from which no choice can tell two faults apart
_EXCHANGE_WORK = 3e8  # points x faults x rivals x chosen points, up to which points are exchanged
_MOST_PASSES = 4


@dataclass(frozen=True, eq=False)
class PointPool:
    signatures: Array  # (points, candidates): what 1 mm of each does. The faults of interest come first
    faults: int
    scatter: Array  # (points, samples): a root of the covariance of the points' mean readings
    noise: float  # σ of the independent error of each mean, in mm

    @property
    def blur(self) -> float:
        """The noise together with the model's error in a fault's effect, which makes faults look alike."""
        return float(np.hypot(self.noise, MODEL_ERROR * FAULT))

    def covariance(self, points: Sequence[int], noise: float) -> Array:
        scatter = self.scatter[list(points)]
        return scatter @ scatter.T + noise**2 * np.eye(len(scatter))

    def least_shifts(self, points: Sequence[int]) -> Array:
        """The smallest shift of each candidate that some points would show."""
        is_tool = np.arange(self.signatures.shape[1]) < self.faults
        return least_shifts(self.signatures[list(points)], is_tool, self.covariance(points, self.noise))

    def separations(self, points: Sequence[int]) -> Array:
        """In standard errors, each fault from each candidate of any size, (faults, candidates)."""
        seen = self.signatures[list(points)]
        information = seen.T @ np.linalg.solve(self.covariance(points, self.blur), seen)
        sizes = information.diagonal()
        squares = _squared_separations(sizes[: self.faults, None], information[: self.faults], sizes)
        np.fill_diagonal(squares, np.inf)
        return np.sqrt(squares)

    def best(self, count: int, offered: Array, kept: Sequence[int] = ()) -> list[int]:
        """Add `count` of the `offered` points to those that are kept: one by one, and then by exchange."""
        unit = self.signatures / (np.linalg.norm(self.signatures, axis=0) + 1e-12)
        can_differ, chosen = np.abs(unit[:, : self.faults].T @ unit) < _SAME, list[int]()
        np.fill_diagonal(can_differ, False)

        def best_after(others: list[int]) -> int:
            free = np.setdiff1d(offered, others)
            return int(free[self._scores([*kept, *others], free, can_differ).round(9).argmax()])

        while len(chosen) < count:
            chosen.append(best_after(chosen))
        for _ in range(_MOST_PASSES * (len(offered) * self.faults * MOST_RIVALS * count <= _EXCHANGE_WORK)):
            before = set(chosen)
            for _ in range(count):
                chosen = [*chosen[1:], best_after(chosen[1:])]
            if set(chosen) == before:
                break
        return chosen

    def _scores(self, points: list[int], free: Array, can_differ: Array) -> Array:
        """For each free point added to some: how well the faults show, and differ from their rivals."""
        seen, scatter, faults = self.signatures[points], self.scatter[points], self.faults
        root = np.linalg.cholesky(self.covariance(points, self.blur))
        seen, shared = np.linalg.solve(root, seen), (np.linalg.solve(root, scatter) @ self.scatter.T)[:, free]
        variances = np.einsum("ps,ps->p", self.scatter, self.scatter)[free] - (shared**2).sum(axis=0)
        news = (self.signatures[free] - shared.T @ seen) / np.sqrt(variances + self.blur**2)[:, None]
        products, sizes = seen[:, :faults].T @ seen, (seen**2).sum(axis=0)
        now = np.where(can_differ, _squared_separations(sizes[:faults, None], products, sizes), np.inf)
        nearest = np.argpartition(now, min(MOST_RIVALS, now.shape[1]) - 1, axis=1)[:, :MOST_RIVALS]
        sizes, rows = (sizes + news**2).astype(np.float32), np.arange(faults)
        news, nearness = news.astype(np.float32), np.zeros((len(free), faults), dtype=np.float32)
        for rivals in nearest.T:
            product = products[rows, rivals].astype(np.float32) + news[:, :faults] * news[:, rivals]
            squares = _squared_separations(sizes[:, :faults], product, sizes[:, rivals])
            nearness += can_differ[rows, rivals] * (TOLD_APART**2 / (squares + 0.1)) ** 2
        shows = FAULT**2 * sizes[:, :faults] / TOLD_APART**2
        return (shows / (1 + shows) * (1 + 2 / (1 + np.sqrt(nearness)))).sum(axis=1, dtype=float)


def _squared_separations(sizes: Array, products: Array, of_rivals: Array) -> Array:
    """What is left of a fault's information when a rival takes the size at which it looks most alike."""
    return FAULT**2 * np.maximum(sizes - products**2 / (of_rivals + FAULT_SIZE**-2), 0)
