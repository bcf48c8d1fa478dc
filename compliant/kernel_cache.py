"""Disk cache of the kernels' machine code, with a checksum for every file.

Numba's own cache loads the whole compiler before it reads an entry, and runs damaged code unchecked.
`KernelCache` does neither, but needs some of Numba's private names. Where one of them is missing or has
changed, the kernel goes to Numba's public `cache=True`, whose files are checked from outside.
"""

import atexit
import hashlib
import inspect
import os
import pickle
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_NUMBA_FOLDER = "numba"
_FREE_BYTES = 2**25  # that Numba's own cache needs, because it fails the call when it cannot write


def cached_jit(function: Callable[..., Any], options: dict[str, Any], folder: Path) -> Any:
    """`numba.njit(**options)(function)`, with its machine code kept in `folder` where that is possible."""
    dispatcher = numba.njit(**options)(function)
    with suppress(Exception):  # a changed Numba can raise anything
        if function.__closure__ is None and _can_replace(dispatcher._cache):
            dispatcher._cache = KernelCache(function, options, folder)
            return dispatcher
    return _with_numba_cache(function, options, folder)


class KernelCache:
    """The cache of one function, with the methods that Numba's dispatcher calls.

    Each signature has one file, which holds a checksum and then the pickled code. There is no index for runs
    to race for. The checksum also covers the file's name and the source, so stale and swapped files fail it.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], folder: Path) -> None:
        source = Path(inspect.getfile(function)).absolute()
        self.cache_path = str(folder)
        self._function, self._options = function, options
        self._folders = folder, source.parent / "__pycache__"  # the second if the first cannot be written
        self._identity = (
            source,
            function.__module__,
            function.__qualname__,
            sys.version,
            numba.__version__,
            sorted((name, sorted(flag) if isinstance(flag, set) else flag) for name, flag in options.items()),
        )
        self._source = source.read_bytes() + str(function.__code__.co_firstlineno).encode()
        self._numba_changed = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled function for a signature, or None if it must be compiled."""
        try:
            if code := self._read(self._file_name(sig, target_context)):
                from numba.core.compiler import CompileResult
                from numba.core.runtime import rtsys

                rtsys.initialize(target_context)  # finished code needs only the memory manager
                return CompileResult._rebuild(target_context, *pickle.loads(code))
        except Exception:  # not from damage, which the checksum has ruled out
            self._numba_changed = True
        with suppress(Exception):
            if self._numba_changed or (self._folders[0] / _NUMBA_FOLDER).is_dir():
                return self._numba_cache().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep the compiled function for a signature, if there is room for it."""
        if not self._numba_changed:
            with suppress(Exception):
                from numba.core.serialize import dumps

                if not cres.library.has_dynamic_globals:  # addresses hold in this process only
                    self._write(self._file_name(sig, cres.target_context), dumps(cres._reduce()))
                return
        with suppress(Exception):
            self._numba_cache().save_overload(sig, cres)

    def flush(self) -> None:
        """Stop loading this function's entries, so that `recompile` replaces them."""
        self._source += os.urandom(8)

    def _file_name(self, sig: Any, target_context: Any) -> str:
        processor = target_context.codegen().magic_tuple()
        key = hashlib.sha256(repr((self._identity, str(sig), processor)).encode()).hexdigest()
        return f"{self._function.__name__}-{key[:24]}.nbc"

    def _read(self, name: str) -> bytes | None:
        for folder in self._folders:
            with suppress(OSError):
                content = (folder / name).read_bytes()
                code = content[_CHECKSUM_BYTES:]
                if content[:_CHECKSUM_BYTES] == _checksum(name, self._source + code):
                    return code
        return None

    def _write(self, name: str, code: bytes) -> None:
        for folder in self._folders:
            with suppress(OSError):
                _write_atomically(folder / name, _checksum(name, self._source + code) + code)
                return

    def _numba_cache(self) -> Any:
        return _with_numba_cache(self._function, self._options, self._folders[0])._cache


def _can_replace(numba_cache: Any) -> bool:
    """Whether a dispatcher's cache has the methods of `KernelCache`, and no others that it may call."""

    def methods(kind: type) -> dict[str, tuple[str, ...]]:
        return {
            name: tuple(inspect.signature(method).parameters)
            for name in dir(kind)
            if not name.startswith("_") and name not in ("enable", "disable")
            if inspect.isfunction(method := getattr(kind, name))
        }

    return methods(type(numba_cache)) == methods(KernelCache)


def _with_numba_cache(function: Callable[..., Any], options: dict[str, Any], folder: Path) -> Any:
    """A dispatcher with Numba's own cache in `folder`, or with none if that cannot be trusted or written."""
    folder = folder.absolute() / _NUMBA_FOLDER
    with suppress(Exception):
        if _prepare(folder):
            # Numba reads the folder as it decorates, so the user's own kernels keep their setting.
            setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                return numba.njit(cache=True, **options)(function)
            finally:
                numba.config.CACHE_DIR = setting
    return numba.njit(**options)(function)


@cache
def _prepare(folder: Path) -> bool:
    """Remove the files of Numba's own cache that fail their checksum, and say whether it can be used.

    Numba tells nobody when it writes a file, so new files get their checksums as the process ends.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK) or shutil.disk_usage(folder).free < _FREE_BYTES:
        return False
    checked = {}
    for path in folder.rglob("*.nb[ic]"):
        with suppress(OSError):
            if _checksum_file(path).read_bytes() == _checksum(path.name, path.read_bytes()):
                checked[path] = path.stat().st_mtime_ns
                continue
        path.unlink(missing_ok=True)
    atexit.register(_write_checksums, folder, checked)
    return True


def _write_checksums(folder: Path, checked: dict[Path, int]) -> None:
    """Give a checksum to each file that was written after the `checked` times of modification."""
    for path in folder.rglob("*.nb[ic]"):
        with suppress(OSError):
            if path.stat().st_mtime_ns != checked.get(path):
                _write_atomically(_checksum_file(path), _checksum(path.name, path.read_bytes()))


def _checksum_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.sha256")


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(os.fsencode(name) + content).digest()


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
