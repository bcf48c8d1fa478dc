"""Keeps what is costly to find of a part in the cache folder, under a hash of all that it follows from.

Entries appear by renaming, so that runs at the same time and killed ones never see half of one. The cache is
never needed: an entry that cannot be read is found again, and one that cannot be written is not kept.
"""

import hashlib
import os
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from itertools import accumulate
from pathlib import Path

import numpy as np
import scipy

from compliant import assembly, fem, variation
from compliant.errors import InputError
from compliant.fem.attachment import Patch, attach
from compliant.fem.condensation import Part
from compliant.fem.surface import Surface
from compliant.mesh import Array, Mesh
from compliant.runtime import cache_folder, once

USUAL_MEGABYTES = 2000
_ABANDONED = 3600  # seconds after which a file that is still being written is that of a killed run


class CachedPart(Part):
    @once
    def flexibility(self) -> Array:
        given = [*_arrays_of(self.mesh), self.ports.indptr, self.ports.indices, self.ports.data]
        return _remembered("flexibility", given, lambda: [self.condensed()])[0]


def patches_on(mesh: Mesh, surface: Surface, points: Array, diameters: Array) -> list[Patch]:
    """As `attach` gives them."""

    def found() -> list[Array]:
        own = attach(surface, points, diameters)
        return [
            np.array([[*p.position, *p.normal, p.thickness, p.diameter] for p in own]),
            np.cumsum([len(p.nodes) for p in own])[:-1],
            np.concatenate([p.nodes for p in own]),
            np.concatenate([p.fit for p in own], axis=1),
        ]

    if not len(points):
        return []
    figures, ends, nodes, fits = _remembered("patches", [*_arrays_of(mesh), points, diameters], found)
    return [
        Patch(row[:3], row[3:6], row[6], row[7], *own)
        for row, *own in zip(figures, np.split(nodes, ends), np.split(fits, ends, axis=1), strict=True)
    ]


def remembered_shapes(
    kind: str,
    mesh: Mesh,
    held: scipy.sparse.csr_array,
    figures: Array | list[float],
    find: Callable[[], list[Array]],
) -> list[Array]:
    """What `find` gives for a mesh that is held on some rows. `figures` are all else that it depends on."""
    return _remembered(
        kind, [*_arrays_of(mesh), held.indptr, held.indices, held.data, np.array(figures)], find
    )


def remembered_for_line(
    kind: str, parts: Iterable[Part], given: Iterable[Array], find: Callable[[], list[Array]]
) -> list[Array]:
    """What `find` gives for some parts with their ports. `given` is all else that it depends on."""
    of_parts = (array for p in parts for array in (*_arrays_of(p.mesh), p.ports.indices, p.ports.data))
    return _remembered(kind, [*of_parts, *given], find)


def _arrays_of(mesh: Mesh) -> list[Array]:
    keys = "nodes", "thickness", "youngs_modulus", "poisson_ratio"
    kinds = np.array([block.kind for block in mesh.blocks])
    return [mesh.points, kinds, *(getattr(block, key) for block in mesh.blocks for key in keys)]


def _remembered(kind: str, given: Iterable[Array], find: Callable[[], list[Array]]) -> list[Array]:
    if not (limit := _limit()):
        return [np.ascontiguousarray(own) for own in find()]
    key = hashlib.sha256(_code() + kind.encode())
    for array in map(np.ascontiguousarray, given):
        key.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    path = cache_folder() / "parts" / f"{key.hexdigest()}.npz"
    if (arrays := _read(path)) is None:
        arrays = [np.ascontiguousarray(own) for own in find()]
        if sum(own.nbytes for own in arrays) < limit / 2:
            _write(path, arrays)
        _trim(path.parent, limit)
    return arrays


def _limit() -> float:
    """In bytes."""
    given = os.environ.get("COMPLIANT_CACHE_MB", "").strip() or str(USUAL_MEGABYTES)
    if not given.isdecimal():
        raise InputError(
            f'COMPLIANT_CACHE_MB = "{given}" cannot be used. Give whole megabytes, or 0 for no cache.'
        )
    return float(given) * 1e6


@cache
def _code() -> bytes:
    """The version of all that finds an entry. Our own code counts with its text, in case it is edited."""
    versions = [np.__version__, scipy.__version__]
    for package in ("compliant", "scikit-fem"):
        with suppress(metadata.PackageNotFoundError):
            versions.append(metadata.version(package))
    folders = [Path(*package.__path__) for package in (assembly, fem, variation)]
    files = [Path(__file__), *(file for folder in folders for file in sorted(folder.rglob("*.py")))]
    return hashlib.sha256(b"".join([repr(versions).encode(), *map(Path.read_bytes, files)])).digest()


def _read(path: Path) -> list[Array] | None:
    """The archive's checksums find damage, and the first member says whose entry it is and how long."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive.zip.testzip():
                return None
            label, *arrays = (archive[name] for name in archive.files)
        if label.tolist() != [path.stem, str(len(arrays))]:
            return None
    except Exception:  # damage can take the form of almost any error
        return None
    with suppress(OSError):
        os.utime(path)
    return arrays


def _write(path: Path, arrays: list[Array]) -> None:
    unfinished = path.with_name(f"{uuid.uuid4().hex}.tmp")
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with unfinished.open("xb") as file:
                np.savez(file, np.array([path.stem, str(len(arrays))]), *arrays)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


def _trim(folder: Path, limit: float) -> None:
    """Remove the entries that were used longest ago. Other runs may be doing the same."""
    entries, spent = [], []
    for path in folder.glob("[0-9a-f]" * 32 + "*"):
        with suppress(OSError):
            status = path.stat()
            if path.suffix == ".npz":
                entries.append((status.st_mtime_ns, status.st_size, path))
            elif path.suffix == ".tmp" and status.st_mtime < time.time() - _ABANDONED:
                spent.append(path)
    entries.sort(reverse=True)
    totals = accumulate(size for _, size, _ in entries)
    spent += [path for (_, _, path), total in zip(entries, totals, strict=True) if total > limit]
    for path in spent:
        with suppress(OSError):
            path.unlink()
