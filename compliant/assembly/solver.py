"""A condensed line: builds assemblies forward from the inputs, and finds S backward from the probes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from compliant.assembly.free_shapes import FreePart
from compliant.assembly.joining import Join
from compliant.assembly.ports import Rows
from compliant.assembly.resting import LooseParts
from compliant.assembly.restraint import in_words
from compliant.assembly.station import LineState, StationResult, StationSolver
from compliant.assembly.step import ContactSolver, FixedContact, with_contact, without_contact
from compliant.assembly.subassembly import add_to_rows
from compliant.case.places import station_place
from compliant.errors import InputError
from compliant.fem.condensation import PartState
from compliant.mesh import Array

MOST_BUILDS = 250  # in one block
_BLOCK_NUMBERS = 25_000_000  # that one block's forces may take


class LoosePartError(InputError):
    """A part does not stay on its tools. The message names the station, and not yet the case."""


@contextmanager
def naming_case(file: str) -> Iterator[None]:
    """Put the case's file before the message of a LoosePartError raised inside."""
    try:
        yield
    except LoosePartError as error:
        raise InputError(f"{file}: {error}") from None


@dataclass(frozen=True, eq=False)
class Builds:
    """Some assemblies that have passed the whole line."""

    inputs: Array  # (inputs, builds)
    state: LineState
    stations: list[StationResult]

    @property
    def count(self) -> int:
        return self.inputs.shape[1]

    @property
    def rocking(self) -> Array:
        return np.any(
            [np.zeros(self.count, dtype=bool), *(result.rocking for result in self.stations)], axis=0
        )

    @property
    def converged(self) -> Array:
        return np.all(
            [np.ones(self.count, dtype=bool), *(result.converged for result in self.stations)], axis=0
        )


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The slopes of some probes, with one column for each."""

    to_inputs: Array  # (inputs, probes)
    to_free_motions: Array  # (numbers of the line, probes)
    to_shims: Array  # (shims of the line, probes)

    @classmethod
    def zeros(cls, solver: "LineSolver", probes: int) -> "Sensitivity":
        return cls(
            *(np.zeros((rows, probes)) for rows in (solver.input_count, solver.size, solver.shim_count))
        )

    @classmethod
    def side_by_side(cls, blocks: Sequence["Sensitivity"], solver: "LineSolver") -> "Sensitivity":
        return cls(
            *map(np.hstack, zip(*(each.arrays for each in (cls.zeros(solver, 0), *blocks)), strict=True))
        )

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.to_inputs, self.to_free_motions, self.to_shims

    def add(self, other: "Sensitivity") -> None:
        """Add the slopes of the same probes, which `other` may hold several times side by side."""
        for total, slopes in zip(self.arrays, other.arrays, strict=True):
            total += sum(np.hsplit(slopes, slopes.shape[1] // total.shape[1])) if total.size else 0


@dataclass(frozen=True, eq=False)
class LineSolver:
    """The solver of a whole condensed line, as plain matrices that may be sent to another machine."""

    parts: tuple[FreePart, ...]
    stations: tuple[StationSolver, ...]
    size: int  # the line's rows and rigid motions
    input_count: int

    @property
    def builds_at_once(self) -> int:
        """How many builds make a block whose forces in all the steps still fit in memory."""
        forces = sum(station.plan.acts.size for station in self.stations)
        return int(np.clip(_BLOCK_NUMBERS // max(forces, 1), 4, MOST_BUILDS))

    @property
    def shim_count(self) -> int:
        return sum(solver.station.shim_count for solver in self.stations)

    def start(self, inputs: Array, shims: Array | None = None) -> LineState:
        """The parts in their free shapes, for inputs (inputs, builds). `shims` move the tools."""
        free = np.zeros((self.size, inputs.shape[1]))
        for part in self.parts:
            add_to_rows(free, part.numbers, part.unit_motions @ inputs[part.inputs])
        return LineState.of(free, shims)

    def build(
        self,
        inputs: Array,
        solver: ContactSolver = with_contact,
        *,
        with_forces: bool = False,
        state: LineState | None = None,
    ) -> Builds:
        """Take builds through all the stations. `state` may stand in for their `start`."""
        state = state or self.start(inputs)
        results = []
        for number, station in enumerate(self.stations):
            try:
                results.append(station.build(state, inputs, solver, with_forces=with_forces))
            except LooseParts as loose:
                raise LoosePartError(self._in_words(number, loose)) from None
        return Builds(inputs, state, results)

    def _in_words(self, number: int, loose: LooseParts) -> str:
        station, count = self.stations[number], loose.motions.shape[1]
        unloaded = LineState.of(np.zeros((self.size, count)))
        moved = self.forces_everywhere(unloaded, number, loose.step, loose.motions)
        parts = [self.parts[part] for part in station.station.parts]
        motion = in_words([part.outline for part in parts], np.array([moved[p.rigid_motions] for p in parts]))
        when = "" if loose.is_every_build else "in some samples, "
        if loose.step < len(station.station.clamp_groups) - 1:
            when += "while the clamps close one by one, as they do where one grips, "
        elif station.plan.release:
            when += "after the release, " if loose.step == station.plan.release else "before the release, "
        if loose.is_driven:
            fault = "the forces tip or lift a part off its tools"
            cure = (
                "Spread its pads around the load, check which way they push, or give its clamps more `force`"
            )
        else:
            fault = "nothing presses a part onto its pads"
            cure = "Add `gravity` or a load that does, or remove `one_sided`"
        return f"{station_place(station.station.name)}: {when}{fault}: {motion}. {cure}."

    def sensitivity(
        self, probes: Sequence[tuple[int, int]], solver: ContactSolver = without_contact
    ) -> Sensitivity:
        """The slopes of some probes, each given as (station, probe), for a linear contact solver."""
        slopes = Sensitivity.zeros(self, len(probes))
        weights, on_inputs = LineState.of(slopes.to_free_motions, slopes.to_shims), slopes.to_inputs
        stations, places = np.array(probes, dtype=np.int64).reshape(-1, 2).T
        reached = set[int]()  # the parts that the probes depend on
        for number, station in reversed(list(enumerate(self.stations))):
            columns = np.flatnonzero(stations == number)
            if len(columns) or not reached.isdisjoint(station.station.parts):
                reached.update(station.station.parts)
                on_probes = np.zeros((len(station.plan.kinds.probes), len(probes)))
                on_probes[places[columns], columns] = 1
                station.pull_back(weights, on_probes, on_inputs, solver)
        for part in (self.parts[number] for number in reached):
            on_inputs[part.inputs] += part.unit_motions.T @ weights.free[part.numbers]
        return slopes

    def touching(self, builds: Builds, columns: slice = slice(None)) -> FixedContact:
        """The linear contact solver in which the points touch that do so in some of these builds."""
        return FixedContact(
            {
                step: step.sides(forces[step.bounded, columns]) == 0
                for station, result in zip(self.stations, builds.stations, strict=True)
                for step, forces in zip(station.steps, result.forces, strict=True)
            }
        )

    def without_loads(self, kind: str) -> "LineSolver":
        """The solver with no load on one kind of the plans' rows, "weight" or "heat"."""

        def unloaded(station: StationSolver) -> StationSolver:
            plan = station.plan
            is_kept = ~np.isin(np.arange(plan.loads.shape[0]), getattr(plan.kinds, kind))
            return replace(station, plan=replace(plan, loads=Rows(plan.loads * is_kept[:, None])))

        return replace(self, stations=tuple(map(unloaded, self.stations)))

    def joins_before(self, station: int, *, released: bool) -> list[Join]:
        """The joins that a station's parts have been through when they arrive, or when they are released."""
        parts = self.stations[station].station.parts
        passed = self.stations[: station + 1] if released else self.stations[:station]
        return [join for solver in passed for join in solver.joins if not join.parts.isdisjoint(parts)]

    def forces_everywhere(self, state: LineState, station: int, step: int, forces: Array) -> Array:
        """The forces and α at all the line's numbers, from those at a station's places in one step."""
        solver, everywhere = self.stations[station], np.zeros(state.free.shape)
        add_to_rows(everywhere, solver.numbers, forces)
        state.back_substitute(self.joins_before(station, released=step == solver.plan.release), everywhere)
        return everywhere

    def part_states(
        self, builds: Builds, station: int, step: int, parts: Iterable[int]
    ) -> dict[int, PartState]:
        """The states of some of a station's parts in one step of builds that have their forces."""
        forces = self.forces_everywhere(builds.state, station, step, builds.stations[station].forces[step])
        return {
            part: self.parts[part].free_state(builds.inputs) + self.parts[part].loaded_state(forces)
            for part in parts
        }

    def port_forces(self, builds: Builds, station: int, step: int) -> dict[int, Array]:
        """The forces (ports, builds) on each of a station's parts in one step, without its free shape's."""
        forces = self.forces_everywhere(builds.state, station, step, builds.stations[station].forces[step])
        parts = self.stations[station].station.parts
        return {part: self.parts[part].loaded_state(forces).forces for part in parts}

    def released_states(self, builds: Builds, station: int, parts: Iterable[int]) -> dict[int, PartState]:
        """The states of some of a station's parts after its release, in the frame of the fields."""
        solver = self.stations[station]
        states = self.part_states(builds, station, solver.plan.release, parts)
        if (frame := solver.station.field_frame) is None:
            return states
        motion = builds.stations[station].probes[frame.probes]
        return {part: replace(s, rigid=s.rigid - frame.modes[part] @ motion) for part, s in states.items()}

    def final_states(self, builds: Builds) -> dict[int, PartState]:
        """The state of each part after the last station that it enters."""
        states: dict[int, PartState] = {}
        for number, solver in reversed(list(enumerate(self.stations))):
            if ending := [part for part in solver.station.parts if part not in states]:
                states |= self.released_states(builds, number, ending)
        return states
