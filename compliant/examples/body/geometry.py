"""The body's parts, with their meshes, locators, welds and measures. Lengths are in mm."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from compliant.examples.body import Size
from compliant.examples.body.faces import AXES, TILE, Face

SKIN, HAT, RAIL = 0.8, 1.2, 1.6  # thicknesses
LAP = 24  # how far a skin reaches over the next
INSET = 12  # how far it stops short of the box's edge
RESPOT_CHANCE = 0.36  # of a weld that is not at the end of its row
SEED = 1


@dataclass(frozen=True)
class Layout:
    tiles: tuple[int, int, int]  # skins along x, y and z
    hats: int  # on each skin
    weld_pitch: float
    element_size: float


LAYOUTS: dict[Size, Layout] = {
    "small": Layout((1, 1, 1), 1, 200, 30),
    "tenth": Layout((1, 1, 1), 2, 66, 10.2),
    "whole": Layout((4, 2, 1), 8, 45, 7.3),
}


@dataclass(frozen=True)
class Point:
    """A place on a part, and the axes along which it is held or read."""

    part: str
    at: np.ndarray
    direction: str


@dataclass(frozen=True)
class BodyPart:
    thickness: float
    nodes: np.ndarray  # (nodes, 3)
    quads: np.ndarray  # (elements, 4)
    pins: list[Point]  # a pin and a slot
    pads: list[Point]


@dataclass(frozen=True)
class BodyWeld:
    parts: list[str]
    at: np.ndarray


class Body:
    def __init__(self, layout: Layout) -> None:
        self.layout, self._random = layout, np.random.default_rng(SEED)
        self.parts: dict[str, BodyPart] = {}
        self.measures: list[Point] = []
        self.welds: dict[str, list[BodyWeld]] = defaultdict(list)  # by station
        self.loaded: dict[str, list[str]] = defaultdict(list)  # the parts and subassemblies of each station
        self.faces = [Face(layout.tiles, normal, end) for normal in (2, 1, 0) for end in (0, 1)]
        for face in self.faces:
            for i, j in np.ndindex(*face.tiles):
                self._add_skin(face, i, j)
        for carrier, neighbour in itertools.combinations(self.faces, 2):
            if carrier.normal != neighbour.normal:
                self._add_rails(carrier, neighbour)

    def _add_skin(self, face: Face, i: int, j: int) -> None:
        """Add a skin with its hats, laps and measures.

        It is joggled over the next ones along u and v, and notched where four meet.
        """
        U, V = face.tile
        name = face.skin(i * U, j * V)
        station = f"on-{name}"
        lapped = [index < count - 1 for index, count in zip((i, j), face.tiles, strict=True)]
        lines = []
        for index, span, laps in zip((i, j), face.tile, lapped, strict=True):
            lap = [span - 4, span, span + LAP] if laps else []
            lines.append(self._ticks([INSET if index == 0 else 0, 40, span - 40, span - INSET, *lap]))
        u, v = np.meshgrid(*lines, indexing="ij")
        joggle = np.maximum(np.clip((u - U + INSET) / 8, 0, 1), np.clip((v - V + INSET) / 8, 0, 1))
        a, b = (u[:-1, :-1] + u[1:, 1:]) / 2, (v[:-1, :-1] + v[1:, 1:]) / 2
        notched = (a > U) & (abs(b - V / 2) > V / 2 - 40) | (b > V) & (abs(a - U / 2) > U / 2 - 40)

        def point(s: float, t: float, *axes: int) -> Point:
            return Point(name, face.place((i + s) * U, (j + t) * V), _direction(*axes))

        pins = [point(0.1, 0.5, face.u, face.v), point(0.9, 0.5, face.v)]
        pads = [point(s, t, face.normal) for s in (0.1, 0.9) for t in (0.1, 0.9)]
        nodes, quads = _grid_mesh(face.place(u + i * U, v + j * V, SKIN * joggle), ~notched)
        self.parts[name] = BodyPart(SKIN, nodes, quads, pins, pads)
        self.loaded[station].append(name)
        self.loaded[face.name].append(station)
        self.measures += [point(s, t, face.normal) for s in (0.08, 0.5, 0.92) for t in (0.14, 0.4, 0.86)]
        for slot in self._random.permutation(8)[: self.layout.hats]:
            centre = (i + (0.32, 0.68)[slot % 2]) * U, (j + (0.23, 0.41, 0.59, 0.77)[slot // 2]) * V
            length = self._random.uniform(0.22, 0.33) * min(U, 900)
            self._add_hat(face, f"{name}-hat{slot}", station, centre, 0, length)
        for axis in (0, 1):
            if lapped[axis]:
                self._add_lap(face, name, np.array([i * U, j * V]), axis)

    def _add_lap(self, face: Face, skin: str, corner: np.ndarray, axis: int) -> None:
        """A row of welds to the next skin along u (0) or v (1), and a hat that ties the two."""
        start = corner + np.eye(2)[axis] * (face.tile[axis] + LAP / 2)
        along, span = np.eye(2)[1 - axis], face.tile[1 - axis]
        places = [start + s * along for s in self._spaced(70, span - 70) if abs(s - span / 2) > 65]
        self._add_welds(
            face.name, [BodyWeld([skin, face.skin(u, v)], face.place(u, v, SKIN / 2)) for u, v in places]
        )
        u, v = start + along * span / 2
        self._add_hat(face, f"{skin}-tie{axis}", face.name, (u, v), axis, 200, skin)

    def _add_hat(
        self,
        face: Face,
        name: str,
        station: str,
        centre: tuple[float, float],
        axis: int,
        length: float,
        lapping_skin: str | None = None,
    ) -> None:
        """A hat along u (0) or v (1). Across a lap it has a weld through three sheets on each flange."""
        flange_height, top_height = -(SKIN + HAT) / 2, -30

        def on_face(s: Any, t: Any) -> tuple[Any, Any]:
            return (centre[0] + s, centre[1] + t) if axis == 0 else (centre[0] + t, centre[1] + s)

        def at(s: Any, t: Any) -> np.ndarray:
            return face.place(*on_face(s, t), np.interp(abs(t), [20, 28], [top_height, flange_height]))

        across = np.unique(np.r_[self._ticks([-52, -28, -20, 20, 28, 52]), -26, -24, -22, 22, 24, 26])
        nodes, quads = _grid_mesh(
            at(*np.meshgrid(self._ticks([-length / 2, length / 2]), across, indexing="ij"))
        )
        end, aside, normal = length / 2 - 15, face.v if axis == 0 else face.u, AXES[face.normal]
        pins = [Point(name, at(-end, 0), _direction(face.u, face.v)), Point(name, at(end, 0), AXES[aside])]
        pads = [Point(name, at(s * end, t), normal) for s, t in ((-0.6, -13), (-0.6, 13), (0.6, 0))]
        self.parts[name] = BodyPart(HAT, nodes, quads, pins, pads)
        self.loaded[station].append(name)
        self.measures.append(Point(name, at(0, 0), normal))
        for t in (-41, 41):
            row = []
            for s in (-end, -45, 0, 45, end) if lapping_skin else self._spaced(-end, end):
                sheets = [name, face.skin(*on_face(s, t))]
                if lapping_skin and s == 0:
                    sheets.append(lapping_skin)
                row.append(BodyWeld(sheets, face.place(*on_face(s, t))))
            self._add_welds(station, row)

    def _add_rails(self, carrier: Face, neighbour: Face) -> None:
        """Angles along the edge of two faces. They come with the carrier, and meet the other in framing."""
        edge, height = 3 - carrier.normal - neighbour.normal, -(SKIN + RAIL) / 2
        sides = (carrier, neighbour), (neighbour, carrier)

        def on_face(face: Face, beside: Face, s: Any, distance: Any) -> tuple[Any, Any]:
            across = beside.level - beside.outward * distance
            return (s, across) if face.u == edge else (across, s)

        def at(s: Any, t: Any) -> np.ndarray:
            """The points (..., 3) at s along the rail and t across it.

            t runs from the carrier's flange, below zero, round the corner to the neighbour's.
            """
            first, second = (
                face.place(*on_face(face, beside, s, abs(t) - height), height) for face, beside in sides
            )
            return np.where(np.asarray(t)[..., None] < 0, first, second)

        for index in range(self.layout.tiles[edge]):
            name, start = f"rail-{carrier.name}-{neighbour.name}-{index}", index * TILE[edge] + 70
            end, normal = start + TILE[edge] - 140, AXES[neighbour.normal]
            nodes, quads = _grid_mesh(
                at(*np.meshgrid(self._ticks([start, end]), self._ticks([-45, 0, 45]), indexing="ij"))
            )
            pins = [
                Point(name, at(start + 40, -9), "xyz"),
                Point(name, at(end - 40, -9), _direction(carrier.normal, neighbour.normal)),
            ]
            pads = [Point(name, at((start + end) / 2 + 20, 40), normal)]
            self.parts[name] = BodyPart(RAIL, nodes, quads, pins, pads)
            self.loaded[carrier.name].append(name)
            self.measures += [Point(name, at(s, 10), normal) for s in np.linspace(start + 100, end - 100, 3)]
            for (face, beside), station in zip(sides, (carrier.name, "framing"), strict=True):
                places = [on_face(face, beside, s, 30) for s in self._spaced(start + 15, end - 15)]
                self._add_welds(
                    station,
                    [BodyWeld([name, face.skin(u, v)], face.place(u, v, height / 2)) for u, v in places],
                )

    def _add_welds(self, station: str, row: list[BodyWeld]) -> None:
        """Add a row of welds.

        Its ends are set in its station; some of the others wait for a respot station.
        """
        for index, weld in enumerate(row):
            if 0 < index < len(row) - 1 and self._random.random() < RESPOT_CHANCE:
                self.welds[f"respot-{self._random.integers(1, 5)}"].append(weld)
            else:
                self.welds[station].append(weld)

    def _ticks(self, breaks: Sequence[float]) -> np.ndarray:
        """Mesh lines about an element apart, with one on each break."""
        pieces = [
            np.linspace(start, end, max(1, round((end - start) / self.layout.element_size)) + 1)[:-1]
            for start, end in itertools.pairwise(breaks)
        ]
        return np.append(np.concatenate(pieces), breaks[-1])

    def _spaced(self, start: float, end: float) -> np.ndarray:
        return np.linspace(start, end, max(2, round((end - start) / self.layout.weld_pitch) + 1))


def _direction(*axes: int) -> str:
    return "".join(AXES[axis] for axis in sorted(axes))


def _grid_mesh(grid: np.ndarray, kept_cells: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and quads of a grid of points (rows, columns, 3)."""
    numbers = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    quads = np.stack([numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]], axis=-1)
    used, quads = np.unique(quads if kept_cells is None else quads[kept_cells], return_inverse=True)
    return grid.reshape(-1, 3)[used], quads.reshape(-1, 4)
