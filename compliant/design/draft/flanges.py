"""Proposes spot welds where the parts lie on each other."""

import numpy as np
import scipy

from compliant.case.tools import MOST_SHEETS
from compliant.design.draft.reading import Stock
from compliant.design.placing import WIDEST_GAP, Written, mating, stack_at, written_point
from compliant.fem.features import Features, distance_to
from compliant.mesh import Array
from compliant.workers import Workers

PITCHES = 50.0, 35.0, 20.0  # the least mm between welds: the first that gives a joint enough of them
_FEWEST = 3
_GAP_OF_GUESSED = 2.9  # mm between the faces of sheets that may be thicker than was guessed
_BESIDE_OTHERS = 20.0  # mm from a weld of one of the sheets to a third part
_FLANGE = 25.0  # mm from a free edge of either sheet, within which a gun is taken to reach
_LEAST_ROOM, _AMPLE_ROOM = 2.0, 8.0  # mm from a weld's middle to edges and folds
_ACROSS = 15.0  # mm, within which a better place on the flange is looked for
_NEAR = 8.0  # mm between the boxes of parts that may touch


def proposed_welds(stock: Stock, workers: Workers) -> list[Written]:
    """Welds along the mating flanges. Where a third sheet lies on a flange, it is welded too.

    The parts of a deck with connectors have their welds to each other already.
    """
    parts, welded = stock.features, {stock.parts[weld["parts"][0]]["mesh"] for weld in stock.welds}
    deck = {name: part["mesh"] if part["mesh"] in welded else (name,) for name, part in stock.parts.items()}
    is_guessed = any("thickness" in stock.guesses[name] for name in parts)
    gap = _GAP_OF_GUESSED if is_guessed else WIDEST_GAP
    names = sorted(parts, key=lambda name: parts[name].sites.areas.sum())
    low, high = (
        np.array([end(parts[name].mesh.points, axis=0) for name in names]) for end in (np.min, np.max)
    )
    may_touch = (np.maximum(low[:, None], low) < np.minimum(high[:, None], high) + _NEAR).all(axis=2)
    pairs = [(names[first], names[second]) for first, second in np.argwhere(np.triu(may_touch, 1))]
    pairs = [(first, second) for first, second in pairs if deck[first] != deck[second]]
    flanges = workers.each(
        "Finding flanges", lambda pair: _flange(parts[pair[0]], parts[pair[1]], gap), pairs
    )
    touching: dict[str, dict[str, Features]] = {name: {name: parts[name]} for name in names}
    for (first, second), flange in zip(pairs, flanges, strict=True):
        if len(flange):
            touching[first][second], touching[second][first] = parts[second], parts[first]
    welds: list[Written] = []
    on_part: dict[str, list[Written]] = {name: [] for name in names}
    for weld in stock.welds:
        for name in weld["parts"]:
            on_part[name].append(weld)
    for (first, second), flange in zip(pairs, flanges, strict=True):
        shared = [weld["at"] for weld in on_part[first] if second in weld["parts"]]
        others = [weld["at"] for weld in on_part[first] + on_part[second]]
        free = flange[distance_to(np.array(others), flange) >= _BESIDE_OTHERS]
        for pitch in PITCHES:
            points = _spaced(free[distance_to(np.array(shared), free) >= pitch], pitch)
            if len(points) + len(shared) >= _FEWEST:
                break
        for point in points:
            near = {name: part for name, part in touching[first].items() if name in touching[second]}
            stack = stack_at(first, point, near, gap)
            sheets = [name for name in stack if parts[name].distance_to_edge(stack[name]) >= _LEAST_ROOM]
            sheets = list(dict.fromkeys([first, second, *sheets]))[:MOST_SHEETS]
            middle = np.mean([stack.get(name, point) for name in sheets], axis=0)
            welds.append({"name": f"W{len(welds) + 1}", "parts": sheets, "at": written_point(middle)})
            for name in sheets:
                on_part[name].append(welds[-1])
    return welds


def _flange(smaller: Features, larger: Features, gap: float) -> Array:
    """Places (places, 3) on the smaller part, along the middle of the flanges that it shares."""
    box = larger.mesh.points.min(axis=0) - _NEAR, larger.mesh.points.max(axis=0) + _NEAR
    sites = smaller.sites
    sites = sites.take(((sites.positions > box[0]) & (sites.positions < box[1])).all(axis=1))
    thickness = smaller.surface.thickness[smaller.surface.nearest_centres(sites.positions)]
    lying, feet = mating(larger, sites.positions, sites.normals, thickness, gap)
    if not len(sites := sites.take(lying)):
        return sites.positions
    to_edge = larger.distance_to_edge(feet)
    room = np.minimum(sites.room, to_edge).clip(max=_AMPLE_ROOM)
    neighbours = scipy.spatial.KDTree(sites.positions).query_ball_point(sites.positions, _ACROSS)
    is_best = room >= np.maximum(0.8 * np.array([room[near].max() for near in neighbours]), _LEAST_ROOM)
    is_reached = is_best & (np.minimum(sites.to_edge, to_edge) <= _FLANGE)
    return sites.positions[is_reached if is_reached.any() else is_best]


def _spaced(places: Array, pitch: float) -> list[Array]:
    """Places at least a pitch apart: from one end of a flange on, always the nearest that is far enough."""
    chosen: list[Array] = []
    if len(places):
        distances = -np.linalg.norm(places - places.mean(axis=0), axis=1)
    while len(places):
        chosen.append(places[distances.round(3).argmin()])
        distances = np.linalg.norm(places - chosen[-1], axis=1)
        places, distances = places[distances >= pitch], distances[distances >= pitch]
    return chosen
