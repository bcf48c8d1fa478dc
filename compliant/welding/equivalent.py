"""The loads that shrink and bend a shell as a weld does.

The weld's inherent strains are spread evenly over a band along it. A load is the work that the stresses which
would hold those strains back do on the shell's unknowns. Summed along or across the band, a strain is a
difference of displacements, so the loads are in balance on any mesh, and the mesh need not follow the weld.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.surface import Places, Surface, unit
from compliant.mesh import Array, Mesh

BAND = 1.0  # plate thicknesses to either side of the weld
LEVER = 1.5  # plate thicknesses up the stiffener, where its part of the shrinkage force acts
_MOVES, _TURNS = 0, 3  # a node's first unknown of each kind


@dataclass(frozen=True, eq=False)
class WeldedSheet:
    mesh: Mesh
    surface: Surface

    def section(self, places: Places) -> tuple[Array, Array, Array]:
        """The thickness, Young's modulus and Poisson's ratio."""
        element = self.surface.facets[places.triangle]
        thickness, modulus, poisson = (
            np.concatenate([getattr(block, key) for block in self.mesh.blocks])[element]
            for key in ("thickness", "youngs_modulus", "poisson_ratio")
        )
        return thickness, modulus, poisson

    def work(self, start: Places, end: Places, vectors: Array, first: int) -> Array:
        """The load that reads Σ vector · (motion at the end − motion at the start)."""
        load = np.zeros((len(self.mesh.points), 6))
        between = self.surface.interpolation(end) - self.surface.interpolation(start)
        load[:, first : first + 3] = between.T @ vectors
        return load.ravel()

    def pull(self, line: Places, forces: Array) -> Array:
        """The load that shortens a line with a force on each of its pieces."""
        start, end = _pieces(line)
        return self.work(start, end, -forces[:, None] * unit(end.position - start.position), _MOVES)


@dataclass(frozen=True, eq=False)
class Equivalent:
    """What stands for a unit of each of the four figures of readers.tables.SHRINKAGE."""

    loads: tuple[sparse.csr_array, ...]  # (figures, unknowns) of each part
    slips: Array  # (points, figures, 6): the second part's motion against the first, which the joint takes up


def of_t_joint(plate: WeldedSheet, stiffener: WeldedSheet, root: Places, up: Array) -> Equivalent:
    """`root` lies on the plate under the stiffener, which stands toward `up`.

    The moment is a couple of forces along the plate and the stiffener, so that they carry it as one beam.
    """
    thickness = plate.section(root)[0][:, None]
    reach = BAND * thickness * unit(np.cross(up, np.gradient(root.position, axis=0)))
    band = _Band(plate, plate.surface.nearest(root.position - reach), root.position + reach, up)
    above = stiffener.surface.nearest(root.position + LEVER * thickness * up)
    shares = 1 / _middles(((above.position - root.position) * up).sum(axis=1))
    on_plate = np.array([*band.across(), band.along(np.ones_like(shares)), band.along(-shares)])
    on_stiffener = np.outer([0, 0, 0, 1], stiffener.pull(above, shares))
    return Equivalent((sparse.csr_array(on_plate), sparse.csr_array(on_stiffener)), np.zeros((len(up), 4, 6)))


def of_butt_joint(edges: Sequence[tuple[WeldedSheet, Places]], across: Array, up: Array) -> Equivalent:
    """Two plates, welded from `up`, with the second toward `across`. Each takes half the force and moment.

    The plates close and fold in the joint itself. A band would lie within the discs that join them.
    """
    loads, slips = [], np.zeros((len(up), 4, 6))
    for (sheet, edge), way in zip(edges, (-1, 1), strict=True):
        band = _Band(sheet, edge, edge.position + way * BAND * sheet.section(edge)[0][:, None] * across, up)
        force = band.along(np.ones(len(up) - 1))
        loads.append(sparse.csr_array(np.array([0 * force, 0 * force, force, band.bent()]) / 2))
    slips[:, 0, :3], slips[:, 1, 3:] = -across, np.radians(1) * np.cross(across, up)
    return Equivalent(tuple(loads), slips)


class _Band:
    """A strip of a sheet between two lines."""

    def __init__(self, sheet: WeldedSheet, one: Places, toward: Array, up: Array) -> None:
        other = sheet.surface.nearest(toward)
        self._sheet, self._sides = sheet, (one, other)
        middle = sheet.surface.nearest((one.position + other.position) / 2)
        self._fibres = (one, 0.25), (middle, 0.5), (other, 0.25)
        self._thickness, self._modulus, self._poisson = sheet.section(middle)
        span, steps = other.position - one.position, np.diff(middle.position, axis=0)
        lengths = np.convolve(np.linalg.norm(steps, axis=1), [0.5, 0.5])
        self._across = unit(span) * (lengths / np.linalg.norm(span, axis=1))[:, None]
        # The axes about which the band turns as it curls toward `up`.
        self._hinges, self._rolls = np.cross(self._across, up), np.cross(unit(steps), unit(_middles(up)))

    def across(self) -> tuple[Array, Array]:
        """The loads for 1 mm of shrinkage across the band, and those for one degree of fold."""
        stretching = self._modulus * self._thickness / (1 - self._poisson**2)
        bending = stretching * self._thickness**2 / 12 * np.radians(1)
        return (
            self._shrunk(stretching, _middles(self._poisson * stretching)),
            self._curled(bending, _middles(self._poisson * bending)),
        )

    def along(self, forces: Array) -> Array:
        """The loads for a shrinkage force in N on each piece of the band, (pieces,)."""
        poisson = float(self._poisson.mean())
        at_points = _middles(np.pad(forces, 1, mode="edge"))
        return self._shrunk(poisson * at_points, forces) / (1 - poisson**2)

    def bent(self) -> Array:
        """The loads for a shrinkage moment of 1 N·mm."""
        moments = 1 / (1 - self._poisson**2)
        return self._curled(self._poisson * moments, _middles(moments))

    def _shrunk(self, across: Array, along: Array) -> Array:
        """The loads that shrink the band across and along itself.

        `across` (points,) and `along` (pieces,) are stress resultants times the band's width, in N.
        """
        load = self._sheet.work(*self._sides, -across[:, None] * self._across, _MOVES)
        return load + sum(self._sheet.pull(fibre, share * along) for fibre, share in self._fibres)

    def _curled(self, across: Array, along: Array) -> Array:
        load = self._sheet.work(*self._sides, across[:, None] * self._hinges, _TURNS)
        for fibre, share in self._fibres:
            load += self._sheet.work(*_pieces(fibre), share * along[:, None] * self._rolls, _TURNS)
        return load


def _pieces(line: Places) -> tuple[Places, Places]:
    numbers = np.arange(len(line.triangle))
    return line.take(numbers[:-1]), line.take(numbers[1:])


def _middles(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2
