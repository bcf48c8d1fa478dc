"""A case as its author gave it, in the plain values of TOML, before it is validated."""

import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from compliant.errors import InputError, at_place

if TYPE_CHECKING:
    from compliant.readers.decks.objects import MeshObject

_DEEPEST = 20  # tables and lists within each other

# By the label that stands for each in the tables, where a file's name would.
MeshObjects = dict[str, "MeshObject"]


@dataclass(frozen=True, eq=False)
class CaseData:
    tables: dict[str, Any]
    meshes: MeshObjects = field(default_factory=dict)
    source: str = ""  # the text of the file that it came from
    is_changed: bool = False  # since it was read from that
    cautions: tuple[str, ...] = ()  # on files whose content is now in the tables

    @property
    def is_as_read(self) -> bool:
        return bool(self.source) and not self.is_changed

    def text(self, tables: dict[str, Any] | None = None) -> str:
        """The tables, or others in their place, as TOML with the comments and the layout of the source."""
        if tables is None and self.is_as_read:
            return self.source
        from compliant.case.toml_writing import toml_text  # tomlkit is slow to load

        return toml_text(self.tables if tables is None else tables, self.source)

    def with_mesh_objects(self) -> dict[str, Any]:
        """A copy of the tables, with a copy of each mesh object in place of its label."""
        tables, copies = copied(self.tables), {label: mesh.copy() for label, mesh in self.meshes.items()}
        for part in tables.get("parts", {}).values():
            part["mesh"] = copies.get(part["mesh"], part["mesh"])
        return dict(tables)


def copied(value: Any) -> Any:
    """A deep copy of plain values."""
    if isinstance(value, dict):
        return {key: copied(item) for key, item in value.items()}
    return [copied(item) for item in value] if isinstance(value, list) else value


def plain_data(value: Any, meshes: MeshObjects, keys: tuple[str, ...] = ()) -> Any:
    """A copy of a Python value as TOML would give it. `keys` lead to it.

    NumPy's arrays and numbers become lists and numbers, a key whose value is None is left out, and a part's
    mesh object moves to `meshes`.
    """
    if len(keys) > _DEEPEST:
        raise _fault(keys[:3], "this is nested too deeply, or holds itself. Give plain dicts and lists.")
    if isinstance(value, str | os.PathLike):
        return _text(os.fsdecode(value), keys)
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, Mapping):
        return {
            _key(key, keys): plain_data(item, meshes, (*keys, key))
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, list | tuple | range):
        return [plain_data(item, meshes, (*keys, _step(item, index))) for index, item in enumerate(value)]
    if len(keys) == 3 and keys[::2] == ("parts", "mesh"):
        return _label(value, meshes, keys)
    if hasattr(value, "tolist"):
        return plain_data(value.tolist(), meshes, keys)
    cure = (
        'Give its rows as a list, with .to_dict("records").'
        if type(value).__name__ == "DataFrame"
        else "Give a number, text, True or False, a list or a dict."
    )
    what = "None" if value is None else f"a {type(value).__name__}"
    raise _fault(keys, f"{what} cannot stand in a case. {cure}")


def _step(item: Any, index: int) -> str:
    name = item.get("name") if isinstance(item, Mapping) else None
    return name if isinstance(name, str) else str(index)


def _key(key: Any, keys: tuple[str, ...]) -> str:
    if not isinstance(key, str):
        raise _fault(keys, f"the key {str(key)[:60]} is no text. Put it in quotes.")
    return _text(key, keys)


def _text(text: str, keys: tuple[str, ...]) -> str:
    try:
        return text.encode().decode()  # also makes a plain str of a subclass
    except UnicodeError:
        raise _fault(keys, "its text is not valid Unicode, and could not be saved. Correct it.") from None


def _label(mesh: Any, meshes: MeshObjects, keys: tuple[str, ...]) -> str:
    from compliant.readers.decks.objects import MeshObject

    label = next(text for number in range(len(meshes) + 1) if (text := f"<mesh {number + 1}>") not in meshes)
    with at_place(f'parts "{keys[1]}"'):
        snapshot = MeshObject.of(mesh, label)
    # Parts that come from one mesh share it, as they would share a deck.
    if same := next((text for text, other in meshes.items() if other.checksum == snapshot.checksum), None):
        return same
    meshes[label] = snapshot
    return label


def _fault(keys: tuple[str, ...], text: str) -> InputError:
    return InputError(f"{'.'.join(key[:200] for key in keys)}: {text}" if keys else text)
