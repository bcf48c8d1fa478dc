"""The syntax of Nastran input: its sections, the three field formats, continuations and includes."""

import re
from collections import Counter
from dataclasses import dataclass, field
from operator import itemgetter

from compliant.readers.decks import limits
from compliant.readers.decks.fields import Card, Table
from compliant.readers.decks.sources import DeckFiles, shorten

_SMALL = itemgetter(*(slice(start, start + 8) for start in range(8, 72, 8)))
_LARGE = itemgetter(*(slice(start, start + 16) for start in range(8, 72, 16)))
_BLANKS = [""] * 8

_CONTROL_END = re.compile(r"\n[ \t]*(?:CEND\b|BEGIN[ \t,]+BULK)", re.IGNORECASE)
_STATEMENT = re.compile(r"\s*(INCLUDE|BEGIN|ENDDATA|CEND)(?![A-Z0-9])", re.IGNORECASE)
_OTHER_MODEL = re.compile(r"(SUPER|MODULE|AUXMODEL|FEMODEL|AFPM|ARBMODEL|TRMC)(?!\s*=?\s*0\b)", re.IGNORECASE)
_CARD_START = re.compile(r"([A-Z][A-Z0-9]*)\*?[ \t,]+\d[^=]*$", re.IGNORECASE)
_WTMASS = re.compile(r"\s*PARAM\*?[\s,]*WTMASS[\s,=]*([^\s,]*)", re.IGNORECASE)
_NAME = re.compile(r"[A-Z][A-Z0-9_]*")
_MARKER = re.compile(r"[+*][^.]*|(?!THRU)[A-Z].*", re.IGNORECASE)
_ONE_NUMBER = re.compile(r"[-+]?\d*\.\d*(?:[ED]?[-+]?\d+)?", re.IGNORECASE)


@dataclass(eq=False)
class Bulk:
    """The wanted cards by name, without the name and the continuation fields: eight fields for each line."""

    sources: DeckFiles
    wanted: frozenset[str]
    tables: dict[str, Table] = field(default_factory=dict)
    others: Counter[str] = field(default_factory=Counter)
    comments: list[tuple[int, str]] = field(default_factory=list)
    control: list[tuple[int, str]] = field(default_factory=list)  # the lines before the bulk data
    wtmass: list[Card] = field(default_factory=list)  # the value of each PARAM,WTMASS, in any section

    def __getitem__(self, name: str) -> Table:
        if name not in self.tables:
            self.tables[name] = Table(self.sources, name, strict=True)
        return self.tables[name]


def read_bulk(sources: DeckFiles, text: str, wanted: frozenset[str]) -> Bulk:
    scanner = _Scanner(Bulk(sources, wanted))
    with sources.reading(sources.path, text) as start:
        scanner.scan(text, start)
    if scanner.begun and scanner.end is None:
        sources.warn("the deck has BEGIN BULK but no ENDDATA. Check that it is not cut short.")
    return scanner.bulk


class _Scanner:
    def __init__(self, bulk: Bulk) -> None:
        self.bulk, self.sources = bulk, bulk.sources
        self.in_bulk: bool | None = None
        self.begun = False
        self.end: int | None = None
        self.card: list[str] | None = None  # the card that a continuation adds to, if it is wanted
        self.waiting: dict[str, list[str] | None] = {}  # cards by the label that their next line will have
        self.unclaimed: set[str] = set()  # labels of continuations that no earlier line had announced
        self.heads: dict[str, tuple[Table, bool]] = {}  # first fields seen before, and if they are large

    def scan(self, text: str, start: int, above_bulk: bool = False) -> None:
        limits.check_counts(
            self.sources.where(start),
            nodes=len(self.bulk["GRID"]) + text.count("\nGRID"),
            elements=sum(text.count(f"\n{name}") for name in ("CQUAD", "CTRIA", "CTETRA", "CHEXA", "CPENTA")),
        )
        if self.in_bulk is None:
            self.in_bulk = not _CONTROL_END.search("\n" + text)
        lines = text.split("\n")
        numbered = enumerate(lines, start)
        for place, line in numbered:
            if "$" in line:
                if line[0] == "$":
                    self.bulk.comments.append((place, line))
                    continue
                line = line.partition("$")[0]
            if self._is_routine(line, place) or not line.strip() or line.startswith(("#", "//")):
                continue
            if statement := _STATEMENT.match(line):
                self.card = None
                word, rest = statement[1].upper(), line[statement.end() :]
                if word == "ENDDATA":
                    return self._finish(place, lines[place - start + 1 :])
                if word == "INCLUDE":
                    above = not self.in_bulk and (
                        above_bulk
                        or any(_CONTROL_END.match("\n" + later) for later in lines[place - start :])
                    )
                    self._include(self._file_name(rest, place, numbered), place, above)
                else:
                    self._begin(word, rest, place)
            elif wtmass := _WTMASS.match(line):
                self.card = None
                self.bulk.wtmass.append(Card(self.sources, "PARAM", [wtmass[1]], place))
            elif self.in_bulk or self._is_wanted(line):
                self.in_bulk = True
                self._bulk_line(line.rstrip(), place)
            else:
                self.bulk.control.append((place, line))

    def _include(self, name: str, place: int, above_bulk: bool) -> None:
        """Scan an included file; above the bulk data, only warn if it is missing.

        Includes there hold a site's DMAP and output requests, and are seldom handed on.
        """
        if above_bulk and self.sources.lacks(name, place):
            self.sources.warn(
                f'the included file "{shorten(name, 200)}" is not found. It is above BEGIN BULK, so the mesh '
                "is read without it.",
                place,
            )
            return
        with self.sources.including(name, place) as included:
            self.scan(*included, above_bulk)

    def _is_routine(self, line: str, place: int) -> bool:
        """A short cut for most lines of a deck: take a plain line of a kind that has been met before."""
        if "=" in line or "\t" in line:
            return False
        if "," in line:
            fields = line.split(",")
            known = self.heads.get(fields.pop(0))
            if not known or len(fields) > 8 or "*" in line or "+" in fields[-1][:2]:
                return False
            fields += _BLANKS[len(fields) :]
        elif known := self.heads.get(head := line[:8]):
            fields = [*(_LARGE(line) if known[1] else _SMALL(line))]
        elif head == "*       " and self.card and len(line) < 74:
            self.card += _LARGE(line)
            return True
        else:
            return False
        self.card = fields
        known[0].rows.append(fields)
        known[0].places.append(place)
        if len(line) > 73 and "," not in line:
            self._announce(line[72:80], place)
        return True

    def _is_wanted(self, line: str) -> bool:
        match = _CARD_START.match(line)
        return match is not None and match[1].upper() in self.bulk.wanted - {"SET"}

    def _begin(self, word: str, rest: str, place: int) -> None:
        if other := _OTHER_MODEL.search(rest):
            raise self.sources.error(
                place,
                f"BEGIN {other[1].upper()} starts a model with its own numbers and position, which is not "
                "supported. Export the mesh as one bulk data section.",
            )
        self.in_bulk = word == "BEGIN"
        self.begun |= self.in_bulk

    def _finish(self, place: int, rest: list[str]) -> None:
        self.end = place
        self.heads.clear()
        self.bulk.comments += [(at, line) for at, line in enumerate(rest, place + 1) if line[:1] == "$"]
        if any(map(self._is_wanted, rest)):
            self.sources.warn(
                "the cards after this ENDDATA are not read. Move it if they belong here.", place
            )

    def _file_name(self, rest: str, place: int, following: "enumerate[str]") -> str:
        """The file name after INCLUDE. A quoted name may run over several lines."""
        name = rest.strip().lstrip(",=").strip()
        if not name:
            name = next(following, (0, ""))[1].strip()
        quote = name[:1]
        if quote not in ("'", '"'):
            return name
        while name.count(quote) < 2:
            more = next(following, None)
            if more is None or len(name) > 4096:
                raise self.sources.error(place, "the name after INCLUDE has no closing quote. Add it.")
            name += more[1].strip()
        return name.split(quote)[1].strip()

    def _bulk_line(self, line: str, place: int) -> None:
        written, free = line, "," in line[:72]
        if free:
            head, *fields = line.split(",")
        else:
            line = line.expandtabs(8)
            head = line[:8]
        name = head.strip().upper()
        large = name.startswith("*") or (name.endswith("*") and not name.startswith("+"))
        if free:
            fields, label = _free_fields(fields, 4 if large else 8)
        else:
            fields, label = list(_LARGE(line) if large else _SMALL(line)), line[72:80]

        if not name or name[0] in "+*":
            self._continue(name[1:].strip(), fields, place, small=not (free or large))
        else:
            self._start(name := name.removesuffix("*").strip(), fields, place)
            if self.card is not None:
                self.heads[head] = self.bulk[name], large
        if self.card is not None:
            if "=" in line[:72] or "*(" in line:
                raise self._replication(place)
            if "\t" in written and not free:
                self._check_tabs(written, 16 if large else 8, place)
        self._announce(label, place)

    def _start(self, name: str, fields: list[str], place: int) -> None:
        self.card = None
        if name in self.bulk.wanted:
            if self.end is not None:
                self.sources.warn("the solver stops at this ENDDATA, but later cards are read too.", self.end)
            self.card = fields
            self.bulk[name].append(fields, place)
            return
        if name.startswith("="):
            raise self._replication(place)
        word = _NAME.match(name)
        if word is None or (word[0] in self.bulk.wanted):
            raise self.sources.error(
                place,
                f'"{shorten(name)}" is not the name of a card. Put the fields in columns of 8 or separate '
                'them all by commas; start a continuation with "+" and a comment with "$".',
            )
        self.bulk.others[word[0][:8]] += 1

    def _continue(self, label: str, fields: list[str], place: int, small: bool) -> None:
        if label in self.waiting:
            self.card = self.waiting.pop(label)
        elif label:
            self.unclaimed.add(label)
        if small and _is_mesh_card(fields[0]):
            raise self.sources.error(place, "this card is indented. Start its name in the first column.")
        if self.card is not None:
            if small and len(self.card) % 8:
                raise self.sources.error(
                    place,
                    'the second half of a large-field line must start with "*". Correct its first column.',
                )
            self.card += fields

    def _announce(self, marker: str, place: int) -> None:
        marker = marker.strip().upper()
        if label := (marker[1:].strip() if marker[:1] in "+*" else marker):
            if label in self.unclaimed:
                raise self.sources.error(
                    place, f'the continuation "{shorten(marker)}" comes before this line. Move it after it.'
                )
            self.waiting[label] = self.card

    def _check_tabs(self, line: str, width: int, place: int) -> None:
        """Refuse a line whose tabs can be read in two ways.

        Nastran takes a tab to the next stop; a spreadsheet means the next field.
        """
        pieces = line.split("\t")
        full = any(len(piece) == width and piece[-1] != " " for piece in pieces[:-1])
        if full or any(len(piece) > width and _ONE_NUMBER.fullmatch(piece) for piece in pieces):
            raise self.sources.error(
                place,
                f"a value of {width} or more characters between tabs leaves it unclear which field is which. "
                "Replace the tabs by commas.",
            )

    def _replication(self, place: int) -> Exception:
        return self.sources.error(
            place,
            'replication ("=", "==", "*(...)") is not supported. Write the cards out, as ECHO=PUNCH does.',
        )


def _is_mesh_card(text: str) -> bool:
    return text.strip().upper() in ("CQUAD4", "CTRIA3", "CTETRA", "CPENTA", "CHEXA")


def _free_fields(entries: list[str], width: int) -> tuple[list[str], str]:
    """The data of a free-field line, filled up to whole lines, and its continuation marker."""
    marker = ""
    last = entries[-1].strip() if entries else ""
    if len(entries) == width + 1 and (not last or _MARKER.fullmatch(last)):
        marker = entries.pop()
    elif len(entries) > width + 1:  # a long line runs on, with or without markers
        entries = [entry for entry in entries if not _is_bare_marker(entry)]
        while entries and not entries[-1].strip():
            entries.pop()
    elif _is_bare_marker(last):
        marker = entries.pop()
    return entries + [""] * (-len(entries) % width if entries else width), marker


def _is_bare_marker(entry: str) -> bool:
    entry = entry.strip()
    return entry[:1] in ("+", "*") and not entry[1:2].isdigit() and entry[1:2] not in (".", "(")
