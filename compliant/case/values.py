"""The kinds of value that a case file holds."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

MOST_ENTRIES = 20_000  # in any one list
MOST_SAMPLES = 1_000_000_000
LARGEST_NUMBER = 1e15

# The descriptions of keys that several tables have.
ABOUT_AT = "It is projected onto the part, so a case survives remeshing. Over 10 mm away is an error."
ABOUT_DIAMETER = (
    "Of the disc over which the point acts, in mm. The default is 5√t on a sheet of thickness t, and 6 on a "
    "solid. Give a pin 1.5 times its hole's."
)
ABOUT_NUMBERED = "Distinct. A list without names is numbered."
ABOUT_STATION = "The station after which it is read. The default is its parts' last."
ABOUT_FRAME = "One of `frames`, in which it is read. The default is the fixture."

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
Positive = Annotated[Number, Field(gt=0)]
Diameter = Annotated[Number, Field(ge=0.1, le=500)]
NotNegative = Annotated[Number, Field(ge=0)]
Flag = Annotated[bool, Field(strict=True)]


def _printable(name: str) -> str:
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in name):
        raise ValueError("a name cannot hold line breaks or control characters. Remove them.")
    return name


Name = Annotated[str, Field(strict=True, min_length=1, max_length=200), AfterValidator(_printable)]
FileName = Annotated[str, Field(strict=True, min_length=1, max_length=1000), AfterValidator(_printable)]


def _three(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError("this needs three numbers. Write [x, y, z].")
    return value


Point = Annotated[tuple[Number, Number, Number], BeforeValidator(_three)]


def _direction(value: Any) -> Any:
    """A checked direction: lower-case axis letters, "normal", or a vector; "-z" becomes a vector."""
    if isinstance(value, str):
        word = value.strip().lower().removeprefix("+")
        if word in ("-x", "-y", "-z"):
            return tuple(-float(axis == word[1]) for axis in "xyz")
        if word == "normal" or (word and set(word) <= set("xyz") and len(set(word)) == len(word)):
            return word
    elif isinstance(value, list | tuple) and len(value) == 3:
        if not all(type(number) in (int, float) and abs(number) < 1e15 for number in value):
            raise ValueError("a vector needs three finite numbers, such as [0, 0, 1].")
        if max(abs(number) for number in value) < 1e-12:
            raise ValueError("the vector is zero. Give it a length, such as [0, 0, 1].")
        return value
    raise ValueError(
        f'{str(value)[:40]!r} is no direction. Write "x", "y", "z", several such as "xz", "normal", or [i, '
        "j, k]."
    )


def _one_way(value: Any) -> Any:
    cure = 'this needs one fixed direction. Write a vector, or an axis such as "-z".'
    if not isinstance(value, list | tuple) and str(value).strip().lower().lstrip("+-") not in ("x", "y", "z"):
        raise ValueError(cure)
    if isinstance(value, list | tuple) and len(value) != 3:
        raise ValueError(cure)
    if not isinstance(direction := _direction(value), str):
        return direction
    return tuple(float(axis == direction) for axis in "xyz")


Direction = Annotated[str | tuple[float, float, float], BeforeValidator(_direction)]
Vector = Annotated[tuple[float, float, float], BeforeValidator(_one_way)]


def lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _face(value: Any) -> Any:
    if lower_case(value) == "middle":
        return "middle"
    try:
        return _one_way(value)
    except ValueError:
        raise ValueError(
            'this needs the way the face looks, such as "-z" or a vector, or "middle".'
        ) from None


Face = Annotated[Literal["middle"] | tuple[float, float, float], BeforeValidator(_face)]


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]
FileNames = Annotated[tuple[FileName, ...], BeforeValidator(as_list), Field(min_length=1)]
LengthUnit = Annotated[Literal["mm", "m", "inch"], BeforeValidator(lower_case)]
Distribution = Annotated[
    Literal["normal", "uniform", "triangular", "truncated-normal", "skewed"], BeforeValidator(lower_case)
]


class CaseTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def at_most_one(self, *keys: str) -> None:
        if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
            raise ValueError(f"`{given[0]}` and `{given[1]}` both set the same thing. Keep one of them.")


class Entry(CaseTable):
    """An item of a list. `origin` says in which table and row it stood, if not in the case file."""

    name: Name = Field(description="Distinct within its list.")
    origin: SkipJsonSchema[str | None] = None


class Shaped(CaseTable):
    """The shape of a distribution."""

    distribution: Distribution = Field(
        default="normal",
        description="The shape of the scatter. A ± tolerance is the half-width of a bounded shape, and 3σ "
        "of the others.",
    )
    skewness: Annotated[Number, Field(ge=-6, le=6)] | None = Field(
        default=None, description='Of a "skewed" distribution, which is lognormal.'
    )
    truncate: Annotated[Number, Field(ge=0.1)] | None = Field(
        default=None,
        description='Where a "truncated-normal" is cut, in σ of the uncut normal. The default is 3.',
    )

    @model_validator(mode="after")
    def _shape_fits(self) -> Self:
        if (self.distribution == "skewed") != (self.skewness is not None):
            raise ValueError('`skewness` and distribution = "skewed" go together. Give both or neither.')
        if self.truncate is not None and self.distribution != "truncated-normal":
            raise ValueError('`truncate` needs distribution = "truncated-normal". Add that, or remove it.')
        return self


class Error(Shaped):
    """A random deviation, sized by its standard deviation or by the band ±tolerance."""

    mean: Number = Field(default=0.0, description="The mean deviation from nominal, in mm.")
    sigma: NotNegative | None = Field(
        default=None, description="The standard deviation of the values drawn, in mm."
    )
    tolerance: NotNegative | None = Field(default=None, description="In place of `sigma`: ± in mm.")

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        self.at_most_one("sigma", "tolerance")
        return self

    @property
    def is_given(self) -> bool:
        return bool(self.mean) or self.sigma is not None or self.tolerance is not None


def _heading_or_number(value: Any) -> Any:
    if not isinstance(value, str) and not (type(value) is int and value > 0):
        raise ValueError('this needs a "heading", or the number of a column, counted from 1.')
    return value


ColumnName = Annotated[str | int, BeforeValidator(_heading_or_number)]


class TableOptions(CaseTable):
    """How to read tables or measurement files."""

    sheet: Name | None = Field(
        default=None, description="The worksheet, if several visible ones fit and none is named for the list."
    )
    columns: dict[str, ColumnName] | None = Field(
        default=None,
        description='The file\'s headings or point names, as { key = "heading" }, or column numbers from 1.',
    )
    where: dict[str, Annotated[str, Field(coerce_numbers_to_str=True)]] | None = Field(
        default=None, description='Keeps the rows that match { heading = "value" }.'
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, where a number such as 1.270 leaves it open."
    )
    encoding: Name | None = Field(
        default=None, description='The code page of a text file that is not Unicode, such as "cp949".'
    )


class TableFile(TableOptions):
    """Tables or measurement files, and how to read them."""

    file: FileNames = Field(
        description='A path, a folder, a pattern such as "cmm/*.dfq", or a list of these.'
    )
