"""The tables of a case file. Editors and the manual both show the keys' descriptions."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.dimensions import AllocationSettings, Dimension, Tolerance
from compliant.case.measures import Measure, PairMeasure, PointMeasure, Targets
from compliant.case.optimize import Optimize
from compliant.case.readings import Diagnose, Prototypes
from compliant.case.seams import Seam, SeamGroup, Selective
from compliant.case.tools import Clamp, Load, Locator, Tack, Weld
from compliant.case.values import (
    ABOUT_AT,
    ABOUT_DIAMETER,
    MOST_ENTRIES,
    MOST_SAMPLES,
    CaseTable,
    Diameter,
    Direction,
    Error,
    FileName,
    Flag,
    Name,
    Names,
    NotNegative,
    Number,
    Point,
    Positive,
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
MOST_FRAMES = 100
NO_FRAME = "none"
ROOM_TEMPERATURE = 20.0  # °C, at which the parts have their sizes

DeckUnits = Annotated[
    Literal["mm", "m", "inch", "mm-ms-kg", "mm-ms-g", "mm-s-kg"], BeforeValidator(lower_case)
]


class Material(CaseTable):
    youngs_modulus: Positive = Field(description="In MPa.")
    poisson_ratio: Annotated[Number, Field(gt=-1, lt=0.5)] = Field(description="About 0.3 for steel.")
    density: Positive | None = Field(default=None, description="In kg/m³. Needed only with gravity.")
    yield_strength: Positive | None = Field(
        default=None, description="In MPa. It sizes a springback, and a run warns of stresses above it."
    )
    expansion: Annotated[Number, Field(ge=-1e-3, le=1e-3)] | None = Field(
        default=None, description="Per kelvin, 12e-6 for steel. Needed only with a `temperature`."
    )


class Datum(CaseTable):
    at: Point = Field(description=ABOUT_AT)
    direction: Direction = Field(description="In which it holds.")
    diameter: Diameter | None = Field(default=None, description=ABOUT_DIAMETER)


class FrameDatum(Datum):
    part: Name = Field(description="The part on which it is probed.")
    direction: Direction = Field(description="In which it is probed.")


class Frame(CaseTable):
    datums: tuple[FrameDatum, ...] = Field(
        min_length=1,
        max_length=MOST_MEASURES,
        description="Six directions are brought to zero, and more to their least sum of squares.",
    )

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(datum.part for datum in self.datums))


class Part(CaseTable):
    mesh: FileName = Field(
        description="A solver deck or a mesh file, of shells or of solids; or a STEP or IGES file."
    )
    element_size: Annotated[Number, Field(ge=0.01, le=1000)] | None = Field(
        default=None,
        description="At which a STEP or IGES file is meshed, in mm. The default follows each body's area, "
        "up to 10.",
    )
    thickness: Positive | None = Field(default=None, description="Of a shell, in mm. It replaces the deck's.")
    material: Name | None = Field(
        default=None, description="A name from [materials]. It replaces the deck's."
    )
    units: DeckUnits | None = Field(default=None, description='Those of the deck. The default is "mm".')
    property: Annotated[tuple[Annotated[int, Field(strict=True)], ...], BeforeValidator(as_list)] = Field(
        default=(), description="Chooses the part from the deck by property number."
    )
    set: Names = Field(default=(), description="Chooses the part from the deck by element set.")
    name: Names = Field(default=(), description="Chooses the part by its name in the deck.")
    rigid: Flag = Field(default=False, description="The part does not bend.")
    merge_nodes: Annotated[Number, Field(ge=0, le=2)] | None = Field(
        default=None,
        description="Merges nodes on free edges up to this far apart, in mm. Without it, nodes within 0.05 "
        "get a warning; 0 says that the slit is real.",
    )
    datums: tuple[Datum, ...] = Field(
        default=(),
        max_length=MOST_ENTRIES,
        description="The points on which its variation is defined. They must stop every rigid motion. The "
        "default is its locators in its first station, with the clamps if those leave it loose.",
    )


def _contact(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "new":
        return "new"
    if not isinstance(value, bool):
        raise ValueError('this must be true, false or "new". Write true and false without quotes.')
    return value


class Station(CaseTable):
    name: Name = Field(description="Differs from the names of all parts and other stations.")
    parts: Names = Field(min_length=1, description="Parts, or earlier stations to take their subassemblies.")
    locators: tuple[Locator, ...] = Field(
        default=(),
        max_length=MOST_ENTRIES,
        description="They hold the parts throughout, in six directions or more.",
    )
    clamps: tuple[Clamp, ...] = Field(
        default=(), max_length=MOST_ENTRIES, description="They hold the parts until the welds are set."
    )
    clamp_order: Names = Field(
        default=(),
        description="Where a clamp `grips`: the clamps to close first. The others follow as listed.",
    )
    loads: tuple[Load, ...] = Field(
        default=(),
        max_length=MOST_ENTRIES,
        description="Forces that act in every step, the reading included.",
    )
    welds: tuple[Weld, ...] = Field(
        default=(),
        max_length=MOST_ENTRIES,
        description="Spot welds. The error of each is that of the gun's position.",
    )
    seam_welds: tuple[SeamWeld, ...] = Field(
        default=(), max_length=MOST_PARTS, description="Continuous welds, which may shrink."
    )
    connectors: Flag = Field(
        default=False, description="Adds the deck's spot welds and fasteners, after the listed welds."
    )
    gun: Annotated[Literal["balanced", "position", "nominal", "none"], BeforeValidator(lower_case)] = Field(
        default="balanced",
        description='"balanced" pulls the sheets together with equal and opposite forces. "position" pushes '
        'each to nominal along the normal, and "nominal" in x, y and z. "none" joins them as they stand.',
    )
    gun_error: Error | None = Field(
        default=None,
        description="Of the gun's position, for each weld that has none. A balanced gun floats, and ignores "
        "it.",
    )
    gun_force: Positive | None = Field(
        default=None, description="The gun's limit in N. A run warns where it cannot close the gap."
    )
    sequence: Annotated[Literal["simultaneous", "listed"], BeforeValidator(lower_case)] = Field(
        default="simultaneous", description="Whether the welds are set all at once, or one by one."
    )
    order: Names = Field(
        default=(), description='With "listed": the welds to set first. The others follow as listed.'
    )
    contact: Annotated[Flag | Literal["new"], BeforeValidator(_contact)] = Field(
        default=False,
        description="Keeps the parts from passing through each other, in every step of this station alone. "
        '"new" solves only the pairs that it brings together or welds, and keeps the other '
        "contact forces as they were.",
    )
    gravity: Vector | None = Field(default=None, description="The direction of 9.81 m/s².")
    temperature: Annotated[Number, Field(ge=-273, le=1000)] = Field(
        default=ROOM_TEMPERATURE, description="Of all its parts, in °C. The fixture does not expand."
    )

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.order and self.sequence != "listed":
            raise ValueError('`order` sets the welds one by one. Add sequence = "listed".')
        return self

    @property
    def warming(self) -> float:
        """How far its parts are above room temperature, in K."""
        return self.temperature - ROOM_TEMPERATURE

    @property
    def clamp_groups(self) -> tuple[tuple[int, ...], ...]:
        """The numbers of the clamps in groups, in the order of closing. Those of a group close at once."""
        numbers = range(len(self.clamps))
        if not any(clamp.grips for clamp in self.clamps):
            return (tuple(numbers),) if numbers else ()
        turn = {name: place for place, name in enumerate(self.clamp_order)}
        in_turn = sorted(numbers, key=lambda number: turn.get(self.clamps[number].name, len(turn)))
        return tuple((number,) for number in in_turn)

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

    parts: tuple[Name, Name] = Field(description="The pair to adjust, in every station.")
    side: Vector | None = Field(
        default=None,
        description="The direction in which the first part lies from the second. Needed only where the "
        "meshes coincide and the inferred side is wrong.",
    )
    at: Point | None = Field(
        default=None, description="Limits `side` to the contact area nearest to this point."
    )
    spacing: Positive | None = Field(
        default=None,
        description="Between the points at which contact is solved, in mm. The default is automatic.",
    )
    reach: NotNegative | None = Field(
        default=None,
        description="The nominal clearance beyond which the parts do not touch. The default is 10 mm.",
    )
    clearance: NotNegative | None = Field(
        default=None,
        description="Between the faces where they are closest, in mm, in place of what coarse meshes show. "
        "Where the parts lie over about 0.3 further apart, they part as meshed.",
    )
    ignore: Flag = Field(default=False, description="Lets the two pass through each other.")


def _file_alone(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | list) else value


class CaseFile(Targets):
    format: Literal[1] = Field(description="The version of the file's format.")
    name: Name | None = Field(
        default=None, description="The title of the report. The default is the file's name."
    )
    samples: Annotated[int, Field(strict=True, ge=2, le=MOST_SAMPLES)] | None = Field(
        default=None,
        description="The number of builds. The default is 100,000, and 10,000 with contact "
        "or tools that yield.",
    )
    seed: Annotated[int, Field(strict=True, ge=0)] = Field(default=0, description="Of the random numbers.")
    slopes: Literal["elements", "nodes"] = Field(
        default="elements",
        description='Where a weld reads a shell\'s slope. "nodes" is closer to the answer of a fine mesh: '
        "give it where welds are set one by one.",
    )
    materials: dict[Name, Material] = Field(
        default={}, max_length=MOST_PARTS, description="Elastic materials."
    )
    parts: dict[Name, Part] = Field(
        default={}, max_length=MOST_PARTS, description="The parts and their meshes."
    )
    variation: tuple[Variation, ...] = Field(
        default=(),
        max_length=MOST_ENTRIES,
        description="How the parts' shapes vary. A part without an entry is perfect.",
    )
    stations: tuple[Station, ...] = Field(
        default=(), max_length=MOST_PARTS, description="The line, in order."
    )
    contacts: tuple[Contact, ...] = Field(
        default=(),
        max_length=MOST_ENTRIES,
        description="Adjustments to the contact that is found automatically.",
    )
    measures: tuple[Measure, ...] = Field(
        default=(), max_length=MOST_MEASURES, description="What is read from each build."
    )
    frames: dict[Name, Frame] = Field(
        default={}, max_length=MOST_FRAMES, description="Datum frames and best fits. They exert no force."
    )
    field_frame: Name | None = Field(
        default=None,
        description='The frame of the fields, or "none". The default is that of most point measures.',
    )
    dimensions: dict[Name, Dimension] = Field(
        default={}, max_length=MOST_DIMENSIONS, description="Toleranced sizes that formulas use."
    )
    welding: dict[Name, Welding] = Field(
        default={}, max_length=MOST_PARTS, description="Procedures for seam welds."
    )
    prototypes: Annotated[Prototypes, BeforeValidator(_file_alone)] | None = Field(
        default=None, description="Measured builds, to compare with the prediction."
    )
    tolerances: tuple[Tolerance, ...] = Field(
        default=(), max_length=MOST_DIMENSIONS, description="Those that `compliant allocate` may change."
    )
    seams: tuple[Seam, ...] = Field(
        default=(), max_length=MOST_PARTS, description="Lines along which gap and flush are read."
    )
    seam_groups: dict[Name, SeamGroup] = Field(
        default={}, max_length=MOST_PARTS, description="Seams that share an appearance loss."
    )
    selective: tuple[Selective, ...] = Field(
        default=(), max_length=MOST_PARTS, description="Sources that are sorted into bins and paired."
    )
    allocation: AllocationSettings = Field(
        default_factory=AllocationSettings, description="Defaults for `compliant allocate`."
    )
    optimize: Optimize = Field(default_factory=Optimize, description="Settings for `compliant optimize`.")

    diagnose: Diagnose = Field(default_factory=Diagnose, description="Settings for `compliant diagnose`.")

    def material_of(self, part: str) -> Material | None:
        """A part's entry in `materials`; None if it has its deck's material."""
        return self.materials.get(self.parts[part].material or "")

    def expansion_of(self, part: str) -> float | None:
        material = self.material_of(part)
        return material.expansion if material else None

    @property
    def frame_of_fields(self) -> str | None:
        if self.field_frame:
            return self.field_frame if self.field_frame in self.frames else None
        uses = Counter(measure.frame for measure in self.measures if isinstance(measure, PointMeasure))
        return max(uses, key=uses.__getitem__, default=None)

    @property
    def measures_on_parts(self) -> list[PointMeasure | PairMeasure]:
        return [measure for measure in self.measures if isinstance(measure, PointMeasure | PairMeasure)]
