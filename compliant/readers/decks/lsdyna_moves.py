"""What moves the nodes of an LS-DYNA deck: *INCLUDE_TRANSFORM, *NODE_TRANSFORM and *PART_MOVE."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.fields import Card
from compliant.readers.decks.frames import Frame, axes_from, rotated
from compliant.readers.decks.lsdyna_keywords import Keyword
from compliant.readers.decks.lsdyna_sets import numbered_sets
from compliant.readers.decks.lsdyna_transforms import offset, transformation
from compliant.readers.decks.lsdyna_welds import Beam
from compliant.readers.decks.model import NOTHING, DeckModel, Nodes, Numbering
from compliant.readers.decks.sources import shorten

_FINAL = "Export the nodes in their final position."


def placed_nodes(keywords: Sequence[Keyword], blocks: Sequence[tuple[Keyword, Nodes]]) -> Nodes:
    """The nodes of all *NODE blocks, in the units and the position of the main deck."""
    mover = _Mover(keywords, Nodes.joined(nodes for _, nodes in blocks))
    included, end = defaultdict[Keyword, list[Array]](list), 0
    for keyword, nodes in blocks:
        rows = np.arange(end, end := end + len(nodes.ids))
        for include in keyword.scope.transforms:
            included[include] = [*included.pop(include, ()), rows]  # in the order in which the files end
    for include, pieces in included.items():
        rows, (card, length) = np.concatenate(pieces), transformation(include)
        mover.nodes.points[rows] *= length
        if number := card.integer(0, "TRANID", 0):
            mover.move(rows, card, number + offset(include, "define"))
    moves = [keyword for keyword in keywords if keyword.name == "NODE_TRANSFORM"]
    sets = numbered_sets(keywords, "NODE", mover.numbering) if moves else {}
    for keyword in moves:
        for card in keyword.table(keyword.filled()):
            members = sets.get(card.integer(1, "NSID") + offset(keyword, "set"))
            if members is None or _is_in_moved_file(keyword):
                raise card.error(
                    f"it needs a list of nodes as its set, in a file that is not moved. {_FINAL}"
                )
            mover.move(members, card, card.integer(0, "TRSID") + offset(keyword, "define"))
    return mover.nodes


def move_parts(model: DeckModel, keywords: Sequence[Keyword], beams: Sequence[Beam]) -> None:
    moves = [keyword for keyword in keywords if keyword.name == "PART_MOVE"]
    parts = np.array(list({*model.properties, *(beam.part for beam in beams)}), dtype=np.int64)
    sets = numbered_sets(keywords, "PART", Numbering(parts)) if moves else {}
    for keyword in moves:
        for card in keyword.table(keyword.filled(), (8, 16, 16, 16, 8, 8)):
            number = card.integer(0, "PID")
            moved = {number + offset(keyword, "part")}
            if card.integer(5, "IFSET", 0):
                if (members := sets.get(number + offset(keyword, "set"))) is None:
                    raise card.error(f"there is no list of parts {number}. Add it as a *SET_PART_LIST.")
                moved = set(parts[members].tolist())
            if card.integer(4, "CID", 0) or _is_in_moved_file(keyword):
                refusal = card.error(f"a move along local axes is not supported. {_FINAL}")
                model.refuse(sorted(moved), refusal)
            else:
                elements = np.concatenate([NOTHING, *(model.properties.get(part, NOTHING) for part in moved)])
                ends = [row for beam in beams if beam.part in moved for row in beam.ends if row >= 0]
                rows = np.union1d(model.nodes_of(elements), np.array(ends, dtype=np.int64))
                model.points[rows] += card.point(1, "a distance")


def _is_in_moved_file(keyword: Keyword) -> bool:
    changes = map(transformation, keyword.scope.transforms)
    return any(card.integer(0, "TRANID", 0) or length != 1 for card, length in changes)


class _Mover:
    """Applies a *DEFINE_TRANSFORMATION. A step that names nodes finds them where they are by then."""

    def __init__(self, keywords: Sequence[Keyword], nodes: Nodes) -> None:
        self.nodes, self.numbering = nodes, Numbering(nodes.ids)
        self._steps: dict[int, tuple[Keyword, list[Card]]] = {}
        for keyword in keywords:
            if keyword.name.startswith("DEFINE_TRANSFORMATION"):
                lines = keyword.lines()[keyword.name.endswith("_TITLE") :]
                number = keyword.card(lines, 0).integer(0, "TRANID") + offset(keyword, "define")
                if number in self._steps:
                    raise keyword.error(f"number {number} is defined twice. Renumber or delete one.")
                self._steps[number] = keyword, [card for card in keyword.table(lines[1:]) if card.text(0)]

    def move(self, rows: Array, user: Card, number: int) -> None:
        if number not in self._steps:
            raise user.error(f"there is no *DEFINE_TRANSFORMATION {number}. Add it.")
        keyword, steps = self._steps[number]
        marks: dict[float, Array] = {}
        for step in steps:
            a = np.array([step.real(index, f"A{index}", 0.0) for index in range(1, 8)])
            if step.word(0) == "POINT":
                marks[a[0]] = a[1:4]
            else:
                named = list(self._named(keyword, step, a, marks))
                self.nodes.points[rows] = _moved(self.nodes.points[rows], step, a, named)

    def _named(self, keyword: Keyword, step: Card, a: Array, marks: dict[float, Array]) -> Iterator[Array]:
        """The positions of the nodes or POINTs whose numbers a step starts with."""
        option = step.word(0)
        for index in range({"TRANSL2ND": 2, "ROTATE3NA": 3, "POS6N": 6}.get(option, 0)):
            row = int(self.numbering.find(step.integer(index + 1, "a node") + offset(keyword, "node")))
            if row < 0:
                raise step.error(f"node {step.text(index + 1)} is not defined. Add it.")
            yield self.nodes.points[row].copy()
        is_about_marks = option == "ROTATE" and marks and not a[3:].any()
        for mark in a[: 6 if option == "POS6P" else 2 if is_about_marks else 0]:
            if mark not in marks:
                raise step.error(f"there is no POINT {mark:g} above this line. Add it.")
            yield marks[mark]


def _moved(points: Array, step: Card, a: Array, named: Sequence[Array]) -> Array:
    match step.word(0):
        case "TRANSL":
            return points + a[:3]
        case "TRANSL2ND":  # without a distance, from the one node to the other
            span = named[1] - named[0]
            return points + (a[2] * _direction(step, span) if a[2] else span)
        case "SCALE":
            return points * np.where(a[:3] == 0, 1.0, a[:3])
        case "ROTATE" if not named:
            return rotated(points, a[3:6], _direction(step, a[:3]), a[6])
        case "ROTATE" | "ROTATE3NA":
            return rotated(points, named[-1], _direction(step, named[1] - named[0]), a[len(named)])
        case "MIRROR":  # in the plane through the first point, whose normal runs to the second
            normal = _direction(step, a[3:6] - a[:3])
            return points - 2 * np.outer((points - a[:3]) @ normal, normal)
        case "POS6P" | "POS6N":
            start, target = _frame(step, *named[:3]), _frame(step, *named[3:])
            return target.place((points - start.origin) @ start.axes.T)
    raise step.error(f'"{shorten(step.word(0))}" is not supported. {_FINAL}')


def _frame(step: Card, origin: Array, on_x: Array, in_plane: Array) -> Frame:
    if (axes := axes_from(on_x - origin, in_plane - origin)) is None:
        raise step.error("three of its points lie on one line and give no axes. Correct them.")
    return Frame(origin, axes)


def _direction(step: Card, vector: Array) -> Array:
    if not np.linalg.norm(vector):
        raise step.error("its direction has no length. Correct it.")
    return vector / np.linalg.norm(vector)
