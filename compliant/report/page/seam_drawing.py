"""The typical and the worst build of a group, with the seams magnified, as shapes in pixels."""

import math
from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array
from compliant.report.figures import aspects
from compliant.report.page.seam_layout import Line, layout_of
from compliant.results.types import GroupAppearance, RunResults

WIDTH = 580
_MARGIN = 76  # holds a seam that opens outward, and its label
_TALLEST = 380
_WIDEST_SEAM = 44


@dataclass(frozen=True)
class Strip:
    """One seam in one build. Paths are in the language of SVG."""

    name: str
    low: float
    high: float
    above: str  # the area in which the value is above zero
    below: str
    nominal: str
    label: tuple[float, float, float]  # x, y, and its turn in degrees


@dataclass(frozen=True)
class Drawings:
    builds: dict[str, list[Strip]]  # "typical" and "worst", to one scale
    size: tuple[int, int]
    view: tuple[str, str] | None  # see Layout
    magnification: float  # of the seams' widths over their lengths; a schematic has no true lengths
    ruler: tuple[float, float]  # a round width in mm, and in pixels


def drawings(results: RunResults, group: GroupAppearance, aspect: str) -> Drawings:
    layout, appearance = layout_of(results, group), aspects(group)[aspect]
    builds = {"typical": appearance.typical, "worst": appearance.worst}
    nominals = {name: results.seams[name].nominal_gap if aspect == "gap" else 0.0 for name in group.seams}

    points = np.vstack([line.at for line in layout.lines.values()])
    spans = np.maximum(np.ptp(points, axis=0), 1e-9)
    scale = (WIDTH - 2 * _MARGIN) / spans[0]
    scale = min(scale, _TALLEST / spans[1]) if layout.view else min(scale, 1.3)
    height = round(scale * spans[1]) + 2 * _MARGIN + 20
    origin = np.array([WIDTH, height - 20]) / 2 - scale * (points.min(axis=0) + spans / 2) * [1, -1]

    values = np.concatenate([values for build in builds.values() for values in build.seams.values()])
    widest = max(np.abs(values[np.isfinite(values)]).max(initial=0.01), *nominals.values())
    magnification = _round_down(_WIDEST_SEAM / (scale * widest))
    zoom, ruler = scale * magnification, _round_down(widest)
    lines = {
        name: Line(origin + scale * line.at * [1, -1], line.inward * [1, -1])
        for name, line in layout.lines.items()
    }
    strips = {
        kind: [
            _strip(name, line, np.array(build.seams[name]), nominals[name], zoom)
            for name, line in lines.items()
        ]
        for kind, build in builds.items()
    }
    return Drawings(strips, (WIDTH, height), layout.view, magnification, (ruler, round(zoom * ruler, 1)))


def _strip(name: str, line: Line, values: Array, nominal: float, zoom: float) -> Strip:
    """The shapes that draw one seam in one build.

    The outer edge stays where it is at nominal, and the inner edge carries the whole deviation.
    """
    values = np.broadcast_to(values, len(line.at))
    outer = line.at - zoom * nominal * line.inward
    inner = outer + zoom * values[:, None] * line.inward
    areas: dict[bool, list[str]] = {True: [], False: []}
    for start in range(len(values) - 1):
        ends = [start, start + 1]
        (first, second), (a, b), (c, d) = values[ends], outer[ends], inner[ends]
        if first * second < 0:
            closed = a + (b - a) * first / (first - second)
            areas[bool(first > 0)].append(_path([a, closed, c]) + "z")
            areas[bool(second > 0)].append(_path([closed, b, d]) + "z")
        elif np.isfinite(first + second):
            areas[bool(first + second >= 0)].append(_path([a, b, d, c]) + "z")

    middle = [(len(values) - 1) // 2, len(values) // 2]
    inward = line.inward[middle].mean(axis=0)
    x, y = outer[middle].mean(axis=0) - (12 - zoom * np.nan_to_num(values).min(initial=0)) * inward
    # Level, or readable from the right as on a drawing.
    turn = (math.degrees(math.atan2(inward[0], -inward[1])) + 100) % 180 - 100
    return Strip(
        name,
        float(values.min()),
        float(values.max()),
        "".join(areas[True]),
        "".join(areas[False]),
        _path(list(line.at)),
        (round(x, 1), round(y, 1), round(turn, 1)),
    )


def _path(points: list[Array]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def _round_down(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * max(step for step in (1, 1.5, 2, 3, 4, 5, 6, 8) if step * decade <= value * (1 + 1e-9))
