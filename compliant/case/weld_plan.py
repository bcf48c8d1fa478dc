"""The file that says which welds a database is to hold. docs/reference/weld-database.md has its keys."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from compliant.case.values import CaseTable, NotNegative, Number, Positive, as_list, lower_case

MOST_VALUES = 1000  # of one parameter

JointKind = Literal["t-joint", "butt"]
HEAT_SETTINGS = ("peak_temperature", "heat_input", "power")
JOINT_SIZES = {"t-joint": ("stiffener_height", "stiffener_thickness", "leg"), "butt": ("bead_width",)}
_RANGE = "Write a number, a list, or { from = 1, to = 3, step = 0.5 }."


def _spelt_out(value: Any) -> Any:
    """A number or a range as a list."""
    if not isinstance(value, dict):
        return as_list(value)
    if set(value) != {"from", "to", "step"} or not all(type(x) in (int, float) for x in value.values()):
        raise ValueError(f"a range needs the numbers `from`, `to` and `step`, and nothing else. {_RANGE}")
    if not 0 <= (steps := (value["to"] - value["from"]) / (value["step"] or float("nan"))) < MOST_VALUES:
        raise ValueError(
            f"`step` does not lead from `from` to `to` in under {MOST_VALUES:,} steps. Correct it."
        )
    if abs(steps - round(steps)) > 1e-6:
        raise ValueError("the steps do not end on `to`. Correct `to` or `step`, or list the values.")
    return [float(f"{value['from'] + index * value['step']:.12g}") for index in range(round(steps) + 1)]


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(values)) < len(values):
        raise ValueError("a value is listed twice. Remove one of the two.")
    return tuple(sorted(values))


def _by_temperature(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(cold[0] >= hot[0] for cold, hot in pairwise(points)):
        raise ValueError("the temperatures do not rise. Write [[°C, value], ...], from cold to hot.")
    return points


Value = TypeVar("Value")
Values = Annotated[
    tuple[Value, ...],
    Field(min_length=1, max_length=MOST_VALUES),
    BeforeValidator(_spelt_out),
    AfterValidator(_rising),
]
Temperature = Annotated[Number, Field(ge=-200, le=6000)]
Size = Annotated[Number, Field(ge=0.1, le=10_000)]
Curve = Annotated[
    tuple[tuple[Temperature, Value], ...],
    Field(min_length=1, max_length=1000),
    AfterValidator(_by_temperature),
]


class Parameters(CaseTable):
    """The parameters of a weld plan, any of which may have several values.

    Those that are left out have defaults in the analysis.
    """

    plate_width: Values[Size]
    plate_length: Values[Size]
    plate_thickness: Values[Size]
    stiffener_height: Values[Size] | None = None
    stiffener_thickness: Values[Size] | None = None
    leg: Values[Size] | None = None
    bead_width: Values[Size] | None = None
    peak_temperature: Values[Temperature] | None = None
    heat_input: Values[Annotated[Positive, Field(le=100_000)]] | None = None
    power: Values[Annotated[Positive, Field(le=1_000_000)]] | None = None
    speed: Values[Annotated[Number, Field(ge=0.1, le=1000)]]
    source_radius: Values[Size] | None = None
    source_length: Values[Size] | None = None
    convection: Values[Annotated[NotNegative, Field(le=100_000)]] | None = None
    ambient_temperature: Values[Temperature] | None = None
    youngs_modulus: Values[Annotated[Number, Field(ge=500, le=1_000_000)]] | None = None
    poisson_ratio: Values[Annotated[NotNegative, Field(le=0.45)]] | None = None
    yield_strength: Values[Annotated[Number, Field(ge=1, le=100_000)]] | None = None
    hardening_modulus: Values[Annotated[NotNegative, Field(le=1_000_000)]] | None = None
    density: Values[Annotated[Number, Field(ge=100, le=25_000)]] | None = None
    latent_heat: Values[Annotated[NotNegative, Field(le=10_000_000)]] | None = None
    melting_point: Values[Annotated[Temperature, Field(ge=100)]] | None = None

    @model_validator(mode="after")
    def _has_one_heat_setting(self) -> Self:
        self.at_most_one(*HEAT_SETTINGS)
        if all(getattr(self, key) is None for key in HEAT_SETTINGS):
            raise ValueError("nothing sets the heat. Give `peak_temperature`, `heat_input` or `power`.")
        return self


class Curves(CaseTable):
    yield_factor: Curve[Annotated[NotNegative, Field(le=3)]] | None = None
    modulus_factor: Curve[Annotated[NotNegative, Field(le=3)]] | None = None
    thermal_strain: Curve[Annotated[Number, Field(ge=-0.1, le=0.1)]] | None = None
    conductivity: Curve[Annotated[Number, Field(ge=0.1, le=5000)]] | None = None
    specific_heat: Curve[Annotated[Number, Field(ge=10, le=100_000)]] | None = None


class Resolution(CaseTable):
    layers: Annotated[int, Field(strict=True, ge=3, le=20)] = 4
    along: Annotated[int, Field(strict=True, ge=4, le=1000)] | None = None
    across: Annotated[int, Field(strict=True, ge=3, le=50)] = 9
    bead: Annotated[int, Field(strict=True, ge=1, le=8)] = 1
    steps: Annotated[int, Field(strict=True, ge=1, le=32)] = 2


class WeldPlan(CaseTable):
    format: Literal[1]
    joint: Annotated[JointKind, BeforeValidator(lower_case)]
    parameters: Parameters
    material: Curves = Field(default_factory=Curves)
    mesh: Resolution = Field(default_factory=Resolution)

    @property
    def values(self) -> dict[str, tuple[float, ...]]:
        return self.parameters.model_dump(exclude_none=True)
