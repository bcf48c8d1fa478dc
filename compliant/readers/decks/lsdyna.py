"""LS-DYNA keyword files, in fixed, comma, long and I10 format."""

import re
from collections.abc import Container, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.fields import Table
from compliant.readers.decks.lsdyna_keywords import NUMBERS, Keyword, Line, read_keywords
from compliant.readers.decks.lsdyna_moves import move_parts, placed_nodes
from compliant.readers.decks.lsdyna_parts import apply_parts, read_parts
from compliant.readers.decks.lsdyna_sets import add_sets
from compliant.readers.decks.lsdyna_transforms import offset, unit
from compliant.readers.decks.lsdyna_welds import WELD_KEYWORDS, read_beams, read_connectors
from compliant.readers.decks.model import NOTHING, DeckModel, Elements, Nodes, Numbering, grouped, mean_where
from compliant.readers.decks.sentences import COMPOSITES, NOT_APPLIED, OFFSETS, UNKNOWN, UNUSED
from compliant.readers.decks.sources import DeckFiles, shorten

_NODE, _REALS = (8, 16, 16, 16, 8, 8), (16,) * 5

_SHELL = re.compile(r"ELEMENT_SHELL(?:_(?:THICKNESS|BETA|MCID|OFFSET|DOF|SHL4_TO_SHL8))*")
_SOLID = re.compile(r"ELEMENT_(?:TSHELL(?:_BETA)?|SOLID(?:_(?:ORTHO|DOF|TET4TOTET10|H8TOH20|H8TOH27|H20))*)")
_LAYERED = re.compile(r"ELEMENT_T?SHELL_COMPOSITE(?:_LONG)?")
_OTHER_ELEMENTS = re.compile(r"ELEMENT_(?:T?SHELL|SOLID).*")
_RESHAPING = re.compile(
    r"(?:INCLUDE_STAMPED|PERTURBATION|NODE_MERGE|NODE_THICKNESS|PART_DUPLICATE|ELEMENT_TRIM|ELEMENT_BLANKING"
    r"|DEFINE_FORMING_BLANKMESH|CONTROL_FORMING_(?:AUTOPOS|POSITION|TIPPING|TRIM|PRE_BEND|INITIAL_THICK)).*"
)
_EXPORT = (
    "this keyword is not supported. Import the deck into a preprocessor and export it with plain "
    "*NODE, *ELEMENT_SHELL and *ELEMENT_SOLID."
)
_STIFF = re.compile(r"CONSTRAINED.*|CONTACT.*(?:TIE|SPOTWELD).*|ELEMENT_(?!MASS|INERTIA).*")
_FAMILIES = re.compile(
    r"(?:NODE|PART|SECTION|MAT|SET|DEFINE|CONTROL|DATABASE|BOUNDARY|LOAD|INITIAL|CONTACT|HOURGLASS|EOS|TITLE"
    r"|COMMENT|DAMPING|RIGIDWALL|AIRBAG|INTERFACE|INTEGRATION|DEFORMABLE|TERMINATION|SENSOR|FREQUENCY|CASE"
    r"|USER|ALE|ELEMENT)(?:_.*)?"
)


class _Batch(NamedTuple):
    elements: Elements
    parts: Array
    thickness: Array | None = None  # at the four corners; zero stands for that of the section


def read_lsdyna(sources: DeckFiles, text: str) -> Deck:
    keywords = read_keywords(sources, text)
    blocks: list[tuple[Keyword, Nodes]] = []
    batches: list[_Batch] = []
    unread: list[Keyword] = []
    node_count = element_count = 0
    for keyword in keywords:
        if keyword.name in ("NODE", "NODE_RIGID_SURFACE"):
            lines = keyword.filled()
            limits.check_counts(sources.where(keyword.place), nodes=(node_count := node_count + len(lines)))
            blocks.append((keyword, _nodes(keyword, lines)))
        elif _SHELL.fullmatch(keyword.name) or _SOLID.fullmatch(keyword.name):
            cards = _shell_cards(keyword) if _SHELL.fullmatch(keyword.name) else _solid_cards(keyword)
            element_count += len(cards[0])
            limits.check_counts(sources.where(keyword.place), elements=element_count)
            batches += (
                _shells(keyword, *cards) if _SHELL.fullmatch(keyword.name) else _solids(keyword, *cards)
            )
        elif _LAYERED.fullmatch(keyword.name):
            batches += _layered(keyword)
        elif _OTHER_ELEMENTS.fullmatch(keyword.name):
            unread.append(keyword)
        elif not WELD_KEYWORDS.fullmatch(keyword.name):
            _review(keyword)

    nodes, parts = placed_nodes(keywords, blocks), read_parts(keywords)
    model = DeckModel.of(sources, nodes, [batch.elements for batch in batches], apart=True)
    model.properties = grouped(np.concatenate([NOTHING, *(batch.parts for batch in batches)]))
    for keyword in unread:
        _refuse_parts(model, keyword, {*parts, *model.properties})
    numbering = Numbering(nodes.ids)
    beams = [beam for keyword in keywords for beam in read_beams(keyword, numbering)]
    move_parts(model, keywords, beams)
    scales = apply_parts(model, keywords, parts)
    for batch, (_, rows, span) in zip(batches, model.spans(), strict=True):
        if batch.thickness is not None:
            counted = np.column_stack([np.ones((len(rows), 3), dtype=bool), rows[:, 3] != rows[:, 2]])
            corners = np.where(batch.thickness == 0, model.thickness[span, None], batch.thickness)
            model.thickness[span] = mean_where(corners, counted)
    model.thickness *= scales
    add_sets(model, keywords)
    return model.deck("LS-DYNA", read_connectors(model, keywords, numbering, parts, beams))


def _refuse_parts(model: DeckModel, keyword: Keyword, known: Container[object]) -> None:
    """Refuse the parts that have elements which cannot be read; the rest of the deck stays sound.

    The second field of any line may name a part.
    """
    rows = [[text.strip() for text in row] for row in keyword.table(keyword.filled(), NUMBERS).rows]
    if rows and not any(rows[0][2:]):  # each element's nodes are on lines of their own
        rows = [row for row in rows if not any(row[2:])]
    numbers = {int(row[1]) + offset(keyword, "part") for row in rows if row[1:] and _is_number(row[1])}
    parts = sorted(number for number in numbers if number in known)
    if rows and not parts:
        raise keyword.error(_EXPORT)
    model.refuse(parts, keyword.error(_EXPORT))


def _is_number(text: str) -> bool:
    return re.fullmatch(r"\s*0*[1-9]\d{0,14}\s*", text, re.ASCII) is not None


def _review(keyword: Keyword) -> None:
    """Refuse a keyword without which the mesh would be wrong, and count those that are passed over."""
    name, title = keyword.name, "*" + shorten(keyword.name, 60)
    if _RESHAPING.fullmatch(name):
        keyword.sources.tally(NOT_APPLIED, title)
    elif name.startswith("INCLUDE"):
        raise keyword.error(_EXPORT)
    elif name == "ELEMENT_DISCRETE":  # one line for each
        keyword.sources.tally(UNUSED, title, len(keyword.filled()))
    elif _STIFF.fullmatch(name):
        keyword.sources.tally(UNUSED, f"{title} blocks")
    elif not _FAMILIES.fullmatch(name):
        keyword.sources.tally(UNKNOWN, title)


def _nodes(keyword: Keyword, lines: Sequence[Line]) -> Nodes:
    table = keyword.table(lines, _NODE)
    ids, points = table.integers(0, "NID"), table.points(1, "a coordinate")
    # Two codes of constraint, from 0 to 7, end the card. Anything else there is a displaced coordinate.
    codes = np.column_stack([table.reals(index, "TC or RC", 0.0) for index in (4, 5)])
    surplus = np.array([bool(text.strip()) for text in table.texts(6)], dtype=bool)
    wrong = ~np.isin(codes, range(8)).all(axis=1) | surplus
    for row in np.flatnonzero(wrong)[:1]:
        raise table.card(row).error(
            "a node has a number, three coordinates and two codes from 0 to 7. "
            "Check the columns, and write decimals with a point."
        )
    places = np.array(table.places, dtype=np.int64)
    return Nodes(ids + offset(keyword, "node"), points, places)


def _shell_cards(keyword: Keyword) -> tuple[list[Line], list[Line], list[Line]]:
    """The first line of each shell, its line of thicknesses, and its line with the offset."""
    options, lines = set(keyword.name.split("_")), keyword.lines()
    thick, shifted = bool(options & {"THICKNESS", "BETA", "MCID"}), "OFFSET" in options
    if not (thick or shifted or "DOF" in options):
        return keyword.filled(), [], []
    has_middles = [any(text.strip(" 0") for text in row[6:]) for row in keyword.table(lines, NUMBERS).rows]
    count, lines = len(lines), lines + [(keyword.place, "")] * 4
    firsts, thicknesses, offsets, at = [], [], [], 0
    while at < count:
        firsts.append(lines[at])
        thicknesses += [lines[at + 1]] * thick
        at += 1 + thick + (has_middles[at] and "THICKNESS" in options)
        offsets += [lines[at]] * shifted
        at += shifted + ("DOF" in options)
    return firsts, thicknesses, offsets


def _shells(
    keyword: Keyword, firsts: list[Line], thicknesses: list[Line], offsets: list[Line]
) -> list[_Batch]:
    table = keyword.table(firsts, NUMBERS)
    nodes = np.column_stack([table.integers(2 + i, f"N{i + 1}", None if i < 3 else 0) for i in range(8)])
    nodes[:, 3] = np.where(nodes[:, 3] == 0, nodes[:, 2], nodes[:, 3])
    shifted = keyword.table(offsets, _REALS).reals(0, "OFFSET", 0.0)
    keyword.sources.tally(OFFSETS, f"elements of *{keyword.name}", (shifted != 0).sum())
    batch = _batch(keyword, table, "quad", nodes, slice(None))
    if not thicknesses:
        return [batch]
    thickness_table = keyword.table(thicknesses, _REALS)
    corners = np.column_stack([thickness_table.reals(i, f"THIC{i + 1}", 0.0) for i in range(4)])
    return [batch._replace(thickness=corners * unit(keyword, length=1))]


def _layered(keyword: Keyword) -> list[_Batch]:
    """The elements of a keyword with plies.

    Each element is followed by any number of lines of plies, which hold no five numbers in a row.
    """
    lines = keyword.filled()
    rows = keyword.table(lines, NUMBERS).rows
    is_first = np.array([len(row) > 4 and all(map(_is_number, row[:5])) for row in rows], dtype=bool)
    if lines and not is_first[0]:
        raise keyword.error("its first line is no element. Check the columns.")
    firsts, plies = list(compress(lines, is_first)), keyword.table(list(compress(lines, ~is_first)))
    keyword.sources.tally(COMPOSITES, f"elements of *{keyword.name}", len(firsts))
    if "TSHELL" in keyword.name:
        blanks = [(keyword.place, "")] * len(firsts)
        return list(_solids(keyword, firsts, blanks, blanks))
    columns = (1,) if keyword.name.endswith("LONG") else (1, 5)
    layers = np.sum([plies.reals(column, "THICK", 0.0) for column in columns], axis=0)
    total = np.bincount(np.cumsum(is_first)[~is_first] - 1, layers, len(firsts)) * unit(keyword, length=1)
    return [_shells(keyword, firsts, [], [])[0]._replace(thickness=np.repeat(total[:, None], 4, axis=1))]


def _solid_cards(keyword: Keyword) -> tuple[list[Line], list[Line], list[Line]]:
    """The first line of each solid, and its two lines of nodes. The older layout has all on the first."""
    options = keyword.name.split("_")
    extra = 2 * ("ORTHO" in options) + ("DOF" in options) + ("BETA" in options)
    lines = keyword.lines() if extra else keyword.filled()
    short = [not "".join(row[2:]).strip(" 0") for row in keyword.table(lines, NUMBERS).rows]
    blank, twenty = (keyword.place, ""), "H20" in options
    count, lines = len(lines), lines + [blank] * 2
    firsts, seconds, thirds, at = [], [], [], 0
    while at < count:
        firsts.append(lines[at])
        seconds.append(lines[at + 1] if short[at] else blank)
        thirds.append(lines[at + 2] if short[at] and twenty else blank)
        at += 1 + short[at] * (1 + twenty) + extra
    return firsts, seconds, thirds


def _solids(
    keyword: Keyword, firsts: list[Line], seconds: list[Line], thirds: list[Line]
) -> Iterator[_Batch]:
    tables = [keyword.table(lines, NUMBERS) for lines in (firsts, seconds, thirds)]
    first, *rest = (np.column_stack([t.integers(i, "a number", 0) for i in range(10)]) for t in tables)
    nodes = np.hstack(rest)
    nodes[:, :8] += first[:, 2:]
    count = np.count_nonzero(nodes, axis=1)
    tetra = (count == 4) | (count == 10)
    yield _batch(keyword, tables[0], "tetra", nodes[:, :10], tetra)
    yield _batch(keyword, tables[0], "hexahedron", nodes, ~tetra)


def _batch(keyword: Keyword, table: Table, shape: str, nodes: Array, which: Array | slice) -> _Batch:
    ids = table.integers(0, "EID") + offset(keyword, "element")
    parts = table.integers(1, "PID") + offset(keyword, "part")
    nodes = np.where(nodes == 0, 0, nodes + offset(keyword, "node"))
    places = np.array(table.places, dtype=np.int64)
    return _Batch(Elements(shape, ids[which], nodes[which], places[which]), parts[which])
