"""Grid points of a Nastran deck, placed through their chains of coordinate systems."""

from itertools import pairwise

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.fields import Card, Table
from compliant.readers.decks.frames import GLOBAL, Frame, axes_from
from compliant.readers.decks.model import Nodes, Numbering, grouped
from compliant.readers.decks.nastran_cards import Bulk

_SYSTEMS = tuple(f"CORD{way}{kind}" for way in "12" for kind in "RCS")
GRID_CARDS = frozenset({"GRID", "GRDSET", *_SYSTEMS})

_LONGEST_CHAIN = 100


def read_grids(bulk: Bulk) -> Nodes:
    grids = bulk["GRID"]
    defaults = {card.integer(1, "CP", 0) for card in bulk["GRDSET"]} or {0}
    if len(defaults) > 1:
        raise bulk["GRDSET"].card(1).error("a deck may have only one. Delete the others.")
    ids, system_of = grids.integers(0, "ID"), grids.integers(1, "CP", defaults.pop())
    local = grids.points(2, "a coordinate")
    _check_columns(grids)
    systems = _Systems(bulk, Numbering(ids), system_of, local)
    points = np.empty_like(local)
    for system, rows in grouped(system_of).items():
        points[rows] = systems.frame(system, grids.card(rows[0])).place(local[rows])
    return Nodes(ids, points, np.array(grids.places, dtype=np.int64))


def _check_columns(grids: Table) -> None:
    """Refuse a coordinate that is the tail of a number that ran over or held a comma.

    Other whole numbers pass as coordinates.
    """
    grids.integers(5, "CD", 0)
    if all("".join(grids.texts(column)).count(".") == len(grids) for column in (3, 4)):
        return
    for row, fields in enumerate(grids.rows):
        spilt = any(
            after[:1].isdigit() and "." not in after and after.strip("0 ") and " " not in before
            for before, after in pairwise(fields[2:5])
            if len(before) == len(after) == 8
        )
        commas = "." not in "".join(fields[2:5]) and all(map(str.strip, fields[2:7]))
        if spilt or commas:
            raise grids.card(row).error(
                "a coordinate has no decimal point and seems to be the rest of the one before it. "
                "Keep each number within its field, and write decimals with a point."
            )


class _Systems:
    """Coordinate systems, each worked out when it is first needed."""

    def __init__(self, bulk: Bulk, grids: Numbering, system_of: Array, local: Array) -> None:
        self._grids, self._system_of, self._local = grids, system_of, local
        self._frames = {0: GLOBAL}
        self._chain: list[int] = []
        self._cards: dict[int, Card] = {}
        for name in _SYSTEMS:
            for card in bulk[name]:
                if name.startswith("CORD2"):
                    card.define(self._cards, card.integer(0, "CID"))
                    continue
                for start in (0, 4) if card.text(4) else (0,):  # one CORD1 card may hold two systems
                    half = Card(card.sources, name, card.fields[start : start + 4], card.place, strict=True)
                    half.define(self._cards, half.integer(0, "CID"))

    def frame(self, number: int, user: Card) -> Frame:
        if number not in self._frames:
            if number not in self._cards:
                raise user.error(
                    f"coordinate system {number} is not defined by a CORD1 or CORD2 card. "
                    "Add it, or export the grids in the basic system."
                )
            if number in self._chain or len(self._chain) > _LONGEST_CHAIN:
                raise user.error(
                    f"coordinate system {number} depends on itself, or on over {_LONGEST_CHAIN} others in a "
                    "row. Define it in the basic system."
                )
            self._chain.append(number)
            self._frames[number] = self._from_card(self._cards[number])
            self._chain.pop()
        return self._frames[number]

    def _from_card(self, card: Card) -> Frame:
        """The system of a CORD card, whose points are the origin, one on z, and one in the x-z plane."""
        if card.title.startswith("CORD1"):
            a, b, c = (self._grid(card, card.integer(index, "a grid")) for index in (1, 2, 3))
        else:
            if len(card.fields) <= 8:
                raise card.error("the continuation with the third point is missing. Add it.")
            reference = self.frame(card.integer(1, "RID", 0), card)
            a, b, c = (reference.place(card.point(index, "a coordinate")) for index in (2, 5, 8))
        zxy = axes_from(b - a, c - a)
        if zxy is None:
            raise card.error("its three points lie on one line and give no axes. Correct them.")
        return Frame(a, zxy[[1, 2, 0]], card.title[-1])

    def _grid(self, card: Card, number: int) -> Array:
        row = int(self._grids.find(number))
        if row < 0:
            raise card.error(f"grid {number} is not defined. Add it.")
        return self.frame(int(self._system_of[row]), card).place(self._local[row])
