"""What `compliant optimize` may change, and what it aims at."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from compliant.case.values import MOST_ENTRIES, CaseTable, Name, Names, NotNegative, Number, Point, Positive


class Move(CaseTable):
    """Some tools, and the region in which each may stand."""

    station: Name | None = Field(
        default=None,
        description="That of the tools. Without it, tools of one name and place in several stations move "
        "together.",
    )
    locators: Names = Field(default=(), description="Those that may move, each on its own.")
    clamps: Names = Field(default=(), description="Those that may move, each on its own.")
    within: Positive | None = Field(default=None, description="The furthest that each may move, in mm.")
    box: tuple[Point, Point] | None = Field(
        default=None, description="Two opposite corners that each stays between. With `within`, both hold."
    )
    points: tuple[Point, ...] = Field(
        default=(),
        max_length=MOST_ENTRIES,
        description="In place of a region: the places to try, such as a pin's holes.",
    )
    step: Annotated[Number, Field(ge=0.1)] | None = Field(
        default=None,
        description="Between the places that are tried, in mm. The default gives a tool up to about 80.",
    )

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
    measures: Names = Field(
        default=(),
        description="The largest RMS deviation among these is minimised. The default is all in mm that are "
        "read on parts.",
    )
    weights: dict[Name, NotNegative] = Field(
        default={},
        max_length=MOST_ENTRIES,
        description="In place of `measures`: minimises the weighted sum of these measures' RMS deviations.",
    )
    moves: tuple[Move, ...] = Field(
        default=(), max_length=1000, description="The tools that may move, and where to."
    )
    spacing: NotNegative = Field(
        default=20.0,
        description="The least distance in mm from a moved tool to any other tool or weld on its parts.",
    )
    stations: Names = Field(
        default=(),
        description="Those whose welds and gripping clamps may change order. The default is all.",
    )
    samples: Annotated[int, Field(strict=True, ge=10, le=100_000)] | None = Field(
        default=None,
        description="For each trial that is not exact. The default is 4,000, and 200 where each is built.",
    )

    @model_validator(mode="after")
    def _has_one_objective(self) -> Self:
        if self.measures and self.weights:
            raise ValueError("`weights` names its own measures. Remove `measures`, or `weights`.")
        if self.weights and not any(self.weights.values()):
            raise ValueError("all the `weights` are zero. Give a measure a weight above zero.")
        return self
