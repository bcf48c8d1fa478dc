"""The parts and the markers as VTK's surfaces."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.report.viewer.choices import FIELDS, STRESSES, Choices, Part
from compliant.results.scene import Marker

_RADIUS = 0.007  # of a marker, as a share of the assembly's size


def damaged(file: Path) -> str:
    return f"{file}: the file is damaged, or holds no fields of a run. Write it again with `compliant run`."


def read_skin(file: Path) -> tuple[Any, Part]:
    """A part's outer surface, and its fields at the points of that."""
    try:
        grid = pv.read(file)
    except (OSError, ValueError, RuntimeError):
        raise InputError(damaged(file)) from None
    present = [key for key in FIELDS if np.shape(grid.point_data.get(key)) == (grid.n_points, 3)]
    if not grid.n_cells or not {"mean", "std"} <= set(present):
        raise InputError(damaged(file))
    surface = vtkDataSetSurfaceFilter()
    surface.SetInputData(grid)
    surface.Update()
    skin = pv.wrap(surface.GetOutput())
    names = (f"{build}_{name}" for build in FIELDS for _, name in STRESSES.values())
    stresses = [name for name in names if np.shape(grid.point_data.get(name)) == (grid.n_points,)]
    arrays = ({key: np.array(skin.point_data[key]) for key in keys} for keys in (present, stresses))
    part = Part(np.array(skin.points, dtype=float), *arrays)
    skin.clear_data()
    return skin, part


def outline(skin: Any) -> tuple[Any, Array]:
    """The free edges and sharp folds, and the number of each of their points on the skin."""
    numbered = skin.copy()
    numbered.point_data["node"] = np.arange(skin.n_points)
    edges = numbered.extract_feature_edges(feature_angle=50, manifold_edges=False)
    nodes = np.array(edges.point_data["node"]) if edges.n_cells else np.zeros(0, dtype=int)
    edges.clear_data()
    return edges, nodes


class Anchors:
    """Markers move with the nearest node of their first part that is shown."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._nodes: dict[tuple[Marker, str], int] = {}

    def places(self, markers: Sequence[Marker]) -> Array:
        """The markers' positions (markers, 3) on the shape as it is drawn."""
        moved = {part: self._choices.displacements(part) for part in self._choices.shown_parts}
        places = np.array([marker.position for marker in markers], dtype=float).reshape(-1, 3)
        for place, marker in zip(places, markers, strict=True):
            if part := next((name for name in marker.parts if name in moved), None):
                if (marker, part) not in self._nodes:
                    offsets = self._choices.parts[part].points - marker.position
                    self._nodes[marker, part] = int(np.linalg.norm(offsets, axis=1).argmin())
                place += moved[part][self._nodes[marker, part]]
        return places


def symbols(kind: str, markers: Sequence[Marker], places: Array, size: float) -> Any:
    """A solid at each place. That of a load is an arrow, along which a positive load pushes."""
    points = pv.PolyData(places)
    if kind == "load":
        points["along"] = np.array([marker.directions.sum(axis=0) for marker in markers])
    return points.glyph(
        geom=_solid(kind).scale(_RADIUS * size), orient="along" if kind == "load" else False, scale=False
    )


def _solid(kind: str) -> Any:
    """The symbol of a key of KINDS, with a radius of about 1."""

    def box(x: float, y: float, z: float) -> Any:
        return pv.Cube(x_length=x, y_length=y, z_length=z)

    match kind:
        case "locator" | "pad":
            tip = (0, 0, 1 if kind == "locator" else -1)
            return pv.Cone(direction=tip, height=2.8, radius=1.3, resolution=16)
        case "clamp":
            return box(1.6, 1.6, 1.6)
        case "limited-clamp":
            return box(2.4, 2.4, 0.8)
        case "gripping-clamp":
            return box(3, 0.9, 0.9) + box(0.9, 3, 0.9) + box(0.9, 0.9, 3)
        case "limited-gripping-clamp":
            return box(1.2, 1.2, 3.4)
        case "load":  # an arrow on each side of the sheet, so that one can be seen
            arrow = pv.Arrow(tip_length=0.4, tip_radius=0.2, shaft_radius=0.07).scale(6)
            return arrow + arrow.translate((-6, 0, 0))
        case "weld":
            return pv.Sphere(radius=1, theta_resolution=16, phi_resolution=12)
        case "spring-joint":
            return pv.ParametricTorus(ringradius=1.2, crosssectionradius=0.5, u_res=20, v_res=10)
    return pv.Octahedron(radius=1.3)


def directions(markers: Sequence[Marker], places: Array, size: float) -> Any:
    """A line through each marker along each way in which it holds or reads; None if there is none."""
    ends = [
        place + side * 3.5 * _RADIUS * size * direction
        for marker, place in zip(markers, places, strict=True)
        for direction in marker.directions
        for side in (-1, 1)
    ]
    return pv.line_segments_from_points(np.array(ends)) if ends else None
