"""The markers of the editor's 3D view, and the places at which faults are shown."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from compliant.assembly.restraint import FreeMotion
from compliant.case.tools import Spot
from compliant.editor.edits import Entries
from compliant.editor.entries import POINTS, Address, CaseEntry
from compliant.editor.forms import model_of
from compliant.editor.shapes import Drawing
from compliant.fem.features import Features
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.report.page.view import marker_data
from compliant.results.geometry import traits_of
from compliant.results.scene import Marker

_PLACE_ENDS = re.compile(r":|,| \(")


@dataclass(frozen=True, eq=False)
class Marks:
    entries: Entries
    parts: Mapping[str, Features]
    drawing: Drawing

    def of_entries(self, of_model: Iterable[Marker]) -> Iterator[dict[str, Any]]:
        """A marker for each entry with a place, even a faulty one; then for the model's other points.

        Those have no address. They are the decks' connectors, and the points of seams and seam welds.
        """
        for entry in self.entries.values():
            if entry.kind in POINTS and (marker := self._marker(entry)):
                yield self._data(marker) | {"address": entry.address}
        yield from (
            self._data(marker) for marker in of_model if self.drawing.points.keys() >= set(marker.parts)
        )

    def of_motion(self, motion: FreeMotion, station: str) -> dict[str, Any]:
        """A ring where the part moves most in a free motion, with arrows both ways along it."""
        points = self.drawing.points[motion.part]
        node, arrows, note = np.linalg.norm(points - points.mean(axis=0), axis=1).argmin(), [], "not held"
        if motion.axis is not None and motion.through is not None:
            velocities = np.cross(motion.axis, points - motion.through)
            node = np.linalg.norm(velocities, axis=1).argmax()
            arrows, note = [unit(velocities[node]), -unit(velocities[node])], "free to rotate"
        elif motion.axis is not None:
            arrows, note = [motion.axis, -motion.axis], "free to slide"
        marker = Marker("fault", motion.part, station, (motion.part,), points[node], np.empty((0, 3)))
        return self._data(marker) | {"note": note, "arrows": arrows}

    def _data(self, marker: Marker) -> dict[str, Any]:
        data = marker_data(marker, self.drawing.points)
        if marker.kind == "measure":
            data |= {
                "measures": [],
                "direction": marker.directions[0] if len(marker.directions) == 1 else None,
            }
        return data

    def _marker(self, entry: CaseEntry) -> Marker | None:
        keys = model_of(entry).model_fields
        try:
            point: Any = model_of(entry).model_validate(
                {"name": entry.name} | {key: value for key, value in entry.values.items() if key in keys}
            )
        except ValidationError:
            return None
        if not (parts := tuple(part for part in getattr(point, "sheets", ()) if part in self.parts)):
            return None
        at, traits = np.array(point.at), traits_of(point) if isinstance(point, Spot) else ()
        directions = self._directions(parts[0], at, getattr(point, "direction", None))
        return Marker(entry.kind, entry.name, entry.station, parts, at, directions, traits)

    def _directions(self, part: str, at: Array, direction: str | tuple[float, ...] | None) -> Array:
        if direction == "normal":
            return self.parts[part].surface.normals[self.parts[part].surface.nearest_centres(at[None])]
        if isinstance(direction, str):
            return np.eye(3)[["xyz".index(axis) for axis in direction]]
        return unit(np.array([direction])) if direction else np.empty((0, 3))


def addresses_of(messages: Iterable[str], entries: Entries) -> Iterator[Address | None]:
    """For each message, the innermost entry whose place it begins with."""
    by_place = {entry.place: entry.address for entry in entries.values()}
    for message in messages:
        message = re.sub(r'^Part "', 'parts "', message)
        starts = (message[: end.start()] for end in reversed(list(_PLACE_ENDS.finditer(message[:1000]))))
        yield next((by_place[start] for start in starts if start in by_place), None)
