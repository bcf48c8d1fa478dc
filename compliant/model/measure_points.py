"""Measures that are read on the parts, one direction at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from compliant.assembly.ports import Rows
from compliant.case.measures import PairMeasure, PointMeasure
from compliant.case.places import entry_place
from compliant.case.schema import CaseFile
from compliant.errors import Faults
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.points import PortMap


@dataclass(frozen=True, eq=False)
class MeasurePoint:
    name: str
    measure: PointMeasure | PairMeasure
    position: Array
    direction: Array
    row: Rows
    nominal: float = 0.0
    is_reported: bool = True  # not so the three components of a distance
    # For each station up to the one where it is read: its row among the probes.
    probes: dict[int, int] = field(default_factory=dict)


def measure_points_of(tables: CaseFile, geometry: PortMap, faults: Faults) -> list[MeasurePoint]:
    measure_points: dict[str, MeasurePoint] = {}
    counts = [0] * len(tables.stations)
    for measure in tables.measures_on_parts:
        for point in (
            _of_point(measure, geometry) if isinstance(measure, PointMeasure) else _of_pair(measure, geometry)
        ):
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
                if set(measure.sheets) <= set(station.parts):
                    point.probes[index], counts[index] = counts[index], counts[index] + 1
                if station.name == measure.station:
                    break
            measure_points[point.name] = point
    return list(measure_points.values())


def _of_point(measure: PointMeasure, geometry: PortMap) -> Iterator[MeasurePoint]:
    position = geometry.patch(measure.part, measure).position
    for suffix, direction in geometry.directions(measure.part, measure, measure.direction).items():
        row = geometry.rows(measure.part, measure, direction[None])
        yield MeasurePoint(measure.name + suffix, measure, position, direction, row)


def _of_pair(measure: PairMeasure, geometry: PortMap) -> Iterator[MeasurePoint]:
    (first, start), (second, end) = measure.ends
    one, other = geometry.patch(first, start).position, geometry.patch(second, end).position
    if measure.kind != "distance":
        direction = unit(np.array(measure.direction))
        row = geometry.relative_rows(second, first, measure, direction[None])
        yield MeasurePoint(measure.name, measure, (one + other) / 2, direction, row, measure.nominal or 0.0)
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
            measure.name + suffix, measure, other, direction, row, nominal, is_reported=not suffix
        )
