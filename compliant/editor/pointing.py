"""The entry that a click on a part makes, and what a drag makes of an entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.case.tools import MOST_SHEETS
from compliant.case.values import as_list
from compliant.design import placing
from compliant.design.placing import Written, written_direction, written_point
from compliant.editor.entries import CaseEntry
from compliant.editor.requests import Pointed
from compliant.errors import InputError, point_text
from compliant.fem.attachment import upward
from compliant.fem.features import Features, Hole
from compliant.mesh import Array
from compliant.model.geometry import FURTHEST

USUAL_LOAD = 10.0  # N
_SAME_SHEET = 2.5  # mm. A tool that is dropped this near to its part stays on it
_ALONG = np.cos(np.radians(35))
_ON_EDGES = ("locator", "measure")  # the kinds that snap to an edge, and to a hole


@dataclass(frozen=True, eq=False)
class _Spot:
    part: str
    point: Array
    normal: Array
    off_edge: Array | None = None  # where it lies on a free edge: the direction off the sheet
    hole: Hole | None = None

    @property
    def keys(self) -> Written:
        return placing.hole_keys(self.hole) if self.hole else {"at": written_point(self.point)}

    @property
    def direction(self) -> Array:
        return upward(self.normal) if self.off_edge is None else self.off_edge


@dataclass(frozen=True, eq=False)
class Pointer:
    parts: Mapping[str, Features]  # that can be pointed at: those of one station

    def new_entries(self, kind: str, pointed: Pointed, beside: Sequence[CaseEntry]) -> list[Written]:
        """What a click adds: one entry, or two in a slanted hole. `beside` are those of its list."""
        spot = self._spot(kind, pointed)
        if kind == "weld":
            return [self._weld(spot)]
        if kind == "load":
            inward = -spot.normal if spot.normal @ pointed.toward > 0 else spot.normal
            return [
                {"part": spot.part} | spot.keys | {"direction": written_direction(inward), "mean": USUAL_LOAD}
            ]
        sheets = list(placing.stack_at(spot.part, spot.point, self.parts)) if kind == "clamp" else [spot.part]
        held = ({"parts": sheets} if sheets[1:] else {"part": spot.part}) | spot.keys
        if not spot.hole:
            return [held | {"direction": written_direction(spot.direction)}]
        if kind == "locator" and (pin := _pin_of(spot, beside)) is not None:
            across = placing.slot_direction(spot.normal, pin, spot.point, spot.hole)
            return [held | {"direction": written_direction(across)}]
        return [held | {"direction": direction} for direction in placing.directions_across(spot.normal)]

    def moved(self, entry: CaseEntry, pointed: Pointed) -> tuple[Written, str]:
        """An entry's values at a new place, and what else the user should know has changed."""
        values, notes = dict(entry.values), []
        sheets = [str(part) for part in as_list(values.get("part", values.get("parts", [])))]
        was_at, before = _point_of(values), self.parts.get(sheets[0]) if sheets else None
        spot = self._spot(entry.kind if "part" in values else "weld", pointed, stays_on=sheets)
        if before and was_at is not None and any(_is_in(hole, was_at) for hole in before.holes):
            values.pop("diameter", None)
        if entry.kind == "weld":
            stack = self._weld(spot)
            values |= {"at": stack["at"]} if set(stack["parts"]) >= set(sheets) else stack
        elif "part" in values:
            values |= {"part": spot.part} | spot.keys
        else:
            values |= spot.keys
        if (now := values.get("part", values.get("parts"))) != entry.values.get(
            "part", entry.values.get("parts")
        ):
            notes.append(f"It is now on {', '.join(as_list(now))}.")
        direction = _vector_of(values.get("direction")) if "kind" not in values else None
        if before and was_at is not None and direction is not None and not spot.hole:
            was_normal = before.surface.normals[before.surface.nearest(was_at[None]).triangle[0]]
            if abs(direction @ was_normal) > _ALONG > abs(direction @ spot.direction):
                values["direction"] = written_direction(spot.direction)
                notes.append(f"Its direction follows the surface, and is now {values['direction']}.")
        return values, " ".join(notes)

    def _spot(self, kind: str, pointed: Pointed, stays_on: Sequence[str] = ()) -> _Spot:
        point = np.array(pointed.at)
        if pointed.part is not None and pointed.part not in self.parts:
            raise InputError(f'Part "{pointed.part}" is not in this station. Choose a station that has it.')
        distances = {
            name: float(np.linalg.norm(part.surface.nearest(point[None]).position - point))
            for name, part in self.parts.items()
            if pointed.part in (None, name) or name in stays_on
        }
        if pointed.part is None and min(distances.values(), default=np.inf) > FURTHEST:
            raise InputError(f"No part of this station is within {FURTHEST:g} mm of {point_text(point)}.")
        name = pointed.part or min(distances, key=distances.__getitem__)
        if pointed.hole and kind in _ON_EDGES:
            holes = [
                (part, hole)
                for part in (*stays_on, name)
                if part in self.parts
                for hole in self.parts[part].holes
            ]
            for part, hole in holes:
                if _is_in(hole, point):
                    return _Spot(part, hole.centre, hole.normal, hole=hole)
        name = next((part for part in stays_on if distances.get(part, np.inf) <= _SAME_SHEET), name)
        surface = self.parts[name].surface
        place = surface.nearest(point[None])
        normal, edge = surface.normals[place.triangle[0]], self.parts[name].nearest_edge(place.position[0])
        if edge and kind in _ON_EDGES and np.linalg.norm(edge[0] - place.position[0]) < pointed.reach:
            return _Spot(name, edge[0], normal, off_edge=edge[1])
        return _Spot(name, place.position[0], normal)

    def _weld(self, spot: _Spot) -> Written:
        stack = dict(list(placing.stack_at(spot.part, spot.point, self.parts).items())[:MOST_SHEETS])
        if len(stack) < 2:
            raise InputError(
                f'No other part of this station lies on "{spot.part}" at {point_text(spot.point)}. Point at '
                "a flange where two sheets meet."
            )
        return {"parts": list(stack), "at": written_point(np.mean(list(stack.values()), axis=0))}


def _is_in(hole: Hole, point: Array) -> bool:
    return bool(np.linalg.norm(hole.centre - point) < hole.width / 2)


def _point_of(values: Written) -> Array | None:
    at = values.get("at")
    if isinstance(at, list) and len(at) == 3 and all(type(n) in (int, float) and abs(n) < 1e15 for n in at):
        return np.array(at, dtype=float)
    return None


def _vector_of(direction: object) -> Array | None:
    """A direction as a unit vector, if it is one fixed one."""
    if isinstance(direction, str) and (axis := direction.lower().lstrip("+-")) in ("x", "y", "z"):
        return np.eye(3)["xyz".index(axis)]
    vector = _point_of({"at": direction})
    return vector / np.linalg.norm(vector) if vector is not None and vector.any() else None


def _pin_of(spot: _Spot, locators: Sequence[CaseEntry]) -> Array | None:
    """Where another locator already holds the spot's part both ways across the hole's axis."""
    held: dict[tuple[float, ...], int] = {}
    for locator in locators:
        at, direction = _point_of(locator.values), locator.values.get("direction")
        if (
            at is not None
            and locator.values.get("part") == spot.part
            and spot.hole
            and not _is_in(spot.hole, at)
        ):
            axes = map(_vector_of, direction if isinstance(direction, str) else [direction])
            across = len([axis for axis in axes if axis is not None and abs(axis @ spot.normal) < 0.6])
            held[tuple(at)] = held.get(tuple(at), 0) + across
    return next((np.array(at) for at, count in held.items() if count >= 2), None)
