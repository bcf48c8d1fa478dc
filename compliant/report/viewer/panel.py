"""The window's text: the menu on the left, and the caption."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import pyvista as pv
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import vtkTextActor, vtkTextRenderer

from compliant.errors import printable
from compliant.report.signs import SIGNS
from compliant.report.viewer.choices import KINDS, Line

# VTK's own fonts lack σ and most letters beyond ASCII.
FONT = str(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"))
INK, FAINT = "#1b2430", "#5b6675"
WIDTH, TYPE = 250, 15  # pixels
_ROW, _EDGE = 22, 14
_LONGEST_LINE, _LONGEST_TITLE = 22, 90  # characters


def take_text_literally() -> None:
    """Make VTK draw text as it is.

    Otherwise it reads $ and | in a name as mathematics and as the columns of a table.
    """
    renderer = vtkTextRenderer.GetInstance()
    renderer.SetDefaultBackend(renderer.FreeType)


def set_type(text_property: Any, size: int = TYPE, colour: str = INK) -> None:
    text_property.SetFontFamily(VTK_FONT_FILE)
    text_property.SetFontFile(FONT)
    text_property.SetFontSize(size)
    text_property.SetColor(pv.Color(colour).float_rgb)


def shortened(text: str, most: int) -> str:
    """The text cut in the middle to about `most` characters: names tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2) :]}"


class Panel:
    def __init__(self, renderer: Any) -> None:
        self._renderer = renderer
        self._actors: list[Any] = []
        self._lines: Sequence[Line] = ()
        self._top = 0

    @staticmethod
    def room(height: int) -> int:
        """How many lines fit."""
        return (height - 2 * _EDGE) // _ROW

    def draw(self, lines: Sequence[Line], title: str, caption: str, height: int) -> None:
        for actor in self._actors:
            self._renderer.RemoveViewProp(actor)
        self._actors, self._lines, self._top = [], lines, height - _EDGE
        for row, line in enumerate(lines):
            y, colour = self._top - row * _ROW, FAINT if line.on is False else INK
            if line.act is None:
                self._write(line.text, _EDGE, y, TYPE + 2)
                continue
            self._write({True: "☑", False: "☐", None: "▸"}[line.on], _EDGE + 6, y, colour=colour)
            self._write(shortened(line.text, _LONGEST_LINE), _EDGE + 28, y, colour=colour)
            self._write("".join(line.keys[:1]).upper(), WIDTH - _EDGE - 8, y, colour=FAINT)
            if line.kind:
                self._write(KINDS[line.kind][1], WIDTH - _EDGE - 30, y, colour=SIGNS[line.kind].colour)
        self._write(shortened(title, _LONGEST_TITLE), WIDTH + 2 * _EDGE, self._top, TYPE + 5)
        for row, text in enumerate(caption.split("\n")):
            self._write(shortened(text, 2 * _LONGEST_TITLE), WIDTH + 2 * _EDGE, self._top - 30 - row * _ROW)

    def line_at(self, x: int, y: int) -> Line | None:
        """The line of the menu at a pixel, counted from the bottom left; None if there is none."""
        row = (self._top - y) // _ROW
        return self._lines[row] if 0 <= x < WIDTH and 0 <= row < len(self._lines) else None

    def _write(self, text: str, x: int, top: int, size: int = TYPE, colour: str = INK) -> None:
        if text:
            actor = vtkTextActor()
            actor.SetInput(text)
            actor.SetPosition(x, top - _ROW + 1)
            set_type(actor.GetTextProperty(), size, colour)
            # So that it can be read in front of a part.
            actor.GetTextProperty().SetBackgroundColor(1, 1, 1)
            actor.GetTextProperty().SetBackgroundOpacity(0.85)
            self._renderer.AddViewProp(actor)
            self._actors.append(actor)
