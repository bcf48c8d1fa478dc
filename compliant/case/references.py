"""Checks that the names in a case are distinct and refer to something, and follows parts down the line."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

from compliant.case.measures import ForceMeasure, FormulaMeasure, Measure
from compliant.case.places import entry_place, station_place, variation_place
from compliant.case.schema import NO_FRAME, CaseFile, Frame, Station
from compliant.case.tools import Clamp, Load, Locator, Weld
from compliant.case.values import Entry
from compliant.case.welding import SeamWeld
from compliant.errors import Faults, InputError, suggestion

Tool = TypeVar("Tool", Locator, Clamp, Load, Weld, SeamWeld)


def checked(case: CaseFile, faults: Faults) -> CaseFile:
    """The case without the entries that are at fault, and with each station's `parts` naming parts only."""
    for name, part in case.parts.items():
        if part.material is not None:
            with faults.at(f'parts "{name}"', ("parts", name)):
                _known("material", part.material, case.materials, "materials", faults)
    stations: dict[str, Station] = {}
    for station in case.stations:
        with faults.at(station_place(station.name), ("stations", station.name)):
            if station.name in stations or station.name in case.parts:
                raise InputError("another station or a part has this name. Rename one of them.")
            stations[station.name] = _station(station, case, stations, faults)
    placed = {part for station in stations.values() for part in station.parts}

    def is_placed(part: str) -> bool:
        if _known("part", part, case.parts, "parts", faults) and part not in placed and not faults.invalid:
            raise InputError(f'part "{part}" is in no station. Add it to the `parts` of one.')
        return part in placed

    frames = {}
    for name, frame in case.frames.items():
        with faults.at(f'frames "{name}"', ("frames", name)):
            are_placed = [is_placed(part) for part in frame.parts]
            if all(are_placed):
                frames[name] = frame
    if case.field_frame not in (None, NO_FRAME):
        with faults.at("field_frame"):
            _known("frame", case.field_frame or "", case.frames, "frames", faults)

    def can_be_read(parts: Sequence[str], station: str | None, frame: str | None) -> bool:
        are_placed = [is_placed(part) for part in parts]
        if not (all(are_placed) and _are_together(parts, station, stations, faults)):
            return False
        if frame and _known("frame", frame, case.frames, "frames", faults) and frame in frames:
            last = [name for name, entry in stations.items() if set(parts) <= set(entry.parts)][-1]
            _check_datums_are_in(stations[station or last], frame, frames[frame])
        return frame is None or frame in frames

    variation = []
    for model in case.variation:
        place = variation_place(model.part, model.model)
        with faults.at(place):
            _distinct(getattr(model, "points", ()), place, "point", faults)
            if is_placed(model.part):
                variation.append(model)
    contacts = []
    for contact in case.contacts:
        with faults.at(f'contacts of "{contact.parts[0]}" and "{contact.parts[1]}"'):
            if contact.parts[0] == contact.parts[1]:
                raise InputError("contact is between two parts. Name two different ones.")
            placed_parts = [is_placed(part) for part in contact.parts]
            if all(placed_parts):
                contacts.append(contact)
    measures: list[Measure] = []
    for measure in case.measures:
        with faults.at(entry_place("", "measures", measure), ("measures", measure.name)):
            if isinstance(measure, ForceMeasure):
                if read_in := _station_of_locator(measure, stations, faults):
                    measures.append(measure.model_copy(update={"station": read_in}))
            elif isinstance(measure, FormulaMeasure) or can_be_read(
                measure.sheets, measure.station, measure.frame
            ):
                measures.append(measure)
    seams = {}
    for seam in case.seams:
        with faults.at(entry_place("", "seams", seam), ("seams", seam.name)):
            if seam.parts and seam.parts[0] == seam.parts[1]:
                raise InputError("a seam is between two parts. Name two different ones.")
            if not seam.parts or can_be_read(seam.parts, seam.station, seam.frame):
                seams[seam.name] = seam
    groups = {}
    for name, group in case.seam_groups.items():
        with faults.at(f'seam_groups "{name}"', ("seam_groups", name)):
            listed = [
                _known("seam", seam, [entry.name for entry in case.seams], "seams", faults)
                for seam in group.seams
            ]
            if all(listed) and set(group.seams) <= set(seams):
                groups[name] = group
    _distinct(case.seams, "", "seams", faults)
    _distinct(case.selective, "", "selective", faults)
    _distinct(case.measures, "", "measures", faults)
    _distinct(case.tolerances, "", "tolerances", faults)
    for name, dimension in case.dimensions.items():
        _distinct(dimension.processes, f'dimensions "{name}"', "process", faults)
    kept = {"stations": stations.values(), "variation": variation, "contacts": contacts, "measures": measures}
    update = {key: tuple(entries) for key, entries in kept.items()}
    return case.model_copy(
        update={**update, "seams": tuple(seams.values()), "seam_groups": groups, "frames": frames}
    )


def _known(kind: str, name: str, known: Iterable[str], table: str, faults: Faults) -> bool:
    if name not in known and not faults.invalid & {(table, name), (table, "*")}:
        raise InputError(f'there is no {kind} "{name}". {suggestion(name, known)}')
    return name in known


def _distinct(entries: Sequence[Entry], within: str, kind: str, faults: Faults) -> None:
    seen = set()
    for entry in entries:
        if entry.name in seen:
            faults.add(f"{entry_place(within, kind, entry)}: this name is used twice. Rename one of the two.")
        seen.add(entry.name)


def _station(station: Station, case: CaseFile, earlier: dict[str, Station], faults: Faults) -> Station:
    parts: dict[str, None] = {}
    for name in station.parts:
        if name in earlier or name in case.parts:
            parts |= dict.fromkeys(earlier[name].parts if name in earlier else [name])
        elif faults.invalid & {("parts", name), ("stations", name)}:
            faults.invalid.add(("stations", station.name))
        elif name in (other.name for other in case.stations):
            raise InputError(
                f'station "{name}" does not come before this one. Stations run in the order listed.'
            )
        else:
            raise InputError(
                f'there is no part or earlier station "{name}". {suggestion(name, [*case.parts, *earlier])}'
            )

    def sound(kind: str, tools: Sequence[Tool]) -> tuple[Tool, ...]:
        _distinct(tools, station_place(station.name), kind, faults)
        kept = []
        for tool in tools:
            with faults.at(entry_place(station_place(station.name), kind, tool), ("stations", station.name)):
                if len(set(tool.touched)) < len(tool.touched):
                    raise InputError("it names one part twice. Name different parts.")
                for part in tool.touched:
                    invalid = ("stations", station.name) in faults.invalid and len(parts) < len(station.parts)
                    if (
                        _known("part", part, case.parts, "parts", faults)
                        and part not in parts
                        and not invalid
                    ):
                        raise InputError(
                            f'part "{part}" is not in this station. Add it to the station\'s `parts`.'
                        )
                if isinstance(tool, SeamWeld) and tool.welding:
                    _known("welding", tool.welding, case.welding, "welding", faults)
                if set(tool.touched) <= set(parts):
                    kept.append(tool)
        return tuple(kept)

    locators, clamps = sound("locator", station.locators), sound("clamp", station.clamps)
    tools = {"locators": locators, "clamps": clamps, "welds": sound("weld", station.welds)}
    seams = sound("seam weld", station.seam_welds)
    others = {"seam_welds": seams, "loads": sound("load", station.loads)}
    if ("stations", station.name) not in faults.invalid:
        with faults.at(station_place(station.name)):
            _check_clamp_order(station)
    return station.model_copy(update={"parts": tuple(parts), **tools, **others})


def _check_clamp_order(station: Station) -> None:
    names = [clamp.name for clamp in station.clamps]
    if station.clamp_order and not any(clamp.grips for clamp in station.clamps):
        raise InputError("`clamp_order` matters only where a clamp grips. Give one `grips = true`.")
    for name, count in Counter(station.clamp_order).items():
        if name not in names:
            raise InputError(
                f'`clamp_order` names "{name}", which is no clamp of it. {suggestion(name, names)}'
            )
        if count > 1:
            raise InputError(f'"{name}" stands twice in `clamp_order`. Keep one.')


def _station_of_locator(measure: ForceMeasure, stations: dict[str, Station], faults: Faults) -> str | None:
    """The station in which a force is read; None if another fault may have removed its locator."""
    if measure.station and not _known("station", measure.station, stations, "stations", faults):
        return None
    searched = [stations[measure.station]] if measure.station else stations.values()
    last = {locator.name: station.name for station in searched for locator in station.locators}
    if measure.locator not in last and not faults.may_have_removed(measure.locator):
        within = f' in station "{measure.station}"' if measure.station else ""
        raise InputError(
            f'there is no locator "{measure.locator}"{within}. {suggestion(measure.locator, last)}'
        )
    return last.get(measure.locator)


def _check_datums_are_in(station: Station, name: str, frame: Frame) -> None:
    for part in (part for part in frame.parts if part not in station.parts):
        raise InputError(
            f'it is read in station "{station.name}", which lacks part "{part}" of frame "{name}". Name a '
            "`station` that has both, or another frame."
        )


def _are_together(
    parts: Sequence[str], name: str | None, stations: dict[str, Station], faults: Faults
) -> bool:
    """Whether the named station, or else any, holds all the parts."""
    if name is None:
        if not any(set(parts) <= set(station.parts) for station in stations.values()):
            raise InputError(f'no station holds both "{parts[0]}" and "{parts[-1]}". Add one that does.')
        return True
    if not _known("station", name, stations, "stations", faults):
        return False
    for part in parts:
        if part not in stations[name].parts:
            raise InputError(f'part "{part}" is not in station "{name}". Name a station that has it.')
    return True
