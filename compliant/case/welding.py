"""How a case uses a weld database. docs/welding.md says what each key means."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.values import (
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
    nominal: Number
    sigma: NotNegative | None = None
    tolerance: NotNegative | None = None
    shared: Flag = False

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        self.at_most_one("sigma", "tolerance")
        return self


def _number_alone(value: Any) -> Any:
    return value if isinstance(value, dict) else {"nominal": value, "shared": True}


class Welding(CaseTable):
    """A welding procedure: a database, and the parameters at which it is read."""

    database: FileName
    parameters: dict[Name, Annotated[WeldParameter, BeforeValidator(_number_alone)]] = Field(
        {}, max_length=100
    )
    points: dict[Name, Point] = Field({}, max_length=MOST_POINTS)
    interpolation: Annotated[Literal["cubic", "linear"], BeforeValidator(lower_case)] = "cubic"


class SeamWeld(Entry):
    """A continuous weld. Of a T-joint, the first part is the plate and the second the stiffener."""

    parts: tuple[Name, Name]
    path: tuple[Point, ...] = Field(min_length=2, max_length=MOST_POINTS)
    welding: Name | None = None
    side: Vector | None = None

    @property
    def touched(self) -> tuple[str, ...]:
        return self.parts
