"""The fewest whole steps of some tools that put the means of the measures into their bands."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from compliant.mesh import Array

MOST_TOOLS = 30  # among which the search chooses
MOST_MOVES = 8  # besides the corrections
_STEP_COST = 0.004  # of a move. It chooses the smallest among equally few
_SHORTFALL_COST = 10.0  # moves that a unit of Cpk is worth, where not all the limits can be met
_MOST_NODES = 5000  # of the branch and bound


@dataclass(frozen=True, eq=False)
class ShimProblem:
    slopes: Array  # (measures, tools), in Cpk for each step
    least: Array  # (measures,): the change that each must make at least, in Cpk; and at most
    most: Array
    corrections: Array  # (tools,): the steps that put a faulty tool back. Such a tool is moved anyway
    may_move: Array  # (tools,)
    most_down: Array  # (tools,), in steps
    most_up: Array

    def shortfalls(self, steps: Array) -> Array:
        change = self.slopes @ steps
        return np.maximum(np.maximum(self.least - change, change - self.most), 0)

    def solved(self, *, partly: bool) -> Array:
        """The steps of each tool. If no moves meet all the bands: with `partly` those that come nearest."""
        if self.shortfalls(self.corrections).max(initial=0) < 1e-9:
            return self.corrections
        steps = self._program(exactly=True)
        if steps is None and partly:
            steps = self._program(exactly=False)
        return self.corrections if steps is None else steps

    def _promising(self) -> Array:
        """The faulty tools, and those that do most for the measures that are out, singly or together."""
        change = self.slopes @ self.corrections
        needed = np.clip(0, self.least - change, self.most - change)
        together = np.abs(needed @ self.slopes) / (np.linalg.norm(self.slopes, axis=0) + 1e-9)
        is_useful = self.may_move & (np.abs(self.slopes).max(axis=0) * (self.most_down + self.most_up) > 0.01)
        worst = np.argsort(-np.abs(needed), kind="stable")[: min(np.count_nonzero(needed), MOST_TOOLS // 3)]
        singly = np.argsort(-np.abs(self.slopes[worst]) * is_useful, axis=1, kind="stable")[:, :2].T.ravel()
        ranked = dict.fromkeys([*singly.tolist(), *np.argsort(-together, kind="stable").tolist()])
        return np.union1d(
            [tool for tool in ranked if is_useful[tool]][:MOST_TOOLS], np.flatnonzero(self.corrections)
        ).astype(np.int64)

    def _program(self, *, exactly: bool) -> Array | None:
        """The unknowns: steps up and down from the corrections, whether a tool moves, and the shortfalls."""
        tools, change = self._promising(), self.slopes @ self.corrections
        slopes, start, count = self.slopes[:, tools], self.corrections[tools], len(tools)
        if not count:
            return None
        down, up = self.most_down[tools] + start, self.most_up[tools] - start
        reach = np.abs(slopes) @ np.maximum(down, up)
        rows = np.flatnonzero((change - reach < self.least) | (change + reach > self.most))
        slopes, identity, slack = (
            sparse.csr_array(slopes[rows]),
            sparse.eye_array(count),
            sparse.eye_array(len(rows)),
        )
        is_counted = (start == 0)[None].astype(float)
        matrix = sparse.block_array(
            [
                [slopes, -slopes, None, slack],
                [slopes, -slopes, None, -slack],
                [identity, identity, -sparse.diags_array(np.maximum(down, up), dtype=float), None],
                [None, None, sparse.csr_array(is_counted), None],
            ]
        )
        endless = np.full(len(rows), np.inf)
        lower = np.concatenate([(self.least - change)[rows], -endless, np.full(count + 1, -np.inf)])
        upper = np.concatenate([endless, (self.most - change)[rows], np.zeros(count), [MOST_MOVES]])
        costs = [np.full(2 * count, _STEP_COST), is_counted[0], np.full(len(rows), _SHORTFALL_COST)]
        largest = [
            up,
            down,
            self.may_move[tools],
            self.shortfalls(self.corrections)[rows] * (not exactly),  # no measure may be made worse
        ]
        result = milp(
            np.concatenate(costs),
            constraints=LinearConstraint(matrix, lower, upper),
            integrality=np.arange(3 * count + len(rows)) < 3 * count,
            bounds=Bounds(0, np.concatenate(largest)),
            options={"node_limit": _MOST_NODES},
        )
        if result.x is None:
            return None
        steps = self.corrections.copy()
        steps[tools] += np.round(result.x[:count] - result.x[count : 2 * count]).astype(np.int64)
        return steps
