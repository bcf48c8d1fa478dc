"""Readings from a script, as the files that the table readers take."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def reading_files(readings: Any) -> Iterator[list[Path]]:
    """The files of some paths, or a DataFrame as one file. Its index may give serials or dates."""
    if hasattr(readings, "to_csv"):
        only_counts = readings.index.name is None and readings.index.dtype.kind in "iu"
        heading = "date" if readings.index.dtype.kind == "M" else "serial"
        table = readings if only_counts else readings.rename_axis(heading).reset_index()
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(file := Path(folder, "readings"), index=False, float_format="%.9f")
            yield [file]
        return
    paths = [readings] if isinstance(readings, str | os.PathLike) else readings
    if not (
        isinstance(paths, Sequence) and paths and all(isinstance(path, str | os.PathLike) for path in paths)
    ):
        raise TypeError(f"diagnose() takes paths or a DataFrame as its readings, and not {readings!r:.60}.")
    yield list(map(Path, paths))
