"""Measures distances to the exact faces of a solid, and its thickness at a point.

The chords of a mesh err by more than the tolerance on a sheet's thickness, so it only says where to look.
"""

from typing import NamedTuple

import numpy as np
from netgen import occ

from compliant.mesh import Array
from compliant.readers.decks.cad.bodies import bounds
from compliant.readers.decks.cad.meshing import FaceMesh
from compliant.readers.decks.model import grouped

_TOLERANCE = 0.02  # of the thickness


class Probe(NamedTuple):
    face: int
    point: Array
    inward: Array


class Gauge:
    """Exact distances to the faces of a solid."""

    def __init__(self, mesh: FaceMesh) -> None:
        self.mesh = mesh
        self.every_face = np.arange(len(mesh.faces))
        self._boxes = np.array([bounds(face) for face in mesh.faces])
        self.elements = grouped(mesh.face_of)
        self._centres = mesh.points[mesh.triangles].mean(axis=1)
        self.areas = np.linalg.norm(mesh.area_vectors, axis=1)
        arms = mesh.points[mesh.triangles[:, 0]] - mesh.points.mean(axis=0)
        self.inward = -np.sign(np.sum(arms * mesh.area_vectors))  # by the sign of the enclosed volume

    def probes(self, elements: Array, count: int) -> list[Probe]:
        """Probes in `count` of the elements, spread by area."""
        running = np.cumsum(self.areas[elements])
        chosen = elements[np.unique(running.searchsorted((np.arange(count) + 0.5) / count * running[-1]))]
        places = ((element, *self.mesh.on_face(element, np.full(3, 1 / 3))) for element in chosen)
        return [Probe(int(self.mesh.face_of[e]), point, self.inward * normal) for e, point, normal in places]

    def nearest(self, point: Array, faces: Array, reach: float = np.inf) -> tuple[float, int]:
        """The distance to the nearest of some faces, and that face; `reach` and -1 if none is so near."""
        low, high = self._boxes[faces].transpose(1, 0, 2)
        to_boxes = np.linalg.norm(point - point.clip(low, high), axis=1)
        vertex, best = occ.Vertex(occ.Pnt(*point)), (reach, -1)
        for index in np.argsort(to_boxes):
            if to_boxes[index] >= best[0]:
                break
            face = int(faces[index])
            distance = self._to_inside(point, face) if face in self.elements else np.inf
            if np.isinf(distance):
                distance = vertex.Distance(self.mesh.faces[face])
            best = min(best, (distance, face))
        return best

    def opposite(self, probe: Probe, thickness: float) -> int:
        """The face that lies `thickness` behind a probe and is parallel to the probe's, or -1."""
        others = np.delete(self.every_face, probe.face)
        face = self.nearest(probe.point + thickness * probe.inward, others, _TOLERANCE * thickness)[1]
        middle = probe.point + thickness / 2 * probe.inward
        return face if face >= 0 and self.nearest(middle, np.array([face]))[0] > 0.45 * thickness else -1

    def depth(self, probe: Probe) -> float:
        """How far it is from a probe through the solid to another face; infinite if none is reached."""
        others, depth = np.delete(self.every_face, probe.face), 0.0
        for _ in range(40):  # each step is as long as is sure to stay inside
            step = self.nearest(probe.point + depth * probe.inward, others)[0]
            depth += step
            if step < 1e-5 * depth:
                return depth
            if depth > 1e6:
                break
        return np.inf

    def to_edge(self, probe: Probe) -> float:
        vertex = occ.Vertex(occ.Pnt(*probe.point))
        return float(min(vertex.Distance(wire) for wire in self.mesh.faces[probe.face].wires))

    def _to_inside(self, point: Array, face: int) -> float:
        """The distance to the foot of a point on a face; infinite if none is located within its edges.

        OpenCASCADE's distance is slow on a face with many holes, and misses the foot on some surfaces of
        revolution.
        """
        elements = self.elements[face]
        near = elements[np.argsort(np.linalg.norm(self._centres[elements] - point, axis=1))[:16]]
        corners = self.mesh.parameters[near]
        parameters = corners[0].mean(axis=0)
        lowest, highest = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        for _ in range(8):  # Gauss-Newton
            foot, *tangents = self.mesh.derivatives(face, parameters)
            step = np.linalg.lstsq(np.transpose(tangents), point - foot)[0]
            distance = float(np.linalg.norm(point - foot))
            if np.linalg.norm(step @ tangents) < 1e-3 * distance + 1e-7:
                break
            parameters = parameters + step
            if (parameters < 2 * lowest - highest).any() or (parameters > 2 * highest - lowest).any():
                return np.inf
        else:
            return np.inf
        arms = corners - parameters
        following = np.roll(arms, -1, axis=1)
        turns = arms[..., 0] * following[..., 1] - arms[..., 1] * following[..., 0]
        return distance if ((turns >= 0).all(axis=1) | (turns <= 0).all(axis=1)).any() else np.inf
