"""Measure points that are spread over the parts' flanges and edges."""

from collections.abc import Iterator, Mapping

import numpy as np

from compliant.design.placing import Written, written_direction, written_point
from compliant.fem.attachment import upward
from compliant.fem.features import Features, distance_to
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.variation.estimates import spread_evenly

_FEWEST, _MOST, _AREA_OF_ONE = 16, 400, 40_000.0  # measures in all, and the mm² for each
_EDGE_SHARE = 1 / 3
_FLANGE, _ROOM = 20.0, 3.0  # mm from a free edge: at the most, and at the least


def spread_measures(parts: Mapping[str, Features], held: Array) -> list[Written]:
    """Points on flanges, read along the normal, and on edges, read across them.

    They keep away from the gauge's locators at `held` (locators, 3), where there is nothing to read.
    """
    areas = np.array([part.sites.areas.sum() for part in parts.values()])
    total = np.clip(areas.sum() / _AREA_OF_ONE, _FEWEST, _MOST)
    counts = np.maximum(np.round(total * np.sqrt(areas) / np.sqrt(areas).sum()), 1).astype(int)
    entries = [
        {"part": name} | entry
        for (name, part), count in zip(parts.items(), counts.tolist(), strict=True)
        for entry in _on_part(part, count, held)
    ]
    return [{"name": f"M{number}"} | entry for number, entry in enumerate(entries, start=1)]


def _on_part(part: Features, count: int, held: Array) -> Iterator[Written]:
    points, sites = part.mesh.points, part.sites
    nodes = part.straight_edges
    for hole in part.holes:
        nodes = nodes[np.linalg.norm(points[nodes] - hole.centre, axis=1) > hole.length]
    is_clear = distance_to(np.array([hole.centre for hole in part.holes]), sites.positions) > 2 * _FLANGE
    is_flat = sites.room >= min(_ROOM, sites.room.max())
    is_flange = is_flat & is_clear & (sites.to_edge <= _FLANGE)
    sites = sites.take(is_flange if is_flange.sum() >= count else is_flat)
    on_edges = int(_EDGE_SHARE * count) if len(nodes) else 0
    faces = spread_evenly(sites.positions, held, count - on_edges)
    for site in faces:
        direction = written_direction(upward(sites.normals[site]))
        yield {"at": written_point(sites.positions[site]), "direction": direction}
    if on_edges:
        for node in nodes[spread_evenly(points[nodes], np.vstack([held, sites.positions[faces]]), on_edges)]:
            yield {
                "at": written_point(points[node]),
                "direction": written_direction(unit(part.outward[node])),
            }
