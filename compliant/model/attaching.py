"""Lists all the points of a case, attaches them to their parts, and checks how far off they lie."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from compliant.case import schema
from compliant.case.measures import PairMeasure, PointMeasure
from compliant.case.places import entry_place, station_place, variation_place
from compliant.case.tools import Spot, Tack, Weld
from compliant.errors import Faults
from compliant.model.geometry import PartGeometry
from compliant.model.points import AttachedPoints, Located, PointRequest, attach_points
from compliant.model.variation import VariationPoints
from compliant.workers import Workers


class _Listed(NamedTuple):
    place: str  # in the case, for messages
    part: str
    point: Located
    station: str | None = None


def attach_case(
    tables: schema.CaseFile,
    geometry: PartGeometry,
    variations: Sequence[VariationPoints],
    extra: Sequence[PointRequest],
    faults: Faults,
    warnings: list[str],
    workers: Workers,
) -> AttachedPoints:
    listed = list(_points_of(tables, geometry))
    requests = [PointRequest(part, point, _joins_parts(point)) for _, part, point, _ in listed]
    known = {(part, point.at) for _, part, point, _ in listed}
    for variation in variations:
        part, within = variation.entry.part, variation_place(variation.entry.part, variation.entry.model)
        requests += [PointRequest(part, point) for point in variation.points]
        new = (point for point in variation.points if (part, point.at) not in known)
        listed += [_Listed(entry_place(within, "point", point), part, point) for point in new]
    attached = attach_points(geometry, [*requests, *extra], tables.slopes, workers)
    for place, part, point, station in listed:
        if isinstance(point, Tack):
            continue
        with faults.at(place, ("stations", station) if station else ("points", part)):
            attached.check_distance(part, np.array(point.at), attached.patch(part, point).position)
            if isinstance(point, Spot) and getattr(point, "on", None) is None:
                warnings += [f"{place}: {warning}" for warning in attached.overhang(part, point)]
            elif isinstance(point, PointMeasure | schema.FrameDatum):
                warnings += [f"{place}: {warning}" for warning in attached.overhang(part, point, False)]
    return attached


def _points_of(tables: schema.CaseFile, geometry: PartGeometry) -> Iterator[_Listed]:
    for station in tables.stations:
        within = station_place(station.name)
        for kind, tools in (
            ("locator", station.locators),
            ("clamp", station.clamps),
            ("load", station.loads),
            ("weld", station.welds),
        ):
            for tool in tools:
                place = entry_place(within, kind, tool)
                yield from (_Listed(place, part, tool, station.name) for part in tool.touched)
    for measure in tables.measures_on_parts:
        yield from (_Listed(entry_place("", "measures", measure), part, end) for part, end in measure.ends)
    for name, frame in tables.frames.items():
        for number, probed in enumerate(frame.datums, start=1):
            yield _Listed(f'frames "{name}", datum {number}', probed.part, probed)
    for part in geometry.meshes:
        for number, datum in enumerate(tables.parts[part].datums, start=1):
            yield _Listed(f'parts "{part}", datum {number}', part, datum)


def _joins_parts(point: Located) -> bool:
    """Whether a point acts between two parts, and so needs their rotations too."""
    return isinstance(point, Weld | PairMeasure) or getattr(point, "on", None) is not None
