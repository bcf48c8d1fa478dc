"""Parts a case's sizes from the rest: its errors' σ and means, its limits, and the settings of a run.

A model's geometry is built from the case without its sizes, so it holds for any others.
"""

from collections.abc import Iterator
from typing import Any

from compliant.case.dimensions import Dimension
from compliant.case.measures import Limited
from compliant.case.schema import CaseFile, Station
from compliant.case.values import CaseTable, Error
from compliant.case.variation import Points, Scans, Springback, VariationModel

_TOOLS = "locators", "clamps", "loads", "welds"
_NO_LIMITS = dict.fromkeys(("lsl", "usl", "tolerance", "target_cpk", "target_z_bench"))
_OF_THE_RUN = (
    *("name", "samples", "seed", "target_cpk", "target_z_bench"),
    *("prototypes", "selective", "tolerances", "allocation", "optimize", "diagnose"),
)


def without_sizes(tables: CaseFile) -> CaseFile:
    """The case with the same stand-in for every size. A tool that has an error still has one."""
    update: dict[str, Any] = {
        key: CaseFile.model_fields[key].get_default(call_default_factory=True) for key in _OF_THE_RUN
    }
    update["stations"] = tuple(map(_unsized_station, tables.stations))
    update["variation"] = tuple(map(_unsized_variation, tables.variation))
    update["measures"] = tuple(measure.model_copy(update=_NO_LIMITS) for measure in tables.measures)
    no_tolerances = {"tolerance": None, "flush_tolerance": None}
    update["seams"] = tuple(seam.model_copy(update=no_tolerances) for seam in tables.seams)
    update["dimensions"] = {name: Dimension.model_construct(nominal=0.0) for name in tables.dimensions}
    return tables.model_copy(update=update)


class SizedEntries:
    """Finds the entry of a case for each entry of that case `without_sizes`."""

    def __init__(self, unsized: CaseFile, tables: CaseFile) -> None:
        self._tables = tables
        pairs = zip(_entries(unsized), _entries(tables), strict=True)
        self._sized = {id(stand_in): entry for stand_in, entry in pairs}
        self._limits = {m.name: {key: getattr(m, key) for key in _NO_LIMITS} for m in tables.measures}
        for seam in (seam for seam in tables.seams if seam.parts):
            for kind, tolerance in (("gap", seam.tolerance), ("flush", seam.flush_tolerance)):
                self._limits |= {name: {"tolerance": tolerance} for name in seam.names(kind)}

    def of(self, entry: Any) -> Any:
        """The entry with its sizes. One that is not in the case, such as a deck's weld, stays as it is."""
        if isinstance(entry, Limited):  # by name, since a gap has been given its direction
            return entry.model_copy(update=self._limits[entry.name])
        return self._sized.get(id(entry), entry)

    def tables(self, completed: CaseFile) -> CaseFile:
        """The case with its sizes, and with what a model has `completed` it by: welds and measures."""
        stations = tuple(
            station.model_copy(
                update={key: tuple(map(self.of, getattr(station, key))) for key in _TOOLS}
                | {"gun_error": self.of(station.gun_error)}
            )
            for station in completed.stations
        )
        lists = {key: tuple(map(self.of, getattr(completed, key))) for key in ("variation", "measures")}
        return self._tables.model_copy(update={"stations": stations, **lists})


def _entries(tables: CaseFile) -> Iterator[CaseTable | None]:
    for station in tables.stations:
        yield from (*station.locators, *station.clamps, *station.loads, *station.welds, station.gun_error)
    yield from (*tables.variation, *tables.dimensions.values())


def _unsized_station(station: Station) -> Station:
    # With contact, means decide whether two tools are warned of for pressing the sheets together.
    update: dict[str, Any] = {
        key: tuple(_unsized_error(tool, keeps_mean=bool(station.contact)) for tool in getattr(station, key))
        for key in _TOOLS
    }
    update["gun_error"] = station.gun_error and _unsized_error(station.gun_error)
    return station.model_copy(update=update)


def _unsized_error(error: Error, *, keeps_mean: bool = False) -> Error:
    if not error.is_given:
        return error
    stand_in = {key: field.default for key, field in Error.model_fields.items()}
    return error.model_copy(update=stand_in | {"sigma": 1.0, "mean": error.mean if keeps_mean else 0.0})


def _unsized_variation(entry: VariationModel) -> VariationModel:
    # Springback without a size needs a yield strength, and a single scan cannot have one.
    has_size = (entry.size and 1.0) if isinstance(entry, Springback | Scans) else None
    update: dict[str, Any] = {"sigma": has_size, "profile_tolerance": None}
    for key in type(entry).model_fields.keys() & {"ratio", "scatter", "load", "gauge_sigma"}:
        update[key] = None if getattr(entry, key) is None else 1.0
    if isinstance(entry, Points):  # each of these points is a source, whatever its error
        update["points"] = tuple(
            _unsized_error(point.model_copy(update={"mean": 1.0})) for point in entry.points
        )
    return entry.model_copy(update=update)
