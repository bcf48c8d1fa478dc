"""Subassemblies in a fixture through some steps of a station: those before the release, or the release.

The rows that hold in all these steps are condensed out. That leaves a flexibility C over the loose rows:
guns, gaps, loads, tools that yield or close late, and the locks that are set before the last step. The grips
of clamps count as locks. Setting those locks one after another is a Cholesky factorisation C_JJ = L Lᵀ in
their order. With Y = L⁻¹ C_J:, a lock that is set under forces f keeps its part z = Y f of them for good. It
then moves the loose rows by Yᵀ z, and takes Yᵀ Y from C.

A tool that has a support, as `resting` explains, is both held by that spring and loose.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from compliant.assembly.influence import condensed
from compliant.assembly.plan import StationPlan
from compliant.assembly.resting import Resting, Supports
from compliant.assembly.step import ContactSolver, Step
from compliant.assembly.subassembly import SparseFlexibility, Subassembly
from compliant.mesh import Array


@dataclass(frozen=True, eq=False)
class Loading:
    """What a station's rows bring to a fixture. Each array is (rows and rigid motions, builds)."""

    free: Array  # their motions if nothing held or loaded them
    targets: Array
    loads: Array


@dataclass(frozen=True, eq=False)
class Settled:
    """What came of a fixture's steps. Each array is (rows and rigid motions, builds)."""

    motions: Array  # of the rows that are read
    forces: list[Array]  # in each step, or in the last alone
    openings: list[Array]  # likewise (rows of the locators and clamps, builds), in mm; none if none yields
    converged: Array  # (builds,)
    rocking: Array


@dataclass(frozen=True, eq=False)
class _FixtureStep:
    step: Step
    loose: Array  # the places of its rows among the loose ones
    locked: int  # how many of the joining locks hold in it
    shares: Array  # Y over its rows, for those locks and then for the locks that it sets
    by_load: Array  # C over its rows and the loaded ones
    read: Array  # rows of the plan
    reader: SparseFlexibility  # (read, held and loose)


class Fixture:
    """Some subassemblies held in a station's tools, condensed for some of its steps.

    A station's places are the rows of its plan, and then the rigid motions of its parts.
    """

    def __init__(
        self,
        subassemblies: Sequence[Subassembly],
        plan: StationPlan,
        numbers: Array,
        steps: range,
        pair: Array,
        threads: int = 1,
    ) -> None:
        """Condense the subassemblies for these steps of the plan.

        `numbers` are the line's numbers of the places, and `pair` is that of each gap.
        """
        acts, row_count = plan.acts[steps.start : steps.stop].copy(), plan.acts.shape[1]
        is_release, kinds, holds = steps.start == plan.release, plan.kinds, plan.holds(steps)
        settable = kinds.set_as_they_stand
        joining = settable[:0] if is_release else settable[acts[-1, settable]]
        joining = joining[np.argsort(-acts[:, joining].sum(axis=0), kind="stable")]
        locked = [*acts[:, joining].sum(axis=1).tolist(), len(joining)]
        acts[:, settable] = holds[:, settable] = False

        is_held, is_load = np.asarray(holds.all(axis=0)), plan.most_force == plan.least_force
        is_changing = acts.any(axis=0) & ~is_held & ~is_load
        present = np.concatenate([subassembly.numbers for subassembly in subassemblies])
        rigid = row_count + np.flatnonzero(np.isin(numbers[row_count:], present))
        self._loaded = np.flatnonzero(is_load & acts[0])
        self._loose = np.concatenate([joining, self._loaded, np.flatnonzero(is_changing)])
        self._loads = slice(len(joining), len(joining) + len(self._loaded))  # among the loose rows
        self._holders, self.can_yield = kinds.holders, bool((acts & ~holds)[:, kinds.holders].any())
        supports = None
        if self.can_yield:
            may_support = np.append(kinds.locators, kinds.clamps[acts[0, kinds.clamps]])
            may_support = may_support[is_changing[may_support]]
            supports = Supports.of(subassemblies, numbers, rigid, is_held, is_changing, may_support)
        self._held = np.concatenate(
            [np.flatnonzero(is_held), supports.rows if supports else rigid[:0], rigid]
        )
        self._acting = np.concatenate([self._held, self._loose])

        compliance = np.append(plan.compliance, np.zeros(len(numbers) - row_count))
        compliance[kinds.holders] = 0  # a tool has its compliance only in the steps in which it can yield
        of_held = compliance[self._held]
        if supports:
            of_held[np.isin(self._held, supports.rows)] = supports.compliance
        self._influence, flexibility = condensed(
            subassemblies, numbers[self._held], numbers[self._loose], of_held, threads=threads
        )
        flexibility[np.diag_indices(len(flexibility))] += compliance[self._loose]
        self._springs = joining[compliance[joining] > 0]
        self._spring_compliance = compliance[self._springs, None]
        self._root = _cholesky(flexibility[: len(joining), : len(joining)])
        shares = _forward_solved(self._root, flexibility[: len(joining)])
        place, pairs = np.zeros((2, row_count), dtype=np.int64)
        place[self._loose], pairs[kinds.gaps] = np.arange(len(self._loose)), pair

        self._steps = []
        for index, step in enumerate(steps):
            tools = np.flatnonzero(is_changing & holds[index])
            bounded = np.flatnonzero(is_changing & acts[index] & ~holds[index])
            rows, holding = np.concatenate([tools, bounded]), np.append(tools, joining[: locked[index]])
            resting = supports.in_step(step, holding, bounded) if supports else None
            loose, step_shares = place[rows], shares[: locked[index + 1], place[rows]]
            remaining = flexibility[np.ix_(loose, loose)]
            if locked[index]:
                remaining -= step_shares[: locked[index]].T @ step_shares[: locked[index]]
            read = kinds.probes if is_release else _locks_to_read(plan, step)
            self._steps.append(
                _FixtureStep(
                    step=_step_of(plan, rows, bounded, remaining, pairs, resting),
                    loose=loose,
                    locked=locked[index],
                    shares=step_shares,
                    by_load=flexibility[loose, self._loads],
                    read=read,
                    reader=self.reader(subassemblies if len(read) else (), numbers, read),
                )
            )

    @property
    def steps(self) -> list[Step]:
        return [fixture_step.step for fixture_step in self._steps]

    def reader(self, subassemblies: Sequence[Subassembly], numbers: Array, rows: Array) -> SparseFlexibility:
        """How some rows move with the forces of this fixture."""
        return SparseFlexibility.of(subassemblies, numbers[rows], numbers[self._acting])

    def located(self, loading: Loading, reader: SparseFlexibility) -> Array:
        """How far the reader's rows move before any gun closes, and without contact."""
        loose = np.zeros((len(self._loose), loading.free.shape[1]))
        loose[self._loads] = loading.loads[self._loaded]
        misfits = loading.targets[self._held] - loading.free[self._held]
        return reader.times(np.vstack([self._influence.reactions(misfits, loose), loose]))

    def settle(self, loading: Loading, solver: ContactSolver, guess: Array, *, every_step: bool) -> Settled:
        """Take builds through the steps. `guess` holds forces at the places of the bounded rows."""
        unlocked = np.zeros((len(self._root), loading.free.shape[1]))
        return self._through(self._steps, unlocked, loading, solver, guess, every_step)

    def last_step(self, loading: Loading, solver: ContactSolver) -> Settled:
        """The last step alone, with the locks that hold in it at the loading's targets. It has no loads."""
        misfits, locks = loading.targets - loading.free, slice(len(self._root))
        at_locks = misfits[self._loose[locks]] - self._influence.coefficients[locks] @ misfits[self._held]
        locked_in = _forward_solved(self._root, at_locks)
        return self._through(self._steps[-1:], locked_in, loading, solver, np.zeros(misfits.shape), False)

    def _through(
        self,
        steps: list[_FixtureStep],
        locked_in: Array,  # z
        loading: Loading,
        solver: ContactSolver,
        guess: Array,
        every_step: bool,
    ) -> Settled:
        misfits, loads = loading.targets - loading.free, loading.loads[self._loaded]
        loose_misfits = misfits[self._loose] - self._influence.coefficients @ misfits[self._held]
        unloaded, guess = self._influence.reactions(misfits[self._held]), guess.copy()
        rocking = np.zeros(misfits.shape[1], dtype=bool)
        settled = Settled(loading.free.copy(), [], [], ~rocking, rocking)
        for at in steps:
            old_shares, new_shares = at.shares[: at.locked], at.shares[at.locked :]
            wanted = loose_misfits[at.loose] - old_shares.T @ locked_in[: at.locked]
            if len(loads):
                wanted -= at.by_load @ loads
            pushes = at.step.forces(wanted, solver, guess[at.step.bounded])
            guess[at.step.rows], pushed = pushes.forces, at.step.applied(pushes)
            settled.converged[:] &= pushes.converged
            settled.rocking[:] |= pushes.rocking
            locked_in[at.locked : len(at.shares)] = new_shares @ pushed
            if every_step or len(at.read) or at is steps[-1]:
                loose = np.zeros(loose_misfits.shape)
                loose[at.loose], loose[self._loads] = pushed, loads
                loose[: at.locked] = self._lock_forces(locked_in[: at.locked] - old_shares @ pushed)
                acting = np.vstack([unloaded - self._influence.transposed_times(loose), loose])
                settled.motions[at.read] += at.reader.times(acting)
            if every_step or at is steps[-1]:
                forces = np.zeros(misfits.shape)
                forces[self._acting] = acting
                forces[at.step.yielding] = guess[at.step.yielding]  # without what springs and lifts add
                settled.forces.append(forces)
                settled.openings.append(self._openings(at.step, wanted, pushed))
        settled.motions[self._springs] += self._spring_compliance * forces[self._springs]  # as it was set
        return settled

    def _openings(self, step: Step, misfits: Array, applied: Array) -> Array:
        openings = np.zeros((len(self._holders) if self.can_yield else 0, misfits.shape[1]))
        if len(step.bounds):
            openings[step.yielding - self._holders[0]] = step.openings(misfits, applied)
        return openings

    def pull_back(self, on_motions: Array, on_forces: Array, solver: ContactSolver) -> Loading:
        """The transpose of `settle` with a linear solver: weights on the loading from weights on the outcome.

        `on_motions` count at the rows that are read, and `on_forces` in the last step.
        """
        columns, held = on_motions.shape[1], len(self._held)
        on_locked_in, on_unloaded = np.zeros((len(self._root), columns)), np.zeros((held, columns))
        on_loose_misfits, on_loads = np.zeros((len(self._loose), columns)), np.zeros(on_motions.shape)
        if len(self._springs):
            on_forces = on_forces.copy()
            on_forces[self._springs] += self._spring_compliance * on_motions[self._springs]
        for at in reversed(self._steps):
            old_shares, new_shares = at.shares[: at.locked], at.shares[at.locked :]
            on_pushed = new_shares.T @ on_locked_in[at.locked : len(at.shares)]
            if len(at.read) or at is self._steps[-1]:
                on_acting = at.reader.transposed_times(on_motions[at.read])
                if at is self._steps[-1]:
                    on_acting += on_forces[self._acting]
                on_loose = on_acting[held:] - self._influence.coefficients @ on_acting[:held]
                on_locks = _forward_solved(self._root[: at.locked, : at.locked], on_loose[: at.locked])
                on_unloaded += on_acting[:held]
                on_loads[self._loaded] += on_loose[self._loads]
                on_locked_in[: at.locked] += on_locks
                on_pushed += on_loose[at.loose] - old_shares.T @ on_locks
            on_wanted = at.step.applied(at.step.forces(on_pushed, solver, on_pushed[:0]))  # it is symmetric
            on_loose_misfits[at.loose] += on_wanted
            on_locked_in[: at.locked] -= old_shares @ on_wanted
            if len(self._loaded):
                on_loads[self._loaded] -= at.by_load.T @ on_wanted
        on_misfits = np.zeros(on_motions.shape)
        on_misfits[self._loose] = on_loose_misfits
        on_misfits[self._held] += self._influence.reactions(on_unloaded, on_loose_misfits)
        return Loading(on_motions - on_misfits, on_misfits, on_loads)

    def _lock_forces(self, shares: Array) -> Array:
        """L⁻ᵀ times the shares of the first locks."""
        if not len(shares):
            return shares
        root = self._root[: len(shares), : len(shares)]
        return solve_triangular(root, shares, trans="T", lower=True, check_finite=False)


def _step_of(
    plan: StationPlan, rows: Array, bounded: Array, flexibility: Array, pairs: Array, resting: Resting | None
) -> Step:
    """The step of these rows, which end with the `bounded` ones. `pairs` is that of each row of the plan."""
    yielding = np.intersect1d(bounded, plan.kinds.holders)
    among = len(rows) - len(bounded) + np.arange(len(yielding))
    flexibility[among, among] += plan.compliance[yielding]
    bounds = np.column_stack([plan.least_force[yielding], plan.most_force[yielding]])
    return Step.of(rows, flexibility, bounds, pairs[bounded[len(yielding) :]], resting)


def _locks_to_read(plan: StationPlan, step: int) -> Array:
    """A lock that holds from its step on still stands as it was set in the last step, and is read there."""
    locks = plan.locks_set_in(step)
    if step + 1 < plan.release:
        return locks[~plan.acts[step + 1, locks]]
    return np.concatenate([plan.kinds.locks[plan.acts[step, plan.kinds.locks]], locks])


def _forward_solved(root: Array, right: Array) -> Array:
    return solve_triangular(root, right, lower=True, check_finite=False) if len(root) else right


def _cholesky(flexibility: Array) -> Array:
    """The lower factor. Where locks nearly repeat each other, they get a compliance of rounding's size."""
    for share in (0, 1e-12, 1e-10, 1e-8):
        try:
            return cholesky(
                flexibility + share * np.diag(flexibility.diagonal()), lower=True, check_finite=False
            )
        except LinAlgError:
            continue
    return cholesky(flexibility + 1e-6 * np.diag(flexibility.diagonal()), lower=True)
