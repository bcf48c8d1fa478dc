"""Which files a run read, with their checksums, and without the folders of the user's machine."""

import hashlib
import os
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from compliant.case.data import copied
from compliant.case.files import beside, named_files
from compliant.case.load import LARGEST_CASE, Case
from compliant.errors import InputError
from compliant.readers.text import read_text


@dataclass(frozen=True)
class InputFile:
    path: Path
    name: str  # as the case gives it; of a full path, only the last part
    sha256: str | None  # None if the file is no longer the one that was read


@dataclass(frozen=True)
class Provenance:
    files: tuple[InputFile, ...]  # the case first
    text: str  # of the case


@dataclass(frozen=True)
class FilesRead:
    """What a run read, such as the includes of a deck. The checksums are taken only for a report."""

    case: Case
    paths: tuple[Path, ...]
    started: float  # seconds since the epoch


def provenance_of(read: FilesRead) -> Provenance:
    """The files that the case names, and those that the run read besides."""
    case, names, text = read.case, dict[Path, str](), read.case._text
    given = _file_names(case)
    for name in given:
        names.setdefault(beside(case.path, name), short_name(name))
    if any(short_name(name) != name for name in given):
        tables = copied(case._given.tables)
        for holder, key, name in named_files(tables):
            if short_name(name) != name:
                holder[key] = f"…/{short_name(name)}"
        text = case._given.text(tables)
    # An included file is named from the folder of a file that the case names.
    folders = {path.parent: PureWindowsPath(name).parent for path, name in names.items()}
    for path in (*read.paths, *(stamp.path for stamp in case._lists_read)):
        home = next((folder for folder in path.parents if folder in folders), None)
        names.setdefault(path, (folders[home] / path.relative_to(home)).as_posix() if home else path.name)
    outdated = {stamp.path for stamp in case._lists_read if not stamp.is_current}
    files = [
        InputFile(path, name, None if path in outdated else _checksum(path, read.started))
        for path, name in names.items()
        if path in read.paths or _is_file(path)  # others are folders and patterns
    ]
    files += [InputFile(Path(label), label, mesh.checksum) for label, mesh in case._given.meshes.items()]
    return Provenance((_case_file(case, read.started), *files), text)


def _case_file(case: Case, started: float) -> InputFile:
    if case._given.is_as_read:
        checksum = _checksum(case.path, started) if _is_on_disk(case) else None
        return InputFile(case.path, case.path.name, checksum)
    # No file holds this case. The checksum is that of the file that `save` would write in its place.
    name = f"{case.path.name}, as changed in Python" if case._given.source else "the case, as made in Python"
    return InputFile(case.path, name, hashlib.sha256(case._text.encode()).hexdigest())


def without_folders(case: Case, warnings: Iterable[str], read: Iterable[Path] = ()) -> tuple[str, ...]:
    """The warnings with files named as the case names them, so that they can be passed on.

    Of the other files that were `read`, only the last part of the name stays.
    """
    messages, paths = tuple(warnings), tuple(read)
    if not any(os.sep in message for message in messages):
        return messages
    folders = {
        beside(case.path, name).parent: PureWindowsPath(short_name(name)).parent for name in _file_names(case)
    }
    folders.setdefault(case.path.parent.resolve(), PureWindowsPath())
    folders |= {path.parent: PureWindowsPath() for path in paths if folders.keys().isdisjoint(path.parents)}
    for folder in sorted((folder for folder in folders if folder.name), key=lambda folder: -len(str(folder))):
        short = f"{folders[folder].as_posix()}/".removeprefix("./")
        # A name that climbs to the root, such as ../../data/, ends in the folder and is short already.
        full = re.compile(rf"(?<!\.\.){re.escape(f'{folder}{os.sep}')}")
        messages = tuple(short.join(full.split(message)) for message in messages)
    return messages


def _file_names(case: Case) -> list[str]:
    return list(dict.fromkeys(name for _, _, name in named_files(case._given.tables)))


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
