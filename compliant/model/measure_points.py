"""Measures that are read on the parts, one direction at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from compliant.assembly.ports import Rows
from compliant.case.measures import ForceMeasure, FormulaMeasure, PairMeasure, PointMeasure
from compliant.case.places import entry_place
from compliant.case.schema import CaseFile, Station
from compliant.errors import Faults
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.points import PortMap


@dataclass(frozen=True, eq=False)
class MeasurePoint:
    name: str
    measure: PointMeasure | PairMeasure | ForceMeasure
    parts: tuple[str, ...]
    position: Array
    direction: Array
    row: Rows  # the motion that it reads; zero for a force
    nominal: float = 0.0
    is_reported: bool = True  # not so the three components of a distance
    axis: int = 0  # of a force, among the directions of its locator
    # For each station up to the one where it is read: its row among the probes.
    probes: dict[int, int] = field(default_factory=dict)

    @property
    def is_force(self) -> bool:
        return isinstance(self.measure, ForceMeasure)

    @property
    def frame(self) -> str | None:
        return getattr(self.measure, "frame", None)


def measure_points_of(tables: CaseFile, geometry: PortMap, faults: Faults) -> list[MeasurePoint]:
    measure_points: dict[str, MeasurePoint] = {}
    counts = [0] * len(tables.stations)
    for measure in tables.measures:
        if isinstance(measure, FormulaMeasure):
            continue
        for point in _points_of(measure, tables, geometry):
            if point.name in measure_points:
                if measure_points[point.name].measure.name != measure.name or isinstance(
                    measure, PairMeasure
                ):
                    place = entry_place("", "measures", measure)
                    faults.add(
                        f'{place}: two measures are both reported as "{point.name}". Rename one of them.'
                    )
                continue
            for index, station in enumerate(tables.stations):
                if _is_read_in(measure, station, tables):
                    point.probes[index], counts[index] = counts[index], counts[index] + 1
                if station.name == measure.station:
                    break
            measure_points[point.name] = point
    return list(measure_points.values())


def _is_read_in(
    measure: PointMeasure | PairMeasure | ForceMeasure, station: Station, tables: CaseFile
) -> bool:
    if isinstance(measure, ForceMeasure):
        return station.name == measure.station
    frame = tables.frames.get(measure.frame or "")
    return {*measure.sheets, *(frame.parts if frame else ())} <= set(station.parts)


def _points_of(
    measure: PointMeasure | PairMeasure | ForceMeasure, tables: CaseFile, geometry: PortMap
) -> Iterator[MeasurePoint]:
    if isinstance(measure, ForceMeasure):
        return _of_force(measure, tables, geometry)
    return _of_point(measure, geometry) if isinstance(measure, PointMeasure) else _of_pair(measure, geometry)


def _of_force(measure: ForceMeasure, tables: CaseFile, geometry: PortMap) -> Iterator[MeasurePoint]:
    locators = (tool for entry in tables.stations if entry.name == measure.station for tool in entry.locators)
    for locator in (tool for tool in locators if tool.name == measure.locator):
        position, nothing = geometry.patch(locator.part, locator).position, Rows((1, geometry.ports.count))
        directions = geometry.directions(locator.part, locator, locator.direction)
        for axis, (suffix, direction) in enumerate(directions.items()):
            yield MeasurePoint(
                measure.name + suffix, measure, locator.sheets, position, direction, nothing, axis=axis
            )


def _of_point(measure: PointMeasure, geometry: PortMap) -> Iterator[MeasurePoint]:
    position = geometry.patch(measure.part, measure).position
    for suffix, direction in geometry.directions(measure.part, measure, measure.direction).items():
        row = geometry.rows(measure.part, measure, direction[None])
        yield MeasurePoint(measure.name + suffix, measure, measure.sheets, position, direction, row)


def _of_pair(measure: PairMeasure, geometry: PortMap) -> Iterator[MeasurePoint]:
    (first, start), (second, end) = measure.ends
    one, other = geometry.patch(first, start).position, geometry.patch(second, end).position
    if measure.kind != "distance":
        direction = unit(np.array(measure.direction))
        row = geometry.relative_rows(second, first, measure, direction[None])
        yield MeasurePoint(
            measure.name, measure, measure.parts, (one + other) / 2, direction, row, measure.nominal or 0.0
        )
        return
    along = (
        {"": unit(np.array(measure.direction))}
        if measure.direction
        else geometry.directions(first, start, "xyz")
    )
    for suffix, direction in along.items():
        row = geometry.rows(second, end, direction[None]) - geometry.rows(first, start, direction[None])
        nominal = round(float((other - one) @ direction), 9)
        yield MeasurePoint(
            measure.name + suffix,
            measure,
            measure.parts,
            other,
            direction,
            row,
            nominal,
            is_reported=not suffix,
        )
