"""Sets of an LS-DYNA deck."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from compliant.mesh import Array
from compliant.readers.decks.lsdyna_keywords import Keyword, Line
from compliant.readers.decks.lsdyna_transforms import Key, key_of, offset, titled
from compliant.readers.decks.model import NOTHING, DeckModel, Numbering
from compliant.readers.decks.sentences import SETS_NOT_READ

_SET = re.compile(r"SET_(T?SHELL|SOLID|PART|NODE)(\w*?)(_TITLE)?")


def add_sets(model: DeckModel, keywords: Sequence[Keyword]) -> None:
    """Add the sets of elements and of parts to the model.

    A set is known by its title, as "shell 7", and as "7" if no other kind of set has that number.
    """
    is_shell = model.is_shell()
    shells, solids = np.flatnonzero(is_shell), np.flatnonzero(~is_shell)
    listed = []
    for kind, pool in {"shell": shells, "solid": solids, "tshell": solids}.items():
        for key, title, chosen in _sets(keywords, kind.upper(), Numbering(model.ids[pool])):
            listed.append((kind, key, title, pool[chosen]))
    parts = np.array(list(model.properties), dtype=np.int64)
    for key, title, chosen in _sets(keywords, "PART", Numbering(parts)):
        members = np.concatenate([NOTHING, *(model.properties[number] for number in parts[chosen])])
        listed.append(("part", key, title, members))
    kinds = Counter(key for _, key in {(kind, key) for kind, key, _, _ in listed})
    for kind, key, title, members in listed:
        for name in (title, f"{kind} {key}", str(key) if kinds[key] == 1 else ""):
            model.sets.add(name, members)
    for keyword in keywords:
        if (match := _SET.fullmatch(keyword.name)) and match[1] != "NODE" and _form(match) is None:
            model.sources.tally(SETS_NOT_READ, f"*{keyword.name}")


def numbered_sets(keywords: Sequence[Keyword], kind: str, known: Numbering) -> dict[Key | None, Array]:
    """The positions among the `known` numbers of the members of each set of one kind, such as "NODE"."""
    sets: dict[Key | None, Array] = {}
    for key, _, members in _sets(keywords, kind, known):
        sets[key] = np.union1d(sets.get(key, NOTHING), members)
    return sets


def _form(match: re.Match[str]) -> str | None:
    form = match[2].replace("_LIST", "").replace("_COLLECT", "")
    return form if form in ("", "_GENERATE", "_GENERATE_INCREMENT", "_COLUMN") else None


def _sets(
    keywords: Sequence[Keyword], kind: str, known: Numbering
) -> Iterator[tuple[Key | None, str, Array]]:
    for keyword in keywords:
        if (
            (match := _SET.fullmatch(keyword.name))
            and match[1] == kind
            and (form := _form(match)) is not None
        ):
            lines = keyword.lines()
            title = titled(keyword, lines.pop(0)[1]) if match[3] and lines else ""
            members = _listed(
                keyword, lines[1:], form, known, kind.lower() if kind in ("PART", "NODE") else "element"
            )
            yield key_of(keyword, keyword.card(lines, 0), 0, "set"), title, members


def _listed(keyword: Keyword, lines: Sequence[Line], form: str, known: Numbering, kind: str) -> Array:
    table, shift = keyword.table(lines), offset(keyword, kind)
    columns = range(1 if form == "_COLUMN" else max(map(len, table.rows), default=8))
    numbers = np.column_stack([table.integers(column, "an entry", 0) for column in columns])
    if "GENERATE" not in form:
        return known.among(numbers[numbers != 0] + shift)
    numbers = np.pad(numbers, ((0, 0), (0, 2 + numbers.shape[1] % 2)))
    ranges = numbers[:, :3] if "INCREMENT" in form else np.pad(numbers.reshape(-1, 2), ((0, 0), (0, 1)))
    spans = (known.between(a + shift, b + shift, max(step, 1)) for a, b, step in ranges if a)
    return np.concatenate([NOTHING, *spans])
