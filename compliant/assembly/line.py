"""A production line as rows over the parts' ports.

The line's inputs are the constant 1, the sources, and then the values that welds look up in their databases.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.assembly.ports import Ports, Rows
from compliant.mesh import Array

CONSTANT = 0  # the number of the input that is always 1


@dataclass(frozen=True, eq=False)
class Constraint:
    """A locator, clamp or gun: it holds `rows` at `targets @ inputs`, on each of its `sheets` in turn."""

    name: str
    rows: Rows
    targets: Rows
    sheets: int = 1


@dataclass(frozen=True, eq=False)
class WeldConstraint:
    name: str
    locks: Rows  # for each joint between two sheets: along the normal, two across it, and three rotations
    gun: Constraint


@dataclass(frozen=True, eq=False)
class ContactPoints:
    """The points at which a station keeps parts apart."""

    gaps: Rows  # how far each point opens
    clearance: Array  # mm
    pair: Array  # of each point, the number of its pair of parts
    active: Array  # (steps, points): false where a tool or a weld keeps the sheets apart anyway
    frozen: Rows  # further gaps, whose forces stay as they were at their last release
    frozen_pairs: tuple[int, ...]  # the pairs that those belong to


@dataclass(frozen=True, eq=False)
class LineStation:
    """A station's tools, welds, contact and probes, as rows over the ports.

    Its steps are the closing of the clamps if it has any, each group of welds, and the release.
    """

    name: str
    parts: tuple[int, ...]
    subassemblies: tuple[tuple[int, ...], ...]  # the parts as they arrive, welded or alone
    locators: tuple[Constraint, ...]
    clamps: tuple[Constraint, ...]
    earlier_locks: Rows  # of the welds that its parts arrive with
    weld_groups: tuple[tuple[WeldConstraint, ...], ...]  # the welds of a group are set at once
    weight: Rows  # the load of gravity in N, as one row or none
    contact: ContactPoints
    probes: Rows  # what is read after the release
    travel_probes: dict[int, Array]  # of some parts, (nodes, 3): probes that are read before welding too

    @property
    def welds(self) -> tuple[WeldConstraint, ...]:
        return tuple(weld for group in self.weld_groups for weld in group)


@dataclass(frozen=True, eq=False)
class FreeShape:
    """The shape of least strain energy with `rows` at the given inputs and the `datums` at zero."""

    part: int
    rows: Rows
    datums: Rows
    inputs: Array


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """The equivalent loads of a seam weld, which act from the release of its station on.

    Each row is for a unit of one of the `inputs`.
    """

    station: int
    parts: tuple[int, ...]
    loads: Rows  # in balance on each part
    slips: Rows  # motions of the ports, which the locks between its parts take up
    inputs: Array


@dataclass(frozen=True, eq=False)
class Line:
    ports: Ports
    input_count: int
    stations: tuple[LineStation, ...]
    shapes: tuple[FreeShape, ...]
    pattern_inputs: dict[int, Array]  # by part: the amplitudes of the shapes that are given at every node
    shrinkages: tuple[Shrinkage, ...] = ()

    @property
    def has_contact(self) -> bool:
        return any(len(station.contact.clearance) for station in self.stations)

    def shrinkage_loads(self, released: int) -> Rows:
        """The seam welds' loads (ports, inputs), once so many stations have released their parts."""
        cooled = [shrinkage for shrinkage in self.shrinkages if shrinkage.station < released]
        return self._by_input(cooled, self.ports.stack(shrinkage.loads for shrinkage in cooled))

    def slips(self, station: int) -> Rows:
        """The slips (ports, inputs) of one station's seam welds."""
        welded = [shrinkage for shrinkage in self.shrinkages if shrinkage.station == station]
        return self._by_input(welded, self.ports.stack(shrinkage.slips for shrinkage in welded))

    def _by_input(self, shrinkages: list[Shrinkage], rows: Rows) -> Rows:
        inputs = np.array([number for shrinkage in shrinkages for number in shrinkage.inputs], dtype=np.int64)
        return Rows(rows.T @ sparse.eye_array(self.input_count, format="csr")[inputs])
