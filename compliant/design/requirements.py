"""What allocated tolerances must meet. Each requirement reads (fixed + Σ w t^p)^(1/p) ≤ limit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from compliant.case.dimensions import Stack
from compliant.case.schema import CaseFile
from compliant.design.tolerances import GroupKey, Priced
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.quality import capability
from compliant.results.measures import CURVED_RANGE
from compliant.results.types import Measure, RunResults

POWERS = {"worst-case": 1, "rss": 2}
# Standard errors that a sampled measure keeps clear of its target: three, of the difference of two runs.
MARGIN = 3 * math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Requirement:
    name: str
    kind: str  # "stack", "target" or "stock-removal"
    power: int
    weights: dict[int, float]  # by the number of the tolerance
    fixed: float
    limit: float  # of the stack's half-width, or of σ
    measure: Measure | None = None

    def value(self, t: Array) -> float:
        total = self.fixed + sum(weight * t[index] ** self.power for index, weight in self.weights.items())
        return float(total ** (1 / self.power))

    def shortfall(self, tightest: Array) -> str:
        """Why it cannot be met, and the best that can be reached."""
        best, measure = self.value(tightest), self.measure
        if measure is None:
            return (
                f"{self.name}: the stock removal error of {self.limit:g} cannot be met. The least that this "
                f"process and the one before it stack to is {best:.4g}."
            )
        if self.kind == "target" and measure.target:
            figure, mean = measure.target.figure, (measure.exact or measure).mean
            reached = capability.figures(mean, max(best, 2 * capability.NO_SCATTER), measure.lsl, measure.usl)
            fact = (
                f"{capability.FIGURES[figure]} {measure.target.wanted:g} cannot be met. With the tightest "
                f"tolerances it is {reached[figure]:.3g}, from a mean of {mean:.4g} and a σ of {best:.4g}."
            )
        else:
            room = f"leave ±{self.limit:.7g}" if self.limit > 0 else f"miss its middle by {-self.limit:.4g}"
            fact = f"the stack cannot be met. The limits {room}, and the tightest stack is ±{best:.7g}."
        if self.limit <= 0:
            return f'measures "{self.name}": {fact} Move the mean or the limits.'
        cause = (
            "tighten what has no cost" if self.fixed >= self.limit**self.power else "allow tighter tolerances"
        )
        return f'measures "{self.name}": {fact} Widen the limits, or {cause}.'


def stock_removal(priced: Sequence[Priced], stack: Stack) -> Iterator[Requirement]:
    for index, item in enumerate(priced):
        if item.process and (error := item.process.stock_removal_error):
            name = f"{item.name}/{item.process.name}"
            yield Requirement(name, "stock-removal", POWERS[stack], {index - 1: 1, index: 1}, 0, error)


def of_measures(
    case: CaseFile, results: RunResults, priced: Sequence[Priced], t: Array, stack: Stack | None
) -> Iterator[Requirement]:
    """The requirements of the measures that have limits, from a run with the tolerances `t`.

    A target replaces a formula's stack, unless one is asked for.
    """
    sized = {key: index for index, item in enumerate(priced) for key in item.groups}
    owners, seen = dict[str, int | None](), dict[tuple[str, str], int]()
    for group in results._groups:
        place = seen[group.kind, group.owner] = seen.get((group.kind, group.owner), -1) + 1
        owners |= dict.fromkeys(group.names, sized.get((group.kind, group.owner, place)))
    for name, measure in results.measures.items():
        if measure.lsl is None and measure.usl is None:
            continue
        if measure.target:
            yield _target(name, measure, owners, t)
        if (measure.worst_case or measure.extremes) and (stack or not measure.target):
            yield _stack(name, measure, case, sized, POWERS[stack or "worst-case"])
        elif not measure.target:
            raise InputError(
                f'measures "{name}": it has limits, but no stack of dimensions that could be held within '
                "them. Give a `target_cpk`, at the top of the case or on the measure."
            )


def _stack(
    name: str, measure: Measure, case: CaseFile, sized: dict[GroupKey, int], power: int
) -> Requirement:
    weights, fixed = dict[int, float](), 0.0
    for dimension, slope in measure.slopes.items():
        if (index := sized.get(("dimensions", dimension, 0))) is None:
            fixed += abs(slope * case.dimensions[dimension].half_width) ** power
        else:
            weights[index] = weights.get(index, 0) + abs(slope) ** power
    middle = measure.methods["rss"].mean if "rss" in measure.methods else measure.nominal or 0.0
    return Requirement(
        name,
        "stack",
        power,
        weights,
        fixed,
        min(capability.margins(middle, measure.lsl, measure.usl)),
        measure,
    )


def curvature_cuts(
    stack: Requirement, priced: Sequence[Priced], t: Array, strict: bool
) -> Iterator[Requirement]:
    """Where a curved formula's true extreme passes a limit, the tangent to that extreme as a further stack.

    Unless `strict`, it may pass by the small share that the linearised worst case is allowed.
    """
    if not (measure := stack.measure) or not measure.extremes:
        return
    sized = {
        key[1]: index for index, item in enumerate(priced) for key in item.groups if key[0] == "dimensions"
    }
    for way, limit, extreme, widening in zip(
        (-1, 1), (measure.lsl, measure.usl), measure.extremes, measure._widening, strict=True
    ):
        if limit is not None and (excess := way * (extreme - limit)) > (
            0 if strict else CURVED_RANGE * stack.limit
        ):
            weights = dict[int, float]()
            for name in widening.keys() & sized.keys():
                weights[sized[name]] = weights.get(sized[name], 0) + widening[name]
            # A tangent lies below a convex extreme, so it aims a little inside the limit.
            fixed = (
                (1 + 5e-5) * stack.limit
                + excess
                - sum(weight * t[index] for index, weight in weights.items())
            )
            yield replace(stack, weights=weights, fixed=fixed)


def _target(name: str, measure: Measure, owners: dict[str, int | None], t: Array) -> Requirement:
    """A measure's capability target, as a limit on its σ.

    The tolerances' sources are independent, so each one's part of the variance goes with its square.
    """
    assert measure.target
    moments, shares = measure.exact or measure, np.zeros(len(t))
    for source, share in measure.contributions.sources.items():
        if (index := owners[source]) is not None:
            shares[index] += share / 100
    shares = np.maximum(shares, 0)
    weights = {int(index): shares[index] * (moments.std / t[index]) ** 2 for index in np.flatnonzero(shares)}
    margins = np.array(capability.margins(moments.mean, measure.lsl, measure.usl))
    spare = 1.0
    if not measure.exact and measure.std > capability.NO_SCATTER:
        margins, spare = margins - MARGIN * measure.mean_error, 1 + MARGIN * measure.std_error / measure.std
    limit = _largest_sigma(margins.min(), margins.max(), measure.target.figure, measure.target.wanted) / spare
    return Requirement(name, "target", 2, weights, max(1 - shares.sum(), 0) * moments.std**2, limit, measure)


def _largest_sigma(near: float, far: float, figure: str, wanted: float) -> float:
    if figure == "cpk" or near <= 0:
        return near / (3 * wanted)
    from scipy.optimize import brentq

    def excess(z: float) -> float:
        """The excess of Z.bench over the target, with the nearer limit z away."""
        return (capability.z_bench(0, 1, -z, z * far / near) or 0) - wanted

    return near / float(brentq(excess, wanted * (1 - 1e-9), wanted + 1, xtol=1e-13))
