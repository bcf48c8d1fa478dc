"""Tools that can be solved for, but are most likely slips in a list."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product

import numpy as np

from compliant.case import schema
from compliant.case.places import entry_place, station_place
from compliant.case.tools import Holder, Spot
from compliant.fem.attachment import Patch
from compliant.mesh import Array
from compliant.model.points import AttachedPoints
from compliant.model.tooling import weld_axis

_WIDEST_JOINT = 3.0  # mm between the faces of sheets that are welded
_SAME_PLACE = 1e-3  # mm
_FACING = 2.0  # mm sideways, within which even the smallest tools face each other
_PRESSED = 0.05  # mm
_FINE = 0.6  # of a weld's diameter: elements up to this size show the slope under it


def tooling_warnings(station: schema.Station, geometry: AttachedPoints) -> Iterator[str]:
    within = station_place(station.name)
    for weld in (weld for weld in station.spot_welds if weld.axis is None):  # a hinge spans a gap
        normal = weld_axis(geometry, weld)[1]
        sheets = sorted(
            (geometry.patch(part, weld) for part in weld.parts),
            key=lambda patch: float(patch.position @ normal),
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
    yield from (
        f"{within}: {caution}" for caution in (*_pressing(station, geometry), *_in_the_way(station, geometry))
    )
    for part in station.parts:
        yield from (f"{within}: {caution}" for caution in _crowding(station, geometry, part))


def coarse_sequence(case: schema.CaseFile, geometry: AttachedPoints) -> Iterator[str]:
    """A warning, if welds are set one by one on elements that are too coarse for it.

    Each weld of a sequence locks the slope that the sheets have then, which flat elements misstate.
    """
    for station in case.stations if "slopes" not in case.model_fields_set else ():
        welds = station.spot_welds if station.sequence == "listed" and len(station.spot_welds) > 1 else ()
        sheets = [
            (geometry.surfaces[part], geometry.patch(part, weld)) for weld in welds for part in weld.parts
        ]
        if any(
            surface.is_shell and surface.element_size(patch.position[None])[0] > _FINE * patch.diameter
            for surface, patch in sheets
        ):
            yield (
                f"{station_place(station.name)}: welds that are set one by one lock the slope of the sheets, "
                "which elements of this size misstate. Means beside them may be far off. Put "
                '`slopes = "nodes"` at the top of the case, which comes closer to a fine mesh.'
            )
            return


def facing_tools(
    tools: Sequence[Holder], parts: tuple[str, str], geometry: AttachedPoints
) -> Iterator[tuple[Holder, Holder]]:
    """A tool on each of two sheets at one place, which both hold their sheet along its normal.

    A clamp of both sheets faces itself.
    """

    def holding(part: str) -> list[tuple[Holder, Patch]]:
        placed = [(tool, geometry.patch(part, tool)) for tool in tools if part in tool.sheets]
        return [
            (tool, patch) for tool, patch in placed if len(tool.sheets) > 1 or _along(tool, patch, geometry)
        ]

    for (first, one), (second, other) in product(holding(parts[0]), holding(parts[1])):
        apart = other.position - one.position
        sideways, height = np.linalg.norm(np.cross(apart, one.normal)), abs(apart @ one.normal)
        is_close = height < (one.thickness + other.thickness) / 2 + _WIDEST_JOINT
        if first is second or (is_close and sideways < max(one.diameter, other.diameter, _FACING)):
            yield first, second


def _along(tool: Holder, patch: Patch, geometry: AttachedPoints) -> float:
    """How far 1 mm of the tool's error moves the sheet along its normal; zero if it hardly holds it."""
    cosines = (
        np.array(list(geometry.directions(tool.sheets[0], tool, tool.direction).values())) @ patch.normal
    )
    return float(cosines.sum() or 1e-9) if np.linalg.norm(cosines) > 0.5 else 0.0


def _pressing(station: schema.Station, geometry: AttachedPoints) -> Iterator[str]:
    holders: list[Holder] = [*station.locators, *station.clamps]
    tools = [tool for tool in holders if not tool.yields]
    shifted = {part for tool in tools if tool.offset for part in tool.sheets}
    for parts in combinations(station.parts if station.contact and shifted else (), 2):
        if shifted.isdisjoint(parts):
            continue
        for first, second in facing_tools(tools, parts, geometry):
            one, other = geometry.patch(parts[0], first), geometry.patch(parts[1], second)
            if first is second or not (first.offset or second.offset):
                continue
            height = (other.position - one.position) @ one.normal
            moved = second.offset * _along(second, other, geometry) * np.sign(other.normal @ one.normal)
            moved -= first.offset * _along(first, one, geometry)
            clearance = max(abs(height) - (one.thickness + other.thickness) / 2, 0)
            if (depth := -moved * np.sign(height) - clearance) > _PRESSED:
                yield (
                    f'"{first.name}" and "{second.name}" face each other, and their means press the sheets '
                    f"{depth:.2g} mm into each other. Contact is off between them. Remove one, or its `mean`."
                )


def _crowding(station: schema.Station, geometry: AttachedPoints, part: str) -> Iterator[str]:
    """Warnings of tools that hold a part at nearly the same place.

    Two tools that hold one spot at different errors act as a lever, or else one of them is left out.
    """
    holders: list[tuple[str, Spot, Array, bool]] = []
    for kind, tools in (("locator", station.locators), ("clamp", station.clamps)):
        for holder in (holder for holder in tools if part in holder.sheets):
            axes = np.array(list(geometry.directions(part, holder, holder.direction).values()))
            holders.append((kind, holder, axes, holder.is_given))
    guns = () if station.gun in ("balanced", "none") else station.spot_welds
    for weld in (weld for weld in guns if part in weld.parts):
        axes = np.eye(3) if station.gun == "nominal" else geometry.patch(part, weld).normal[None]
        holders.append(("the gun of weld", weld, axes, weld.is_given or station.gun_error is not None))
    if not (patches := [geometry.patch(part, spot) for _, spot, _, _ in holders]):
        return
    places, reach = (
        np.array([patch.position for patch in patches]),
        max(_FACING, *(patch.diameter for patch in patches)),
    )
    near = np.array([np.linalg.norm(places - place, axis=1) <= reach for place in places])
    for one, other in np.argwhere(np.triu(near, 1)).tolist():
        kind, tool, axes, errs = holders[one]
        other_kind, other_tool, other_axes, other_errs = holders[other]
        apart = float(np.linalg.norm(patches[one].position - patches[other].position))
        if (
            apart > max(min(patches[one].diameter, patches[other].diameter), _FACING)
            or np.abs(axes @ other_axes.T).max() < 0.9
        ):
            continue
        yielding = sum(getattr(spot, "yields", False) for spot in (tool, other_tool))
        if yielding == 2 or (yielding and apart <= _SAME_PLACE):  # neither is a lever, nor simply left out
            continue
        both = f'{kind} "{tool.name}" and {other_kind} "{other_tool.name}" hold part "{part}"'
        if apart > _SAME_PLACE and (errs or other_errs):
            yield f"{both} only {apart:.2g} mm apart, so their errors have a long lever. Check their `at`."
        elif apart <= _SAME_PLACE and other_errs and other_kind != "locator":
            yield f"{both} at one place. The first prevails, and the error of the second has no effect."
        elif apart > _SAME_PLACE and other_kind != "the gun of weld":
            yield f"{both} only {apart:.2g} mm apart, so they stop it from turning there. Remove one."


def _in_the_way(station: schema.Station, geometry: AttachedPoints) -> Iterator[str]:
    for clamp, weld in product(station.clamps, station.spot_welds if station.gun != "none" else ()):
        for part in [part for part in clamp.sheets if part in weld.parts][:1]:
            one, other = geometry.patch(part, clamp), geometry.patch(part, weld)
            if np.linalg.norm(one.position - other.position) < other.diameter:
                yield (
                    f'clamp "{clamp.name}" lies on weld "{weld.name}", where no gun could reach. It holds '
                    "the sheets in the gun's place, and takes its force. Move one of them."
                )
