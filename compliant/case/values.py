"""The kinds of value that a case file holds."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

MOST_ENTRIES = 20_000  # in any one list
MOST_SAMPLES = 1_000_000_000

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e15, le=1e15)]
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

    name: Name
    origin: SkipJsonSchema[str | None] = None


class Shaped(CaseTable):
    """The shape of a distribution."""

    distribution: Distribution = "normal"
    skewness: Annotated[Number, Field(ge=-6, le=6)] | None = None
    truncate: Annotated[Number, Field(ge=0.1)] | None = None

    @model_validator(mode="after")
    def _shape_fits(self) -> Self:
        if (self.distribution == "skewed") != (self.skewness is not None):
            raise ValueError('`skewness` and distribution = "skewed" go together. Give both or neither.')
        if self.truncate is not None and self.distribution != "truncated-normal":
            raise ValueError('`truncate` needs distribution = "truncated-normal". Add that, or remove it.')
        return self


class Error(Shaped):
    """A random deviation, sized by its standard deviation or by the band ±tolerance."""

    mean: Number = 0.0
    sigma: NotNegative | None = None
    tolerance: NotNegative | None = None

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


class TableFile(CaseTable):
    """Tables or measurement files, and how to read them."""

    file: FileNames
    sheet: Name | None = None
    columns: dict[str, ColumnName] | None = None
    where: dict[str, Annotated[str, Field(coerce_numbers_to_str=True)]] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Name | None = None
