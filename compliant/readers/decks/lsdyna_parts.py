"""Parts, sections and materials of an LS-DYNA deck."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.fields import Card
from compliant.readers.decks.lsdyna_keywords import Keyword
from compliant.readers.decks.lsdyna_transforms import Key, key_of, offset, titled, unit
from compliant.readers.decks.model import DeckMaterial, DeckModel
from compliant.readers.decks.sentences import ADDED_MASS, COMPOSITES, NO_MATERIAL, NO_SECTION, OFFSETS, PLAIN

# Materials whose first card starts MID, RO, E, PR.
_MATERIALS = {
    "001": "ELASTIC",
    "003": "PLASTIC_KINEMATIC",
    "015": "JOHNSON_COOK",  # has G before E
    "018": "POWER_LAW_PLASTICITY",
    "019": "STRAIN_RATE_DEPENDENT_PLASTICITY",
    "020": "RIGID",
    "024": "PIECEWISE_LINEAR_PLASTICITY",
    "033": "BARLAT_ANISOTROPIC_PLASTICITY",
    "036": "3-PARAMETER_BARLAT",
    "037": "TRANSVERSELY_ANISOTROPIC_ELASTIC_PLASTIC",
    "039": "FLD_TRANSVERSELY_ANISOTROPIC",
    "081": "PLASTICITY_WITH_DAMAGE",
    "098": "SIMPLIFIED_JOHNSON_COOK",
    "100": "SPOTWELD",
    "120": "GURSON",
    "122": "HILL_3R",
    "123": "MODIFIED_PIECEWISE_LINEAR_PLASTICITY",
    "124": "PLASTICITY_COMPRESSION_TENSION",
    "125": "KINEMATIC_HARDENING_TRANSVERSELY_ANISOTROPIC",
    "133": "BARLAT_YLD2000",
    "224": "TABULATED_JOHNSON_COOK",
}
_MATERIAL = re.compile(
    r"MAT_(.+?)(?:_LOG_INTERPOLATION|_STOCHASTIC|_RTCL|_NLP\w*?|_ECHANGE|_DAMAGE-FAILURE|_DAIMLERCHRYSLER)*"
    r"(_TITLE)?"
)
_PART = re.compile(r"PART(?:_(?:INERTIA|REPOSITION|CONTACT|PRINT|ATTACHMENT_NODES|AVERAGED|FIELD))*")
_EXTRA_PART_CARDS = {"INERTIA": 3, "REPOSITION": 1, "CONTACT": 1, "PRINT": 1, "ATTACHMENT": 1, "FIELD": 1}
_SECTION = re.compile(r"SECTION_SHELL(_EFG|_THERMAL|_XFEM|_MISC)?(_TITLE)?")
_WITHOUT_BENDING = (5, 9, 12, 13, 14, 15)  # ELFORM of membranes, and of plane and axisymmetric solids

_RIGID = "rigid parts are read as elastic ones: {}."

Value = TypeVar("Value")


class _Section(NamedTuple):
    thickness: float = np.nan
    scale: float = 1.0  # also of the elements' own thickness
    warnings: tuple[str, ...] = ()


class Part(NamedTuple):
    title: str
    section: Key | None
    material: Key | None
    laminate: _Section | None = None  # of a *PART_COMPOSITE


def read_parts(keywords: Sequence[Keyword]) -> dict[Key | None, Part]:
    return _by_key(item for keyword in keywords for item in _parts(keyword))


def apply_parts(model: DeckModel, keywords: Sequence[Keyword], parts: Mapping[Key | None, Part]) -> Array:
    """Give the elements thickness and material. Returns the factor that is still due on each thickness."""
    scales = np.ones(len(model.ids))
    sections = _by_key(item for keyword in keywords for item in _sections(keyword))
    materials = _by_key(item for keyword in keywords for item in _materials(keyword))
    tally, is_shell = model.sources.tally, model.is_shell()
    for number, members in model.properties.items():
        what, count = f"elements of part {number}", len(members)
        if number not in parts:
            tally(NO_SECTION, what, count if parts else 0)
            continue
        part = parts[number]
        model.names.add(part.title, members)
        section = part.laminate or sections.get(part.section)
        if section is None:
            section = _Section()
            tally(NO_SECTION, what, is_shell[members].sum())
        model.thickness[members], scales[members] = section.thickness, section.scale
        for sentence in section.warnings:
            tally(sentence, what, count)
        if COMPOSITES in section.warnings:
            continue
        if part.material in materials:
            name, model.material[members] = materials[part.material]
            tally(_RIGID, what, count * (name == "RIGID"))
        else:
            tally(NO_MATERIAL, what, count)
    return scales


def _by_key(items: Iterator[tuple[Key | None, Card, Value]]) -> dict[Key | None, Value]:
    cards: dict[Key | None, Card] = {}
    values: dict[Key | None, Value] = {}
    for key, card, value in items:
        if not card.define(cards, key) and repr(values[key]) != repr(value):
            raise card.error(f"{key} is already defined otherwise. Renumber or delete one of the two.")
        values[key] = value
    return values


def _parts(keyword: Keyword) -> Iterator[tuple[int, Card, Part]]:
    layered = keyword.name.startswith("PART_COMPOSITE")
    if not (layered or _PART.fullmatch(keyword.name)):
        return
    lines, options, at = keyword.lines(), keyword.name.split("_"), 0
    while at < len(lines):
        card, title = keyword.card(lines, at + 1), titled(keyword, lines[at][1])
        number = card.integer(0, "PID, on the line after the title,") + offset(keyword, "part")
        if layered:
            rest = [line for line in lines[2:] if not line[1].upper().startswith("OPTCARD")]
            plies = keyword.table(rest["CONTACT" in options :])
            total = sum(plies.reals(i, "THICK", 0.0).sum() for i in ((1,) if "LONG" in options else (1, 5)))
            shifted = "TSHELL" not in options and card.real(3, "NLOC", 0.0)
            warnings = (COMPOSITES, OFFSETS) if shifted else (COMPOSITES,)
            laminate = _Section(total * unit(keyword, length=1), warnings=warnings)
            yield number, card, Part(title, None, None, laminate)
            return
        yield (
            number,
            card,
            Part(title, key_of(keyword, card, 1, "other"), key_of(keyword, card, 2, "material")),
        )
        local_axes = "INERTIA" in options and keyword.card(lines, at + 2).integer(4, "IRCS", 0) == 1
        at += 2 + local_axes + sum(_EXTRA_PART_CARDS.get(option, 0) for option in options)


def _sections(keyword: Keyword) -> Iterator[tuple[Key | None, Card, _Section]]:
    match = _SECTION.fullmatch(keyword.name)
    lines, at = keyword.lines() if match else [], 0
    while match and at < len(lines):
        at += bool(match[2])
        first, second = keyword.card(lines, at), keyword.card(lines, at + 1)
        t1 = second.real(0, "T1", 0.0)
        thickness = t1 + sum((second.real(i, f"T{i + 1}", 0.0) or t1) - t1 for i in (1, 2, 3)) / 4
        layered = first.integer(6, "ICOMP", 0) == 1
        form = first.integer(1, "ELFORM", 0)
        angle_cards = -(-max(first.integer(3, "NIP", 0), 2) // 8) if layered else 0
        at += 2 + angle_cards
        scale = keyword.card(lines, at).real(0, "THKSCL", 0.0) if match[1] == "_MISC" else 0.0
        at += bool(match[1])
        applies = {
            COMPOSITES: layered,
            OFFSETS: second.real(4, "NLOC", 0.0) != 0,
            ADDED_MASS: second.real(5, "MAREA", 0.0) != 0,
            PLAIN: not layered and (form in _WITHOUT_BENDING or first.real(5, "QR/IRID", 0.0) < 0),
        }
        warnings = tuple(sentence for sentence, holds in applies.items() if holds)
        section = _Section(thickness * unit(keyword, length=1), scale or 1.0, warnings)
        yield key_of(keyword, first, 0, "other"), first, section
        if form in range(101, 106):  # a user's element, with cards of its own
            return


def _materials(keyword: Keyword) -> Iterator[tuple[Key | None, Card, tuple[str, DeckMaterial]]]:
    match = _MATERIAL.fullmatch(keyword.name)
    name = _MATERIALS.get(match[1].zfill(3), match[1]) if match else ""
    if not match or name not in _MATERIALS.values():
        return
    lines, title = keyword.lines(), int(bool(match[2]))
    column = 3 if name == "JOHNSON_COOK" else 2
    # An elastic material has one card, so that several can follow one keyword.
    for at in range(title, len(lines) if name == "ELASTIC" else title + 1, title + 1):
        card = keyword.card(lines, at)
        if card.text(0):
            e, ν = card.real(column, "E", 0.0), card.real(column + 1, "PR", 0.0)
            if name == "JOHNSON_COOK" and not e:
                e = 2 * (1 + ν) * card.real(2, "G", 0.0) if ν else np.nan
            e *= unit(keyword, mass=1, time=-2, length=-1)
            density = card.real(1, "RO", 0.0) * unit(keyword, mass=1, length=-3)
            yield key_of(keyword, card, 0, "material"), card, (name, DeckMaterial(e, ν, density))
