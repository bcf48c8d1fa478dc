"""Keeps what each stage of a run gave, so that the next run repeats only the stages that a change touches.

A stage has a name, and a key that holds everything it depends on besides the files that it reads. Only the
latest outcome of each is kept, so the memory is that of one model.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from compliant.file_watch import FileStamp, FileWatch, watching_files

Outcome = TypeVar("Outcome")


@dataclass(frozen=True, eq=False)
class _Kept:
    key: Any
    outcome: Any
    watch: FileWatch
    stamps: tuple[FileStamp, ...]

    def holds_for(self, key: Any) -> bool:
        return (
            _same(self.key, key)
            and all(stamp.is_current for stamp in self.stamps)
            and all(search() == outcome for search, outcome in self.watch.searches)
        )


class Stages:
    """The stages' outcomes. One that does not `keep` computes each of them every time."""

    def __init__(self, *, keeps: bool = False) -> None:
        self.keeps = keeps
        self._of_model: dict[Hashable, _Kept] = {}
        self._of_parts: dict[tuple[str, Hashable], _Kept] = {}
        self._parts_in_use: set[Hashable] = set()

    def of_model(self, name: Hashable, key: Any, compute: Callable[[], Outcome]) -> Outcome:
        """The outcome of a stage that is dropped when the model's geometry changes."""
        return self._outcome(self._of_model, name, key, compute)

    def of_part(self, name: str, part: Hashable, key: Any, compute: Callable[[], Outcome]) -> Outcome:
        """The outcome of a stage of one part or deck. It is kept for as long as new models have that part."""
        self._parts_in_use.add(part)
        return self._outcome(self._of_parts, (name, part), key, compute)

    def drop_model(self) -> None:
        self._of_model.clear()

    @contextmanager
    def new_geometry(self) -> Iterator[None]:
        """Free the last model before a new one is built, and after that the parts that the new one lacks."""
        self.drop_model()
        self._parts_in_use.clear()
        yield
        self._of_parts = {
            name: kept for name, kept in self._of_parts.items() if name[1] in self._parts_in_use
        }

    def _outcome(
        self, store: dict[Any, _Kept], name: Hashable, key: Any, compute: Callable[[], Outcome]
    ) -> Outcome:
        if not self.keeps:
            return compute()
        if name in store and store[name].holds_for(key):
            store[name].watch.pass_on()
            return cast(Outcome, store[name].outcome)
        store.pop(name, None)  # frees its memory first
        began = time.time()
        with watching_files() as watch:
            outcome = compute()
        stamps = tuple(FileStamp.of(path, began) for path in dict.fromkeys(watch.paths))
        store[name] = _Kept(key, outcome, watch, stamps)
        return outcome


def _same(old: Any, new: Any) -> bool:
    """Whether two keys are equal. They may hold tuples, lists and arrays."""
    if old is new:
        return True
    if type(old) is not type(new):
        return False
    if isinstance(old, tuple | list):
        return len(old) == len(new) and all(map(_same, old, new))
    if hasattr(old, "dtype"):
        return old.shape == new.shape and bool((old == new).all())
    return bool(old == new)


_latest, _in_use = Stages(keeps=True), threading.Lock()


@contextmanager
def kept_stages() -> Iterator[Stages]:
    """This process's stages. While one thread has them, another runs without."""
    if not _in_use.acquire(blocking=False):
        yield Stages()
        return
    try:
        yield _latest
    finally:
        _in_use.release()


def forget() -> None:
    """Free the memory that is kept for repeating the last simulation with changes."""
    global _latest
    _latest = Stages(keeps=True)
