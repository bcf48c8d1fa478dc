"""The parts as triangles and outlines, few enough for a browser to turn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from compliant.fem.stiffness import side_keys
from compliant.fem.surface import Surface, unit
from compliant.mesh import Array, Mesh
from compliant.report.fields import PEAK_STRESSES
from compliant.report.subassemblies import FEW_PARTS
from compliant.report.thinning import Skin, distinct, thinned
from compliant.results.scene import PartField, Scene

MOST_TRIANGLES = 80_000  # that are drawn at once
MOST_DETAIL = 240_000  # triangles of all parts, where the view can be narrowed to a few of them
_FOLD = np.cos(np.radians(50))  # a sharper one is outlined
_NO_NODES = np.zeros(0, dtype=int)


class Level(NamedTuple):
    """The parts at one level of detail."""

    skins: dict[str, Skin]
    spacing: float | None  # of the nodes in mm, if they are thinned


@dataclass(frozen=True, eq=False)
class Surfaces:
    detail: Level
    overview: Level | None  # on some of the nodes of `detail`, where that is too much to draw at once
    most_triangles: int  # of `detail` that are drawn at once

    @property
    def for_pictures(self) -> dict[str, Skin]:
        """The skins that stand in for the meshes of a large assembly."""
        return self.detail.skins if self.overview and self.detail.spacing else {}


def surfaces_of(scene: Scene, fields: Mapping[str, PartField]) -> Surfaces:
    meshes = {part: scene.meshes[part] for part in fields}
    peaks = {part: np.array(list(_peak_nodes(field))) for part, field in fields.items()}
    if len(meshes) <= FEW_PARTS:
        return Surfaces(skins_of(meshes, peaks), None, MOST_TRIANGLES)
    detail = skins_of(meshes, peaks, MOST_DETAIL)
    overview = _within(MOST_TRIANGLES, detail.skins, meshes, peaks)
    return Surfaces(detail, overview if overview.spacing else None, MOST_TRIANGLES)


def skins_of(
    meshes: Mapping[str, Mesh], kept_nodes: Mapping[str, Array] | None = None, most: int = MOST_TRIANGLES
) -> Level:
    """The parts' skins, in which nodes merge if there are over `most` triangles.

    The nodes that are left are the mesh's, so their values are exact.
    """
    skins = {}
    for part, mesh in meshes.items():
        triangles = _triangles(mesh)
        skins[part] = Skin.of(triangles, _outline(mesh.points, triangles))
    return _within(most, skins, meshes, kept_nodes or {})


def _within(
    most: int, whole: dict[str, Skin], meshes: Mapping[str, Mesh], kept_nodes: Mapping[str, Array]
) -> Level:
    if _count(whole) <= most:
        return Level(whole, None)
    area = sum(
        np.linalg.norm(_areas(meshes[part].points[skin.nodes], skin.triangles), axis=1).sum()
        for part, skin in whole.items()
    )
    spacing = 1.1 * float(np.sqrt(2 * area / most))
    widest = {part: mesh.size / 6 for part, mesh in meshes.items()}  # a small part must not vanish
    while True:
        skins = {
            part: thinned(
                skin, meshes[part].points, kept_nodes.get(part, _NO_NODES), min(spacing, widest[part])
            )
            for part, skin in whole.items()
        }
        if _count(skins) <= most or spacing >= max(widest.values()):
            return Level(skins, spacing)
        spacing *= 1.04 * (_count(skins) / most) ** 0.7  # outlines thin more slowly than faces


def _count(skins: Mapping[str, Skin]) -> int:
    return sum(len(skin.triangles) for skin in skins.values())


def _peak_nodes(field: PartField) -> Iterator[int]:
    """Where each component of each field is furthest from zero."""
    pairs = [(field.std, field.normal_std)]
    pairs += [
        (shape, field.normals.component(shape)) for shape in (field.mean, field.worst) if shape is not None
    ]
    for vectors, along_normal in pairs:
        for values in (*vectors.T, np.linalg.norm(vectors, axis=1), along_normal):
            yield int(np.nan_to_num(np.abs(values)).argmax())
    for key in PEAK_STRESSES.values():
        if key in field.stresses:
            yield int(np.nan_to_num(field.stresses[key]).argmax())


def _triangles(mesh: Mesh) -> Array:
    """The mesh's surface as triangles (triangles, 3) between nodes only.

    The centre of a quad moves to one of its nodes, which halves their number.
    """
    surface = Surface.of(mesh)
    shares = surface.from_nodes.tocoo()
    order = np.lexsort([shares.col, -shares.data, shares.row])
    main_node = shares.col[order[surface.from_nodes.indptr[:-1]]].astype(int)
    return distinct(main_node[surface.triangles])


def _areas(points: Array, triangles: Array) -> Array:
    first, second, third = points[triangles.T]
    return np.cross(second - first, third - first) / 2


def _outline(points: Array, triangles: Array) -> Array:
    """Free edges and sharp folds, whichever way the elements' normals point."""
    keys = np.ravel(side_keys(triangles, len(points)))
    order = np.argsort(keys)
    sides, first, uses = np.unique(keys[order], return_index=True, return_counts=True)
    normals = unit(_areas(points, triangles))[order // 3]
    cosines = np.abs((normals[first] * normals[first + uses - 1]).sum(axis=1))
    return np.column_stack(np.divmod(sides[(uses == 1) | (cosines < _FOLD)], len(points)))
