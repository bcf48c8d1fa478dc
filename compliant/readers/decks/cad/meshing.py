"""Triangles on the faces of a body, with the proof that they cover every face."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from netgen import meshing, occ

from compliant.errors import InputError, counted
from compliant.mesh import Array
from compliant.readers.decks.cad.bodies import SEWING_GAP, Shape, distinct, place_of

_LARGEST_DEFAULT = 10.0  # mm
_ELEMENTS_PER_RADIUS = 3
_MOST_REFINEMENT = 3  # on bends, where triangles are as short along the bend as across it
_TURN_PER_SIDE = np.radians(22.5)  # of a hole's edge
_SHORTEST_SIDE = 1.0  # mm, of a hole's edge
_COARSE_AREA_ERROR = 0.01  # of a body
_LEAST_ACROSS = 4  # elements, across a square of the body's area
# Of one face's area. A single chord is 10% short of a right-angled bend, and 36% short of a hem.
_AREA_ERROR, _HEM_SHORTFALL = 0.15, 0.4


@dataclass(frozen=True, eq=False)
class FaceMesh:
    faces: list[Shape]
    points: Array  # (nodes, 3)
    triangles: Array  # (elements, 3)
    face_of: Array  # (elements,), positions in `faces`
    netgen_mesh: Any

    @cached_property
    def area_vectors(self) -> Array:
        return area_vectors(self.points, self.triangles)

    @cached_property
    def parameters(self) -> Array:
        """The surface parameters u and v of each corner, (elements, 3, 2)."""
        return np.array([element.uv[:3] for element in self.netgen_mesh.Elements2D()])

    @cached_property
    def _surfaces(self) -> list[Any]:
        return [face.surf for face in self.faces]

    def derivatives(self, face: int, parameters: Array) -> Array:
        """The point of a face's surface at u and v, and its derivatives by the two, (3, 3)."""
        return np.array([[vector.x, vector.y, vector.z] for vector in self._surfaces[face].D1(*parameters)])

    def on_face(self, element: int, weights: Array) -> tuple[Array, Array]:
        """The exact point and normal of the face, at a place in a triangle given by its corners' weights.

        The normal is on the triangle's side. At a pole or a seam of the surface, the triangle's stand in.
        """
        near = weights @ (corners := self.points[self.triangles[element]])
        facet = self.area_vectors[element] / np.linalg.norm(self.area_vectors[element])
        point, along_u, along_v = self.derivatives(self.face_of[element], weights @ self.parameters[element])
        normal = np.cross(along_u, along_v)
        is_regular = np.linalg.norm(normal) > 1e-9 * (along_u @ along_u + along_v @ along_v)
        if not is_regular or np.linalg.norm(point - near) > np.ptp(corners, axis=0).max() / 2:
            return near, facet
        return point, normal / np.copysign(np.linalg.norm(normal), normal @ facet)


def default_size(area: float) -> float:
    """The element size for a sheet of this area: forty elements across a square one."""
    return min(_LARGEST_DEFAULT, float(f"{np.sqrt(area) / 40:.2g}"))


def area_vectors(points: Array, triangles: Array) -> Array:
    corners = points[triangles]
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def free_sides(triangles: Array) -> tuple[Array, Array]:
    """The sides that only one triangle has, as (sides, 2) nodes, and that triangle."""
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    _, first, uses = np.unique(_side_keys(sides), return_index=True, return_counts=True)
    return sides[first[uses == 1]], first[uses == 1] // 3


def mesh_faces(faces: list[Shape], size: float) -> FaceMesh:
    """Triangles of at most about `size`, and smaller at holes and bends."""
    smallest = size / _MOST_REFINEMENT
    for edge in distinct(occ.Compound(faces).edges):
        _keep_round(edge, smallest)
    # Fast growth away from a curve saves nodes. Slower growth and smaller elements succeed more often.
    for grading, least, shortfall in ((0.6, smallest, _AREA_ERROR), (0.3, smallest / 4, _HEM_SHORTFALL)):
        geometry, mesh = occ.OCCGeometry(occ.Compound(faces)), meshing.Mesh()
        with suppress(meshing.NgException):  # the mesh shows which faces failed
            mesh = geometry.GenerateMesh(
                mesh=mesh,
                maxh=size,
                minh=least,
                grading=grading,
                curvaturesafety=_ELEMENTS_PER_RADIUS,
                closeedgefac=None,
                perfstepsend=meshing.MeshingStep.MESHSURFACE,
            )
        elements = mesh.Elements2D().NumPy()
        triangles, face_of = elements["nodes"][:, :3].astype(np.int64) - 1, elements["index"] - 1
        meshed = FaceMesh(list(geometry.faces), np.array(mesh.Coordinates()), triangles, face_of, mesh)
        if not (failed := _failed_faces(meshed, least, shortfall)):
            return meshed
    largest = max(failed, key=lambda face: face.mass)
    raise InputError(
        f"{counted(len(failed), 'face')} of {len(faces):,} cannot be meshed; the largest has "
        f"{abs(largest.mass):.3g} mm², near {place_of(largest)}. Try another `element_size`, or repair the "
        "face in CAD."
    )


def coarseness_warnings(mesh: FaceMesh, size: float) -> list[str]:
    """A warning if the triangles are too large to follow the body's shape or its bending."""
    exact = sum(face.mass for face in mesh.faces)
    error = abs(np.linalg.norm(mesh.area_vectors, axis=1).sum() / exact - 1)
    if error < _COARSE_AREA_ERROR and size < np.sqrt(exact) / _LEAST_ACROSS:
        return []
    return [
        f"elements of {size:g} mm are coarse for the body near {place_of(occ.Compound(mesh.faces))}: its "
        f"area is {error:.1%} off, and its stiffness may be much more. Give a smaller `element_size`."
    ]


def _keep_round(edge: Shape, smallest: float) -> None:
    """Divide a tightly curved edge, such as a pin hole's, more finely than the mesher would."""
    if not 3 * _SHORTEST_SIDE < edge.mass < smallest * 2 * np.pi / _TURN_PER_SIDE:
        return
    shares = np.linspace(0, 1, 65)
    points = [edge.Value(at) for at in np.interp(shares, (0, 1), edge.parameter_interval)]
    chords = np.diff([[point.x, point.y, point.z] for point in points], axis=0)
    turns = np.arctan2(
        np.linalg.norm(np.cross(chords[:-1], chords[1:]), axis=1), np.sum(chords[:-1] * chords[1:], axis=1)
    )
    count = min(round(turns.sum() / _TURN_PER_SIDE), int(edge.mass / _SHORTEST_SIDE))
    if count > edge.mass / smallest + 1:
        lengths = np.cumsum([0, *np.linalg.norm(chords, axis=1)])
        edge.partition = np.interp(np.arange(1, count) / count, lengths / lengths[-1], shares)


def _failed_faces(mesh: FaceMesh, least: float, shortfall: float) -> list[Shape]:
    """The faces whose triangles have the wrong area, or end elsewhere than on an edge."""
    if not len(mesh.triangles):
        return mesh.faces
    exact = np.array([face.mass for face in mesh.faces])
    areas = np.bincount(mesh.face_of, np.linalg.norm(mesh.area_vectors, axis=1), len(exact))
    slack = np.where(areas > 0, least, SEWING_GAP) ** 2
    failed = (areas > (1 + _AREA_ERROR) * exact + slack) | (areas < (1 - shortfall) * exact - slack)
    sides, owners = free_sides(mesh.triangles)
    on_edges = np.sort(mesh.netgen_mesh.Elements1D().NumPy()["nodes"][:, :2].astype(np.int64) - 1, axis=1)
    failed[mesh.face_of[owners[~np.isin(_side_keys(sides), _side_keys(on_edges))]]] = True
    return [mesh.faces[face] for face in np.flatnonzero(failed)]


def _side_keys(sides: Array) -> Array:
    return sides[:, 0] << 32 | sides[:, 1]
