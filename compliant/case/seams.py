"""Seams, the groups in which they are seen together, and selective assembly."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.values import CaseTable, Entry, Name, Names, Number, Point, Positive, Vector

MOST_SEAM_POINTS = 200
MOST_BINS = 100


class Seam(Entry):
    gap: Number
    parts: tuple[Name, Name] | None = None
    line: tuple[Point, ...] = Field((), max_length=10_000)
    points: Annotated[int, Field(strict=True, ge=2, le=MOST_SEAM_POINTS)] | None = None
    tolerance: Positive | None = None
    flush_tolerance: Positive | None = None
    normal: Vector | None = None
    station: Name | None = None
    measures: Names = Field((), max_length=MOST_SEAM_POINTS)
    flush_measures: Names = Field((), max_length=MOST_SEAM_POINTS)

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
            for key in ("parts", "points", "tolerance", "flush_tolerance", "station"):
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

    s: Number = 1.94
    p: Number = 4.87
    u_h: Number = 0.91
    u_v: Number = 0.87
    u_a: Number = 3.37
    constant: Number = 2.52


def _one_pair_alone(value: Any) -> Any:
    return [value] if isinstance(value, list | tuple) and value and isinstance(value[0], str) else value


Pairs = Annotated[tuple[tuple[Name, Name], ...], BeforeValidator(_one_pair_alone)]


class SeamGroup(CaseTable):
    seams: Names = Field(min_length=1)
    horizontal: Pairs = ()
    vertical: Pairs = ()
    weights: Weights = Field(default_factory=Weights)
    flush_weights: Weights | None = None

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
    sources: tuple[Name, ...] = Field(min_length=2, max_length=20)
    bins: Annotated[int, Field(strict=True, ge=1, le=MOST_BINS)] | None = None
    edges: tuple[Number, ...] | None = Field(None, max_length=MOST_BINS - 1)
    batch: Annotated[int, Field(strict=True, ge=1, le=100_000)] = 1000

    @model_validator(mode="after")
    def _has_bins(self) -> Self:
        self.at_most_one("bins", "edges")
        if self.bins is None and self.edges is None:
            raise ValueError("there are no bins. Give their number as `bins`, or the `edges` between them.")
        if any(low >= high for low, high in pairwise(self.edges or ())):
            raise ValueError("the `edges` do not rise. List them from small to large.")
        return self
