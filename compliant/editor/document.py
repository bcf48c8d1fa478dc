"""The case file under edit: its tables, the steps to undo, and saving."""

import codecs
import hashlib
import json
import os
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from compliant.case.data import CaseData
from compliant.case.load import LARGEST_CASE, parsed_case
from compliant.design.draft.guesses import MARK
from compliant.errors import InputError
from compliant.readers.text import read_bytes
from compliant.runtime import cache_folder

Tables = dict[str, Any]

MOST_STEPS = 200  # that can be undone
_GUESS = re.compile(rf' *# {MARK}: ([^"\n]*)$', re.MULTILINE)


class ChangedOnDisk(InputError):
    """Saving would overwrite what someone else has written."""


class Document:
    """Tables are never changed in place: an edit makes new ones, which share what it leaves alone."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._content = read_bytes(path, LARGEST_CASE)  # as the file was last read or written
        # Every version is written into the text as it was read, so that an undo also brings back comments.
        self._read = self._saved = parsed_case(self._content, path)
        self.tables: Tables = self._read.tables
        self.revision = 0  # rises with every change of the tables
        self._undo: list[Tables] = []
        self._redo: list[Tables] = []
        name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:32]
        self._backup = cache_folder() / "unsaved" / f"{name}.json"

    @property
    def given(self) -> CaseData:
        return replace(self._read, tables=self.tables, is_changed=self.tables != self._read.tables)

    @property
    def guesses(self) -> list[str]:
        """Those of a draft that are still marked in the saved file."""
        return list(dict.fromkeys(marked[1] for marked in _GUESS.finditer(self._saved.source)))

    @property
    def is_unsaved(self) -> bool:
        return self.tables != self._saved.tables

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def text(self) -> str:
        """The file as it would be saved. A line whose value was corrected loses its mark as a guess."""
        as_read = set(self._read.source.split("\n"))
        lines = self.given.text().split("\n")
        return "\n".join(line if line in as_read else _GUESS.sub("", line) for line in lines)

    def change(self, tables: Tables) -> None:
        if tables != self.tables:
            self._undo, self._redo = [*self._undo[1 - MOST_STEPS :], self.tables], []
            self._become(tables)

    def undo(self) -> None:
        if self._undo:
            self._redo.append(self.tables)
            self._become(self._undo.pop())

    def redo(self) -> None:
        if self._redo:
            self._undo.append(self.tables)
            self._become(self._redo.pop())

    def reload(self) -> None:
        """Take the file as it now is. Like any other step, this can be undone."""
        content = read_bytes(self.path, LARGEST_CASE)
        self._read = self._saved = parsed_case(content, self.path)
        self._content = content
        self.change(self._saved.tables)
        self.keep_unsaved()

    def save(self) -> None:
        """Replace the file in one step, unless it has changed since it was read."""
        text, target = self.text(), self.path.resolve()
        content = self._like_the_file(text) if self.is_unsaved else self._content
        unfinished = target.with_name(f".{os.urandom(8).hex()}.tmp")
        try:
            if target.exists() and not os.access(target, os.W_OK):
                raise PermissionError(0, "it is read-only")
            with unfinished.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, unfinished)
                if target.read_bytes() != self._content:
                    raise ChangedOnDisk(
                        f"{self.path.name} has changed on disk, so it is not overwritten. Download your "
                        "version to compare the two, or load the file."
                    )
            unfinished.replace(target)
        except OSError as error:
            raise InputError(
                f"{self.path.name} cannot be written ({error.strerror}). Your changes are still here: make "
                "it writable, or download your version."
            ) from None
        finally:
            with suppress(OSError):
                unfinished.unlink()
        self._content, self._saved = content, CaseData(self.tables, source=text)
        self.keep_unsaved()

    def keep_unsaved(self) -> bool:
        """Keep unsaved work in the cache folder for `recover`. Returns False if that fails."""
        try:
            if not self.is_unsaved:
                self._backup.unlink(missing_ok=True)
                return True
            self._backup.parent.mkdir(parents=True, exist_ok=True)
            kept = {"format": 1, "of": self._checksum, "tables": self.tables}
            (unfinished := self._backup.with_suffix(".tmp")).write_text(
                json.dumps(kept, default=str), "utf-8"
            )
            unfinished.replace(self._backup)
        except OSError:
            return False
        return True

    def recover(self) -> str:
        """Bring back what an earlier editor left unsaved. Returns what the user should know of that."""
        try:
            kept = json.loads(self._backup.read_bytes())
            tables, is_of_this_file = dict(kept["tables"]), kept["of"] == self._checksum
        except (OSError, ValueError, TypeError, KeyError):
            return ""
        if is_of_this_file:
            self.change(tables)
            return "Your unsaved changes from last time are back. Undo discards them."
        aside = self._backup.with_name(f"{self.path.stem[:60]}-{self._backup.stat().st_mtime_ns}.toml")
        try:
            aside.write_text(self._read.text(tables), "utf-8")
            self._backup.unlink()
        except OSError:
            aside = self._backup
        self._redo = [tables]
        return (
            f"You left changes unsaved, and {self.path.name} has changed since. Redo brings back your "
            f"version in place of the file's. It is also kept as {aside}."
        )

    @property
    def _checksum(self) -> str:
        return hashlib.sha256(self._content).hexdigest()

    def _become(self, tables: Tables) -> None:
        self.tables, self.revision = tables, self.revision + 1
        self.keep_unsaved()

    def _like_the_file(self, text: str) -> bytes:
        """The text in UTF-8, with the line ends and the byte-order mark that the file has."""
        mark = codecs.BOM_UTF8 if self._content.startswith(codecs.BOM_UTF8) else b""
        has_returns = b"\r\n" in self._content.replace(b"\0", b"")
        return mark + (text.replace("\n", "\r\n") if has_returns else text).encode()
