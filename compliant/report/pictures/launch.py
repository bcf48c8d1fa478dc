"""Runs the renderer in a child process: without OpenGL, VTK takes its whole process down."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from compliant.report.pictures.spec import Picture, write_job
from compliant.report.staging import Stage
from compliant.runtime import Progress, silent

RENDERER = ("-m", "compliant.report.pictures.render")
PATIENCE = 180.0  # seconds for one picture
TASK = "Drawing pictures"
# The child leaves this file in the job's folder while it opens its first window.
OPENING = "opening"

_OPENGL = {
    "linux": "Install libegl1 and libgl1-mesa-dri (Debian, Ubuntu) or mesa-libEGL and mesa-dri-drivers "
    "(Fedora, Red Hat)",
    "win32": "Install a graphics driver with OpenGL 3.2, or Mesa's software renderer",
}


def draw(pictures: Sequence[Picture], stage: Stage, progress: Progress = silent) -> list[Picture]:
    """The pictures that could be drawn. Where some could not, the stage gets a note that says why."""
    if not pictures:
        return []
    with tempfile.TemporaryDirectory(dir=stage.root.parent, ignore_cleanup_errors=True) as scratch:
        job = Path(scratch).absolute()
        write_job(pictures, job)
        failure = _render(job, len(pictures), progress)
        drawn = []
        for number, picture in enumerate(pictures):
            if (job / f"{number}.png").exists():
                shutil.move(job / f"{number}.png", stage.path(picture["file"]))
                drawn.append(picture)
    if len(drawn) < len(pictures):
        which = f"{len(pictures) - len(drawn)} of {len(pictures)} pictures" if drawn else "The pictures"
        stage.notes.append(f"{which} could not be drawn: {failure}")
    progress(TASK, len(pictures), len(pictures))
    return drawn


def _render(job: Path, count: int, progress: Progress) -> str:
    """Run the renderer on a job, and return what to tell the user if pictures are missing afterwards."""
    # The child must import this very package, also where it is not installed.
    paths = [*(str(Path(entry).absolute()) for entry in sys.path if entry), str(Path(__file__).parents[3])]
    with (job / "log").open("wb") as log:
        try:
            child = subprocess.Popen(
                [sys.executable, "-P", *RENDERER, str(job)],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        except OSError as error:
            return f"the renderer did not start ({error.strerror})."
        try:
            in_time = _wait(child, job, count, progress)
        finally:
            child.kill()
            child.wait()
    if not in_time:
        return f"the renderer made no progress in {PATIENCE:.0f} s. Check the graphics driver."
    if (job / OPENING).exists():
        cure = _OPENGL.get(sys.platform, "Run from a desktop session")
        return f"there is no working OpenGL. {cure}, and run again. Everything else is complete."
    last_words = (job / "log").read_text(encoding="utf-8", errors="replace").strip().splitlines()[-1:]
    return f"the renderer stopped with status {child.returncode}. {''.join(last_words)[:300]}".rstrip()


def _wait(child: subprocess.Popen[bytes], job: Path, count: int, progress: Progress) -> bool:
    done, deadline = -1, 0.0
    while child.poll() is None:
        if (now_done := len(list(job.glob("*.png")))) > done:
            done, deadline = now_done, time.monotonic() + PATIENCE
            progress(TASK, done, count)
        if time.monotonic() > deadline:
            return False
        with suppress(subprocess.TimeoutExpired):
            child.wait(0.1)
    return True
