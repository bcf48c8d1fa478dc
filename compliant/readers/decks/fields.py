"""Numbers from the fields of cards: one card at a time, or a column of many at once."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.decks.limits import LARGEST_INTEGER, LARGEST_REAL
from compliant.readers.decks.sources import DeckFiles, shorten

# Fortran's forms: 1.5E-3, 1.5D-3 and 1.5-3 are the same number.
_REAL = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?", re.ASCII | re.IGNORECASE)


def to_real(text: str) -> float:
    """The number in a field. Raises ValueError for what is not a number."""
    match = _REAL.fullmatch(text.strip())
    if not match or abs(value := float(f"{match[1]}e{match[2] or match[3] or 0}")) > LARGEST_REAL:
        raise ValueError(text)
    return value


def to_integer(text: str) -> int:
    value = to_real(text)
    if not value.is_integer() or abs(value) >= LARGEST_INTEGER:
        raise ValueError(text)
    return int(value)


def _to_plain_integer(text: str) -> int:
    if not text.lstrip("+-").isdigit():
        raise ValueError(text)
    return to_integer(text)


def is_zero(text: str) -> bool:
    """Whether a field that may also hold a word is blank or zero."""
    try:
        return not text.strip() or to_real(text) == 0
    except ValueError:
        return False


@dataclass(frozen=True)
class Card:
    """One record. A field that is blank or past the end takes the default; without one it is an error."""

    sources: DeckFiles
    title: str
    fields: Sequence[str]
    place: int
    strict: bool = False  # "1." is not a whole number; in Nastran it shows that the fields have slipped

    def text(self, index: int) -> str:
        return self.fields[index].strip() if index < len(self.fields) else ""

    def word(self, index: int) -> str:
        return self.text(index).upper()

    def integer(self, index: int, label: str, default: int | None = None) -> int:
        convert = _to_plain_integer if self.strict else to_integer
        return int(self._number(index, label, default, convert, "a whole number"))

    def real(self, index: int, label: str, default: float | None = None) -> float:
        return self._number(index, label, default, to_real, "a number")

    def point(self, index: int, label: str) -> Array:
        return np.array([self.real(index + axis, label, 0.0) for axis in range(3)])

    def define(self, cards: dict[Any, "Card"], key: object) -> bool:
        """Enter this card under `key`, and tell if it is new. Only an exact copy may come twice."""
        first = cards.setdefault(key, self)
        if first._content() != self._content():
            raise self.error(
                f"{key} is already defined otherwise ({self.sources.where(first.place)}). "
                "Renumber or delete one of the two."
            )
        return first is self

    def _content(self) -> str:
        return ",".join([self.title, *map(self.word, range(len(self.fields)))]).rstrip(",")

    def error(self, message: str) -> InputError:
        return self.sources.error(self.place, f"{self.title}: {message}")

    def _number(
        self, index: int, label: str, default: float | None, convert: Callable[[str], float], noun: str
    ) -> float:
        text = self.text(index)
        if not text:
            if default is None:
                raise self.error(f"{label} is missing. Fill it in, and check that the line is complete.")
            return default
        try:
            return convert(text)
        except ValueError:
            raise self.error(
                f'{label} is "{shorten(text)}", which cannot be read as {noun}. '
                "Correct it, and check the columns and commas of the line."
            ) from None


@dataclass(frozen=True)
class Table:
    """Many records of one kind."""

    sources: DeckFiles
    title: str
    rows: list[Sequence[str]] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    strict: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Card]:
        return (self.card(row) for row in range(len(self)))

    def append(self, fields: Sequence[str], place: int) -> None:
        self.rows.append(fields)
        self.places.append(place)

    def card(self, row: int) -> Card:
        return Card(self.sources, self.title, self.rows[row], self.places[row], self.strict)

    def texts(self, index: int) -> list[str]:
        try:
            return list(map(itemgetter(index), self.rows))
        except IndexError:
            return [row[index] if index < len(row) else "" for row in self.rows]

    def integers(self, index: int, label: str, default: int | None = None) -> Array:
        return self._column(index, default, int, lambda card: card.integer(index, label, default))

    def reals(self, index: int, label: str, default: float | None = None) -> Array:
        return self._column(index, default, float, lambda card: card.real(index, label, default))

    def points(self, index: int, label: str) -> Array:
        return np.column_stack([self.reals(index + axis, label, 0.0) for axis in range(3)])

    def _column(
        self, index: int, default: float | None, kind: Any, careful: Callable[[Card], float]
    ) -> Array:
        texts = self.texts(index)
        joined = "".join(texts)
        dtype = np.int64 if kind is int else np.float64
        if default is not None and not joined.strip():
            return np.full(len(texts), default, dtype=dtype)
        # Python's own conversion is quick, but it also takes "1_0", "nan" and the digits of other scripts.
        if joined.isascii() and "_" not in joined:
            with suppress(ValueError, OverflowError):
                values = np.fromiter(map(kind, texts), dtype, len(texts))
                largest = LARGEST_INTEGER if kind is int else LARGEST_REAL
                if ((-largest < values) & (values < largest)).all():
                    return values
        known: dict[str, float] = {}
        for row, text in enumerate(texts):
            if text not in known:
                known[text] = careful(self.card(row))
        return np.fromiter(map(known.__getitem__, texts), dtype, len(texts))
