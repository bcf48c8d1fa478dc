"""Text, symbols and arrows on an image. VTK's fonts lack σ and most letters beyond ASCII."""

from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from compliant.report.pictures.spec import OUTLINES, Symbol

# Pillow draws lines without antialiasing, so pictures are drawn this much larger, and then reduced.
FINE = 2
INK, FAINT = "#1b2430", "#5b6675"
RADIUS = 8


@cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), size * FINE)


def text_width(text: str, size: int) -> float:
    return _font(size).getlength(text) / FINE


def fitted(text: str, size: int, width: float) -> str:
    """The text on one line, and cut in the middle if too wide: names tend to differ at their ends."""
    whole = short = " ".join(text.split())
    keep = min(len(whole) // 2, 150)
    while keep and text_width(short, size) > width:
        short, keep = f"{whole[:keep]}…{whole[-keep:]}", keep - 1
    return short


class Pen:
    """Draws in the pixels of the finished picture."""

    def __init__(self, image: Image.Image) -> None:
        self.image, self._draw = image, ImageDraw.Draw(image, "RGBA")

    @classmethod
    def blank(cls, width: int, height: int) -> "Pen":
        return cls(Image.new("RGB", (width * FINE, height * FINE), "white"))

    def paste(self, image: Image.Image, left: int, top: int) -> None:
        self.image.paste(image, (left * FINE, top * FINE))

    def text(self, at: ArrayLike, text: str, size: int, colour: str = INK, anchor: str = "lm") -> None:
        x, y = _fine(at)
        self._draw.text((x, y), text, fill=colour, font=_font(size), anchor=anchor)

    def line(self, points: ArrayLike, colour: str, width: float = 1) -> None:
        self._draw.line(_fine(points), fill=colour, width=round(width * FINE))

    def box(self, corners: ArrayLike, fill: str, outline: str | None = None) -> None:
        self._draw.rectangle(_fine(corners), fill=fill, outline=outline, width=FINE)

    def arrow(self, start: ArrayLike, step: ArrayLike, colour: str) -> None:
        tail, length = np.asarray(start), float(np.linalg.norm(np.asarray(step)))
        if length < RADIUS:  # seen end on
            return
        x, y = along = np.asarray(step) / length
        neck, across = tail + (length - 9) * along, 4.5 * np.array([-y, x])
        self.line([tail, neck], colour, 2)
        self._draw.polygon(_fine([tail + length * along, neck + across, neck - across]), fill=colour)

    def symbol(self, at: ArrayLike, symbol: Symbol, colour: str, *, hollow: bool = False) -> None:
        centre = np.asarray(at, dtype=float)
        if symbol == "dot":
            self._draw.ellipse(_fine([centre - 2, centre + 2]), fill=colour)
        elif symbol == "cross":
            for arm in np.array([[3, 3], [3, -3]]):
                self.line([centre - arm, centre + arm], colour, 1.5)
        elif symbol == "arrow":
            self.arrow(centre - [12, 0], [24, 0], colour)
        else:
            outline = RADIUS * np.array(OUTLINES[symbol])
            # A rim in white keeps the symbol clear on every colour of a scale.
            for grown, fill in ((1.25, "white"), (1.0, colour), (0.55, "white"))[: 2 + hollow]:
                self._draw.polygon(_fine(centre + grown * outline), fill=fill)


def _fine(points: ArrayLike) -> list[float]:
    return (np.ravel(points) * FINE).tolist()
