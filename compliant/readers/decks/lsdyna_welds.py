"""Spot welds of an LS-DYNA deck: constraints, beams and solids."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from compliant.errors import InputError
from compliant.readers.decks.deck import Connector
from compliant.readers.decks.lsdyna_keywords import NUMBERS, Keyword
from compliant.readers.decks.lsdyna_parts import Part
from compliant.readers.decks.lsdyna_sets import numbered_sets
from compliant.readers.decks.lsdyna_transforms import Key, key_of, offset, unit
from compliant.readers.decks.model import NOTHING, DeckModel, Numbering
from compliant.readers.decks.sentences import UNUSED
from compliant.readers.decks.spot_welds import Pin, WeldSearch, equal_circle

# Each option adds one card to each element.
_BEAM = re.compile(r"ELEMENT_BEAM((?:_(?:THICKNESS|SCALAR|SCALR|SECTION|PID|OFFSET|ORIENTATION|WARPAGE))*)")
_NODE_PAIR = re.compile(r"CONSTRAINED_(SPOTWELD|RIVET)(?:_FILTERED_FORCE|_ID)*")
_NODE_SET = re.compile(r"CONSTRAINED_(GENERALIZED_WELD_SPOT|NODAL_RIGID_BODY)(_ID|_TITLE)?")
_MATERIAL = re.compile(r"MAT_(?:SPOTWELD|100)(?:_.*)?")
_TIE = re.compile(r"CONTACT_(?:SPOTWELD|TIED).*")
WELD_KEYWORDS = re.compile(
    "|".join([_BEAM.pattern, _NODE_PAIR.pattern, _NODE_SET.pattern, "CONTACT_SPOTWELD.*"])
)

_WELD_BEAM = 9  # ELFORM


class Beam(NamedTuple):
    kind: str  # its keyword, as warnings count it
    number: int
    part: int
    ends: list[int]  # rows of the model's points; -1 for one that is not there
    size: float  # the first dimension of its section, where the element gives it; else zero


def read_connectors(
    model: DeckModel,
    keywords: Sequence[Keyword],
    numbering: Numbering,
    parts: Mapping[Key | None, Part],
    beams: Sequence[Beam],
) -> list[Connector]:
    search = WeldSearch(model)
    sections = {key: (form, size) for keyword in keywords for key, form, size in _beam_sections(keyword)}
    materials = {_material(keyword) for keyword in keywords if _MATERIAL.fullmatch(keyword.name)}
    declared, diameters = set(), {}
    for number, part in parts.items():
        form, diameters[number] = sections.get(part.section, (0, 0.0))
        if form == _WELD_BEAM or part.material in materials:
            declared.add(number)
    tied = declared | set(_tied_parts(keywords, parts))

    has_sets = any(_NODE_SET.fullmatch(keyword.name) for keyword in keywords)
    sets = numbered_sets(keywords, "NODE", numbering) if has_sets else {}
    pins: list[Pin] = []
    for keyword in keywords:
        pins += _node_pairs(keyword, numbering)
        for name, key, is_weld in _node_sets(keyword):
            pins.append(Pin(f"*{keyword.name}", name, sets.get(key, NOTHING).tolist(), declared=is_weld))
    for beam in beams:
        diameter, flags = diameters.get(beam.part, 0.0), (beam.part in declared, beam.part in tied)
        if beam.part in declared and beam.size:
            diameter = beam.size
        pins.append(Pin(beam.kind, f"BEAM {beam.number}", beam.ends, diameter, *flags))
    search.add_pins(pins)
    masks = np.zeros((2, len(model.ids)), dtype=bool)
    for number, members in model.properties.items():
        masks[:, members] = [[number in declared], [number in tied]]
    search.add_nuggets("SOLID", *masks)
    if not (connectors := search.connectors()):
        ties = sum(keyword.name.startswith("CONTACT_SPOTWELD") for keyword in keywords)
        model.sources.tally(UNUSED, "*CONTACT_SPOTWELD blocks", ties)
    return connectors


def _material(keyword: Keyword) -> Key | None:
    return key_of(keyword, keyword.card(keyword.lines(), keyword.name.endswith("_TITLE")), 0, "material")


def _beam_sections(keyword: Keyword) -> Iterator[tuple[Key | None, int, float]]:
    """Each section's ELFORM and diameter. Those of other forms have other cards, and end the block."""
    if keyword.name not in ("SECTION_BEAM", "SECTION_BEAM_TITLE"):
        return
    lines, title = keyword.lines(), int(keyword.name.endswith("_TITLE"))
    for at in range(title, len(lines), 2 + title):
        first, second = keyword.card(lines, at), keyword.card(lines, at + 1)
        if (form := first.integer(1, "ELFORM", 0)) not in (0, 1, _WELD_BEAM):
            return
        size = second.real(0, "TS1", 0.0)
        if first.real(4, "CST", 0.0) != 1:  # a rectangle
            size = equal_circle(size * second.real(2, "TT1", 0.0)) or size
        yield key_of(keyword, first, 0, "other"), form, size * unit(keyword, length=1)


def _tied_parts(keywords: Sequence[Keyword], parts: Collection[Key | None]) -> Iterator[Key | None]:
    """The parts on the tracked side of tied contacts."""
    ties = [keyword for keyword in keywords if _TIE.fullmatch(keyword.name)]
    numbers = np.array(list(parts), dtype=np.int64)
    sets = numbered_sets(keywords, "PART", Numbering(numbers)) if ties else {}
    for keyword in ties:
        options = set(keyword.name.split("_"))
        lines = keyword.lines()[bool(options & {"ID", "TITLE"}) + ("MPP" in options) :]
        if "MPP" in options and lines and lines[0][1].startswith("&"):
            lines = lines[1:]
        with suppress(InputError):  # nothing else needs a contact
            card = keyword.card(lines, 0)
            if (kind := card.integer(2, "SURFATYP", 0)) == 3:
                yield key_of(keyword, card, 0, "part")
            elif kind == 2:
                yield from numbers[sets.get(key_of(keyword, card, 0, "set"), NOTHING)].tolist()


def read_beams(keyword: Keyword, numbering: Numbering) -> Iterator[Beam]:
    if match := _BEAM.fullmatch(keyword.name):
        stride = 1 + match[1].count("_")
        table = keyword.table(keyword.lines()[::stride] if match[1] else keyword.filled(), NUMBERS)
        ends = np.column_stack([table.integers(2, "N1", 0), table.integers(3, "N2", 0)])
        sizes = np.zeros(len(ends))
        if "THICKNESS" in match[1]:
            given = keyword.table(keyword.lines()[1::stride], (16,) * 5).reals(0, "PARM1", 0.0)
            sizes[: len(given)] = given * unit(keyword, length=1)
        for fields in zip(
            (table.integers(0, "EID", 0) + offset(keyword, "element")).tolist(),
            (table.integers(1, "PID", 0) + offset(keyword, "part")).tolist(),
            numbering.find(ends + offset(keyword, "node")).tolist(),
            sizes.tolist(),
            strict=True,
        ):
            yield Beam(f"*{keyword.name}", *fields)


def _node_pairs(keyword: Keyword, numbering: Numbering) -> Iterator[Pin]:
    if match := _NODE_PAIR.fullmatch(keyword.name):
        has_id, is_filtered = "_ID" in keyword.name, "FILTERED" in keyword.name
        stride = 1 + has_id + is_filtered
        lines = keyword.lines() if stride > 1 else keyword.filled()
        table = keyword.table(lines[has_id::stride])
        ends = np.column_stack([table.integers(0, "N1"), table.integers(1, "N2")]) + offset(keyword, "node")
        for index, (pair, rows) in enumerate(zip(ends.tolist(), numbering.find(ends).tolist(), strict=True)):
            number = re.findall(r"^\s*(\d{1,15})", lines[index * stride][1]) if has_id else ()
            name = f"{match[1]} {'-'.join(number or map(str, pair))}"
            yield Pin(f"*{keyword.name}", name, rows, declared=True)


def _node_sets(keyword: Keyword) -> Iterator[tuple[str, int, bool]]:
    """The name and the node set of each constraint, and whether it is called a weld."""
    if match := _NODE_SET.fullmatch(keyword.name):
        is_weld, heading = "WELD" in match[1], int(bool(match[2]))
        for card in keyword.table(keyword.lines()[heading :: 1 + heading + is_weld]):
            if number := card.integer(0, "the first field", 0):
                set_number = number if is_weld else card.integer(2, "NSID", 0) or number
                name = f"{'WELD' if is_weld else 'RIGID BODY'} {number}"
                yield name, set_number + offset(keyword, "set"), is_weld
