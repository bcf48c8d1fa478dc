"""A case: read from a file or made in Python, validated, changed and saved."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from compliant.case.changes import CaseEditor
from compliant.case.data import CaseData, copied, plain_data
from compliant.case.lists import table_lists, with_rows
from compliant.case.references import checked
from compliant.case.schema import CaseFile
from compliant.case.toml_reading import parse_toml
from compliant.case.validation import validate
from compliant.errors import Faults, InputError, at_place
from compliant.file_watch import FileStamp, watching_files
from compliant.readers.text import MEGABYTE, decode, read_bytes

LARGEST_CASE = 20 * MEGABYTE


@dataclass(frozen=True, eq=False)
class Case:
    """A validated case. It never changes: `updated` returns another.

    `path` is the file that it came from, or "case" in the folder of `from_dict`.
    """

    path: Path
    _tables: CaseFile = field(repr=False)
    _given: CaseData = field(repr=False)
    _warnings: tuple[str, ...] = field(default=(), repr=False)
    _lists_read: tuple[FileStamp, ...] = field(default=(), repr=False)  # whose rows are in `_tables`

    @property
    def name(self) -> str:
        return self._tables.name or self.path.stem

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> "Case":
        """The case that a file in `folder` would be, if it held these tables.

        A part's `mesh` may be a meshio or a pyvista mesh, which is copied.
        """
        path, given = Path(folder).absolute() / "case", CaseData({})
        with at_place(path.name):
            if not isinstance(data, Mapping):
                raise InputError(f"this is a {type(data).__name__}. Give a dict of the case's keys.")
            given.tables.update(plain_data(data, given.meshes))
        return _sound_case(given, path)

    def to_dict(self) -> dict[str, Any]:
        """A copy of the case's tables as they were given. Paths in them start from `path.parent`."""
        return self._given.with_mesh_objects()

    def updated(self, changes: Mapping[Any, Any]) -> "Case":
        """The case with a new value at each path, such as {"stations.geo.locators.L3.mean": 0.3}.

        A path steps into a list by an entry's `name`, and into `variation` by its `part`. None removes a key
        or an entry.
        """
        editor = CaseEditor(self._given, self.path)
        with at_place(self.path.name):
            if outdated := self._outdated_list():
                raise InputError(f"{outdated.name} has changed since the case was loaded. Load it again.")
            if not isinstance(changes, Mapping):
                raise InputError(
                    f'the changes are a {type(changes).__name__}. Give a dict such as {{"seed": 2}}.'
                )
            for path, value in changes.items():
                editor.change(path, value)
        return _sound_case(editor.result(), self.path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a case file that keeps the comments, and finds the meshes and tables from its new folder.

        Meshes that were given as objects are written beside it.
        """
        from compliant.case.saving import save_case

        save_case(self._given, self.path, Path(path))

    def _outdated_list(self) -> Path | None:
        """A table file of tools or measures that no longer holds the rows that the case has."""
        touched = [stamp.path for stamp in self._lists_read if not stamp.is_current]
        if not touched or case_of(self._given, self.path, Faults())._tables == self._tables:
            return None
        return touched[0]

    @cached_property
    def _text(self) -> str:
        return self._given.text()


def load(path: str | os.PathLike[str]) -> Case:
    """Read and validate a case file. Its meshes are read when it is simulated."""
    faults = Faults()
    case = read_case(Path(path), faults)
    faults.raise_first(path)
    return case


def require_case(case: object) -> Case:
    """The argument of a public function, if it is a case."""
    if not isinstance(case, Case):
        raise TypeError(
            f"this takes a Case, and not a {type(case).__name__}. Make one with compliant.load(path) or "
            "compliant.Case.from_dict(data)."
        )
    return case


def read_case(path: Path, faults: Faults) -> Case:
    """Read a case file and return the sound part of the case; its faults go to `faults`."""
    given = parsed_case(read_bytes(path, LARGEST_CASE), path)
    with at_place(str(path)):
        return case_of(given, path, faults)


def parsed_case(content: bytes, path: Path) -> CaseData:
    """The tables in the bytes of a case file, not yet validated."""
    text, guess = decode(content, path)
    cautions = (f"{path.name} is read as {guess}, which may be wrong. Save it as UTF-8.",) if guess else ()
    with at_place(str(path)):
        return CaseData(parse_toml(text), source=text, cautions=cautions)


def _sound_case(given: CaseData, path: Path) -> Case:
    faults = Faults()
    with at_place(path.name):
        case = case_of(given, path, faults)
    faults.raise_first(path.name)
    return case


def case_of(given: CaseData, path: Path, faults: Faults) -> Case:
    """The sound part of the case that a file at `path` would be; its faults go to `faults`."""
    data, warnings, began = copied(given.tables), list(given.cautions), time.time()
    with watching_files() as lists:
        for holder, kind, place in table_lists(data):
            listed = holder.pop(kind)
            with faults.at(place, ("stations", str(holder.get("name")))):
                holder[kind] = with_rows(listed, kind, path, data, warnings)
    tables = checked(validate(CaseFile, data, faults), faults)
    for name, part in tables.parts.items():
        if mesh := given.meshes.get(part.mesh):
            with faults.at(f'parts "{name}"', ("parts", name)):
                mesh.check_sets([*part.set, *part.name])
    stamps = tuple(FileStamp.of(file, began) for file in dict.fromkeys(lists.paths))
    return Case(path.absolute(), tables, given, tuple(warnings), stamps)
