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
_ON_EDGE = 0.1  # mm
_ALONG = np.cos(np.radians(35))
_ON_EDGES = ("locator", "measure")  # the kinds that snap to an edge, and to a hole


@dataclass(frozen=True, eq=False)
class _Spot:
    part: str
    point: Array
    normal: Array  # outside a hole, on the same face all over a part
    off_edge: Array | None = None  # where it lies on a free edge: the direction off the sheet
    hole: Hole | None = None

    @property
    def keys(self) -> Written:
        return placing.hole_keys(self.hole) if self.hole else {"at": written_point(self.point)}


@dataclass(frozen=True, eq=False)
class Pointer:
    parts: Mapping[str, Features]  # that can be pointed at: those of one station

    def new_entries(
        self, kind: str, pointed: Pointed, beside: Sequence[CaseEntry]
    ) -> tuple[list[Written], str]:
        """What a click adds, and what the user should know of that. `beside` are the entries of its list."""
        spot = self._spot(kind, pointed)
        if kind == "weld":
            return [self._weld(spot)], ""
        held = (self._clamped(spot) if kind == "clamp" else {"part": spot.part}) | spot.keys
        if kind == "load":
            inward = -spot.normal if spot.normal @ pointed.toward > 0 else spot.normal
            return [held | {"direction": written_direction(inward), "mean": USUAL_LOAD}], ""
        if spot.off_edge is not None:
            return [
                held | {"direction": written_direction(spot.off_edge)}
            ], "It is on the edge, and acts across it."
        if not spot.hole:
            return [held | {"direction": written_direction(upward(spot.normal))}], ""
        if kind == "locator" and (pin := _pin_of(spot, beside)) is not None:
            across = placing.slot_direction(spot.normal, pin, spot.point, spot.hole)
            return [
                held | {"direction": written_direction(across)}
            ], "The part has its pin, so this is a slot."
        entries = [held | {"direction": direction} for direction in placing.directions_across(spot.normal)]
        return entries, "The hole is slanted, so it has an entry for each direction." if entries[1:] else ""

    def moved(self, entry: CaseEntry, pointed: Pointed) -> tuple[Written, str]:
        """An entry's values at a new place, and what else the user should know has changed."""
        values, notes, sheets, was_at = (
            dict(entry.values),
            [],
            _sheets_of(entry.values),
            _point_of(entry.values),
        )
        spot = self._spot(entry.kind if "part" in values else "weld", pointed, stays_on=sheets)
        if sheets and sheets[0] in self.parts and was_at is not None:
            if any(_is_in(hole, was_at) for hole in self.parts[sheets[0]].holes):
                values.pop("diameter", None)
            if "part" in values or entry.kind == "clamp":
                was = self._on(sheets[0], was_at, _ON_EDGE)
                if (turned := _turned(values.get("direction"), was, spot, pointed.toward)) is not None:
                    values["direction"] = written_direction(turned)
                    notes.append(f"Its direction follows the surface, and is now {values['direction']}.")
        if entry.kind == "weld":
            weld = self._weld(spot)
            values |= {"at": weld["at"]} if set(weld["parts"]) >= set(sheets) else weld
        elif entry.kind == "clamp" and "parts" in values:
            stack = _sheets_of(self._clamped(spot))
            values |= spot.keys | ({} if set(stack) >= set(sheets) else {"parts": stack})
        else:
            values |= ({"part": spot.part} if "part" in values else {}) | spot.keys
        if _sheets_of(values) != sheets:
            notes.append(f"It is now on {', '.join(_sheets_of(values))}.")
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
        return self._on(name, point, pointed.reach if kind in _ON_EDGES else 0.0)

    def _on(self, name: str, point: Array, reach: float) -> _Spot:
        """The nearest place on a part, or on a free edge within `reach` mm of that."""
        part = self.parts[name]
        place = part.surface.nearest(point[None])
        foot, normal = place.position[0], part.surface.normals[place.triangle[0]]
        if normal @ (part.surface.interpolation(place) @ part.normals)[0] < 0:
            normal = -normal
        if (edge := part.nearest_edge(foot)) and np.linalg.norm(edge[0] - foot) < reach:
            return _Spot(name, edge[0], normal, off_edge=edge[1])
        return _Spot(name, foot, normal)

    def _clamped(self, spot: _Spot) -> Written:
        sheets = list(placing.stack_at(spot.part, spot.point, self.parts))
        return {"parts": sheets} if sheets[1:] else {"part": spot.part}

    def _weld(self, spot: _Spot) -> Written:
        stack = dict(list(placing.stack_at(spot.part, spot.point, self.parts).items())[:MOST_SHEETS])
        if len(stack) < 2:
            raise InputError(
                f'No other part of this station lies on "{spot.part}" at {point_text(spot.point)}. Point at '
                "a flange where two sheets meet."
            )
        return {"parts": list(stack), "at": written_point(np.mean(list(stack.values()), axis=0))}


def _sheets_of(values: Written) -> list[str]:
    return [str(part) for part in as_list(values.get("part", values.get("parts", [])))]


def _turned(direction: object, was: _Spot, spot: _Spot, toward: tuple[float, ...]) -> Array | None:
    """The new direction of a point that acted square to the sheet or to its edge, where that has turned.

    It stays on its face of the sheet, so that a push remains a push.
    """
    if (old := _vector_of(direction)) is None or spot.hole:
        return None
    if was.off_edge is not None and spot.off_edge is not None and abs(old @ was.off_edge) > _ALONG:
        new = spot.off_edge * np.sign(old @ was.off_edge)
    elif abs(old @ was.normal) > _ALONG:
        side = old @ was.normal if spot.part == was.part else (old @ toward) * (spot.normal @ toward)
        new = spot.normal if side >= 0 else -spot.normal
    else:
        return None
    return new if new @ old < _ALONG else None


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
        return np.eye(3)["xyz".index(axis)] * (-1 if "-" in direction else 1)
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
