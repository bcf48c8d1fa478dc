"""Rows that only repeat others, as those of a gun do where a clamp already holds the sheets."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from compliant.assembly.ports import Ports, Rows
from compliant.mesh import Array
from compliant.runtime import kernel

# A row repeats others if they account for all but this share of its square.
NOTHING_NEW = 1e-7


class Redundancy:
    """Tells from their geometry alone which of some rows only repeat others."""

    def __init__(self, gram: Rows, always_held: int = 0) -> None:
        """Group the rows that share unknowns.

        `gram` (rows, rows) holds the products of the rows over the meshes' unknowns. The last `always_held`
        rows are always held.
        """
        self._gram, self._always_held = gram, np.arange(gram.shape[0] - always_held, gram.shape[0])
        self._entries = gram.indptr.astype(np.int64), gram.indices.astype(np.int64), gram.data
        self._group = connected_components(gram, directed=False)[1].astype(np.int64)

    @classmethod
    def of(cls, ports: Ports, rows: Rows, always_held: Rows | None = None) -> "Redundancy":
        """The redundancy among some rows over the ports, (rows, ports).

        `always_held` are further rows that go before all others, such as the locks of earlier welds.
        """
        both = rows if always_held is None else ports.stack([rows, always_held])
        gram, count = (both @ ports.gram @ both.T).tocsr(), rows.shape[0]
        if both is rows:
            return cls(gram)
        group = connected_components(gram, directed=False)[1]
        near = np.flatnonzero(np.isin(group, group[:count]))
        return cls(gram[near][:, near], len(near) - count)

    def take(self, rows: Array) -> "Redundancy":
        chosen = np.concatenate([rows, self._always_held])
        return Redundancy(self._gram[chosen][:, chosen], len(self._always_held))

    def independent(self, candidates: Array, held: Sequence[int] | Array = ()) -> Array:
        """The numbers of the candidate rows that add to the `held` rows and to the candidates before them."""
        if not len(candidates):
            return candidates
        ordered = np.concatenate([self._always_held, held, candidates]).astype(np.int64)
        has_candidate = np.zeros(len(self._group), dtype=bool)
        has_candidate[self._group[candidates]] = True
        ordered = ordered[has_candidate[self._group[ordered]]]
        kept = np.ones(len(ordered), dtype=bool)
        _mark_repeats(
            *self._entries, self._group, ordered, np.argsort(self._group[ordered], kind="stable"), kept
        )
        return candidates[kept[-len(candidates) :]]

    def each_independent(self, candidates: Array, held: Array) -> Array:
        """The candidate rows that add to the `held` rows, though they may repeat each other."""
        candidates = candidates[~np.isin(candidates, held)] if len(candidates) else candidates
        kept = self.independent(candidates, held)
        if len(kept) == len(candidates):
            return kept
        doubtful = np.setdiff1d(candidates, kept)[:, None]
        return np.concatenate([kept, *(self.independent(row, held) for row in doubtful)])


@kernel
def _mark_repeats(
    starts: Array, columns: Array, values: Array, groups: Array, ordered: Array, by_group: Array, kept: Array
) -> None:
    """Clear `kept` for the repeats within each group of rows that share unknowns."""
    local, first = np.empty(len(groups), dtype=np.int64), 0
    local[:] = -1
    while first < len(ordered):
        end = first + 1
        while end < len(ordered) and groups[ordered[by_group[end]]] == groups[ordered[by_group[first]]]:
            end += 1
        members = by_group[first:end]
        for i in range(len(members)):
            local[ordered[members[i]]] = i
        gram = np.zeros((len(members), len(members)))
        for i in range(len(members)):
            row = ordered[members[i]]
            for entry in range(starts[row], starts[row + 1]):
                if local[columns[entry]] >= 0:
                    gram[i, local[columns[entry]]] = values[entry]
        if len(members) > 1:
            _orthogonalise(gram, members, kept)
        first = end


@kernel
def _orthogonalise(gram: Array, members: Array, kept: Array) -> None:
    """Gram-Schmidt in the given order.

    What is left of a row is set against all the rows that were combined to leave it. Otherwise a chain of
    rows, each a little new, could be as good as dependent.
    """
    size, sizes, mixes = len(gram), np.empty(len(gram)), np.zeros(gram.shape)
    for i in range(size):
        sizes[i], mixes[i, i] = gram[i, i], 1.0
    for i in range(size):
        combined = 0.0
        for k in range(i + 1):
            combined += sizes[k] * mixes[i, k] ** 2
        kept[members[i]] = gram[i, i] > NOTHING_NEW * combined
        for j in range(i + 1, size if kept[members[i]] else 0):
            if gram[i, j] != 0:
                share = gram[i, j] / gram[i, i]
                for k in range(j, size):
                    gram[j, k] -= share * gram[i, k]
                for k in range(i + 1):
                    mixes[j, k] -= share * mixes[i, k]
