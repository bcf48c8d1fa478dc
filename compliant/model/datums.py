"""The points on which a part's free shape is defined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliant.assembly.line import Rows
from compliant.assembly.restraint import Redundancy, free_motion
from compliant.case.schema import CaseFile, Clamp, Datum, Locator
from compliant.errors import Faults, InputError
from compliant.mesh import Array
from compliant.model.points import PortBook


@dataclass(frozen=True, eq=False)
class Seat:
    rows: Rows
    positions: Array
    directions: Array
    datums: tuple[Datum, ...]  # that give this seat


def seat_of(part: str, tables: CaseFile, book: PortBook, faults: Faults) -> Seat | None:
    """Its datums; or its locators in its first station, with its clamps there if they leave it loose."""
    station = next(station for station in tables.stations if part in station.parts)
    if faults.spoilt & {("stations", station.name), ("points", part)}:
        return None
    if datums := tables.parts[part].datums:
        seat, motion = _on(part, datums, book)
        if motion:
            raise InputError(f"on its `datums`, {motion}. Add one that stops this motion.")
        return seat
    holders: list[Locator | Clamp] = [*station.locators, *station.clamps]
    for tools in (holders[: len(station.locators)], holders):
        seat, motion = _on(part, [_datum(part, tool, book) for tool in tools if part in tool.sheets], book)
        if motion is None:
            return seat
    return None  # the station reports it


def _datum(part: str, tool: Locator | Clamp, book: PortBook) -> Datum:
    direction = tool.direction
    if direction == "normal" and part != tool.sheets[0]:
        direction = tuple(book.patch(tool.sheets[0], tool).normal.tolist())
    return Datum.model_construct(at=tool.at, direction=direction, diameter=tool.diameter)


def _on(part: str, datums: Sequence[Datum], book: PortBook) -> tuple[Seat, str | None]:
    """Also a motion that they leave free."""
    held = [(own, axis) for own in datums for axis in book.directions(part, own, own.direction).values()]
    rows = book.ports.stack(book.rows(part, own, axis[None]) for own, axis in held)
    kept = Redundancy.of(book.ports, rows).new(np.arange(len(held)))
    positions = np.array([book.patch(part, own).position for own, _ in held])
    seat = Seat(rows[kept], positions[kept], np.array([axis for _, axis in held])[kept], (*datums,))
    return seat, free_motion(book.ports, rows, [book.number[part]])
