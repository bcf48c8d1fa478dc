"""The error that bad input raises, and the words that go into it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

OUT_OF_MEMORY = "The study does not fit in memory. Use coarser meshes, or fewer points."

# Control characters, marks that turn the direction of writing, and what is no character in UTF-8 or XML.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class InputError(ValueError):
    """A fault in what the user gave. The message says where, what, and what to do."""


class Faults:
    """Gathers faults, so that they can be told all at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []
        self.errors: dict[str, InputError] = {}  # behind those of the messages that were raised
        # Entries that a fault has made invalid, as (table, name). What follows from them is no new fault.
        self.invalid: set[tuple[str, str]] = set()

    def add(self, message: str, invalidates: tuple[str, str] | None = None) -> None:
        if message not in self.messages:
            self.messages.append(message)
        if invalidates:
            self.invalid.add(invalidates)

    @contextmanager
    def at(self, place: str, invalidates: tuple[str, str] | None = None) -> Iterator[None]:
        """Note an InputError raised inside, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.add(message := f"{place}: {error}", invalidates)
            self.errors[message] = error.with_traceback(None)  # which would keep its callers' arrays

    def may_have_removed(self, name: str) -> bool:
        """Whether a measure, dimension or source of this name may be missing because of a known fault."""
        return any(
            table in ("parts", "stations") or entry == "*" or name.startswith(entry)
            for table, entry in self.invalid
        )

    def raise_first(self, file: object) -> None:
        if self.messages:
            more = (
                f"\n{len(self.messages) - 1} more found; `compliant check` lists all."
                if self.messages[1:]
                else ""
            )
            raise InputError(f"{file}: {self.messages[0]}{more}")


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Put `place` before the message of an InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def nearest_word(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which `word` looks like a misspelling."""
    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold()[:200], folded, n=1)
    return folded[close[0]] if close else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists the choices."""
    known = list(dict.fromkeys(choices))
    if close := nearest_word(word, known):
        return f'Did you mean "{close}"?'
    if not known:
        return "There are none to choose from."
    listed = ", ".join(f'"{choice}"' for choice in known[:16])
    return f"Choose from {listed}{f' and {len(known) - 16} more' if len(known) > 16 else ''}."


def printable(text: str) -> str:
    """One line, in which each character that a terminal would obey is spelt out, as in \\x1b."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 fault" and "1,200 sources"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def point_text(point: Iterable[float], decimals: int = 1) -> str:
    """A point or a vector as the case file writes it."""
    return "[" + ", ".join(f"{round(float(value), decimals) + 0.0:.{decimals}f}" for value in point) + "]"


def axis_text(direction: Iterable[float]) -> str:
    """The axis along which a unit vector lies, such as "-y"; empty if there is none."""
    for axis, component in zip("xyz", direction, strict=True):
        if abs(component) > 0.9999:
            return ("+" if component > 0 else "-") + axis
    return ""
