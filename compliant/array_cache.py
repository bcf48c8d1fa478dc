"""Disk cache of arrays that are costly to compute, keyed by a hash of everything that they depend on.

Entries appear by renaming, so that runs at the same time and killed ones never see half of one. The cache is
never needed: an entry that cannot be read is computed again, and one that cannot be written is not kept.
"""

import hashlib
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.runtime import cache_folder

USUAL_MEGABYTES = 2000
_ABANDONED = 3600  # seconds after which a file that is still being written is that of a killed run

_folder_bytes: dict[Path, int] = {}  # as last counted, with what this process has written since
_counting = threading.Lock()


class CacheEntry:
    """The place in the cache of some arrays.

    `given` is everything that they depend on, and `code` gives a hash of what computes them.
    """

    def __init__(self, kind: str, given: Iterable[Array], code: Callable[[], bytes]) -> None:
        self._limit = _limit()
        key = digest(given, code() + kind.encode()) if self._limit else ""
        self._path = cache_folder() / "parts" / f"{key}.npz"

    def read(self) -> list[Array] | None:
        return _read(self._path) if self._limit else None

    def write(self, arrays: list[Array]) -> None:
        if (size := sum(array.nbytes + 1000 for array in arrays)) < self._limit / 2:
            _write(self._path, arrays)
        if self._limit:
            folder = self._path.parent
            with _counting:
                expected = _folder_bytes.get(folder, self._limit) + size
                _folder_bytes[folder] = expected if expected <= self._limit else _trim(folder, self._limit)

    def read_or_compute(self, compute: Callable[[], list[Array]]) -> list[Array]:
        if (arrays := self.read()) is None:
            arrays = [np.ascontiguousarray(array) for array in compute()]
            self.write(arrays)
        return arrays


def digest(arrays: Iterable[Array], prefix: bytes = b"") -> str:
    key = hashlib.sha256(prefix)
    for array in map(np.ascontiguousarray, arrays):
        key.update(f"{array.dtype.str}{array.shape}".encode())
        key.update(array.tobytes())
    return key.hexdigest()


def code_digest(versions: Iterable[str], folders: Iterable[Path]) -> bytes:
    """A hash of the libraries' versions and of the modules under `folders`, in case they are edited."""
    files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join([repr(list(versions)).encode(), *map(Path.read_bytes, files)])).digest()


def _limit() -> int:
    """The size of the cache in bytes."""
    given = os.environ.get("COMPLIANT_CACHE_MB", "").strip() or str(USUAL_MEGABYTES)
    if not given.isdecimal():
        raise InputError(
            f'COMPLIANT_CACHE_MB = "{given}" cannot be used. Give whole megabytes, or 0 for no cache.'
        )
    return int(given) * 10**6


def _read(path: Path) -> list[Array] | None:
    """The arrays of a cache entry; None if it is missing or damaged.

    The archive's checksums find damage, and the first member says whose entry it is and how long.
    """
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


def _trim(folder: Path, limit: int) -> int:
    """Remove the entries that were used longest ago, and count the bytes left. Other runs may do the same."""
    entries, spent = [], []
    for path in folder.glob("[0-9a-f]" * 32 + "*"):
        with suppress(OSError):
            status = path.stat()
            if path.suffix == ".npz":
                entries.append((status.st_mtime_ns, status.st_size, path))
            elif path.suffix == ".tmp" and status.st_mtime < time.time() - _ABANDONED:
                spent.append(path)
    total = kept = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > limit:
            spent.append(path)
        else:
            kept = total
    for path in spent:
        with suppress(OSError):
            path.unlink()
    return kept
