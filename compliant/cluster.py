"""Spreads costly work over a Dask cluster where one is connected, and else over this machine's cores.

The work is sent once, with all that it refers to, and the workers read no files. Its answers depend on the
items alone, so it does not matter who finds them, or how often.
"""

import hashlib
import logging
import queue
import sys
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, Generic

from compliant.errors import InputError
from compliant.runtime import Item, Result, in_threads, keep_freed_memory

CONNECTING, WITHOUT_WORKERS = 10, 120  # seconds that are waited
_ALIKE = "Install the same versions of Python, compliant and Dask on the scheduler and on every worker."

_client: ContextVar[Any] = ContextVar("client", default=None)


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    """A context in which `spread` uses the cluster of the scheduler at `address`."""
    if address is None:
        yield
        return
    try:
        import dask.config
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the checkout, install the extra: pip install ".[dask]".'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` prints.")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its failures end in one message of ours
    try:
        client = Client(address, timeout=CONNECTING, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f'--scheduler: no Dask scheduler answers at "{address}" ({str(error).rstrip(".")}). Give the '
            "address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    token = _client.set(client)
    try:
        with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            yield
    finally:
        _client.reset(token)


def is_connected() -> bool:
    return _client.get() is not None


def spread(work: Callable[[Item], Result], threads: int) -> Callable[[Iterable[Item]], Iterator[Result]]:
    """A function that gives the results of `work` in the order of its items."""
    return Remote(work).in_order if is_connected() else partial(in_threads, work, threads=threads)


class Remote(Generic[Item, Result]):
    def __init__(self, work: Callable[[Item], Result]) -> None:
        import cloudpickle

        self._client, self._name = _client.get(), f"compliant-{uuid.uuid4().hex}"
        # A task's result is made again if its worker dies; scattered data would be lost.
        self._packed = self._client.submit(bytes, cloudpickle.dumps(work), key=self._name)
        self._checked, self._threads, self._staffed = -1.0, dict[str, int](), time.monotonic()

    def in_order(self, items: Iterable[Item]) -> Iterator[Result]:
        early, wanted = dict[int, Result](), 0
        for number, result in self.as_they_end(items, held=early):
            early[number] = result
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1

    def as_they_end(
        self, items: Iterable[Item], held: dict[int, Result] | None = None
    ) -> Generator[tuple[int, Result], None, None]:
        """Each result with its item's number. Those that the caller has `held` count as unfinished."""
        waiting, running, ended = enumerate(items), dict[int, Any](), queue.SimpleQueue[int]()
        worker_of: dict[int, str | None] = {}  # each running task
        try:
            while True:
                threads = self._worker_threads()
                room = 4 * max(sum(threads.values()), 1) - len(running) - len(held or ())
                for number, item in islice(waiting, max(room, not running)):
                    task = self._name, _release(), self._packed, partial(_itself, item)
                    worker = worker_of[number] = _least_busy(threads, Counter(worker_of.values()))
                    # Dask alone would queue every task on the one worker that holds the packed work.
                    running[number] = self._client.submit(
                        _work_on, *task, pure=False, workers=worker, allow_other_workers=bool(worker)
                    )
                    running[number].add_done_callback(lambda _, number=number: ended.put(number))
                if not running:
                    return
                try:
                    number = ended.get(timeout=1)
                    result = running[number].result(timeout=1)
                except queue.Empty:
                    continue
                except TimeoutError:  # its worker died before the result was fetched
                    ended.put(number)
                    continue
                del running[number], worker_of[number]
                yield number, result
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise InputError(f"--scheduler: {_explained(error)}") from error

    def _worker_threads(self) -> dict[str, int]:
        """The number of threads of each worker, by its address."""
        if (now := time.monotonic()) > self._checked + 1:
            self._checked, self._threads = now, self._client.nthreads()
            self._staffed = now if self._threads else self._staffed
        if now > self._staffed + WITHOUT_WORKERS:
            raise InputError(
                f"--scheduler: the cluster has had no worker for {WITHOUT_WORKERS} s. Start one with "
                f"`dask worker {self._client.scheduler.address}`."
            )
        return self._threads


def _least_busy(threads: dict[str, int], tasks: Counter[str | None]) -> str | None:
    """The address of the worker with the fewest tasks for each of its threads; None without workers."""
    return min(threads, key=lambda worker: tasks[worker] / threads[worker], default=None)


def _explained(error: Exception) -> str:
    from distributed import KilledWorker

    if isinstance(error, KilledWorker):
        return "the same task killed one worker after another. Give the workers a larger --memory-limit."
    if isinstance(error, CancelledError | OSError) or "closed" in str(error).lower():
        return "the connection to the scheduler was lost. Start it again, and repeat the command."
    return f"the work failed on the cluster ({type(error).__name__}: {error}). {_ALIKE}"


def _itself(item: Item) -> Item:
    """Hides an item from Dask, which would look into it for tasks and keys."""
    return item


@cache
def _release() -> str:
    """Tells this Python and this code from all others."""
    texts = sorted(path.read_text("utf-8") for path in Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(repr((sys.version_info[:2], texts)).encode()).hexdigest()


_unpacked: dict[str, Callable[[Any], Any]] = {}  # on a worker: the latest work, with what it has kept
_unpacking = threading.Lock()


def _work_on(name: str, release: str, packed: bytes, item: Callable[[], Any]) -> Any:
    import cloudpickle
    from threadpoolctl import threadpool_limits

    if release != _release():
        raise InputError(f"--scheduler: a worker has another version than this machine. {_ALIKE}")
    with _unpacking:
        if name not in _unpacked:
            _unpacked[name] = cloudpickle.loads(packed)
            threadpool_limits(1)  # as in a local run, since BLAS rounds differently on more threads
            keep_freed_memory()
            for old in list(_unpacked)[:-2]:
                del _unpacked[old]
        work = _unpacked[name]
    return work(item())
