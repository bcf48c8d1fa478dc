"""How a case uses a weld database."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.joints import JointStiffness
from compliant.case.values import (
    ABOUT_NUMBERED,
    CaseTable,
    Entry,
    FileName,
    Flag,
    Name,
    NotNegative,
    Number,
    Point,
    Shaped,
    Vector,
    lower_case,
)

MOST_POINTS = 2000  # that are read from one database, or that make one path


class WeldParameter(Shaped):
    nominal: Number = Field(description="Its mean, which must lie within the database.")
    sigma: NotNegative | None = Field(default=None, description="Its standard deviation.")
    tolerance: NotNegative | None = Field(default=None, description="In place of `sigma`: ± about nominal.")
    shared: Flag = Field(
        default=False, description="Draws one value for all the seam welds of a build, and not one for each."
    )

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        self.at_most_one("sigma", "tolerance")
        return self


def _number_alone(value: Any) -> Any:
    return value if isinstance(value, dict) else {"nominal": value, "shared": True}


class Welding(CaseTable):
    """A welding procedure: a database, and the parameters at which it is read."""

    database: FileName = Field(description="A weld database (.npz).")
    parameters: dict[Name, Annotated[WeldParameter, BeforeValidator(_number_alone)]] = Field(
        default={},
        max_length=100,
        description="Each one that the database varies. A number alone is its `nominal`.",
    )
    points: dict[Name, Point] = Field(
        default={},
        max_length=MOST_POINTS,
        description="Further points to read, in the joint's axes. They must lie on the joint in every run; "
        "in an imported database, within 0.5 mm of a node.",
    )
    interpolation: Annotated[Literal["cubic", "linear"], BeforeValidator(lower_case)] = Field(
        default="cubic", description='"linear" suits a table with noise or kinks.'
    )


class SeamWeld(Entry):
    """A continuous weld. Of a T-joint, the first part is the plate and the second the stiffener."""

    name: Name = Field(description=ABOUT_NUMBERED)
    parts: tuple[Name, Name] = Field(description="Of a T-joint, the plate and then the stiffener.")
    path: tuple[Point, ...] = Field(
        min_length=2,
        max_length=MOST_POINTS,
        description="A polyline along the joint. It is moved to where the parts meet, by up to 10 mm plus a "
        "thickness.",
    )
    welding: Name | None = Field(
        default=None,
        description="The entry of [welding] that gives its shrinkage. Without one it only joins the parts.",
    )
    side: Vector | None = Field(
        default=None,
        description="Of a butt joint: the direction from the sheets toward the torch, at the start of the "
        "path.",
    )
    stiffness: JointStiffness | None = Field(
        default=None, description="Springs for each mm of its length, for adhesive or a hem."
    )

    @property
    def touched(self) -> tuple[str, ...]:
        return self.parts
