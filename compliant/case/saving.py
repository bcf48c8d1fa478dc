"""Writes a case into any folder, from where it still finds its files."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from compliant.case.data import CaseData, copied
from compliant.case.files import beside, named_files, seen_from
from compliant.case.values import as_list
from compliant.errors import InputError, at_place

# Gives the place at which to write a file that will have this name in the case's folder.
PlaceOf = Callable[[str], Path]


def save_case(given: CaseData, origin: Path, path: Path) -> None:
    """Write a case that came from `origin`. An earlier file is replaced only once the new one is whole."""
    unfinished: dict[Path, Path] = {}

    def place_of(name: str) -> Path:
        target = path.with_name(name).resolve()
        return unfinished.setdefault(target, target.with_name(f".{os.urandom(8).hex()}.tmp"))

    try:
        if path.is_symlink() and path.parent.resolve() != origin.parent.resolve():
            path = path.resolve()  # the paths in it must work from the file itself
        if path.is_dir():
            raise IsADirectoryError(0, f'it is a folder; add a name such as "{origin.stem}.toml"')
        path.parent.mkdir(parents=True, exist_ok=True)
        write_case(given, origin, path, place_of)
        for target, file in unfinished.items():
            file.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        for file in unfinished.values():
            file.unlink(missing_ok=True)


def write_case(given: CaseData, origin: Path, path: Path, place_of: PlaceOf) -> None:
    """Write the files of a case that will stand at `path`: its mesh objects, and then its text."""
    tables = copied(given.tables)
    if path.parent.resolve() != origin.parent.resolve():
        for holder, key, name in named_files(tables):
            if name not in given.meshes:
                holder[key] = seen_from(path.parent, beside(origin, name))
    for name, part in tables.get("parts", {}).items():
        if part["mesh"] in given.meshes:
            with at_place(f'parts "{name}"'):
                _write_mesh(given, part, f"{path.stem}-{name}", place_of)
    text = given.text(None if tables == given.tables else tables)
    place_of(path.name).write_text(text, encoding="utf-8", newline="\n")


def _write_mesh(given: CaseData, part: dict[str, Any], stem: str, place_of: PlaceOf) -> None:
    """Write a part's mesh object as a VTU file, and name that in its table.

    The format has no sets, so the file holds only the part's elements. A checksum in its name keeps it from
    replacing another mesh.
    """
    from compliant.readers.decks.objects import mesh_checksum
    from compliant.vtu import write_vtu

    properties, sets, names = (as_list(part.pop(key, [])) for key in ("property", "set", "name"))
    mesh = given.meshes[part["mesh"]].deck.select(properties=properties, sets=sets, names=names)
    safe_stem = re.sub(r"[^\w-]+", "-", stem)[:60]
    part["mesh"] = f"{safe_stem}-{mesh_checksum(mesh)[:8]}.vtu"
    write_vtu(place_of(part["mesh"]), mesh, {}, with_thickness=True)
