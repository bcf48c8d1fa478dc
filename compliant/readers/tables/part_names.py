"""Which part of the case a list's cell names."""

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from compliant.errors import InputError
from compliant.readers.tables.cells import shown, some
from compliant.readers.tables.table import plain_value


class PartNames:
    """Finds the part of the case that a cell names.

    It goes by the part's name, whatever the case; else by what selects it in its deck; else by the name of
    its mesh.
    """

    def __init__(self, parts: object):
        """Gather the names from the case file's table `parts`, which is not yet validated."""
        self._parts: dict[str, Any] = parts if isinstance(parts, dict) else {}
        self._owners: dict[str, list[str]] = {}
        self.known = list(self._parts)
        for keys in ((), ("property", "name", "set"), ("mesh",)):
            owners: dict[str, list[str]] = {}
            for name, part in self._parts.items():
                aliases = list(_values(part, keys)) if keys else [name]
                self.known += aliases
                for alias in set(map(plain_value, aliases)):
                    owners.setdefault(alias, []).append(name)
            self._owners = owners | self._owners

    def applied_to(self, entry: dict[str, Any]) -> dict[str, Any]:
        entry = entry | {key: self._part(entry[key]) for key in ("part", "on") if key in entry}
        if "parts" not in entry:
            return entry
        # Preprocessors fill the columns of a third and a fourth sheet with zeros.
        further = [cell for cell in entry["parts"][2:] if plain_value(cell) != "0" or "0" in self._owners]
        return entry | {"parts": [self._part(cell) for cell in (*entry["parts"][:2], *further)]}

    def _part(self, cell: str) -> str:
        owners = [cell] if cell in self._parts else self._owners.get(plain_value(cell), [])
        if len(owners) > 1:
            raise InputError(
                f"{shown(cell)} could be any of the parts {some(map(shown, owners))}. Write its name."
            )
        if not owners and self._parts and plain_value(cell).isdecimal():
            raise InputError(
                f"no part has the name or the property {shown(cell)}. Give its part "
                f"`property = {plain_value(cell)}`, or leave the row out."
            )
        return owners[0] if owners else cell


def _values(part: object, keys: tuple[str, ...]) -> Iterator[str]:
    for key in keys:
        given = part.get(key, []) if isinstance(part, dict) else []
        for value in given if isinstance(given, list) else [given]:
            yield PureWindowsPath(str(value)).stem if key == "mesh" else str(value)
