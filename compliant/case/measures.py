"""The measures: what is read from each build, and what it must meet."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from compliant.case.formula import parse
from compliant.case.values import (
    CaseTable,
    Diameter,
    Direction,
    Entry,
    Name,
    Number,
    Point,
    Positive,
    Vector,
    lower_case,
)

Goal = Annotated[Positive, Field(le=100)]


class Targets(CaseTable):
    target_cpk: Goal | None = None
    target_z_bench: Goal | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        self.at_most_one("target_cpk", "target_z_bench")
        return self

    @property
    def target(self) -> tuple[str, float] | None:
        if self.target_z_bench:
            return "z_bench", self.target_z_bench
        return ("cpk", self.target_cpk) if self.target_cpk else None


class Limited(Entry, Targets):
    lsl: Number | None = None
    usl: Number | None = None
    tolerance: Positive | None = None

    @model_validator(mode="after")
    def _limits_make_sense(self) -> Self:
        self.at_most_one("tolerance", "lsl")
        self.at_most_one("tolerance", "usl")
        if self.lsl is not None and self.usl is not None and self.lsl >= self.usl:
            raise ValueError(f"`lsl` ({self.lsl:g}) is not below `usl` ({self.usl:g}). Swap or correct them.")
        if self.target and self.lsl is None and self.usl is None and self.tolerance is None:
            raise ValueError("a target needs limits. Give `tolerance`, or `lsl` and `usl`.")
        return self

    def limits(self, nominal: float) -> tuple[float | None, float | None]:
        return (
            (nominal - self.tolerance, nominal + self.tolerance) if self.tolerance else (self.lsl, self.usl)
        )


class PointMeasure(Limited):
    part: Name
    at: Point
    direction: Direction
    diameter: Diameter | None = None
    station: Name | None = None

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.part,)

    @property
    def ends(self) -> tuple[tuple[str, "PointMeasure"], ...]:
        return ((self.part, self),)


class PairMeasure(Limited):
    """A gap, a flush or a distance: the second part's place against the first's."""

    kind: Annotated[Literal["gap", "flush", "distance"], BeforeValidator(lower_case)]
    parts: tuple[Name, Name]
    at: Point
    to: Point | None = None
    direction: Vector | None = None
    nominal: Number | None = None
    station: Name | None = None

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.kind == "distance" and self.nominal is not None:
            raise ValueError("a distance takes its nominal value from its two points. Remove `nominal`.")
        if self.kind == "distance" and self.parts[0] == self.parts[1] and self.to is None:
            raise ValueError("a distance on one part needs a second point. Give `to`.")
        if self.kind != "distance" and (self.to or self.parts[0] == self.parts[1]):
            raise ValueError(
                f"a {self.kind} is read at one place between two parts. Name two, and give no `to`."
            )
        return self

    @property
    def diameter(self) -> None:
        return None

    @property
    def sheets(self) -> tuple[str, ...]:
        return self.parts

    @property
    def ends(self) -> tuple[tuple[str, "PairMeasure"], ...]:
        """Each part, with the point on it."""
        return (self.parts[0], self), (self.parts[1], self.model_copy(update={"at": self.to or self.at}))


def _parsable(text: str) -> str:
    parse(text)
    return text


class FormulaMeasure(Limited):
    formula: Annotated[str, Field(strict=True), AfterValidator(_parsable)]
    unit: Annotated[str, Field(strict=True, max_length=20, pattern=r"^[^\x00-\x1f]*$")] = "mm"


def _kind(entry: Any) -> str:
    keys = set(entry) if isinstance(entry, dict) else {"at"}
    if keys & {"kind", "parts"} and not keys & {"part", "formula"}:
        return "<pair>"
    return "<formula>" if "formula" in keys or not keys & {"at", "part", "direction"} else "<point>"


Measure = Annotated[
    Annotated[PointMeasure, Tag("<point>")]
    | Annotated[PairMeasure, Tag("<pair>")]
    | Annotated[FormulaMeasure, Tag("<formula>")],
    Discriminator(_kind),
]
