"""What *INCLUDE_TRANSFORM does to the numbers, names and units of an included file."""

from compliant.readers.decks.fields import Card, to_integer
from compliant.readers.decks.lsdyna_keywords import Keyword, file_names

Key = int | str  # a number, or a label

# The card and the field of each kind's offset. Sections are among the "other" things.
_OFFSETS = {
    "node": (0, 0),
    "element": (0, 1),
    "part": (0, 2),
    "material": (0, 3),
    "set": (0, 4),
    "define": (0, 6),
    "other": (1, 0),
}


def _card(include: Keyword, index: int) -> Card:
    return include.card(file_names(include.lines(), first_only=True)[1], index)


def offset(keyword: Keyword, kind: str) -> int:
    """What is added to the numbers of one kind in the keyword's file."""
    card, index = _OFFSETS[kind]
    return sum(_card(include, card).integer(index, "an offset", 0) for include in keyword.scope.transforms)


def key_of(keyword: Keyword, card: Card, index: int, kind: str) -> Key | None:
    text = card.word(index)
    try:
        return to_integer(text) + offset(keyword, kind)
    except ValueError:
        if text[:1].isalpha() or not text:
            return text or None
        return card.integer(index, f"the number in field {index + 1}")


def unit(keyword: Keyword, *, mass: int = 0, time: int = 0, length: int = 0) -> float:
    """The factor on a quantity with these powers of mass, time and length."""
    factor = 1.0
    for include in keyword.scope.transforms:
        for index, power in enumerate((mass, time, length)):
            factor *= _factor(include, index) ** power
    return factor


def _factor(include: Keyword, index: int) -> float:
    card = _card(include, 2)
    factor = card.real(index, "a unit factor", 0.0) or 1.0
    if not 1e-15 < factor < 1e15:
        raise card.error(f"{factor:g} cannot be a factor between units. Correct it.")
    return factor


def titled(keyword: Keyword, title: str) -> str:
    title = title.strip()
    for include in keyword.scope.transforms if title else ():
        card = _card(include, 1)
        title = ".".join(filter(None, (card.text(2), title, card.text(3))))
    return title


def transformation(include: Keyword) -> tuple[Card, float]:
    """The card that holds TRANID, and the factor on lengths."""
    return _card(include, 3), _factor(include, 2)
