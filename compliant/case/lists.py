"""The lists of a case that may come from table files: locators, clamps, welds and measures."""

from pathlib import Path
from typing import Any, Literal

from pydantic import ValidationError

from compliant.case.files import files_of, names_a_file
from compliant.case.places import raw_place
from compliant.case.values import TableFile
from compliant.errors import InputError, at_place, suggestion

ListKind = Literal["welds", "locators", "clamps", "measures"]


def table_lists(data: dict[str, Any]) -> list[tuple[dict[str, Any], ListKind, str]]:
    """Each list that may come from a table: what holds it, its key, and its place."""
    lists: list[tuple[dict[str, Any], ListKind, str]] = [(data, "measures", "measures")]
    kinds: tuple[ListKind, ...] = ("locators", "clamps", "welds")
    for index, station in enumerate(data["stations"] if isinstance(data.get("stations"), list) else []):
        if isinstance(station, dict):
            lists += [(station, kind, f"{raw_place(data, ('stations', index))}, {kind}") for kind in kinds]
    return [(holder, kind, place) for holder, kind, place in lists if kind in holder]


def with_rows(given: Any, kind: ListKind, case: Path, data: dict[str, Any], warnings: list[str]) -> Any:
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
            f"`{key}` cannot be used ({error['msg']}). See docs/reference/tables.md for its form."
        ) from None
