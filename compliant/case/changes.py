"""Changes a case's data at paths such as "stations.geo.locators.L3.mean"."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from compliant.case.data import CaseData, copied, plain_data
from compliant.case.files import names_a_file
from compliant.case.lists import table_lists, with_rows
from compliant.case.validation import NAME_PREFIXES
from compliant.case.values import CaseTable, TableFile
from compliant.errors import InputError, at_place, printable, suggestion

# With dots between its steps, or as a tuple of them, in which a whole number is a position from 0.
KeyPath = str | tuple[str | int, ...]
Changes = dict[KeyPath, Any]

_BY_NAME = {"materials", "parts", "dimensions", "welding", "seam_groups"}  # tables whose keys are names
_NAMED_LISTS = {"stations", "measures", "seams", "selective", "tolerances", "processes", *NAME_PREFIXES}


class CaseEditor:
    """A copy of a case's data, to be changed and then validated."""

    def __init__(self, given: CaseData, case: Path) -> None:
        self._given, self._case = given, case
        self._tables, self._meshes = copied(given.tables), dict(given.meshes)
        self._cautions = list(given.cautions)

    def change(self, path: KeyPath, value: Any) -> None:
        """Set the value at a path, or remove it if `value` is None."""
        steps = _steps(path)
        with at_place(f'"{printable(".".join(steps))[:300]}"'):
            holder, keys = self._tables, tuple[str, ...]()
            while True:
                names = _names(holder, keys)
                # A name may hold dots itself.
                count = _steps_of_name(steps, names) if isinstance(path, str) else 1
                if isinstance(holder, list) and not isinstance(path, str) and type(path[len(keys)]) is int:
                    names = _positions(holder)
                step, steps = ".".join(steps[:count]), steps[count:]
                if not steps:
                    plain = None if value is None else plain_data(value, self._meshes, (*keys, step))
                    _put(holder, keys, names, step, plain)
                    return
                holder, keys = self._inside(holder, keys, names, step), (*keys, step)
                if steps[0] not in TableFile.model_fields:
                    holder = self._with_rows(holder)

    def result(self) -> CaseData:
        parts = self._tables.get("parts")
        listed = parts.values() if isinstance(parts, dict) else ()
        used = [part.get("mesh") for part in listed if isinstance(part, dict)]
        meshes = {label: mesh for label, mesh in self._meshes.items() if label in used}
        return replace(
            self._given, tables=self._tables, meshes=meshes, is_changed=True, cautions=tuple(self._cautions)
        )

    def _inside(self, holder: Any, keys: tuple[str, ...], names: list[str], step: str) -> Any:
        if step not in names and isinstance(holder, dict) and not _holds_names(keys) and step in _all_keys():
            holder[step] = [] if step in _NAMED_LISTS and keys[:1] != ("welding",) else {}
            return holder[step]
        key = _key_of(holder, keys, names, step)
        if isinstance(holder[key], str) and step in ("locators", "clamps", "welds", "measures", "prototypes"):
            holder[key] = {"file": holder[key]}
        elif keys[:1] == ("welding",) and keys[2:] == ("parameters",) and not isinstance(holder[key], dict):
            holder[key] = {"nominal": holder[key], "shared": True}
        if not isinstance(holder[key], dict | list):
            raise InputError(f"`{step}` is one value, and holds no others. End the path there.")
        return holder[key]

    def _with_rows(self, listed: Any) -> Any:
        """If this is a list with table files in it, their rows become part of the case."""
        if not (names_a_file(listed) or (isinstance(listed, list) and any(map(names_a_file, listed)))):
            return listed
        for holder, kind, _ in table_lists(self._tables):
            if holder[kind] is listed:
                rows = with_rows(listed, kind, self._case, self._tables, self._cautions)
                holder[kind] = plain_data([row | {"origin": None} for row in rows], self._meshes)
                return holder[kind]
        return listed


def _steps(path: Any) -> list[str]:
    steps = path.split(".") if isinstance(path, str) else path
    if not isinstance(steps, list | tuple) or not steps or steps == [""]:
        raise InputError(f'{str(path)[:60]!r} is no path. Write one such as "parts.inner.thickness".')
    return [str(step) for step in steps]


def _steps_of_name(steps: list[str], names: list[str]) -> int:
    """How many of the first steps make the longest name that there is; 1 if they make none."""
    return next((count for count in range(len(steps), 1, -1) if ".".join(steps[:count]) in names), 1)


def _names(holder: Any, keys: tuple[str, ...]) -> list[str]:
    """What a step calls each item: a key, an entry's name, a variation's part, or else a position from 0."""
    if isinstance(holder, dict):
        return list(holder)
    if not all(isinstance(entry, dict) for entry in holder):
        return _positions(holder)
    if keys == ("variation",):
        return [str(entry.get("part")) for entry in holder]
    prefix = NAME_PREFIXES.get(keys[-1])
    return [
        str(entry.get("name", f"{prefix}{index + 1}" if prefix else index))
        for index, entry in enumerate(holder)
    ]


def _positions(listed: list[Any]) -> list[str]:
    return [str(index) for index in range(len(listed))]


def _key_of(holder: Any, keys: tuple[str, ...], names: list[str], step: str) -> str | int:
    places = [index for index, name in enumerate(names) if name == step]
    if not places and keys == ("variation",) and step in map(str, range(len(holder))):
        return int(step)
    if not places:
        within = f" in {'.'.join(keys)}" if keys else ""
        raise InputError(f'there is no "{step[:200]}"{within}. {suggestion(step, names)}')
    if places[1:] and keys == ("variation",):
        choices = " or ".join(f"variation.{index} ({holder[index].get('model')})" for index in places)
        raise InputError(f'part "{step}" has several variations. Name one by its position: {choices}.')
    return step if isinstance(holder, dict) else places[0]


def _put(holder: Any, keys: tuple[str, ...], names: list[str], step: str, value: Any) -> None:
    if isinstance(holder, dict):
        if value is not None:
            holder[step] = value
        elif step in holder or _holds_names(keys) or step not in _all_keys():  # else it is not set anyway
            del holder[_key_of(holder, keys, names, step)]
        return
    naming = "part" if keys == ("variation",) else "name" if keys[-1] in _NAMED_LISTS else None
    is_position = keys == ("variation",) and step not in names and step in map(str, range(len(holder)))
    is_entry = naming is not None and isinstance(value, dict)
    if is_entry and not is_position:
        value = {naming: step} | value
    if naming == "name" and (value is None or is_entry):  # or numbered entries would change their names
        holder[:] = [
            {"name": name} | entry if isinstance(entry, dict) else entry
            for name, entry in zip(names, holder, strict=True)
        ]
    if is_entry and step not in names and not is_position:
        holder.append(value)
    elif value is None:
        del holder[_key_of(holder, keys, names, step)]
    else:
        holder[_key_of(holder, keys, names, step)] = value


def _holds_names(keys: tuple[str, ...]) -> bool:
    return len(keys) == 1 and keys[0] in _BY_NAME


@cache
def _all_keys() -> frozenset[str]:
    def keys_under(table: type[CaseTable]) -> Iterator[str]:
        yield from table.model_fields
        for kind in table.__subclasses__():
            yield from keys_under(kind)

    return frozenset(keys_under(CaseTable))
