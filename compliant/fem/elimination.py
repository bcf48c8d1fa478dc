"""The order in which a mesh's nodes are eliminated, and the runs of them that form one dense front each."""

import numpy as np
from scipy import sparse

from compliant.mesh import Array
from compliant.runtime import kernel

# Zeros that are treated as entries cost less than the handling of many small fronts.
_SMALLEST_FRONT = 64  # unknowns; a branch with fewer is one front
_MOST_ZEROS = 0.2  # share of a larger front


def fronts_of(graph: sparse.csr_array, width: int) -> tuple[Array, Array]:
    """The nodes in an order that keeps the factor sparse, and where each front ends in that order.

    `graph` couples the nodes, each with itself too. A node has `width` unknowns.
    """
    import pymetis

    nodes = graph.shape[0]
    rows = np.repeat(np.arange(nodes), np.diff(graph.indptr))
    neighbours = graph.indices[graph.indices != rows]
    adjacency = pymetis.CSRAdjacency((graph.indptr - np.arange(nodes + 1)).tolist(), neighbours.tolist())
    order = np.asarray(pymetis.nested_dissection(adjacency)[0])
    ordered = graph[order][:, order]
    parent, later, branch, place = np.zeros((4, nodes), dtype=np.int64)
    _tree(ordered.indptr.astype(np.int64), ordered.indices.astype(np.int64), parent, later, branch, place)
    by_branch = np.argsort(place)
    parents = np.append(place, -1)[parent[by_branch]]
    ends = np.zeros(nodes, dtype=np.bool_)
    _mark_ends(parents, later[by_branch], branch[by_branch], _SMALLEST_FRONT // width, ends)
    return order[by_branch], np.flatnonzero(ends) + 1


@kernel
def _tree(starts: Array, columns: Array, parent: Array, later: Array, branch: Array, place: Array) -> None:
    """The elimination tree, with −1 as the parent of a root.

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
