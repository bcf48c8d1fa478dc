"""Seams, the groups in which they are seen together, and selective assembly."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.values import (
    ABOUT_FRAME,
    ABOUT_STATION,
    CaseTable,
    Entry,
    Name,
    Names,
    Number,
    Point,
    Positive,
    Vector,
)

MOST_SEAM_POINTS = 200
MOST_BINS = 100


class Seam(Entry):
    gap: Number = Field(description="The nominal gap in mm, above zero.")
    parts: tuple[Name, Name] | None = Field(default=None, description="Those on either side.")
    line: tuple[Point, ...] = Field(
        default=(),
        max_length=10_000,
        description="A polyline within 10 mm of both parts. With `measures`, it only places the seam in the "
        "drawing.",
    )
    points: Annotated[int, Field(strict=True, ge=2, le=MOST_SEAM_POINTS)] | None = Field(
        default=None,
        description="How many are read, evenly spaced. They become the measures NAME/gap-1, NAME/flush-1 "
        "and so on.",
    )
    tolerance: Positive | None = Field(default=None, description="± about the nominal gap, in mm.")
    flush_tolerance: Positive | None = Field(default=None, description="± about a flush of 0, in mm.")
    normal: Vector | None = Field(
        default=None, description="Roughly the outward direction, which gives the flush its sign."
    )
    station: Name | None = Field(default=None, description=ABOUT_STATION)
    frame: Name | None = Field(default=None, description=ABOUT_FRAME)
    measures: Names = Field(
        default=(),
        max_length=MOST_SEAM_POINTS,
        description="In place of `parts` and `points`: measures of the gap's width along the seam, such as "
        "formulas.",
    )
    flush_measures: Names = Field(
        default=(),
        max_length=MOST_SEAM_POINTS,
        description="With `measures`: those of the flush, which is 0 when level.",
    )

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.gap <= 0:
            raise ValueError(
                f"the nominal gap is {self.gap:g}, and a seam's terms are divided by it. Give a `gap` above "
                "zero; for parts that touch, use single gap or flush measures."
            )
        if self.line and len(set(self.line)) < 2:
            raise ValueError("the `line` has no length. Give two or more different points.")
        if self.measures:
            for key in ("parts", "points", "tolerance", "flush_tolerance", "station", "frame"):
                if getattr(self, key) is not None:
                    raise ValueError(
                        f"a seam of `measures` takes its points and limits from them. Remove `{key}`."
                    )
            if len(self.flush_measures) not in (0, len(self.measures)):
                raise ValueError(
                    "`flush_measures` and `measures` differ in length. Give one of each for each point."
                )
        elif not (self.parts and self.line and self.points) or self.flush_measures:
            raise ValueError("the seam has no points. Give `parts`, `line` and `points`, or else `measures`.")
        return self

    def names(self, aspect: str) -> tuple[str, ...]:
        """The names of the seam's measures of one aspect, "gap" or "flush"."""
        if self.points:
            return tuple(f"{self.name}/{aspect}-{number + 1}" for number in range(self.points))
        return self.measures if aspect == "gap" else self.flush_measures


class Weights(CaseTable):
    """The weights of the terms of the seam appearance quality loss.

    The defaults are those of Lee, Lee and Yim (2011), fitted on a drawer.
    """

    s: Number = Field(default=1.94, description="Of size.")
    p: Number = Field(default=4.87, description="Of parallelism.")
    u_h: Number = Field(default=0.91, description="Of the horizontal seams' difference.")
    u_v: Number = Field(default=0.87, description="Of the vertical seams' difference.")
    u_a: Number = Field(default=3.37, description="Of the largest difference among all seams.")
    constant: Number = Field(default=2.52, description="The loss of a perfect build.")


def _one_pair_alone(value: Any) -> Any:
    return [value] if isinstance(value, list | tuple) and value and isinstance(value[0], str) else value


Pairs = Annotated[tuple[tuple[Name, Name], ...], BeforeValidator(_one_pair_alone)]


class SeamGroup(CaseTable):
    seams: Names = Field(min_length=1, description="Those that are seen together.")
    horizontal: Pairs = Field(
        default=(),
        description="A pair of opposite seams, or several pairs to average. Without one, U_h is zero.",
    )
    vertical: Pairs = Field(default=(), description="As `horizontal`, for U_v.")
    weights: Weights = Field(default_factory=Weights, description="Of the terms of the loss.")
    flush_weights: Weights | None = Field(
        default=None, description="The same for the flush. The default is `weights`."
    )

    @model_validator(mode="after")
    def _pairs_within(self) -> Self:
        if len(set(self.seams)) < len(self.seams):
            raise ValueError("a seam is listed twice. Remove one of the two.")
        for pair in (*self.horizontal, *self.vertical):
            if pair[0] == pair[1] or not set(pair) <= set(self.seams):
                raise ValueError(
                    f'"{pair[0]}" and "{pair[1]}" are no pair. Name two of the group\'s `seams`.'
                )
        return self


class Selective(Entry):
    sources: tuple[Name, ...] = Field(
        min_length=2,
        max_length=20,
        description='Two or more dimensions, errors of tools, or points of a "points" variation, as the '
        "results name them.",
    )
    bins: Annotated[int, Field(strict=True, ge=1, le=MOST_BINS)] | None = Field(
        default=None,
        description="How many, of equal width over each source's band: a dimension's tolerance, or else its "
        "bounds or ±3σ.",
    )
    edges: tuple[Number, ...] | None = Field(
        default=None,
        max_length=MOST_BINS - 1,
        description="In place of `bins`: the edges between them, as deviations from nominal.",
    )
    batch: Annotated[int, Field(strict=True, ge=1, le=100_000)] = Field(
        default=1000, description="How many parts of each kind are sorted at a time."
    )

    @model_validator(mode="after")
    def _has_bins(self) -> Self:
        self.at_most_one("bins", "edges")
        if self.bins is None and self.edges is None:
            raise ValueError("there are no bins. Give their number as `bins`, or the `edges` between them.")
        if any(low >= high for low, high in pairwise(self.edges or ())):
            raise ValueError("the `edges` do not rise. List them from small to large.")
        return self
