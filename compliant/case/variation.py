"""The [[variation]] entries: how a part's shape varies."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from compliant.case.values import (
    ABOUT_AT,
    ABOUT_DIAMETER,
    ABOUT_NUMBERED,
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
    name: Name = Field(description=ABOUT_NUMBERED)
    at: Point = Field(description=ABOUT_AT)
    direction: Direction = Field(default="xyz", description="In which it deviates.")
    diameter: Diameter | None = Field(default=None, description=ABOUT_DIAMETER)


class ErrorPoint(SourcePoint, Error):
    direction: Direction = Field(description="In which it deviates.")


class MeasuredPoint(SourcePoint):
    name: Name = Field(description="That of its readings in the file.")
    direction: Direction = Field(
        description='In which it is read. "normal" may be opposite to the measuring machine\'s, so prefer '
        "its vector."
    )
    nominal: Number | Point | None = Field(default=None, description="What its actual values are taken from.")


class VariationModel(CaseTable):
    """The keys that all [[variation]] models share.

    `sigma` or `profile_tolerance` scales the scatter, at the point that varies most.
    """

    part: Name = Field(description="The part that varies.")
    sigma: NotNegative | None = Field(
        default=None,
        description="Scales the scatter, and not the mean. It is the largest √(σx² + σy² + σz²) in mm at "
        "the entry's points, or else over the surface.",
    )
    profile_tolerance: NotNegative | None = Field(
        default=None, description="In place of `sigma`: the whole width of the zone in mm, taken as ±3σ."
    )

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
    model: Literal["points"] = Field(description="Independent deviations at points.")
    points: tuple[ErrorPoint, ...] = Field(
        min_length=1,
        max_length=MOST_POINTS,
        description="Each has its own error. If none has a size, the entry's applies to all alike.",
    )


class Estimate(VariationModel):
    """A model without data, which has no size of its own."""

    points: tuple[SourcePoint, ...] = Field(
        default=(),
        max_length=MOST_POINTS,
        description="The sources. The default is the part's welds for unit loads, and otherwise its whole "
        "surface.",
    )

    @model_validator(mode="after")
    def _sized(self) -> Self:
        if self.size is None and getattr(self, "load", None) is None:
            raise ValueError("the variation has no size. Give `sigma` or `profile_tolerance`, in mm.")
        return self


class UnitLoad(Estimate):
    model: Literal["unit-load"] = Field(
        description="An estimate from the mesh: the part varies where it is soft."
    )
    load: Positive | None = Field(
        default=None, description="In place of a size: the force at each point in N, with no scaling."
    )
    centred: Flag = Field(
        default=False,
        description="Subtracts the mean shape, as published. The axes' signs then change the result.",
    )

    @model_validator(mode="after")
    def _scaled_or_not(self) -> Self:
        self.at_most_one("sigma", "profile_tolerance", "load")
        return self


class RandomField(Estimate):
    model: Literal["random-field"] = Field(description="An estimate in which near points deviate alike.")
    correlation_length: Positive = Field(description="How far a deviation reaches, in mm.")


class Modes(Estimate):
    model: Literal["modes"] = Field(description="An estimate from the mesh: overall bow and twist.")
    count: Annotated[int, Field(strict=True, ge=1, le=40)] = Field(
        default=6, description="The number of modes."
    )


class Springback(VariationModel):
    model: Literal["springback"] = Field(
        description="An estimate from the part's bends: each opens or closes by a random share of its angle."
    )
    ratio: Annotated[Number, Field(ge=0, le=0.5)] | None = Field(
        default=None, description="In place of a size: the σ of that share, such as 0.002."
    )
    scatter: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        default=None,
        description="Without a size or `ratio`: the springback's σ over its mean. The default, 0.06, is an "
        "assumption.",
    )
    bend_radius: Positive | None = Field(
        default=None, description="In mm, for that mean. The default, five thicknesses, is an assumption."
    )
    correlation_length: Positive | None = Field(
        default=None, description="How far bends vary alike, in mm. The default is half the part's length."
    )
    curvature: Annotated[Number, Field(ge=0, le=0.1)] = Field(
        default=0.0,
        description="The σ of an independent curvature in all directions, in 1/mm, which a flat part needs. "
        "With `sigma` it keeps its size, and the bends fill the rest.",
    )

    @model_validator(mode="after")
    def _one_way_to_its_size(self) -> Self:
        self.at_most_one("ratio", "sigma", "profile_tolerance", "scatter")
        self.at_most_one("ratio", "sigma", "profile_tolerance", "bend_radius")
        return self


class Scans(VariationModel):
    model: Literal["scans"] = Field(description="The mean shape and the covariance of scanned parts.")
    files: FileNames = Field(
        description="Up to 500 paths, folders or patterns. Each scan shows one face of one part, roughly in "
        "the mesh's coordinates."
    )
    align: Literal["datums", "best-fit"] = Field(
        default="datums", description="Seats each scan on the part's datums, or by its whole surface."
    )
    face: Face | None = Field(
        default=None, description="The direction in which the scanned face looks. By default the scans tell."
    )
    units: LengthUnit = Field(default="mm", description="The units of the scans.")
    gauge_sigma: NotNegative | None = Field(
        default=None,
        description="The scanner's noise in mm. It sets how closely the fit follows the points, and is not "
        "taken out of the parts' σ. By default it is estimated.",
    )


class Data(VariationModel, TableFile):
    points: tuple[MeasuredPoint, ...] = Field(
        default=(),
        max_length=MOST_POINTS,
        description="The default is all whose place and direction the file gives.",
    )
    values: Literal["deviation", "actual"] | None = Field(
        default=None, description="What the file holds, where it does not say."
    )
    gauge_sigma: NotNegative | None = Field(
        default=None, description="The σ of the gauge's noise in mm, which is taken out of the readings."
    )


class Measured(Data):
    model: Literal["measured"] = Field(description="The mean and covariance of many measured parts.")
    replay: Flag = Field(
        default=False,
        description="Builds each sample from one measured part, picked at random. Skew and outliers stay, "
        "nothing beyond them occurs, and the covariance has n for n − 1.",
    )


class Blend(Data):
    model: Literal["blend"] = Field(
        description="The first few measured parts, blended with an estimate from the mesh."
    )
    prior: Literal["unit-load", "springback"] = Field(
        default="unit-load", description="The estimate that the readings are blended with."
    )
    correlation_length: Positive | None = Field(
        default=None, description="That of a springback prior, in mm. The default is half the part's length."
    )

    @model_validator(mode="after")
    def _length_of_springback(self) -> Self:
        if self.correlation_length and self.prior != "springback":
            raise ValueError('`correlation_length` belongs to `prior = "springback"`. Give both, or neither.')
        return self


Variation = Annotated[
    Points | UnitLoad | RandomField | Modes | Springback | Measured | Blend | Scans,
    Field(discriminator="model"),
]
