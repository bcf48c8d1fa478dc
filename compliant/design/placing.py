"""Tools, welds and measures at places on the parts, as a case file writes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from compliant.errors import axis_text
from compliant.fem.attachment import upward
from compliant.fem.features import Features, Hole
from compliant.fem.surface import triad, unit
from compliant.mesh import Array

Written = dict[str, Any]  # an entry of a case file, in plain values

PIN_DISC = 1.5  # the diameter over which a pin acts, in lengths of its hole
_SQUARE = np.cos(np.radians(5))  # a direction this near to an axis is written as that axis
_NEARLY_SQUARE = np.cos(np.radians(25))  # likewise that of a slot
_PARALLEL = np.cos(np.radians(20))  # of sheets that lie on each other
WIDEST_GAP = 1.5  # mm between their faces
_SIDEWAYS = 1.0  # mm; a point further beside its nearest place lies beyond an edge


def written_point(point: Array) -> list[float]:
    return (np.round(point, 2) + 0.0).tolist()


def squared(direction: Array, cosine: float = _SQUARE) -> Array:
    """The axis that a unit vector nearly follows, with its sign; or else the vector."""
    sizes = np.abs(direction)
    return np.where(sizes == sizes.max(), np.sign(direction), 0) if sizes.max() > cosine else direction


def written_direction(direction: Array) -> str | list[float]:
    """A unit vector as "z" or "-z" if it nearly is one of those, and otherwise in three decimals."""
    return axis_text(squared(direction)).removeprefix("+") or (direction.round(3) + 0.0).tolist()


def directions_across(normal: Array) -> list[str | list[float]]:
    """What holds both ways across a normal: one pair of axes such as "xy", or else two vectors."""
    if axis := axis_text(squared(normal)):
        return ["xyz".replace(axis[1], "")]
    return [written_direction(upward(direction)) for direction in triad(normal)[1:]]


def slot_direction(normal: Array, pin: Array, slot: Array, hole: Hole | None) -> Array:
    """The direction in which a second pin stops the turn about the first: across its slot, if that can."""
    lever = unit(np.cross(normal, slot - pin))
    if hole and hole.is_slot and abs((across := unit(np.cross(normal, hole.along))) @ lever) > 0.7:
        return upward(across)
    return upward(squared(lever, _NEARLY_SQUARE) if axis_text(squared(normal)) else lever)


def hole_keys(hole: Hole) -> Written:
    """The keys that put a point in the middle of a hole, from where it acts on the rim."""
    return {"at": written_point(hole.centre), "diameter": round(PIN_DISC * hole.length, 1)}


def mating(
    other: Features, points: Array, normals: Array, thickness: Array, gap: float = WIDEST_GAP
) -> tuple[Array, Array]:
    """Which points of a sheet lie flat on another part, and their feet (those points, 3) on it."""
    reach = (thickness.max(initial=0) + other.surface.thickness.max()) / 2 + gap
    near = np.flatnonzero(other.surface.may_be_within(points, reach))
    feet = other.surface.nearest(points[near])
    facing, offsets = other.surface.normals[feet.triangle], feet.position - points[near]
    gaps = np.linalg.norm(offsets, axis=1) - (thickness[near] + other.surface.thickness[feet.triangle]) / 2
    lies_flat = (
        (gaps <= gap)
        & (np.abs((facing * normals[near]).sum(axis=1)) > _PARALLEL)
        & (np.linalg.norm(np.cross(offsets, facing), axis=1) < _SIDEWAYS)
    )
    return near[lies_flat], feet.position[lies_flat]


def stack_at(
    part: str, point: Array, parts: Mapping[str, Features], gap: float = WIDEST_GAP
) -> dict[str, Array]:
    """A part and those that lie on it or on each other at a point, each with its place there."""
    stack, waiting = {part: point}, [part]
    while waiting:
        surface = parts[lower := waiting.pop(0)].surface
        place = surface.nearest(stack[lower][None])
        normal, thickness = surface.normals[place.triangle], surface.thickness[place.triangle]
        for name in [name for name in parts if name not in stack]:
            if len(feet := mating(parts[name], place.position, normal, thickness, gap)[1]):
                stack[name] = feet[0]
                waiting.append(name)
    return stack
