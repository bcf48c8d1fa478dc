"""Every measure as a linear function of the sources: its slopes, its moments and the sources' shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compliant.assembly.line import CONSTANT
from compliant.mesh import Array
from compliant.quality.contributions import variance_shares
from compliant.response.line import CondensedLine
from compliant.sampling.distribution import SampleSet

SLOPE_SAMPLES = 4096  # over which a curved formula's slopes are averaged
_SAMPLES_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class LinearisedMeasure:
    sensitivity: Array  # to each input; the mean slope where the row is not linear
    variance: float  # that the sensitivity accounts for
    shares: Array  # of each input, in per cent
    exact: tuple[float, float] | None  # its mean and σ, if it is linear
    is_normal: bool


class Linearisation:
    """A model's measures as linear functions of its sources.

    The formulas' inputs are linear in the sources, and in the values that the welds look up.
    """

    def __init__(self, line: CondensedLine, samples: SampleSet, point_slopes: Array) -> None:
        """Linearise the formulas' inputs.

        `point_slopes` (points, the line's inputs) are the slopes of the measure points' deviations, the
        constant's included.
        """
        self._line, self._samples, self._sources = line, samples, samples.distribution
        model, taken = line.model, line.readout.formula_inputs
        self.measure_formulas, self._lookups = model.measure_formulas, model.lookups
        self.point_count = len(model.measure_points)
        self.first_dimension = self.measure_formulas.inputs - len(model.dimensions)
        self._parameters = self.point_count + np.arange(len(self._lookups.inputs))
        slopes = np.zeros((self.measure_formulas.inputs, model.line.input_count))
        slopes[: self.point_count] = point_slopes
        slopes[: self.point_count, CONSTANT] += line.readout.nominals
        slopes[self.point_count + np.arange(len(taken)), taken] = 1
        # The formulas' inputs as linear functions of the sources and of the welds' values, and of the draws.
        self.affine, self._by_value = np.hsplit(slopes, [len(self._sources.mean)])
        self.centre, self.loadings = (
            (self.affine @ self._sources.mean)[:, None],
            self._sources.per_draw(self.affine),
        )
        self.mean = self.with_welds(self.centre)[:, 0]
        self._not_normal = np.flatnonzero([variable.kind != "normal" for variable in self._sources.variables])
        self.weld_variables = np.flatnonzero(self.loadings[self._parameters].any(axis=0))

    @cached_property
    def sampled_inputs(self) -> Array:
        """The formulas' inputs (inputs, samples) in a fixed number of samples, by the parts' linear model."""
        blocks = range(0, SLOPE_SAMPLES, _SAMPLES_AT_ONCE)
        linear = [self.loadings @ self._samples.draws.block(first, _SAMPLES_AT_ONCE) for first in blocks]
        return self.with_welds(self.centre + np.hstack(linear))

    def mean_effects(self, row: int) -> tuple[Array, float]:
        """The mean of each input's deviation from nominal times the row's slope; and the row's mean."""
        sources, uses = self._sources, self.measure_formulas.uses[row]
        slopes = self._defined_gradient(row, self.sampled_inputs)
        offsets, dimensions = sources.mean.copy(), self._line.model.tables.dimensions.values()
        offsets[self._lookups.inputs] -= self._lookups.nominals
        of_dimensions = self._line.readout.formula_inputs[self.first_dimension - self.point_count :]
        offsets[of_dimensions] -= [dimension.nominal for dimension in dimensions]
        with_draws = np.zeros((len(sources.variables), len(slopes)))
        for first in range(0, SLOPE_SAMPLES, _SAMPLES_AT_ONCE):
            draws = self._samples.draws.block(first, _SAMPLES_AT_ONCE)
            with_draws += draws @ slopes[:, first : first + _SAMPLES_AT_ONCE].T
        products = sources.deviations(with_draws).T / SLOPE_SAMPLES + np.outer(slopes.mean(axis=1), offsets)
        mean = float(np.nan_to_num(self.measure_formulas.value(row, self.sampled_inputs)).mean())
        return np.append((self.affine[uses] * products).sum(axis=0), self.weld_effects(row)), mean

    def weld_effects(self, row: int, means: Array | None = None) -> Array:
        """The mean of each weld value times the row's slope to it. `means` are theirs, if better known."""
        weights = self._by_value[self.measure_formulas.uses[row]]
        if not weights.any():
            return np.zeros(weights.shape[1])
        slopes = self._defined_gradient(row, self.sampled_inputs)
        values = self.sampled_inputs[self.point_count + len(self._parameters) : self.first_dimension]
        if means is not None:
            values = values + (means - values.mean(axis=1))[:, None]
        return ((weights.T @ slopes) * values).mean(axis=1)

    @property
    def has_exact_covariance(self) -> bool:
        """Whether every reported measure is linear in the sources."""
        return all(self._is_exact(output.row) for output in self._line.model.outputs)

    def _is_exact(self, row: int) -> bool:
        """Whether a row is linear in the sources, so that its mean and covariance need no samples."""
        is_built = not self._line.is_linear and self._line.model.is_read_on_parts(row)
        return not self._is_curved(row) and not is_built

    def _is_curved(self, row: int) -> bool:
        formulas = self.measure_formulas
        return not formulas.is_linear[row] or self._follows_tables(formulas.uses[row])

    def measure(self, row: int) -> LinearisedMeasure:
        slopes, slope, uses = self._defined_slopes(row)
        per_draw = slope @ self.loadings[uses]
        std = float(np.linalg.norm(per_draw))
        shares = variance_shares(slopes, self.affine[uses], self._covariance[uses])
        exact = self.exact_moments(row)
        is_normal = exact is not None and not per_draw[self._not_normal].any()
        return LinearisedMeasure(slope @ self.affine[uses], std**2, shares, exact, is_normal)

    def source_slopes(self, row: int) -> Array:
        """A row's mean slopes to the constant and the sources."""
        _, slope, uses = self._defined_slopes(row)
        return slope @ self.affine[uses]

    def _defined_slopes(self, row: int) -> tuple[Array, Array, Array]:
        """A row's slopes in the samples where it has any, their mean, and the inputs that they belong to."""
        slopes, uses = self._slopes(row, self.sampled_inputs if self._is_curved(row) else self.mean[:, None])
        slopes = slopes[:, np.isfinite(slopes).all(axis=0)]
        return slopes, slopes.sum(axis=1) / max(slopes.shape[1], 1), uses

    def exact_moments(self, row: int) -> tuple[float, float] | None:
        """A row's mean and σ, if it is linear in the sources."""
        if not self._is_exact(row):
            return None
        slopes, uses = self._slopes(row, self.mean[:, None])
        return float(self.at_mean[row]), float(np.linalg.norm(slopes[:, 0] @ self.loadings[uses]))

    def point_slopes(self, row: int, inputs: Array) -> tuple[Array, Array]:
        """The measure points that a row uses, and its slopes to them at given arguments; 0 if undefined."""
        uses, slopes = self.measure_formulas.uses[row], self._defined_gradient(row, inputs)
        return uses[uses < self.point_count], slopes[uses < self.point_count]

    def mean_point_slopes(self, row: int) -> tuple[Array, Array]:
        """The measure points that a row uses, and its slopes to them, averaged if it is curved."""
        inputs = self.sampled_inputs if self._is_curved(row) else self.mean[:, None]
        used, slopes = self.point_slopes(row, inputs)
        return used, slopes.mean(axis=1)

    def delta(self, row: int) -> tuple[float, float] | None:
        """The first-order mean and σ, about the inputs' mean. A table's slope there says too little."""
        if self._follows_tables(self.measure_formulas.uses[row]):
            return None
        slopes, uses = self._slopes(row, self.mean[:, None])
        if not (np.isfinite(slopes).all() and np.isfinite(self.at_mean[row])):
            return None
        return float(self.at_mean[row]), float(np.linalg.norm(slopes[:, 0] @ self.loadings[uses]))

    @cached_property
    def at_mean(self) -> Array:
        return self.measure_formulas.evaluate(self.mean[:, None])[:, 0]

    def with_welds(self, linear: Array) -> Array:
        """The formulas' inputs (inputs, samples): their terms in the sources, plus what the welds add."""
        if not self._lookups.items:
            return linear
        return linear + self._by_value @ self._lookups.values(linear[self._parameters])

    def _follows_tables(self, uses: Array) -> bool:
        """Whether these inputs depend on a weld whose parameters scatter."""
        weights = self._by_value[uses]
        return any(
            weights[:, lookup.values].any() and self.loadings[self._parameters[lookup.parameters]].any()
            for lookup in self._lookups.items
        )

    def _defined_gradient(self, row: int, inputs: Array) -> Array:
        """The row's slopes (used inputs, samples), with zeros in the samples where any is undefined."""
        slopes = self.measure_formulas.gradient(row, inputs)
        slopes[:, ~np.isfinite(slopes).all(axis=0)] = 0
        return slopes

    def _slopes(self, row: int, inputs: Array) -> tuple[Array, Array]:
        """The row's slopes, and the inputs that they belong to. Those through the tables come last."""
        slopes, uses = self.measure_formulas.gradient(row, inputs), self.measure_formulas.uses[row]
        if not self._by_value[uses].any():
            return slopes, uses
        through = self._lookups.slopes(inputs[self._parameters], self._by_value[uses].T @ slopes)
        return np.vstack([slopes, through]), np.append(uses, self._parameters)

    @cached_property
    def _covariance(self) -> Array:
        """The covariance of the formulas' inputs with the sources, (inputs, 1 + sources)."""
        return np.ascontiguousarray(self._sources.deviations(np.ascontiguousarray(self.loadings.T)).T)
