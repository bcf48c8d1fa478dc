"""Reads the decks of a draft: its parts, and the welds that the decks or a table give."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import numpy as np

from compliant.case.data import CaseData
from compliant.case.files import beside, seen_from
from compliant.case.lists import with_rows
from compliant.case.load import case_of
from compliant.case.schema import FORMAT, MOST_PARTS
from compliant.case.tools import Weld
from compliant.design.draft.decks import pieces_in
from compliant.design.draft.guesses import Guess
from compliant.design.draft.sections import section_of, units_of
from compliant.design.placing import Written
from compliant.errors import Faults, InputError, at_place
from compliant.fem.features import Features
from compliant.model.geometry import PartGeometry
from compliant.model.parts import kept_deck
from compliant.model.reading import read_parts
from compliant.readers.decks import Deck
from compliant.runtime import Progress
from compliant.stages import Stages

_SEWN = Guess("merging of nodes", "its faces are not sewn, so nodes that coincide are merged.")


@dataclass(eq=False)
class Stock:
    """What goes into the line. Its entries are as the case file will hold them."""

    parts: dict[str, Written] = field(default_factory=dict)
    materials: dict[str, Written] = field(default_factory=dict)
    guesses: dict[str, dict[str, Guess]] = field(default_factory=dict)  # of each part, by their keys
    features: dict[str, Features] = field(default_factory=dict)
    welds: list[Written] = field(default_factory=list)
    has_connectors: bool = False
    table: str | None = None  # the name of a table that holds exactly the `welds`
    warnings: list[str] = field(default_factory=list)


def read_stock(meshes: Sequence[Path], table: Path | None, case: Path, progress: Progress) -> Stock:
    """The parts of some meshes, for a case file at `case`. A `table` of welds replaces their connectors."""
    stock, stages = Stock(), Stages(keeps=True)
    files = list(dict.fromkeys(_name_in(case, mesh) for mesh in meshes))
    decks = []
    for done, file in enumerate(files):
        progress("Reading the meshes", done, len(files))
        decks.append(kept_deck(beside(case, file), stages))
    for file, deck, (units, guess) in zip(files, decks, units_of(decks), strict=True):
        _add_deck(stock, file, deck, units, guess)
    if len(stock.parts) > MOST_PARTS:
        raise InputError(
            f"The meshes hold {len(stock.parts):,} parts; the limit is {MOST_PARTS:,}. Export a subassembly."
        )
    progress("Checking the parts", 0, 1)
    if table:
        stock.has_connectors, stock.table = False, _name_in(case, table)
        stock.welds = with_rows(stock.table, "welds", case, {"parts": stock.parts}, stock.warnings)
    _check(stock, files, case, stages)
    return stock


def free_name(name: str, taken: Container[str]) -> str:
    """The name itself, or else with the first number that makes it new."""
    names: Iterator[str] = (name if number == 1 else f"{name}-{number}" for number in count(1))
    return next(name for name in names if name not in taken)


def _add_deck(stock: Stock, file: str, deck: Deck, units: str, guess: Guess | None) -> None:
    left_out: list[str] = []
    if not (pieces := pieces_in(deck, left_out)):
        raise InputError(left_out[0])
    stock.warnings += [f"Left out: {note}" for note in left_out]
    stock.has_connectors |= bool(deck.connectors) and len(pieces) > 1
    for piece in pieces:
        name, section = free_name(piece.name, stock.parts), section_of(piece.mesh, units, guess)
        stock.parts[name] = {"mesh": file} | piece.keys | section.keys
        stock.guesses[name] = section.guesses | (
            {"merge_nodes": _SEWN} if "merge_nodes" in piece.keys else {}
        )
        if section.material:
            known = [name for name, material in stock.materials.items() if material == section.material]
            material = known[0] if known else free_name(section.family, stock.materials)
            stock.materials[material], stock.parts[name]["material"] = section.material, material


def _check(stock: Stock, files: Sequence[str], case: Path, stages: Stages) -> None:
    """Read the parts as a run would, all in one station. A faulty one is left out, with its welds."""
    station = {
        "name": free_name("weld", stock.parts),
        "parts": list(stock.parts),
        "welds": stock.welds,
        "connectors": stock.has_connectors,
    }
    data = {"format": FORMAT, "materials": stock.materials, "parts": stock.parts, "stations": [station]}
    loaded = case_of(CaseData(data), case, faults := Faults())
    if faults.messages:
        raise InputError(faults.messages[0].removeprefix(f'stations "{station["name"]}", '))
    tables, meshes = read_parts(loaded, faults, stock.warnings, stages)
    faulty = [fault for fault in faults.messages if fault.startswith("parts ")]
    for file in files:
        names = [name for name, part in stock.parts.items() if part["mesh"] == file]
        if meshes.keys().isdisjoint(names):
            raise InputError(next(fault for fault in faulty if fault.startswith(f'parts "{names[0]}": ')))
    stock.warnings += [f"Left out: {fault}" for fault in faulty]
    stock.parts = {name: part for name, part in stock.parts.items() if name in meshes}
    used = {part.get("material") for part in stock.parts.values()}
    stock.materials = {name: material for name, material in stock.materials.items() if name in used}
    geometry = PartGeometry.of(meshes, stages)
    stock.features = {name: Features(mesh, geometry.surfaces[name]) for name, mesh in meshes.items()}
    if stock.has_connectors:
        stock.welds = [_written(weld) for weld in tables.stations[0].welds]
    elif stock.table:
        kept = [weld for weld in stock.welds if meshes.keys() >= set(weld["parts"])]
        _check_places(kept, geometry)
        stock.table, stock.welds = stock.table if kept == stock.welds else None, kept


def _check_places(welds: Sequence[Written], geometry: PartGeometry) -> None:
    """Refuse a table whose welds miss their parts, as one in other units or coordinates does."""
    for part, surface in geometry.surfaces.items():
        on_part = [weld for weld in welds if part in weld["parts"]]
        points = np.array([weld["at"] for weld in on_part], dtype=float).reshape(-1, 3)
        for weld, point, foot in zip(on_part, points, surface.nearest(points).position, strict=True):
            with at_place(f'{weld["origin"]}, weld "{weld["name"]}"'):
                geometry.check_distance(part, point, foot)


def _name_in(case: Path, file: Path) -> str:
    """The name by which the case finds a file. A link keeps its name."""
    return seen_from(case.parent, file.parent.resolve() / file.name)


def _written(weld: Weld) -> Written:
    return {"name": weld.name, "parts": list(weld.parts), "at": list(weld.at), "is_connector": True}
