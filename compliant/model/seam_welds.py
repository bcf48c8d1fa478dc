"""A case's seam welds in its stations."""

from collections import Counter
from dataclasses import dataclass, field

from compliant.assembly.line import Shrinkage
from compliant.assembly.ports import Rows
from compliant.case.places import entry_place, station_place
from compliant.case.schema import CaseFile
from compliant.case.tools import Weld
from compliant.errors import Faults, InputError
from compliant.mesh import Array
from compliant.model.geometry import PartGeometry
from compliant.model.inputs import InputSlots
from compliant.model.points import PortBuilder, PortMap
from compliant.model.seam_lines import SeamLine
from compliant.model.weld_lookups import WeldLookups


@dataclass(frozen=True, eq=False)
class _Loaded:
    station: int
    line: SeamLine
    ports: list[Array]  # of the loads on each part
    slips: list[tuple[Weld, Array]]  # of each weld on the seam, whichever station set it
    values: Array


@dataclass
class SeamWelds:
    """Adds a case's seam welds to its model.

    Call `tacked` before the points are attached, `load` after, then `shrinkages`.
    """

    geometry: PartGeometry
    faults: Faults
    lines: list[tuple[int, SeamLine]] = field(default_factory=list)  # with the number of its station
    _loaded: list[_Loaded] = field(default_factory=list)

    def tacked(self, tables: CaseFile) -> CaseFile:
        """The case with each station's tacks among its welds."""
        stations, welds = [], list[Weld]()
        for index, station in enumerate(tables.stations):
            first, within = len(welds), station_place(station.name)
            welds += station.welds
            for seam in station.seam_welds:
                with self.faults.at(entry_place(within, "seam weld", seam), ("stations", station.name)):
                    line = SeamLine.of(seam, self.geometry)
                    for other in (
                        earlier for at, earlier in self.lines if at == index and earlier.overlaps(line)
                    ):
                        raise InputError(
                            f'"{other.seam.name}" runs along the same joint. One entry stands for both '
                            "fillets of a T-joint; put a second pass in a later station."
                        )
                    welds += line.tacks(welds)
                    self.lines.append((index, line))
            stations.append(station.model_copy(update={"welds": tuple(welds[first:])}))
        return tables.model_copy(update={"stations": tuple(stations)})

    def load(
        self,
        tables: CaseFile,
        lookups: WeldLookups,
        slots: InputSlots,
        builder: PortBuilder,
        warnings: list[str],
    ) -> None:
        """Make the loads ports, and the welds' parameters inputs."""
        for index, line in self.lines:
            if (procedure := lookups.procedures.get(line.seam.welding or "")) is None:
                continue
            station = tables.stations[index].name
            cautions = [
                f'"{loaded.line.seam.name}" ran along the same joint, which so shrinks twice.'
                for loaded in self._loaded
                if loaded.line.overlaps(line)
            ]
            with self.faults.at(place := entry_place(station_place(station), "seam weld", line.seam)):
                equivalent = line.equivalent(procedure, tables.parts, cautions)
                ports = list(map(builder.add, line.seam.parts, equivalent.loads))
                welds = [weld for earlier in tables.stations[: index + 1] for weld in earlier.welds]
                slips = [(weld, equivalent.slips[point]) for weld, point in line.welds_on(welds)]
                owner = f"{station}/seam weld {line.seam.name}"
                lookup = lookups.add(slots, owner, procedure, procedure.shrinkage_columns)
                self._loaded.append(_Loaded(index, line, ports, slips, lookup.values))
            warnings += [f"{place}: {caution}" for caution in cautions]

    def shrinkages(self, geometry: PortMap, first_value: int) -> tuple[Shrinkage, ...]:
        """The equivalent loads and the slips of each seam weld.

        `first_value` is the line's input at which the welds' values start.
        """
        shrinkages = []
        # A weld where seams meet takes the mean of their slips. Welds at one place share their ports.
        sharing = Counter(
            (loaded.station, weld.at, *sorted(loaded.line.seam.parts))
            for loaded in self._loaded
            for weld, _ in loaded.slips
        )
        for loaded in self._loaded:
            parts, slips = loaded.line.seam.parts, Rows((len(loaded.values), geometry.ports.count))
            loads = sum(map(geometry.added_rows, parts, loaded.ports), slips)
            for weld, slip in loaded.slips:
                slips += geometry.rows(
                    parts[1], weld, slip / sharing[loaded.station, weld.at, *sorted(parts)]
                )
            numbers = tuple(geometry.number[part] for part in parts)
            shrinkages.append(Shrinkage(loaded.station, numbers, loads, slips, first_value + loaded.values))
        return tuple(shrinkages)
