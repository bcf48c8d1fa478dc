"""Makes a picture of rendered panels: markers, labels, axes, title, scale and legend."""

import math
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image

from compliant.mesh import Array
from compliant.report.pictures.camera import View
from compliant.report.pictures.labels import place_labels
from compliant.report.pictures.pen import FAINT, FINE, INK, RADIUS, Pen, fitted, text_width
from compliant.report.pictures.spec import Marks, Picture, Scale

WIDTH = 1600
_EDGE, _HEADER, _SCALE, _ROW = 24, 92, 92, 32
_LABEL, _TEXT = 17, 19  # sizes of type
_ARROW = 40


@dataclass(frozen=True, eq=False)
class Shot:
    """A rendered panel."""

    view: View
    image: Image.Image  # FINE times the view's size
    hidden: list[Array]  # for each of the picture's Marks: which of its points lie behind a part


def colour_map(scale: Scale) -> matplotlib.colors.Colormap:
    """The colour map of a signed or an unsigned scale.

    Both stay in order for colour-blind readers, and are pale at zero, so that shape still shows.
    """
    return matplotlib.colormaps["coolwarm" if scale["low"] < 0 else "YlOrRd"]


def compose(picture: Picture, shots: list[Shot], columns: int) -> Image.Image:
    unlabelled = sum(_annotate(picture, shots, number) for number in range(len(shots)))
    remarks = []
    if any(
        hidden.any() and "labels" in marks
        for shot in shots
        for marks, hidden in zip(picture["marks"], shot.hidden, strict=True)
    ):
        remarks.append("Hollow symbols lie behind a part.")
    if unlabelled:
        remarks.append(f"{unlabelled:,} labels found no room.")
    legend = _flow(picture["marks"], remarks)

    width, height = shots[0].view.size
    foot = _HEADER + height * math.ceil(len(shots) / columns)
    legend_top = foot + (_SCALE if "scale" in picture else 0) + _ROW
    pen = Pen.blank(WIDTH, legend_top + _ROW * (legend[-1][1] + 1 if legend else 0))
    pen.text((_EDGE, 32), fitted(picture["title"], 28, WIDTH - 2 * _EDGE), 28)
    pen.text((_EDGE, 68), fitted(picture["subtitle"], _TEXT, WIDTH - 2 * _EDGE), _TEXT, FAINT)
    for number, shot in enumerate(shots):
        pen.paste(shot.image, number % columns * width, _HEADER + number // columns * height)
    if "scale" in picture:
        _scale_bar(pen, picture["scale"], foot)
    for left, row, text, marks in legend:
        y = legend_top + row * _ROW
        if marks:
            pen.symbol((left + 12, y), marks["symbol"], marks["colour"])
        pen.text((left + 32 if marks else left, y), text, _TEXT, INK if marks else FAINT)
    return pen.image.reduce(FINE)


def _annotate(picture: Picture, shots: list[Shot], number: int) -> int:
    """Draws on one panel. Returns how many of its labels found no room."""
    shot = shots[number]
    pen, view = Pen(shot.image), shot.view
    caption = fitted(picture["panels"][number]["caption"], _TEXT, view.size[0] - 2 * _EDGE)
    pen.text((_EDGE, 16), caption, _TEXT)
    obstacles = [[0, 0, _EDGE + text_width(caption, _TEXT), 30], _axes(pen, view)]
    labels: list[tuple[Array, str, str]] = []
    for group, marks in enumerate(picture["marks"]):
        pixels, hidden = view.pixels(marks["positions"]), shot.hidden[group]
        for pixel, directions in zip(pixels, marks.get("directions", []), strict=False):
            for step in _ARROW * view.along(directions):
                pen.arrow(pixel, step, marks["colour"])
                obstacles.append([*(pixel + 0.8 * step - 4), *(pixel + 0.8 * step + 4)])
        # A hidden point is left to the panels in which it can be seen, if there are any.
        here = ~hidden | np.all([other.hidden[group] for other in shots], axis=0)
        if marks.get("seen_only"):
            here = ~hidden
        for pixel, behind, wanted in zip(pixels, hidden, here, strict=True):
            if marks["symbol"] != "arrow" and (wanted or "labels" in marks):
                pen.symbol(pixel, marks["symbol"], marks["colour"], hollow=bool(behind))
        for pixel, label, wanted in zip(pixels, marks.get("labels", []), here, strict=False):
            obstacles.append([*(pixel - RADIUS), *(pixel + RADIUS)])
            if wanted:
                labels.append((pixel, fitted(label, _LABEL, 260), marks["colour"]))

    sizes = np.array([[text_width(text, _LABEL) + 10, _LABEL + 7] for _, text, _ in labels])
    boxes = place_labels(np.array([label[0] for label in labels]), sizes, np.array(obstacles), view.size)
    placed = [(*label, box) for label, box in zip(labels, boxes, strict=True) if box is not None]
    for pixel, _, _, box in placed:
        step = np.clip(pixel, box[:2], box[2:]) - pixel
        pen.line([pixel + step * RADIUS / np.linalg.norm(step), pixel + step], INK)
    for _, text, colour, box in placed:
        pen.box(box, "#ffffffee", colour)
        pen.text((box[:2] + box[2:]) / 2, text, _LABEL, anchor="mm")
    return len(labels) - len(placed)


def _axes(pen: Pen, view: View) -> list[float]:
    """Draw the arrows of x, y and z, and return the box that they take."""
    origin = np.array([58.0, view.size[1] - 54])
    for name, step in zip("xyz", view.along(np.eye(3)), strict=True):
        pen.arrow(origin, 36 * step, FAINT)
        pen.text(origin + 36 * step + 10 * step / np.linalg.norm(step), name, _LABEL, FAINT, "mm")
    return [*(origin - 52), *(origin + 52)]


def _scale_bar(pen: Pen, scale: Scale, top: int) -> None:
    left, length, low, high = WIDTH // 2 - 400, 800, scale["low"], scale["high"]
    colours = colour_map(scale)(np.linspace(0, 1, length * FINE), bytes=True)[:, :3]
    pen.text((WIDTH / 2, top + 16), scale["title"], _TEXT, anchor="mm")
    pen.paste(Image.fromarray(np.tile(colours, (22 * FINE, 1, 1))), left, top + 34)
    for tick in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high):
        if low <= tick <= high:
            x = left + length * (tick - low) / (high - low)
            pen.line([(x, top + 56), (x, top + 62)], INK)
            pen.text((x, top + 76), f"{round(tick, 12) + 0.0:g}".replace("-", "−"), _TEXT, anchor="mm")


def _flow(groups: list[Marks], remarks: list[str]) -> list[tuple[float, int, str, Marks | None]]:
    """The legend's entries, each with its left edge and its row."""
    entries: list[tuple[str, Marks | None]] = [
        (marks["legend"], marks) for marks in groups if marks["legend"]
    ]
    placed, left, row = [], float(_EDGE), 0
    for whole, marks in [*entries, *((remark, None) for remark in remarks)]:
        text = fitted(whole, _TEXT, WIDTH / 2)
        width = text_width(text, _TEXT) + (32 if marks else 0)
        if left + width > WIDTH - _EDGE:
            left, row = _EDGE, row + 1
        placed.append((left, row, text, marks))
        left += width + 30
    return placed
