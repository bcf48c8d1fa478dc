"""The places at which the locators and clamps of `optimize.moves` may stand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from compliant.case.optimize import Move
from compliant.case.schema import CaseFile
from compliant.case.tools import Clamp, Locator
from compliant.errors import InputError, at_place, point_text, suggestion
from compliant.fem.attachment import nugget_diameter
from compliant.fem.surface import Surface
from compliant.mesh import Array
from compliant.model.geometry import PartGeometry
from compliant.model.points import PointRequest

PLACES, MOST_PLACES = 80, 2500  # for each tool by default; for all together
TILT = 20.0  # degrees by which the surface under a tool may differ from that at its own place
_MOST_LATTICE_POINTS = 2_000_000

Tool = Locator | Clamp


@dataclass(frozen=True, eq=False)
class Mover:
    """A tool, with those of its name that stand at the same place in other stations."""

    kind: str  # "locators" or "clamps"
    tools: dict[int, Tool]  # by station
    places: Array  # (places, 3); the first is its own

    @property
    def tool(self) -> Tool:
        return next(iter(self.tools.values()))

    def at(self, station: int, place: int) -> Tool:
        return self.tools[station].model_copy(update={"at": tuple(self.places[place].tolist())})


def movers_of(tables: CaseFile, geometry: PartGeometry) -> list[Mover]:
    """The tools that may move, each with the places at which it may stand."""
    chosen: list[tuple[int, Move, str, dict[int, Tool]]] = []
    taken = set[tuple[int, str, str]]()
    for number, move in enumerate(tables.optimize.moves, start=1):
        with at_place(f"optimize, move {number}"):
            for kind, tools in _tools(move, tables):
                name = next(iter(tools.values())).name
                if taken & (claimed := {(station, kind, name) for station in tools}):
                    raise InputError(f'"{name}" is moved twice. Give it one region.')
                taken |= claimed
                chosen.append((number, move, kind, tools))
    movers, usual = [], max(min(PLACES, MOST_PLACES // (2 * len(chosen))), 4)
    for number, move, kind, tools in chosen:
        with at_place(f'optimize, move {number}, "{(tool := next(iter(tools.values()))).name}"'):
            movers.append(Mover(kind, tools, np.vstack([tool.at, _places(tool, move, geometry, usual)])))
            if sum(len(mover.places) for mover in movers) > MOST_PLACES:
                raise InputError(f"there are over {MOST_PLACES:,} places to try. Give a larger `step`.")
    return movers


def points_of(movers: Sequence[Mover]) -> list[PointRequest]:
    """The points that a model needs for all the places."""
    return [
        PointRequest(part, mover.at(station, place), tool.touched != tool.sheets)
        for mover in movers
        for station, tool in mover.tools.items()
        for place in range(len(mover.places))
        for part in tool.touched
    ]


def _tools(move: Move, tables: CaseFile) -> Iterator[tuple[str, dict[int, Tool]]]:
    names = [station.name for station in tables.stations]
    if move.station and move.station not in names:
        raise InputError(f'there is no station "{move.station}". {suggestion(move.station, names)}')
    stations = [
        (index, station)
        for index, station in enumerate(tables.stations)
        if move.station in (None, station.name)
    ]
    for kind in ("locators", "clamps"):
        known = [(index, tool) for index, station in stations for tool in getattr(station, kind)]
        for name in getattr(move, kind):
            alike: dict[object, dict[int, Tool]] = {}
            for index, tool in (pair for pair in known if pair[1].name == name):
                alike.setdefault((tool.touched, tool.at), {})[index] = tool
            if not alike:
                others = [tool.name for _, tool in known]
                raise InputError(f'there is no {kind[:-1]} "{name}". {suggestion(name, others)}')
            yield from ((kind, tools) for tools in alike.values())


def _places(tool: Tool, move: Move, geometry: PartGeometry, usual: int) -> Array:
    """The places (places, 3) in mm to which a tool may move, without its present one."""
    at, surface = np.array(tool.at), geometry.surfaces[tool.sheets[0]]
    if move.points:
        for point in np.array(move.points):
            for part in tool.touched:
                geometry.check_distance(
                    part, point, geometry.surfaces[part].nearest(point[None]).position[0], "points"
                )
        return np.array([point for point in dict.fromkeys(move.points) if point != tool.at]).reshape(-1, 3)
    low, high = surface.vertices.min(axis=0), surface.vertices.max(axis=0)
    if move.within:
        low, high = np.maximum(low, at - move.within), np.minimum(high, at + move.within)
    if move.box:
        low = np.maximum(low, np.min(move.box, axis=0) - 1)
        high = np.minimum(high, np.max(move.box, axis=0) + 1)
    step, places = move.step or float((high - low).max()) / usual**0.5, np.empty((0, 3))
    has_room = (low <= high).all() and step > 0
    for _ in range(4 if has_room else 0):
        places = _lattice(tool, move, geometry, low, high, move.step or max(round(step), 1))
        if move.step or 2 * len(places) > usual or step < 2:
            break
        step *= max((len(places) / usual) ** 0.5, 0.4)
    if not len(places):
        raise InputError(
            f"its region has no other place that faces as {point_text(at)} does and is clear of the edges. "
            "Widen the region, give a smaller `step`, or list `points`."
        )
    return places


def _lattice(tool: Tool, move: Move, geometry: PartGeometry, low: Array, high: Array, step: float) -> Array:
    """A lattice through the tool's place, projected onto its part."""
    surface = geometry.surfaces[tool.sheets[0]]
    home = surface.nearest(np.array([tool.at])).position[0]
    ends = np.floor((low - home) / step + 1e-6), np.ceil((high - home) / step - 1e-6)
    if np.prod(ends[1] - ends[0] + 1) > _MOST_LATTICE_POINTS:
        raise InputError("the `step` is far too fine for the region. Give a larger one.")
    axes = [np.arange(first, last + 1) for first, last in zip(*ends, strict=True)]
    lattice = home + step * np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    lattice = lattice[surface.may_be_within(lattice, step)]
    places = surface.nearest(lattice).position
    off = np.linalg.norm(places - lattice, axis=1)
    places = places[np.argsort(off.round(6), kind="stable")][: (off < 0.87 * step).sum()].round(3) + 0.0
    allowed = np.linalg.norm(places - home, axis=1) <= (move.within or np.inf) + 1e-3
    if move.box:  # it may be as flat as the sheet
        spare = 1e-3 + np.where(np.ptp(move.box, axis=0) < 1, 1.0, 0.0)
        allowed &= (
            (places > np.min(move.box, axis=0) - spare) & (places < np.max(move.box, axis=0) + spare)
        ).all(axis=1)
    for part in tool.touched:
        allowed &= _is_like(geometry.surfaces[part], tool, home, places)
    kept = [home]
    for place in places[allowed]:
        if len(kept) <= MOST_PLACES and np.linalg.norm(kept - place, axis=1).min() > 0.7 * step:
            kept.append(place)
    return np.array(kept)[1:]


def _is_like(surface: Surface, tool: Tool, home: Array, places: Array) -> Array:
    """Whether the part is as near as at the tool's own place, faces alike, and bears the whole disc."""
    first, near = surface.nearest(home[None]), surface.nearest(places)
    fits = np.linalg.norm(near.position - places, axis=1) < np.linalg.norm(first.position - home) + 0.5
    facing = surface.normals[near.triangle] @ surface.normals[first.triangle[0]]
    if tool.direction != "normal":
        fits &= (np.abs(facing) if surface.is_shell else facing) > np.cos(np.radians(TILT))
    sides = surface.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    sides, uses = np.unique(np.sort(sides[surface.rim[sides].all(axis=1)]), axis=0, return_counts=True)
    if len(edges := surface.vertices[sides[uses == 1]]):
        dots = np.linspace(edges[:, 0], edges[:, 1], 9).reshape(-1, 3)
        radius = (tool.diameter or nugget_diameter(surface.thickness[near.triangle])) / 2
        fits &= KDTree(dots).query(near.position)[0] >= radius
    return fits
