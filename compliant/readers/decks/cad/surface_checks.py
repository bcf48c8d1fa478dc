"""Faults of a surface model that its mesh would hide: gaps between faces, and both skins of a sheet."""

import numpy as np
from scipy.spatial import KDTree

from compliant.errors import InputError, point_text
from compliant.mesh import Array
from compliant.readers.decks.cad.meshing import FaceMesh, free_sides

_WIDEST_GAP = 0.4  # mm. The layers of a hem are further apart
_THICKEST_SHEET = 6.0  # mm
_MOSTLY = 0.8  # of the area; hems double far less


def gap_warnings(mesh: FaceMesh) -> list[str]:
    """A warning if free edges run along other faces, to which they are not sewn."""
    sides, owners = free_sides(mesh.triangles)
    if not len(sides):
        return []
    ends = mesh.points[sides]
    middles = ends.mean(axis=1)
    count = min(12, len(mesh.triangles))
    near = KDTree(mesh.points[mesh.triangles].mean(axis=1)).query(middles, range(1, count + 1))[1]
    heights, beside = _over(mesh, middles[:, None], near)
    shares_node = (mesh.triangles[near][..., None] == mesh.triangles[owners, None, None]).any(axis=(2, 3))
    other_face = (mesh.face_of[near] != mesh.face_of[owners, None]) & ~shares_node
    is_open = (other_face & (np.hypot(heights, beside) < _WIDEST_GAP)).any(axis=1)
    if is_open.sum() < 2:
        return []
    length = np.linalg.norm(ends[is_open, 1] - ends[is_open, 0], axis=1).sum()
    return [
        f"{length:.3g} mm of free edges lie within {_WIDEST_GAP} mm of other faces, but are not sewn to "
        f"them, as at {point_text(middles[is_open][0])}. The mesh opens there like a crack. Unless the slit "
        "is real, sew the faces in CAD."
    ]


def refuse_two_skins(mesh: FaceMesh) -> None:
    """Refuse the faces of a solid that do not close. As a surface they would be two sheets."""
    running = np.cumsum(np.linalg.norm(mesh.area_vectors, axis=1))
    normals = mesh.area_vectors / np.linalg.norm(mesh.area_vectors, axis=1, keepdims=True)
    corners = mesh.points[mesh.triangles]
    centres, reach = corners.mean(axis=1), np.linalg.norm(np.ptp(corners, axis=1), axis=1) + _THICKEST_SHEET
    samples, gaps = running.searchsorted((np.arange(50) + 0.5) / 50 * running[-1]), []
    for sample in samples:
        near = np.linalg.norm(centres - centres[sample], axis=1) < reach
        others = np.flatnonzero(near & (np.abs(normals @ normals[sample]) > 0.9))
        heights, beside = _over(mesh, centres[sample], others[mesh.face_of[others] != mesh.face_of[sample]])
        if len(behind := heights[(beside < 1e-6) & (heights < _THICKEST_SHEET)]):
            gaps.append(behind.min())
    if len(gaps) > _MOSTLY * len(samples):
        sides = free_sides(mesh.triangles)[0]
        place = f", open at {point_text(mesh.points[sides[0]].mean(axis=0))}" if len(sides) else ""
        raise InputError(
            f"the surface has two layers {np.median(gaps):.3g} mm apart, so it seems to be the faces of a "
            f"solid{place}. Close the solid in CAD, or export only its mid-surface."
        )


def _over(mesh: FaceMesh, points: Array, elements: Array) -> tuple[Array, Array]:
    """The distance of points from the planes of triangles, and from there to the triangles."""
    corners, vectors = mesh.points[mesh.triangles[elements]], mesh.area_vectors[elements]
    normals = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    arms, sides = points[..., None, :] - corners, np.roll(corners, -1, axis=-2) - corners
    heights = np.sum(arms[..., 0, :] * normals, axis=-1)
    arms = arms - (heights[..., None] * normals)[..., None, :]
    inside = (np.sum(np.cross(sides, arms) * normals[..., None, :], axis=-1) >= 0).all(axis=-1)
    along = (np.sum(arms * sides, axis=-1) / np.sum(sides * sides, axis=-1)).clip(0, 1)
    to_sides = np.linalg.norm(arms - along[..., None] * sides, axis=-1).min(axis=-1)
    return np.abs(heights), np.where(inside, 0.0, to_sides)
