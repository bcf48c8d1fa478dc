"""Half of a fillet T-joint or of a butt joint in hexahedra: a section of quads, drawn out along the weld.

x runs across the plate from the plane of symmetry, y up from the plate's underside, and z along the weld from
its start A to its end B. Nodes are numbered section by section.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import reverse_cuthill_mckee

from compliant.mesh import Array

_TOP_GRADING = 2.0  # the plate's lowest layer over its top one


@dataclass(frozen=True)
class Divisions:
    """A joint's numbers of elements.

    They alone fix the topology, so that joints of any size can be interpolated.
    """

    layers: int  # through the plate
    along: int  # the weld
    across: int  # from the weld's toe to the plate's edge
    bead: int  # along half of a fillet's leg


@dataclass(frozen=True, eq=False)
class Joint:
    section: Array  # (section nodes, 2)
    quads: Array  # anticlockwise
    places: Array  # z of each section
    thickness: float  # of the plate
    arc: Array  # (2,): the middle of the heat source in the section
    arc_radius: float  # that suits the weld's size
    torch_share: float  # of one torch's heat that enters this half
    marks: dict[str, tuple[int, int]]  # named points: the section, and the node in it

    @property
    def length(self) -> float:
        return float(self.places[-1])

    @cached_property
    def points(self) -> Array:
        count = len(self.places)
        return np.column_stack([np.tile(self.section, (count, 1)), self.places.repeat(len(self.section))])

    @cached_property
    def hexahedra(self) -> Array:
        """The nodes of the hexahedra, (quads, elements along the weld, 8)."""
        size = len(self.section)
        first = np.hstack([self.quads, self.quads + size])
        return first[:, None] + size * np.arange(len(self.places) - 1)[:, None]

    @property
    def landmarks(self) -> dict[str, int]:
        count, size = len(self.places), len(self.section)
        return {name: section % count * size + node for name, (section, node) in self.marks.items()}

    @cached_property
    def held(self) -> Array:
        """Whether each node is held along x, y and z, (nodes, 3).

        The supports are symmetry, and a knife edge under the plate's outer edge with a stop at its start.
        """
        x, y, z = self.points.T
        edge = (x == x.max()) & (y == 0)
        return np.column_stack([x == 0, edge, edge & (z == 0)])


def t_joint(
    width: float, length: float, thickness: float, height: float, web: float, leg: float, divisions: Divisions
) -> Joint:
    """A stiffener, `web` thick and `height` high, in the middle of a plate, with a fillet on either side."""
    k, root, toe = divisions.bead, web / 2, web / 2 + leg
    through = np.linspace(0, root, (divisions.layers + 1) // 2 + 1)
    xs = [*through[:-1], *np.linspace(root, toe, 2 * k + 1)[:-1]]
    xs += [*_graded(toe, width / 2, divisions.across, leg / (2 * k))]
    ys = [*np.linspace(thickness, thickness + leg, 2 * k + 1)[:-1]]
    ys += [*_graded(thickness + leg, thickness + height, (2 * divisions.across + 2) // 3, leg / (2 * k))]
    corners = np.array([[root, thickness], [toe, thickness], [root, thickness + leg]])
    middles, centre = (corners + np.roll(corners, -1, axis=0)) / 2, corners.mean(axis=0)
    fillet = [_patch(np.array([corners[i], middles[i], centre, middles[i - 1]]), k) for i in range(3)]
    section, quads = _merged(
        [_block(np.array(xs), _layers(thickness, divisions.layers)), *fillet, _block(through, np.array(ys))]
    )
    foot, top = (_node(section, 0, y) for y in (thickness, thickness + height))
    marks = {"A": (0, foot), "B": (-1, foot), "C": (-1, top)}
    return Joint(
        section, quads, np.linspace(0, length, divisions.along + 1), thickness, centre, leg, 1, marks
    )


def butt_joint(width: float, length: float, thickness: float, bead: float, divisions: Divisions) -> Joint:
    """Two plates edge to edge, welded from above in one pass whose bead is `bead` wide."""
    k = divisions.bead
    xs = [
        *np.linspace(0, bead / 2, 2 * k + 1)[:-1],
        *_graded(bead / 2, width / 2, divisions.across, bead / (4 * k)),
    ]
    section, quads = _merged([_block(np.array(xs), _layers(thickness, divisions.layers))])
    top, places = _node(section, 0, thickness), np.linspace(0, length, divisions.along + 1)
    marks = {"A": (0, top), "B": (-1, top)}
    return Joint(section, quads, places, thickness, section[top], bead / 2, 0.5, marks)


def _layers(thickness: float, count: int) -> Array:
    sizes = np.geomspace(_TOP_GRADING, 1, count)
    return np.append(np.cumsum([0, *sizes[:-1]]) / sizes.sum() * thickness, thickness)


def _graded(start: float, end: float, count: int, first: float) -> Array:
    """The ends of `count` elements that grow by one ratio from the size `first`; even, if that is less."""
    powers = np.arange(count)
    if first * count >= (end - start) * (1 - 1e-9):
        return np.linspace(start, end, count + 1)
    ratio = brentq(lambda r: first * (r**powers).sum() - (end - start), 1, (end - start) / first)
    return np.append(start + first * np.cumsum([0, *ratio ** powers[:-1]]), end)


def _block(xs: Array, ys: Array) -> Array:
    return np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1)


def _patch(corners: Array, count: int) -> Array:
    u, v = np.moveaxis(_block(*[np.linspace(0, 1, count + 1)] * 2), -1, 0)
    return np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=-1) @ corners


def _merged(grids: list[Array]) -> tuple[Array, Array]:
    """Nodes and quads of grids (i, j, 2) that share the nodes at which they meet."""
    points, quads, first = np.vstack([grid.reshape(-1, 2) for grid in grids]), [], 0
    for grid in grids:
        n = first + np.arange(grid.size // 2).reshape(grid.shape[:2])
        quads.append(np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1).reshape(-1, 4))
        first += n.size
    twin = (np.abs(points[:, None] - points).max(axis=2) < 1e-9 * np.ptp(points)).argmax(axis=1)
    kept, number = np.unique(twin, return_inverse=True)
    # Two sections' nodes meet in an element, so the band is narrowest if neighbours in one have near numbers.
    return _renumbered(points[kept], number[np.vstack(quads)])


def _renumbered(points: Array, quads: Array) -> tuple[Array, Array]:
    pairs = quads.repeat(4, axis=1).ravel(), np.tile(quads, 4).ravel()
    order = reverse_cuthill_mckee(sparse.csr_array((np.ones(len(pairs[0])), pairs)), symmetric_mode=True)
    return points[order], np.argsort(order)[quads]


def _node(section: Array, x: float, y: float) -> int:
    return int(np.linalg.norm(section - [x, y], axis=1).argmin())
