"""Names of places in a case file, for messages."""

from collections.abc import Sequence
from typing import Any

from compliant.case.values import Entry

_SINGULAR = {
    "locators": "locator",
    "clamps": "clamp",
    "loads": "load",
    "welds": "weld",
    "seam_welds": "seam weld",
    "points": "point",
    "processes": "process",
}


def entry_place(within: str, kind: str, entry: Entry) -> str:
    """An entry's place for a message, such as: stations "geo", locator "L3" (locators.csv, row 4)"""
    origin = f" ({entry.origin})" if entry.origin else ""
    return f'{within}{", " if within else ""}{kind} "{entry.name}"{origin}'


def station_place(name: str) -> str:
    return f'stations "{name}"'


def variation_place(part: str, model: str) -> str:
    return f'variation of "{part}" ({model})'


def raw_place(data: Any, path: Sequence[str | int]) -> str:
    """The place, for a message, of a path of keys and indices into a case's data before it is validated."""
    words: list[str] = []
    for depth, key in enumerate(path):
        data = data.get(key) if isinstance(data, dict) else data[key] if isinstance(key, int) else None
        if isinstance(key, int) and isinstance(data, dict):
            words[-1] = _raw_entry(words[-1], key, data)
        elif depth == 1 and isinstance(key, str):
            words[-1] += f' "{key[:200]}"'
        elif isinstance(key, str):
            words.append(key[:200])
    return ", ".join(words)


def _raw_entry(table: str, index: int, entry: dict[str, Any]) -> str:
    if table == "variation" and "part" in entry:
        return variation_place(str(entry["part"])[:200], str(entry.get("model", "no model"))[:200])
    name = f'"{entry["name"][:200]}"' if isinstance(entry.get("name"), str) else f"number {index + 1}"
    origin = f" ({entry['origin']})" if "origin" in entry else ""
    return f"{_SINGULAR.get(table, table)} {name}{origin}"
