"""Gmsh's MSH 2 and 4, as text or binary. meshio drops the tags by which data find their cells and nodes."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.cell_lists import CellList, CellLists
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.gmsh_sections import Section, sections
from compliant.readers.decks.library import damaged
from compliant.readers.decks.model import NOTHING, Numbering, grouped
from compliant.readers.decks.sources import DeckFiles
from compliant.readers.text import read_bytes, read_text

# For each shape: its dimension, and the number of nodes of each of its element types, the linear one first.
_SHAPES = {
    "vertex": (0, {15: 1}),
    "line": (1, {1: 2, 8: 3, 26: 4, 27: 5, 28: 6}),
    "triangle": (2, {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}),
    "quad": (2, {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36}),
    "tetra": (3, {4: 4, 11: 10, 29: 20, 30: 35, 31: 56}),
    "hexahedron": (3, {5: 8, 12: 27, 17: 20, 92: 64, 93: 125}),
    "wedge": (3, {6: 6, 13: 18, 18: 15, 90: 40, 91: 75}),
    "pyramid": (3, {7: 5, 14: 14, 19: 13}),
}
_TYPES = {
    code: (shape, family[0], size) for shape, family in _SHAPES.items() for code, size in family[1].items()
}
_HEXAHEDRON20 = [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]
_MESHIO_ORDER = {11: [*range(8), 9, 8], 17: _HEXAHEDRON20, 12: [*_HEXAHEDRON20, *range(20, 27)]}
_SECOND_ORDER = 19  # no higher type is linear or quadratic

_CHANGED = "`thickness` has several values, of which the last is used, at {}."
_STRAY = "`thickness` is given for tags that the mesh lacks: {}. Export mesh and data together."


class _Block(NamedTuple):
    code: int
    ids: Array
    nodes: Array  # tags
    physicals: Sequence[int]


def read_gmsh(sources: DeckFiles) -> Deck:
    data = read_bytes(sources.path, limits.BYTES)
    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data):
        data = read_text(sources.path, limits.BYTES).encode()
    try:
        cells = _cell_lists(sources, data)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        reason = str(error) if str(error).startswith("it ") else "its numbers do not fit together"
        raise damaged(sources.path, "Gmsh", reason) from None
    return cells.model(sources).deck("Gmsh")


def _cell_lists(sources: DeckFiles, data: bytes) -> CellLists:
    version, names, physicals = 0.0, {}, dict[tuple[int, int], list[int]]()
    nodes, blocks = [(NOTHING, np.zeros((0, 3)))], list[_Block]()
    values: dict[str, list[tuple[Array, Array]]] = {"nodes": [], "cells": []}
    for section in sections(data):
        if section.name == "MeshFormat":
            version = float(section.line().split()[0])
        elif section.name == "PhysicalNames":
            for rank, tag, title in (line.split(maxsplit=2) for line in section.lines()):
                names[int(rank), int(tag)] = title.decode(errors="replace").strip('"')
        elif section.name in ("Entities", "PartitionedEntities"):
            physicals |= _physicals(section, version)
        elif section.name == "Nodes":
            nodes += _nodes(section, version)
        elif section.name == "ParametricNodes":
            raise ValueError("it has parametric nodes, which are read only in version 4")
        elif section.name == "Elements":
            blocks += _elements(section, version, physicals) if version >= 4 else _old_elements(section)
        elif section.name in ("NodeData", "ElementData", "ElementNodeData"):
            values["nodes" if section.name == "NodeData" else "cells"] += _thickness(section)
    if not 2 <= version < 5:
        raise ValueError("it has no $MeshFormat of version 2 or 4")

    tags, points = (np.concatenate(pieces) for pieces in zip(*nodes, strict=True))
    ids, numbering = np.concatenate([NOTHING, *(block.ids for block in blocks)]), Numbering(tags)
    if len(numbering.repeats()[0]):
        raise ValueError("it has two nodes with one tag")
    thickness = _by_tag(sources, "cells", ids, values["cells"])
    cells = CellLists(points, [], _by_tag(sources, "nodes", tags, values["nodes"]))
    groups, end = defaultdict[int, list[Array]](list), 0
    for block in blocks:
        shape, dimension, size = _TYPES[block.code]
        kind = shape if block.code in (*range(1, 8), 15) else f"{shape}{size}"
        kind = kind if block.code <= _SECOND_ORDER else f"{shape} (order 3 or more)"
        members = np.arange(end, end := end + len(block.ids))
        rows = numbering.find(block.nodes[:, _MESHIO_ORDER.get(block.code, slice(None))])
        cells.lists.append(CellList(kind, rows, block.ids, thickness[members]))
        for physical in map(abs, block.physicals):  # the sign gives an orientation
            groups[physical].append(members)
            cells.names.append((names.get((dimension, physical), ""), members))
    cells.properties = {physical: np.concatenate(pieces) for physical, pieces in groups.items()}
    return cells


def _physicals(section: Section, version: float) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each entity, by its dimension and tag."""
    physicals, is_partition = {}, section.name != "Entities"
    if is_partition:
        section.take("int", 2 * section.take("size", 2)[1])  # ghosts
    for dimension, count in enumerate(section.take("size", 4)):
        for _ in range(count):
            tag, *_ = section.take("int", 3 if is_partition else 1)
            if is_partition:
                section.counted()
            section.take("real", 6 if dimension or version == 4 else 3)
            physicals[dimension, tag] = section.counted()
            if dimension:
                section.counted()
    return physicals


def _headers(section: Section, version: float) -> Iterator[tuple[int, int, int, int]]:
    """Each block's dimension, entity, type and length."""
    for _ in range(section.take("size", 2 if version == 4 else 4)[0]):
        first, second, code = section.take("int", 3)
        dimension, entity = (second, first) if version == 4 else (first, second)
        yield dimension, entity, code, section.take("size")[0]


def _nodes(section: Section, version: float) -> Iterator[tuple[Array, Array]]:
    headers = _headers(section, version) if version >= 4 else [(0, 0, 0, int(section.line()))]
    for dimension, _, parametric, count in headers:
        reals = "real", 3 + dimension * bool(parametric)
        if version > 4:
            [tags], [points] = section.table(count, ("size", 1)), section.table(count, reals)
        else:
            tags, points = section.table(count, ("int", 1), reals)
        yield tags[:, 0], points[:, :3].astype(float)


def _size(code: int) -> int:
    if code not in _TYPES:
        raise ValueError(f"it has elements of type {code}; mesh it in first or second order")
    return _TYPES[code][2]


def _elements(
    section: Section, version: float, physicals: Mapping[tuple[int, int], list[int]]
) -> Iterator[_Block]:
    for dimension, entity, code, count in _headers(section, version):
        [rows] = section.table(count, ("int" if version == 4 else "size", 1 + _size(code)))
        yield _Block(code, rows[:, 0], rows[:, 1:], physicals.get((dimension, entity), ()))


def _old_elements(section: Section) -> Iterator[_Block]:
    """The blocks of elements of a file of version 2.

    There each element has its own tags, of which the first is the physical one.
    """
    count, at, repeats = int(section.line()), 0, 0
    numbers = section.integers().tolist()
    records = defaultdict(list)
    for _ in range(count):
        if not section.is_binary:
            number, code, tags, at = numbers[at], numbers[at + 1], numbers[at + 2], at + 3
        else:
            if not repeats:
                code, repeats, tags, at = numbers[at], numbers[at + 1], numbers[at + 2], at + 3
            number, repeats, at = numbers[at], repeats - 1, at + 1
        if tags < 0:
            raise ValueError(tags)
        physical, start, at = numbers[at] if tags else 0, at + tags, at + tags + _size(code)
        records[code].append([physical, number, *numbers[start:at]])
    if at != len(numbers):
        raise ValueError("it has another number of elements than it states")
    for code, rows in ((code, np.array(listed)) for code, listed in records.items()):
        for physical, members in grouped(rows[:, 0]).items():
            yield _Block(code, rows[members, 1], rows[members, 2:], [physical])


def _thickness(section: Section) -> Iterator[tuple[Array, Array]]:
    """The tags and the values of a data section, if it is named "thickness"."""
    titles, _, integers = section.lines(), section.lines(), section.lines()
    if not titles or titles[0].strip(b'" ').lower() != b"thickness":
        return
    components, count = int(integers[1]), int(integers[2])
    if components != 1:
        raise ValueError("it gives a thickness of several components")
    if section.name != "ElementNodeData":
        tags, values = section.table(count, ("int", 1), ("real", 1))
        yield tags[:, 0], values[:, 0]
        return
    for _ in range(count):
        tag, size = section.take("int", 2)
        yield np.array([tag]), section.table(1, ("real", size))[0].mean(axis=1)


def _by_tag(sources: DeckFiles, noun: str, tags: Array, given: Sequence[tuple[Array, Array]]) -> Array:
    by_row = np.full(len(tags), np.nan)
    if given:
        named, values = (np.concatenate(pieces) for pieces in zip(*given, strict=True))
        rows = Numbering(tags).find(named)
        sources.tally(_STRAY, noun, (rows < 0).sum())
        rows, values = rows[rows >= 0], values[rows >= 0]
        by_row[rows] = values
        sources.tally(_CHANGED, noun, len(np.unique(rows[np.abs(by_row[rows] - values) > 0])))
    return by_row
