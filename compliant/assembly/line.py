"""A production line as rows over the parts' ports.

The line's inputs are the constant 1, the sources, and then the values that welds look up in their databases.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from compliant.assembly.ports import Ports, Rows, numbered
from compliant.mesh import Array

CONSTANT = 0  # the number of the input that is always 1


@dataclass(frozen=True, eq=False)
class Constraint:
    """A locator, clamp or gun: it holds `rows` at `targets @ inputs`, on each of its `sheets` in turn.

    It yields where a row's force would pass a bound.
    """

    name: str
    rows: Rows
    targets: Rows
    sheets: int = 1
    least_force: float = -np.inf  # N
    most_force: float = np.inf
    grips: Rows = field(default_factory=lambda: Rows((0, 1)))  # what a clamp holds as it stands, once closed

    @property
    def yields(self) -> bool:
        return self.least_force > -np.inf

    @property
    def axes(self) -> int:
        """The number of directions in which it holds each sheet."""
        return self.rows.shape[0] // self.sheets


@dataclass(frozen=True, eq=False)
class WeldConstraint:
    name: str
    locks: Rows  # for each joint between two sheets: along the normal, two across it, and three rotations
    gun: Constraint
    compliance: Array  # of each lock, in mm/N or rad/(N mm): 0 if it is rigid, and infinite if it is free

    @property
    def rigid_locks(self) -> Rows:
        return self.locks[np.flatnonzero(self.compliance == 0)] if self.compliance.any() else self.locks


@dataclass(frozen=True, eq=False)
class Linkage:
    """Some parts as bodies that move as one, and the joints between those that leave a motion free."""

    bodies: tuple[tuple[int, ...], ...]  # the parts of each
    joints: tuple[WeldConstraint, ...]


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
class FieldFrame:
    """The frame in which a station's parts are shown."""

    probes: Array  # that read the six coordinates of its rigid motion
    modes: dict[int, Array]  # by part, (6, 6): its α in a unit of each coordinate


@dataclass(frozen=True, eq=False)
class LineStation:
    """A station's tools, welds, contact and probes, as rows over the ports.

    Its steps are the closing of each group of clamps, each group of welds, and the release.
    """

    name: str
    parts: tuple[int, ...]
    arriving: Linkage
    leaving: Linkage
    locators: tuple[Constraint, ...]
    clamps: tuple[Constraint, ...]
    clamp_groups: tuple[tuple[int, ...], ...]  # the numbers of the clamps that close at once, in order
    earlier_locks: Rows  # the rigid ones of the welds that its parts arrive with
    weld_groups: tuple[tuple[WeldConstraint, ...], ...]  # the welds of a group are set at once
    weight: Rows  # the load of gravity in N, as one row or none
    heat: Rows  # likewise the loads that expand the free parts as their temperature does
    loads: Rows  # each is a force of 1 N for a unit of one of the `load_inputs`
    load_inputs: Array
    contact: ContactPoints
    probes: Rows  # the motions that are read after the release
    reactions: Rows  # (probes, rows of the locators): the forces that are read in the place of a motion
    travel_probes: dict[int, Array]  # of some parts, (nodes, 3): probes that are read before welding too
    framing: Rows  # (probes, probes): the share of its frame's motion that is taken out of each probe
    field_frame: FieldFrame | None
    first_shim: int  # the line has a shim for each direction of each locator and clamp

    @property
    def shim_count(self) -> int:
        return sum(tool.axes for tool in (*self.locators, *self.clamps))

    @cached_property
    def shims(self) -> Array:
        """The number of the shim that moves each row of the locators and the clamps."""
        tools = *self.locators, *self.clamps
        runs = map(np.tile, numbered(tool.axes for tool in tools), (tool.sheets for tool in tools))
        return self.first_shim + np.concatenate([np.zeros(0, dtype=np.int64), *runs])

    def in_frames(self, motions: Array) -> Array:
        """What the probes read in their frames, from their motions in the fixture, (probes, builds)."""
        return motions - self.framing @ motions if self.framing.nnz else motions

    @property
    def welds(self) -> tuple[WeldConstraint, ...]:
        return tuple(weld for group in self.weld_groups for weld in group)

    @property
    def closes_clamps_in_turn(self) -> bool:
        return len(self.clamp_groups) > 1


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

    @cached_property
    def is_linear(self) -> bool:
        """Whether nothing touches, lifts off or stays open, so that a build is linear in the inputs."""
        tools = (tool for station in self.stations for tool in (*station.locators, *station.clamps))
        return not self.has_contact and not any(tool.yields for tool in tools)

    @cached_property
    def strain_ports(self) -> Array:
        """Whether each port carries a load that stands for shrinkage or heat, and so causes no stress."""
        rows = [*(seam.loads for seam in self.shrinkages), *(station.heat for station in self.stations)]
        return np.isin(np.arange(self.ports.count), self.ports.stack(rows).indices)

    def strain_loads(self, station: int, *, released: bool) -> Rows:
        """The loads (ports, inputs) of shrinkage and heat in a station, before its release or after it."""
        cooled = [seam for seam in self.shrinkages if seam.station < station + released]
        loads, heat = self._by_input(cooled, [seam.loads for seam in cooled]), self.stations[station].heat
        return Rows(loads + heat.T @ sparse.eye_array(heat.shape[0], self.input_count, k=CONSTANT))

    def slips(self, station: int) -> Rows:
        """The slips (ports, inputs) of one station's seam welds."""
        welded = [shrinkage for shrinkage in self.shrinkages if shrinkage.station == station]
        return self._by_input(welded, [shrinkage.slips for shrinkage in welded])

    def _by_input(self, shrinkages: list[Shrinkage], rows: list[Rows]) -> Rows:
        inputs = np.array([number for shrinkage in shrinkages for number in shrinkage.inputs], dtype=np.int64)
        return Rows(self.ports.stack(rows).T @ sparse.eye_array(self.input_count, format="csr")[inputs])
