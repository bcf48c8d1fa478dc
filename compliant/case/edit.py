"""Changes a case file and keeps its comments and layout."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from compliant.case.load import Case, beside, case_of, names_a_file
from compliant.errors import Faults


class CaseEditor:
    def __init__(self, case: Case) -> None:
        import tomlkit  # it is slow to load, and most runs need only `named_files`

        self._case = case
        self.document: Any = tomlkit.parse(case._text)

    def entries(self, station: str, kind: str) -> dict[str, Any]:
        """A station's locators, clamps or welds by name. Those from a table file become part of the case."""
        table = next(entry for entry in self.document["stations"] if entry["name"] == station)
        loaded = getattr(next(entry for entry in self._case._tables.stations if entry.name == station), kind)
        if not isinstance(table.get(kind, []), list) or any(map(names_a_file, table.get(kind, []))):
            del table[kind]
            table[kind] = one_to_a_line(
                entry.model_dump(mode="json", exclude_defaults=True, exclude={"origin"}) for entry in loaded
            )
        return {entry.name: raw for entry, raw in zip(loaded, table.get(kind, []), strict=True)}

    def case(self) -> Case:
        """The case as it now stands."""
        faults = Faults()
        edited = case_of(self.document.as_string(), self._case.path, faults, [])
        faults.raise_first(self._case.path)
        return edited

    def text_in(self, folder: Path) -> str:
        """The case's text for a file in `folder`, from where it still finds its meshes and tables."""
        places = list(named_files(self.document))
        for holder, key, name in places:
            holder[key] = _seen_from(folder, beside(self._case.path, name))
        text: str = self.document.as_string()
        for holder, key, name in places:
            holder[key] = name
        return text


def named_files(document: Any) -> Iterator[tuple[Any, str | int, str]]:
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

    holders: list[tuple[Any, tuple[str, ...]]] = [(document, ("measures", "variation", "prototypes"))]
    holders += [(part, ("mesh",)) for part in document.get("parts", {}).values()]
    holders += [(welding, ("database",)) for welding in document.get("welding", {}).values()]
    holders += [(station, ("locators", "clamps", "welds")) for station in document.get("stations", [])]
    for holder, keys in holders:
        for key in keys:
            yield from within(holder, key) if key in holder else ()


def one_to_a_line(entries: Iterable[Mapping[str, Any]]) -> Any:
    """A list of inline tables, laid out as people type them."""
    import tomlkit

    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{ " + ", ".join(f"{key} = {text(item)}" for key, item in value.items()) + " }"
        return str(tomlkit.item(value).as_string())

    return tomlkit.array("[\n" + "".join(f"  {text(entry)},\n" for entry in entries) + "]")


def replace_keys(table: Any, old: tuple[str, ...], **new: Any) -> None:
    for key, value in new.items():
        table[key] = value
    for key in old:
        if key in table and key not in new:
            del table[key]


def _seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
