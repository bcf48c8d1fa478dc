"""The bars, rigid elements and RBE3 of a Nastran deck, of which welds may be made.

Nothing else needs these cards, so one that cannot be read is no weld and no error.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import takewhile

import numpy as np

from compliant.errors import InputError
from compliant.readers.decks.fields import Card
from compliant.readers.decks.model import Numbering
from compliant.readers.decks.nastran_cards import Bulk
from compliant.readers.decks.spot_welds import Pin, equal_circle

_PINS = ("CBAR", "CBEAM", "RBAR", "RBAR1", "RBE2")
_SECTIONS = ("PBAR", "PBEAM", "PBARL", "PBEAML")
LINK_CARDS = (*_PINS, *_SECTIONS, "RBE3")


def read_spiders(bulk: Bulk, grids: Numbering) -> dict[int, list[int]]:
    """For the row of each RBE3's reference grid, the rows of the grids that it follows."""
    lists = []
    for fields in bulk["RBE3"].rows:
        entries = [text for entry in fields[4:] if (text := entry.strip())]
        entries = list(takewhile(lambda text: not text[0].isalpha(), entries))  # up to UM or ALPHA
        # Each group is a weight, its components, and its grids.
        legs = [entries[at] for at in range(2, len(entries)) if "." not in entries[at - 1] + entries[at]]
        lists.append([fields[2].strip(), *legs])
    return {rows[0]: rows[1:] for rows in _rows(lists, grids) if min(rows) >= 0}


def read_pins(bulk: Bulk, grids: Numbering) -> list[Pin]:
    diameters = {card.text(0): _diameter(card) for name in _SECTIONS for card in bulk[name]}
    cards = [card for name in _PINS for card in bulk[name]]
    return [
        Pin(
            card.title,
            f"{card.title} {card.text(0)}",
            rows,
            diameters.get(card.text(1) or card.text(0), 0.0) if card.title.startswith("C") else 0.0,
        )
        for card, rows in zip(cards, _rows([_grids(card) for card in cards], grids), strict=True)
    ]


def _grids(card: Card) -> list[str]:
    """The grids that a rigid link joins; none for a link that lets the sheets slide or part."""
    if card.title == "RBE2":
        others = [text for entry in card.fields[3:] if (text := entry.strip()) and "." not in text]
        return [card.text(1), *others] if _holds(card.text(2)) else []
    if card.title.startswith("RBAR"):
        dependent = card.text(3) if card.title == "RBAR1" else card.text(5) + card.text(6)
        return [card.text(1), card.text(2)] if not dependent or _holds(dependent) else []
    return [] if set(card.text(8) + card.text(9)) & set("123") else [card.text(2), card.text(3)]


def _holds(components: Iterable[str]) -> bool:
    return set(components) >= set("123")


def _rows(lists: Sequence[Sequence[str]], grids: Numbering) -> list[list[int]]:
    texts = (text for entries in lists for text in entries)
    numbers = [int(text) if text.isdecimal() and len(text) < 16 else -1 for text in texts]
    rows = iter(grids.find(np.array(numbers, dtype=np.int64)).tolist())
    return [[next(rows) for _ in entries] for entries in lists]


def _diameter(card: Card) -> float:
    with suppress(InputError):
        if not card.title.endswith("L"):
            return equal_circle(card.real(2, "A"))
        if card.word(3) in ("ROD", "TUBE", "TUBE2"):
            return 2 * card.real(8, "DIM1")
        if card.word(3) == "BAR":
            return equal_circle(card.real(8, "DIM1") * card.real(9, "DIM2"))
    return 0.0
