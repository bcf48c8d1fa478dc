"""Meshes that are given as objects of meshio or pyvista, and not as files."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array, Mesh
from compliant.readers.decks.deck import Deck, fold
from compliant.readers.decks.library import deck_of
from compliant.readers.decks.library_worker import meshio_arrays, pyvista_arrays
from compliant.readers.decks.sources import DeckFiles, shorten


@dataclass(frozen=True, eq=False)
class MeshObject:
    """A user's mesh as it was when it was given. Later changes to the user's object do not reach it."""

    deck: Deck
    checksum: str  # SHA-256 of all that is read from it
    _unsound_sets: frozenset[str]
    _object: Any

    @classmethod
    def of(cls, mesh: Any, label: str) -> "MeshObject":
        """`label` stands for it in messages."""
        # Told without an import: that of pyvista takes a second.
        kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(mesh).__mro__}
        if ("pyvista", "MultiBlock") in kinds:
            raise InputError("a MultiBlock holds several meshes. Give one of them, or its `.combine()`.")
        if not kinds & {("meshio", "Mesh"), ("pyvista", "DataSet")}:
            raise InputError(
                f"its `mesh` is a {type(mesh).__name__}. Give a file's path, a meshio.Mesh or a pyvista mesh."
            )
        kept, library = mesh.copy(), "meshio" if ("meshio", "Mesh") in kinds else "pyvista"
        try:
            by_name = meshio_arrays(kept) if library == "meshio" else pyvista_arrays(kept)
            arrays = {name: np.array(array) for name, array in by_name.items() if array is not None}
            deck = deck_of(arrays, DeckFiles(Path(label)), f"a {library} mesh")
        except InputError:
            raise
        except (ValueError, LookupError, TypeError) as error:
            raise InputError(
                f"the arrays of its mesh do not fit together ({shorten(str(error), 160)}). Check its points, "
                "its cells and its `thickness`."
            ) from None
        checksum = _checksum(part for item in arrays.items() for part in map(np.asarray, item))
        return cls(deck, checksum, frozenset(map(fold, arrays.get("unsound_sets", ()))), kept)

    def check_sets(self, names: Iterable[str]) -> None:
        for name in (name for name in names if fold(name) in self._unsound_sets):
            raise InputError(
                f'the cell set "{name}" does not fit the blocks of its mesh. meshio misreads an ELSET that '
                "several blocks share. Give the deck's path as `mesh`, or correct the set."
            )

    def copy(self) -> Any:
        return self._object.copy()


def mesh_checksum(mesh: Mesh) -> str:
    return _checksum([mesh.points, *(array for b in mesh.blocks for array in (b.nodes, b.thickness))])


def _checksum(arrays: Iterable[Array]) -> str:
    total = hashlib.sha256()
    for array in arrays:
        total.update(f"{array.dtype.str}{array.shape}".encode())
        total.update(array.tobytes())
    return total.hexdigest()
