"""The smooth sheet whose chords a shell mesh's flat elements are."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.sheet import Sheet
from compliant.fem.surface import Places, Surface, unit
from compliant.mesh import Array, Mesh

_CREASE = np.radians(35)  # of an element to its node's normal. A sharper fold is taken as it is meshed
_FLANGE = np.radians(7.5)  # the same, beyond which an element on the rim is a flat flange beside a radius
_UNEVEN = 3.0  # the most by which an element's corners tilt, over the least


@dataclass(frozen=True, eq=False)
class Curved:
    """The smooth sheet through the nodes of a shell mesh.

    Each element is a quadratic surface, from the slope of the sheet against it at each of its corners.
    """

    surface: Surface
    # x, y and z of the sheet's normal less the element's, each (elements, nodes)
    slopes: tuple[sparse.csr_array, ...]
    plain: tuple[sparse.csr_array, ...]  # the same if the sheet had no flats and no sharp folds
    normals: Array  # of each element, as it is numbered

    @classmethod
    def of(cls, mesh: Mesh, surface: Surface) -> "Curved":
        if not surface.is_shell:
            none = (sparse.csr_array((surface.facets.max() + 1, len(mesh.points))),) * 3
            return cls(surface, none, none, np.zeros((0, 3)))
        sheet = Sheet.of(mesh)

        def by_corner(slopes: Array) -> tuple[sparse.csr_array, ...]:
            shape = len(sheet.area_vectors), len(mesh.points)
            return tuple(
                sparse.csr_array((column, (sheet.element, sheet.node)), shape) for column in slopes.T
            )

        plain = _slopes(sheet, np.ones(len(sheet.area_vectors)))
        slopes = _limited(sheet, plain, surface.rim[sheet.node])
        return cls(surface, by_corner(slopes), by_corner(plain), unit(sheet.area_vectors))

    def at(self, places: Places) -> tuple[Array, Array, Array]:
        """The sheet's normal (places, 3), its bulge (places,) and the largest bulge that the mesh allows.

        The normal is on the side of the triangle's, and a bulge is in mm towards that side.
        """
        surface = self.surface
        facing = surface.normals[places.triangle]
        if not surface.is_shell or not len(facing):
            return facing, np.zeros(len(facing)), np.zeros(len(facing))
        shares = surface.interpolation(places).tocoo()
        elements = surface.facets[places.triangle]
        arms = surface.vertices[shares.col] - places.position[shares.row]
        slopes, plain = (
            shares.data[:, None] * np.column_stack([axis[elements[shares.row], shares.col] for axis in axes])
            for axes in (self.slopes, self.plain)
        )
        bulge, most = (
            np.bincount(shares.row, (each * arms).sum(axis=1) / 2, len(facing)) for each in (slopes, plain)
        )
        tilts = np.column_stack([np.bincount(shares.row, axis, len(facing)) for axis in slopes.T])
        cosine = 1 - (tilts**2).sum(axis=1, keepdims=True) / 4
        return unit(cosine * self.normals[elements] + tilts), bulge, np.maximum(np.abs(most), np.abs(bulge))


def _slopes(sheet: Sheet, weights: Array) -> Array:
    """The sheet's slopes (corners, 3), with `weights` (elements,) in the mean normal at each node.

    The slope at an angle θ is 2 tan(θ / 2), with which a parabola bulges as far as the circle does.
    """
    folds = sheet.folds_by(weights)
    sizes = 2 * np.tan(np.minimum(np.linalg.norm(folds, axis=1, keepdims=True), 2) / 2)
    return sizes * np.cross(unit(folds), unit(sheet.area_vectors)[sheet.element])


def _limited(sheet: Sheet, slopes: Array, on_rim: Array) -> Array:
    """The slopes (corners, 3), limited so that a flat stays flat up to the radius beside it.

    That radius gets all of the fold between them. A normal on the rim has seen only one side. So across the
    rim an element's outer corners get the slope of its inner ones, the other way.
    """
    count, element = len(sheet.area_vectors), sheet.element
    by_element, by_node = _across_rim(sheet, on_rim)

    def least(slopes: Array) -> Array:
        sizes = np.full(count, np.inf)
        np.minimum.at(sizes, element[~on_rim], np.linalg.norm(slopes[~on_rim], axis=1))
        return sizes[element]

    def outward(slopes: Array, across: Array = by_element[element]) -> Array:
        return np.einsum("cxy,cy->cx", across, slopes)

    is_flange = (least(outward(slopes)) > _FLANGE)[:, None]
    bent = least(slopes - np.where(is_flange, outward(slopes), 0))
    bent[bent > _CREASE] = 0
    weights = np.zeros(count)
    weights[element] = 1 / (bent + 1e-4)
    slopes = _slopes(sheet, weights)
    slopes -= np.where(is_flange, outward(slopes), 0)
    inner = np.column_stack([np.bincount(element[~on_rim], axis, count) for axis in slopes[~on_rim].T])
    mean = inner / np.maximum(np.bincount(element[~on_rim], minlength=count), 1)[:, None]
    slopes -= np.where(on_rim[:, None], outward(slopes + mean[element], by_node[sheet.node]), 0)
    return (
        slopes * np.minimum(1, _UNEVEN * bent / np.maximum(np.linalg.norm(slopes, axis=1), 1e-300))[:, None]
    )


def _across_rim(sheet: Sheet, on_rim: Array) -> tuple[Array, Array]:
    """Projections on the directions out over the rim: (elements, 3, 3) of all corners, and (nodes, 3, 3)."""
    one, other, _ = sheet.shared_sides
    free = np.setdiff1d(np.flatnonzero(on_rim & on_rim[sheet.following]), np.append(one, other))
    ends = sheet.node[free], sheet.node[sheet.following[free]]
    sides = sheet.points[ends[1]] - sheet.points[ends[0]]
    outward = unit(np.cross(sides, sheet.area_vectors[sheet.element[free]]))
    at_nodes, total = np.zeros((len(sheet.points), 3, 3)), np.zeros((len(sheet.area_vectors), 3, 3))
    for nodes in ends:
        np.add.at(at_nodes, nodes, outward[:, :, None] * outward[:, None, :])
    np.add.at(total, sheet.element[on_rim], at_nodes[sheet.node[on_rim]])
    for sums, numbers in ((total, sheet.element), (at_nodes, sheet.node)):
        touching = np.unique(numbers[on_rim])
        sizes, axes = np.linalg.eigh(sums[touching])
        axes = np.where((sizes > 0.3 * sizes[:, -1:])[:, None, :], axes, 0)
        sums[touching] = axes @ axes.transpose(0, 2, 1)
    return total, at_nodes
