"""Where the seams of a group lie on the paper: x to the right and y up."""

from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array
from compliant.results.types import GroupAppearance, RunResults, SeamPoints

_LEVEL = 0.7  # cosine; a plane whose normal is closer to z than this has no up of its own
_EDGE_ON = 0.3  # a direction that keeps less of its length on the paper cannot be drawn along
_HALF_WIDTH, _HALF_HEIGHT, _CORNER, _STEP = 150.0, 90.0, 10.0, 90.0  # of a schematic


@dataclass(frozen=True, eq=False)
class Line:
    at: Array  # (points, 2)
    inward: Array  # (points, 2), unit vectors across the seam


@dataclass(frozen=True, eq=False)
class Layout:
    lines: dict[str, Line]
    view: tuple[str, str] | None  # the axes nearest to the viewer's side and to up; None for a schematic


def layout_of(results: RunResults, group: GroupAppearance) -> Layout:
    return _projected(results, group) or _schematic(results, group)


def _projected(results: RunResults, group: GroupAppearance) -> Layout | None:
    """The layout of a group's seams on their best-fit plane, in mm. None if a seam has no length there."""
    seams = {name: results.seams[name] for name in group.seams}
    if any(len(set(seam.at)) < 2 for seam in seams.values()):
        return None
    points = np.vstack([seam.at for seam in seams.values()])
    middle, size = points.mean(axis=0), float(np.ptp(points, axis=0).max())
    normal = _normal(results, list(seams.values()), points - middle, size)
    up = _up(results, group, normal)
    paper, lines = np.column_stack([np.cross(up, normal), up]), {}
    for name, seam in seams.items():
        at = (np.array(seam.at) - middle) @ paper
        tangents = np.gradient(at, axis=0)
        if np.linalg.norm(tangents, axis=1).min() < 1e-6 * size:
            return None
        sideways = _unit(tangents[:, ::-1] * [-1, 1])
        across = np.array(seam.across) @ paper if seam.across else sideways
        crossing = (across * sideways).sum(axis=1, keepdims=True)
        across = _unit(np.where(np.abs(crossing) > _EDGE_ON, across * np.sign(crossing), sideways))
        lines[name] = Line(at, -across if (across * at).sum() > 1e-6 * size else across)
    return Layout(lines, (_axis_name(normal), _axis_name(up)))


def _normal(results: RunResults, seams: list[SeamPoints], centred: Array, size: float) -> Array:
    """The unit normal (3,) of the seams' best-fit plane.

    It points to the side from which the flush is read; without one, up or to −y.
    """
    across = np.reshape([direction for seam in seams for direction in seam.across], (-1, 3))
    # The gaps' directions, and in the end the axes, settle the plane where the points lie on one line.
    spanning = np.vstack([centred, 0.02 * size * across, 1e-5 * size * np.diag([3, 1, 2])])
    normal = np.linalg.svd(spanning, full_matrices=False)[2][-1]
    places = [results.measures[name].point for seam in seams for name in seam.flush]
    outside = sum((np.array(place.direction) for place in places if place), 1e-3 * np.array([-1, -2, 4]))
    return normal if normal @ outside >= 0 else -normal


def _up(results: RunResults, group: GroupAppearance, normal: Array) -> Array:
    """The direction (3,) in the plane that is up on the paper.

    It follows z; or on a level plane the axis along the vertical seams, or across the horizontal ones, or y.
    """
    axis = 2
    if abs(normal[2]) > _LEVEL:
        axis = 1
        if pairs := group.vertical or group.horizontal:
            along = int(np.ptp(results.seams[pairs[0][0]].at, axis=0)[:2].argmax())
            axis = along if group.vertical else 1 - along
    return _unit(np.eye(3)[axis] - normal[axis] * normal)


def _schematic(results: RunResults, group: GroupAppearance) -> Layout:
    """A schematic layout of a group's seams.

    Pairs face each other, the first at the top or on the left. Seams of no pair lie in rows below.
    """
    sides: dict[str, int] = {}
    for first_side, pairs in ((0, group.horizontal), (2, group.vertical)):
        for pair in pairs:
            for side, name in enumerate(pair, first_side):
                sides.setdefault(name, side)
    taken, lines = [0, 0, 0, 0], {}
    for name in dict.fromkeys([*sides, *group.seams]):
        side = sides.get(name, 1)
        inward = np.array([(0, -1), (0, 1), (1, 0), (-1, 0)][side], dtype=float)
        reach, away = (_HALF_WIDTH, _HALF_HEIGHT) if side < 2 else (_HALF_HEIGHT, _HALF_WIDTH)
        along = np.linspace(_CORNER - reach, reach - _CORNER, max(len(results.seams[name].gap), 2))
        at = np.outer(along, np.abs(inward[::-1])) - (away + _STEP * taken[side]) * inward
        lines[name] = Line(at, np.tile(inward, (len(at), 1)))
        taken[side] += 1
    return Layout(lines, None)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _axis_name(direction: Array) -> str:
    axis = int(np.abs(direction).argmax())
    return f"{'+' if direction[axis] > 0 else '−'}{'xyz'[axis]}"
