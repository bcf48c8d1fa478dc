"""Mesh-independent fasteners of an Abaqus deck."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.readers.decks.abaqus_keywords import Keyword
from compliant.readers.decks.abaqus_mesh import Labels, Piece
from compliant.readers.decks.deck import Connector, fold
from compliant.readers.decks.fields import Card
from compliant.readers.decks.model import NOTHING, DeckModel
from compliant.readers.decks.sentences import UNUSED
from compliant.readers.decks.sheets import SEARCH_REACH, Foot, Sheets, Surface
from compliant.readers.decks.sources import shorten
from compliant.readers.decks.spot_welds import WeldSearch


class Level(NamedTuple):
    """The assembly or one instance, and where its nodes and elements start among the model's."""

    piece: Piece
    keywords: Sequence[Keyword]
    name: str = ""
    first_node: int = 0
    first_element: int = 0


def read_connectors(model: DeckModel, levels: Sequence[Level]) -> list[Connector]:
    """The connectors of all the *FASTENER keywords.

    The first level is the assembly, which may name the sets of all the others.
    """
    keywords = [keyword for level in levels for keyword in level.keywords]
    search, used = WeldSearch(model), 0
    radii = {fold(k.option("NAME")): k for k in keywords if k.name == "FASTENERPROPERTY"}
    fastened = [level for level in levels if any(keyword.name == "FASTENER" for keyword in level.keywords)]
    for level in reversed(levels) if fastened else ():
        level.piece.node_labels()
    node_ids = np.concatenate([level.piece.nodes.ids for level in levels])
    for level in fastened if len(model.ids) else ():
        surfaces, (lines, ends) = _Surfaces(search.sheets, level, levels), _connector_elements(level)
        for keyword in (keyword for keyword in level.keywords if keyword.name == "FASTENER"):
            title = shorten(keyword.option("INTERACTIONNAME", "FASTENER"), 80)
            if "REFERENCENODESET" in keyword.options:
                rows = level.piece.nodes.named(keyword, "REFERENCENODESET", "node") + level.first_node
                numbers, points = node_ids[rows], model.points[rows]
            else:
                is_known = keyword.option("ELSET") in lines.sets
                members = lines.sets[keyword.option("ELSET")] if is_known else NOTHING
                numbers, points = lines.ids[members], model.points[ends[members]].mean(axis=1)
                used += len(members)
            if not len(numbers):
                search.leave_out(keyword.title, title)
                continue
            section = radii.get(fold(keyword.option("PROPERTY", "")))
            diameter = 2 * section.first_card().real(0, "the radius", 0.0) if section else 0.0
            for number, feet in zip(numbers, _feet(keyword, search.sheets, surfaces, points), strict=True):
                if len(feet) > 1:
                    search.add(f"{title} {number}", feet, diameter)
                else:
                    search.leave_out(keyword.title, f"{title} {number}")
    model.sources.tally(UNUSED, "CONN3D2 elements", -used)  # they were counted as they were read
    return search.connectors()


class _Surfaces:
    """The element-based surfaces that one level can name."""

    def __init__(self, sheets: Sheets, level: Level, levels: Sequence[Level]) -> None:
        self._sheets, self._by_name = sheets, dict[str, Surface]()
        self._known = {
            fold(f"{holder.name}.{name}" if holder is not level else name): (holder, keyword)
            for holder in (levels if level is levels[0] else [level])
            for keyword in holder.keywords
            if keyword.name == "SURFACE" and (name := keyword.option("NAME", ""))
        }

    @cached_property
    def everything(self) -> Surface:
        return Surface(self._sheets, np.flatnonzero(self._sheets.is_shell))

    def named(self, card: Card, name: str) -> Surface:
        if fold(name) not in self._known:
            raise card.error(f'there is no *SURFACE "{shorten(name)}". {suggestion(name, self._known)}')
        if name not in self._by_name:
            level, keyword = self._known[fold(name)]
            is_plain = keyword.choice("TYPE", "ELEMENT") == "ELEMENT" and "COMBINE" not in keyword.options
            labels = [line.text(0) for line in keyword.cards(labels=True)] if is_plain else []
            element_sets = [
                positions for positions in map(level.piece.elements.find, labels) if positions is not None
            ]
            surface = Surface(self._sheets, np.concatenate([NOTHING, *element_sets]) + level.first_element)
            # A blank set stands for the whole model.
            self._by_name[name] = self.everything if is_plain and not any(labels) else surface
        return self._by_name[name]


def _connector_elements(level: Level) -> tuple[Labels, Array]:
    """The two-node connectors with their sets, and the rows (elements, 2) of their nodes."""
    ids, ends, named = list[int](), [], []
    for keyword in level.keywords:
        if keyword.name == "ELEMENT" and keyword.choice("TYPE", "") == "CONN3D2":
            for card in keyword.cards():
                end_nodes = (level.piece.nodes.find(card.text(column)) for column in (1, 2))
                if rows := [
                    nodes[0] + level.first_node for nodes in end_nodes if nodes is not None and len(nodes)
                ]:
                    named.append((keyword.option("ELSET", ""), np.array([len(ids)])))
                    ids.append(card.integer(0, "the element number"))
                    ends.append([rows[0], rows[-1]])
    lines = Labels(np.array(ids, dtype=np.int64))
    for name, members in [*((name, NOTHING) for name, _ in level.piece.elements.sets.items()), *named]:
        lines.sets.add(name, members)
    for keyword in level.keywords if ids else ():
        if keyword.name == "ELSET" and "INSTANCE" not in keyword.options:
            with suppress(InputError):  # it names an instance's elements
                lines.define(keyword)
    return lines, np.array(ends, dtype=np.int64).reshape(-1, 2)


def _feet(keyword: Keyword, sheets: Sheets, surfaces: _Surfaces, points: Array) -> Iterator[list[Foot]]:
    """For each point of a fastener, its feet on the sheets that it fastens.

    Several surfaces are all fastened. With one or none, so are the sheets within the search radius.
    """
    cards, limits = (
        list(keyword.cards()),
        [keyword.option(key, "") for key in ("SEARCHRADIUS", "NUMBEROFLAYERS")],
    )
    options = Card(keyword.sources, keyword.title, limits, keyword.place)
    radius, layers = options.real(0, "SEARCH RADIUS", 0.0), options.integer(1, "NUMBER OF LAYERS", 0)
    direction = np.zeros(3)
    with suppress(InputError, IndexError):  # the line of the direction may be blank
        direction, cards = cards[0].point(0, "the direction"), cards[1:]
    named = [surfaces.named(card, name.strip()) for card in cards for name in card.fields if name.strip()]
    present = [surface for surface in named if surface.ids]
    if direction.any() and (present or sheets.is_shell.any()):
        first = present[0] if present else surfaces.everything
        shells, (_, heights, _) = first.pierced(points)
        slopes = sheets.normals[shells] @ direction
        points = points - np.outer(np.divide(heights, slopes, out=0 * heights, where=slopes != 0), direction)
    feet_by_point: list[list[Foot]] = [[] for _ in points]
    if len(named) > 1:
        for shells, (feet, heights, beside) in (surface.pierced(points) for surface in present):
            for index in np.flatnonzero(
                (beside <= sheets.radii[shells]) & (np.abs(heights) <= (radius or np.inf))
            ):
                feet_by_point[index].append(Foot(feet[index], shells[index : index + 1]))
        yield from feet_by_point
        return
    which, shells, (feet, heights, beside) = sheets.over(points, radius)
    is_near = np.abs(heights) <= (radius or SEARCH_REACH * sheets.thickness[shells])
    is_near &= np.isin(shells, named[0].shells) if named else True
    for pair in np.flatnonzero(is_near)[np.argsort(np.hypot(heights, beside)[is_near])]:
        foot, point_feet = Foot(feet[pair], shells[pair : pair + 1]), feet_by_point[which[pair]]
        if not any(sheets.is_one_layer(foot, other) for other in point_feet):
            point_feet.append(foot)
    if "REFERENCENODESET" not in keyword.options:  # each element is one layer
        layers = 1
    yield from (sheets.layers(stack[: layers + 1 if layers else None]) for stack in feet_by_point)
