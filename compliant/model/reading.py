"""Reads a case's meshes, and adds the welds that their decks hold."""

from collections import Counter
from collections.abc import Sequence

from compliant.case import schema
from compliant.case.load import Case
from compliant.case.places import station_place
from compliant.case.tools import Spot, Weld
from compliant.errors import Faults, InputError, suggestion
from compliant.mesh import Mesh
from compliant.model.parts import PartReader
from compliant.stages import Stages


def read_parts(
    case: Case, faults: Faults, warnings: list[str], stages: Stages
) -> tuple[schema.CaseFile, dict[str, Mesh]]:
    """The case with the decks' welds and without what refers to an unreadable part; and the meshes."""
    tables = case._tables
    reader = PartReader(case, warnings, stages)
    reader.read_all(faults)
    known, stations = set(reader.meshes), []
    for station in tables.stations:
        welds, order = list(station.welds), station.order
        with faults.at(station_place(station.name), ("stations", station.name)):
            welds += reader.connector_welds(station) if station.connectors else []
            order = reader.weld_order(station, welds)
            if ("stations", station.name) not in faults.invalid:
                _check_order(order, welds)
        if not known >= set(station.parts):
            faults.invalid.add(("stations", station.name))
        tools: dict[str, Sequence[Spot]] = {
            "locators": station.locators,
            "clamps": station.clamps,
            "welds": tuple(welds),
        }
        tools["loads"] = station.loads
        update = {key: tuple(t for t in listed if known >= set(t.touched)) for key, listed in tools.items()}
        seams = tuple(seam for seam in station.seam_welds if known >= set(seam.parts))
        if parts := tuple(part for part in station.parts if part in known):
            changed = {**update, "parts": parts, "seam_welds": seams, "order": order}
            stations.append(station.model_copy(update=changed))
    variation = tuple(model for model in tables.variation if model.part in known)
    frames = {name: frame for name, frame in tables.frames.items() if known >= set(frame.parts)}
    measures = tuple(m for m in tables.measures if known >= set(getattr(m, "sheets", ())))
    sound = {"stations": tuple(stations), "variation": variation, "measures": measures, "frames": frames}
    return tables.model_copy(update=sound), reader.meshes


def _check_order(order: Sequence[str], welds: Sequence[Weld]) -> None:
    names = Counter(weld.name for weld in welds)
    for name, count in Counter(order).items():
        if name not in names:
            raise InputError(f'`order` names "{name}", which is no weld of it. {suggestion(name, names)}')
        if count > 1 or names[name] > 1:
            raise InputError(f'"{name}" stands twice in `order`, or two welds have this name. Keep one.')
