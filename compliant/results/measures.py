"""One measure's results, from its tally and its linearisation."""

from dataclasses import dataclass, replace
from typing import Any

from compliant.case.measures import FormulaMeasure
from compliant.case.places import entry_place
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.model.measures import ReportedMeasure
from compliant.quality import capability
from compliant.quality.capability import NO_SCATTER
from compliant.response.base import AssemblyResponse
from compliant.response.linearised import LinearisedMeasure
from compliant.results.contributions import Contributors
from compliant.results.prototypes import compared
from compliant.results.stack_ups import StackUp, has_no_bounds, is_far_from_linear, stack_up
from compliant.results.statistics import against_limits
from compliant.results.types import Measure, Moments, PointPlace, Target, Unsorted

# Share of the worst case's half-width by which a curved formula may pass it without a word.
CURVED_RANGE = 0.02
SKEWED = 0.2


@dataclass
class MeasureResults:
    response: AssemblyResponse
    contributors: Contributors
    traces: list[dict[str, Moments]]  # of each measure point, in the stations before the one where it is read
    prototypes: dict[str, Array]
    warnings: list[str]

    def of(
        self,
        output: ReportedMeasure,
        figures: dict[str, Any],
        outside: int,
        linear: LinearisedMeasure,
        unsorted: Unsorted | None,
    ) -> Measure:
        model, entry = self.response.model, output.entry
        sampled = Moments(figures["mean"], figures["std"])
        exact = Moments(*linear.exact) if linear.exact else None
        best, undefined = exact or sampled, self.response.samples.count - figures["samples"]
        limited = against_limits(figures, outside, *output.limits)
        counted = (
            None
            if linear.is_normal
            else capability.counted_tails(outside, figures["samples"], limited["ppm"])
        )
        limited.update(counted or {})
        point, by_station, stack = None, {}, StackUp()
        if isinstance(entry, FormulaMeasure):
            self._check_scale(output, linear)
            stack = stack_up(self.response, output, sampled)
            stack.methods["monte_carlo"] = replace(stack.methods["monte_carlo"], **(counted or {}))
        elif output.row < len(model.measure_points):
            measure_point = model.measure_points[output.row]
            station, (*against, part) = (
                model.line.stations[max(measure_point.probes)].name,
                measure_point.parts,
            )
            at, direction = tuple(measure_point.position.tolist()), tuple(measure_point.direction.tolist())
            point = PointPlace(
                part, against[0] if against else None, station, at, direction, measure_point.frame
            )
            by_station = self.traces[output.row] | {station: best}
        measured = self.prototypes.get(output.name)
        measure = Measure(
            **figures,
            **limited,
            **vars(stack),
            tails_counted=counted is not None,
            exact=exact,
            nominal=output.nominal,
            unit=output.unit,
            formula=getattr(entry, "formula", None),
            undefined=undefined,
            target=_verdict(output, best, counted or {}, outside, undefined),
            prototypes=None if measured is None else compared(measured, output, best),
            contributions=self.contributors.of(linear, sampled.std),
            unsorted=unsorted,
            point=point,
            by_station=by_station,
        )
        self.warnings += [
            f"{entry_place('', 'measures', entry)}: {warning}" for warning in _warnings(measure)
        ]
        return measure

    def _check_scale(self, output: ReportedMeasure, linear: LinearisedMeasure) -> None:
        """Refuse a formula of dimensions whose σ is too small to be resolved.

        Scatter this fine is rounding on a part. Dimensions have none, so there it is a matter of units.
        """
        if (
            0 < linear.variance < NO_SCATTER**2
            and (
                self.response.linearised.measure_formulas.uses[output.row]
                >= self.response.linearised.first_dimension
            ).all()
        ):
            raise InputError(
                f"{self.response.model.case.path.name}: "
                f"{entry_place('', 'measures', output.entry)}: its σ is {linear.variance**0.5:.1e}, and the "
                f"least that is resolved is {NO_SCATTER:g}. Multiply the formula and its limits by a power "
                "of ten."
            )


def _verdict(
    output: ReportedMeasure, moments: Moments, counted: dict[str, float], outside: int, undefined: int
) -> Target | None:
    """Whether a measure meets its target, and the figure that it reaches; None if it has no target.

    A measure without scatter meets any target inside its limits, and one with undefined samples none.
    """
    if output.target is None:
        return None
    figure, wanted = output.target
    figures = capability.figures(moments.mean, moments.std, *output.limits)
    reached = counted.get(figure, figures[figure])
    met = not outside if reached is None else reached >= wanted * (1 - 1e-9)
    return Target(figure, wanted, reached, met and not undefined)


def _warnings(measure: Measure) -> list[str]:
    warnings = []
    if is_far_from_linear(measure):
        warnings.append(
            "the formula is far from linear within its scatter, so RSS and the delta method do not hold."
        )
    if has_no_bounds(measure):
        warnings.append(
            "the worst case does not hold: within the tolerances the formula is undefined or unbounded."
        )
    if measure.extremes and measure.worst_case:
        (low, high), (least, most) = measure.worst_case, measure.extremes
        if max(low - least, most - high) > CURVED_RANGE * (high - low) / 2 + NO_SCATTER:
            warnings.append(
                f"the worst case is linearised. Within the tolerances the formula reaches from {least:.6g} "
                f"to {most:.6g}."
            )
    if measure.target and measure.tails_counted and (measure.out_counted or 0) > (measure.out_estimated or 0):
        warnings.append(
            f"{measure.ppm:,.0f} ppm are out of limits, where a normal distribution would have "
            f"{1e6 * (measure.out_estimated or 0):,.1f}. Z.bench follows the count, but Cpk flatters this "
            "measure."
        )
    elif (
        measure.target
        and not measure.tails_counted
        and abs(measure.skewness) > SKEWED + 5 * (6 / measure.samples) ** 0.5
    ):
        warnings.append(
            f"its distribution is skewed ({measure.skewness:.2f}), and its verdict assumes a normal one. "
            "Run enough samples for some to fall outside the limits."
        )
    return warnings
