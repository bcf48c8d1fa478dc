"""What the page may ask for."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from compliant.case.values import CaseTable, Name, NotNegative, Point

_Text = Annotated[str, Field(max_length=20_000)]


class Pointed(CaseTable):
    """A place that was clicked, or typed."""

    at: Point
    part: Name | None = None  # None for the nearest
    hole: bool = False  # whether `at` is the middle of a hole
    reach: NotNegative = 0.0  # mm, within which it snaps to an edge
    toward: Point = (0.0, 0.0, 1.0)  # the eye


class Step(CaseTable):
    action: Literal["undo", "redo", "save", "reload", "run", "cancel"]


class Add(CaseTable):
    action: Literal["add"]
    kind: Literal["locator", "clamp", "weld", "load", "measure"]
    station: Name
    pointed: Pointed | _Text  # or three typed coordinates


class OnEntry(CaseTable):
    """`revision` is that of the tables in which the page saw the entry at its address."""

    address: Annotated[tuple[int | str, ...], Field(max_length=4)]
    revision: int


class Command(OnEntry):
    action: Literal["form", "delete", "detach"]


class Fill(OnEntry):
    action: Literal["fill"]
    texts: dict[str, _Text]


class Move(OnEntry):
    action: Literal["move"]
    station: Name
    pointed: Pointed


Request = Step | Add | Command | Fill | Move
REQUESTS: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="action")])
