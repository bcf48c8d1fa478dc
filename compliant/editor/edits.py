"""Changes to a case's tables. Each returns new tables, which share all else with the old ones."""

import re
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from compliant.case.validation import NAME_PREFIXES
from compliant.case.values import as_list
from compliant.design.placing import Written
from compliant.editor.document import Tables
from compliant.editor.entries import POINTS, Address, CaseEntry
from compliant.errors import InputError

Entries = Mapping[Address, CaseEntry]


class FromTable(InputError):
    """The entry is a row of a table file, which the editor does not write."""


def replaced(tables: Tables, entries: Entries, entry: CaseEntry, values: Written) -> Tables:
    if entry.kind not in (*POINTS, "station"):
        return _with(tables, entry.address, values)
    if "name" in entry.values and "name" not in values:
        raise InputError(f"The {entry.kind} needs a name. Give it one.")
    name, others = values.get("name", entry.name), listed_at(entries, entry.address[:-1])
    if name != entry.name and name in (other.name for other in others):
        raise InputError(f'Another {entry.kind} there is named "{name}". Choose a new name.')
    if entry.kind == "station" and name != entry.name and ("parts", name) in entries:
        raise InputError(f'A part is named "{name}". Choose a new name.')
    if entry.kind == "station":
        return _follow_station(_with(tables, entry.address, values), entry.name, name)
    listed = _written_list(entries, entry, is_named="name" in values)
    listed[entry.item] = values
    tables = _follow_tool(_with(tables, entry.address[:-1], listed), entry, name)
    if entry.kind == "locator" and name != entry.name:
        return _follow_locator(tables, entries, entry, name)
    return tables


def removed(tables: Tables, entries: Entries, entry: CaseEntry) -> Tables:
    if entry.kind == "variation":
        listed = [values for values in tables["variation"] if values is not entry.values]
        return _with(tables, ("variation",), listed or None)
    if entry.kind not in POINTS:
        raise InputError(f"Other entries may rest on a {entry.kind}. Remove it in the file itself.")
    listed = _written_list(entries, entry, is_named=True)
    del listed[entry.item]
    return _follow_tool(_with(tables, entry.address[:-1], listed), entry, None)


def added(
    tables: Tables, entries: Entries, address: Address, new: Sequence[Written]
) -> tuple[Tables, Address]:
    """The tables with further entries, under free names, at the end of a list; and where those begin."""
    others, prefix = listed_at(entries, address), NAME_PREFIXES.get(str(address[-1]), "M")
    numbers = [
        int(name[1]) for other in others if (name := re.fullmatch(rf"{prefix}(\d{{1,9}})", other.name))
    ]
    if not others or any("name" in other.values for other in others):
        names = count(max(numbers, default=0) + 1)
        new = [{"name": f"{prefix}{next(names)}"} | values for values in new]
    return _with(tables, address, [*_as_written(entries, address), *new]), (*address, len(others))


def detached(tables: Tables, entries: Entries, entry: CaseEntry) -> Tables:
    """The tables with the rows of the entry's table file written into them, in place of its name."""
    address = entry.address[:-1]
    listed = _as_written(entries, address)
    rows = [other.values for other in listed_at(entries, address) if other.item == entry.item]
    listed[entry.item : entry.item + 1] = rows
    return _with(tables, address, listed)


def twins_of(entries: Entries, entry: CaseEntry) -> list[CaseEntry]:
    """The other locators at a locator's very point. Together they are one pin, or one block."""
    return [
        other
        for other in listed_at(entries, entry.address[:-1])
        if other is not entry
        and other.kind == "locator"
        and all(other.values.get(key) == entry.values.get(key) for key in ("part", "at"))
    ]


def listed_at(entries: Entries, address: Address) -> list[CaseEntry]:
    return [entry for entry in entries.values() if entry.address[:-1] == address]


def _as_written(entries: Entries, address: Address) -> list[Any]:
    """A copy of the list at an address, with the names of its table files in place of their rows."""
    return list(as_list(entries[address[:-1]].values.get(str(address[-1]), [])))


def _written_list(entries: Entries, entry: CaseEntry, is_named: bool) -> list[Any]:
    """A copy of the entry's list. If it `is_named`, numbered entries get their names, which then stay."""
    if entry.origin:
        raise FromTable(
            f'{entry.kind.capitalize()} "{entry.name}" comes from {entry.origin}. Change it there, or detach '
            "the list from that file."
        )
    address = entry.address[:-1]
    listed = _as_written(entries, address)
    for other in listed_at(entries, address) if is_named else ():
        if "name" not in other.values:
            listed[other.item] = {"name": other.name} | other.values
    return listed


def _with(holder: Any, address: Address, value: Any) -> Any:
    """A copy of a table or a list with a new value at an address. None removes a key."""
    if not address:
        return value
    copy, key = holder.copy(), address[0]
    copy[key] = _with(holder[key], address[1:], value) if address[1:] else value
    if copy[key] is None:
        del copy[key]
    return copy


def _renamed(holder: Written, key: str, old: str, new: str | None) -> Written:
    """A table in whose `key` a name is replaced, or removed."""
    if old == new or old not in as_list(holder.get(key, [])):
        return holder
    if not isinstance(holder[key], list):
        return _with(holder, (key,), new)
    names = [new if name == old else name for name in holder[key]]
    return _with(holder, (key,), [name for name in names if name is not None] or None)


def _follow_tool(tables: Tables, entry: CaseEntry, name: str | None) -> Tables:
    """Carry a weld's or a clamp's new name, or its removal, into its station's order."""
    if key := {"weld": "order", "clamp": "clamp_order"}.get(entry.kind):
        station = tables["stations"][entry.address[1]]
        return _with(tables, entry.address[:2], _renamed(station, key, entry.name, name))
    return tables


def _follow_locator(tables: Tables, entries: Entries, entry: CaseEntry, name: str) -> Tables:
    """Carry a locator's new name into the measures of its force. Those without a station read the last."""
    last = [other for other in entries.values() if (other.kind, other.name) == ("locator", entry.name)][-1]
    for measure in listed_at(entries, ("measures",)):
        if not measure.origin and measure.values.get("station", last.station) == entry.station:
            renamed = _renamed(measure.values, "locator", entry.name, name)
            tables = (
                tables if renamed is measure.values else _with(tables, ("measures", measure.item), renamed)
            )
    return tables


def _follow_station(tables: Tables, old: str, new: str) -> Tables:
    """Carry a station's new name into the stations that take its subassembly, and into what is read in it."""
    for listed, key in (("stations", "parts"), ("measures", "station"), ("seams", "station")):
        for number, values in enumerate(tables[listed] if isinstance(tables.get(listed), list) else ()):
            if isinstance(values, dict):
                tables = _with(tables, (listed, number), _renamed(values, key, old, new))
    return tables
