"""The normal at each node of a part, toward a side that does not depend on how the deck is numbered."""

from dataclasses import dataclass

import numpy as np

from compliant.fem.sheet import Sheet
from compliant.fem.surface import Surface, unit
from compliant.mesh import Array, Mesh

_CLOSED = 0.1  # a sheet whose net projected area is less than this share of its area counts as a tube


@dataclass(frozen=True, eq=False)
class NodeNormals:
    """Unit normals at a part's nodes, all on one side of it.

    A sheet's are on the face that looks along the axis which it faces most. Those of a tube or a solid point
    outward.
    """

    vectors: Array  # (nodes, 3), of unit length; zero inside a solid
    side: str  # "+x", "+y", "+z" or "outward", for the largest connected piece

    @classmethod
    def of(cls, mesh: Mesh) -> "NodeNormals":
        if not mesh.blocks[0].is_shell:
            surface = Surface.of(mesh)
            sums = _sums(surface.triangles.ravel(), surface.area_vectors.repeat(3, axis=0), len(mesh.points))
            return cls(unit(sums), "outward")
        sheet = Sheet.of(mesh)
        area_vectors, side = _oriented(sheet)
        return cls(unit(_sums(sheet.node, area_vectors[sheet.element], len(mesh.points))), side)

    def component(self, vectors: Array) -> Array:
        """The components (nodes,) of `vectors` (nodes, 3) along the normals."""
        return (vectors * self.vectors).sum(axis=1)


def _oriented(sheet: Sheet) -> tuple[Array, str]:
    """The elements' area vectors, with each connected piece turned to its positive side; and that side."""
    areas = np.linalg.norm(sheet.area_vectors, axis=1)
    vectors, piece = sheet.normals * areas[:, None], sheet.piece
    count = piece.max() + 1
    net, sizes = _sums(piece, vectors, count), np.bincount(piece, areas)
    axis = np.abs(net / sizes[:, None]).round(6).argmax(axis=1)
    closed = np.linalg.norm(net, axis=1) < _CLOSED * sizes
    centres = _sums(sheet.element, sheet.points[sheet.node], len(areas)) / np.bincount(sheet.element)[:, None]
    arms = centres - (_sums(piece, areas[:, None] * centres, count) / sizes[:, None])[piece]
    facing = np.where(closed, np.bincount(piece, (arms * vectors).sum(axis=1)), net[np.arange(count), axis])
    largest = sizes.argmax()
    side = "outward" if closed[largest] else f"+{'xyz'[axis[largest]]}"
    return vectors * np.where(facing < 0, -1, 1)[piece, None], side


def _sums(groups: Array, vectors: Array, count: int) -> Array:
    """The sum of the vectors in each of the first `count` groups, (count, 3)."""
    return np.column_stack([np.bincount(groups, column, count)[:count] for column in vectors.T])
