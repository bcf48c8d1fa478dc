"""Too little restraint and too much, found from geometry alone."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from compliant.assembly.line import Ports, Rows
from compliant.errors import point_text
from compliant.fem.attachment import upward
from compliant.mesh import Array, Mesh

# A motion is free if its lever on the restraints is below this share of the part's size.
_NO_LEVER = 1e-4
# A row repeats others if they account for all but this share of its square.
_NOTHING_NEW = 1e-7


def free_motion(ports: Ports, rows: Rows, parts: Sequence[int]) -> str | None:
    """In words, a rigid motion that the rows do not stop; None if there is none."""
    rigid = ports.rigid(rows, parts)
    rigid /= np.maximum(np.linalg.norm(rigid, axis=1, keepdims=True), 1e-300)
    free = _null_space(rigid)
    if not len(free):
        return None
    moving = np.linalg.norm(free.reshape(len(free), -1, 6), axis=(0, 2))
    first = int((moving > 0.5 * moving.max()).argmax())
    part = ports.parts[parts[first]]
    _, sizes, motions = np.linalg.svd(free[:, 6 * first : 6 * first + 6], full_matrices=False)
    motions = motions[sizes > 1e-3]
    if len(motions) == 6:
        return f'part "{part.name}" is free to move in every direction'
    others = f" (one of {len(motions)} free motions)" if len(motions) > 1 else ""
    return f'part "{part.name}" is free to {_describe(motions, part.mesh)}{others}'


def _null_space(matrix: Array) -> Array:
    square = np.vstack([matrix, np.zeros((max(matrix.shape[1] - len(matrix), 0), matrix.shape[1]))])
    _, sizes, directions = np.linalg.svd(square, full_matrices=False)
    return directions[sizes < _NO_LEVER]


def _describe(motions: Array, mesh: Mesh) -> str:
    if len(sliding := _null_space(motions[:, 3:].T)):
        return f"slide along {_axis(sliding @ motions[:, :3])}"
    # Of the free turns, take the one nearest to a coordinate axis.
    axis = _simplest(np.linalg.svd(motions[:, 3:], full_matrices=False)[2])
    motion = np.linalg.lstsq(motions[:, 3:].T, axis)[0] @ motions
    through = mesh.points.mean(axis=0) + np.cross(axis, motion[:3]) * mesh.size
    return f"rotate about an axis along {_axis(axis[None])} through {point_text(through)}"


def _simplest(basis: Array) -> Array:
    projector = basis.T @ basis
    direction = projector[projector.diagonal().round(6).argmax()]
    return upward(direction / np.linalg.norm(direction))


def _axis(basis: Array) -> str:
    direction = _simplest(basis)
    return "xyz"[direction.argmax()] if direction.max() > 0.9999 else point_text(direction, 2)


class Redundancy:
    """Tells which rows only repeat others, as those of a gun do where a clamp already holds the sheets."""

    def __init__(self, ports: Ports, rows: Rows) -> None:
        on_meshes = rows @ ports.on_meshes
        self._gram = (on_meshes @ on_meshes.T).tocsr()
        self._group = connected_components(self._gram, directed=False)[1]
        self._blocks: dict[int, tuple[Array, Array]] = {}

    def new(self, candidates: Array, held: Sequence[int] | Array = ()) -> Array:
        """Those of the candidate rows that add to the `held` rows and to the candidates before them."""
        ordered = np.concatenate([held, candidates]).astype(np.int64)
        kept = np.ones(len(ordered), dtype=bool)
        groups = self._group[ordered]
        for group in np.unique(self._group[candidates]):
            places = np.flatnonzero(groups == group)
            if len(places) > 1:
                members, block = self._block(group)
                local = np.searchsorted(members, ordered[places])
                kept[places] = _independent(block[np.ix_(local, local)])
        return candidates[kept[len(held) :]]

    def _block(self, group: int) -> tuple[Array, Array]:
        if group not in self._blocks:
            members = np.flatnonzero(self._group == group)
            self._blocks[group] = members, self._gram[members][:, members].toarray()
        return self._blocks[group]


def _independent(gram: Array) -> Array:
    """Gram-Schmidt in the given order.

    What is left of a row is set against all the rows that were combined to leave it. Otherwise a chain of
    rows, each a little new, could be as good as dependent.
    """
    sizes, kept, mixes = gram.diagonal().copy(), np.zeros(len(gram), dtype=bool), np.eye(len(gram))
    for row in range(len(gram)):
        if gram[row, row] > _NOTHING_NEW * (sizes @ mixes[row] ** 2):
            kept[row], shares = True, gram[row + 1 :, row] / gram[row, row]
            gram[row + 1 :, row + 1 :] -= np.outer(shares, gram[row, row + 1 :])
            mixes[row + 1 :, : row + 1] -= np.outer(shares, mixes[row, : row + 1])
    return kept
