"""The section through a seam at one place: its width, and the directions of gap and flush.

Panels end at a seam in flat edges, flanges, fillets or hems, and none of these shows the visible surface. The
skin a little way back from the seam does.
"""

from dataclasses import dataclass

import numpy as np

from compliant.fem.surface import Surface, unit
from compliant.mesh import Array

_TOUCHING = 0.01  # mm
_BACK = 15.0  # mm from the seam, where the skin is looked for
_LEAST_SKIN = 2.0  # mm; a surface that ends sooner faces the other part
_DEPTHS = np.linspace(-10, 10, 41)  # mm along the normal, within which the narrowest place is the gap


@dataclass(frozen=True, eq=False)
class SeamSection:
    width: float
    across: Array | None  # from the first part to the second; None where the meshes touch
    normal: Array | None  # None where no skin shows it


def crossing(first: Surface, second: Surface, at: Array, tangent: Array | None) -> SeamSection:
    """The section through the seam between two surfaces, near the point `at`.

    With the seam's `tangent`, the normal is tangent × across.
    """
    one, other = (surface.nearest(at[None]).position[0] for surface in (first, second))
    # `at` may lie on one of the panels. The middle of the gap is furthest from both.
    way = np.linspace(one, other, 33)
    room = [np.linalg.norm(surface.nearest(way).position - way, axis=1) for surface in (first, second)]
    middle = way[np.minimum(*room).argmax()]
    one, other = (surface.nearest(middle[None]).position[0] for surface in (first, second))
    if np.linalg.norm(apart := _without(other - one, tangent)) <= _TOUCHING:
        normals = [surface.normals[surface.nearest(middle[None]).triangle[0]] for surface in (first, second)]
        return SeamSection(0.0, None, normals[0] if abs(normals[0] @ normals[1]) > 0.95 else None)

    across, normal = unit(apart), None
    for _ in range(2):  # the second look goes back along the skin that the first has found
        skins = [*_skin(first, one, -across), *_skin(second, other, across)]
        if not skins:
            break
        side = _without(skins[0], across)
        normal = unit(_without(np.sum([skin * np.sign(skin @ side) for skin in skins], axis=0), tangent))
        across = unit(_without(across, normal))
    probes = middle[None] if normal is None else middle + _DEPTHS[:, None] * normal
    reach = [_reach(surface, probes, middle, way * across) for surface, way in ((first, 1), (second, -1))]
    width = float(np.nanmin(-reach[0] - reach[1]))
    return SeamSection(width, across, normal if tangent is None else np.cross(tangent, across))


def _without(vector: Array, direction: Array | None) -> Array:
    return vector if direction is None else vector - (vector @ direction) * direction


def _skin(surface: Surface, edge: Array, back: Array) -> list[Array]:
    nearest = surface.nearest((edge + _BACK * back)[None])
    normal = surface.normals[nearest.triangle[0]]
    is_skin = np.linalg.norm(nearest.position[0] - edge) > _LEAST_SKIN and abs(normal @ back) < 0.999
    return [normal] if is_skin else []


def _reach(surface: Surface, probes: Array, middle: Array, toward: Array) -> Array:
    """How far the part's face reaches `toward` the middle at each probe; NaN where it runs under the gap."""
    nearest = surface.nearest(probes)
    along = (nearest.position - middle) @ toward
    face = surface.thickness[nearest.triangle] / 2 * np.abs(surface.normals[nearest.triangle] @ toward)
    is_middle = np.arange(len(probes)) == len(probes) // 2
    return np.where((along < _TOUCHING) | is_middle, along + face, np.nan)
