"""Abaqus and CalculiX input files, flat or as an assembly of instances."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from compliant.errors import suggestion
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.abaqus_fasteners import Level, read_connectors
from compliant.readers.decks.abaqus_keywords import Keyword, read_keywords
from compliant.readers.decks.abaqus_mesh import Piece, element_shape, read_piece
from compliant.readers.decks.abaqus_sections import apply_sections, read_materials
from compliant.readers.decks.abaqus_words import GENERATORS, RESHAPING, STIFF
from compliant.readers.decks.deck import Deck, fold
from compliant.readers.decks.frames import rotated
from compliant.readers.decks.model import DeckModel, Groups
from compliant.readers.decks.sentences import ADDED_MASS, NOT_APPLIED, UNUSED
from compliant.readers.decks.sources import DeckFiles, shorten


@dataclass(eq=False)
class _Scope:
    """A *PART or an *INSTANCE, and the keywords up to its end."""

    opening: Keyword
    keywords: list[Keyword] = field(default_factory=list)


def read_abaqus(sources: DeckFiles, text: str) -> Deck:
    keywords = read_keywords(sources, text)
    _review(keywords)
    materials = read_materials(keywords)
    # Gmsh and meshio write surface meshes as plane or rigid elements.
    any_surface = not any(element_shape(keyword) for keyword in keywords if keyword.name == "ELEMENT")
    outside, parts, instances = _scopes(keywords)
    if parts and not instances:
        sources.warn("the deck has no *INSTANCE, so each part is read once, where it is defined.")

    whole = read_piece(sources, outside, any_surface)
    names = Groups()
    for name, members in whole.elements.sets.items():  # the components of a flat deck
        names.add(name, members)
    levels, inner_sets = [Level(whole, outside)], Groups()
    node_count, element_count = len(whole.model.points), len(whole.model.ids)
    for key, scope in (instances or parts).items():
        part = _part_of(scope, parts)
        piece_keywords = part.keywords + scope.keywords if instances else part.keywords
        piece = read_piece(sources, piece_keywords, any_surface)
        shared = [keyword for keyword in outside if keyword.name == "DISTRIBUTION"]
        apply_sections(piece, piece_keywords + shared, materials)
        if instances:
            piece.model.points = _positioned(piece.model.points, scope.opening)
        whole.nodes.instances[key] = piece.nodes, node_count
        whole.elements.instances[key] = piece.elements, element_count
        name = scope.opening.option("NAME")
        members = element_count + np.arange(len(piece.model.ids))
        if fold(part.opening.option("NAME")) not in instances:  # the name of an instance means it alone
            names.add(part.opening.option("NAME"), members)
        names.add(name, members)
        for set_name, members in piece.elements.sets.items():
            inner_sets.add(f"{name}.{set_name}", members + element_count)
            inner_sets.add(set_name, members + element_count)
        levels.append(Level(piece, piece_keywords, name, node_count, element_count))
        node_count, element_count = node_count + len(piece.model.points), element_count + len(piece.model.ids)
        limits.check_counts(sources.where(scope.opening.place), nodes=node_count, elements=element_count)

    model = whole.model = _joined(sources, [level.piece for level in levels])
    apply_sections(whole, outside, materials)
    model.names, model.sets = names, whole.elements.sets
    for name, members in inner_sets.items():
        if name not in model.sets or not len(model.sets[name]):
            model.sets.add(name, members)
    return model.deck("Abaqus", read_connectors(model, levels))


def _review(keywords: Sequence[Keyword]) -> None:
    """Refuse the keywords without which the mesh would be wrong, and count those that are passed over."""
    for keyword in keywords:
        if keyword.name in GENERATORS:
            raise keyword.error(
                "meshes that are generated or moved by this keyword are not supported. "
                "Import the deck into a preprocessor and export it with every node and element written out."
            )
        if keyword.name != "ELEMENT" and "TYPE" in keyword.options and element_shape(keyword):
            raise keyword.error("this keyword is not known, but its TYPE is an element's. Write *ELEMENT.")
        if keyword.name in STIFF:
            keyword.sources.tally(UNUSED, keyword.title)
        elif keyword.name in RESHAPING:
            keyword.sources.tally(NOT_APPLIED, keyword.title)
        elif keyword.name == "NONSTRUCTURALMASS":
            keyword.sources.tally(ADDED_MASS, keyword.title)
        elif keyword.name[:1].isdigit() or not keyword.name.replace("-", "").isalnum():
            keyword.sources.warn(
                f'"{keyword.title}" is not a keyword, so it is passed over with the lines that follow it. '
                "A comment starts with two stars.",
                keyword.place,
            )


def _scopes(keywords: Sequence[Keyword]) -> tuple[list[Keyword], dict[str, _Scope], dict[str, _Scope]]:
    """The keywords outside all parts and instances; the parts; and the instances."""
    outside: list[Keyword] = []
    scopes: dict[str, dict[str, _Scope]] = {"PART": {}, "INSTANCE": {}}
    current = None
    for keyword in keywords:
        if keyword.name in scopes:
            if current:
                break
            name = keyword.option("NAME")
            if fold(name) in scopes[keyword.name]:
                raise keyword.error(f'the name "{shorten(name)}" is used twice. Rename one.')
            current = scopes[keyword.name][fold(name)] = _Scope(keyword)
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = None
        else:
            (current.keywords if current else outside).append(keyword)
    if current:
        name = current.opening.name
        raise current.opening.error(
            f"its *END {name} is missing. Add it, and check that the file is complete."
        )
    return outside, scopes["PART"], scopes["INSTANCE"]


def _part_of(scope: _Scope, parts: dict[str, _Scope]) -> _Scope:
    if scope.opening.name == "PART":
        return scope
    if "LIBRARY" in scope.opening.options:
        raise scope.opening.error("instances from an earlier analysis are not supported. Export their mesh.")
    name = scope.opening.option("PART")
    if fold(name) not in parts:
        known = (part.opening.option("NAME") for part in parts.values())
        raise scope.opening.error(f'there is no part "{shorten(name)}". {suggestion(name, known)}')
    return parts[fold(name)]


def _positioned(points: Array, instance: Keyword) -> Array:
    """An instance's points (points, 3): first moved, and then turned about the axis through two points."""
    cards = list(instance.cards())
    if cards and len(cards[0].fields) <= 3:
        points = points + cards.pop(0).point(0, "the translation")
    for card in cards:
        if len(cards) > 1 or len(card.fields) != 7:
            raise card.error(
                "an instance takes a line of three translations, and then a line of two points and an angle. "
                "Correct its data."
            )
        start, end, angle = card.point(0, "the axis"), card.point(3, "the axis"), card.real(6, "the angle")
        if angle and not np.linalg.norm(end - start):
            raise card.error("the two points of the axis are the same. Correct them.")
        points = rotated(points, start, end - start, angle) if angle else points
    return points


def _joined(sources: DeckFiles, pieces: Sequence[Piece]) -> DeckModel:
    models = [piece.model for piece in pieces]
    starts = np.cumsum([0] + [len(model.points) for model in models])
    batches = [
        (shape, np.where(nodes < 0, -1, nodes + start))
        for model, start in zip(models, starts, strict=False)
        for shape, nodes in model.batches
    ]
    points, ids = np.concatenate([m.points for m in models]), np.concatenate([m.ids for m in models])
    joined = DeckModel(sources, points, batches, ids)
    joined.thickness = np.concatenate([model.thickness for model in models])
    joined.material = np.concatenate([model.material for model in models])
    return joined
