"""The files that a case names."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from compliant.case.values import TableFile


def beside(case: Path, name: str) -> Path:
    """The file that a case names. A path that was written on Windows works everywhere."""
    return Path(os.path.normpath(case.parent.resolve() / name.replace("\\", "/")))


def files_of(table: TableFile, case: Path, warnings: list[str]) -> list[Path]:
    """The files that a table's `file` names."""
    from compliant.readers.tables import table_files

    return table_files([beside(case, name) for name in table.file], warnings)


def names_a_file(item: Any) -> bool:
    return isinstance(item, str) or (
        isinstance(item, dict) and "at" not in item and bool({"file", "sheet"} & set(item))
    )


def named_files(data: Any) -> Iterator[tuple[Any, str | int, str]]:
    """Each name of a file in a case's tables, with the table or list that holds it and its key there."""

    def within(holder: Any, key: str | int) -> Iterator[tuple[Any, str | int, str]]:
        if isinstance(value := holder[key], str):
            yield holder, key, str(value)
        elif isinstance(value, list):
            for index in range(len(value)):
                yield from within(value, index)
        else:
            for name in ("file", "files"):
                yield from within(value, name) if name in value else ()

    holders: list[tuple[Any, tuple[str, ...]]] = [(data, ("measures", "variation", "prototypes"))]
    holders += [(part, ("mesh",)) for part in data.get("parts", {}).values()]
    holders += [(welding, ("database",)) for welding in data.get("welding", {}).values()]
    holders += [(station, ("locators", "clamps", "welds")) for station in data.get("stations", [])]
    for holder, keys in holders:
        for key in keys:
            yield from within(holder, key) if key in holder else ()


def seen_from(folder: Path, file: Path) -> str:
    """The name by which a case in `folder` finds a file."""
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
