"""Dimensions, the processes that make them, and what tolerances cost."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.values import (
    CaseTable,
    Entry,
    Name,
    Names,
    NotNegative,
    Number,
    Positive,
    Shaped,
    lower_case,
)

MOST_PROCESSES = 50  # of one dimension

Stack = Literal["worst-case", "rss"]
CostModel = Literal["simple", "accumulated-scrap"]

_COEFFICIENTS = {
    "exponential": (4, "a = [a0, a1, a2, a3], for a0 exp(−a1 (t − a2)) + a3"),
    "reciprocal-power": (3, "a = [A, B, k], for A + B / t^k"),
    "tabulated": (0, "points = [[tolerance, cost], ...], two or more"),
}


class Cost(CaseTable):
    model: Annotated[Literal["exponential", "reciprocal-power", "tabulated"], BeforeValidator(lower_case)] = (
        Field(description="How the cost falls as the tolerance t widens.")
    )
    a: tuple[Number, ...] = Field(
        default=(),
        description="[a0, a1, a2, a3] for a0 exp(−a1 (t − a2)) + a3, or [A, B, k] for A + B / t^k.",
    )
    points: tuple[tuple[Positive, NotNegative], ...] = Field(
        default=(),
        max_length=1000,
        description='Of a "tabulated" cost: [[t, cost], ...], joined by a smooth, falling curve (PCHIP). t '
        "stays within them.",
    )

    @model_validator(mode="after")
    def _falls(self) -> Self:
        count, form = _COEFFICIENTS[self.model]
        if len(self.a) != count or (bool(self.points) if count else len(self.points) < 2):
            raise ValueError(f"this is not the form of the {self.model} model. Give {form}.")
        sizes = self.a[:2] if self.model == "exponential" else self.a[1:]
        rows = list(pairwise(sorted(self.points)))
        if min(sizes, default=0) < 0 or any(wide[1] > narrow[1] for narrow, wide in rows):
            raise ValueError(
                f"this cost rises as the tolerance widens. Check the order and the signs: {form}."
            )
        if any(narrow[0] == wide[0] for narrow, wide in rows):
            raise ValueError("one tolerance is listed twice. Remove one of the two points.")
        return self

    def range_within(self, least: float | None, most: float) -> tuple[float, float]:
        """The least and the greatest tolerance that may be chosen. A table is never extrapolated."""
        listed = [tolerance for tolerance, _ in self.points]
        low, high = max(least or 1e-6 * most, min(listed, default=0)), min(most, max(listed, default=most))
        if low > high:
            raise ValueError(
                f"no tolerance is both at least {low:g} and at most {high:g}. Widen the bounds or the "
                "cost's table."
            )
        return low, high


class Process(Entry):
    process_tolerance: Positive = Field(
        description="The ±3σ of the process, and the widest tolerance that it may get."
    )
    min_tolerance: Positive | None = Field(
        default=None, description="The narrowest. The default is a millionth of the widest."
    )
    stock_removal_error: Positive | None = Field(
        default=None, description="The most that its tolerance and that of the process before may stack to."
    )
    cost: Cost = Field(description="Of its tolerance.")
    tolerance: Positive | None = Field(
        default=None, description="The present one, which allocation replaces."
    )
    operation: Number | None = Field(
        default=None,
        description="Its place among all the processes of the dimension's `part`. The default is one "
        "dimension after another.",
    )

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        self.cost.range_within(self.min_tolerance, self.process_tolerance)
        return self


class Dimension(Shaped):
    nominal: Number = Field(description="The size on the drawing.")
    tolerance: NotNegative | None = Field(default=None, description="± about nominal.")
    lower: Number | None = Field(
        default=None,
        description="In place of `tolerance`: the band's lower end, as a deviation from nominal.",
    )
    upper: Number | None = Field(default=None, description="With `lower`: the band's upper end.")
    cp: Annotated[Positive, Field(ge=0.01)] | None = Field(
        default=None, description="The process's capability, so that σ is the half-width over 3 Cp."
    )
    sigma: NotNegative | None = Field(
        default=None, description="In place of `cp`: the process's standard deviation."
    )
    mean: Number | None = Field(
        default=None, description="The process's mean size. The default is the middle of the band."
    )
    mean_shift: Annotated[NotNegative, Field(lt=1)] = Field(
        default=0.0,
        description="How far the mean may drift either way, in half-widths. Only dynamic RSS uses it.",
    )
    part: Name | None = Field(
        default=None, description="The workpiece that it belongs to, whose earlier work is wasted by scrap."
    )
    processes: tuple[Process, ...] = Field(
        default=(),
        max_length=MOST_PROCESSES,
        description="Those that make it, in machining order. The last one's tolerance is the dimension's.",
    )

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        self.at_most_one("tolerance", "lower")
        self.at_most_one("tolerance", "upper")
        self.at_most_one("cp", "sigma")
        if (self.lower is None) != (self.upper is None):
            raise ValueError("`lower` and `upper` go together. Give both, as deviations from nominal.")
        if self.lower is not None and self.upper is not None:
            if self.lower > self.upper:
                raise ValueError(
                    f"`lower` ({self.lower:g}) is above `upper` ({self.upper:g}). Swap or correct them."
                )
            if abs(self.offset - self.nominal) < abs(self.offset) and self.lower * self.upper > 0:
                raise ValueError(
                    "`lower` and `upper` look like limits. Give them as deviations from nominal: "
                    f"lower = {self.lower - self.nominal:.9g}, upper = {self.upper - self.nominal:.9g}."
                )
        elif self.tolerance is None and not self.processes:
            raise ValueError("the dimension has no tolerance. Give `tolerance`, or `lower` and `upper`.")
        if self.mean is not None and abs(self.mean) < abs(self.mean - self.middle) > 3 * self.half_width:
            raise ValueError(f"`mean` looks like a deviation. Give the size itself, near {self.middle:.9g}.")
        return self

    @model_validator(mode="after")
    def _processes_fit(self) -> Self:
        if not self.processes:
            return self
        first, last = self.processes[0], self.processes[-1]
        if first.stock_removal_error is not None:
            raise ValueError(
                f'no process comes before "{first.name}". Put each `stock_removal_error` on the later of '
                "its two."
            )
        if last.tolerance is not None and abs(last.tolerance - self.half_width) > 1e-9 * last.tolerance:
            raise ValueError(
                f'the `tolerance` of "{last.name}" is that of the dimension. Keep one of the two.'
            )
        order = [process.operation for process in self.processes if process.operation is not None]
        if order != sorted(order):
            raise ValueError("`operation` falls along the processes. List them in machining order.")
        return self

    @property
    def offset(self) -> float:
        """The offset of the middle of the tolerance band from nominal."""
        return ((self.lower or 0) + (self.upper or 0)) / 2

    @property
    def middle(self) -> float:
        return self.nominal + self.offset

    @property
    def half_width(self) -> float:
        """Half the width of the tolerance band.

        Until it is allocated, a dimension is as wide as its last process allows.
        """
        if self.lower is not None and self.upper is not None:
            return (self.upper - self.lower) / 2
        if self.tolerance is not None:
            return self.tolerance
        return self.processes[-1].tolerance or self.processes[-1].process_tolerance


class Tolerance(Entry):
    """One tolerance that has a cost: of a part's shape, or shared by some tools or dimensions."""

    part: Name | None = Field(
        default=None,
        description="Sizes this part's variation, as its `profile_tolerance`. A springback must have no "
        "`curvature`.",
    )
    model: Name | None = Field(
        default=None, description="Chooses among the part's variations, if it has several."
    )
    station: Name | None = Field(default=None, description="That of the `locators` or `clamps`.")
    locators: Names = Field(
        default=(), description="Those that share this ± tolerance. A pin's `clearance` stays."
    )
    clamps: Names = Field(default=(), description="Those that share this ± tolerance.")
    dimensions: Names = Field(default=(), description="Those that share this ± tolerance.")
    min_tolerance: Positive | None = Field(default=None, description="The narrowest that may be chosen.")
    max_tolerance: Positive = Field(description="The widest that may be chosen.")
    cost: Cost = Field(description="Of the tolerance.")

    @model_validator(mode="after")
    def _sizes_one_kind(self) -> Self:
        tools = bool(self.locators or self.clamps)
        given = [kind for kind in (self.part, tools, self.dimensions) if kind]
        if len(given) != 1 or tools != bool(self.station):
            raise ValueError("give one of: `part`; `station` with `locators` or `clamps`; `dimensions`.")
        if self.model and not self.part:
            raise ValueError(
                "`model` chooses among the variations of a `part`. Remove it, or put it in `cost`."
            )
        self.cost.range_within(self.min_tolerance, self.max_tolerance)
        return self


class AllocationSettings(CaseTable):
    stack: Annotated[Stack, BeforeValidator(lower_case)] | None = Field(
        default=None, description='How tolerances add up, in stock removal too. The default is "worst-case".'
    )
    cost: Annotated[CostModel, BeforeValidator(lower_case)] = Field(
        default="simple", description="Whether the cost includes the earlier work that scrap wastes."
    )
