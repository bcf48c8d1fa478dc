"""Thickness and material from the property cards of a Nastran deck."""

import numpy as np

from compliant.readers.decks.fields import Card, is_zero
from compliant.readers.decks.model import DeckMaterial, DeckModel
from compliant.readers.decks.nastran_cards import Bulk
from compliant.readers.decks.sentences import ADDED_MASS, COMPOSITES, NO_MATERIAL, NO_SECTION, OFFSETS, PLAIN

PROPERTIES = ("PSHELL", "PCOMP", "PCOMPG", "PSOLID")
DESIGN_CARDS = tuple(f"DV{what}REL{form}" for what in "PMC" for form in "12")

_DESIGNED = (
    "design variables are not applied, so these keep the values on their own cards: {}. "
    "For an optimised design, export the updated cards."
)


def property_cards(bulk: Bulk) -> dict[int, Card]:
    cards: dict[int, Card] = {}
    for name in PROPERTIES:
        for card in bulk[name]:
            card.define(cards, card.integer(0, "PID"))
    return cards


def apply_properties(model: DeckModel, bulk: Bulk, properties: dict[int, Card]) -> None:
    materials: dict[int, Card] = {}
    for card in bulk["MAT1"]:
        card.define(materials, card.integer(0, "MID"))
    for number, members in model.properties.items():
        what = f"elements of property {number}"
        if number not in properties:
            # A file of grids and elements alone is not at fault.
            model.sources.tally(NO_SECTION, what, len(members) if properties else 0)
            continue
        card = properties[number]
        if card.title.startswith("PCOMP"):
            model.thickness[members] = thickness = _laminate_thickness(card)
            centred = card.word(1) not in ("TOP", "BOTTOM") and np.isclose(
                card.real(1, "Z0", -thickness / 2), -thickness / 2, rtol=1e-3, atol=0
            )
            model.sources.tally(OFFSETS, what, 0 if centred else len(members))
            model.sources.tally(COMPOSITES, what, len(members))
            continue
        material = card.integer(1, "MID", 0)
        if card.title == "PSHELL":
            model.thickness[members] = card.real(2, "T", np.nan)
            bending = card.integer(3, "MID2", 0)
            coupled = not is_zero(card.text(10))  # MID4
            if bending != material or coupled or card.real(4, "12I/T**3", 1.0) not in (0, 1):
                model.sources.tally(PLAIN, what, len(members))
            for sentence, index in ((ADDED_MASS, 7), (OFFSETS, 12)):  # NSM, and OptiStruct's ZOFFS
                model.sources.tally(sentence, what, 0 if is_zero(card.text(index)) else len(members))
            material = material or bending
        if material in materials:
            model.material[members] = _isotropic(materials[material])
        else:
            model.sources.tally(NO_MATERIAL, what, len(members))
    model.material[:, 2] *= _mass_factor(bulk)
    for card in (card for name in DESIGN_CARDS for card in bulk[name]):
        if card.word(1).startswith(("PSHELL", "PCOMP", "MAT1", "CQUAD", "CTRIA")):
            model.sources.tally(_DESIGNED, f"{card.title} on {card.word(1)[:8]} {card.text(2)[:16]}")


def _mass_factor(bulk: Bulk) -> float:
    """WTMASS, which turns the deck's densities into those of its consistent units.

    Case control comes first.
    """
    factors = [card.real(0, "WTMASS") for card in bulk.wtmass] or [1.0]
    if len(set(factors)) > 1:
        bulk.sources.warn(
            f"WTMASS has several values; this one, {factors[0]:g}, is used.", bulk.wtmass[0].place
        )
    return factors[0]


def _laminate_thickness(card: Card) -> float:
    """The total thickness of a laminate. A ply without a thickness has that of the ply before it."""
    stride, column = (4, 1) if card.title == "PCOMP" else (8, 2)
    total, ply = 0.0, None
    for start in range(8, len(card.fields), stride):
        if any(card.text(start + index) for index in range(4)):
            ply = card.real(start + column, "the thickness of a ply", ply)
            total += ply
    return total * (2 if card.word(7).startswith("SY") else 1)


def _isotropic(card: Card) -> DeckMaterial:
    """The material of a MAT1 card. E = 2 (1 + ν) G gives whichever of the three is blank."""
    e, g, ν = card.real(1, "E", 0.0) or np.nan, card.real(2, "G", 0.0) or np.nan, card.real(3, "NU", np.nan)
    name = f"MAT1 {card.integer(0, 'MID')}"
    if np.isnan([e, g, ν]).sum() > 1:
        card.sources.warn(f"{name} gives fewer than two of E, G and NU; the rest are unknown.", card.place)
    elif np.isnan(e):
        e = 2 * (1 + ν) * g
    elif np.isnan(ν):
        ν = e / (2 * g) - 1
    elif abs(2 * (1 + ν) * g - e) > 0.02 * abs(e):
        card.sources.warn(f"the G of {name} does not agree with its E and NU, and is not used.", card.place)
    return DeckMaterial(e, ν, card.real(4, "RHO", np.nan))
