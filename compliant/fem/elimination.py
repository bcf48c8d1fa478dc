"""The symbolic analysis of a stiffness: the order of elimination, and the tree of dense fronts."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from compliant.mesh import Array
from compliant.runtime import kernel

# Zeros that are treated as entries cost less than the handling of many small fronts.
_SMALLEST_FRONT = 24  # unknowns; a branch with fewer is one front
_MOST_ZEROS = 0.2  # share of a larger front


class Ordering(NamedTuple):
    """The order of elimination and the fronts. They depend only on which nodes are coupled.

    A front eliminates a run of nodes, its pivots. Its boundary holds the later nodes that they are coupled
    to. Children come before their parent. This is a tuple so that kernels can take it whole.
    """

    nodes: Array  # (nodes,), in the order of elimination
    pivot_starts: Array  # (fronts + 1,), into `nodes`
    boundary: Array  # the boundary nodes of one front after another, each in the order of elimination
    boundary_starts: Array  # (fronts + 1,), into `boundary`
    in_parent: Array  # the place of each entry of `boundary` among the parent's pivots and boundary
    parent: Array  # (fronts,); −1 for a root
    first_descendant: Array  # (fronts,): a front's subtree is the run from this front to itself

    @classmethod
    def of(cls, stiffness: sparse.bsr_array) -> "Ordering":
        """The ordering by nested dissection, of a stiffness with a block for each pair of coupled nodes."""
        graph = _pattern(stiffness.indices, stiffness.indptr, len(stiffness.indptr) - 1)
        nodes, node_parent, branch, ends = _postorder(graph, stiffness.blocksize[0])
        count, starts = len(nodes), np.append(0, ends)
        front_of = np.repeat(np.arange(len(ends)), np.diff(starts))
        parent = np.append(front_of, -1)[node_parent[ends - 1]]
        first_descendant = front_of[ends - branch[ends - 1]]

        ordered = graph[nodes]
        neighbours = _pattern(np.argsort(nodes)[ordered.indices], ordered.indptr[starts], count)
        front, rank = (_subtrees(first_descendant) @ neighbours).tocoo().coords
        beyond = rank >= ends[front]
        keys = np.sort(front[beyond].astype(np.int64) * count + rank[beyond])
        front, rank = np.divmod(keys, count)
        boundary_starts, above = front.searchsorted(np.arange(len(starts))), parent[front]
        in_boundary = keys.searchsorted(above * count + rank) - boundary_starts[above]
        in_parent = np.where(rank < ends[above], rank, ends[above] + in_boundary) - starts[above]
        arrays = nodes, starts, nodes[rank], boundary_starts, in_parent, parent, first_descendant
        return cls(*(array.astype(np.int32) for array in arrays))

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    def sizes(self, width: int) -> tuple[Array, Array]:
        """The numbers of unknowns (fronts,) among the pivots and on the boundary, with `width` to a node."""
        unknowns = np.int64(width)
        return np.diff(self.pivot_starts) * unknowns, np.diff(self.boundary_starts) * unknowns

    def subtrees(self) -> sparse.csr_array:
        """A matrix (fronts, fronts) in which each row marks a front and its descendants."""
        return _subtrees(self.first_descendant)

    def workspace(self, sizes: Array) -> tuple[Array, Array]:
        """Zeros with room for an array of `sizes` (fronts,) for each front, and where each array starts.

        Only a front and its ancestors are in use at one time, so all fronts of one depth share their room.
        """
        fronts = np.arange(len(sizes))
        depth = np.bincount(self.first_descendant, minlength=len(sizes)).cumsum() - fronts - 1
        room = np.zeros(depth.max() + 1, dtype=np.int64)
        np.maximum.at(room, depth, sizes)
        return np.zeros(room.sum()), (room.cumsum() - room)[depth]


def _pattern(columns: Array, starts: Array, width: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(columns), dtype=bool), columns, starts), (len(starts) - 1, width))


def _subtrees(first_descendant: Array) -> sparse.csr_array:
    counts = np.arange(len(first_descendant)) - first_descendant + 1
    starts = np.append(0, counts.cumsum())
    members = np.arange(starts[-1]) + np.repeat(first_descendant - starts[:-1], counts)
    return _pattern(members, starts, len(counts))


def _postorder(graph: sparse.csr_array, width: int) -> tuple[Array, Array, Array, Array]:
    """The nodes in order of elimination; in that order their parents and branch sizes; the fronts' ends.

    `graph` couples the nodes. A node has `width` unknowns.
    """
    import pymetis

    nodes = graph.shape[0]
    rows = np.repeat(np.arange(nodes), np.diff(graph.indptr))
    apart = graph.indices != rows
    adjacency = pymetis.CSRAdjacency(
        rows[apart].searchsorted(np.arange(nodes + 1)).tolist(), graph.indices[apart].tolist()
    )
    # This call holds the interpreter lock, which is one reason to keep an Ordering.
    order = np.asarray(pymetis.nested_dissection(adjacency)[0])
    ordered = graph[order]
    parent, later, branch, place = np.zeros((4, nodes), dtype=np.int64)
    _tree(ordered.indptr.astype(np.int64), np.argsort(order)[ordered.indices], parent, later, branch, place)
    by_branch = np.argsort(place)
    parents = np.append(place, -1)[parent[by_branch]]
    ends = np.zeros(nodes, dtype=np.bool_)
    _mark_ends(parents, later[by_branch], branch[by_branch], _SMALLEST_FRONT // width, ends)
    return order[by_branch], parents, branch[by_branch], np.flatnonzero(ends) + 1


@kernel
def _tree(starts: Array, columns: Array, parent: Array, later: Array, branch: Array, place: Array) -> None:
    """Fill in the elimination tree, with −1 as the parent of a root.

    Each node also gets the number of `later` nodes that the factor couples it to, the size of its `branch`,
    and its `place` in an order in which every branch is one run.
    """
    count = len(parent)
    for node in range(count):
        parent[node], place[node] = -1, node  # for now, the last node whose path came through
        for entry in range(starts[node], starts[node + 1]):
            other = columns[entry]
            while other < node and place[other] != node:
                place[other] = node
                later[other] += 1
                if parent[other] < 0:
                    parent[other] = node
                other = parent[other]
    for node in range(count):
        branch[node] += 1
        if parent[node] >= 0:
            branch[parent[node]] += branch[node]
    free = np.empty(count + 1, dtype=np.int64)  # the last free place in each branch, then in the whole
    free[-1] = count - 1
    for node in range(count - 1, -1, -1):
        place[node] = free[parent[node]]
        free[parent[node]] -= branch[node]
        free[node] = place[node] - 1


@kernel
def _mark_ends(parent: Array, later: Array, branch: Array, smallest: int, ends: Array) -> None:
    """Mark the last node of each front in `ends`. A branch of up to `smallest` nodes is one front."""
    size = entries = 0
    for node in range(len(parent)):
        size, entries, above = size + 1, entries + later[node] + 1, parent[node]
        if above >= 0 and branch[above] <= smallest:
            continue
        if above == node + 1:
            dense = (size + 1) * (size / 2 + 1 + later[above])
            if 2 * size < smallest or entries + later[above] + 1 > (1 - _MOST_ZEROS) * dense:
                continue
        ends[node], size, entries = True, 0, 0
