"""A part's bends as a die engineer would list them: stretches of sheet that curve one way about one axis."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compliant.fem.sheet import Sheet
from compliant.mesh import Array

_LISTED = 0.95  # of all the angle times length. The rest is the gentlest crown of the panel
_ALIKE = np.cos(np.radians(30))  # between the axes at neighbouring nodes of one bend
_STRAIGHT = 0.8  # the least mean square cosine between a bend's axis and those at its nodes
_SMALLEST = 0.002  # of all the angle times length


@dataclass(frozen=True, eq=False)
class Bend:
    nodes: Array
    sizes: Array  # angle times length at each node, in rad·mm
    position: Array  # of its most central node
    axis: Array
    length: float  # mm

    @property
    def angle(self) -> float:
        """The angle in radians by which the sheet turns in this bend."""
        return float(self.sizes.sum() / self.length)


def bends_of(sheet: Sheet, areas: Array, longest: float, most: int) -> list[Bend]:
    """The `most` bends of a sheet that are largest by angle times length.

    One that is longer than `longest` in mm, or turns a corner, is cut up.
    """
    sizes, axes = _curvatures(sheet)
    if not (total := np.abs(sizes).sum()):
        return []
    sharpness = np.abs(sizes) / np.maximum(areas, 1e-300)
    order = np.argsort(-sharpness)
    gentlest = sharpness[order[np.cumsum(np.abs(sizes[order])).searchsorted(_LISTED * total)]]
    is_bent = sharpness >= 0.5 * gentlest
    start, end = sheet.node, sheet.node[sheet.following]
    joins = (sizes[start] * sizes[end] > 0) & (np.abs((axes[start] * axes[end]).sum(axis=1)) > _ALIKE)
    links = sparse.csr_array((np.ones(joins.sum()), (start[joins], end[joins])), shape=(len(sizes),) * 2)

    bends, waiting = [], [np.flatnonzero(is_bent)]
    while waiting:
        nodes = waiting.pop()
        pieces = connected_components(links[nodes][:, nodes], directed=False)[1]
        for piece in np.flatnonzero(np.bincount(pieces, np.abs(sizes[nodes])) > _SMALLEST * total):
            within = nodes[pieces == piece]
            bend, straightness = _bend(sheet.points, areas, within, np.abs(sizes[within]), axes[within])
            if (bend.length <= longest and straightness >= _STRAIGHT) or len(within) < 4:
                bends.append(bend)
            else:
                waiting += _halves(sheet.points, bend)
    return sorted(bends, key=lambda bend: -round(bend.sizes.sum(), 6))[:most]


def _curvatures(sheet: Sheet) -> tuple[Array, Array]:
    """At each node, the signed angle times length about the axis of most bending, and that axis."""
    one, other, _ = sheet.shared_sides
    start, end = sheet.node[one], sheet.node[sheet.following[one]]
    sides = sheet.points[end] - sheet.points[start]
    lengths = np.maximum(np.linalg.norm(sides, axis=1), 1e-300)
    first, second = sheet.normals[sheet.element[one]], sheet.normals[sheet.element[other]]
    outward = np.cross(sides, sheet.area_vectors[sheet.element[one]])
    angles = np.arctan2(np.linalg.norm(np.cross(first, second), axis=1), (first * second).sum(axis=1))
    angles *= np.where(angles > 1e-6, np.sign((outward * second).sum(axis=1)), 0)
    shares = (angles / lengths / 2)[:, None, None] * sides[:, :, None] * sides[:, None, :]
    tensors = np.zeros((len(sheet.points), 3, 3))
    np.add.at(tensors, start, shares)
    np.add.at(tensors, end, shares)
    values, vectors = np.linalg.eigh(tensors)
    nodes, largest = np.arange(len(values)), np.abs(values).argmax(axis=1)
    return values[nodes, largest], vectors[nodes, :, largest]


def _bend(points: Array, areas: Array, nodes: Array, sizes: Array, axes: Array) -> tuple[Bend, float]:
    """The bend that these nodes form, and how straight it is: 1 if all their axes are parallel."""
    weights = sizes / sizes.sum()
    cosines, directions = np.linalg.eigh((axes.T * weights) @ axes)
    axis = directions[:, -1] * np.sign(directions[np.abs(directions[:, -1]).argmax(), -1])
    arms = points[nodes] - weights @ points[nodes]
    length = max(np.sqrt(12 * weights @ (arms @ axis) ** 2), np.sqrt(areas[nodes].max()))
    centre = points[nodes[np.linalg.norm(arms, axis=1).round(6).argmin()]]
    return Bend(nodes, sizes, centre, axis, float(length)), float(cosines[-1])


def _halves(points: Array, bend: Bend) -> list[Array]:
    arms = points[bend.nodes] - np.average(points[bend.nodes], axis=0, weights=bend.sizes)
    along = arms @ bend.axis
    if np.ptp(along) < 0.3 * np.ptp(arms, axis=0).max():  # a ring seen along its mean axis
        along = arms[:, np.ptp(arms, axis=0).argmax()]
    is_first = along < 1e-6
    if is_first.all() or not is_first.any():
        is_first = np.arange(len(along)) < len(along) // 2
    return [bend.nodes[is_first], bend.nodes[~is_first]]
