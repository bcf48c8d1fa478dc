"""The case's stations as rows over the ports, checked for parts that are left loose."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, takewhile

import numpy as np
from scipy import sparse

from compliant.assembly.line import Ports, Rows, Station, Weld
from compliant.assembly.restraint import Redundancy, free_motion
from compliant.case import schema
from compliant.case.places import station_place
from compliant.errors import Faults, InputError
from compliant.fem.condensation import directed_ports
from compliant.fem.stiffness import nodal_masses
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.contact import ContactPair
from compliant.model.measure_points import Gauge
from compliant.model.points import PortBook
from compliant.model.tooling import Tooling
from compliant.model.tooling_warnings import coarse_sequence, tool_doubts
from compliant.sources.estimate import SourceBook
from compliant.variation.estimates import spread_evenly

GRAVITY = 9.81  # m/s², and so N/kg
EXTREMES = 6  # nodes of each part at which the size of its displacements is watched


@dataclass
class StationBuilder:
    """Made while the book is open, since it adds ports; `stations` is called once the book is closed."""

    tables: schema.CaseFile
    book: PortBook
    contacts: Sequence[ContactPair]
    faults: Faults
    warnings: list[str]
    _centres: dict[str, tuple[Array, float]] = field(default_factory=dict)  # of gravity: ports, and mass
    _extremes: dict[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        weighed = {part for station in self.tables.stations if station.gravity for part in station.parts}
        for part, mesh in self.book.meshes.items():
            nodes = np.repeat(spread_evenly(mesh.points, np.empty((0, 3)), EXTREMES), 3)
            shares = sparse.eye_array(len(mesh.points), format="csr")[nodes]
            axes = np.tile(np.eye(3), (len(nodes) // 3, 1))
            self._extremes[part] = self.book.add(part, directed_ports(mesh, shares, axes))
            if part in weighed:
                masses = nodal_masses(mesh)
                shares = sparse.csr_array(np.tile(masses / masses.sum(), (3, 1)))
                ports = self.book.add(part, directed_ports(mesh, shares, np.eye(3)))
                self._centres[part] = ports, masses.sum()

    @cached_property
    def ports(self) -> Ports:
        rigid = (number for part, number in self.book.number.items() if self.tables.parts[part].rigid)
        return Ports(self.book.ports.parts, frozenset(rigid))

    def stations(self, sources: SourceBook, gauges: Sequence[Gauge]) -> tuple[Station, ...]:
        stations: list[Station] = []
        for index, entry in enumerate(self.tables.stations):
            built = self._station(entry, sources, [gauge for gauge in gauges if index in gauge.probes])
            upstream = [s for s in self.tables.stations[: index + 1] if set(s.parts) & set(entry.parts)]
            with self.faults.at(station_place(entry.name), ("stations", entry.name)):
                built = replace(built, earlier_welds=self._earlier_welds(entry, stations))
                if not self.faults.spoilt & {("stations", other.name) for other in upstream}:
                    self._check_restraint(built)
                    self._warn_of_repeats(built, len(entry.spot_welds))
            self._advise(entry, touches=bool(len(built.clearance)))
            self.warnings += tool_doubts(entry, self.book)
            stations.append(built)
        self.warnings += coarse_sequence(self.tables, self.book)
        return tuple(stations)

    def _station(self, entry: schema.Station, sources: SourceBook, gauges: Sequence[Gauge]) -> Station:
        book, tooling = self.book, Tooling(self.book, sources, entry)
        locators, clamps = (tuple(map(tooling.holder, tools)) for tools in (entry.locators, entry.clamps))
        groups = tuple(tuple(map(tooling.weld, group)) for group in entry.weld_groups)
        weight = Rows((1, book.ports.count))
        for part in entry.parts if entry.gravity else ():
            ports, mass = self._centres[part]
            weight += Rows(mass * GRAVITY * unit(np.array([entry.gravity]))) @ book.added_rows(part, ports)
        pairs = [pair for pair in self.contacts if entry.contact and pair.is_within(entry.parts)]
        probes = [gauge.row for gauge in gauges]
        probes += [book.added_rows(part, self._extremes[part]) for part in entry.parts]
        steps = bool(clamps) + len(groups) + 1
        return Station(
            name=entry.name,
            parts=tuple(book.number[part] for part in entry.parts),
            locators=locators,
            clamps=clamps,
            earlier_welds=(),
            weld_groups=groups,
            weight=weight,
            gaps=book.ports.stack(pair.gaps(book) for pair in pairs),
            clearance=np.concatenate([[], *(pair.interface.clearance[pair.used] for pair in pairs)]),
            shielded=np.hstack(
                [
                    np.zeros((steps, 0), dtype=bool),
                    *(pair.shielded[entry.name][:, pair.used] for pair in pairs),
                ]
            ),
            probes=book.ports.stack(probes),
        )

    def _earlier_welds(self, station: schema.Station, earlier: Sequence[Station]) -> tuple[Weld, ...]:
        welds = []
        for before, built in zip(self.tables.stations, earlier, strict=False):
            for entry, weld in zip(chain(*before.weld_groups), built.welds, strict=True):
                taken = [part for part in entry.parts if part in station.parts]
                left = [part for part in entry.parts if part not in station.parts]
                if taken and left:
                    raise InputError(
                        f'part "{taken[0]}" was welded to "{left[0]}" in station "{before.name}". '
                        f'Name "{before.name}" in `parts` to take the whole subassembly.'
                    )
                welds += [weld] * bool(taken)
        return tuple(welds)

    def _check_restraint(self, station: Station) -> None:
        ports = self.book.ports
        held = [*(weld.lock for weld in station.earlier_welds), *(hold.rows for hold in station.locators)]
        for when, more in (
            ("", [hold.rows for hold in station.clamps]),
            ("once the clamps open, ", [weld.lock for weld in station.welds]),
        ):
            if motion := free_motion(ports, ports.stack([*held, *more]), station.parts):
                raise InputError(f"{when}{motion}. Add a locator that stops this motion.")

    def _warn_of_repeats(self, station: Station, spots: int) -> None:
        ports = self.ports
        where = "at the same place or in the same element" + ", or on a rigid part," * bool(ports.unbending)
        for kind, earlier, tools in (
            ("locator", [], [(hold.name, hold.rows) for hold in station.locators]),
            (
                "weld",
                [weld.lock for weld in station.earlier_welds],
                [(weld.name, weld.lock) for weld in station.welds[:spots]],
            ),
        ):
            rows = ports.stack([*earlier, *(rows for _, rows in tools)])
            owner = np.repeat(np.arange(len(tools)), [rows.shape[0] for _, rows in tools])
            first = rows.shape[0] - len(owner)
            kept = Redundancy.of(ports, rows).new(first + np.arange(len(owner)), np.arange(first)) - first
            if names := [f'"{tools[index][0]}"' for index in np.unique(np.delete(owner, kept))]:
                listed = ", ".join(names[:6]) + f" and {len(names) - 6} more" * (len(names) > 6)
                self.warnings.append(
                    f"{station_place(station.name)}: other {kind}s {where} already hold some of what these "
                    f"do, and to that extent they are left out: {listed}."
                )

    def _contact_before(self, station: schema.Station) -> str | None:
        """An earlier station in which two of its parts touched, if it does not say whether they still do."""
        if "contact" in station.model_fields_set:
            return None
        touched = {name for pair in self.contacts if pair.is_within(station.parts) for name in pair.shielded}
        earlier = takewhile(lambda other: other is not station, self.tables.stations)
        return next(reversed([other.name for other in earlier if other.name in touched]), None)

    def _advise(self, station: schema.Station, touches: bool) -> None:
        """Warn of settings that have no effect."""
        place = station_place(station.name)
        if station.gun == "balanced" and (station.gun_error or any(weld.is_given for weld in station.welds)):
            self.warnings.append(
                f"{place}: a balanced gun floats to the sheets, so its error of position has no effect."
            )
        if ("stations", station.name) in self.faults.spoilt:
            return  # some of its tools are missing
        if before := self._contact_before(station):
            self.warnings.append(
                f'{place}: it has no `contact`, so parts that touched in "{before}" can pass through each '
                "other here. Give it `contact = true`, or `contact = false` if that is meant."
            )
        if station.clamps and not station.welds and not station.seam_welds:
            self.warnings.append(
                f"{place}: clamps open before the measures are read. Use locators to hold the parts then."
            )
        if station.contact and len(station.parts) > 1 and not touches and not self.faults.found:
            self.warnings.append(
                f"{place}: `contact` is set, but no two of its parts face each other closely enough."
            )
