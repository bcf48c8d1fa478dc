"""Thickness and material from the sections of an Abaqus deck."""

from collections.abc import Mapping, Sequence

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.abaqus_keywords import Keyword
from compliant.readers.decks.abaqus_mesh import Labels, Piece
from compliant.readers.decks.deck import fold
from compliant.readers.decks.fields import Card, is_zero
from compliant.readers.decks.model import NOTHING, DeckMaterial
from compliant.readers.decks.sentences import ADDED_MASS, COMPOSITES, NO_MATERIAL, OFFSETS, PLAIN
from compliant.readers.decks.sources import shorten

_SECTIONS = {"SHELLSECTION", "SHELLGENERALSECTION", "SOLIDSECTION", "MEMBRANESECTION"}


def read_materials(keywords: Sequence[Keyword]) -> dict[str, DeckMaterial]:
    materials: dict[str, DeckMaterial] = {}
    name = None
    for keyword in keywords:
        if keyword.name == "MATERIAL":
            name = fold(keyword.option("NAME"))
            if name in materials:
                raise keyword.error(f'"{keyword.option("NAME")}" is defined twice. Rename or delete one.')
            materials[name] = DeckMaterial()
        elif name is None:
            continue
        elif keyword.name == "ELASTIC" and keyword.choice("TYPE", "ISOTROPIC") == "ISOTROPIC":
            if (card := _first_row(keyword)) is not None:
                materials[name] = materials[name]._replace(
                    youngs_modulus=card.real(0, "Young's modulus"),
                    poisson_ratio=card.real(1, "Poisson's ratio", 0.0),
                )
        elif keyword.name == "DENSITY" and (card := _first_row(keyword)) is not None:
            materials[name] = materials[name]._replace(density=card.real(0, "the density"))
    return materials


def _first_row(keyword: Keyword) -> Card | None:
    """A keyword's first data line; None where a distribution's name stands in place of the values."""
    cards = list(keyword.cards())
    if not cards or cards[0].text(0)[:1].isalpha():
        return None
    if len(cards) > 1:
        keyword.sources.warn(
            f"{keyword.title} varies with temperature or a field; its first line is used.", keyword.place
        )
    return cards[0]


def apply_sections(piece: Piece, keywords: Sequence[Keyword], materials: Mapping[str, DeckMaterial]) -> None:
    """Define the element sets of the keywords, and give their elements thickness and material."""
    model, sources = piece.model, piece.model.sources
    for keyword in keywords:
        if keyword.name == "ELSET":
            piece.elements.define(keyword)
        elif keyword.name not in {*_SECTIONS, "NSET"} and (name := keyword.options.get("ELSET")):
            # Fasteners and the like make sets of their own, which other sets may name.
            piece.elements.sets.add(name, NOTHING)
    sections = [keyword for keyword in keywords if keyword.name in _SECTIONS]
    nodal = None
    if any("NODALTHICKNESS" in section.options for section in sections):
        nodal = model.corner_means(_nodal_thickness(piece, keywords))
    for section in sections:
        name, members = section.option("ELSET"), piece.elements.named(section, "ELSET", "element")
        if section.options.keys() & {"BENDINGONLY", "MEMBRANEONLY"}:
            sources.tally(PLAIN, f'elements of "{name}"', len(members))
        if not is_zero(section.option("DENSITY", "")):
            sources.tally(ADDED_MASS, f'elements of "{name}"', len(members))
        if not is_zero(section.option("OFFSET", "")):
            sources.tally(OFFSETS, f'elements of "{name}"', len(members))
        if "COMPOSITE" in section.options:
            sources.tally(COMPOSITES, f'elements of "{name}"', len(members))
        else:
            model.material[members] = material = materials.get(
                fold(section.option("MATERIAL", "")), DeckMaterial()
            )
            if np.isnan(material.youngs_modulus):
                sources.tally(NO_MATERIAL, f'elements of "{name}"', len(members))
        if nodal is not None and "NODALTHICKNESS" in section.options:
            model.thickness[members] = nodal[members]
        elif distribution := section.option("SHELLTHICKNESS", section.option("MEMBRANETHICKNESS", "")):
            model.thickness[members] = _distribution(piece, keywords, section, distribution)[members]
        else:
            model.thickness[members] = _thickness(section)


def _thickness(section: Keyword) -> float:
    if "COMPOSITE" in section.options:
        layers = [np.nan if c.text(0)[:1].isalpha() else c.real(0, "a thickness") for c in section.cards()]
        return sum(layers) * (2 if "SYMMETRIC" in section.options else 1)
    if "MATERIAL" not in section.options:  # the data are a stiffness matrix
        return np.nan
    return section.first_card().real(0, "the thickness", np.nan)


def _nodal_thickness(piece: Piece, keywords: Sequence[Keyword]) -> Array:
    values = np.full(len(piece.model.points), np.nan)
    for keyword in keywords:
        if keyword.name == "NODALTHICKNESS":
            if "GENERATE" in keyword.options:
                raise keyword.error("GENERATE is not supported. List the thickness of each node.")
            _assign(values, piece.node_labels(), keyword)
    return values


def _distribution(piece: Piece, keywords: Sequence[Keyword], section: Keyword, name: str) -> Array:
    """The value of the named *DISTRIBUTION for each element, (elements,)."""
    for keyword in keywords:
        if keyword.name == "DISTRIBUTION" and fold(keyword.option("NAME")) == fold(name):
            if keyword.choice("LOCATION", "ELEMENT", "NODE") == "NODE":
                at_nodes = np.full(len(piece.model.points), np.nan)
                return piece.model.corner_means(_assign(at_nodes, piece.node_labels(), keyword))
            return _assign(np.full(len(piece.model.ids), np.nan), piece.elements, keyword)
    raise section.error(f'there is no *DISTRIBUTION "{shorten(name)}" beside this section. Define it there.')


def _assign(values: Array, labels: Labels, keyword: Keyword) -> Array:
    """Enter lines of a label and a thickness. A blank label gives the default."""
    for card in keyword.cards(labels=True):
        members = labels.find(card.text(0)) if card.text(0) else np.isnan(values)
        if members is None:
            raise card.error(f'"{shorten(card.text(0))}" is neither a number nor a set. Correct it.')
        values[members] = card.real(1, "the thickness")
    return values
