"""Reads back the JSON files of a run. Keys that an earlier release did not write may be missing."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from compliant.errors import InputError
from compliant.readers.text import MEGABYTE, read_text
from compliant.report.text_files import FORMAT

LARGEST = 500 * MEGABYTE
_LARGEST_NUMBER = 1e150  # so that squares stay finite
_RUN_AGAIN = "Write it again with `compliant run`."


@dataclass(frozen=True)
class Saved:
    """An object in a JSON file, which checks each value that is taken from it."""

    entries: dict[str, Any]
    file: Path
    place: str = ""

    def number(self, key: str, least: float = -_LARGEST_NUMBER, most: float = _LARGEST_NUMBER) -> float:
        value = self.entries.get(key)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.fault(key, "a number")
        if not least <= value <= most:
            raise self.fault(key, "within its range")
        return value

    def optional(self, key: str, *bounds: float) -> float | None:
        return None if self.entries.get(key) is None else self.number(key, *bounds)

    def text(self, key: str, default: str = "") -> str:
        if not isinstance(value := self.entries.get(key), str | None):
            raise self.fault(key, "text")
        return default if value is None else value

    def texts(self, key: str) -> tuple[str, ...]:
        if not all(isinstance(value, str) for value in self.list_at(key)):
            raise self.fault(key, "a list of texts")
        return tuple(self.list_at(key))

    def point(self, key: str) -> tuple[float, ...]:
        values = self.entries.get(key)
        if not isinstance(values, list) or len(values) != 3:
            raise self.fault(key, "a point")
        axes = self._inner(key, dict(zip("xyz", values, strict=True)))
        return tuple(axes.number(axis) for axis in "xyz")

    def points(self, key: str) -> list[tuple[float, ...]]:
        return [replace(self, entries={key: value}).point(key) for value in self.list_at(key)]

    def rows(self, key: str, width: int) -> list[list[float]]:
        rows = self.list_at(key)
        if not all(isinstance(row, list) and len(row) == width for row in rows):
            raise self.fault(key, f"rows of {width} numbers")
        return [[self._inner(key, {key: value}).number(key) for value in row] for row in rows]

    def child(self, key: str) -> "Saved | None":
        return None if self.entries.get(key) is None else self._inner(key, self.entries[key])

    def by_name(self, key: str) -> "dict[str, Saved]":
        holder = self.child(key)
        return {name: holder._inner(name, entry) for name, entry in holder.entries.items()} if holder else {}

    def listed(self, key: str) -> "list[Saved]":
        return [self._inner(f"{key}[{index}]", value) for index, value in enumerate(self.list_at(key))]

    def fault(self, key: str, wanted: str) -> InputError:
        wrong = "is missing" if key not in self.entries else f"is not {wanted}"
        return InputError(f"{self.file}: `{self.place}{key[:200]}` {wrong}. {_RUN_AGAIN}")

    def list_at(self, key: str) -> list[Any]:
        if not isinstance(values := self.entries.get(key) or [], list):
            raise self.fault(key, "a list")
        return values

    def _inner(self, key: str, value: Any) -> "Saved":
        if not isinstance(value, dict):
            raise replace(self, entries={key: value}).fault(key, "an object")
        return Saved(value, self.file, f"{self.place}{key[:200]}.")


def read_saved(path: Path, cure: str = _RUN_AGAIN) -> Saved:
    """A JSON file of a format that this release knows. `cure` is for a file that is something else."""
    text = read_text(path, LARGEST)
    try:
        entries = json.loads(text, parse_constant=lambda _: math.nan)
    except (ValueError, RecursionError) as error:
        line = f" (line {error.lineno})" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{path}: this is not JSON, or it is cut short{line}. {cure}") from None
    number = entries.get("format") if isinstance(entries, dict) else None
    if isinstance(number, bool) or not isinstance(number, int | float) or not number >= FORMAT:
        raise InputError(f"{path}: this is no result of compliant, as it has no `format` number. {cure}")
    if number > FORMAT:
        raise InputError(
            f"{path}: it has format {number}, and this version reads format {FORMAT}. Install a newer "
            "version of compliant."
        )
    return Saved(entries, path)


def read_results(path: Path) -> Saved:
    """The results.json at `path`, or in that folder."""
    cure = "Name a folder that `compliant run` wrote, or its results.json."
    if path.suffix.lower() == ".toml" and path.is_file():
        raise InputError(f"{path}: this is a case. Run it with `compliant run`, and name its results folder.")
    if path.is_dir():
        if not (path / "results.json").exists():
            raise InputError(f"{path}: the folder has no results.json. {cure}")
        path /= "results.json"
    results = read_saved(path, cure)
    if not results.by_name("measures"):
        raise InputError(f"{path}: this is not the result of a run, as it has no `measures`. {cure}")
    return results
