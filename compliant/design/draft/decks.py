"""The parts that a deck holds, each with the keys that choose it from there."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from compliant.design.placing import Written
from compliant.errors import point_text, printable
from compliant.fem.cracks import COINCIDENT, merged
from compliant.fem.features import distance_to
from compliant.fem.soundness import pieces_of
from compliant.mesh import Array, Mesh
from compliant.readers.decks import Deck

_LONGEST_NAME = 80
_LARGEST_NUGGET = 16  # elements


@dataclass(frozen=True, eq=False)
class DeckPiece:
    """Elements of a deck that hold together."""

    name: str
    keys: Written  # of its entry in [parts]: those that choose it, and `merge_nodes`
    mesh: Mesh  # in the deck's units


def pieces_in(deck: Deck, left_out: list[str]) -> list[DeckPiece]:
    """The pieces that a property, a name or a set can choose. Notes of the others go to `left_out`."""
    piece = pieces_of(deck.mesh)
    sizes, is_taken = np.bincount(piece), np.zeros(piece.max() + 1, dtype=bool)
    groupings: dict[str, Mapping[Any, Array]] = {
        "property": deck.properties,
        "name": deck.names,
        "set": deck.sets,
    }
    is_taken[_nuggets(deck, piece, sizes)] = True
    count = int((~is_taken).sum())
    for number, refusal in deck.refusals.items():
        is_taken[piece[deck.properties.get(number, [])]] = True
        left_out.append(refusal)
    covers = {key: _covers(groups, piece, sizes) for key, groups in groupings.items()}
    pieces = []
    for number in np.flatnonzero(~is_taken).tolist():
        choices = {key: covered[number] for key, covered in covers.items() if number in covered}
        if choices or len(sizes) == 1:
            key = next(iter(choices), "")
            name = deck.path.stem if count == 1 and not deck.refusals else _name(deck, choices)
            keys = {key: choices[key][0] if len(choices[key]) == 1 else choices[key]} if key else {}
            pieces.append(DeckPiece(tidy_name(name), keys, _chosen(deck, keys)))
            is_taken[number] = True
    for keys, members in _groups(groupings, len(piece)) if not is_taken.all() else ():
        within = np.unique(piece[members])
        is_whole = not is_taken[within].any() and sizes[within].sum() == len(members)
        if is_whole and _is_cracked(mesh := _chosen(deck, keys)):
            listed = {key: [value] for key, value in keys.items()}
            name = deck.path.stem if len(members) == len(piece) else _name(deck, listed)
            pieces.append(DeckPiece(tidy_name(name), keys | {"merge_nodes": COINCIDENT}, mesh))
            is_taken[within] = True
    if not is_taken.all():
        left_out.append(_loose_note(deck, np.flatnonzero(~is_taken[piece]), int((~is_taken).sum())))
    return pieces


def tidy_name(name: str) -> str:
    return printable(" ".join(name.split()))[:_LONGEST_NAME] or "part"


def _nuggets(deck: Deck, piece: Array, sizes: Array) -> Array:
    """The small solid pieces that stand for connectors, and are no parts."""
    at = np.array([connector.at for connector in deck.connectors])
    is_nugget = []
    for block in deck.mesh.blocks:
        corners = deck.mesh.points[block.nodes[: 0 if block.is_shell else None]]
        is_near = distance_to(at, corners.mean(axis=1)) < np.linalg.norm(np.ptp(corners, axis=1), axis=1)
        is_nugget.append(np.zeros(len(block), dtype=bool) if block.is_shell else is_near)
    touched = np.unique(piece[np.concatenate(is_nugget)])
    return touched[sizes[touched] <= _LARGEST_NUGGET]


def _covers(groups: Mapping[Any, Array], piece: Array, sizes: Array) -> dict[int, list[Any]]:
    """For each piece that some groups make up exactly, their labels."""
    within: dict[int, list[Any]] = {}
    for label, members in groups.items():
        if len(members) and (piece[members] == piece[members[0]]).all():
            within.setdefault(int(piece[members[0]]), []).append(label)
    covers = {}
    for number, labels in within.items():
        if whole := [label for label in labels if len(groups[label]) == sizes[number]]:
            covers[number] = whole[:1]
        elif len(np.unique(np.concatenate([groups[label] for label in labels]))) == sizes[number]:
            covers[number] = labels
    return covers


def _groups(groupings: Mapping[str, Mapping[Any, Array]], count: int) -> Iterator[tuple[Written, Array]]:
    """Each group of the deck with the keys that choose it, and then all its `count` elements."""
    for key, groups in groupings.items():
        yield from (({key: label}, members) for label, members in groups.items() if len(members))
    yield {}, np.arange(count)


def _chosen(deck: Deck, keys: Written) -> Mesh:
    labels = {key: value if isinstance(value, list) else [value] for key, value in keys.items()}
    return deck.select(
        properties=labels.get("property", ()), sets=labels.get("set", ()), names=labels.get("name", ())
    )


def _name(deck: Deck, choices: Mapping[str, list[Any]]) -> str:
    labels = choices.get("name") or choices.get("set")
    return str(labels[0]) if labels else f"{deck.path.stem}-{choices['property'][0]}"


def _is_cracked(mesh: Mesh) -> bool:
    """Whether merging its coincident nodes makes one piece of a mesh, as it does of unsewn faces.

    Sheets that are meshed on their mating face coincide too, but not on their free edges alone.
    """
    sewn = merged(mesh, COINCIDENT)
    centres = np.vstack([mesh.points[block.nodes].mean(axis=1) for block in mesh.blocks])
    return not pieces_of(sewn).any() and len(np.unique(centres.round(2), axis=0)) == len(centres)


def _loose_note(deck: Deck, elements: Array, count: int) -> str:
    nodes = np.concatenate([block.nodes[:, 0] for block in deck.mesh.blocks])
    return (
        f"{deck.path.name}: no property, name or set tells {count:,} of its loose pieces apart, one of them "
        f"at {point_text(deck.mesh.points[nodes[elements[0]]])}. Give each a property or a file of its own."
    )
