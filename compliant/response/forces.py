"""The forces of tools and welds in each build, how far tools stand open, and how far solid parts move."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from compliant.assembly.line import Constraint
from compliant.assembly.ports import numbered
from compliant.assembly.solver import Builds, LineSolver
from compliant.assembly.station import StationResult, StationSolver
from compliant.case import schema
from compliant.case.tools import Holder
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.points import PortMap
from compliant.model.tooling import joint_axis, weld_axis
from compliant.runtime import kernel

SHUT = 1e-6  # mm, up to which a pad counts as touching and a clamp as closed
_LINEAR_RANGE = 0.05  # of the size of an elastic solid, beyond which it turns too far
_LOCATED, _RELEASED = (
    -1,
    -2,
)  # in the place of a step: the probes before any gun closes, and after the release


@dataclass(frozen=True)
class ForceChannel:
    """One size that is read from each build: that of the longest of some vectors."""

    station: str
    kind: str  # those of results.Force, or "travel" for the largest displacement of the part `name`
    name: str
    limit: float | None = None
    at: tuple[float, ...] = ()
    direction: tuple[float, ...] | None = None  # along which it also has a signed force
    open_when: str | None = None  # "welding" or "released", if the size is the tool's opening and no force


class _Vector(NamedTuple):
    step: int
    rows: Sequence[int]  # of the station's plan
    sign: int = 0  # with which it adds to the signed force
    is_opening: bool = False  # its rows are then among those of the locators and clamps


class ForceReadings(NamedTuple):
    sizes: Array  # (channels, builds)
    signed: Array  # (channels that have a direction, builds)


@dataclass(frozen=True, eq=False)
class _Gather:
    """Where some components come from."""

    station: int
    step: int
    is_opening: bool
    rows: Array
    components: Array


class ForceOutputs:
    def __init__(self, model: AssemblyModel, solver: LineSolver) -> None:
        self.channels: list[ForceChannel] = []
        table: list[
            tuple[int, ...]
        ] = []  # of each component: station, step, opening, row, vector, channel, sign
        for number, (entry, station) in enumerate(zip(model.tables.stations, solver.stations, strict=True)):
            for channel, vectors in _channels(entry, station, model.geometry):
                for step, places, sign, is_opening in vectors:
                    vector = len(table)
                    table += [
                        (number, step, is_opening, row, vector, len(self.channels), sign) for row in places
                    ]
                self.channels.append(channel)
        stations, steps, openings, rows, self._vector, self._channel, signs = (
            np.array(table, dtype=np.int64).reshape(-1, 7).T.copy()
        )
        self.signed = [number for number, channel in enumerate(self.channels) if channel.direction]
        by_sign = sparse.csr_array(
            (signs, (self._channel, np.arange(len(table)))), (len(self.channels), len(table)), float
        )
        self._signs = by_sign[self.signed]
        self._signs.eliminate_zeros()
        order, origins = np.lexsort([openings, steps, stations]), np.column_stack([stations, steps, openings])
        runs = np.split(order, np.flatnonzero(np.diff(origins[order], axis=0).any(axis=1)) + 1)
        self._gathers = [
            _Gather(stations[run[0]], steps[run[0]], openings[run[0]], rows[run], run)
            for run in runs
            if len(run)
        ]

    @property
    def component_count(self) -> int:
        return len(self._vector)

    @property
    def limits(self) -> Array:
        """The lower and the upper limit of each channel's size, (2, channels)."""
        upper = [np.inf if channel.limit is None else channel.limit for channel in self.channels]
        return np.array([[-np.inf] * len(upper), upper])

    def components(self, builds: Builds) -> Array:
        """The components of all the vectors, (components, builds). Without contact they are linear."""
        components = np.empty((self.component_count, builds.count))
        for gather in self._gathers:
            components[gather.components] = _in_step(builds.stations[gather.station], gather)[gather.rows]
        return components

    def read(self, components: Array) -> ForceReadings:
        squares = np.zeros((len(self.channels), components.shape[1]))
        _largest_squares(components, self._vector, self._channel, squares)
        return ForceReadings(np.sqrt(squares, out=squares), self._signs @ components)


def _in_step(result: StationResult, gather: _Gather) -> Array:
    if gather.step < 0:
        return result.located if gather.step == _LOCATED else result.probes
    return (result.openings if gather.is_opening else result.forces)[gather.step]


def _channels(
    entry: schema.Station, solver: StationSolver, geometry: PortMap
) -> Iterator[tuple[ForceChannel, list[_Vector]]]:
    station, plan, kinds = solver.station, solver.plan, solver.plan.kinds

    def held(rows: Array, tool: Constraint, signed_in: int | None = None) -> list[_Vector]:
        """A vector for each sheet, in each step in which the tool acts."""
        steps, sheets = np.flatnonzero(plan.acts[:, rows].any(axis=1)), rows.reshape(tool.sheets, -1).tolist()
        return [
            _Vector(step, sheet, 1 if step == signed_in else 0) for step in steps.tolist() for sheet in sheets
        ]

    def opened(rows: Array, steps: range) -> list[_Vector]:
        """A vector for each sheet, in each of these steps in which the tool can yield."""
        yields = plan.acts[steps.start : steps.stop, rows] & ~plan.holds(steps)[:, rows]
        first = kinds.holders[0]
        return [
            _Vector(steps[step], [rows[row] - first], 0, True) for step, row in np.argwhere(yields).tolist()
        ]

    # From the step in which the last clamp closes.
    moments = {
        "welding": range(max(len(station.clamp_groups) - 1, 0), plan.release),
        "released": range(plan.release, plan.release + 1),
    }
    holders: list[tuple[str, Sequence[Holder], Sequence[Constraint], Array, int]] = [
        ("locator", entry.locators, station.locators, kinds.locators, plan.release),
        ("clamp", entry.clamps, station.clamps, kinds.clamps, plan.release - 1),
    ]
    for kind, entries, tools, numbers, last_step in holders:
        for given, tool, run in zip(
            entries, tools, numbered(tool.rows.shape[0] for tool in tools), strict=True
        ):
            at = tuple(geometry.patch(given.sheets[0], given).position.tolist())
            axes = list(geometry.directions(given.sheets[0], given, given.direction).values())
            direction = tuple(axes[0].tolist()) if len(axes) == 1 else None
            yield (
                ForceChannel(entry.name, kind, tool.name, None, at, direction),
                held(numbers[run], tool, last_step),
            )
            for when, steps in moments.items() if tool.yields else ():
                if vectors := opened(numbers[run], steps):
                    yield ForceChannel(entry.name, kind, tool.name, SHUT, at, None, when), vectors

    spots = station.welds[: len(entry.spot_welds)]  # the force on a tack depends on their pitch
    axes_of = {
        weld.name: [tuple(v.tolist()) for v in (weld_axis(geometry, weld)[0], joint_axis(geometry, weld))]
        for weld in entry.spot_welds
    }
    for weld, run in zip(spots, numbered(weld.gun.rows.shape[0] for weld in spots), strict=True):
        channel = ForceChannel(entry.name, "gun", weld.name, entry.gun_force, axes_of[weld.name][0])
        if len(run):
            yield channel, held(kinds.guns[run], weld.gun)
    for weld, run in zip(spots, numbered(weld.locks.shape[0] for weld in spots), strict=True):
        joints, (middle, normal) = kinds.locks[run].reshape(-1, 6).tolist(), axes_of[weld.name]
        channel = ForceChannel(
            entry.name, "weld-normal", weld.name, None, middle, None if joints[1:] else normal
        )
        yield channel, [_Vector(plan.release, joint[:1], -1) for joint in joints]
        channel = ForceChannel(entry.name, "weld-shear", weld.name, None, middle)
        yield channel, [_Vector(plan.release, joint[1:3]) for joint in joints]
    for part, probes in station.travel_probes.items():
        solid = geometry.ports.parts[part]
        channel = ForceChannel(entry.name, "travel", solid.name, _LINEAR_RANGE * solid.mesh.size)
        yield channel, [_Vector(moment, node) for moment in (_LOCATED, _RELEASED) for node in probes.tolist()]


@kernel
def _largest_squares(components: Array, vector: Array, owner: Array, squares: Array) -> None:
    """Raise `squares` (owners, builds) to the squared length of each owner's longest vector.

    Each row of `components` (components, builds) belongs to a `vector`, and that to an `owner`.
    """
    total = np.zeros(components.shape[1])
    for row in range(len(vector)):
        for build in range(len(total)):
            total[build] += components[row, build] ** 2
        if row + 1 == len(vector) or vector[row + 1] != vector[row]:
            largest = squares[owner[row]]
            for build in range(len(total)):
                largest[build], total[build] = max(largest[build], total[build]), 0.0
