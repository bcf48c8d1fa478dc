"""Spot welds and fasteners of a Nastran deck: CWELD and CFAST, and those made of other elements."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.deck import Connector
from compliant.readers.decks.fields import Card
from compliant.readers.decks.model import NOTHING, DeckModel, Nodes, Numbering
from compliant.readers.decks.nastran_cards import Bulk
from compliant.readers.decks.nastran_links import LINK_CARDS, read_pins, read_spiders
from compliant.readers.decks.sentences import UNUSED
from compliant.readers.decks.sheets import Foot, Sheets, Surface
from compliant.readers.decks.spot_welds import WeldSearch

CONNECTOR_CARDS = frozenset({"CWELD", "PWELD", "CFAST", "PFAST", *LINK_CARDS})


class _Shells:
    """Finds the grids and the shells that a connector refers to."""

    def __init__(self, sheets: Sheets, grids: Numbering) -> None:
        self._sheets, self._model, self._grids = sheets, sheets.model, grids
        self._elements = Numbering(self._model.ids)
        self._of_property: dict[int, Surface] = {}

    def numbered(self, number: int) -> Surface:
        return Surface(self._sheets, self._elements.among([number]))

    def of_property(self, number: int) -> Surface:
        if number not in self._of_property:
            self._of_property[number] = Surface(self._sheets, self._model.properties.get(number, NOTHING))
        return self._of_property[number]

    def at_grids(self, grids: Sequence[int]) -> Surface:
        """The shells that have all the grids as corners; failing that, those that have any of them."""
        around = [set(self._sheets.around(row)) for row in self._grids.among(grids)]
        around = [shells for shells in around if shells] or [set()]
        positions = set.intersection(*around) or set.union(*around)
        return Surface(self._sheets, np.array(sorted(positions), dtype=np.int64))

    def position(self, card: Card, grid: int) -> Array:
        row = int(self._grids.find(grid))
        if row < 0:
            raise card.error(f"grid {grid} is not defined. Export it with the connector.")
        return self._model.points[row]


def read_connectors(bulk: Bulk, model: DeckModel, nodes: Nodes) -> list[Connector]:
    grids = Numbering(nodes.ids)
    spiders = read_spiders(bulk, grids)
    search = WeldSearch(model, spiders)
    if len(model.ids) and len(bulk["CWELD"]) + len(bulk["CFAST"]):
        _add_declared(bulk, search, _Shells(search.sheets, grids))
    search.add_pins(read_pins(bulk, grids))
    none = np.zeros(len(model.ids), dtype=bool)
    search.add_nuggets("SOLID", declared=none, tied=none)
    model.sources.tally(UNUSED, "RBE3", len(bulk["RBE3"]) - len(search.nodes.intersection(spiders)))
    return search.connectors()


def _add_declared(bulk: Bulk, search: WeldSearch, shells: _Shells) -> None:
    seen: dict[int, Card] = {}
    welds: list[tuple[str, float]] = []
    ends: list[_End] = []
    for name, section, column, read in (("CWELD", "PWELD", 2, _weld), ("CFAST", "PFAST", 1, _fastener)):
        sections: dict[int, Card] = {}
        for card in bulk[section]:
            card.define(sections, card.integer(0, "PID"))
        for card in bulk[name]:
            number = card.integer(0, "EID")
            if not card.define(seen, number):
                continue
            sides, grids, xyz = read(card, shells)
            if not all(side.ids for side in sides):
                search.leave_out(name, f"{name} {number}")
                continue
            given = sections.get(card.integer(1, "PID", number))
            welds.append((f"{name} {number}", given.real(column, "D", 0.0) if given else 0.0))
            ends += _ends(card, shells, sides, grids, xyz)
    feet = _feet(ends)
    for (name, diameter), first, second in zip(welds, feet[::2], feet[1::2], strict=True):
        search.add(name, [first, second], diameter)


class _End(NamedTuple):
    """One side of a connector."""

    side: Surface
    point: Array
    is_foot: bool  # otherwise the foot is the point's projection on the side


def _feet(ends: Sequence[_End]) -> list[Foot]:
    """The foot of each end. All the ends on one surface are projected together."""
    by_side: dict[Surface, list[int]] = {}
    for index, end in enumerate(ends):
        by_side.setdefault(end.side, []).append(index)
    feet = {}
    for side, indices in by_side.items():
        pierced, projection = side.pierced(np.array([ends[index].point for index in indices]))
        for index, shell, foot in zip(indices, pierced[:, None], projection.feet, strict=True):
            feet[index] = Foot(ends[index].point if ends[index].is_foot else foot, shell, side.ids)
    return [feet[index] for index in range(len(ends))]


# The two sides; the grids GS, GA and GB, 0 where blank; and the field of XS, if the card has one.
_Sides = tuple[tuple[Surface, Surface], list[int], int | None]


def _ends(
    card: Card, shells: _Shells, sides: Sequence[Surface], grids: Sequence[int], xyz: int | None
) -> list[_End]:
    """Both ends of a connector: at GA and GB, or under a point that may lie far away."""
    gs, ga, gb = grids
    if grid := ga or gb or gs:
        point = shells.position(card, grid)
    elif xyz is not None and any(card.text(xyz + axis) for axis in range(3)):
        point = card.point(xyz, "XS, YS or ZS")
    else:
        raise card.error("it has no location. Give GS, or GA and GB.")
    return [
        _End(side, shells.position(card, end) if end else point, end != 0)
        for side, end in zip(sides, (ga, gb), strict=True)
    ]


def _weld(card: Card, shells: _Shells) -> _Sides:
    kind = card.word(3)
    gs, ga, gb = (card.integer(index, label, 0) for index, label in ((2, "GS"), (4, "GA"), (5, "GB")))
    # A weld without a second patch joins the first one to a single grid.
    single = [gb or gs]
    if kind == "ALIGN":
        sides = shells.at_grids([ga]), shells.at_grids([gb])
    elif kind == "GRIDID":
        a, b = ([card.integer(at + i, "a grid") for i in range(8) if card.text(at + i)] for at in (8, 16))
        sides = shells.at_grids(a), shells.at_grids(b or single)
    elif kind in ("ELEMID", "ELPAT", "PARTPAT"):
        find = shells.of_property if kind == "PARTPAT" else shells.numbered
        first, second = card.integer(8, "the first side"), card.integer(9, "the second side", 0)
        sides = find(first), find(second) if second else shells.at_grids(single)
    else:
        raise card.error(f'"{kind[:16]}" is not a type. Write PARTPAT, ELPAT, ELEMID, GRIDID or ALIGN.')
    return sides, [gs, ga, gb], 16 if kind.endswith("PAT") else None


def _fastener(card: Card, shells: _Shells) -> _Sides:
    kind = card.word(2)
    if kind not in ("PROP", "ELEM"):
        raise card.error(f'"{kind[:16]}" is not a type. Write PROP or ELEM.')
    find = shells.of_property if kind == "PROP" else shells.numbered
    grids = [card.integer(index, label, 0) for index, label in ((5, "GS"), (6, "GA"), (7, "GB"))]
    return (find(card.integer(3, "IDA")), find(card.integer(4, "IDB"))), grids, 8
