"""Sets of a Nastran deck, and the names that preprocessors leave in its comments."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.fields import Card
from compliant.readers.decks.model import NOTHING, DeckModel, Numbering
from compliant.readers.decks.nastran_cards import Bulk
from compliant.readers.decks.sentences import SETS_NOT_READ

SET_CARDS = frozenset({"SET1", "SET3", "SET"})

_ID = r"(\d{1,15})"
_PROPERTY_NAMES = (
    re.compile(rf'\$HMNAME\s+PROP\w*\s+{_ID}\s*"([^"]*)"'),  # HyperMesh
    re.compile(rf"\$ANSA_NAME(?:_COMMENT)?;{_ID};P(?:SHELL|SOLID|COMPG?);([^;]*)"),
    re.compile(rf"\$ Femap.{{0,40}} Property {_ID} : (.*)", re.IGNORECASE),
)
# Patran and Simcenter name the property card that follows.
_NEXT_PROPERTY = re.compile(r"\$(?: Elements and Element Properties for region |\*\s+(?:NX )?Property): (.*)")
_SET_NAMES = (
    re.compile(rf'\$HMSET\s+{_ID}\s+\d+\s*"([^"]*)"'),
    re.compile(rf"\$ANSA_NAME(?:_COMMENT)?;{_ID};SET;([^;]*)"),
)
_BEFORE_NAME = re.compile(r"\$ANSA_NAME;\d+;\w+;")
_GRID_SET = re.compile(rf"\$HMSET\s+{_ID}\s+1\b")
_COMPONENT = re.compile(rf'\$HMNAME\s+COMP\w*\s+{_ID}\s*"([^"]*)"(?:\s*{_ID}\s*")?')
_COMPONENT_LIST = re.compile(rf"\$HMMOVE\s+{_ID}")
_COMPONENT_START = re.compile(rf"\$HMCOMP\s+ID\s+{_ID}")
_NUMBERS = re.compile(r"\$ {7}[ \dTHRU]+")
_CONTROL_SET = re.compile(rf"\s*SET\s+{_ID}\s*=(.*)", re.IGNORECASE)


def add_groups(model: DeckModel, bulk: Bulk, properties: dict[int, Card], places: Array) -> None:
    """Add the deck's sets, and the names in its comments, to the model.

    `places` are those of the model's elements.
    """
    elements = Numbering(model.ids)
    comments = list(_unwrapped(bulk.comments))
    property_at = {card.place: number for number, card in properties.items()}
    set_names, grid_sets = {}, set()
    for place, line in comments:
        for match in filter(None, (pattern.match(line) for pattern in _PROPERTY_NAMES)):
            model.names.add(match[2], model.properties.get(int(match[1]), NOTHING))
        if match_next := _NEXT_PROPERTY.match(line):
            number = property_at.get(place + 1, property_at.get(place + 2, 0))
            model.names.add(match_next[1], model.properties.get(number, NOTHING))
        for match in filter(None, (pattern.match(line) for pattern in _SET_NAMES)):
            set_names[int(match[1])] = match[2]
        if of_grids := _GRID_SET.match(line):
            grid_sets.add(int(of_grids[1]))
    _add_components(model, comments, elements, places)
    for number, members in _sets(model, bulk, elements):
        if number not in grid_sets:
            model.sets.add(str(number), members)
            model.sets.add(set_names.get(number, ""), members)


def _unwrapped(comments: Sequence[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The comments with their places, and with the lines that ANSA has broken joined again.

    ANSA breaks its comments at column 80, after a tilde, or in old versions before the name.
    """
    for index, (place, line) in enumerate(comments):
        if line.startswith("$ANSA_NAME"):
            last = line
            for _, more in comments[index + 1 : index + 5]:
                goes_on = len(last) >= 80 or last.endswith("~") or _BEFORE_NAME.fullmatch(last)
                if not goes_on or more.startswith("$ANSA_"):
                    break
                line, last = line.removesuffix("~") + more[1:], more
        yield place, line[:1000]


def _add_components(
    model: DeckModel, comments: Sequence[tuple[int, str]], elements: Numbering, places: Array
) -> None:
    """Add HyperMesh's components to the model's names.

    A component holds the elements listed for it, and the unlisted ones of its property.
    """
    named = [match for _, line in comments if (match := _COMPONENT.match(line))]
    if not named:
        return
    component = np.zeros(len(model.ids), dtype=np.int64)
    starts = sorted((at, int(match[1])) for at, line in comments if (match := _COMPONENT_START.match(line)))
    if starts:
        numbers = np.array([0, *(number for _, number in starts)])
        component = numbers[np.searchsorted([place for place, _ in starts], places)]
    listed: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    current = None
    for place, line in comments:
        if opening := _COMPONENT_LIST.match(line):
            current = int(opening[1]), place
        elif current and _NUMBERS.fullmatch(line):
            listed[current] += [line[start : start + 8] for start in range(8, len(line), 8)]
        else:
            current = None
    for (number, place), fields in listed.items():
        component[_members(Card(model.sources, "$HMMOVE", fields, place), 0, elements)] = number
    for match in named:
        members = np.flatnonzero(component == int(match[1]))
        by_property = model.properties.get(int(match[3] or (0 if len(members) else match[1])), NOTHING)
        model.names.add(match[2], np.concatenate([members, by_property[component[by_property] == 0]]))


def _sets(model: DeckModel, bulk: Bulk, elements: Numbering) -> Iterator[tuple[int, Array]]:
    numbers = np.array(list(model.properties), dtype=np.int64)
    for card in bulk["SET1"]:
        if card.word(1) != "SKIN":
            yield card.integer(0, "SID"), _members(card, 1, elements)
    for card in (*bulk["SET3"], *bulk["SET"]):
        start = 2 if card.title == "SET3" else 8  # OptiStruct's SET lists from its second line on
        if card.word(1) not in ("ELEM", "PROP"):
            continue
        if card.title == "SET" and (card.word(2) not in ("", "LIST") or not card.text(0).isdigit()):
            model.sources.tally(SETS_NOT_READ, "SET")
        elif card.word(1) == "ELEM":
            yield card.integer(0, "SID"), _members(card, start, elements)
        else:
            chosen = numbers[_members(card, start, Numbering(numbers))]
            yield card.integer(0, "SID"), np.concatenate([NOTHING, *(model.properties[n] for n in chosen)])
    for card in _control_sets(bulk):
        if card.text(0) not in model.sets:
            yield card.integer(0, "SID"), _members(card, 1, elements)


def _control_sets(bulk: Bulk) -> Iterator[Card]:
    """The sets of the case control that are plain lists. Others hold times, frequencies or names."""
    lines = iter(bulk.control)
    for place, line in lines:
        if match := _CONTROL_SET.match(line):
            pieces = [match[2]]
            while pieces[-1].rstrip().endswith(","):
                pieces.append(next(lines, (0, ""))[1])
            words = " ".join(pieces).replace(",", " ").upper().split()
            if all(word.isdigit() or word in ("THRU", "BY") for word in words):
                yield Card(bulk.sources, "SET", [match[1], *words], place)
            elif "EXCEPT" in words:
                bulk.sources.tally(SETS_NOT_READ, "SET")


def _members(card: Card, start: int, numbering: Numbering) -> Array:
    """Numbers, and ranges "first THRU last", with "BY step" or "EXCEPT numbers" after them."""
    filled = [index for index in range(start, len(card.fields)) if card.text(index)]
    words = [card.word(index) for index in filled] + [""] * 4
    singles: list[int] = []
    excepted: list[int] = []
    ranges = [NOTHING]
    at, last, excepting = 0, 0, False
    while at < len(filled):
        if words[at] in ("EXCEPT", "ENDTHRU"):
            excepting, at = words[at] == "EXCEPT", at + 1
            continue
        first = card.integer(filled[at], "an entry")
        if words[at + 1] == "THRU" and words[at + 2]:
            last, excepting = card.integer(filled[at + 2], "the end of a range"), False
            stepped = words[at + 3] == "BY" and bool(words[at + 4])
            step = card.integer(filled[at + 4], "the step") if stepped else 1
            ranges.append(numbering.between(min(first, last), max(first, last), max(abs(step), 1)))
            at += 5 if stepped else 3
        else:
            (excepted if excepting and first <= last else singles).append(first)
            at += 1
    return np.union1d(
        np.setdiff1d(np.concatenate(ranges), numbering.among(excepted)), numbering.among(singles)
    )
