"""Tools that can be solved for, but are most likely slips in a list."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from compliant.case import schema
from compliant.case.places import entry_place, station_place
from compliant.mesh import Array
from compliant.study.port_book import PortBook
from compliant.study.tooling import weld_axis

_WIDEST_JOINT = 3.0  # mm between the faces of sheets that are welded
_SAME_PLACE = 1e-3  # mm


def tool_doubts(station: schema.Station, book: PortBook) -> Iterator[str]:
    within = station_place(station.name)
    for weld in station.spot_welds:
        normal = weld_axis(book, weld)[1]
        sheets = sorted(
            (book.patch(part, weld) for part in weld.parts), key=lambda own: float(own.position @ normal)
        )
        gap = max(
            (upper.position - lower.position) @ normal - (lower.thickness + upper.thickness) / 2
            for lower, upper in pairwise(sheets)
        )
        if gap > _WIDEST_JOINT:
            yield (
                f"{entry_place(within, 'weld', weld)}: its sheets are {gap:.1f} mm apart, and are joined "
                "across that gap. Check its `parts`."
            )
    for part in station.parts:
        yield from (f"{within}: {doubt}" for doubt in _crowding(station, book, part))


def _crowding(station: schema.Station, book: PortBook, part: str) -> Iterator[str]:
    """Two tools that hold one spot at different errors act as a lever, or else one of them is left out."""
    holders: list[tuple[str, schema.Spot, Array, bool]] = []
    for kind, tools in (("locator", station.locators), ("clamp", station.clamps)):
        for own in (own for own in tools if part in own.sheets):
            axes = np.array(list(book.directions(part, own, own.direction).values()))
            holders.append((kind, own, axes, own.is_given))
    for weld in (weld for weld in station.spot_welds if station.gun != "balanced" and part in weld.parts):
        axes = np.eye(3) if station.gun == "nominal" else book.patch(part, weld).normal[None]
        holders.append(("the gun of weld", weld, axes, weld.is_given or station.gun_error is not None))
    if not (patches := [book.patch(part, tool) for _, tool, _, _ in holders]):
        return
    places, reach = np.array([patch.position for patch in patches]), max(patch.diameter for patch in patches)
    near = np.array([np.linalg.norm(places - place, axis=1) <= reach for place in places])
    for one, other in np.argwhere(np.triu(near, 1)).tolist():
        kind, tool, axes, errs = holders[one]
        other_kind, other_tool, other_axes, other_errs = holders[other]
        apart = float(np.linalg.norm(patches[one].position - patches[other].position))
        if (
            apart > min(patches[one].diameter, patches[other].diameter)
            or np.abs(axes @ other_axes.T).max() < 0.9
        ):
            continue
        both = f'{kind} "{tool.name}" and {other_kind} "{other_tool.name}" hold part "{part}"'
        if apart > _SAME_PLACE and (errs or other_errs):
            yield f"{both} only {apart:.2g} mm apart, so their errors have a long lever. Check their `at`."
        elif apart <= _SAME_PLACE and other_errs and other_kind != "locator":
            yield f"{both} at one place. The first prevails, and the error of the second has no effect."
