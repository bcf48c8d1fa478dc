"""What `compliant optimize` may change, and what it aims at. docs/optimize.md says what each key means."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from compliant.case.values import MOST_ENTRIES, CaseTable, Name, Names, NotNegative, Number, Point, Positive


class Move(CaseTable):
    """Some tools, and the region in which each may stand."""

    station: Name | None = None
    locators: Names = ()
    clamps: Names = ()
    within: Positive | None = None
    box: tuple[Point, Point] | None = None
    points: tuple[Point, ...] = Field((), max_length=MOST_ENTRIES)
    step: Annotated[Number, Field(ge=0.1)] | None = None

    @model_validator(mode="after")
    def _has_tools_and_a_region(self) -> Self:
        if not self.locators and not self.clamps:
            raise ValueError("nothing is moved. Name `locators` or `clamps`.")
        if not (self.within or self.box or self.points):
            raise ValueError("there is no region to move in. Give `within`, `box` or `points`.")
        if self.points and (self.within or self.box or self.step):
            raise ValueError(
                "`points` are all the places to try. Remove them, or `within`, `box` and `step`."
            )
        return self


class Optimize(CaseTable):
    measures: Names = ()
    weights: dict[Name, NotNegative] = Field(default={}, max_length=MOST_ENTRIES)
    moves: tuple[Move, ...] = Field(default=(), max_length=1000)
    spacing: NotNegative = 20.0
    stations: Names = ()
    samples: Annotated[int, Field(strict=True, ge=10, le=100_000)] | None = None

    @model_validator(mode="after")
    def _has_one_objective(self) -> Self:
        if self.measures and self.weights:
            raise ValueError("`weights` names its own measures. Remove `measures`, or `weights`.")
        if self.weights and not any(self.weights.values()):
            raise ValueError("all the `weights` are zero. Give a measure a weight above zero.")
        return self
