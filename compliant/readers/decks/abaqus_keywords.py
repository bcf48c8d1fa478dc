"""The syntax of Abaqus and CalculiX input: keywords, their options and their data lines."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.arithmetic import calculate
from compliant.readers.decks.abaqus_words import FLAGS, KEYWORDS, OPTIONS, completions
from compliant.readers.decks.fields import Card
from compliant.readers.decks.limits import LARGEST_INTEGER
from compliant.readers.decks.sentences import UNKNOWN
from compliant.readers.decks.sources import DeckFiles, shorten

_STARRED = re.compile(r"\n[ \t]*(\*[^\n]*)")
_MORE_OPTIONS = re.compile(r"\n[ \t]*([A-Za-z][^\n]*)")
_FIELD = re.compile(r'((?:"[^"]*"|[^,])*),')
_REFERENCE = re.compile(r"<(\w+)>")


@dataclass(eq=False)
class Keyword:
    """A keyword with its options and data lines.

    The name and the keys of the options are in capitals without spaces.
    """

    sources: DeckFiles
    title: str
    name: str
    options: dict[str, str]
    place: int
    parameters: dict[str, float | str | None]
    chunks: list[tuple[int, str]] = field(default_factory=list)  # runs of data lines, after their place

    def error(self, message: str) -> InputError:
        return self.sources.error(self.place, f"{self.title}: {message}")

    def option(self, key: str, default: str | None = None) -> str:
        value = self.options.get(key) or default
        if value is None:
            raise self.error(f"the option {key}= is missing. Add it.")
        return self._substituted(value, self.place)

    def choice(self, key: str, default: str, *others: str) -> str:
        """An option's value, spelt out if it is the start of the default or of one of the `others`."""
        value = squeeze(self.option(key, default))
        matches = completions(value, (default, *others))
        return matches[0] if len(matches) == 1 else value

    def line_count(self) -> int:
        return sum(text.count("\n") + 1 for _, text in self.chunks)

    def lines(self) -> Iterator[tuple[int, str]]:
        """The data lines that are not blank, with their places."""
        for start, text in self.chunks:
            for place, line in enumerate(text.split("\n"), start):
                if line := line.strip():
                    yield place, line

    def cards(self, labels: bool = False) -> Iterator[Card]:
        """The data lines as cards.

        With `labels`, a quoted number keeps its quotes, which make it the name of a set.
        """
        for place, line in self.lines():
            fields = _split(self._substituted(line, place), labels)
            while fields and not fields[-1].strip():
                fields.pop()
            if fields:
                yield Card(self.sources, self.title, fields, place)

    def first_card(self) -> Card:
        return next(self.cards(), Card(self.sources, self.title, (), self.place))

    def grid(self) -> tuple[Array, Array] | None:
        """The data as one array, and its rows' places, if all lines hold equally many plain numbers."""
        lines: list[str] = []
        places = []
        for start, text in self.chunks:
            chunk = text.rstrip().removesuffix(",").replace(",\n", "\n").split("\n")
            places.append(np.arange(start, start + len(chunk)))
            lines += chunk
        if lines and lines[0].strip():
            with suppress(ValueError):
                values = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
                if len(values) == len(lines) and (np.abs(values) < LARGEST_INTEGER).all():
                    return values, np.concatenate(places)
        return None

    def _substituted(self, text: str, place: int) -> str:
        def value(match: re.Match[str]) -> str:
            if self.parameters.get(match[1]) is None:
                raise self.sources.error(
                    place,
                    f"the parameter {shorten(match[0])} is not set by *PARAMETER to a value or to plain "
                    "arithmetic. Write its value here.",
                )
            return str(self.parameters[match[1]])

        return _REFERENCE.sub(value, text) if "<" in text else text


def read_keywords(sources: DeckFiles, text: str) -> list[Keyword]:
    """The keywords of a deck, with included files in their place."""
    keywords: list[Keyword] = []
    parameters: dict[str, float | str | None] = {}

    def add_data(data: str, place: int) -> None:
        if keywords and data.strip():
            keywords[-1].chunks.append((place, data))

    def scan(text: str, start: int) -> None:
        # Each line follows a line end, and `place` is that of the line that ends at `done`.
        text, done, place = "\n" + text, 0, start - 1
        while match := _STARRED.search(text, done):
            add_data(text[done + 1 : match.start()], place + 1)
            place += text.count("\n", done, match.end())
            line, done, first = match[1].rstrip(), match.end(), place
            if line.startswith("**"):
                continue
            while (
                line.endswith(",") and (more := _MORE_OPTIONS.match(text, done)) and _goes_on(line, more[1])
            ):
                line, done, place = line + more[1].rstrip(), more.end(), place + 1
            keyword = _keyword(sources, line, first, parameters)
            if keyword.name != "INCLUDE":
                keywords.append(keyword)
            if keyword.name == "INCLUDE" or (keyword.name in _READ_FROM_FILES and "INPUT" in keyword.options):
                with sources.including(keyword.option("INPUT"), first) as included:
                    scan(*included)
        add_data(text[done + 1 :], place + 1)

    with sources.reading(sources.path, text) as start:
        scan(text, start)
    for keyword in keywords:
        if keyword.name == "PARAMETER":
            for _, line in keyword.lines():
                for statement in line.partition("#")[0].split(";"):
                    name, _, expression = statement.partition("=")
                    parameters[name.strip()] = calculate(expression, parameters.get)
    return keywords


_READ_FROM_FILES = {"NODE", "ELEMENT", "NODALTHICKNESS", "DISTRIBUTION", "PARAMETER"}


def _goes_on(line: str, following: str) -> bool:
    """Some writers end every line with a comma, so a line of set names must not be taken for options."""
    word = squeeze(following.partition(",")[0])
    is_flag = word in FLAGS or (len(word) > 2 and "," not in following and completions(word, FLAGS))
    return len(line) < 10_000 and ("=" in following or bool(is_flag))


def _keyword(sources: DeckFiles, line: str, place: int, parameters: dict[str, float | str | None]) -> Keyword:
    name, *rest = _split(line[1:])
    keyword = Keyword(sources, "*" + shorten(name).upper(), squeeze(name), {}, place, parameters)
    if len(keyword.name) > 2:
        keyword.name = _spelt_out(keyword, keyword.name, KEYWORDS)
    known = OPTIONS.get(keyword.name, ())
    for written, _, value in (option.partition("=") for option in rest if option.strip()):
        key = _spelt_out(keyword, squeeze(written), known)
        keyword.options[key] = value.strip().strip("'")
        if known and key not in known:
            sources.tally(UNKNOWN, f"{shorten(written)} of {keyword.title}")
    return keyword


def _spelt_out(keyword: Keyword, word: str, known: Collection[str]) -> str:
    matches = completions(word, known)
    if len(matches) > 1:
        raise keyword.error(f'"{word}" could be short for {" or ".join(matches)}. Write it in full.')
    return matches[0] if matches else word


def _split(line: str, labels: bool = False) -> list[str]:
    if '"' not in line or line.count('"') % 2:
        return line.split(",")
    fields = _FIELD.findall(line + ",")
    return [text if labels and text.strip(' "').isdigit() else text.replace('"', "") for text in fields]


def squeeze(word: str) -> str:
    return "".join(word.split()).upper()
