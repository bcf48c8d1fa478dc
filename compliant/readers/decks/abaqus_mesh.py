"""Nodes, elements and sets of one Abaqus part, instance or flat deck."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from compliant.errors import suggestion
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.abaqus_keywords import Keyword
from compliant.readers.decks.deck import fold
from compliant.readers.decks.fields import Card, Table
from compliant.readers.decks.frames import GLOBAL, Frame, axes_from, rectangular
from compliant.readers.decks.model import NOTHING, DeckModel, Elements, Groups, Nodes, Numbering
from compliant.readers.decks.sentences import UNUSED
from compliant.readers.decks.sources import DeckFiles, shorten

# The group in each pattern is the number of nodes. Abaqus orders them as meshio does.
_SHELL = re.compile(r"(?:S|US)([34689])(?:R|R5|RS|RSW|RT|T)?|STRI([36])5?")
_SOLID = re.compile(r"(?:C3D|SC|CSS|DC3D)(4|5|6|8|10|15|20)[A-Z]*")
_OTHER_SURFACE = re.compile(r"(?:CPS|CPE|CAX|M3D|SFM3D|R3D|DS|DC2D)([34689])[A-Z]*")
_SURFACE_SHAPES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_SOLID_SHAPES = {
    4: "tetra",
    10: "tetra",
    5: "pyramid",
    6: "wedge",
    15: "wedge",
    8: "hexahedron",
    20: "hexahedron",
}

_AS_SHELLS = "the deck has no shells or solids, so these are read as shells: {}."


def element_shape(keyword: Keyword, any_surface: bool = False) -> tuple[str, int] | None:
    """The shape and the number of nodes of an *ELEMENT block, if it is of use."""
    name = keyword.choice("TYPE", "")
    if match := _SOLID.fullmatch(name):
        return _SOLID_SHAPES[int(match[1])], int(match[1])
    if match := _SHELL.fullmatch(name) or (_OTHER_SURFACE.fullmatch(name) if any_surface else None):
        count = int(match[match.lastindex or 1])
        return _SURFACE_SHAPES[count], count
    return None


@dataclass(eq=False)
class Labels:
    """The numbers and set names by which data lines refer to nodes, or to elements."""

    ids: Array
    sets: Groups = field(default_factory=Groups)
    # Each instance's own labels and its first position. Their numbers are not in `ids`.
    instances: dict[str, tuple["Labels", int]] = field(default_factory=dict)

    @cached_property
    def numbering(self) -> Numbering:
        return Numbering(self.ids)

    def find(self, label: str) -> Array | None:
        """The positions that a number, a set, or either of them after "instance." stands for."""
        if _is_number(label):
            positions = self.numbering.among([int(label)])
            return positions if len(positions) or label not in self.sets else self.sets[label]
        if (name := label.strip('"')) in self.sets:
            return self.sets[name]
        if _is_number(name):
            return self.find(name)
        for dot in (at for at, letter in enumerate(label[:200]) if letter == "."):
            if instance := self.instances.get(fold(label[:dot])):
                inner = instance[0].find(label[dot + 1 :])
                return None if inner is None else inner + instance[1]
        return None

    def named(self, keyword: Keyword, option: str, noun: str) -> Array:
        """The set that an option names, even if its name is a number."""
        name = keyword.option(option)
        if instance := keyword.option("INSTANCE", ""):
            name = f"{instance}.{name}"
        members = self.sets[name] if name in self.sets else self.find(name)
        if members is None:
            known = (known for known, _ in self.sets.items())
            raise keyword.error(f'there is no {noun} set "{shorten(name)}". {suggestion(name, known)}')
        return members

    def define(self, keyword: Keyword) -> None:
        """Take up an *ELSET or *NSET."""
        scope, start = self, 0
        if instance := keyword.option("INSTANCE", ""):
            if fold(instance) not in self.instances and self.instances:
                raise keyword.error(f'there is no instance "{shorten(instance)}". Correct its name.')
            scope, start = self.instances.get(fold(instance), (self, 0))
        members, numbers = [NOTHING], []
        for card in keyword.cards(labels=True):
            if "GENERATE" in keyword.options:
                first = card.integer(0, "the first number")
                last, step = card.integer(1, "the last number", first), card.integer(2, "the step", 1)
                if (last - first) * (step := step or 1) < 0:
                    raise card.error(
                        f"steps of {step} do not lead from {first} to {last}. Correct the range."
                    )
                lowest = first if step > 0 else last + (first - last) % -step
                members.append(scope.numbering.between(lowest, max(first, last), abs(step)))
                continue
            for label in filter(None, map(str.strip, card.fields)):
                if _is_number(label):
                    numbers.append(int(label))
                elif (positions := scope.find(label)) is not None:
                    members.append(positions)
                else:
                    raise card.error(
                        f'"{shorten(label)}" is neither a number nor a set that is defined before this line. '
                        "Correct it, and separate the entries by commas."
                    )
        members.append(scope.numbering.among(numbers))
        self.sets.add(keyword.option(keyword.name), np.unique(np.concatenate(members)) + start)


def _is_number(label: str) -> bool:
    return label.isascii() and label.isdigit() and len(label) < 16


@dataclass(eq=False)
class Piece:
    model: DeckModel
    nodes: Labels
    elements: Labels
    pending: list[Keyword]  # each *NSET that is not taken up yet

    def node_labels(self) -> Labels:
        """The nodes' labels with the node sets, which few decks need.

        The element sets must be defined by now.
        """
        for keyword in self.pending:
            if "ELSET" in keyword.options:
                members = self.elements.named(keyword, "ELSET", "element")
                self.nodes.sets.add(keyword.option("NSET"), self.model.nodes_of(members))
            self.nodes.define(keyword)
        self.pending = []
        return self.nodes


def read_piece(sources: DeckFiles, keywords: Sequence[Keyword], any_surface: bool) -> Piece:
    """The mesh that the keywords define, with the sets that *NODE and *ELEMENT name."""
    frame, node_count, element_count = GLOBAL, 0, 0
    nodes, elements, node_sets, element_sets = [], [], Groups(), Groups()
    for keyword in keywords:
        if keyword.name == "SYSTEM":
            frame = _system(keyword)
        elif keyword.name == "NODE":
            limits.check_counts(sources.where(keyword.place), nodes=node_count + keyword.line_count())
            nodes.append(_nodes(keyword, frame))
            node_count += len(nodes[-1].ids)
            if name := keyword.option("NSET", ""):
                node_sets.add(name, nodes[-1].ids)
        elif keyword.name == "ELEMENT":
            start = element_count
            if batch := _elements(keyword, any_surface, start):
                elements.append(batch)
                element_count += len(batch.ids)
            if name := keyword.option("ELSET", ""):
                element_sets.add(name, np.arange(start, element_count))
    all_nodes = Nodes.joined(nodes)
    model = DeckModel.of(sources, all_nodes, elements)
    piece = Piece(
        model,
        Labels(all_nodes.ids),
        Labels(model.ids, element_sets),
        [k for k in keywords if k.name == "NSET"],
    )
    for name, ids in node_sets.items():
        piece.nodes.sets.add(name, piece.nodes.numbering.among(ids))
    return piece


def _system(keyword: Keyword) -> Frame:
    cards = list(keyword.cards())
    if not cards:
        return GLOBAL
    origin = cards[0].point(0, "the origin")
    if len(cards[0].fields) <= 3:
        return Frame(origin, np.eye(3))
    x = cards[0].point(3, "the point on the x axis") - origin
    if len(cards) > 1:
        axes = axes_from(x, cards[1].point(0, "the point in the x-y plane") - origin)
    else:  # z stays the global z
        axes = axes_from(x * [1, 1, 0], np.cross([0, 0, 1], x))
    if axes is None:
        raise keyword.error("its points lie on one line and give no axes. Correct them.")
    return Frame(origin, axes)


def _nodes(keyword: Keyword, frame: Frame) -> Nodes:
    grid = keyword.grid()
    if grid and grid[0].shape[1] == 4 and not (grid[0][:, 0] % 1).any():
        ids, points, places = grid[0][:, 0].astype(np.int64), grid[0][:, 1:], grid[1]
    else:
        table = Table(keyword.sources, keyword.title)
        for card in keyword.cards():
            if len(card.fields) > 4:
                _check_normal(card)
            table.append(card.fields, card.place)
        ids, points = table.integers(0, "the node number"), table.points(1, "a coordinate")
        places = np.array(table.places, dtype=np.int64)
    kind = keyword.choice("SYSTEM", "RECTANGULAR", "CYLINDRICAL")
    if kind not in ("RECTANGULAR", "CYLINDRICAL"):
        raise keyword.error(f"SYSTEM={shorten(kind)} is not supported. Export the nodes as x, y and z.")
    return Nodes(ids, frame.place(rectangular(points, kind[0])), places)


def _check_normal(card: Card) -> None:
    if len(card.fields) > 7 or np.abs(card.point(4, "a direction cosine")).max() > 1.001:
        raise card.error(
            "a node has a number, three coordinates and at most three direction cosines. "
            "Write decimals with a point, and one node on each line."
        )


def _elements(keyword: Keyword, any_surface: bool, before: int) -> Elements | None:
    sources, name = keyword.sources, shorten(keyword.option("TYPE")).upper()
    shape_and_count = element_shape(keyword, any_surface)
    if shape_and_count is None:
        ends = [not line.endswith(",") for _, line in keyword.lines()]
        sources.tally(UNUSED, f"{name} elements", sum(ends) or len(ends))
        return None
    shape, count = shape_and_count
    # A line holds at most 16 numbers.
    limits.check_counts(
        sources.where(keyword.place), elements=before + keyword.line_count() // (1 + count // 8)
    )
    grid = keyword.grid()
    if grid and grid[0].shape[1] == 1 + count and not (grid[0] % 1).any():
        numbers, places = grid[0].astype(np.int64), grid[1]
    else:
        table = _element_records(keyword, keyword.cards(), name, count)
        labels = ["the element number"] + ["a node number"] * count
        numbers = np.column_stack([table.integers(column, label) for column, label in enumerate(labels)])
        places = np.array(table.places, dtype=np.int64)
    if element_shape(keyword) is None:
        sources.tally(_AS_SHELLS, f"{name} elements", len(numbers))
    return Elements(shape, numbers[:, 0], numbers[:, 1:], places)


def _element_records(keyword: Keyword, cards: Iterable[Card], name: str, count: int) -> Table:
    """Join the lines of each element. CalculiX needs no comma at the end of a line that goes on."""
    table = Table(keyword.sources, keyword.title)
    fields: list[str] = []
    place = keyword.place
    for card in cards:
        place = place if fields else card.place
        fields += card.fields
        if len(fields) > 1 + count:
            break
        if len(fields) == 1 + count:
            table.append(fields, place)
            fields = []
    if fields:
        raise keyword.sources.error(
            place,
            f"an element of type {name} needs its number and {count} nodes, separated by commas. "
            "Correct this element, or the TYPE of its block.",
        )
    return table
