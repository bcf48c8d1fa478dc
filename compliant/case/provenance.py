"""Which files a run read, with their checksums, and without the folders of the user's machine."""

import hashlib
import os
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath

from compliant.case.load import LARGEST_CASE, Case, beside
from compliant.errors import InputError
from compliant.readers.text import files_read, read_text


@dataclass(frozen=True)
class InputFile:
    path: Path
    name: str  # as the case gives it; of a full path, only the last part
    sha256: str | None  # None if the file is no longer the one that was read


@dataclass(frozen=True)
class Inputs:
    files: tuple[InputFile, ...]  # the case first
    text: str  # of the case
    groups: dict[Path, str]  # the folders and patterns that the case names in place of files

    def without_folders(self, message: str) -> str:
        names = self.groups | {file.path: file.name for file in self.files}
        for path in sorted(names, key=lambda path: -len(str(path))):
            message = message.replace(str(path), names[path])
        return message


@contextmanager
def recording(case: Case) -> Iterator[Callable[[], Inputs]]:
    """Notes the files that are read meanwhile. Their checksums are taken only when they are asked for."""
    with files_read() as read:
        yield partial(_inputs, case, read, time.time())


def _inputs(case: Case, read: Collection[Path], started: float) -> Inputs:
    """The files that the case names, and those that the run `read` besides, such as a deck's includes."""
    from compliant.case.edit import CaseEditor

    editor, names = CaseEditor(case), dict[Path, str]()
    for holder, key, name in list(editor._files()):
        names.setdefault(beside(case.path, name), short_name(name))
        if short_name(name) != name:
            holder[key] = f"…/{short_name(name)}"
    # An included file is named from the folder of a file that the case names.
    folders = {path.parent: PureWindowsPath(name).parent for path, name in names.items()}
    for path in read:
        home = next((folder for folder in path.parents if folder in folders), None)
        names.setdefault(path, (folders[home] / path.relative_to(home)).as_posix() if home else path.name)
    files = [
        InputFile(case.path, case.path.name, _checksum(case.path, started) if _is_on_disk(case) else None)
    ]
    groups = {path: name for path, name in names.items() if path not in read and not _is_file(path)}
    files += [
        InputFile(path, name, _checksum(path, started)) for path, name in names.items() if path not in groups
    ]
    return Inputs(tuple(files), editor.document.as_string(), groups)


def without_folders(case: Case, warnings: Iterable[str]) -> tuple[str, ...]:
    """With files named as the case names them, so that a warning can be passed on."""
    from compliant.case.edit import CaseEditor

    messages = tuple(warnings)
    if not any(os.sep in message for message in messages):
        return messages
    folders = {
        beside(case.path, name).parent: PureWindowsPath(short_name(name)).parent
        for _, _, name in CaseEditor(case)._files()
    }
    folders.setdefault(case.path.parent.resolve(), PureWindowsPath())
    for folder in sorted((folder for folder in folders if folder.name), key=lambda folder: -len(str(folder))):
        short = f"{folders[folder].as_posix()}/".removeprefix("./")
        messages = tuple(message.replace(f"{folder}{os.sep}", short) for message in messages)
    return messages


def short_name(name: str) -> str:
    """A file's name as a case gives it, but of a full path only the last part."""
    path = PureWindowsPath(name)  # which takes both kinds of slash
    return path.name if path.anchor else name


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _is_on_disk(case: Case) -> bool:
    try:
        return read_text(case.path, LARGEST_CASE) == case._text
    except InputError:
        return False


def _checksum(path: Path, started: float) -> str | None:
    try:
        # A date in the future comes from another machine's clock, and not from an edit.
        if not path.is_file() or started < path.stat().st_mtime <= time.time():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None
