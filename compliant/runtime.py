"""How work runs on this machine: compiled kernels, their cache, threads and progress."""

import atexit
import ctypes
import gc
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

Item = TypeVar("Item")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# Called with what is being done, how much of it is done, and how much there is in all.
Progress = Callable[[str, int, int], None]

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them


def silent(_task: str, _done: int, _total: int) -> None:
    """The Progress that shows nothing."""


class once(Generic[Result]):
    """A cached property without a lock.

    Before Python 3.12, `cached_property` makes threads take turns even on different objects.
    """

    def __init__(self, find: Callable[[Any], Result]) -> None:
        self._find, self.__doc__ = find, find.__doc__

    def __get__(self, holder: Any, _owner: type | None = None) -> Result:
        if holder is None:
            return cast(Result, self)
        return cast(Result, vars(holder).setdefault(self._find.__name__, self._find(holder)))


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("COMPLIANT_CACHE") or user_cache_path("compliant"))


def kernel(function: Function) -> Function:
    """Compile with Numba, free of the interpreter lock, and keep the machine code in the cache folder."""
    # Sums may be reordered to use vector instructions; NaN and infinity keep their meaning.
    return _compiled(function, fastmath={"contract", "reassoc"})


def exact_kernel(function: Function) -> Function:
    """A `kernel` that rounds every operation as written, and so gives the same bits as NumPy."""
    return _compiled(function, fastmath=False)


def _compiled(function: Function, fastmath: set[str] | bool) -> Function:
    from compliant.kernel_cache import cached_jit

    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    return cast(Function, cached_jit(function, options, cache_folder() / "kernels"))


def tune_process() -> None:
    """Settings that shorten a run of the command. A program that imports the package keeps its own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin beside ours
    # The imports make objects by the hundred thousand, and nearly no garbage.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    keep_freed_memory()


def keep_freed_memory() -> None:
    """Have glibc use arrays' memory again. It would return it to the system, and fault it in page by page."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_TRIM_THRESHOLD, 2**27)
        mallopt(_MMAP_THRESHOLD, 2**25)


def default_threads() -> int:
    """NUMBA_NUM_THREADS where it is set, else the cores that this process may use."""
    import numba

    return int(numba.config.NUMBA_NUM_THREADS)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """The results of `work` in the order of `items`, with only a few of them in memory at a time."""
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
