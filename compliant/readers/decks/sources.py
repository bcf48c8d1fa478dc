"""The files of one deck: their text, their includes, and messages that point into them."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PureWindowsPath

from compliant.errors import InputError, at_place
from compliant.file_watch import searched
from compliant.readers.decks import limits
from compliant.readers.text import MEGABYTE, read_text


class DeckFiles:
    """The files of one deck, and the warnings and errors that point into them.

    The lines of all files are numbered in one run, so that a single integer, a place, locates any card.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: list[Path] = []
        self._starts: list[int] = []
        self._next_start = 0
        self._size = 0
        self._open: list[Path] = []
        self._sentences: list[str] = []
        self._tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)

    @contextmanager
    def reading(self, path: Path, text: str) -> Iterator[int]:
        """Enter a file, and give the place of its first line."""
        start = self._next_start
        self._files.append(path)
        self._starts.append(start)
        self._next_start += text.count("\n") + 1
        self._size += len(text)
        self._open.append(path.resolve())
        try:
            yield start
        finally:
            self._open.pop()

    @contextmanager
    def including(self, name: str, place: int, folders: Sequence[str] = ()) -> Iterator[tuple[str, int]]:
        """Enter the file that the card at `place` names; give its text and its first place."""
        path = self._find(name, place, folders)
        if path.resolve() in self._open:
            chain = " > ".join(file.name for file in [*self._open, path])
            raise self.error(
                place, f"the files include each other in a cycle ({chain}). Remove this include."
            )
        if len(self._open) > limits.INCLUDE_DEPTH:
            raise self.error(
                place,
                f"includes are nested more than {limits.INCLUDE_DEPTH} deep. Export the deck as one file.",
            )
        if len(self._files) >= limits.FILES:
            raise self.error(place, f"the deck has more than {limits.FILES:,} files. Export it as one file.")
        with at_place(self.where(place)):
            text = read_text(path, limits.BYTES)
        if self._size + len(text) > limits.BYTES:
            raise self.error(
                place,
                f"with this file the deck passes the limit of {limits.BYTES // MEGABYTE:,} MB. "
                "Export only what the study needs.",
            )
        with self.reading(path, text) as start:
            yield text, start

    def lacks(self, name: str, place: int) -> bool:
        """Whether the file that the card at `place` names is nowhere to be found."""
        try:
            self._find(name, place, ())
        except InputError:
            return True
        return False

    def where(self, place: int) -> str:
        if not self._files:
            return str(self.path)
        index = bisect_right(self._starts, place) - 1
        return f"{self._files[index]}, line {place - self._starts[index] + 1}"

    def error(self, place: int, message: str) -> InputError:
        return InputError(f"{self.where(place)}: {message}")

    def warn(self, message: str, place: int | None = None) -> None:
        self._sentences.append(f"{self.path if place is None else self.where(place)}: {message}")

    def tally(self, sentence: str, what: str, count: int = 1) -> None:
        """Count something for a warning. All that is counted under one sentence is listed at its "{}"."""
        if count:
            self._tallies[sentence][what] += int(count)

    def warnings(self) -> tuple[str, ...]:
        counted = [
            f"{self.path}: "
            + sentence.format(listing([f"{n:,} {what}" for what, n in (+counts).most_common()], 24))
            for sentence, counts in self._tallies.items()
            if +counts
        ]
        return tuple(dict.fromkeys(self._sentences + counted))

    def _find(self, name: str, place: int, folders: Sequence[str]) -> Path:
        """The path of the file that the card at `place` includes.

        Solvers look from the main deck's folder; preprocessors also from the including file's.
        """
        homes = [self.path.parent, self._files[bisect_right(self._starts, place) - 1].parent]
        homes += [self.path.parent / folder.replace("\\", "/") for folder in folders]
        written = Path(name.replace("\\", "/"))
        matches = [path for home in homes if (path := searched(partial(_existing, home / written)))]
        if matches:
            if other := next((path for path in matches if not path.samefile(matches[0])), None):
                self.warn(f'"{name}" could be {matches[0]} or {other}. The first is read.', place)
            return matches[0]
        foreign = PureWindowsPath(name)
        if foreign.anchor:  # a full path on the machine that wrote the deck
            for first in range(max(1, len(foreign.parts) - 16), len(foreign.parts)):
                for home in homes:
                    if path := _existing(home.joinpath(*foreign.parts[first:])):
                        self.warn(f'"{name}" does not exist here, so {path} is read in its place.', place)
                        return path
        raise self.error(
            place,
            f'the included file "{shorten(name, 200)}" is not found from {homes[0]}. '
            "Copy it there, or correct its name.",
        )


def _existing(path: Path) -> Path | None:
    """The file at `path`; failing that, the only one that differs from it in case, as Windows would find."""
    with suppress(OSError, ValueError):
        if path.is_file():
            return path
        resolved = Path(path.anchor)
        for part in path.parts[bool(path.anchor) :]:
            if not (resolved / part).exists():
                [part] = [
                    entry.name for entry in resolved.iterdir() if entry.name.casefold() == part.casefold()
                ]
            resolved /= part
        if resolved.is_file():
            return resolved
    return None


def shorten(text: str, length: int = 40) -> str:
    """A piece of a user's file, fit to be quoted in a message."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text.strip()[: length + 1])
    return shown if len(shown) <= length else shown[:length] + "..."


def listing(items: Sequence[str], most: int = 8) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")
