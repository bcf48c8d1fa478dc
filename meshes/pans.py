"""Stamped pans: a rectangular floor, and a section that is swept round it with rounded corners.

A pan is drawn flat, as (a, b, depth), and a part's generator then lays it on its styled surface.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from curves import Section
from patches import Array, Cell, Mesh, facets, grid

CORNER = 4  # elements in a quarter turn


@dataclass(frozen=True)
class Floor:
    """The rectangle from `low` to `high` in (a, b), with its numbers of elements."""

    low: tuple[float, float]
    high: tuple[float, float]
    columns: int
    rows: int

    def inside(self, depth: float, refine: int, cells: Iterable[Cell] | None = None) -> list[Array]:
        def surface(u: Array, v: Array) -> Array:
            shares = np.column_stack([u / self.columns, v / self.rows])
            flat = self.low + shares * np.subtract(self.high, self.low)
            return np.column_stack([flat, np.full_like(u, depth)])

        return facets(surface, cells or grid(self.columns, self.rows), refine)

    def around(self, section: Section, refine: int, *, closed: bool) -> list[Array]:
        """Sweep a section in (distance from the floor, depth). Unless `closed`, the top side is left out."""
        (left, bottom), (right, top) = self.low, self.high
        # Anticlockwise from the top left. A corner stays at its point while the section turns about it.
        a = np.repeat([left, left, right, right, left], 2)[1:]
        b = np.repeat([top, bottom, bottom, top, top], 2)[1:]
        angles = np.pi / 2 * np.repeat([2, 3, 4, 5, 6], 2)[:-1]
        ends = np.cumsum([0, *[self.rows, CORNER, self.columns, CORNER] * 2])

        def surface(u: Array, v: Array) -> Array:
            (out, depth), angle = section(u).T, np.interp(v, ends, angles)
            centre_a, centre_b = np.interp(v, ends, a), np.interp(v, ends, b)
            return np.column_stack([centre_a + out * np.cos(angle), centre_b + out * np.sin(angle), depth])

        return facets(surface, grid(section.rows, ends[-1 if closed else 5]), refine)


def laid(flat: Sequence[Array], styled: Callable[[Array], Array]) -> Mesh:
    """The mesh of flat elements on a styled surface. Those that meet at a floor's corner become triangles."""
    mesh = Mesh.from_corners(flat)
    return Mesh(styled(mesh.points), [list(dict.fromkeys(nodes)) for nodes in mesh.elements])
