"""The scan files that a list of paths, folders and patterns names."""

import re
from collections.abc import Iterable
from pathlib import Path

from compliant.errors import InputError
from compliant.readers.decks import limits
from compliant.readers.text import check_file

TEXT = (".xyz", ".asc", ".txt", ".pts", ".csv")
MESHES = (".ply", ".stl", ".obj", ".vtk", ".vtp", ".vtu")
MOST_SCANS = 500
_FORMATS = ", ".join(MESHES + TEXT)


def scan_files(entries: Iterable[Path], warnings: list[str]) -> list[Path]:
    """In the order given. What a folder or a pattern holds is sorted as people count: 2 before 10."""
    files: dict[Path, None] = {}
    for entry in entries:
        for file in _named_by(entry, warnings):
            if file in files:
                raise InputError(f"{file}: `files` names this scan twice. Name each scan once.")
            files[file] = None
    if len(files) > MOST_SCANS:
        raise InputError(f"`files` names {len(files):,} scans; the limit is {MOST_SCANS}. Name fewer.")
    stems = dict[Path, Path]()
    for file in files:
        if (twin := stems.setdefault(file.with_name(file.stem), file)) != file:
            raise InputError(
                f"{file}: this seems to be {twin.name} in another format. Name one format in `files`, as in "
                f'"*{twin.suffix}", or rename one of them.'
            )
        check_file(file, limits.BYTES)
        if file.suffix.lower() not in TEXT + MESHES:
            raise InputError(f"{file}: this is no known kind of scan. Export it as one of {_FORMATS}.")
    return list(files)


def _named_by(entry: Path, warnings: list[str]) -> list[Path]:
    folder = next((parent for parent in (entry, *entry.parents) if _is_folder(parent)), Path())
    pattern = "*" if folder == entry else str(entry.relative_to(folder))
    if not re.search(r"[*?]|\[.+\]", pattern) or (folder != entry and _exists(entry)):
        return [entry]
    matches = list(folder.glob(_in_any_case(pattern).replace("**", "*")))
    matches = sorted((file for file in matches if file.is_file() and not _is_litter(file)), key=_as_counted)
    scans = [file for file in matches if file.suffix.lower() in TEXT + MESHES and not _is_note(file)]
    if not scans:
        raise InputError(f"{entry}: there are no scans here. Check the folder; scans end in {_FORMATS}.")
    if others := [file.name for file in matches if file not in scans]:
        more = f" and {len(others) - 3} more" if others[3:] else ""
        warnings.append(f"{entry}: files that are not scans are left out: {', '.join(others[:3])}{more}.")
    return scans


def _in_any_case(pattern: str) -> str:
    """The extension matches in capitals too, as it does on Windows."""
    stem, dot, extension = pattern.rpartition(".")
    if not (dot and extension.isalpha()):
        return pattern
    return f"{stem}.{''.join(f'[{letter.lower()}{letter.upper()}]' for letter in extension)}"


def _is_folder(path: Path) -> bool:
    return _exists(path) and path.is_dir()


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def _is_litter(file: Path) -> bool:
    """What operating systems and editors leave in a folder."""
    return file.name.lower() in ("thumbs.db", "desktop.ini") or file.name.startswith(("~$", "."))


def _is_note(file: Path) -> bool:
    return file.stem.lower() in ("readme", "notes", "license")


def _as_counted(file: Path) -> list[str]:
    return [
        piece.zfill(30) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", str(file).lower())
    ]
