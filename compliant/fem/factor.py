"""One sparse factorisation of a part's stiffness, and solves with many right-hand sides at once.

It is multifrontal Cholesky, so that nearly all the work is products of dense matrices. Each pass over the
fronts is one kernel, which leaves the interpreter to other threads.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from compliant.errors import InputError
from compliant.fem.blas import LOWER, NON_UNIT, PLAIN, RIGHT, TRANSPOSED, dgemm, dpotrf, dsyrk, dtrsm
from compliant.fem.elimination import Ordering
from compliant.mesh import Array
from compliant.runtime import kernel

_SINGULAR = "its stiffness is singular. Look for slivers in the mesh, and check its thickness and units."
_OTHER_MESH = "The ordering is that of another mesh."
_FACTORISED, _NOT_POSITIVE, _OUTSIDE_FRONT = range(3)


def springs_for(stiffness: sparse.bsr_array, rigid: Array) -> Array:
    """Six springs that hold a free part without restraining it, (unknowns,) in N/mm.

    A load in balance leaves them slack, so it gives the free part's deformation plus a rigid motion.
    """
    translations = np.flatnonzero(np.arange(len(rigid)) % stiffness.blocksize[0] < 3)
    springs = np.zeros(len(rigid))
    held = translations[qr(rigid[translations].T, mode="r", pivoting=True)[1][:6]]
    springs[held] = stiffness.diagonal()[translations].max()
    return springs


@dataclass(frozen=True, eq=False)
class Factor:
    """L Lᵀ of a free part's stiffness on its six springs. Several threads may use it at once."""

    ordering: Ordering
    panels: Array  # each front's columns of L, (pivots + boundary, pivots), column by column
    panel_starts: Array  # (fronts + 1,), into `panels`
    springs: Array  # (unknowns,), in N/mm

    @classmethod
    def of(cls, stiffness: sparse.bsr_array, rigid: Array, ordering: Ordering | None = None) -> "Factor":
        """Factorise a stiffness with a block for each pair of nodes and `rigid` motions (unknowns, 6).

        The `ordering` of an earlier factor of the same mesh saves the symbolic analysis.
        """
        if ordering is None:
            ordering = Ordering.of(stiffness)
        elif len(ordering.nodes) != len(stiffness.indptr) - 1:
            raise ValueError(_OTHER_MESH)
        pivots, boundary = ordering.sizes(stiffness.blocksize[0])
        starts = np.append(0, np.cumsum((pivots + boundary) * pivots))
        panels, springs = np.zeros(starts[-1]), springs_for(stiffness, rigid)
        outcome = _factorise(
            ordering,
            stiffness.indptr.astype(np.int64),
            stiffness.indices.astype(np.int64),
            np.ascontiguousarray(stiffness.data, dtype=float),
            springs,
            panels,
            starts,
            *ordering.workspace(boundary**2),
            np.full((3, len(ordering.nodes)), -1),
            np.zeros(1, dtype=np.intc),
        )
        if outcome == _NOT_POSITIVE:
            raise InputError(_SINGULAR)
        if outcome == _OUTSIDE_FRONT:
            raise ValueError(_OTHER_MESH)
        return cls(ordering, panels, starts, springs)

    @property
    def nbytes(self) -> int:
        """The memory that the factor holds, with its ordering."""
        return self.panels.nbytes + self.panel_starts.nbytes + self.springs.nbytes + self.ordering.nbytes

    @property
    def _width(self) -> int:
        return len(self.springs) // len(self.ordering.nodes)

    def solve(self, loads: Array | sparse.sparray) -> Array:
        """Displacements (unknowns, columns) in mm and radians, under loads of that shape in N and N·mm."""
        self._check_unknowns(loads.shape[0])
        if isinstance(loads, np.ndarray):
            motions = np.array(loads, dtype=float, order="C")
        else:
            motions = loads.astype(float).toarray(order="C")
        if motions.size:
            columns = motions.size // len(motions)
            front = np.empty(np.add(*self.ordering.sizes(self._width)).max() * columns)
            _substitute(
                self.ordering, self.panels, self.panel_starts, self._width, columns, motions.ravel(), front
            )
        return motions

    def flexibility(self, ports: sparse.csr_array) -> Array:
        """B K⁻¹ Bᵀ, (ports, ports) in mm/N, for rows B (ports, unknowns).

        It is Yᵀ Y with Y = L⁻¹ Bᵀ, in which a front meets only the ports that load its subtree.
        """
        self._check_unknowns(ports.shape[1])
        ordering, width, count = self.ordering, self._width, ports.shape[0]
        loads = ports.tocsc()[:, (ordering.nodes[:, None] * width + np.arange(width)).ravel()]
        entries = np.ones(loads.nnz, dtype=bool), loads.indices, loads.indptr[ordering.pivot_starts * width]
        met = ordering.subtrees() @ sparse.csr_array(entries, shape=(len(ordering.parent), count))
        met.sort_indices()
        flexibility, counts = np.zeros((count, count)), np.diff(met.indptr).astype(np.int64)
        _condense(
            ordering,
            self.panels,
            self.panel_starts,
            width,
            (loads.indptr.astype(np.int64), loads.indices.astype(np.int64), loads.data.astype(float)),
            met.indptr.astype(np.int64),
            met.indices.astype(np.int64),
            *ordering.workspace(np.add(*ordering.sizes(width)) * counts),
            np.empty(count, dtype=np.uint64),
            np.empty(counts[counts < count].max(initial=0) ** 2),
            flexibility,
        )
        return flexibility

    def _check_unknowns(self, count: int) -> None:
        """Refuse an array of the wrong size, since the kernels do not check their indices."""
        if count != len(self.springs):
            raise ValueError(f"The factor has {len(self.springs)} unknowns, not {count}.")


# In the kernels, unsigned indices spare the test for negative ones, which would keep loops from vectorising.


@kernel
def _add(target: Array, to: int, source: Array, start: int, count: int) -> None:
    for i in range(count):
        target[np.uint64(to + i)] += source[np.uint64(start + i)]


@kernel
def _copy(target: Array, to: int, source: Array, start: int, count: int) -> None:
    for i in range(count):
        target[np.uint64(to + i)] = source[np.uint64(start + i)]


@kernel
def _clear(target: Array, start: int, count: int) -> None:
    for i in range(count):
        target[np.uint64(start + i)] = 0.0


@kernel
def _front_size(ordering: Ordering, front: int, width: int) -> tuple[int, int]:
    """The numbers of unknowns among a front's pivots and on its boundary."""
    pivots = ordering.pivot_starts[front + 1] - ordering.pivot_starts[front]
    return pivots * width, (ordering.boundary_starts[front + 1] - ordering.boundary_starts[front]) * width


@kernel
def _factorise(
    ordering: Ordering,
    row_starts: Array,
    neighbours: Array,
    blocks: Array,
    springs: Array,
    panels: Array,
    panel_starts: Array,
    updates: Array,
    update_starts: Array,
    marks: Array,
    info: Array,
) -> int:
    """Fill the zeros of `panels` with L, for a stiffness in block rows, and return the outcome.

    A front's update is the Schur complement on its boundary, of which only the lower triangle counts.
    `marks` (3, nodes) and `info` (1,) are scratch.
    """
    width, rank, front_of, place = blocks.shape[1], marks[0], marks[1], marks[2]
    for i in range(len(rank)):
        rank[ordering.nodes[i]] = i
    for front in range(len(ordering.parent)):
        pivots, boundary = _front_size(ordering, front, width)
        rows, first, edge = pivots + boundary, ordering.pivot_starts[front], ordering.boundary_starts[front]
        panel, update = panels[panel_starts[front] :], updates[update_starts[front] :]
        pivot_nodes = pivots // width
        for i in range(rows // width):
            node = ordering.nodes[first + i] if i < pivot_nodes else ordering.boundary[edge + i - pivot_nodes]
            front_of[node], place[node] = front, i * width
        for pivot in range(pivot_nodes):
            node, left = ordering.nodes[first + pivot], pivot * width
            for entry in range(row_starts[node], row_starts[node + 1]):
                other = neighbours[entry]
                if rank[other] < rank[node]:
                    continue
                if front_of[other] != front:
                    return _OUTSIDE_FRONT
                for i in range(width):
                    for j in range(width):
                        panel[(left + i) * rows + place[other] + j] += blocks[entry, i, j]
            for i in range(width):
                panel[(left + i) * (rows + 1)] += springs[node * width + i]

        dpotrf(LOWER, pivots, panel, rows, info)
        if info[0] != 0 or not panel[(pivots - 1) * (rows + 1)] < np.inf:
            return _NOT_POSITIVE
        if boundary == 0:
            continue
        below = panel[pivots:]
        dtrsm(RIGHT, LOWER, TRANSPOSED, NON_UNIT, boundary, pivots, 1.0, panel, rows, below, rows)
        dsyrk(LOWER, PLAIN, boundary, pivots, -1.0, below, rows, 1.0, update, boundary)

        # Extend-add, in runs of nodes that follow each other in the parent too.
        parent, places = ordering.parent[front], ordering.in_parent[edge:]
        parent_pivots, parent_boundary = _front_size(ordering, parent, width)
        start, count = 0, boundary // width
        while start < count:
            end = start + 1
            while end < count and places[end] == places[end - 1] + 1:
                end += 1
            shift = (places[start] - start) * width
            for node in range(end):
                top = max(start, node) * width
                length, source, column = (
                    end * width - top,
                    node * width * boundary + top,
                    places[node] * width,
                )
                if column < parent_pivots:
                    stride = parent_pivots + parent_boundary
                    to = panel_starts[parent] + column * stride + top + shift
                    for i in range(width):
                        _add(panels, to + i * stride, update, source + i * boundary, length)
                else:
                    to = update_starts[parent] + (column - parent_pivots) * parent_boundary
                    to += top + shift - parent_pivots
                    for i in range(width):
                        _add(updates, to + i * parent_boundary, update, source + i * boundary, length)
            start = end
        for column in range(boundary):
            top = column - column % width
            _clear(update, column * boundary + top, boundary - top)
    return _FACTORISED


@kernel
def _substitute(
    ordering: Ordering,
    panels: Array,
    panel_starts: Array,
    width: int,
    n: int,
    motions: Array,
    work: Array,
) -> None:
    """Replace the loads in `motions`, (unknowns, n columns) flattened, by the displacements.

    `work` takes one front's rows. BLAS sees their transpose, so L acts from the right.
    """
    block = width * n
    for front in range(len(ordering.parent)):
        pivots, boundary = _front_size(ordering, front, width)
        rows, panel, rest = pivots + boundary, panels[panel_starts[front] :], work[pivots * n :]
        first, edge = ordering.pivot_starts[front], ordering.boundary_starts[front]
        for i in range(pivots // width):
            _copy(work, i * block, motions, ordering.nodes[first + i] * block, block)
        zeros = 0
        while zeros < pivots * n and work[zeros] == 0:
            zeros += 1
        if zeros == pivots * n:
            continue
        if n == 1:
            _forward_one(panel, pivots, work[:rows])
        else:
            dtrsm(RIGHT, LOWER, TRANSPOSED, NON_UNIT, n, pivots, 1.0, panel, rows, work, n)
            dgemm(PLAIN, TRANSPOSED, n, boundary, pivots, -1.0, work, n, panel[pivots:], rows, 0.0, rest, n)
        for i in range(pivots // width):
            _copy(motions, ordering.nodes[first + i] * block, work, i * block, block)
        for i in range(boundary // width):
            _add(motions, ordering.boundary[edge + i] * block, rest, i * block, block)

    for front in range(len(ordering.parent) - 1, -1, -1):
        pivots, boundary = _front_size(ordering, front, width)
        rows, panel, rest = pivots + boundary, panels[panel_starts[front] :], work[pivots * n :]
        first, edge = ordering.pivot_starts[front], ordering.boundary_starts[front]
        for i in range(pivots // width):
            _copy(work, i * block, motions, ordering.nodes[first + i] * block, block)
        for i in range(boundary // width):
            _copy(rest, i * block, motions, ordering.boundary[edge + i] * block, block)
        if n == 1:
            _backward_one(panel, pivots, work[:rows])
        else:
            dgemm(PLAIN, PLAIN, n, pivots, boundary, -1.0, rest, n, panel[pivots:], rows, 1.0, work, n)
            dtrsm(RIGHT, LOWER, PLAIN, NON_UNIT, n, pivots, 1.0, panel, rows, work, n)
        for i in range(pivots // width):
            _copy(motions, ordering.nodes[first + i] * block, work, i * block, block)


@kernel
def _forward_one(panel: Array, pivots: int, front: Array) -> None:
    """A front's step for a single column, for which BLAS would spend most of its time on copies of L."""
    front[pivots:] = 0.0
    for j in range(pivots):
        column, later = panel[j * len(front) + j : (j + 1) * len(front)], front[j:]
        value = later[0] / column[0]
        for i in range(len(later)):
            later[i] -= value * column[i]
        later[0] = value


@kernel
def _backward_one(panel: Array, pivots: int, front: Array) -> None:
    for j in range(pivots - 1, -1, -1):
        column, later = panel[j * len(front) + j : (j + 1) * len(front)], front[j:]
        total, later[0] = later[0], 0.0
        for i in range(len(later)):
            total -= column[i] * later[i]
        later[0] = total / column[0]


@kernel
def _condense(
    ordering: Ordering,
    panels: Array,
    panel_starts: Array,
    width: int,
    loads: tuple[Array, Array, Array],
    met_starts: Array,
    met: Array,
    workspace: Array,
    work_starts: Array,
    column_of: Array,
    product: Array,
    flexibility: Array,
) -> None:
    """Fill the zeros of `flexibility` with Yᵀ Y, front by front.

    `loads` is Bᵀ in compressed rows, in the order of elimination. `met` lists the ports that each front
    meets, in rising order, and a front's work is (its unknowns, those n ports). `column_of` (ports,) and
    `product` are scratch.
    """
    load_starts, load_ports, load_values = loads
    for front in range(len(ordering.parent)):
        ports, n = met[met_starts[front] :], met_starts[front + 1] - met_starts[front]
        if n == 0:
            continue
        pivots, boundary = _front_size(ordering, front, width)
        rows, panel, work = pivots + boundary, panels[panel_starts[front] :], workspace[work_starts[front] :]
        first = ordering.pivot_starts[front] * width
        for i in range(n):
            column_of[ports[i]] = i
        for row in range(pivots):
            for entry in range(load_starts[first + row], load_starts[first + row + 1]):
                work[np.uint64(row * n) + column_of[load_ports[entry]]] += load_values[entry]

        dtrsm(RIGHT, LOWER, TRANSPOSED, NON_UNIT, n, pivots, 1.0, panel, rows, work, n)
        if n == len(flexibility):
            dsyrk(LOWER, PLAIN, n, pivots, 1.0, work, n, 1.0, flexibility, n)
        else:
            dsyrk(LOWER, PLAIN, n, pivots, 1.0, work, n, 0.0, product, n)
            for i in range(n):
                target = flexibility[ports[i]]
                for j in range(np.uint64(i), np.uint64(n)):
                    target[np.uint64(ports[j])] += product[np.uint64(i * n) + j]

        if boundary > 0:
            below, passed = panel[pivots:], work[pivots * n :]
            dgemm(PLAIN, TRANSPOSED, n, boundary, pivots, -1.0, work, n, below, rows, 1.0, passed, n)
            parent, places = ordering.parent[front], ordering.in_parent[ordering.boundary_starts[front] :]
            parent_count, column = met_starts[parent + 1] - met_starts[parent], 0
            for i in range(n):
                while met[met_starts[parent] + column] != ports[i]:
                    column += 1
                column_of[i] = column
            for row in range(boundary):
                to = work_starts[parent] + (places[row // width] * width + row % width) * parent_count
                for i in range(np.uint64(n)):
                    workspace[np.uint64(to) + column_of[i]] += passed[np.uint64(row * n) + i]
        _clear(workspace, work_starts[front], rows * n)
    for i in range(len(flexibility)):
        for j in range(i):
            flexibility[i, j] = flexibility[j, i]
