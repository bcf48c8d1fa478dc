"""Reads a case file, with the tables that it names."""

import os
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from compliant.case.places import raw_place
from compliant.case.references import checked
from compliant.case.schema import CaseFile
from compliant.case.validation import validate
from compliant.case.values import TableFile
from compliant.errors import Faults, InputError, at_place, suggestion
from compliant.readers.text import MEGABYTE, decode, read_bytes

LARGEST_CASE = 20 * MEGABYTE


@dataclass(frozen=True, eq=False)
class Case:
    """A validated case, for `simulate`."""

    path: Path
    _tables: CaseFile = field(repr=False)
    _text: str = field(repr=False)
    _warnings: tuple[str, ...] = field(default=(), repr=False)

    @property
    def name(self) -> str:
        return self._tables.name or self.path.stem


def load(path: str | os.PathLike[str]) -> Case:
    """Read and validate a case file. Its meshes are read when it is simulated."""
    faults = Faults()
    case = read_case(Path(path), faults)
    faults.raise_first(path)
    return case


def read_case(path: Path, faults: Faults) -> Case:
    """Read a case file and return the sound part of the case; its faults go to `faults`."""
    text, guess = decode(read_bytes(path, LARGEST_CASE), path)
    caution = f"{path.name} is read as {guess}, which may be wrong. Save it as UTF-8."
    return case_of(text, path, faults, [caution] if guess else [])


def case_of(text: str, path: Path, faults: Faults, warnings: list[str]) -> Case:
    """The case that `text` would be, if it stood at `path`."""
    with at_place(str(path)):
        data = parse_toml(text)
        for holder, kind, place in _lists(data):
            given = holder.pop(kind)
            with faults.at(place, ("stations", str(holder.get("name")))):
                holder[kind] = _entries(given, kind, path, data, warnings)
        tables = checked(validate(CaseFile, data, faults), faults)
        return Case(path.absolute(), tables, text, tuple(warnings))


def beside(case: Path, name: str) -> Path:
    """The file that a case names. A path that was written on Windows works everywhere."""
    return Path(os.path.normpath(case.parent.resolve() / name.replace("\\", "/")))


def files_of(table: TableFile, case: Path, warnings: list[str]) -> list[Path]:
    """The files that a table's `file` names."""
    from compliant.readers.tables import table_files

    return table_files([beside(case, name) for name in table.file], warnings)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the brackets are nested too deeply to be a case file. Check its name.") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        shown = f"\n    {line[:160]}" if line else ""
        raise InputError(f"this is not valid TOML: {error}.{shown}\n{_toml_cure(str(error), line)}") from None


def _toml_cure(error: str, line: str) -> str:
    if "overwrite" in error or "twice" in error or "uplicate" in error:
        return "A name or a key is given twice. Rename or remove one of them."
    if line.startswith("```"):
        return "Remove the lines of backticks around the text."
    if re.search("[“”„‘’]", line):
        return 'Replace the curly quotes by straight ones ("), and save the file as UTF-8.'
    if re.search(r"[^\S \t]", line):
        return "Replace the non-breaking spaces on this line by plain ones."
    if "\\" in line:
        return "Write paths with / in place of \\."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, not a comma."
    return "Check the quotes, commas and brackets on this line and the one before it."


ListKind = Literal["welds", "locators", "clamps", "measures"]


def _lists(data: dict[str, Any]) -> list[tuple[dict[str, Any], ListKind, str]]:
    """Each list that may come from a table: what holds it, its key, and its place."""
    lists: list[tuple[dict[str, Any], ListKind, str]] = [(data, "measures", "measures")]
    kinds: tuple[ListKind, ...] = ("locators", "clamps", "welds")
    for index, station in enumerate(data["stations"] if isinstance(data.get("stations"), list) else []):
        if isinstance(station, dict):
            lists += [(station, kind, f"{raw_place(data, ('stations', index))}, {kind}") for kind in kinds]
    return [(holder, kind, place) for holder, kind, place in lists if kind in holder]


def _entries(given: Any, kind: ListKind, case: Path, data: dict[str, Any], warnings: list[str]) -> Any:
    """The list with each file in it replaced by that file's rows."""
    if not isinstance(given, list) and not names_a_file(given):
        return given
    entries = []
    for item in given if isinstance(given, list) else [given]:
        if not names_a_file(item):
            entries.append(item)
            continue
        from compliant.readers.tables import read_list
        from compliant.readers.tables.part_names import PartNames

        table = _table_file(item)
        options = table.model_dump(exclude={"file"})
        names = PartNames(data.get("parts"))
        for path in files_of(table, case, warnings):
            listing = read_list(path, kind, parts=names.known, **options)
            warnings += listing.warnings
            for entry, place in zip(listing.entries, listing.places, strict=True):
                with at_place(place):
                    entries.append(names.applied_to(entry) | {"origin": place})
    return entries


def names_a_file(item: Any) -> bool:
    return isinstance(item, str) or (
        isinstance(item, dict) and "at" not in item and bool({"file", "sheet"} & set(item))
    )


def _table_file(item: Any) -> TableFile:
    try:
        return TableFile.model_validate({"file": item} if isinstance(item, str) else item)
    except ValidationError as invalid:
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        key = str(error["loc"][0])
        if error["type"] == "extra_forbidden":
            raise InputError(
                f'the key "{key}" is not known here. {suggestion(key, TableFile.model_fields)}'
            ) from None
        raise InputError(
            f"`{key}` cannot be used ({error['msg']}). See docs/tables.md for its form."
        ) from None
