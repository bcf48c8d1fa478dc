"""Opens the window in a child process: without a display or OpenGL, VTK takes its whole process down."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from compliant.errors import InputError

VIEWER = ("-m", "compliant.report.viewer.window")
INSTEAD = "Or open report.html in a browser, or the files of fields/ in ParaView."
_USES_X = sys.platform not in ("win32", "darwin")


def has_display() -> bool:
    return not _USES_X or bool(os.environ.get("DISPLAY"))


def check_display() -> None:
    if not has_display():
        raise InputError(
            f"There is no display for a window: DISPLAY is not set. Use a desktop, or `ssh -X`. {INSTEAD}"
        )


def open_window(folder: Path, title: str) -> None:
    """Show a results folder in a window, and return when the window is closed.

    Before each step that may kill it, the child writes to a file what the user is to be told if it does.
    """
    # The child must import this very package, also where it is not installed.
    paths = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[3])])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        last_words = Path(scratch, "last-words")
        last_words.touch()
        child = subprocess.run(
            [sys.executable, "-P", *VIEWER, str(folder), title, str(last_words)],
            env=os.environ | {"PYTHONPATH": paths},
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        message = last_words.read_text(encoding="utf-8")
    if message:
        raise InputError(message)
    if child.returncode:
        reason = "".join(child.stderr.decode(errors="replace").strip().splitlines()[-1:])[:300]
        raise InputError(
            f"The window stopped with status {child.returncode} ({reason or 'no message'}). {INSTEAD}"
        )


def no_window() -> str:
    """What to say where a window does not open."""
    if _USES_X:
        return (
            f'No window opens: the display "{os.environ.get("DISPLAY", "")}" does not answer, or has no '
            f"OpenGL 3.2. On Debian and Ubuntu, install libgl1 and libgl1-mesa-dri. {INSTEAD}"
        )
    return f"No window opens. Use a desktop session, and a graphics driver with OpenGL 3.2. {INSTEAD}"
