"""What a picture shows, as plain data that passes to the child process in JSON and npz."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

import numpy as np

from compliant.mesh import Array, Mesh
from compliant.report.thinning import Skin

Symbol = Literal[
    "circle",
    "square",
    "triangle",
    "wedge",
    "diamond",
    "hourglass",
    "bow tie",
    "plus",
    "pentagon",
    "star",
    "dot",
    "cross",
    "arrow",
    "patch",
]
NEGLIGIBLE = 1e-9  # mm
MOST_LABELS = 150  # more points of one kind are drawn as dots, without names


def _ring(*radii: float) -> list[tuple[float, float]]:
    """Corners at equal angles, clockwise from the top."""
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return [(r * np.sin(angle), -r * np.cos(angle)) for r, angle in zip(radii, angles, strict=True)]


_HOURGLASS = [(-1, -1.1), (1, -1.1), (0.25, 0), (1, 1.1), (-1, 1.1), (-0.25, 0)]
_HALF_PLUS = [(-0.4, -0.4), (-0.4, -1.15), (0.4, -1.15), (0.4, -0.4), (1.15, -0.4), (1.15, 0.4)]
# The corners of the symbols that are areas, with a radius of about 1 and y downward.
OUTLINES: dict[Symbol, Sequence[tuple[float, float]]] = {
    "square": [(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
    "patch": [(-1.4, -1), (1.4, -1), (1.4, 1), (-1.4, 1)],
    "triangle": [(0, -1.25), (1.15, 0.85), (-1.15, 0.85)],
    "wedge": [(0, 1.25), (1.15, -0.85), (-1.15, -0.85)],
    "diamond": [(0, -1.25), (1.1, 0), (0, 1.25), (-1.1, 0)],
    "hourglass": _HOURGLASS,
    "bow tie": [(y, x) for x, y in _HOURGLASS],
    "plus": [*_HALF_PLUS, *((-x, -y) for x, y in _HALF_PLUS)],
    "pentagon": _ring(*[1.1] * 5),
    "star": _ring(*[1.4, 0.65] * 5),
    "circle": _ring(*[0.9] * 20),
}


class Body(TypedDict):
    points: Array
    cells: dict[str, Array]  # by kind of element
    colour: str  # where the panel has no values
    # Of a thinned mesh: which rows of a panel's values its points have, and the lines to draw.
    nodes: NotRequired[Array]
    outline: NotRequired[Array]


class Marks(TypedDict):
    """Points that share a symbol and a line of the legend."""

    legend: str
    symbol: Symbol
    colour: str
    positions: Array  # (points, 3)
    labels: NotRequired[list[str]]
    directions: NotRequired[list[Array]]  # (arrows, 3) for each point
    seen_only: NotRequired[bool]  # whether points are left out that lie behind a part in every panel


class Scale(TypedDict):
    title: str
    low: float  # below zero for a diverging scale
    high: float


class Panel(TypedDict):
    caption: str
    from_behind: bool
    values: NotRequired[list[Array]]  # at each body's nodes
    only: NotRequired[int]  # the one body to show
    close_up: NotRequired[bool]  # whether that body fills the panel


class Picture(TypedDict):
    file: str
    title: str
    subtitle: str
    bodies: list[Body]
    panels: list[Panel]
    marks: list[Marks]
    scale: NotRequired[Scale]


def body_of(mesh: Mesh, colour: str = "#cccccc", skin: Skin | None = None) -> Body:
    if skin:
        points, cells = mesh.points[skin.nodes], {"triangle": skin.triangles}
        return Body(points=points, cells=cells, colour=colour, nodes=skin.nodes, outline=skin.outline)
    cells = {block.kind: block.nodes for block in mesh.blocks if len(block)}
    return Body(points=mesh.points, cells=cells, colour=colour)


def both_sides(values: list[Array] | None = None) -> list[Panel]:
    panels = [Panel(caption="", from_behind=False), Panel(caption="From the opposite side", from_behind=True)]
    if values is not None:
        for panel in panels:
            panel["values"] = values
    return panels


def along_axes(vectors: Sequence[Array]) -> list[Panel]:
    """One panel for each component of the bodies' (nodes, 3) vectors."""
    return [
        Panel(caption=f"Along {axis}", from_behind=False, values=[field[:, column] for field in vectors])
        for column, axis in enumerate("xyz")
    ]


def largest(values: Iterable[Array]) -> float:
    return abs(extreme(values))


def extreme(values: Iterable[Array]) -> float:
    """The finite value that is furthest from zero, with its sign."""
    finite = [array[np.isfinite(array)] for array in values]
    return max((float(array[np.abs(array).argmax()]) for array in finite if array.size), key=abs, default=0.0)


def scale_of(title: str, values: Iterable[Array], *, signed: bool) -> Scale:
    """A colour scale for the values: from zero, or symmetric about it.

    Rounding noise is not spread over the colours.
    """
    high = largest(values)
    high = high if high > NEGLIGIBLE else 1.0
    return Scale(title=title, low=-high if signed else 0.0, high=high)


def write_job(pictures: Sequence[Picture], folder: Path) -> None:
    arrays: dict[str, Any] = {}

    def refer(array: Array) -> dict[str, str]:
        # By identity, so that a mesh in several pictures is stored once.
        arrays[str(id(array))] = array
        return {"array": str(id(array))}

    (folder / "job.json").write_text(json.dumps(pictures, default=refer), encoding="ascii")
    np.savez(folder / "job.npz", **arrays)


def read_job(folder: Path) -> list[Picture]:
    with np.load(folder / "job.npz", allow_pickle=False) as stored:
        arrays = dict(stored)
    return json.loads(
        (folder / "job.json").read_text(encoding="ascii"),
        object_hook=lambda entry: arrays[entry["array"]] if "array" in entry else entry,
    )
