"""A case's seam welds in its stations."""

from dataclasses import dataclass, field
from functools import partial

from compliant.assembly.line import Rows, Shrinkage
from compliant.case.places import entry_place, station_place
from compliant.case.schema import CaseFile
from compliant.errors import Faults
from compliant.mesh import Array
from compliant.study.port_book import PortBook
from compliant.study.sources import SourceBook
from compliant.study.welds.lookups import Lookups
from compliant.study.welds.seams import SeamLine


@dataclass(frozen=True, eq=False)
class _Loaded:
    station: int
    line: SeamLine
    ports: list[Array]  # of the loads on each part
    slips: Array  # at each tack
    values: Array


@dataclass
class SeamWelds:
    """Used in order: `tacked` before the book's points are attached, `load` after, then `shrinkages`."""

    book: PortBook
    faults: Faults
    lines: list[tuple[int, SeamLine]] = field(default_factory=list)  # with the number of its station
    _loaded: list[_Loaded] = field(default_factory=list)

    def tacked(self, tables: CaseFile) -> CaseFile:
        """The case with each station's tacks among its welds."""
        stations = []
        for index, station in enumerate(tables.stations):
            welds, within = list(station.welds), station_place(station.name)
            for seam in station.seam_welds:
                with self.faults.at(entry_place(within, "seam weld", seam), ("stations", station.name)):
                    line = SeamLine.of(seam, self.book)
                    welds += line.tacks
                    self.lines.append((index, line))
            stations.append(station.model_copy(update={"welds": tuple(welds)}))
        return tables.model_copy(update={"stations": tuple(stations)})

    def load(self, tables: CaseFile, lookups: Lookups, sources: SourceBook, warnings: list[str]) -> None:
        """Make the loads ports, and the welds' parameters sources."""
        for index, line in self.lines:
            if (procedure := lookups.procedures.get(line.seam.welding or "")) is None:
                continue
            station, doubts = tables.stations[index].name, list[str]()
            with self.faults.at(place := entry_place(station_place(station), "seam weld", line.seam)):
                equivalent = line.equivalent(procedure, tables.parts, doubts)
                ports = list(map(self.book.add, line.seam.parts, equivalent.loads))
                owner = f"{station}/seam weld {line.seam.name}"
                lookup = lookups.add(sources, owner, procedure, procedure.shrinkage_columns)
                self._loaded.append(
                    _Loaded(index, line, ports, line.at_tacks(equivalent.slips), lookup.values)
                )
            doubts += [
                f'"{own.line.seam.name}" runs along the same joint, which so shrinks twice. One entry stands '
                "for both fillets of a T-joint."
                for own in self._loaded
                if own.line is not line and own.line.overlaps(line)
            ]
            warnings += [f"{place}: {doubt}" for doubt in doubts]

    def shrinkages(self, first_value: int) -> tuple[Shrinkage, ...]:
        """`first_value` is the line's input at which the welds' values start."""
        book, found = self.book, []
        for own in self._loaded:
            parts, none = own.line.seam.parts, Rows((len(own.values), book.ports.count))
            loads = sum(map(book.added_rows, parts, own.ports), none)
            slips = sum(map(partial(book.rows, parts[1]), own.line.tacks, own.slips), none)
            found.append(Shrinkage(own.station, loads, slips, first_value + own.values))
        return tuple(found)
