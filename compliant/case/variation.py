"""The [[variation]] entries: how a part's shape varies."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from compliant.case.values import (
    CaseTable,
    Diameter,
    Direction,
    Entry,
    Error,
    Face,
    FileNames,
    Flag,
    LengthUnit,
    Name,
    NotNegative,
    Number,
    Point,
    Positive,
    TableFile,
)

MOST_POINTS = 2000  # of one entry


class SourcePoint(Entry):
    at: Point
    direction: Direction = "xyz"
    diameter: Diameter | None = None


class ErrorPoint(SourcePoint, Error):
    direction: Direction


class MeasuredPoint(SourcePoint):
    direction: Direction
    nominal: Number | Point | None = None


class VariationModel(CaseTable):
    """The keys that all [[variation]] models share.

    `sigma` or `profile_tolerance` scales the scatter, at the point that varies most.
    """

    part: Name
    sigma: NotNegative | None = None
    profile_tolerance: NotNegative | None = None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        self.at_most_one("sigma", "profile_tolerance")
        return self

    @property
    def size(self) -> float | None:
        """The σ in mm at the point that varies most, if it is given.

        A profile tolerance is the whole width of the zone, and spans ±3σ.
        """
        return self.sigma if self.profile_tolerance is None else self.profile_tolerance / 6


class Points(VariationModel):
    model: Literal["points"]
    points: tuple[ErrorPoint, ...] = Field(min_length=1, max_length=MOST_POINTS)


class Estimate(VariationModel):
    """A model without data, which has no size of its own."""

    points: tuple[SourcePoint, ...] = Field((), max_length=MOST_POINTS)

    @model_validator(mode="after")
    def _sized(self) -> Self:
        if self.size is None and getattr(self, "load", None) is None:
            raise ValueError("the variation has no size. Give `sigma` or `profile_tolerance`, in mm.")
        return self


class UnitLoad(Estimate):
    model: Literal["unit-load"]
    load: Positive | None = None
    centred: Flag = False

    @model_validator(mode="after")
    def _scaled_or_not(self) -> Self:
        self.at_most_one("sigma", "profile_tolerance", "load")
        return self


class RandomField(Estimate):
    model: Literal["random-field"]
    correlation_length: Positive


class Modes(Estimate):
    model: Literal["modes"]
    count: Annotated[int, Field(strict=True, ge=1, le=40)] = 6


class Springback(VariationModel):
    model: Literal["springback"]
    ratio: Annotated[Number, Field(ge=0, le=0.5)] | None = None
    scatter: Annotated[Number, Field(ge=0, le=1)] | None = None
    bend_radius: Positive | None = None
    correlation_length: Positive | None = None
    curvature: Annotated[Number, Field(ge=0, le=0.1)] = 0.0

    @model_validator(mode="after")
    def _one_way_to_its_size(self) -> Self:
        self.at_most_one("ratio", "sigma", "profile_tolerance", "scatter")
        self.at_most_one("ratio", "sigma", "profile_tolerance", "bend_radius")
        return self


class Scans(VariationModel):
    model: Literal["scans"]
    files: FileNames
    align: Literal["datums", "best-fit"] = "datums"
    face: Face | None = None
    units: LengthUnit = "mm"
    gauge_sigma: NotNegative | None = None


class Data(VariationModel, TableFile):
    points: tuple[MeasuredPoint, ...] = Field((), max_length=MOST_POINTS)
    values: Literal["deviation", "actual"] | None = None
    gauge_sigma: NotNegative | None = None


class Measured(Data):
    model: Literal["measured"]
    replay: Flag = False


class Blend(Data):
    model: Literal["blend"]
    prior: Literal["unit-load", "springback"] = "unit-load"
    correlation_length: Positive | None = None

    @model_validator(mode="after")
    def _length_of_springback(self) -> Self:
        if self.correlation_length and self.prior != "springback":
            raise ValueError('`correlation_length` belongs to `prior = "springback"`. Give both, or neither.')
        return self


Variation = Annotated[
    Points | UnitLoad | RandomField | Modes | Springback | Measured | Blend | Scans,
    Field(discriminator="model"),
]
