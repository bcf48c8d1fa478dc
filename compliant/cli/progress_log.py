"""Progress as plain lines, for a standard error that is a log and not a terminal."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from compliant.runtime import Progress

SILENCE = 20.0  # seconds before the first line, so that short runs print none
INTERVAL = 30.0  # between the lines of one stage
TICK = 1.0  # between looks at whether a line is due


def stage_of(task: str) -> str:
    return task.partition(":")[0]


class ProgressLog:
    """Notes each report of progress, and says on request whether a line is due."""

    def __init__(self, task: str) -> None:
        self._latest = task, 0, 0
        self._logged_stage: str | None = None
        self._logged_at = 0.0

    def note(self, task: str, done: int, total: int) -> None:
        self._latest = task, done, total

    def line(self, elapsed: float) -> str | None:
        """What to print `elapsed` seconds after the start, if anything."""
        task, done, total = self._latest
        is_repeat = stage_of(task) == self._logged_stage and elapsed < self._logged_at + INTERVAL
        if elapsed < SILENCE or is_repeat:
            return None
        self._logged_stage, self._logged_at = stage_of(task), elapsed
        minutes, seconds = divmod(int(elapsed), 60)
        share = f" ({100 * done // total}%)" if total > 1 else ""
        return f"[{minutes}:{seconds:02}] {task}{share}"


@contextmanager
def logged_progress(task: str, write: Callable[[str], None]) -> Iterator[Progress]:
    """A Progress that is written as plain lines.

    A thread writes the lines, so that they also come during a long step that reports nothing.
    """
    log, start, finished = ProgressLog(task), time.monotonic(), threading.Event()

    def watch() -> None:
        while not finished.wait(TICK):
            if line := log.line(time.monotonic() - start):
                write(line)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield log.note
    finally:
        finished.set()
        watcher.join()
