"""The welds that a deck's connectors give to each station."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from compliant.case.schema import Station
from compliant.case.tools import MOST_SHEETS, Weld
from compliant.errors import counted
from compliant.mesh import Array
from compliant.readers.decks import Connector, Deck
from compliant.readers.decks.sources import listing

_DIAMETERS = (0.1, 500)  # mm; others are those of a dummy section


class DeckPart(NamedTuple):
    members: Array  # positions among the deck's elements
    length: float  # mm in the deck's unit


def deck_welds(
    deck: Deck, parts: Mapping[str, DeckPart], stations: Sequence[Station], warnings: list[str]
) -> Iterator[tuple[str, Weld]]:
    """Each connector's weld, with the first of the stations that hold the most of its parts."""
    feet = np.array(
        [
            (index, side, shell)
            for index, connector in enumerate(deck.connectors)
            for side, shells in enumerate(connector.shells)
            for shell in shells
        ],
        dtype=np.int64,
    ).reshape(-1, 3)
    best: dict[
        int, tuple[str, dict[int, str]]
    ] = {}  # for a connector: the station, and the part of each side
    for station in stations:
        for index, sides in _parts_met(deck, feet, parts, station).items():
            if index not in best or len(set(sides.values())) > len(set(best[index][1].values())):
                best[index] = station.name, sides
    notes: dict[str, list[str]] = {}
    for index, (name, sides) in sorted(best.items()):
        connector, count = deck.connectors[index], len(set(sides.values()))
        if 2 <= count <= MOST_SHEETS:
            yield name, _weld(deck, connector, sides, parts[next(iter(sides.values()))].length)
        if count > MOST_SHEETS:
            note = f"left out, for joining more than {MOST_SHEETS} parts"
        elif count == 1 < len(sides):
            note = "left out, for joining a part to itself"
        elif count > 1 and len(sides) < len(connector.shells):
            note = "welded without a sheet that is in no station with the others"
        else:
            continue
        notes.setdefault(note, []).append(connector.name)
    for note, names in notes.items():
        warnings.append(f"{deck.path.name}: {counted(len(names), 'connector')} {note}: {listing(names)}.")


def _parts_met(
    deck: Deck, feet: Array, parts: Mapping[str, DeckPart], station: Station
) -> dict[int, dict[int, str]]:
    """For the connectors that touch the station's parts, the part on each side that has one."""
    names, owner = [name for name in station.parts if name in parts], np.full(deck.mesh.element_count, -1)
    for number, name in enumerate(names):
        owner[parts[name].members] = number
    parts_by_side: dict[int, dict[int, str]] = {}
    for index, side, shell in feet[owner[feet[:, 2]] >= 0].tolist():
        parts_by_side.setdefault(index, {}).setdefault(side, names[owner[shell]])
    return parts_by_side


def _weld(deck: Deck, connector: Connector, sides: Mapping[int, str], length: float) -> Weld:
    x, y, z = (length * np.mean([connector.feet[side] for side in sides], axis=0)).tolist()
    diameter = length * (connector.diameter or 0)
    return Weld.model_construct(
        name=connector.name,
        parts=tuple(dict.fromkeys(sides.values())),
        at=(x, y, z),
        diameter=diameter if _DIAMETERS[0] <= diameter <= _DIAMETERS[1] else None,
        origin=deck.path.name,
    )
