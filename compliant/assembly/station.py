"""The sequence of a station: locate, clamp, weld, and release onto the locators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compliant.assembly.fixture import Fixture, Loading, Settled
from compliant.assembly.joining import Join
from compliant.assembly.line import LineStation
from compliant.assembly.plan import StationPlan
from compliant.assembly.step import ContactSolver, Step
from compliant.assembly.subassembly import SparseFlexibility, Subassembly, add_to_rows
from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class LineState:
    """Builds on their way. Each array is (numbers of the line, builds), and changes in place."""

    free: Array  # the motion of each row, if nothing held or loaded the subassemblies
    offsets: Array  # the motion at which each lock was set
    contact: Array  # the force on each gap at its last release
    shims: Array | None = None  # (shims of the line, builds): how far each tool is moved, in mm

    @classmethod
    def of(cls, free: Array, shims: Array | None = None) -> "LineState":
        """The state before anything is welded or touches."""
        return cls(free, np.zeros(free.shape), np.zeros(free.shape), shims)

    def copy(self) -> "LineState":
        return LineState(self.free.copy(), self.offsets.copy(), self.contact.copy(), self.shims)

    def weld(self, joins: Sequence[Join]) -> None:
        """Hold the joins' locks at their offsets, which changes the free motions."""
        for influence in (join.influence for join in joins):
            misfits = self.offsets[influence.held] - self.free[influence.held]
            add_to_rows(self.free, influence.kept, influence.coefficients @ misfits)

    def back_substitute(self, joins: Sequence[Join], forces: Array) -> None:
        """Complete `forces`, (numbers, builds), with those in the joins' locks and with every part's α."""
        for influence in (join.influence for join in reversed(joins)):
            misfits = self.offsets[influence.held] - self.free[influence.held]
            forces[influence.held] = influence.reactions(misfits, forces[influence.kept])


@dataclass(frozen=True, eq=False)
class StationResult:
    probes: Array  # (probes, builds) after the release, in mm or N
    converged: Array  # (builds,)
    rocking: Array  # (builds,): whether a part is in balance, and could stand elsewhere between its tools
    forces: list[Array]  # if they were asked for, in each step: (rows of the plan and then α, builds)
    openings: list[Array]  # likewise (rows of the locators and clamps, builds), in the steps where any yields
    located: Array  # likewise the probes before any gun closes; zero but for the travel probes


@dataclass(frozen=True, eq=False)
class StationSolver:
    station: LineStation
    plan: StationPlan
    numbers: Array  # in the line, of the plan's rows and then of the parts' rigid motions
    clamped: Fixture | None  # None if the station has neither clamps nor welds
    joins: tuple[Join, ...]
    released: Fixture
    travel_reader: SparseFlexibility | None = None

    @property
    def steps(self) -> list[Step]:
        return [*(self.clamped.steps if self.clamped else ()), *self.released.steps]

    def build(
        self, state: LineState, inputs: Array, solver: ContactSolver, *, with_forces: bool = False
    ) -> StationResult:
        """Locate, clamp, weld, and release onto the locators. `inputs` are (inputs, builds)."""
        welding = self.close(state, inputs, solver, every_step=with_forces)
        located = self._located(state, inputs) if with_forces else inputs[:0]
        state.weld(self.joins)
        release = self.release(state, inputs, solver, welding.forces[-1] if welding else None)
        steps = [settled for settled in (welding, release) if settled]
        forces, openings = [], []
        if with_forces:
            self._add_weld_forces(state, release.forces[-1])
            forces = [step for settled in steps for step in settled.forces]
            openings = [step for settled in steps for step in settled.openings]
        converged = np.all([settled.converged for settled in steps], axis=0)
        rocking = np.any([settled.rocking for settled in steps], axis=0)
        return StationResult(self.probes(release), converged, rocking, forces, openings, located)

    def probes(self, release: Settled) -> Array:
        """What the probes read after the release, (probes, builds)."""
        kinds, reactions = self.plan.kinds, self.station.reactions
        motions = self.station.in_frames(release.motions[kinds.probes])
        return motions + reactions @ release.forces[-1][kinds.locators] if reactions.nnz else motions

    def close(
        self, state: LineState, inputs: Array, solver: ContactSolver, *, every_step: bool = False
    ) -> Settled | None:
        """Close the clamps and the guns, and note in the state the offset at which each lock is set."""
        if self.clamped is None:
            return None
        guess, locks = state.contact[self.numbers], self.plan.kinds.locks
        settled = self.clamped.settle(self._loading(state, inputs), solver, guess, every_step=every_step)
        state.offsets[self.numbers[locks]] = settled.motions[locks]
        return settled

    def release(
        self, state: LineState, inputs: Array, solver: ContactSolver, guess: Array | None = None
    ) -> Settled:
        """Set the welded subassemblies on the locators, and note in the state the forces of contact."""
        guess, gaps = state.contact[self.numbers] if guess is None else guess, self.plan.kinds.gaps
        settled = self.released.settle(self._loading(state, inputs), solver, guess, every_step=False)
        state.contact[self.numbers[gaps]] = settled.forces[-1][gaps]
        return settled

    def disturbed(self, free: Array, solver: ContactSolver, *, released: bool) -> Array:
        """The forces and α with which the station answers changes of the free motions, (numbers, builds).

        Tools and welds hold as they do in the release, or in the step before it.
        """
        fixture, at_places = self.released if released else self.clamped, free[self.numbers]
        assert fixture is not None
        return fixture.last_step(Loading(at_places, *np.zeros((2, *at_places.shape))), solver).forces[-1]

    def pull_back(
        self, weights: LineState, on_probes: Array, on_inputs: Array, solver: ContactSolver
    ) -> None:
        """The transpose of `build` with a linear solver.

        `weights` on the state after the station, and `on_probes`, become weights on the state before it, and
        add to those `on_inputs`.
        """
        kinds, shape = self.plan.kinds, (len(self.numbers), on_inputs.shape[1])
        on_motions, on_forces = np.zeros(shape), np.zeros(shape)
        on_motions[kinds.probes], on_forces[kinds.gaps] = on_probes, weights.contact[self.numbers[kinds.gaps]]
        weights.contact[self.numbers[kinds.gaps]] = 0
        if self.station.framing.nnz:
            on_motions[kinds.probes] -= self.station.framing.T @ on_probes
        if self.station.reactions.nnz:
            on_forces[kinds.locators] = self.station.reactions.T @ on_probes
        if on_probes.any() or on_forces.any():
            self._pull_loading(self.released.pull_back(on_motions, on_forces, solver), weights, on_inputs)
        for influence in (join.influence for join in reversed(self.joins)):
            on_misfits = influence.transposed_times(weights.free[influence.kept])
            weights.offsets[influence.held] += on_misfits
            weights.free[influence.held] -= on_misfits
        if self.clamped is not None and len(kinds.locks):
            on_motions = np.zeros(shape)
            on_motions[kinds.locks] = weights.offsets[self.numbers[kinds.locks]]
            self._pull_loading(
                self.clamped.pull_back(on_motions, np.zeros(shape), solver), weights, on_inputs
            )

    def _loading(self, state: LineState, inputs: Array) -> Loading:
        plan, (targets, loads) = self.plan, np.zeros((2, len(self.numbers), inputs.shape[1]))
        targets[: plan.rows.shape[0]], loads[: plan.rows.shape[0]] = (
            plan.targets @ inputs,
            plan.loads @ inputs,
        )
        loads[plan.kinds.frozen_gaps] = state.contact[self.numbers[plan.kinds.frozen_gaps]]
        if state.shims is not None:
            targets[plan.kinds.holders] += state.shims[self.station.shims]
        return Loading(state.free[self.numbers], targets, loads)

    def _pull_loading(self, on_loading: Loading, weights: LineState, on_inputs: Array) -> None:
        plan, frozen = self.plan, self.plan.kinds.frozen_gaps
        add_to_rows(weights.free, self.numbers, on_loading.free)
        add_to_rows(weights.contact, self.numbers[frozen], on_loading.loads[frozen])
        if weights.shims is not None:
            add_to_rows(weights.shims, self.station.shims, on_loading.targets[plan.kinds.holders])
        for law, on_rows in ((plan.targets, on_loading.targets), (plan.loads, on_loading.loads)):
            rows = np.repeat(np.arange(law.shape[0]), np.diff(law.indptr))
            add_to_rows(on_inputs, law.indices.astype(np.int64), law.data[:, None] * on_rows[rows])

    def _located(self, state: LineState, inputs: Array) -> Array:
        located = np.zeros((len(self.plan.kinds.probes), inputs.shape[1]))
        if self.clamped and self.travel_reader:
            probes, loading = _travel_probes(self.station), self._loading(state, inputs)
            moved = self.clamped.located(loading, self.travel_reader)
            located[probes] = loading.free[self.plan.kinds.probes[probes]] + moved
        return located

    def _add_weld_forces(self, state: LineState, forces: Array) -> None:
        """Complete the forces of the release with those in the station's locks."""
        if self.joins:
            everywhere, locks = np.zeros(state.free.shape), self.plan.kinds.locks
            add_to_rows(everywhere, self.numbers, forces)
            state.back_substitute(self.joins, everywhere)
            forces[locks] = everywhere[self.numbers[locks]]


@dataclass(frozen=True, eq=False)
class StationVariants:
    """What a search needs to solve a station again with other tools or in another order.

    The joins depend on neither.
    """

    solver: StationSolver
    arriving: list[Subassembly]  # reduced to the station's rows and its spare rows
    leaving: list[Subassembly]
    spare_numbers: Array

    def with_plan(self, plan: StationPlan, numbers: Array) -> StationSolver:
        solver, pair = self.solver, self.solver.station.contact.pair
        released = solver.released
        if (numbers != solver.numbers).any() or (plan.acts[-1] != solver.plan.acts[-1]).any():
            released = Fixture(self.leaving, plan, numbers, range(plan.release, plan.release + 1), pair)
        clamped = Fixture(self.arriving, plan, numbers, range(plan.release), pair) if plan.release else None
        return replace(
            solver, plan=plan, numbers=numbers, clamped=clamped, released=released, travel_reader=None
        )


def travel_reader(
    fixture: Fixture, arriving: Sequence[Subassembly], station: LineStation, plan: StationPlan, numbers: Array
) -> SparseFlexibility | None:
    """How the station's travel probes move with the forces of its fixture; None if it has none.

    Where tools yield, those forces are not linear, and the travel is read after the release alone.
    """
    if not station.travel_probes or fixture.can_yield:
        return None
    return fixture.reader(arriving, numbers, plan.kinds.probes[_travel_probes(station)])


def _travel_probes(station: LineStation) -> Array:
    return np.concatenate(list(station.travel_probes.values())).ravel()
