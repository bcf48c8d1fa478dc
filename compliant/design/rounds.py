"""Run the case, turn its results into requirements, solve; and again while anything is not linear."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from compliant.case.dimensions import Stack
from compliant.case.schema import CaseFile
from compliant.design import requirements
from compliant.design.costs import TotalCost
from compliant.design.optimiser import Problem, minimise
from compliant.design.requirements import Requirement
from compliant.design.tolerances import Priced
from compliant.errors import InputError, at_place
from compliant.mesh import Array
from compliant.results.types import RunResults

MOST_ROUNDS = 25
SETTLED = 0.01  # change of any tolerance from one round to the next
DIGITS = 7


@dataclass(frozen=True, eq=False)
class Solved:
    tolerances: Array
    needs: list[Requirement]
    savings: Array  # if each limit were 1% wider
    converged: bool


@dataclass
class Rounds:
    file: str
    tables: CaseFile
    priced: Sequence[Priced]
    total: TotalCost
    stack: Stack | None
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.lower, self.upper = np.array([item.bounds for item in self.priced]).T

    def search(self, run: Callable[[Array], RunResults]) -> Solved:
        t = np.clip([item.before or item.bounds[1] / 2 for item in self.priced], self.lower, self.upper)
        removals = list(requirements.stock_removal(self.priced, self.stack or "worst-case"))
        cuts: list[Requirement] = []
        solved: Solved | None = None
        for remaining in reversed(range(MOST_ROUNDS)):
            needs = self.needs(run(t), t)
            sampled = any(need.kind == "target" and need.measure and not need.measure.exact for need in needs)
            curved = any(need.kind == "stack" and need.measure and need.measure.extremes for need in needs)
            more = self.cuts(needs, t, cuts) if solved else []
            if solved and not (more or sampled):
                return solved
            cuts += more
            needs += [*cuts, *removals]
            if unmet := [need for need in needs if need.value(self.lower) > need.limit * (1 + 1e-12)]:
                # A curved measure's mean moves with the tolerances, so it is judged closer to the tightest.
                if not (sampled and remaining and (t > self.lower).any()):
                    raise self._impossible(unmet)
                t, solved = np.maximum(self.lower, t / 3), None
                continue
            unchecked, solved = bool(more) or (curved and solved is None), self._solve(needs)
            if not unchecked and (not sampled or np.abs(solved.tolerances / t - 1).max() < SETTLED):
                return solved
            t = solved.tolerances
        self.warnings.append(
            f"The tolerances still moved after {MOST_ROUNDS} rounds, and may not be the cheapest."
        )
        assert solved
        return solved

    def needs(self, results: RunResults, t: Array) -> list[Requirement]:
        with at_place(self.file):
            if not (
                needs := list(requirements.of_measures(self.tables, results, self.priced, t, self.stack))
            ):
                raise InputError(
                    "no measure has limits to allocate for. Give one a `tolerance`, or `lsl` and `usl`."
                )
        return needs

    def cuts(
        self, needs: Sequence[Requirement], t: Array, earlier: Sequence[Requirement] = ()
    ) -> list[Requirement]:
        """Further stacks for the curved formulas whose true extremes pass a limit at the tolerances `t`.

        Once a formula has needed a cut, its extremes are held to the limits exactly.
        """
        strict = {cut.name for cut in earlier}
        stacks = (need for need in needs if need.kind == "stack" and need.power == 1)
        return [
            cut
            for stack in stacks
            for cut in requirements.curvature_cuts(stack, self.priced, t, stack.name in strict)
        ]

    def _impossible(self, unmet: Sequence[Requirement]) -> InputError:
        worst = max(unmet, key=lambda need: need.value(self.lower) - need.limit)
        others = len({need.name for need in unmet}) - 1
        more = f" {others} more cannot be met either." if others else ""
        return InputError(f"{self.file}: no allocation exists. {worst.shortfall(self.lower)}{more}")

    def _solve(self, needs: list[Requirement]) -> Solved:
        lower, upper, reach = self.lower, self.upper.copy(), np.zeros(len(needs))
        weights = sparse.lil_array((len(needs), len(lower)))
        for row, need in enumerate(needs):
            weighted = [index for index, weight in need.weights.items() if weight]
            if need.value(lower) >= need.limit * (
                1 - 1e-9
            ):  # met only at the bounds, which leaves no interior
                upper[weighted] = lower[weighted]
            elif weighted:
                budget = need.limit**need.power - need.fixed
                weights[row, weighted] = [need.weights[index] / budget for index in weighted]
                reach[row] = (need.limit**need.power * (1.01**need.power - 1)) / budget
        with threadpool_limits(1):
            optimum = minimise(
                Problem(self.total, lower, upper, weights.tocsr(), np.array([n.power for n in needs]))
            )
        return Solved(
            self._rounded(optimum.tolerances), needs, optimum.multipliers * reach, optimum.converged
        )

    def _rounded(self, t: Array) -> Array:
        """The tolerances rounded down, so that every requirement still holds."""
        steps = 10.0 ** (np.floor(np.log10(t)) + 1 - DIGITS)
        down = [float(f"{value:.{DIGITS}g}") for value in np.floor(t / steps) * steps]
        return np.where(t > self.upper * (1 - 1e-9), self.upper, np.maximum(down, self.lower))
