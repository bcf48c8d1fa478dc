"""Changes a case's data at paths such as "stations.geo.locators.L3.mean"."""

import numbers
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

Step = str | int
# With dots between its steps, or as a tuple of them, in which a whole number is a position from 0.
KeyPath = str | tuple[Step, ...]
Changes = dict[KeyPath, Any]

# The tables whose keys are names.
_BY_NAME = {"materials", "parts", "dimensions", "welding", "seam_groups", "frames"}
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
        with at_place(f'"{printable(".".join(map(str, steps)))[:300]}"'):
            holder, keys = self._tables, tuple[str, ...]()
            while True:
                names = _names(holder, keys)
                count = _steps_of_name(steps, names) if isinstance(path, str) else 1
                step, steps = steps[0] if count == 1 else ".".join(map(str, steps[:count])), steps[count:]
                if not steps:
                    plain = None if value is None else plain_data(value, self._meshes, (*keys, str(step)))
                    _put(holder, keys, names, step, plain)
                    return
                holder, keys = self._inside(holder, keys, names, step), (*keys, str(step))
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

    def _inside(self, holder: Any, keys: tuple[str, ...], names: list[str], step: Step) -> Any:
        """The table or the list that a step leads to. A short form is written out, and a missing one made."""
        if isinstance(holder, dict) and step not in names and not _holds_names(keys) and step in _all_keys():
            holder[step] = [] if step in _NAMED_LISTS and keys[:1] != ("welding",) else {}
            return holder[step]
        key = _key_of(holder, keys, names, step)
        if isinstance(holder[key], str) and step in ("locators", "clamps", "welds", "measures", "prototypes"):
            holder[key] = {"file": holder[key]}
        elif keys[:1] == ("welding",) and keys[2:] == ("parameters",) and not isinstance(holder[key], dict):
            holder[key] = {"nominal": holder[key]}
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


def _steps(path: Any) -> list[Step]:
    steps = path.split(".") if isinstance(path, str) else path
    if not isinstance(steps, list | tuple) or not steps or steps == [""]:
        raise InputError(f'{str(path)[:60]!r} is no path. Write one such as "parts.inner.thickness".')
    return [int(step) if isinstance(step, numbers.Integral) else str(step) for step in steps]


def _steps_of_name(steps: list[Step], names: list[str]) -> int:
    """How many of the first steps make the longest name, since a name may hold dots; 1 if they make none."""
    counts = range(len(steps), 1, -1)
    return next((count for count in counts if ".".join(map(str, steps[:count])) in names), 1)


def _names(holder: Any, keys: tuple[str, ...]) -> list[str]:
    """What a step calls each item: a key, an entry's name, a variation's part, or else a position from 0."""
    if isinstance(holder, dict):
        return list(holder)
    naming, prefix = _naming_key(keys), NAME_PREFIXES.get(keys[-1])
    return [
        str(
            entry.get(naming, f"{prefix}{index + 1}" if prefix else index)
            if isinstance(entry, dict)
            else index
        )
        for index, entry in enumerate(holder)
    ]


def _naming_key(keys: tuple[str, ...]) -> str | None:
    """The key that names the entries of the list at `keys`."""
    return "part" if keys == ("variation",) else "name" if keys[-1] in _NAMED_LISTS else None


def _places(holder: Any, keys: tuple[str, ...], names: list[str], step: Step) -> list[int]:
    """The positions of the items that a step may mean."""
    positions = range(len(holder))
    if isinstance(holder, list) and isinstance(step, int):
        return [step] if step in positions else []
    places = [index for index in positions if names[index] == str(step)]
    return places or [index for index in positions if keys == ("variation",) and str(index) == step]


def _key_of(holder: Any, keys: tuple[str, ...], names: list[str], step: Step) -> Step:
    if not (places := _places(holder, keys, names, step)):
        within = f" in {'.'.join(keys)}" if keys else ""
        raise InputError(f'there is no "{str(step)[:200]}"{within}. {suggestion(str(step), names)}')
    if places[1:] and keys == ("variation",):
        choices = " or ".join(f"variation.{index} ({holder[index].get('model')})" for index in places)
        raise InputError(f'part "{step}" has several variations. Name one by its position: {choices}.')
    return str(step) if isinstance(holder, dict) else places[0]


def _put(holder: Any, keys: tuple[str, ...], names: list[str], step: Step, value: Any) -> None:
    if isinstance(holder, list):
        _put_entry(holder, keys, names, step, value)
    elif value is not None:
        holder[str(step)] = value
    elif step in holder or _holds_names(keys) or step not in _all_keys():  # else it is not set anyway
        del holder[_key_of(holder, keys, names, step)]


def _put_entry(listed: list[Any], keys: tuple[str, ...], names: list[str], step: Step, value: Any) -> None:
    if (naming := _naming_key(keys)) == "name":  # or numbered entries might change their names
        listed[:] = [
            {naming: name} | entry if isinstance(entry, dict) else entry
            for name, entry in zip(names, listed, strict=True)
        ]
    is_entry = naming is not None and isinstance(value, dict)
    if is_entry and isinstance(step, str) and not _places(listed, keys, names, step):
        listed.append({naming: step} | value)
        return
    place = int(_key_of(listed, keys, names, step))
    if value is None:
        del listed[place]
    else:
        listed[place] = {naming: names[place]} | value if is_entry else value


def _holds_names(keys: tuple[str, ...]) -> bool:
    return len(keys) == 1 and keys[0] in _BY_NAME


@cache
def _all_keys() -> frozenset[str]:
    def keys_under(table: type[CaseTable]) -> Iterator[str]:
        yield from table.model_fields
        for kind in table.__subclasses__():
            yield from keys_under(kind)

    return frozenset(keys_under(CaseTable))
