"""The tables of a case file. docs/case-file.md says what each key means."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.dimensions import AllocationSettings, Dimension, Tolerance
from compliant.case.measures import FormulaMeasure, Measure, PairMeasure, PointMeasure, Targets
from compliant.case.optimize import Optimize
from compliant.case.seams import Seam, SeamGroup, Selective
from compliant.case.values import (
    MOST_ENTRIES,
    MOST_SAMPLES,
    CaseTable,
    Diameter,
    Direction,
    Entry,
    Error,
    FileName,
    Flag,
    Name,
    Names,
    NotNegative,
    Number,
    Point,
    Positive,
    TableFile,
    Vector,
    as_list,
    lower_case,
)
from compliant.case.variation import Variation
from compliant.case.welding import SeamWeld, Welding

FORMAT = 1
MOST_MEASURES = 2000
MOST_PARTS = 1000
MOST_DIMENSIONS = 5000
MOST_SHEETS = 4  # of one weld

DeckUnits = Annotated[
    Literal["mm", "m", "inch", "mm-ms-kg", "mm-ms-g", "mm-s-kg"], BeforeValidator(lower_case)
]


class Material(CaseTable):
    youngs_modulus: Positive
    poisson_ratio: Annotated[Number, Field(gt=-1, lt=0.5)]
    density: Positive | None = None
    yield_strength: Positive | None = None


class Datum(CaseTable):
    at: Point
    direction: Direction
    diameter: Diameter | None = None


class Part(CaseTable):
    mesh: FileName
    thickness: Positive | None = None
    material: Name | None = None
    units: DeckUnits | None = None
    property: Annotated[tuple[Annotated[int, Field(strict=True)], ...], BeforeValidator(as_list)] = ()
    set: Names = ()
    name: Names = ()
    rigid: Flag = False
    merge_nodes: Annotated[Number, Field(ge=0, le=2)] | None = None
    datums: tuple[Datum, ...] = Field((), max_length=MOST_ENTRIES)


class Spot(Entry):
    at: Point
    diameter: Diameter | None = None

    @property
    def sheets(self) -> tuple[str, ...]:
        """The parts that the tool acts on."""
        raise NotImplementedError

    @property
    def touched(self) -> tuple[str, ...]:
        """The parts that the tool acts on, and any part that carries it."""
        return self.sheets


class Locator(Spot, Error):
    part: Name
    direction: Direction
    clearance: NotNegative = 0.0
    on: Name | None = None

    @model_validator(mode="after")
    def _floats_in_a_plane(self) -> Self:
        if self.clearance and isinstance(self.direction, str) and len(self.direction) == 3:
            raise ValueError("a pin floats in one or two directions. Make the third a locator of its own.")
        return self

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.part,)

    @property
    def touched(self) -> tuple[str, ...]:
        return (self.part, self.on) if self.on else (self.part,)


class Clamp(Spot, Error):
    part: Name | None = None
    parts: Names | None = None
    direction: Direction

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        self.at_most_one("part", "parts")
        if not self.sheets:
            raise ValueError("the clamp holds nothing. Give `part` or `parts`.")
        return self

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.part,) if self.part else self.parts or ()


class Weld(Spot, Error):
    """A spot weld. Its error is that of the gun's position."""

    parts: tuple[Name, ...] = Field(min_length=2, max_length=MOST_SHEETS)

    @property
    def sheets(self) -> tuple[str, ...]:
        return self.parts


class Tack(Weld):
    """One of the points at which a seam weld joins its parts."""


def _contact(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "new":
        return "new"
    if not isinstance(value, bool):
        raise ValueError('this must be true, false or "new". Write true and false without quotes.')
    return value


class Station(CaseTable):
    name: Name
    parts: Names = Field(min_length=1)
    locators: tuple[Locator, ...] = Field((), max_length=MOST_ENTRIES)
    clamps: tuple[Clamp, ...] = Field((), max_length=MOST_ENTRIES)
    welds: tuple[Weld, ...] = Field((), max_length=MOST_ENTRIES)
    seam_welds: tuple[SeamWeld, ...] = Field((), max_length=MOST_PARTS)
    connectors: Flag = False
    gun: Annotated[Literal["balanced", "position", "nominal"], BeforeValidator(lower_case)] = "balanced"
    gun_error: Error | None = None
    gun_force: Positive | None = None
    sequence: Annotated[Literal["simultaneous", "listed"], BeforeValidator(lower_case)] = "simultaneous"
    order: Names = ()
    contact: Annotated[Flag | Literal["new"], BeforeValidator(_contact)] = False
    gravity: Vector | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.order and self.sequence != "listed":
            raise ValueError('`order` sets the welds one by one. Add sequence = "listed".')
        return self

    @property
    def spot_welds(self) -> tuple[Weld, ...]:
        """The station's welds without the tacks of its seam welds, which follow them in a model's `welds`."""
        return tuple(weld for weld in self.welds if not isinstance(weld, Tack))

    @property
    def weld_groups(self) -> tuple[tuple[Weld, ...], ...]:
        """The station's welds in groups, in the order of welding. The welds of a group are set at once."""
        turn = {name: place for place, name in enumerate(self.order)}
        spots = tuple(sorted(self.spot_welds, key=lambda weld: turn.get(weld.name, len(turn))))
        groups = [(weld,) for weld in spots] if self.sequence == "listed" else [spots]
        return tuple(group for group in (*groups, self.welds[len(spots) :]) if group)


class Contact(CaseTable):
    """Settings for the contact between two parts, in every station that has contact."""

    parts: tuple[Name, Name]
    side: Vector | None = None
    at: Point | None = None
    spacing: Positive | None = None
    reach: NotNegative | None = None
    clearance: NotNegative | None = None
    ignore: Flag = False


class Prototypes(TableFile):
    measures: Names = ()
    values: Literal["deviation", "actual"] | None = None


def _file_alone(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | list) else value


class CaseFile(Targets):
    format: Literal[1]
    name: Name | None = None
    samples: Annotated[int, Field(strict=True, ge=2, le=MOST_SAMPLES)] | None = None
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    slopes: Literal["elements", "nodes"] = "elements"
    materials: dict[Name, Material] = Field({}, max_length=MOST_PARTS)
    parts: dict[Name, Part] = Field({}, max_length=MOST_PARTS)
    variation: tuple[Variation, ...] = Field((), max_length=MOST_ENTRIES)
    stations: tuple[Station, ...] = Field((), max_length=MOST_PARTS)
    contacts: tuple[Contact, ...] = Field((), max_length=MOST_ENTRIES)
    measures: tuple[Measure, ...] = Field((), max_length=MOST_MEASURES)
    dimensions: dict[Name, Dimension] = Field({}, max_length=MOST_DIMENSIONS)
    welding: dict[Name, Welding] = Field({}, max_length=MOST_PARTS)
    prototypes: Annotated[Prototypes, BeforeValidator(_file_alone)] | None = None
    tolerances: tuple[Tolerance, ...] = Field((), max_length=MOST_DIMENSIONS)
    seams: tuple[Seam, ...] = Field((), max_length=MOST_PARTS)
    seam_groups: dict[Name, SeamGroup] = Field({}, max_length=MOST_PARTS)
    selective: tuple[Selective, ...] = Field((), max_length=MOST_PARTS)
    allocation: AllocationSettings = Field(default_factory=AllocationSettings)
    optimize: Optimize = Field(default_factory=Optimize)

    @property
    def measures_on_parts(self) -> list[PointMeasure | PairMeasure]:
        return [measure for measure in self.measures if not isinstance(measure, FormulaMeasure)]
