"""The files that a list of paths, folders and patterns names."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from compliant.errors import InputError
from compliant.file_watch import searched


def expand(
    entries: Iterable[Path], suffixes: Sequence[str], key: str, noun: str, warnings: list[str]
) -> list[Path]:
    """The files in the order given. What a folder or a pattern holds is sorted as people count: 2 before 10.

    Of those, only files with one of `suffixes` are taken. `key` and `noun` are for messages.
    """
    files: dict[Path, None] = {}
    for entry in entries:
        for file in _named_by(entry, suffixes, noun, warnings):
            if file in files:
                raise InputError(f"{file}: `{key}` names this {noun} twice. Name each {noun} once.")
            files[file] = None
    return list(files)


def _named_by(entry: Path, suffixes: Sequence[str], noun: str, warnings: list[str]) -> list[Path]:
    folder = next((parent for parent in (entry, *entry.parents) if _is_folder(parent)), Path())
    pattern = "*" if folder == entry else str(entry.relative_to(folder))
    if not re.search(r"[*?]|\[.+\]", pattern) or (folder != entry and _exists(entry)):
        return [entry]
    matches = searched(lambda: _matches(folder, pattern))
    files = [file for file in matches if file.suffix.lower() in suffixes and not _is_note(file)]
    if not files:
        raise InputError(
            f"{entry}: there are no {noun}s here. Check the folder; {noun}s end in {', '.join(suffixes)}."
        )
    if others := [file.name for file in matches if file not in files]:
        more = f" and {len(others) - 3} more" if others[3:] else ""
        warnings.append(f"{entry}: files that are not {noun}s are left out: {', '.join(others[:3])}{more}.")
    return files


def _matches(folder: Path, pattern: str) -> list[Path]:
    matches = folder.glob(_in_any_case(pattern).replace("**", "*"))
    return sorted((file for file in matches if file.is_file() and not _is_litter(file)), key=_as_counted)


def _in_any_case(pattern: str) -> str:
    """The pattern with an extension that matches in capitals too, as it does on Windows."""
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
        piece.zfill(30) if piece.isdecimal() else piece
        for piece in re.split(r"(\d+)", str(file.with_suffix("")).lower())
    ] + ["", file.suffix]
