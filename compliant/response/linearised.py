"""How the rows of a model's program follow from its sources: exactly, sample by sample, and linearised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from compliant.assembly.process import Outcome
from compliant.mesh import Array
from compliant.quality.contributions import variance_shares
from compliant.response.line import BUILDS_AT_ONCE, Solution
from compliant.results.types import Moments
from compliant.sampling.draws import Draws
from compliant.sampling.monte_carlo import Response, with_spare_normals, without_spare_normals

SLOPE_SAMPLES = 4096  # over which a curved formula's slopes are averaged


@dataclass(frozen=True, eq=False)
class Linearised:
    sensitivity: Array  # to each input; the mean slope where the row is not linear
    variance: float  # that the sensitivity accounts for
    shares: Array  # of each input, in per cent
    exact: Moments | None
    is_normal: bool


class Readings:
    """The program's inputs are linear in the sources and in the values that the welds look up."""

    def __init__(self, solution: Solution, seed: int, samples: int) -> None:
        self.solution, self.seed, self.samples = solution, seed, samples
        model, sources, count = solution.model, solution.sources, len(solution.sources.mean)
        self.program, self.gauges, self._lookups = model.program, len(model.gauges), model.lookups
        self.first_dimension = self.program.inputs - len(model.dimensions)
        self._parameters = self.gauges + np.arange(len(self._lookups.inputs))
        gauged = solution.mean_affine(seed, samples)
        picks = np.zeros((len(solution.taken), model.line.inputs))
        picks[np.arange(len(picks)), solution.taken] = 1
        # The program's inputs, and the gauges in their earlier stations, as linear functions of the line's.
        self.affine, self._by_value = np.hsplit(np.vstack([gauged[: self.gauges], picks]), [count])
        self.earlier = gauged[self.gauges :]
        self._not_normal = np.flatnonzero([variable.kind != "normal" for variable in sources.variables])
        self._centre, self.spread = (self.affine @ sources.mean)[:, None], self.affine @ sources.loadings
        self.mean = self._welded(self._centre)[:, 0]
        self._of_welds = np.flatnonzero(self.spread[self._parameters].any(axis=0))

    def response(self, rows: list[int], forces: Callable[[Sequence[Outcome]], Array]) -> Response:
        """The rows; with contact also the forces, and the earlier stations with whether the build failed."""
        solution, sources = self.solution, self.solution.sources
        if not solution.has_contact:
            variables, dense = without_spare_normals(sources.variables, self.spread, self._of_welds)
            loadings = sparse.csr_array(dense) if np.count_nonzero(dense) < 0.05 * dense.size else dense
            return Response(
                variables, lambda z: [self.program.evaluate(self._welded(self._centre + loadings @ z))[rows]]
            )

        def respond(draws: Array) -> list[Array]:
            inputs = solution.inputs_of(draws)
            outcomes = solution.process.build(inputs)
            gauged = solution.readings([outcome.released for outcome in outcomes], inputs[0])
            values = solution.evaluate(gauged, inputs)
            failed = ~np.all([outcome.converged for outcome in outcomes], axis=0)
            return [values[rows], forces(outcomes), np.vstack([gauged[self.gauges :], failed])]

        return Response(sources.variables, respond, BUILDS_AT_ONCE, is_costly=True)

    def inputs_of_sample(self, number: int) -> Array:
        """The line's inputs, as one column, in a sample of the `response`."""
        variables = self.solution.sources.variables
        draws = Draws(variables, self.seed).block(number, 1)
        if not self.solution.has_contact:
            fewer, _ = without_spare_normals(variables, self.spread, self._of_welds)
            merged = Draws(fewer, self.seed).block(number, 1)
            draws = with_spare_normals(variables, self.spread, self._of_welds, merged, draws)
        return self.solution.inputs_of(draws)

    @cached_property
    def probes(self) -> Array:
        """The program's inputs in a fixed number of samples, by the linear model of the parts."""
        return self._welded(self._centre + self.spread @ self._draws)

    def mean_effects(self, row: int) -> tuple[Array, float]:
        """The mean of each input's deviation from nominal times the row's slope; and the row's mean."""
        sources, uses = self.solution.sources, self.program.uses[row]
        slopes = self.program.gradient(row, self.probes)
        slopes[:, ~np.isfinite(slopes).all(axis=0)] = 0
        offsets, sizes = sources.mean.copy(), self.solution.model.tables.dimensions.values()
        offsets[self._lookups.inputs] -= self._lookups.nominals
        offsets[self.solution.taken[self.first_dimension - self.gauges :]] -= [own.nominal for own in sizes]
        products = (sources.loadings @ (self._draws @ slopes.T)).T / SLOPE_SAMPLES
        products += np.outer(slopes.mean(axis=1), offsets)
        mean = float(np.nan_to_num(self.program.value(row, self.probes)).mean())
        return np.append((self.affine[uses] * products).sum(axis=0), self.weld_effects(row)), mean

    def weld_effects(self, row: int, means: Array | None = None) -> Array:
        """Those of the welds' values alone. `means` are theirs, if known from more samples."""
        weights = self._by_value[self.program.uses[row]]
        if not weights.any():
            return np.zeros(weights.shape[1])
        slopes = self.program.gradient(row, self.probes)
        slopes[:, ~np.isfinite(slopes).all(axis=0)] = 0
        values = self.probes[self.gauges + len(self._parameters) : self.first_dimension]
        if means is not None:
            values = values + (means - values.mean(axis=1))[:, None]
        return ((weights.T @ slopes) * values).mean(axis=1)

    @cached_property
    def _draws(self) -> Array:
        return Draws(self.solution.sources.variables, self.seed).block(0, SLOPE_SAMPLES)

    def linearised(self, row: int) -> Linearised:
        uses = self.program.uses[row]
        is_curved = not self.program.is_linear[row] or self._follows_tables(uses)
        is_exact = not is_curved and not (self.solution.has_contact and (uses < self.gauges).any())
        slopes, uses = self._slopes(row, self.probes if is_curved else self.mean[:, None])
        slopes = slopes[:, np.isfinite(slopes).all(axis=0)]
        slope = slopes.sum(axis=1) / max(slopes.shape[1], 1)
        spread = slope @ self.spread[uses]
        std = float(np.linalg.norm(spread))
        shares = variance_shares(slopes, self.affine[uses], self._covariance[uses])
        exact = Moments(float(self.at_mean[row]), std) if is_exact else None
        is_normal = is_exact and not spread[self._not_normal].any()
        return Linearised(slope @ self.affine[uses], std**2, shares, exact, is_normal)

    def gauge_slopes(self, row: int, inputs: Array) -> tuple[Array, Array]:
        """The gauges that the row uses, and its slopes to them at the program's inputs; 0 where undefined."""
        uses, slopes = self.program.uses[row], self.program.gradient(row, inputs)
        slopes[:, ~np.isfinite(slopes).all(axis=0)] = 0
        return uses[uses < self.gauges], slopes[uses < self.gauges]

    def delta(self, row: int) -> Moments | None:
        """The first-order mean and σ, about the inputs' mean. A table's slope there says too little."""
        if self._follows_tables(self.program.uses[row]):
            return None
        slopes, uses = self._slopes(row, self.mean[:, None])
        if not (np.isfinite(slopes).all() and np.isfinite(self.at_mean[row])):
            return None
        return Moments(float(self.at_mean[row]), float(np.linalg.norm(slopes[:, 0] @ self.spread[uses])))

    @cached_property
    def at_mean(self) -> Array:
        return self.program.evaluate(self.mean[:, None])[:, 0]

    def _welded(self, linear: Array) -> Array:
        """The program's inputs, from their terms in the sources."""
        if not self._lookups.each:
            return linear
        return linear + self._by_value @ self._lookups.values(linear[self._parameters])

    def _follows_tables(self, uses: Array) -> bool:
        """Whether these inputs depend on a weld whose parameters scatter."""
        weights = self._by_value[uses]
        return any(
            weights[:, own.values].any() and self.spread[self._parameters[own.parameters]].any()
            for own in self._lookups.each
        )

    def _slopes(self, row: int, inputs: Array) -> tuple[Array, Array]:
        """The row's slopes, and the inputs that they belong to. Those through the tables come last."""
        slopes, uses = self.program.gradient(row, inputs), self.program.uses[row]
        if not self._by_value[uses].any():
            return slopes, uses
        through = self._lookups.slopes(inputs[self._parameters], self._by_value[uses].T @ slopes)
        return np.vstack([slopes, through]), np.append(uses, self._parameters)

    @cached_property
    def _covariance(self) -> Array:
        """Of the program's inputs with the sources."""
        return (self.solution.sources.loadings @ self.spread.T).T
