"""Notes which files some work reads or looks for, and tells later whether they have changed."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")

_COARSEST_CLOCK = 3.0  # seconds. Within them a file may be written twice and keep its date


@dataclass(eq=False)
class FileWatch:
    paths: list[Path] = field(default_factory=list)  # that were opened
    searches: list[tuple[Callable[[], Any], Any]] = field(default_factory=list)  # each with its outcome

    def pass_on(self) -> None:
        """Count all this toward the work that is being watched now."""
        if outer := _WATCH.get(None):
            outer.paths += self.paths
            outer.searches += self.searches


_WATCH: ContextVar[FileWatch] = ContextVar("watch")


@contextmanager
def watching_files() -> Iterator[FileWatch]:
    """Lists what this thread reads meanwhile."""
    token = _WATCH.set(watch := FileWatch())
    try:
        yield watch
    finally:
        _WATCH.reset(token)
        watch.pass_on()


def note_read(path: Path) -> None:
    FileWatch(paths=[path]).pass_on()


def searched(search: Callable[[], Outcome]) -> Outcome:
    """The outcome of a search for files, which a new file may change."""
    FileWatch(searches=[(search, outcome := search())]).pass_on()
    return outcome


@dataclass(frozen=True)
class FileStamp:
    """The state of a file. As in Git, its size and dates stand for its content, unless it is very new."""

    path: Path
    status: tuple[int, ...] | None  # None if it was written while it was read, or cannot be opened
    checksum: bytes | None

    @classmethod
    def of(cls, path: Path, read_since: float) -> "FileStamp":
        """`read_since` is when the reading began, in seconds since the epoch."""
        try:
            status, written = _status(path), path.stat().st_mtime
            # A date in the future comes from another machine's clock, and not from an edit.
            if read_since < written <= time.time():
                return cls(path, None, None)
            return cls(path, status, _checksum(path) if written > read_since - _COARSEST_CLOCK else None)
        except (OSError, ValueError):
            return cls(path, None, None)

    @property
    def is_current(self) -> bool:
        try:
            return self.status == _status(self.path) and (
                self.checksum is None or self.checksum == _checksum(self.path)
            )
        except (OSError, ValueError):
            return False


def _status(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _checksum(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
