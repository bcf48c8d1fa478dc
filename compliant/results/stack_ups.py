"""A formula by the classic methods, side by side."""

from dataclasses import dataclass, field

import numpy as np

from compliant.mesh import Array
from compliant.model.measures import ReportedMeasure
from compliant.quality import capability
from compliant.quality.extremes import greatest
from compliant.quality.formulas import MeasureFormulas
from compliant.response.base import AssemblyResponse
from compliant.results.types import Measure, MethodFigures, Moments
from compliant.sources.errors import sigma_of

CURVED = 0.1  # share by which the delta method may miss a formula's σ


@dataclass
class StackUp:
    """The fields of results.Measure that only a formula has."""

    worst_case: tuple[float, float] | None = None
    rss: tuple[float, float] | None = None
    extremes: tuple[float, float] | None = None
    _widening: tuple[dict[str, float], ...] = ()
    slopes: dict[str, float] = field(default_factory=dict)
    methods: dict[str, MethodFigures] = field(default_factory=dict)


def stack_up(response: AssemblyResponse, output: ReportedMeasure, sampled: Moments) -> StackUp:
    """A formula's range and moments by each classic method.

    Worst case and both kinds of RSS need tolerance bands, which only dimensions have.
    """
    linearised, stack = response.linearised, StackUp()
    measure_formulas, row = linearised.measure_formulas, output.row
    dimensions, uses = response.model.tables.dimensions, measure_formulas.uses[row]
    moments: dict[str, Moments | None] = {}
    middles = np.array(
        [*linearised.mean[: linearised.first_dimension], *(d.middle for d in dimensions.values())]
    )[:, None]
    middle, b = float(measure_formulas.value(row, middles)[0]), measure_formulas.gradient(row, middles)[:, 0]
    if np.isfinite(middle) and np.isfinite(b).all():
        stack.slopes = {
            measure_formulas.names[used]: slope for used, slope in zip(uses, b.tolist(), strict=True)
        }
        if (uses >= linearised.first_dimension).all():
            stacked = [dimensions[name] for name in stack.slopes]
            terms = b * [dimension.half_width for dimension in stacked]
            worst, rss = float(np.abs(terms).sum()), float(np.linalg.norm(terms))
            stack.worst_case, stack.rss = (middle - worst, middle + worst), (middle - rss, middle + rss)
            drifting = b * [sigma_of(dimension) / (1 - dimension.mean_shift) for dimension in stacked]
            moments["rss"] = Moments(middle, rss / 3)
            moments["dynamic_rss"] = Moments(middle, float(np.linalg.norm(drifting)))
    if not measure_formulas.is_linear[row] and (uses >= linearised.first_dimension).all():
        bands = np.array([dimensions[measure_formulas.names[used]].half_width for used in uses])
        (low, falling), (high, rising) = (
            _extreme(measure_formulas, row, middles, bands, way) for way in (-1, 1)
        )
        if np.isfinite([low, high]).all():
            stack.extremes, stack._widening = (low, high), (falling, rising)
    delta = linearised.delta(row)
    moments |= {"delta": Moments(*delta) if delta else None, "monte_carlo": sampled}
    stack.methods = {
        method: MethodFigures(
            estimate.mean, estimate.std, **capability.figures(estimate.mean, estimate.std, *output.limits)
        )
        for method, estimate in moments.items()
        if estimate is not None
    }
    return stack


def has_no_bounds(measure: Measure) -> bool:
    """Whether a curved formula with a worst case is undefined, or has a pole, within the tolerance bands."""
    return bool(measure.worst_case and not measure.exact and not measure.extremes)


def is_far_from_linear(measure: Measure) -> bool:
    if measure.formula is None or measure.exact or measure.contributions.welds:
        return False
    delta, allowed = measure.methods.get("delta"), CURVED * measure.std + 4 * measure.std_error
    return delta is None or abs(delta.std - measure.std) > allowed + capability.NO_SCATTER


def _extreme(
    measure_formulas: MeasureFormulas, row: int, middles: Array, bands: Array, way: int
) -> tuple[float, dict[str, float]]:
    """The least or the greatest value, and how much further it moves as each band widens."""
    uses = measure_formulas.uses[row]

    def inputs(places: Array) -> Array:
        moved = np.repeat(middles, places.shape[1], axis=1)
        moved[uses] += bands[:, None] * places
        return moved

    slopes = way * measure_formulas.gradient(row, middles)[:, 0]
    if (place := greatest(lambda places: way * measure_formulas.value(row, inputs(places)), slopes)) is None:
        return np.nan, {}
    at = place[:, None]
    widening = np.maximum(np.nan_to_num(way * at * measure_formulas.gradient(row, inputs(at)), posinf=0), 0)[
        :, 0
    ]
    names = [measure_formulas.names[used] for used in uses]
    return float(measure_formulas.value(row, inputs(at))[0]), dict(zip(names, widening.tolist(), strict=True))
