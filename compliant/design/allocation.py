"""The cheapest tolerances that meet a case's requirements, confirmed by a fresh run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from compliant import simulation
from compliant.case.dimensions import CostModel, Stack
from compliant.case.load import Case
from compliant.design.costs import TotalCost, scrap_share
from compliant.design.requirements import Requirement
from compliant.design.rounds import Rounds, Solved
from compliant.design.tolerances import Priced, priced_tolerances, routes_of
from compliant.errors import InputError, at_place
from compliant.mesh import Array
from compliant.quality.capability import NO_SCATTER
from compliant.results.stack_ups import has_no_bounds, is_far_from_linear
from compliant.results.types import Measure, RunResults
from compliant.runtime import Progress, silent
from compliant.stages import Stages

MOST_TOLERANCES = 3000
BINDING = 1e-4  # share of a limit that may be left over
_CURVE_POINTS = 50


@dataclass(frozen=True)
class Allocated:
    name: str
    process: str | None
    tolerance: float  # ±, or a part's profile tolerance
    before: float | None
    bound: str | None  # "min" or "max", if it lies there
    cost: float  # of making it
    scrap_share: float | None  # of the parts that enter the process
    scrap_cost: float  # the earlier work that this scrap wastes
    _curve: tuple[Array, Array] = field(repr=False)


@dataclass(frozen=True)
class LimitUsed:
    name: str
    kind: str  # "stack", "target" or "stock-removal"
    value: float  # the stack's half-width, or σ
    limit: float
    binding: bool
    saving: float  # of cost, if the limit were 1% wider


@dataclass(frozen=True, eq=False)
class Allocation:
    name: str
    stack: str
    cost_model: str
    cost: float
    scrap_cost: float
    cost_before: float | None
    tolerances: tuple[Allocated, ...]
    constraints: tuple[LimitUsed, ...]
    confirmed: bool  # whether the fresh run meets every target, and no extreme passes a limit
    confirmation: RunResults
    warnings: tuple[str, ...]
    case: Case  # with the allocated tolerances


def allocate(
    case: Case,
    stack: Stack | None = None,
    cost: CostModel | None = None,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> Allocation:
    tables = case._tables
    stack, cost = stack or tables.allocation.stack, cost or tables.allocation.cost
    with at_place(case.path.name):
        if tables.selective:
            raise InputError("allocation needs parts that are assembled at random. Remove [[selective]].")
        priced = priced_tolerances(tables)
        if len(priced) > MOST_TOLERANCES:
            raise InputError(
                f"{len(priced):,} tolerances have a cost; the limit is {MOST_TOLERANCES:,}. Split the case."
            )
        routes = routes_of(tables, priced) if cost == "accumulated-scrap" else []
    total = TotalCost([item.cost for item in priced], routes)
    seed, stages = tables.seed if seed is None else seed, Stages(keeps=True)

    def with_tolerances(t: Array) -> Case:
        each = (item.changes(tolerance) for item, tolerance in zip(priced, t.tolist(), strict=True))
        return case.updated({path: value for changes in each for path, value in changes.items()})

    def run(t: Array, seed: int = seed) -> RunResults:
        results = simulation.run(with_tolerances(t), samples, seed, None, progress, stages, with_fields=False)
        progress("Allocating", 0, 1)
        return results

    rounds = Rounds(case.path.name, tables, priced, total, stack)
    solved = rounds.search(run)
    t = solved.tolerances
    fresh, chosen = run(t, (seed + 1) % 2**63), _chosen(priced, t, total)
    misses = list(_misses(rounds, fresh, t))
    warnings = [*rounds.warnings, *misses, *_warnings(solved, chosen)]
    before = [item.before for item in priced]
    comparable = all(
        size and item.bounds[0] <= size <= item.bounds[1] for size, item in zip(before, priced, strict=True)
    )
    return Allocation(
        name=case.name,
        stack=stack or "worst-case",
        cost_model=cost,
        cost=total.value(t),
        scrap_cost=sum(item.scrap_cost for item in chosen),
        cost_before=total.value(np.array(before)) if comparable else None,
        tolerances=chosen,
        constraints=_constraints(solved.needs, t, solved.savings),
        confirmed=not misses,
        confirmation=fresh,
        warnings=(*warnings, *dict.fromkeys([*case._warnings, *fresh.warnings])),
        case=with_tolerances(t),
    )


def _misses(rounds: Rounds, fresh: RunResults, t: Array) -> Iterator[str]:
    needs, dimensions = rounds.needs(fresh, t), rounds.tables.dimensions
    for need in needs:
        measure = fresh.measures[need.name]
        if need.kind == "target":
            if not _is_confirmed(measure):
                yield (
                    f'The fresh run misses the target of "{need.name}". Allocate with more --samples, or '
                    "with a higher target if the measure is not normal."
                )
            continue
        if need.power == 2 and is_far_from_linear(measure):
            raise InputError(
                f'{rounds.file}: measures "{need.name}": the formula is too far from linear for an RSS '
                "stack. Give it a `target_cpk` and ask for no stack, or use the worst case."
            )
        if need.power == 1 and has_no_bounds(measure):
            yield f'The stack of "{need.name}" holds only as linearised.'
        if off := [
            name for name in measure.slopes if dimensions[name].mean not in (None, dimensions[name].middle)
        ]:
            yield (
                f'The stack of "{need.name}" ignores that the `mean` of "{off[0]}" is off centre. Give '
                "the measure a target."
            )
    yield from (f'The extremes of "{cut.name}" still pass its limits.' for cut in rounds.cuts(needs, t))


def _warnings(solved: Solved, chosen: Sequence[Allocated]) -> Iterator[str]:
    if not solved.converged:
        yield "The search stopped short. The tolerances are feasible, but may not be the cheapest."
    if wasteful := [item for item in chosen if (item.scrap_share or 0) > 0.9]:
        more = f", and so would {len(wasteful) - 1} more" if wasteful[1:] else ""
        yield (
            f'Process "{wasteful[0].process}" of "{wasteful[0].name}" would scrap over 90% of its '
            f"parts{more}. Give it a `min_tolerance` that it can hold."
        )


def _is_confirmed(measure: Measure) -> bool:
    """Whether the run confirms that the measure meets its target, if it has one.

    A verdict from exact moments holds only if the samples bear those moments out.
    """
    if (exact := measure.exact) and measure.target:
        errors = (
            abs(measure.mean - exact.mean) - 5 * measure.mean_error,
            measure.std - exact.std - 5 * measure.std_error,
        )
        return measure.target.met and max(errors) < NO_SCATTER
    return measure.target is None or measure.target.met


def _chosen(priced: Sequence[Priced], t: Array, total: TotalCost) -> tuple[Allocated, ...]:
    lower, upper = np.array([item.bounds for item in priced]).T
    along = np.linspace(np.maximum(lower, t / 3), np.minimum(upper, 4 * t), _CURVE_POINTS)
    curves = np.array([total.curves.at(row)[0] for row in along])
    costs, wasted = (values.tolist() for values in total.split(t))
    chosen = []
    for index, (item, tolerance) in enumerate(zip(priced, t.tolist(), strict=True)):
        bounds = zip(("max", "min"), item.bounds[::-1], strict=True)
        chosen.append(
            Allocated(
                name=item.name,
                process=item.process.name if item.process else None,
                tolerance=tolerance,
                before=item.before,
                bound=next(
                    (word for word, bound in bounds if abs(tolerance - bound) < 1e-6 * item.bounds[1]), None
                ),
                cost=costs[index],
                scrap_share=scrap_share(tolerance, item.process.process_tolerance) if item.process else None,
                scrap_cost=wasted[index],
                _curve=(along[:, index], curves[:, index]),
            )
        )
    return tuple(chosen)


def _constraints(needs: Sequence[Requirement], t: Array, savings: Array) -> tuple[LimitUsed, ...]:
    """How much of each limit the tolerances `t` use.

    A curved formula has several stacks, of which the tightest stands for all.
    """
    alike: dict[tuple[str, str], list[int]] = {}
    for index, need in enumerate(needs):
        alike.setdefault((need.name, need.kind), []).append(index)
    constraints = []
    for (name, kind), indices in alike.items():
        value, limit = max(needs[index].value(t) for index in indices), needs[indices[0]].limit
        binding = value > limit * (1 - BINDING)
        saving = float(savings[indices].sum()) if binding else 0.0
        constraints.append(LimitUsed(name, kind, value, limit, binding, saving))
    return tuple(constraints)
