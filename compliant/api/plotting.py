"""Shows a field from Python. VTK runs in a child process, since without OpenGL it would end this one."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

from compliant.errors import InputError, printable
from compliant.report.fields import NodalFields, field_pictures, write_fields
from compliant.report.pictures.launch import draw
from compliant.report.staging import Stage
from compliant.report.viewer.launch import has_display, open_window


def plot_fields(fields: NodalFields, key: str, title: str, file: Path | None) -> Image.Image:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        stage = Stage(Path(scratch, "results"))
        stage.root.mkdir()
        if not (drawn := draw(field_pictures(fields, {}, [key])[:1], stage)):
            raise InputError(" ".join(stage.notes))
        with Image.open(stage.path(drawn[0]["file"])) as opened:
            image = opened.convert("RGB")
        if file is None and "ipykernel" not in sys.modules and has_display():
            write_fields(fields, stage)
            open_window(stage.root, printable(title))
    if file is not None:
        try:
            image.save(file)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{file}: cannot be written ({error}). Name a .png file in a folder that exists."
            ) from None
    return image
