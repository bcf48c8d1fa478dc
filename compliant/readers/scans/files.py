"""The scan files that a list of paths, folders and patterns names."""

from collections.abc import Iterable
from pathlib import Path

from compliant.errors import InputError
from compliant.readers.decks import limits
from compliant.readers.patterns import expand
from compliant.readers.text import check_file

TEXT = (".xyz", ".asc", ".txt", ".pts", ".csv")
MESHES = (".ply", ".stl", ".obj", ".vtk", ".vtp", ".vtu")
MOST_SCANS = 500
_FORMATS = ", ".join(MESHES + TEXT)


def scan_files(entries: Iterable[Path], warnings: list[str]) -> list[Path]:
    files = expand(entries, MESHES + TEXT, "files", "scan", warnings)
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
    return files
