"""The measures: what is read from each build, and what it must meet."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from compliant.case.formula import parse
from compliant.case.values import (
    ABOUT_AT,
    ABOUT_DIAMETER,
    ABOUT_FRAME,
    ABOUT_STATION,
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
    target_cpk: Goal | None = Field(
        default=None,
        description="The Cpk to reach. At the top of the case, it holds for each measure with limits and no "
        "target.",
    )
    target_z_bench: Goal | None = Field(
        default=None, description="In place of `target_cpk`: the short-term Z.bench."
    )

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
    lsl: Number | None = Field(default=None, description="The lower limit.")
    usl: Number | None = Field(default=None, description="The upper limit.")
    tolerance: Positive | None = Field(
        default=None, description="In place of `lsl` and `usl`: ± about nominal."
    )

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
    part: Name = Field(description="The part on which it is read.")
    at: Point = Field(description=ABOUT_AT)
    direction: Direction = Field(
        description="In which its deviation is read. Several axes give M1-y, M1-z and so on."
    )
    diameter: Diameter | None = Field(default=None, description=ABOUT_DIAMETER)
    station: Name | None = Field(default=None, description=ABOUT_STATION)
    frame: Name | None = Field(default=None, description=ABOUT_FRAME)

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.part,)

    @property
    def ends(self) -> tuple[tuple[str, "PointMeasure"], ...]:
        return ((self.part, self),)


class PairMeasure(Limited):
    """A gap, a flush or a distance: the second part's place against the first's."""

    kind: Annotated[Literal["gap", "flush", "distance"], BeforeValidator(lower_case)] = Field(
        description='A "gap" is the width at `at`, a "flush" how far the second part stands proud, and a '
        '"distance" runs from `at` to `to`.'
    )
    parts: tuple[Name, Name] = Field(description="Those of a distance may be the same.")
    at: Point = Field(description="Where it is read.")
    to: Point | None = Field(default=None, description="A distance's end on the second part.")
    direction: Vector | None = Field(
        default=None,
        description="Replaces the one that the meshes give. A gap's runs from the first part to the second. "
        "A distance becomes its component.",
    )
    nominal: Number | None = Field(
        default=None,
        description="Of a gap or a flush, in mm. The default is the gap of the meshes, and a flush of 0.",
    )
    station: Name | None = Field(default=None, description=ABOUT_STATION)
    frame: Name | None = Field(default=None, description=ABOUT_FRAME)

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


class ForceMeasure(Limited):
    locator: Name = Field(
        description="The measure is the force in N that this locator exerts along its direction, after the "
        "release. Several axes give F-y, F-z and so on."
    )
    station: Name | None = Field(
        default=None, description="That of the locator. The default is the last that has one of this name."
    )

    @model_validator(mode="after")
    def _has_plain_limits(self) -> Self:
        if self.tolerance:
            raise ValueError("a force has no nominal value for `tolerance`. Give `lsl` and `usl` in N.")
        return self

    @property
    def unit(self) -> str:
        return "N"


def _parsable(text: str) -> str:
    parse(text)
    return text


class FormulaMeasure(Limited):
    formula: Annotated[str, Field(strict=True), AfterValidator(_parsable)] = Field(
        description="Of dimensions, welds and other measures."
    )
    unit: Annotated[str, Field(strict=True, max_length=20, pattern=r"^[^\x00-\x1f]*$")] = Field(
        default="mm", description="For labels. Nothing is converted."
    )


def measure_kind(entry: Any) -> str:
    keys = set(entry) if isinstance(entry, dict) else {"at"}
    if "locator" in keys:
        return "<force>"
    if keys & {"kind", "parts"} and not keys & {"part", "formula"}:
        return "<pair>"
    return "<formula>" if "formula" in keys or not keys & {"at", "part", "direction"} else "<point>"


Measure = Annotated[
    Annotated[PointMeasure, Tag("<point>")]
    | Annotated[PairMeasure, Tag("<pair>")]
    | Annotated[ForceMeasure, Tag("<force>")]
    | Annotated[FormulaMeasure, Tag("<formula>")],
    Discriminator(measure_kind),
]
