"""The syntax of LS-DYNA input: keywords, their field widths, parameters and includes."""

import re
from collections import ChainMap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate, pairwise
from operator import itemgetter

from compliant.errors import InputError
from compliant.readers.arithmetic import calculate
from compliant.readers.decks.fields import Card, Table, to_real
from compliant.readers.decks.sources import DeckFiles, shorten

Line = tuple[int, str]  # a place and its text

Value = float | str | None

STANDARD = (10,) * 8
NUMBERS = (8,) * 10  # of an element

_KEYWORD = re.compile(r"\n\*([^\n]*)")
_NAME = re.compile(r"(\w*(?:-\w+)*)\s*([-+%]?)")
_SETTING = re.compile(r"\b(LONG|I10)\s*=\s*(\w)")
_ENCRYPTED = "-----BEGIN PGP"


@dataclass(frozen=True, eq=False)
class Scope:
    """What a file takes over from the files that include it."""

    parameters: ChainMap[str, Value]
    style: str = "-"  # "-" for standard fields, "+" for long ones and "%" for I10
    transforms: tuple["Keyword", ...] = ()  # each *INCLUDE_TRANSFORM around the file, innermost first


@dataclass(eq=False)
class Keyword:
    sources: DeckFiles
    name: str
    place: int
    scope: Scope
    style: str
    data: str = field(repr=False)
    values: dict[str, Value] = field(default_factory=dict, repr=False)  # of the parameters, at its place

    def error(self, message: str) -> InputError:
        return self.sources.error(self.place, f"*{shorten(self.name, 60)}: {message}")

    def lines(self) -> list[Line]:
        """The lines up to the last one that is not blank, without comments. A blank line is a card."""
        numbered = enumerate(self.data.split("\n"), self.place + 1)
        lines = [line for line in numbered if line[1][:1] != "$"]
        while lines and not lines[-1][1].strip():
            lines.pop()
        return lines

    def filled(self) -> list[Line]:
        return [line for line in self.lines() if line[1].strip()]

    def table(self, lines: Sequence[Line], widths: tuple[int, ...] = STANDARD) -> Table:
        cut = _cutter(widths, self.style)
        rows: list[Sequence[str]] = [text.split(",") if "," in text else cut(text) for _, text in lines]
        table = Table(self.sources, "*" + shorten(self.name, 60), rows, [place for place, _ in lines])
        if any(mark in self.data for mark in "&<\t$"):
            for row, (place, text) in enumerate(lines):
                text = text.partition("$")[0].rstrip()
                if "\t" in text and "," not in text:
                    raise table.card(row).error("tabs leave the columns unclear. Replace them by commas.")
                rows[row] = [
                    self._value(entry, place) for entry in (text.split(",") if "," in text else cut(text))
                ]
        return table

    def card(self, lines: Sequence[Line], index: int, widths: tuple[int, ...] = STANDARD) -> Card:
        """The card at `index` among the lines; a blank one past the end."""
        return self.table(lines[index : index + 1] or [(self.place, "")], widths).card(0)

    def _value(self, entry: str, place: int) -> str:
        text = entry.strip()
        if not text.startswith(("&", "-&", "<")):
            return entry
        known = ChainMap(self.values, self.scope.parameters)  # a parameter may be set after its use
        name = text.lower().removeprefix("&")
        value = known[name] if name in known else calculate(_formula(text), known.get)
        if value is None:
            raise self.sources.error(
                place,
                f'"{shorten(text)}" needs a parameter that *PARAMETER sets to a value or to plain '
                "arithmetic. Define it so, or write its value here.",
            )
        return str(value)


@cache
def _cutter(widths: tuple[int, ...], style: str) -> Callable[[str], Sequence[str]]:
    least = {"-": 0, "%": 10, "+": 20}[style]
    ends = accumulate((max(width, least) for width in widths), initial=0)
    return itemgetter(*(slice(start, end) for start, end in pairwise(ends)))


def _formula(text: str) -> str:
    return text.strip().removeprefix("<").removesuffix(">").replace("&", "").lower()


def read_keywords(sources: DeckFiles, text: str) -> list[Keyword]:
    """The keywords of a deck, with included files in their place."""
    keywords: list[Keyword] = []
    folders: list[str] = []
    parameters = _Parameters()

    def scan(text: str, start: int, scope: Scope) -> None:
        scope = replace(scope, parameters=scope.parameters.new_child())
        before, *pieces = _KEYWORD.split("\n" + text)
        place, values = start + before.count("\n"), None
        for position, (line, data) in enumerate(zip(pieces[::2], pieces[1::2], strict=True)):
            [(name, style), *_] = _NAME.findall(line.upper().strip())
            keyword = Keyword(sources, name, place, scope, style or scope.style, data[1:])
            place += 1 + data.count("\n")
            if not name.startswith("PARAMETER"):
                if values is None:
                    values = {key: layer[key] for layer in reversed(scope.parameters.maps) for key in layer}
                keyword.values = values
            if _ENCRYPTED in data:
                keyword.data = keyword.data.partition(_ENCRYPTED)[0]
                sources.warn("the encrypted data after this line cannot be read.", keyword.place)
            if name == "END":
                if "NODE" in pieces[2 * position :: 2] or "*ELEMENT_" in "*".join(pieces[2 * position :: 2]):
                    sources.warn("the keywords after this *END are not read.", keyword.place)
                return
            if name.startswith("KEYWORD"):
                settings = dict(_SETTING.findall(line.upper()))
                if settings:
                    long, wide = settings.get("LONG") in ("Y", "K"), settings.get("I10") == "Y"
                    scope = replace(scope, style="+" if long else "%" if wide else "-")
            elif name.startswith("PARAMETER"):
                parameters.define(keyword)
                values = None
            elif name.startswith("INCLUDE_PATH"):
                folders.extend(folder for _, folder in file_names(keyword.lines())[0])
            elif name in ("INCLUDE", "INCLUDE_TRANSFORM"):
                moved = name == "INCLUDE_TRANSFORM"
                inner = replace(scope, transforms=(keyword, *scope.transforms)) if moved else scope
                for at, file in file_names(keyword.lines(), first_only=moved)[0]:
                    with sources.including(file, at, folders) as included:
                        scan(*included, inner)
                values = None
            else:
                keywords.append(keyword)
        if not start:
            sources.warn("the deck has no *END. Check that it is not cut short.")

    with sources.reading(sources.path, text) as start:
        scan(text, start, Scope(ChainMap()))
    return keywords


def file_names(lines: Sequence[Line], first_only: bool = False) -> tuple[list[Line], Sequence[Line]]:
    """Names, each of which goes on where its line ends in " +"; and the lines that are left."""
    names, name = [], ""
    for index, (place, text) in enumerate(lines):
        name += text.strip().removesuffix(" +").rstrip()
        if name and not text.rstrip().endswith(" +"):
            names.append((place, name.strip("\"'")))
            name = ""
            if first_only:
                return names, lines[index + 1 :]
    return names, []


@dataclass(eq=False)
class _Parameters:
    """Takes up *PARAMETER, under the deck's rule for a name that is set again."""

    duplication: int | None = None  # DFLAG: 1 and 5 keep the first value, 2 and 4 the last, 3 is an error
    mutable: set[str] = field(default_factory=set)

    def define(self, keyword: Keyword) -> None:
        options = set(keyword.name.split("_")[1:])
        if options == {"DUPLICATION"}:  # only the first one counts
            self.duplication = self.duplication or keyword.card(keyword.lines(), 0).integer(0, "DFLAG", 1)
        if options - {"EXPRESSION", "LOCAL", "MUTABLE", "NOECHO"}:
            return
        known = keyword.scope.parameters
        # A local name may hide a global one.
        rivals = ChainMap(*(known.maps[:-1] if "LOCAL" in options else known.maps[-1:]))
        for label, text in _assignments(keyword):
            kind, name = label.strip()[:1].upper(), label.strip()[1:].strip().lower()
            value: Value
            try:
                value = text.strip() if kind == "C" else to_real(text)
            except ValueError:
                value = calculate(_formula(text), known.get)
            if kind in ("R", "I") and isinstance(value, int | float):
                value = float(value) if kind == "R" else int(value)
            if name not in rivals and "MUTABLE" in options:
                self.mutable.add(name)
            if name and (rivals.get(name, value) == value or self._may_change(keyword, name)):
                rivals[name] = value

    def _may_change(self, keyword: Keyword, name: str) -> bool:
        if name in self.mutable:
            return True
        if self.duplication == 3:
            raise keyword.error(f'"{name}" is set again, which *PARAMETER_DUPLICATION forbids. Set it once.')
        changes = self.duplication in (2, 4)
        if self.duplication not in (4, 5):
            effect = "takes its new value" if changes else "keeps its first value"
            keyword.sources.warn(f'the parameter "{name}" is set again, and {effect}.', keyword.place)
        return changes


def _assignments(keyword: Keyword) -> list[tuple[str, str]]:
    """Each name, which starts with its type (R, I or C), and the text of its value."""
    pairs: list[tuple[str, str]] = []
    width = 20 if keyword.style == "+" else 10
    for _, text in keyword.lines():
        if "EXPRESSION" not in keyword.name:
            entries = text.split(",") if "," in text else _cutter(STANDARD, keyword.style)(text)
            pairs += zip(entries[::2], entries[1::2], strict=False)
        elif "," in text[: width + 1]:
            pairs.append((text.partition(",")[0], text.partition(",")[2]))
        elif text[:width].strip():
            pairs.append((text[:width], text[width:]))
        elif pairs:
            pairs[-1] = pairs[-1][0], pairs[-1][1] + text.strip()
    return pairs
