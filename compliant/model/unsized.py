"""The meshes, ports, line and inputs of a case without its sizes. They hold for any σ and any limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compliant.assembly.line import Line
from compliant.assembly.ports import Ports
from compliant.case import schema
from compliant.case.load import Case
from compliant.case.places import variation_place
from compliant.case.tools import Weld
from compliant.errors import Faults
from compliant.fem.factor_store import FactorStore
from compliant.mesh import Array
from compliant.model.attaching import attach_case
from compliant.model.contact import ContactPair, find_contacts
from compliant.model.datums import PartOnDatums, datum_scheme
from compliant.model.frames import Frames
from compliant.model.gap_flush import with_directions
from compliant.model.geometry import PartGeometry
from compliant.model.inputs import InputGroup, InputSlots
from compliant.model.measure_points import MeasurePoint, measure_points_of
from compliant.model.points import PointRequest, PortBuilder, PortMap
from compliant.model.reading import read_parts
from compliant.model.seam_welds import SeamWelds
from compliant.model.station_ports import StationPorts
from compliant.model.stations import StationBuilder
from compliant.model.variation import PartInputs, VariationPoints
from compliant.model.weld_lookups import WeldLookups
from compliant.model.weld_procedures import read_procedures
from compliant.workers import Workers


@dataclass(frozen=True, eq=False)
class UnsizedModel:
    given: schema.CaseFile  # from which it was built
    tables: schema.CaseFile  # with the welds from decks, the tacks of seam welds, and the measures of seams
    geometry: PortMap
    line: Line
    inputs: tuple[InputGroup, ...]  # all but the constant and the values that welds look up
    variations: tuple[PartInputs, ...]
    measure_points: tuple[MeasurePoint, ...]  # one for each direction of each measure on the parts
    dimensions: tuple[InputGroup, ...]
    lookups: WeldLookups
    contacts: tuple[ContactPair, ...]
    factors: FactorStore
    warnings: tuple[str, ...]


def unsized_model(
    case: Case,
    faults: Faults,
    workers: Workers,
    extra_points: Sequence[PointRequest],
    contacts: Sequence[ContactPair],
    factors: FactorStore | None,
) -> UnsizedModel:
    warnings, slots, stages = list[str](), InputSlots(), workers.stages

    # The meshes, and the points and welds that follow from them.
    tables, meshes = read_parts(case, faults, warnings, stages)
    factors = factors or stages.of_part("factors", None, (), FactorStore)
    factors.keep_only(meshes.values())
    parts = PartGeometry.of(meshes, stages)
    tables = with_directions(tables, parts, faults, warnings)
    lookups = WeldLookups(read_procedures(tables, case.path, faults))
    seams = SeamWelds(parts, faults)
    tables = seams.tacked(tables)
    varying = _variation_points(case, tables, faults, warnings)

    # Their ports.
    points = attach_case(tables, parts, varying, extra_points, faults, warnings, workers)
    builder = PortBuilder(points)
    seams.load(tables, lookups, slots, builder, warnings)
    contacts = contacts or find_contacts(tables, points, faults, warnings, workers)
    added = StationPorts.added(tables, points, contacts, builder, stages)
    geometry = builder.finish(factors, stages)
    rigid_parts = frozenset(number for part, number in geometry.number.items() if tables.parts[part].rigid)
    ports = Ports(geometry.ports.parts, rigid_parts) if rigid_parts else geometry.ports

    # The rows over the ports, and the inputs.
    workers.progress("Setting up stations", 0, 1)
    variations = []
    for given in varying:
        with faults.at(variation_place(given.entry.part, given.entry.model)):
            if (datums := datum_scheme(given.entry.part, tables, geometry, faults)) is not None:
                on = PartOnDatums.of(given.entry.part, geometry, datums)
                variations.append(PartInputs.of(given, tables, case.path, geometry, on, slots))
                warnings += variations[-1].findings.warnings
    measure_points = measure_points_of(tables, geometry, faults)
    frames = Frames(tables, geometry, faults)
    warnings += frames.warnings(measure_points)
    stations = StationBuilder(tables, geometry, ports, added, contacts, frames, faults, warnings).stations(
        slots, measure_points
    )
    dimensions = [slots.add("dimensions", name, [name], entry) for name, entry in tables.dimensions.items()]
    lookups.add_for_formulas(slots, tables)
    warnings += lookups.unused() if not faults.messages else []
    line = Line(
        ports=ports,
        input_count=slots.count + len(lookups.value_names),
        stations=stations,
        shapes=tuple(shape for variation in variations if (shape := variation.shape)),
        pattern_inputs=_pattern_inputs(variations, geometry),
        shrinkages=seams.shrinkages(geometry, slots.count),
    )
    return UnsizedModel(
        given=case._tables,
        tables=tables,
        geometry=geometry,
        line=line,
        inputs=tuple(slots.groups),
        variations=tuple(variations),
        measure_points=tuple(measure_points),
        dimensions=tuple(dimensions),
        lookups=lookups,
        contacts=tuple(contacts),
        factors=factors,
        warnings=tuple(warnings),
    )


def _variation_points(
    case: Case, tables: schema.CaseFile, faults: Faults, warnings: list[str]
) -> list[VariationPoints]:
    welds: dict[str, list[Weld]] = {}
    for weld in (weld for station in tables.stations for weld in station.welds):
        for part in weld.parts:
            welds.setdefault(part, []).append(weld)
    varying = []
    for entry in tables.variation:
        with faults.at(variation_place(entry.part, entry.model)):
            varying.append(VariationPoints.of(entry, welds.get(entry.part, []), case.path, warnings))
    return varying


def _pattern_inputs(variations: Sequence[PartInputs], geometry: PortMap) -> dict[int, Array]:
    inputs: dict[int, list[Array]] = {}
    for variation in variations:
        if variation.basis:
            amplitudes = variation.group.inputs[: variation.pattern_count]
            inputs.setdefault(geometry.number[variation.entry.part], []).append(amplitudes)
    return {part: np.concatenate(amplitudes) for part, amplitudes in inputs.items()}
