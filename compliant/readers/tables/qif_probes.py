"""Whether a QIF feature lies at the centres of the probe, and not on the surface."""

import base64
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables.qif_document import Document, text_at

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_COINCIDENT = 0.01  # mm
_FLAGS = {"true": "1", "false": "0"}


class Probing:
    """The measured point sets of a document, each parsed once."""

    def __init__(self, document: Document):
        self._document = document
        self._sets: dict[Element, Array] = {}

    def offset(self, measured: "Element", location: Array, normal: Array | None) -> Array:
        """What to take from the location of a point or a plane to reach the surface.

        `Compensated` describes the points, not the feature. So the feature is moved only if it lies at
        the points that are probe centres, and not if the measuring program has moved it already.
        """
        rows = np.concatenate([np.empty((0, 8)), *self._rows(measured)])
        if not len(rows := rows[rows[:, 7] == 0]):
            return np.zeros(3)
        centre, probed, radius = rows[:, :3].mean(axis=0), rows[:, 3:6].mean(axis=0), rows[:, 6].mean()
        if np.linalg.norm(probed) > 0.5:  # these point to the probe's side, whichever way the feature's does
            normal = probed / np.linalg.norm(probed) if normal is None else normal * np.sign(normal @ probed)
        apart = np.linalg.norm(centre - location) if normal is None else abs((centre - location) @ normal)
        if radius == 0 or apart > np.fmax(radius / 2, _COINCIDENT):
            return np.zeros(3)
        if normal is None or np.isnan(radius):
            raise InputError(
                f"{self._document.where(measured)}: its location is the centre of the probe, and there is no "
                f"{'Normal' if normal is None else 'ProbeRadius'} to correct it. Export compensated points."
            )
        return np.asarray(radius * normal)

    def _rows(self, measured: "Element") -> Iterator[Array]:
        for entry in measured.iterfind("PointList/*"):
            # In QIF 2 the points stand in the list itself.
            points = entry if len(entry) else self._document.by_id.get((entry.text or "").strip())
            if points is None or "xId" in entry.attrib or text_at(points, "Compensated") in ("true", "1"):
                continue
            try:
                if points not in self._sets:
                    self._sets[points] = self._parsed(points)
                ends = [int(end) for end in (entry.get("range") or entry.get("index") or "").split()]
            except ValueError:
                raise InputError(
                    f"{self._document.where(points)}: the points, their normals, radii and flags cannot be "
                    "read or matched up. Export the file again."
                ) from None
            yield self._sets[points][ends[0] - 1 : ends[-1]] if ends else self._sets[points]

    def _parsed(self, points: "Element") -> Array:
        """A point set, (points, 8): place in mm, normal, probe radius in mm, and whether compensated."""

        def numbers(tags: str, binary: str, width: int, default: float, kind: str = "<f8") -> Array:
            words = " ".join(text_at(points, tag) for tag in tags.split()).split()
            values = np.array(
                [_FLAGS.get(word, word) for word in words] or [str(default)] * width, dtype=float
            )
            if encoded := text_at(points, binary):
                values = np.frombuffer(base64.b64decode(encoded), dtype=kind).astype(float)
            return values.reshape(-1, width)

        unit = points.find("Units/LinearUnit")
        scale = self._document.scale_of(points, points.get("linearUnit"))
        scale = scale if unit is None else self._document.unit_scale(unit)
        places = numbers("Points Point", "BinaryPoints", 3, np.nan) * scale
        others = [
            numbers("Normals Normal", "BinaryNormals", 3, 0),
            numbers("ProbeRadius ProbeRadii", "BinaryProbeRadii", 1, np.nan) * scale,
            numbers("Compensated Compensations", "BinaryCompensated", 1, 1, "u1"),
        ]
        rows = np.hstack([places, *(np.broadcast_to(each, (len(places), each.shape[1])) for each in others)])
        return rows[np.isfinite(places).all(axis=1)]
