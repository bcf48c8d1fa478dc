"""From elements as files write them to the kinds of cell that a Mesh holds."""

from collections.abc import Iterator

import numpy as np

from compliant.mesh import SHELLS, Array
from compliant.readers.decks.sources import DeckFiles

CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}

LEFT_OUT = "elements of a shape that cannot be used are left out, which may leave holes: {}. Remesh them."
_REDUCED = "second-order elements are reduced to their corner nodes: {}."

_QUADRATIC = {"tetra": ("tetra10", 10), "hexahedron": ("hexahedron20", 20)}

# The two ends of the edge of each mid-side node.
_EDGES = {
    "tetra": ((0, 1, 2, 0, 1, 2), (1, 2, 0, 3, 3, 3)),
    "hexahedron": ((0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3), (1, 2, 3, 0, 5, 6, 7, 4, 4, 5, 6, 7)),
}

# The three pairs of opposite faces of a hexahedron, with the nodes of a pair in step.
_OPPOSITE_FACES = (
    ((0, 1, 2, 3), (4, 5, 6, 7)),
    ((0, 1, 5, 4), (3, 2, 6, 7)),
    ((0, 3, 7, 4), (1, 2, 6, 5)),
)

# Weights of the corners in the three tangents at the centre of a solid.
_TANGENTS = {
    4: ((-1, 1, 0, 0), (-1, 0, 1, 0), (-1, 0, 0, 1)),
    6: ((-1, 1, 0, -1, 1, 0), (-1, 0, 1, -1, 0, 1), (-1, -1, -1, 1, 1, 1)),
    8: ((-1, 1, 1, -1, -1, 1, 1, -1), (-1, -1, 1, 1, -1, -1, 1, 1), (-1, -1, -1, -1, 1, 1, 1, 1)),
}

# The corners of each solid, and the order of its nodes that turns it inside out.
_MIRRORS = {
    "tetra": (4, (0, 2, 1, 3)),
    "tetra10": (4, (0, 2, 1, 3, 6, 5, 4, 7, 9, 8)),
    "wedge": (6, (3, 4, 5, 0, 1, 2)),
    "hexahedron": (8, (4, 5, 6, 7, 0, 1, 2, 3)),
    "hexahedron20": (8, (4, 5, 6, 7, 0, 1, 2, 3, 12, 13, 14, 15, 8, 9, 10, 11, 16, 17, 18, 19)),
}


def cells_of(
    shape: str, nodes: Array, points: Array, sources: DeckFiles
) -> Iterator[tuple[str, Array, Array]]:
    """Sort elements into (kind of cell, which of the elements, their nodes), and count what is lost.

    `nodes` holds rows of `points`: the corners, then any mid-side nodes in meshio's order, -1 where absent.
    """
    count = CORNERS[shape]
    corners, middles = nodes[:, :count], nodes[:, count:]
    distinct = 1 + np.count_nonzero(np.diff(np.sort(corners, axis=1), axis=1), axis=1)
    complete = np.zeros(len(nodes), dtype=bool)
    by_kind = []
    if shape in _QUADRATIC and nodes.shape[1] >= _QUADRATIC[shape][1]:
        kind, width = _QUADRATIC[shape]
        complete = (distinct == count) & (nodes[:, :width] >= 0).all(axis=1)
        complete[complete] = _middles_in_place(shape, nodes[complete], points)
        by_kind.append((kind, np.flatnonzero(complete), nodes[complete, :width]))
    if shape != "pyramid":
        whole = (distinct == count) & ~complete
        by_kind.append((shape, np.flatnonzero(whole), corners[whole]))
    if (distinct < count).any():
        by_kind += _collapsed(shape, corners, distinct)

    kept = np.zeros(len(nodes), dtype=bool)
    for kind, which, rows in by_kind:
        kept[which] = True
        if len(which):
            yield kind, which, rows if kind in SHELLS else _right_handed(kind, rows, points)
    reduced = kept & ~complete & (middles >= 0).any(axis=1)
    sources.tally(_REDUCED, "shells" if shape in SHELLS else "solids", reduced.sum())
    pyramids = ~kept & (distinct == 5)
    sources.tally(LEFT_OUT, "pyramids", pyramids.sum())
    sources.tally(LEFT_OUT, "with repeated nodes", (~kept & ~pyramids).sum())


def _middles_in_place(shape: str, nodes: Array, points: Array) -> Array:
    """Whether all the mid-side nodes of each element lie near the middles of their edges, (elements,).

    A mid-side node beyond the quarter points of its edge is misnumbered, or folds the element.
    """
    fits = np.ones(len(nodes), dtype=bool)
    for middle, (first, second) in enumerate(zip(*_EDGES[shape], strict=True), CORNERS[shape]):
        a, b, m = (points[nodes[:, column]] for column in (first, second, middle))
        length = np.linalg.norm(b - a, axis=1)
        along = np.abs(np.einsum("ij,ij->i", m - (a + b) / 2, b - a))
        fits &= (along <= 0.26 * length**2) & (np.linalg.norm(m - (a + b) / 2, axis=1) < 0.45 * length)
    return fits


def _collapsed(shape: str, corners: Array, distinct: Array) -> Iterator[tuple[str, Array, Array]]:
    """The simpler cells that repeated nodes stand for."""
    if shape == "quad":
        new = corners != np.roll(corners, 1, axis=1)
        which = np.flatnonzero((distinct == 3) & (new.sum(axis=1) == 3))
        yield "triangle", which, _first_of_each(corners[which], 3)
    elif CORNERS[shape] > 4:
        which = np.flatnonzero(distinct == 4)
        yield "tetra", which, _first_of_each(corners[which], 4)
    if shape == "hexahedron":
        for faces in _OPPOSITE_FACES:
            for edge in range(4):
                closed = [corners[:, face[edge]] == corners[:, face[edge - 1]] for face in faces]
                which = np.flatnonzero((distinct == 6) & closed[0] & closed[1])
                order = [node for face in faces for node in face if node != face[edge]]
                yield "wedge", which, corners[which][:, order]


def _first_of_each(corners: Array, count: int) -> Array:
    seen_before = np.tril(corners[:, :, None] == corners[:, None, :], -1).any(axis=2)
    return corners[~seen_before].reshape(-1, count)


def _right_handed(kind: str, nodes: Array, points: Array) -> Array:
    """The solids' nodes (elements, k), renumbered where they are left-handed.

    Nastran takes a solid numbered in either sense, and a mirrored part has the other one.
    """
    count, mirror = _MIRRORS[kind]
    inverted = np.linalg.det(np.array(_TANGENTS[count]) @ points[nodes[:, :count]]) < 0
    return np.where(inverted[:, None], nodes[:, mirror], nodes)
