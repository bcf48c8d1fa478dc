"""The case's stations as rows over the ports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import sparse

from compliant.assembly.line import Constraint, ContactPoints, LineStation, Linkage, WeldConstraint
from compliant.assembly.ports import Ports, Rows, numbered
from compliant.assembly.restraint import welded_together
from compliant.case import schema
from compliant.case.measures import ForceMeasure
from compliant.case.places import station_place
from compliant.case.tools import Weld
from compliant.errors import Faults
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model import station_checks
from compliant.model.contact import ContactPair
from compliant.model.frames import Frames
from compliant.model.inputs import InputSlots
from compliant.model.measure_points import MeasurePoint
from compliant.model.points import PortMap
from compliant.model.station_ports import StationPorts, is_elastic_solid
from compliant.model.subassemblies import arriving_subassemblies
from compliant.model.tooling import Tooling
from compliant.model.tooling_warnings import coarse_sequence, tooling_warnings

GRAVITY = 9.81  # m/s², and so N/kg


@dataclass(frozen=True, eq=False)
class StationBuilder:
    tables: schema.CaseFile
    geometry: PortMap
    ports: Ports  # which knows the rigid parts
    added: StationPorts
    pairs: Sequence[ContactPair]
    frames: Frames
    faults: Faults
    warnings: list[str]

    def stations(self, slots: InputSlots, measure_points: Sequence[MeasurePoint]) -> tuple[LineStation, ...]:
        stations: list[LineStation] = []
        locks: list[Rows] = []  # the rigid ones of each station so far
        mechanisms: list[tuple[Weld, WeldConstraint]] = []  # the joints so far that leave a motion free
        pressed = set[int]()  # the pairs that may carry contact forces from their last release
        gaps = [
            self.geometry.added_rows(pair.parts[0], first) - self.geometry.added_rows(pair.parts[1], second)
            for pair, (first, second) in zip(self.pairs, self.added.gaps, strict=True)
        ]
        entries, geometry = self.tables.stations, self.geometry
        labels = arriving_subassemblies(entries, as_bodies=True)
        for number, (entry, label) in enumerate(zip(entries, labels, strict=True)):
            tooling, parts = (
                Tooling(geometry, slots, entry),
                tuple(geometry.number[part] for part in entry.parts),
            )
            locators, clamps = (tuple(map(tooling.holder, tools)) for tools in (entry.locators, entry.clamps))
            groups = tuple(tuple(map(tooling.weld, group)) for group in entry.weld_groups)
            loads = list(map(tooling.load, entry.loads))
            arriving, leaving = self._linkages(entry, label, groups, mechanisms)
            measured = [point for point in measure_points if number in point.probes]
            of_frames, shares, field_frame = self.frames.in_station(parts, measured)
            read = self.ports.stack([*(point.row for point in measured), of_frames])
            probes, travel_probes = self._probes(entry, read)
            steps = len(entry.clamp_groups) + len(groups) + 1
            station = LineStation(
                name=entry.name,
                parts=parts,
                arriving=arriving,
                leaving=leaving,
                locators=locators,
                clamps=clamps,
                clamp_groups=entry.clamp_groups,
                earlier_locks=self._locks_on(parts, locks),
                weld_groups=groups,
                weight=self._weight(entry),
                heat=self._heat(entry),
                loads=self.ports.stack(row for row, _ in loads),
                load_inputs=np.array([size for _, size in loads], dtype=np.int64),
                contact=self._contact(number, gaps, pressed, steps),
                reactions=_reactions(measured, probes.shape[0], locators),
                probes=probes,
                travel_probes=travel_probes,
                framing=_framing(shares, probes.shape[0]),
                field_frame=field_frame,
                first_shim=sum(earlier.shim_count for earlier in stations),
            )
            self._check(number, station)
            stations.append(station)
            locks.append(self.ports.stack(weld.rigid_locks for weld in station.welds))
        self.warnings.extend(coarse_sequence(self.tables, geometry))
        return tuple(stations)

    def _linkages(
        self,
        entry: schema.Station,
        label: Mapping[str, int],
        groups: Sequence[Sequence[WeldConstraint]],
        mechanisms: list[tuple[Weld, WeldConstraint]],
    ) -> tuple[Linkage, Linkage]:
        """The parts as they arrive and as they leave. It also brings the `mechanisms` up to date."""
        number, bodies = self.geometry.number, dict[int, list[int]]()
        for part in entry.parts:
            bodies.setdefault(label[part], []).append(number[part])

        def joints() -> tuple[WeldConstraint, ...]:
            return tuple(joint for weld, joint in mechanisms if label.keys() >= set(weld.parts))

        arriving = Linkage(tuple(map(tuple, bodies.values())), joints())
        welds = list(zip(chain(*entry.weld_groups), chain(*groups), strict=True))
        mechanisms += [(weld, joint) for weld, joint in welds if weld.is_mechanism]
        joined = ([number[part] for part in weld.parts] for weld, _ in welds if not weld.is_mechanism)
        return arriving, Linkage(welded_together(arriving.bodies, joined), joints())

    def _locks_on(self, parts: Sequence[int], locks: Sequence[Rows]) -> Rows:
        rows = self.ports.stack(locks)
        return rows[np.flatnonzero(np.isin(self.ports.part_of[rows.indices[rows.indptr[:-1]]], parts))]

    def _weight(self, entry: schema.Station) -> Rows:
        if not entry.gravity:
            return self.ports.stack([])
        centres = self.ports.stack(
            self.geometry.added_rows(part, self.added.centres[part]) for part in entry.parts
        )
        masses = [self.added.masses[part] for part in entry.parts]
        return Rows(np.outer(masses, GRAVITY * unit(np.array(entry.gravity))).reshape(1, -1)) @ centres

    def _heat(self, entry: schema.Station) -> Rows:
        parts = [part for part in entry.parts if part in self.added.swelling]
        if not (entry.warming and parts):
            return self.ports.stack([])
        loads = self.ports.stack(self.geometry.added_rows(part, self.added.swelling[part]) for part in parts)
        return (
            Rows(np.array([[entry.warming * (self.tables.expansion_of(part) or 0) for part in parts]]))
            @ loads
        )

    def _probes(self, entry: schema.Station, read: Rows) -> tuple[Rows, dict[int, Array]]:
        """Some rows and then the parts' extreme nodes; and which of those belong to each elastic solid."""
        extremes = {part: self.added.extremes[part] for part in entry.parts if part in self.added.extremes}
        rows = self.ports.stack([read, *map(self.geometry.added_rows, extremes, extremes.values())])
        return rows, {
            self.geometry.number[part]: read.shape[0] + places.reshape(-1, 3)
            for part, places in zip(extremes, numbered(map(len, extremes.values())), strict=True)
            if is_elastic_solid(self.tables, self.geometry, part)
        }

    def _contact(self, station: int, gaps: Sequence[Rows], pressed: set[int], steps: int) -> ContactPoints:
        """The station's contact points. It also brings the `pressed` pairs up to date."""
        entry, parts = self.tables.stations[station], set(self.tables.stations[station].parts)
        solved = {number: pair for number, pair in enumerate(self.pairs) if station in pair.active}
        arriving = {number for number in pressed if not parts.isdisjoint(self.pairs[number].parts)}
        others = sorted(arriving - solved.keys()) if entry.contact == "new" else []
        frozen = [number for number in others if parts.issuperset(self.pairs[number].parts)]
        pressed -= arriving
        pressed.update(solved, frozen)
        return ContactPoints(
            gaps=self.ports.stack(gaps[number] for number in solved),
            clearance=np.concatenate(
                [[], *(pair.interface.clearance[pair.used] for pair in solved.values())]
            ),
            pair=np.repeat(
                np.array(list(solved), dtype=np.int64), [len(pair.used) for pair in solved.values()]
            ),
            active=np.hstack(
                [
                    np.zeros((steps, 0), dtype=bool),
                    *(pair.active[station][:, pair.used] for pair in solved.values()),
                ]
            ),
            frozen=self.ports.stack(gaps[number] for number in frozen),
            frozen_pairs=tuple(frozen),
        )

    def _check(self, number: int, station: LineStation) -> None:
        entries, entry, faults = self.tables.stations, self.tables.stations[number], self.faults
        place, parts, warnings = station_place(entry.name), set(entry.parts), list[str]()
        upstream = {
            ("stations", other.name) for other in entries[: number + 1] if not parts.isdisjoint(other.parts)
        }
        with faults.at(place, ("stations", entry.name)):
            station_checks.check_whole_subassemblies(entry, entries[:number])
            warnings += station_checks.heat_warnings(self.tables, entry, faults)
            if not faults.invalid & upstream:
                station_checks.check_restraint(self.ports, station)
                warnings += station_checks.repeat_warnings(self.ports, station, len(entry.spot_welds))
                warnings += station_checks.idle_locator_warnings(self.ports, station)
        warnings += station_checks.gun_warnings(entry)
        if ("stations", entry.name) not in faults.invalid:  # else some of its tools are missing
            within = (pair for pair in self.pairs if parts.issuperset(pair.parts))
            touched = [earlier for pair in within for earlier in pair.active if earlier < number]
            faces_nothing = not len(station.contact.clearance) and not faults.messages
            touched_in = entries[max(touched)].name if touched else None
            warnings += station_checks.setting_warnings(entry, touched_in, faces_nothing)
        self.warnings.extend(f"{place}: {warning}" for warning in warnings)
        self.warnings.extend(tooling_warnings(entry, self.geometry))


def _framing(shares: Rows, probes: int) -> Rows:
    """The measures' shares (measures, the frames' rows) as (probes, probes). The frames' rows follow them."""
    entries = shares.tocoo()
    return Rows((entries.data, (entries.row, shares.shape[0] + entries.col)), shape=(probes, probes))


def _reactions(measured: Sequence[MeasurePoint], probes: int, locators: Sequence[Constraint]) -> Rows:
    """Which of the locators' rows each probe reads the force of, (probes, rows). The measures come first."""
    rows = dict(
        zip((tool.name for tool in locators), numbered(t.rows.shape[0] for t in locators), strict=True)
    )
    reactions = sparse.dok_array((probes, sum(tool.rows.shape[0] for tool in locators)))
    for probe, point in enumerate(measured):
        if isinstance(point.measure, ForceMeasure):
            reactions[probe, rows[point.measure.locator][point.axis]] = 1
    return Rows(reactions)
