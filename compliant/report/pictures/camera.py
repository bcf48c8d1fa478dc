"""Where to look at parts from, and how to share a picture between its views."""

import math
from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array

MARGIN = 64  # pixels around the parts, for arrows and labels
_TALLEST = 1150  # pixels, of all panels together


@dataclass(frozen=True, eq=False)
class View:
    """A parallel projection."""

    axes: Array  # rows: to the right, upward, and toward the eye
    centre: Array
    zoom: float  # pixels to the mm
    size: tuple[int, int]

    def pixels(self, points: Array) -> Array:
        """The pixels (points, 2) of some points (points, 3), counted from the top left corner."""
        return self.along(points - self.centre) * self.zoom + np.array(self.size) / 2

    def along(self, vectors: Array) -> Array:
        return vectors @ self.axes[:2].T * [1, -1]


def best_direction(triangles: Array) -> Array:
    """The direction (3,) toward the eye in the oblique view from above that shows most of the triangles.

    `triangles` are (triangles, 3, 3).
    """
    areas = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    candidates = [
        (np.array([math.cos(a) * math.cos(e), math.sin(a) * math.cos(e), math.sin(e)]), preference)
        # A steep view loses the sense of depth, so it must show clearly more.
        for e, preference in ((math.radians(25), 1.0), (math.radians(50), 0.85))
        for a in np.radians([-65, -25, 25, 65, 115, 155, 205, 245])
    ]
    shown = np.array([preference * np.abs(areas @ eye).sum() for eye, preference in candidates])
    # The first of nearly equal views, so that remeshing a symmetric part does not turn it around.
    return candidates[int(np.argmax(shown >= 0.98 * shown.max()))][0]


def arrange(points: Array, eye: Array, behind: list[bool], width: int) -> tuple[list[View], int]:
    """One view for each panel, all at one zoom, and the number of columns that makes them largest."""
    front = _axes(eye)
    seen = points @ front.T
    centre = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ front
    extent = np.maximum(np.ptp(seen, axis=0)[:2], 1e-6)

    def zoom(columns: int) -> float:
        room = np.array([width // columns, _TALLEST // math.ceil(len(behind) / columns)]) - 2 * MARGIN
        return float((room / extent).min())

    # A taller picture must show the parts clearly larger.
    columns = max(range(1, len(behind) + 1), key=lambda n: zoom(n) / math.ceil(len(behind) / n) ** 0.3)
    size = (width // columns, round(extent[1] * zoom(columns)) + 2 * MARGIN)
    return [View(_axes(-eye) if back else front, centre, zoom(columns), size) for back in behind], columns


def close_up(view: View, points: Array) -> View:
    """The view from the same side, with `points` (points, 3) filling the panel."""
    seen = points @ view.axes.T
    zoom = ((np.array(view.size) - 2 * MARGIN) / np.maximum(np.ptp(seen, axis=0)[:2], 1e-6)).min()
    return View(view.axes, (seen.min(axis=0) + seen.max(axis=0)) / 2 @ view.axes, float(zoom), view.size)


def _axes(eye: Array) -> Array:
    """A view's axes as rows (3, 3): right, up and toward the eye. z stays upward, as in the car."""
    right = np.cross([0.0, 0.0, 1.0], eye)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(eye, right), eye])
