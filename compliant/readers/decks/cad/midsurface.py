"""The mid-surface and the thickness of a thin solid.

A face is skin if another face lies one thickness behind it. The skin must fall into two sides, and all other
faces must be a narrow rim between the two. The mesh of one side then moves inwards by half the thickness.
"""

from collections.abc import Sequence

import numpy as np

from compliant.errors import InputError, point_text
from compliant.mesh import Array
from compliant.readers.decks.cad.bodies import connected, place_of
from compliant.readers.decks.cad.gauge import Gauge, Probe
from compliant.readers.decks.cad.meshing import FaceMesh, area_vectors

_VOLUME_ERROR = 0.03
_LEAST_WIDTH = 4.0  # thicknesses, of a strip that counts as a sheet
_MOST_CURVATURE = 0.3  # the mean of thickness over radius
_WIDEST_RIM = 1.6  # thicknesses. An edge that is cut at 45° has 1.41
_CORNER_ZONE = 2.0  # thicknesses from a face's edge, within which a sharp fold or a bevel may lie behind it
_PROBES, _PROBES_PER_FACE = 400, 5
_CURE = "Export its mid-surface and give a `thickness`, or mesh it in solid elements."


def midsurface(mesh: FaceMesh, volume: float) -> tuple[Array, Array, float]:
    """The points, the triangles and the thickness of the sheet that a solid is. Refuses any other solid."""
    gauge = Gauge(mesh)
    thickness = _usual_thickness(gauge, volume)
    probes = {
        face: gauge.probes(elements, _PROBES_PER_FACE + int(_PROBES * share))
        for face, elements in gauge.elements.items()
        for share in [gauge.areas[elements].sum() / gauge.areas.sum()]
    }
    sides = _two_sides(gauge, probes, thickness)
    _check_rim(gauge, probes, sides, thickness)
    areas = [sum(mesh.faces[face].mass for face in side) for side in sides]
    if (curvature := abs(areas[0] - areas[1]) / np.mean(areas)) > _MOST_CURVATURE:
        raise InputError(
            f"the solid is too thick for a sheet: its wall of {thickness:.4g} mm is {curvature:.2g} times "
            "its radius. Mesh it in solid elements."
        )
    if abs((ratio := np.mean(areas) * thickness / volume) - 1) > _VOLUME_ERROR:
        raise InputError(
            f"a sheet of {thickness:.4g} mm would have {ratio:.0%} of the solid's volume. {_CURE}"
        )
    # The larger side is outside most bends, and has the smaller end of a countersink.
    elements = np.flatnonzero(np.isin(mesh.face_of, sides[int(np.argmax(areas))]))
    return _offset(mesh, elements, gauge.inward * thickness / 2), mesh.triangles[elements], thickness


def _usual_thickness(gauge: Gauge, volume: float) -> float:
    depths = sorted(map(gauge.depth, gauge.probes(np.arange(len(gauge.areas)), 21)))
    thickness = float(f"{depths[len(depths) // 2]:.5g}")
    # For a strip of width w, twice the volume over the area is t w / (w + t).
    mean = 2 * volume / sum(face.mass for face in gauge.mesh.faces)
    if mean < thickness * _LEAST_WIDTH / (_LEAST_WIDTH + 1):
        extent = " × ".join(f"{length:.4g}" for length in np.ptp(gauge.mesh.points, axis=0))
        reason = (
            f"it measures {extent} mm, and is {depths[0]:.4g} mm thick or more"
            if depths[0] > mean
            else f"it is mostly {thickness:.4g} mm thick, but only {depths[0]:.4g} mm in places"
        )
        reason = reason if np.isfinite(depths[0]) else f"it measures {extent} mm, and has no two sides"
        raise InputError(f"the solid is no thin sheet of one thickness: {reason}. {_CURE}")
    return thickness


def _two_sides(gauge: Gauge, probes: dict[int, list[Probe]], thickness: float) -> list[Array]:
    """The faces of each of the sheet's two sides."""
    opposites = {}
    for face, on_face in probes.items():
        behind = [gauge.opposite(probe, thickness) for probe in on_face]
        for probe, other in zip(on_face, behind, strict=True):
            if other < 0 and gauge.to_edge(probe) > _CORNER_ZONE * thickness:
                raise _uneven(gauge, probe, thickness)
        if 2 * len(paired := [other for other in behind if other >= 0]) > len(behind):
            opposites[face] = paired
    skin = np.array(list(opposites), dtype=np.int64)
    sides = [skin[group] for group in connected([gauge.mesh.faces[face] for face in skin])]
    if len(sides) == 2 and not any(np.isin(opposites[face], side).all() for side in sides for face in side):
        return sides
    smallest = min(sides, key=lambda side: sum(gauge.mesh.faces[f].mass for f in side), default=[0])
    raise InputError(
        f"the solid's walls of {thickness:.4g} mm do not make one sheet with two sides. It has a rib, a step "
        f"or an uneven bend beside the face near {place_of(gauge.mesh.faces[smallest[-1]])}. {_CURE}"
    )


def _uneven(gauge: Gauge, probe: Probe, thickness: float) -> InputError:
    depth = gauge.depth(probe)
    return InputError(
        f"the solid's thickness varies: it is mostly {thickness:.4g} mm, but "
        f"{f'{depth:.4g} mm' if np.isfinite(depth) else 'more'} at {point_text(probe.point)}. {_CURE}"
    )


def _check_rim(
    gauge: Gauge, probes: dict[int, list[Probe]], sides: Sequence[Array], thickness: float
) -> None:
    """Refuse faces that are neither skin nor the narrow band that joins its two sides."""
    faces, widest = gauge.mesh.faces, _WIDEST_RIM * thickness
    rim = np.setdiff1d(list(probes), np.concatenate(sides))
    edges_of_sides = [{edge for face in side for edge in faces[face].edges} for side in sides]
    for group in connected([faces[face] for face in rim]):
        edges = {edge for face in rim[group] for edge in faces[face].edges}
        joins_sides = all(edges & of_side for of_side in edges_of_sides)
        for probe in (probe for face in rim[group] for probe in probes[face]):
            if not joins_sides or sum(gauge.nearest(probe.point, side, widest)[0] for side in sides) > widest:
                raise InputError(
                    f"the solid is a sheet of {thickness:.4g} mm, but has a rib, a boss or a recess at "
                    f"{point_text(probe.point)}. Remove that in CAD. Or {_CURE[0].lower()}{_CURE[1:]}"
                )


def _offset(mesh: FaceMesh, elements: Array, distance: float) -> Array:
    """The points, with those of `elements` moved by `distance` along the normal of each face at them."""
    triangles = mesh.triangles[elements]
    keys = triangles * len(mesh.faces) + mesh.face_of[elements, None]
    corners = np.unique(keys, return_index=True)[1]
    normals = np.array([mesh.on_face(elements[c // 3], np.eye(3)[c % 3])[1] for c in corners])
    # At a sharp fold, n · move = distance holds for both faces. Normals within 4° count as one.
    squares, sums = np.zeros((len(mesh.points), 3, 3)), np.zeros((len(mesh.points), 3))
    np.add.at(squares, triangles.ravel()[corners], normals[:, :, None] * normals[:, None])
    np.add.at(sums, triangles.ravel()[corners], normals)
    moves = np.einsum("nij,nj->ni", np.linalg.pinv(squares, rcond=1e-3, hermitian=True), sums)
    points = mesh.points + distance * moves
    turned = np.sum(area_vectors(points, triangles) * mesh.area_vectors[elements], axis=1) <= 0
    if turned.any():
        raise InputError(
            f"the mid-surface folds over at {point_text(points[triangles[turned.argmax(), 0]])}. Try a "
            "larger `element_size`, or export the mid-surface and give a `thickness`."
        )
    return points
