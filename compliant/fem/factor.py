"""One sparse factorisation of a part's stiffness, and solves with many right-hand sides at once.

It is multifrontal Cholesky, so that nearly all the work is products of dense matrices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import qr
from scipy.linalg.lapack import dpotrf, dtrtri

from compliant.errors import InputError
from compliant.fem.elimination import fronts_of
from compliant.mesh import Array
from compliant.runtime import kernel

_SINGULAR = "its stiffness is singular. Look for slivers in the mesh, and check its thickness and units."


def springs_for(stiffness: sparse.bsr_array, rigid: Array) -> Array:
    """A spring for each unknown, of which six are not zero. They hold a free part without restraining it.

    A load in balance leaves them slack, so it gives the free part's deformation plus a rigid motion.
    """
    translations = np.flatnonzero(np.arange(len(rigid)) % stiffness.blocksize[0] < 3)
    springs = np.zeros(len(rigid))
    held = translations[qr(rigid[translations].T, mode="r", pivoting=True)[1][:6]]
    springs[held] = stiffness.diagonal()[translations].max()
    return springs


@dataclass(frozen=True, eq=False)
class _Front:
    """Some columns of L."""

    own: slice
    later: Array  # the other rows in which they have entries
    children: tuple[int, ...]  # the fronts that pass their remainders on to this one
    inverse: Array  # of L[own, own]
    below: Array  # L[later, own]


@dataclass(frozen=True, eq=False)
class Factor:
    """L Lᵀ of a free part's stiffness on its six springs."""

    order: Array  # the unknown that each row of L stands for
    fronts: tuple[_Front, ...]
    springs: Array  # N/mm, on each unknown

    @classmethod
    def of(cls, stiffness: sparse.bsr_array, rigid: Array) -> "Factor":
        width, numbers = stiffness.blocksize[0], np.arange(1, len(stiffness.indices) + 1)
        graph = sparse.csr_array((numbers, stiffness.indices, stiffness.indptr))
        nodes, ends = fronts_of(graph, width)
        pairs = sparse.tril(graph[nodes][:, nodes], format="csc")
        rows, starts, within = pairs.indices.astype(np.int64), pairs.indptr.astype(np.int64), np.arange(width)
        order = (nodes[:, None] * width + within).ravel()
        by_unknown = springs_for(stiffness, rigid)
        springs, blocks = by_unknown[order], pairs.data - 1

        fronts: list[_Front] = []
        waiting: list[list[tuple[int, Array]]] = [[] for _ in ends]
        place = np.empty(len(order), dtype=np.int64)  # of each unknown in the front at hand
        for number, (first, end) in enumerate(zip([0, *ends[:-1].tolist()], ends.tolist(), strict=True)):
            own, passed = slice(first * width, end * width), waiting[number]
            inherited = (fronts[child].later[::width] // width for child, _ in passed)
            coupled = np.concatenate([rows[starts[first] : starts[end]], *inherited])
            later = (np.unique(coupled[coupled >= end])[:, None] * width + within).ravel()
            size = own.stop - own.start
            place[own], place[later] = np.arange(size), np.arange(size, size + len(later))
            front = np.zeros((size + len(later),) * 2)  # only its lower triangle counts
            _add_blocks(front, place, first, end, starts, rows, blocks, stiffness.data, springs)
            for child, remainder in passed:
                _add_lower(front, place[fronts[child].later], remainder)
            lower, failed = dpotrf(front[:size, :size], lower=True)
            if failed or not np.isfinite(lower[-1, -1]):
                raise InputError(_SINGULAR)
            inverse = dtrtri(lower, lower=True, overwrite_c=True)[0]
            below = front[size:, :size] @ inverse.T
            if len(later):
                remainder = below @ below.T
                np.subtract(front[size:, size:], remainder, out=remainder)
                waiting[ends.searchsorted(later[0] // width, side="right")].append((number, remainder))
            fronts.append(_Front(own, later, tuple(child for child, _ in passed), inverse, below))
            passed.clear()
        return cls(order, tuple(fronts), by_unknown)

    def solve(self, loads: Array) -> Array:
        """Displacements (unknowns, columns) under loads of that shape."""
        work = np.ascontiguousarray(loads[self.order], dtype=float)
        for front in self.fronts:
            if work[front.own].any():
                work[front.own] = front.inverse @ work[front.own]
                work[front.later] -= front.below @ work[front.own]
        for front in reversed(self.fronts):
            work[front.own] = front.inverse.T @ (work[front.own] - front.below.T @ work[front.later])
        displacements = np.empty_like(work)
        displacements[self.order] = work
        return displacements

    def flexibility(self, ports: sparse.csr_array) -> Array:
        """B K⁻¹ Bᵀ for the rows B, as Yᵀ Y with Y = L⁻¹ Bᵀ. A front only meets the ports on its branch."""
        loads, flexibility = ports[:, self.order].tocsc(), np.zeros((ports.shape[0],) * 2)
        loads.sum_duplicates()
        loaded = np.repeat(np.arange(len(self.order)), np.diff(loads.indptr))
        place, passed = np.empty(len(self.order), dtype=np.int64), dict[int, tuple[Array, Array]]()
        for number, front in enumerate(self.fronts):
            entries = slice(loads.indptr[front.own.start], loads.indptr[front.own.stop])
            inherited = [
                (self.fronts[own].later, *passed.pop(own)) for own in front.children if own in passed
            ]
            if entries.start == entries.stop and not inherited:
                continue
            met = np.unique(np.concatenate([loads.indices[entries], *(own[1] for own in inherited)]))
            size, met = len(front.inverse), met.astype(np.int64)
            place[front.own], place[front.later] = np.arange(size), np.arange(size, size + len(front.later))
            work = np.zeros((size + len(front.later), len(met)))
            work[place[loaded[entries]], met.searchsorted(loads.indices[entries])] = loads.data[entries]
            for later, columns, remainder in inherited:
                _add_at(work, place[later], met.searchsorted(columns), remainder)
            solved = front.inverse @ work[:size]
            _add_at(flexibility, met, met, solved.T @ solved)
            passed[number] = met, work[size:] - front.below @ solved
        return flexibility


@kernel
def _add_blocks(
    front: Array,
    place: Array,
    first: int,
    end: int,
    starts: Array,
    rows: Array,
    blocks: Array,
    values: Array,
    springs: Array,
) -> None:
    """The stiffness's own entries in the columns of the nodes from `first` to `end`."""
    width = values.shape[1]
    for node in range(first, end):
        left = place[node * width]
        for entry in range(starts[node], starts[node + 1]):
            top, block = place[rows[entry] * width], values[blocks[entry]]
            for i in range(width):
                for j in range(width):
                    front[top + i, left + j] = block[i, j]
        for i in range(width):
            front[left + i, left + i] += springs[node * width + i]


@kernel
def _add_lower(target: Array, places: Array, values: Array) -> None:
    for i in range(len(places)):
        row, given = target[places[i]], values[i]
        for j in range(i + 1):
            row[np.uint64(places[j])] += given[j]


@kernel
def _add_at(target: Array, rows: Array, columns: Array, values: Array) -> None:
    for i in range(len(rows)):
        row, given = target[rows[i]], values[i]
        for j in range(len(columns)):
            row[np.uint64(columns[j])] += given[j]
