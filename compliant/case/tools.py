"""What acts on the parts in a station: locators, clamps, loads and welds."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from compliant.case.joints import JointStiffness
from compliant.case.values import (
    ABOUT_AT,
    ABOUT_DIAMETER,
    ABOUT_NUMBERED,
    Diameter,
    Direction,
    Entry,
    Error,
    Flag,
    Name,
    Names,
    NotNegative,
    Number,
    Point,
    Positive,
    Vector,
    as_list,
)

MOST_SHEETS = 4  # of one weld


def _has_several_axes(direction: str | tuple[float, ...]) -> bool:
    return isinstance(direction, str) and direction != "normal" and len(direction) > 1


class Spot(Entry):
    name: Name = Field(description=ABOUT_NUMBERED)
    at: Point = Field(description=ABOUT_AT)
    diameter: Diameter | None = Field(default=None, description=ABOUT_DIAMETER)

    @property
    def sheets(self) -> tuple[str, ...]:
        """The parts that the tool acts on."""
        raise NotImplementedError

    @property
    def touched(self) -> tuple[str, ...]:
        """The parts that the tool acts on, and any part that carries it."""
        return self.sheets


class Holder(Spot, Error):
    """A locator or a clamp."""

    direction: Direction
    shim: Annotated[tuple[Number, ...], BeforeValidator(as_list)] = Field(
        default=(), description="Moves it along its direction, in mm. Several axes take one number each."
    )

    @model_validator(mode="after")
    def _has_a_shim_for_each_axis(self) -> Self:
        axes = len(self.direction) if _has_several_axes(self.direction) else 1
        if self.shim and len(self.shim) != axes:
            wanted = f"a list of {axes} numbers, one for each axis" if axes > 1 else "one number"
            raise ValueError(f"`shim` does not fit the `direction`. Give {wanted}.")
        return self

    @property
    def yields(self) -> bool:
        raise NotImplementedError

    @property
    def offset(self) -> float:
        """How far from nominal it stands on average along all its directions, in mm."""
        return self.mean + (self.shim[0] if len(set(self.shim)) == 1 else 0.0)


class Locator(Holder):
    part: Name = Field(description="The part that it holds at nominal plus its error.")
    direction: Direction = Field(description="In which it holds, both ways unless it is `one_sided`.")
    one_sided: Flag = Field(
        default=False,
        description="A pad: it pushes along its one `direction` and never pulls, so the part may lift off.",
    )
    clearance: NotNegative = Field(
        default=0.0,
        description="A pin's whole play in mm: the hole's diameter less the pin's. The pin lies anywhere in "
        "that disc or across that slot, evenly spread.",
    )
    on: Name | None = Field(
        default=None,
        description="A part on which it stands in place of the fixture, as a hinge does. It loads both "
        "parts, in this station only.",
    )

    @model_validator(mode="after")
    def _floats_in_a_plane(self) -> Self:
        if self.clearance and isinstance(self.direction, str) and len(self.direction) == 3:
            raise ValueError("a pin floats in one or two directions. Make the third a locator of its own.")
        if self.one_sided and _has_several_axes(self.direction):
            raise ValueError('a pad pushes one way. Give one `direction`, such as "z" or "-y".')
        return self

    @property
    def yields(self) -> bool:
        return self.one_sided

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.part,)

    @property
    def touched(self) -> tuple[str, ...]:
        return (self.part, self.on) if self.on else (self.part,)


class Clamp(Holder):
    part: Name | None = Field(default=None, description="The part that it holds.")
    parts: Names | None = Field(
        default=None, description="In place of `part`: several that it holds with one shared error."
    )
    direction: Direction = Field(description="In which it holds, both ways.")
    force: Positive | None = Field(
        default=None,
        description="The most that it exerts on each part, in N. If that is too little, it stays open by the "
        "rest.",
    )
    grips: Flag = Field(
        default=False,
        description="Once closed, it also holds the other directions as they stand. All the station's clamps "
        "then close one by one.",
    )

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        self.at_most_one("part", "parts")
        if not self.sheets:
            raise ValueError("the clamp holds nothing. Give `part` or `parts`.")
        if self.force and _has_several_axes(self.direction):
            raise ValueError("a clamp with a `force` closes along one line. Give one `direction`.")
        return self

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.part,) if self.part else self.parts or ()

    @property
    def yields(self) -> bool:
        return self.force is not None


class Load(Spot, Error):
    part: Name = Field(description="The part that it acts on.")
    direction: Direction = Field(description="In which a positive load pushes.")
    mean: Number = Field(default=0.0, description="Its mean size, in N.")
    sigma: NotNegative | None = Field(default=None, description="Its standard deviation, in N.")
    tolerance: NotNegative | None = Field(default=None, description="In place of `sigma`: ± in N.")
    on: Name | None = Field(
        default=None, description="A part that takes the opposite force, as the body does that of a seal."
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not self.model_fields_set & {"mean", "sigma", "tolerance"}:
            raise ValueError("the load has no size. Give its `mean` in N.")
        if _has_several_axes(self.direction):
            raise ValueError("a load pushes along one line. Give one axis, or a vector.")
        return self

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.part,)

    @property
    def touched(self) -> tuple[str, ...]:
        return (self.part, self.on) if self.on else (self.part,)


class Weld(Spot, Error):
    """A spot weld, or another joint at a point. Its error is that of the gun's position."""

    parts: tuple[Name, ...] = Field(
        min_length=2, max_length=MOST_SHEETS, description="The two to four that it joins."
    )
    stiffness: JointStiffness | None = Field(
        default=None,
        description="Springs in place of the rigid lock, for a clip, a bolt, a rivet or a hinge. What is "
        "left out is rigid, and 0 is free.",
    )
    axis: Vector | None = Field(
        default=None,
        description="Of the springs, such as a hinge's pin, which then runs through `at` itself. The default "
        "is the sheets' normal.",
    )

    @property
    def springs(self) -> tuple[float | None, ...]:
        """The stiffness of each of its six locks. None is rigid."""
        return self.stiffness.springs if self.stiffness else (None,) * 6

    @property
    def is_mechanism(self) -> bool:
        """Whether it leaves some motion between its parts free."""
        return 0 in self.springs

    @property
    def sheets(self) -> tuple[str, ...]:
        return self.parts


class Tack(Weld):
    """One of the points at which a seam weld joins its parts."""
