"""Subassemblies in a fixture through some steps of a station: those before the release, or the release.

The rows that hold in all these steps are condensed out. That leaves a flexibility C over the loose rows:
guns, gaps, loads, and the locks that are set before the last step. Setting those locks one after another is a
Cholesky factorisation C_JJ = L Lᵀ in their order. With Y = L⁻¹ C_J:, a lock that is set under forces f keeps
its part z = Y f of them for good. It then moves the loose rows by Yᵀ z, and takes Yᵀ Y from C.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from compliant.assembly.influence import condensed
from compliant.assembly.plan import StationPlan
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
    converged: Array  # (builds,)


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
        is_release, kinds = steps.start == plan.release, plan.kinds
        joining = kinds.locks[:0] if is_release else kinds.locks[acts[-1, kinds.locks]]
        joining = joining[np.argsort(-acts[:, joining].sum(axis=0), kind="stable")]
        locked = [*acts[:, joining].sum(axis=1).tolist(), len(joining)]
        acts[:, kinds.locks] = False

        is_two_sided, is_load = np.isneginf(plan.least_force), plan.most_force == plan.least_force
        is_held = is_two_sided & acts.all(axis=0)
        present = np.concatenate([subassembly.numbers for subassembly in subassemblies])
        rigid = row_count + np.flatnonzero(np.isin(numbers[row_count:], present))
        self._held = np.concatenate([np.flatnonzero(is_held), rigid])
        self._loaded = np.flatnonzero(is_load & acts[0])
        is_changing = acts.any(axis=0) & ~is_held & ~is_load
        self._loose = np.concatenate([joining, self._loaded, np.flatnonzero(is_changing)])
        self._loads = slice(len(joining), len(joining) + len(self._loaded))  # among the loose rows
        self._acting = np.concatenate([self._held, self._loose])

        compliance = np.append(plan.compliance, np.zeros(len(numbers) - row_count))
        self._influence, flexibility = condensed(
            subassemblies, numbers[self._held], numbers[self._loose], compliance[self._held], threads=threads
        )
        flexibility[np.diag_indices(len(flexibility))] += compliance[self._loose]
        self._root = _cholesky(flexibility[: len(joining), : len(joining)])
        shares = _forward_solved(self._root, flexibility[: len(joining)])
        place, pairs = np.zeros((2, row_count), dtype=np.int64)
        place[self._loose], pairs[kinds.gaps] = np.arange(len(self._loose)), pair

        self._steps = []
        for index, step in enumerate(steps):
            tools = np.flatnonzero(acts[index] & is_changing & is_two_sided)
            gaps = np.flatnonzero(acts[index] & is_changing & ~is_two_sided)
            rows = np.concatenate([tools, gaps])
            loose, step_shares = place[rows], shares[: locked[index + 1], place[rows]]
            remaining = flexibility[np.ix_(loose, loose)]
            if locked[index]:
                remaining -= step_shares[: locked[index]].T @ step_shares[: locked[index]]
            read = kinds.probes if is_release else _locks_to_read(plan, step)
            self._steps.append(
                _FixtureStep(
                    step=Step.of(rows, remaining, pairs[gaps]),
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
        """Take builds through the steps. `guess` holds contact forces at the places of the gaps."""
        misfits, loads = loading.targets - loading.free, loading.loads[self._loaded]
        loose_misfits = misfits[self._loose] - self._influence.coefficients @ misfits[self._held]
        unloaded = self._influence.reactions(misfits[self._held])
        locked_in = np.zeros((len(self._root), misfits.shape[1]))  # z
        motions, recorded, converged = loading.free.copy(), [], np.ones(misfits.shape[1], dtype=bool)
        guess = guess.copy()
        for at in self._steps:
            old_shares, new_shares = at.shares[: at.locked], at.shares[at.locked :]
            wanted = loose_misfits[at.loose] - old_shares.T @ locked_in[: at.locked]
            if len(loads):
                wanted -= at.by_load @ loads
            pushed, settled = at.step.forces(wanted, solver, guess[at.step.gaps])
            guess[at.step.rows], converged = pushed, converged & settled
            locked_in[at.locked : len(at.shares)] = new_shares @ pushed
            if every_step or len(at.read) or at is self._steps[-1]:
                loose = np.zeros(loose_misfits.shape)
                loose[at.loose], loose[self._loads] = pushed, loads
                loose[: at.locked] = self._lock_forces(locked_in[: at.locked] - old_shares @ pushed)
                acting = np.vstack([unloaded - self._influence.transposed_times(loose), loose])
                motions[at.read] += at.reader.times(acting)
                if every_step or at is self._steps[-1]:
                    recorded.append(np.zeros(misfits.shape))
                    recorded[-1][self._acting] = acting
        return Settled(motions, recorded, converged)

    def pull_back(self, on_motions: Array, on_forces: Array, solver: ContactSolver) -> Loading:
        """The transpose of `settle` with a linear solver: weights on the loading from weights on the outcome.

        `on_motions` count at the rows that are read, and `on_forces` at the gaps in the last step.
        """
        columns, held = on_motions.shape[1], len(self._held)
        on_locked_in, on_unloaded = np.zeros((len(self._root), columns)), np.zeros((held, columns))
        on_loose_misfits, on_loads = np.zeros((len(self._loose), columns)), np.zeros(on_motions.shape)
        for at in reversed(self._steps):
            old_shares, new_shares = at.shares[: at.locked], at.shares[at.locked :]
            on_pushed = new_shares.T @ on_locked_in[at.locked : len(at.shares)]
            if at is self._steps[-1]:
                on_pushed += on_forces[at.step.rows]
            if len(at.read):
                on_acting = at.reader.transposed_times(on_motions[at.read])
                on_loose = on_acting[held:] - self._influence.coefficients @ on_acting[:held]
                on_locks = _forward_solved(self._root[: at.locked, : at.locked], on_loose[: at.locked])
                on_unloaded += on_acting[:held]
                on_loads[self._loaded] += on_loose[self._loads]
                on_locked_in[: at.locked] += on_locks
                on_pushed += on_loose[at.loose] - old_shares.T @ on_locks
            on_wanted = at.step.forces(on_pushed, solver, on_pushed[:0])[0]  # its matrix is symmetric
            on_loose_misfits[at.loose] += on_wanted
            on_locked_in[: at.locked] -= old_shares @ on_wanted
            if len(self._loaded):
                on_loads[self._loaded] -= at.by_load.T @ on_wanted
        on_misfits = np.zeros(on_motions.shape)
        on_misfits[self._loose] = on_loose_misfits
        on_misfits[self._held] = self._influence.reactions(on_unloaded, on_loose_misfits)
        return Loading(on_motions - on_misfits, on_misfits, on_loads)

    def _lock_forces(self, shares: Array) -> Array:
        """L⁻ᵀ times the shares of the first locks."""
        if not len(shares):
            return shares
        root = self._root[: len(shares), : len(shares)]
        return solve_triangular(root, shares, trans="T", lower=True, check_finite=False)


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
