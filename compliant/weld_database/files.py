"""The weld database on disk: NumPy arrays in a zip, with a header in JSON.

docs/reference/weld-database.md has the format.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.tables import MOST_AXES, SHRINKAGE
from compliant.readers.text import MEGABYTE, check_file
from compliant.welding.database import HEAT, WeldDatabase

FORMAT = 1
LARGEST = 2048 * MEGABYTE  # unpacked

_KIND = "compliant weld database"
_ARRAYS = ("labels", "points", "hexahedra", "displacements", "shrinkage", "heat")
_MAKE = "Make one with `compliant weld-database`."
# What zipfile, NumPy and json raise for a file that is cut short, altered or of another kind.
DAMAGE = (
    *(OSError, ValueError, KeyError, TypeError, AttributeError, EOFError),
    *(RuntimeError, MemoryError, zipfile.BadZipFile, zlib.error),
)


def write_database(database: WeldDatabase, path: Path) -> None:
    header = {
        "kind": _KIND,
        "format": FORMAT,
        "version": version("compliant"),
        "joint": database.joint,
        "axes": {name: values.tolist() for name, values in database.axes.items()},
        "fixed": database.fixed,
        "made": database.made,
    }
    arrays = {name: array for name in _ARRAYS if (array := getattr(database, name)) is not None}
    write_arrays({"header": np.array(json.dumps(header)), **arrays}, path)


def write_arrays(arrays: Mapping[str, Any], path: Path) -> None:
    """Write arrays to a compressed archive.

    The file is there whole or not at all, whenever the program is stopped.
    """
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                np.savez_compressed(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Make room, or name another file with --out."
        ) from None


def read_arrays(path: Path) -> dict[str, Array]:
    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > LARGEST:
            raise InputError(
                f"{path}: it unpacks to {size / MEGABYTE:,.0f} MB; the limit is {LARGEST // MEGABYTE:,} MB. "
                "Make it with fewer runs or nodes."
            )
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def read_database(path: Path) -> WeldDatabase:
    check_file(path, LARGEST)
    if path.suffix.lower() in (".toml", ".csv", ".xlsx", ".txt"):
        raise InputError(f"{path}: this is no weld database yet. {_MAKE}")
    try:
        arrays = read_arrays(path)
        header = json.loads(arrays["header"].item())
        if header["kind"] == _KIND and header["format"] > FORMAT:
            raise InputError(
                f"{path}: the database has format {header['format']}, and this version reads {FORMAT}. "
                "Update compliant."
            )
        database = WeldDatabase(
            axes={name: np.array(values, dtype=float) for name, values in header["axes"].items()},
            fixed={name: float(value) for name, value in header["fixed"].items()},
            joint=header["joint"],
            made=dict(header["made"]),
            **{name: arrays[name] for name in _ARRAYS if name in arrays},
        )
        if header["kind"] == _KIND and _is_sound(database):
            return database
    except InputError:
        raise
    except DAMAGE:
        pass
    raise InputError(f"{path}: this is no weld database, or it is damaged. {_MAKE}")


def _is_sound(database: WeldDatabase) -> bool:
    grid, (nodes,), cells = database.grid, database.labels.shape, database.hexahedra
    figures = (database.shrinkage, SHRINKAGE), (database.heat, HEAT)
    return (
        len(grid) <= MOST_AXES
        and all(x.ndim == 1 < len(x) and np.isfinite(x).all() for x in database.axes.values())
        and all((np.diff(x) > 0).all() for x in database.axes.values())
        and database.joint in (None, "t-joint", "butt")
        and "".join(x.dtype.kind for x in (database.labels, database.points, database.displacements)) == "Uff"
        and database.points.shape in ((nodes, 3), (*grid, nodes, 3))
        and database.displacements.shape == (*grid, nodes, 3)
        and (cells.dtype.kind, cells.shape[1:]) == ("i", (8,))
        and bool(((cells >= 0) & (cells < nodes)).all())
        and all(
            x is None or (x.shape == (*grid, len(names)) and np.isfinite(x).all()) for x, names in figures
        )
    )
