"""A case made ready to solve: its meshes, ports, line, sources and measures. Nothing is factorised here."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.assembly.line import Line
from compliant.case import schema
from compliant.case.load import Case
from compliant.case.measures import FormulaMeasure, PairMeasure, PointMeasure
from compliant.case.places import entry_place, station_place, variation_place
from compliant.case.provenance import without_folders
from compliant.errors import Faults, InputError, suggestion
from compliant.model.contact import ContactPair, find_contacts
from compliant.model.datums import seat_of
from compliant.model.gap_flush import with_directions
from compliant.model.measure_points import Gauge, gauges_of
from compliant.model.measures import Loss, Output, outputs_of
from compliant.model.parts import PartReader
from compliant.model.points import Located, PortBook
from compliant.model.seam_welds import SeamWelds
from compliant.model.stations import StationBuilder
from compliant.model.weld_lookups import Lookups
from compliant.model.weld_procedures import read_procedures
from compliant.quality.formulas import Program
from compliant.sources.dimensions import add_dimension
from compliant.sources.estimate import SourceBook, SourceGroup
from compliant.sources.parts import PartVariation
from compliant.sources.selective import check_selective

NOTHING_MEASURED = "there is nothing to measure. Add `measures`, above the first [table]."


@dataclass(frozen=True, eq=False)
class Model:
    case: Case
    tables: schema.CaseFile  # with the welds from decks, the tacks of seam welds, and the measures of seams
    book: PortBook
    line: Line
    sources: tuple[SourceGroup, ...]
    variations: tuple[PartVariation, ...]
    gauges: tuple[Gauge, ...]
    dimensions: tuple[SourceGroup, ...]
    lookups: Lookups
    program: Program
    outputs: tuple[Output, ...]
    losses: dict[tuple[str, str], Loss]  # by the group, and "gap" or "flush"
    contacts: tuple[ContactPair, ...]
    warnings: tuple[str, ...]

    @property
    def tallied(self) -> list[int]:
        """The program's rows that are sampled: the outputs, then the terms of the losses."""
        terms = [row for loss in self.losses.values() for row in loss.terms.values()]
        return [output.row for output in self.outputs] + terms


# Called with the tables and the open book, in which it may request further points.
MorePoints = Callable[[schema.CaseFile, PortBook], None]


def build_model(
    case: Case,
    faults: Faults | None = None,
    more: MorePoints | None = None,
    contacts: Sequence[ContactPair] = (),
) -> Model:
    """With `faults`, as much of the model as is sound; without, the first fault is raised.

    `contacts` are those of an earlier model of the same case, perhaps with other points in use.
    """
    builder = _Builder(case, faults or Faults(), more)
    try:
        model = builder.build(contacts)
    except InputError as error:
        raise InputError(f"{case.path.name}: {error}") from None
    if faults is None:
        builder.faults.raise_first(case.path.name)
    return model


class _Builder:
    def __init__(self, case: Case, faults: Faults, more: MorePoints | None) -> None:
        self.case, self.faults, self.warnings = case, faults, list(case._warnings)
        self.tables, self.sources, self.more = case._tables, SourceBook(), more

    def build(self, known: Sequence[ContactPair]) -> Model:
        self._read_parts()
        self.tables = with_directions(self.tables, self.book, self.faults, self.warnings)
        lookups = Lookups(read_procedures(self.tables, self.case.path, self.faults))
        seams = SeamWelds(self.book, self.faults)
        self.tables = seams.tacked(self.tables)
        book, variations = self.book, self._choose_points()
        seams.load(self.tables, lookups, self.sources, self.warnings)
        contacts = find_contacts(self.tables, book, self.faults, self.warnings, known)
        builder = StationBuilder(self.tables, book, contacts, self.faults, self.warnings)
        book.close()
        for variation in list(variations):
            with self.faults.at(variation_place(variation.model.part, variation.model.model)):
                variations.remove(variation)
                if (seat := seat_of(variation.model.part, self.tables, book, self.faults)) is not None:
                    variation.place(self.tables, book, self.sources, seat)
                    self.warnings += variation.findings.warnings
                    variations.append(variation)
        gauges = gauges_of(self.tables, book, self.faults)
        stations = builder.stations(self.sources, gauges)
        dimensions = [add_dimension(self.sources, *named) for named in self.tables.dimensions.items()]
        lookups.add_for_formulas(self.sources, self.tables)
        self.warnings += lookups.unused() if not self.faults.found else []
        program, outputs, losses = outputs_of(self.tables, gauges, lookups, self.faults)
        inputs = self.sources.inputs + len(lookups.value_names)
        shrinkages = seams.shrinkages(self.sources.inputs)
        check_selective(self.tables, self.sources, self.faults)
        shapes = tuple(variation.shape for variation in variations if variation.shape)
        mesh_shapes = tuple(variation.mesh_shape for variation in variations if variation.mesh_shape)
        return Model(
            case=self.case,
            tables=self.tables,
            book=book,
            line=Line(builder.ports, inputs, shapes, stations, shrinkages, mesh_shapes),
            sources=tuple(self.sources.groups),
            variations=tuple(variations),
            gauges=tuple(gauges),
            dimensions=tuple(dimensions),
            lookups=lookups,
            program=program,
            outputs=tuple(outputs),
            losses=losses,
            contacts=tuple(contacts),
            warnings=without_folders(self.case, dict.fromkeys(self.warnings)),
        )

    def _read_parts(self) -> None:
        """Read the meshes, add the decks' welds, and leave out what refers to a part that is unreadable."""
        reader = PartReader(self.tables, self.case.path, self.warnings)
        reader.read_all(self.faults)
        self.book, known = PortBook(reader.meshes, self.tables.slopes), set(reader.meshes)
        stations = []
        for station in self.tables.stations:
            welds, order = list(station.welds), station.order
            with self.faults.at(station_place(station.name), ("stations", station.name)):
                welds += reader.connector_welds(station) if station.connectors else []
                order = reader.weld_order(station, welds)
                if ("stations", station.name) not in self.faults.spoilt:
                    _check_order(order, welds)
            if not known >= set(station.parts):
                self.faults.spoilt.add(("stations", station.name))
            tools = {"locators": station.locators, "clamps": station.clamps, "welds": tuple(welds)}
            update = {key: tuple(t for t in own if known >= set(t.touched)) for key, own in tools.items()}
            seams = tuple(seam for seam in station.seam_welds if known >= set(seam.parts))
            if parts := tuple(part for part in station.parts if part in known):
                changed = {**update, "parts": parts, "seam_welds": seams, "order": order}
                stations.append(station.model_copy(update=changed))
        variation = tuple(model for model in self.tables.variation if model.part in known)
        measures = tuple(
            m for m in self.tables.measures if isinstance(m, FormulaMeasure) or known >= set(m.sheets)
        )
        self.tables = self.tables.model_copy(
            update={"stations": tuple(stations), "variation": variation, "measures": measures}
        )

    def _choose_points(self) -> list[PartVariation]:
        """Attach every point to its part."""
        points: list[tuple[str, str, Located, str | None]] = []  # place, part, point, station
        for station in self.tables.stations:
            within = station_place(station.name)
            for kind, tools in (
                ("locator", station.locators),
                ("clamp", station.clamps),
                ("weld", station.welds),
            ):
                points += [
                    (entry_place(within, kind, t), part, t, station.name) for t in tools for part in t.touched
                ]
        points += [
            (entry_place("", "measures", m), part, end, None)
            for m in self.tables.measures_on_parts
            for part, end in m.ends
        ]
        points += [
            (f'parts "{part}", datum {number}', part, datum, None)
            for part in self.book.meshes
            for number, datum in enumerate(self.tables.parts[part].datums, start=1)
        ]
        variations, listed = [], {(part, point.at) for _, part, point, _ in points}
        for model in self.tables.variation:
            with self.faults.at(within := variation_place(model.part, model.model)):
                variations.append(PartVariation.of(model, self.tables, self.case.path, self.warnings))
                for point in variations[-1].points:
                    self.book.request(model.part, point)
                    if (model.part, point.at) not in listed:
                        points.append((entry_place(within, "point", point), model.part, point, None))
        for _, part, spot, _ in points:
            joins = isinstance(spot, schema.Weld | PairMeasure) or getattr(spot, "on", None) is not None
            self.book.request(part, spot, with_rotations=joins)
        if self.more and not self.faults.found:
            self.more(self.tables, self.book)
        self.book.attach()
        for place, part, spot, name in (own for own in points if not isinstance(own[2], schema.Tack)):
            with self.faults.at(place, ("stations", name) if name else ("points", part)):
                self.book.check_distance(part, np.array(spot.at), self.book.patch(part, spot).position)
                if isinstance(spot, schema.Spot) and getattr(spot, "on", None) is None:
                    self.warnings += [f"{place}: {doubt}" for doubt in self.book.overhang(part, spot)]
                elif isinstance(spot, PointMeasure):
                    self.warnings += [f"{place}: {doubt}" for doubt in self.book.overhang(part, spot, False)]
        return variations


def _check_order(order: Sequence[str], welds: Sequence[schema.Weld]) -> None:
    names = Counter(weld.name for weld in welds)
    for name, count in Counter(order).items():
        if name not in names:
            raise InputError(f'`order` names "{name}", which is no weld of it. {suggestion(name, names)}')
        if count > 1 or names[name] > 1:
            raise InputError(f'"{name}" stands twice in `order`, or two welds have this name. Keep one.')
