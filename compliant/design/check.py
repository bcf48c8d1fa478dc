"""All the faults of a case, found without solving it."""

from dataclasses import dataclass, field

from compliant.case.load import Case
from compliant.case.places import variation_place
from compliant.errors import Faults
from compliant.model.build import NOTHING_MEASURED, build_model
from compliant.results.geometry import scene_of
from compliant.results.scene import Scene
from compliant.runtime import Progress, default_threads
from compliant.sources.parts import PartVariation
from compliant.workers import Workers


@dataclass(frozen=True)
class StationCounts:
    name: str
    parts: int
    locators: int
    clamps: int
    welds: int  # spot welds and seam welds
    contact_points: int
    loads: int
    temperature: float | None  # in °C, if it is not 20


@dataclass(frozen=True, eq=False)
class Check:
    """What is wrong with a case, and what the sound part of it holds."""

    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    stations: tuple[StationCounts, ...]
    sources: tuple[str, ...] = field(repr=False)
    measures: tuple[str, ...] = field(repr=False)
    _scene: Scene = field(repr=False)


def check_case(case: Case, faults: Faults, progress: Progress) -> Check:
    """`faults` are those that reading the case has shown."""
    model = build_model(case, faults, workers=Workers(default_threads(), progress))
    for variation in model.variations:
        with faults.at(variation_place(variation.entry.part, variation.entry.model)):
            if scans := PartVariation(variation).scans:
                scans.check_files()
    if not model.outputs and not faults.messages:
        faults.add(NOTHING_MEASURED)
    stations = tuple(
        StationCounts(
            name=entry.name,
            parts=len(entry.parts),
            locators=len(entry.locators),
            clamps=len(entry.clamps),
            welds=len(entry.spot_welds) + len(entry.seam_welds),
            contact_points=len(station.contact.clearance),
            loads=len(entry.loads),
            temperature=entry.temperature if entry.warming else None,
        )
        for entry, station in zip(model.tables.stations, model.line.stations, strict=True)
    )
    return Check(
        faults=tuple(faults.messages),
        warnings=model.warnings,
        stations=stations,
        sources=tuple(name for group in model.inputs for name in group.names),
        measures=tuple(output.name for output in model.outputs),
        _scene=scene_of(model),
    )
