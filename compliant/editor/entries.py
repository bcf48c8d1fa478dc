"""The entries of a case that the editor shows, as they stand in its tables or in table files.

The tables need not be valid: whatever has the wrong shape is passed over, and shows as a fault.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from compliant.case.files import names_a_file
from compliant.case.lists import ListKind, with_rows
from compliant.case.places import station_place, variation_place
from compliant.case.validation import NAME_PREFIXES
from compliant.case.values import as_list
from compliant.design.placing import Written
from compliant.editor.document import Tables
from compliant.errors import InputError
from compliant.stages import Stages

# The keys that lead to an entry. In a list that takes table files, the last one counts their rows too.
Address = tuple[str | int, ...]

TOOLS = ("locator", "clamp", "weld", "load")
POINTS = (*TOOLS, "measure")


@dataclass(frozen=True, eq=False)
class CaseEntry:
    address: Address
    kind: str  # one of POINTS, or "case", "material", "part", "dimension", "variation", "seam" or "station"
    name: str
    values: Written
    station: str = ""  # of a tool
    item: int = 0  # of a point: the place in the written list of the entry, or of its table file
    origin: str = ""  # its table file and row, if it has one

    @property
    def place(self) -> str:
        """How the messages about it begin."""
        if self.kind in TOOLS:
            return f'{station_place(self.station)}, {self.kind} "{self.name}"'
        if self.kind == "variation":
            return variation_place(self.name, str(self.values.get("model")))
        return f'{self.kind}s "{self.name}"'


class EntryReader:
    """Lists the entries. A table file is read again only when it has changed."""

    def __init__(self, case: Path) -> None:
        self._case, self._stages = case, Stages(keeps=True)

    def entries(self, tables: Tables) -> dict[Address, CaseEntry]:
        return {entry.address: entry for entry in self._entries(tables)}

    def _entries(self, tables: Tables) -> Iterator[CaseEntry]:
        yield CaseEntry((), "case", str(tables.get("name", self._case.stem)), tables)
        for kind in ("material", "part", "dimension"):
            named = tables.get(f"{kind}s")
            for name, values in named.items() if isinstance(named, dict) else ():
                if isinstance(values, dict):
                    yield CaseEntry((f"{kind}s", name), kind, name, values)
        for number, values in _tables_in(tables, "variation"):
            yield CaseEntry(("variation", number), "variation", str(values.get("part")), values)
        for number, values in _tables_in(tables, "seams"):
            yield CaseEntry(("seams", number), "seam", str(values.get("name")), values)
        for number, station in _tables_in(tables, "stations"):
            yield CaseEntry(("stations", number), "station", name := str(station.get("name")), station)
            for kind in TOOLS:
                yield from self._points(tables, station, ("stations", number), kind, name)
        yield from self._points(tables, tables, (), "measure", "")

    def _points(
        self, tables: Tables, holder: Written, within: Address, kind: str, station: str
    ) -> Iterator[CaseEntry]:
        key = f"{kind}s"
        listed = [
            (item, values)
            for item, written in enumerate(as_list(holder.get(key, [])))
            for values in self._rows(written, key, tables)
        ]
        for number, (item, values) in enumerate(listed):
            name = str(values.get("name", f"{NAME_PREFIXES.get(key, '')}{number + 1}"))
            keys = {key: value for key, value in values.items() if key != "origin"}
            origin = values["origin"] if names_a_file(as_list(holder[key])[item]) else ""
            yield CaseEntry((*within, key, number), kind, name, keys, station, item, origin)

    def _rows(self, written: Any, key: str, tables: Tables) -> list[Written]:
        if not names_a_file(written):
            return [written] if isinstance(written, dict) else []
        with suppress(InputError):
            if key != "loads":
                return self._stages.of_model(
                    (key, repr(written)),
                    tables.get("parts"),
                    lambda: with_rows(written, cast(ListKind, key), self._case, tables, []),
                )
        return []


def parts_by_station(tables: Tables) -> dict[str, list[str]]:
    """The parts in each station, with those of the subassemblies that it takes."""
    parts: dict[str, list[str]] = {}
    for _, station in _tables_in(tables, "stations"):
        loaded = map(str, as_list(station.get("parts", [])))
        parts[str(station.get("name"))] = [part for name in loaded for part in parts.get(name, [name])]
    return parts


def _tables_in(tables: Tables, key: str) -> list[tuple[int, Written]]:
    listed = tables[key] if isinstance(tables.get(key), list) else []
    return [(number, values) for number, values in enumerate(listed) if isinstance(values, dict)]
