"""Datum frames and best fits: the rigid motion that a measuring machine takes out of its readings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.assembly.line import FieldFrame, Linkage
from compliant.assembly.ports import Rows
from compliant.assembly.restraint import free_motion, rigid_body_modes
from compliant.case.schema import CaseFile, Frame
from compliant.errors import Faults, InputError
from compliant.mesh import Array
from compliant.model.measure_points import MeasurePoint
from compliant.model.points import PortMap

MOST_LEVER = 20.0  # by which a datum's deviation may count in a measure, without a warning


@dataclass(frozen=True, eq=False)
class FrameFit:
    """The least-squares fit of a rigid motion to a frame's datums. The motion has six coordinates."""

    parts: frozenset[int]
    datums: Rows  # (datum directions, ports)
    weights: Array  # (6, datum directions): the motion, from the datums' deviations
    modes: Array  # (6 x the line's parts, 6): each part's α in a unit of each coordinate

    @classmethod
    def of(cls, frame: Frame, geometry: PortMap) -> "FrameFit":
        ports, parts = geometry.ports, tuple(geometry.number[part] for part in frame.parts)
        datums = ports.stack(
            geometry.rows(datum.part, datum, axis[None])
            for datum in frame.datums
            for axis in geometry.directions(datum.part, datum, datum.direction).values()
        )
        if motion := free_motion(ports, datums, Linkage((parts,), ())):
            raise InputError(f"on its `datums`, {motion}. Add a datum that stops this motion.")
        modes = rigid_body_modes(ports, [range(len(ports.parts))]).toarray()
        return cls(frozenset(parts), datums, np.linalg.pinv(datums @ ports.rigid @ modes), modes)

    @property
    def rows(self) -> Rows:
        """The six coordinates of the motion, as rows over the ports."""
        return Rows(Rows(self.weights) @ self.datums)


class Frames:
    def __init__(self, tables: CaseFile, geometry: PortMap, faults: Faults) -> None:
        self._tables, self._geometry, self._fits = tables, geometry, dict[str, FrameFit]()
        for name, frame in tables.frames.items():
            if faults.invalid.isdisjoint(("points", part) for part in frame.parts):
                with faults.at(f'frames "{name}"'):
                    self._fits[name] = FrameFit.of(frame, geometry)

    def in_station(
        self, parts: Sequence[int], measured: Sequence[MeasurePoint]
    ) -> tuple[Rows, Rows, FieldFrame | None]:
        """The rows of a station's frames, which follow the measures among its probes.

        Also what each measure reads of those frames' motions, (measures, rows); and the frame of the fields.
        """
        ports, of_fields = self._geometry.ports, self._tables.frame_of_fields
        wanted = {of_fields, *(point.frame for point in measured)}
        fits = {name: fit for name, fit in self._fits.items() if name in wanted and fit.parts <= set(parts)}
        reading = ports.stack(point.row for point in measured) @ ports.rigid if fits else None
        shares, field_frame = [Rows((len(measured), 0))], None
        for number, (name, fit) in enumerate(fits.items()):
            is_in_frame = np.array([point.frame == name for point in measured], dtype=bool)
            shares.append(Rows(is_in_frame[:, None] * (reading @ fit.modes)))
            if name == of_fields:
                probes = len(measured) + 6 * number + np.arange(6)
                field_frame = FieldFrame(probes, {part: fit.modes[6 * part : 6 * part + 6] for part in parts})
        return ports.stack(fit.rows for fit in fits.values()), Rows(sparse.hstack(shares)), field_frame

    def warnings(self, measure_points: Sequence[MeasurePoint]) -> Iterator[str]:
        ports = self._geometry.ports
        for name, fit in self._fits.items():
            points = [point for point in measure_points if point.frame == name]
            reading = ports.stack(point.row for point in points) @ ports.rigid @ fit.modes
            if (levers := np.abs(reading @ fit.weights).max(axis=1)).max(initial=0) > MOST_LEVER:
                yield (
                    f'frames "{name}": its datums lie nearly in line or close together, so the deviation of '
                    f'one counts {levers.max():.0f} times in "{points[levers.argmax()].name}". Spread them.'
                )
        if (name_of_fields := self._tables.frame_of_fields) in self._fits:
            needed = set(self._tables.frames[name_of_fields].parts)
            last = {part: station for station in self._tables.stations for part in station.parts}
            if outside := [part for part, station in last.items() if not needed <= set(station.parts)]:
                yield (
                    f'The fields are in frame "{name_of_fields}", but for parts such as "{outside[0]}" that '
                    'end in a station without its datums. field_frame = "none" shows all in their fixtures.'
                )
