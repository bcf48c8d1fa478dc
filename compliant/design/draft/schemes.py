"""An N-2-1 scheme for a part or a subassembly: pads on flat areas, a pin and a slot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from compliant.design import placing
from compliant.design.placing import Written, written_direction, written_point
from compliant.errors import InputError
from compliant.fem.attachment import upward
from compliant.fem.features import Features, Hole, Sites, distance_to
from compliant.fem.surface import triad
from compliant.mesh import Array
from compliant.variation.estimates import spread_evenly

_MOST_SITES, _MOST_CORNERS = 4000, 16  # that are searched
_MOST_PADS, _PAD_PITCH = 12, 450.0  # mm of a part's length for each further pair of pads
_SMALL = 120.0  # mm; a shorter part has three pads
_CARRIERS = 0.7  # of a subassembly's area: the largest parts that make it up are located
_TILTED_HOLE = np.cos(np.radians(30))
_LEAST_LEVER = 0.25  # of the length, between a pin and its slot
_DEEP = 300.0  # mm along z, from which a body rests on its lower half


@dataclass(frozen=True)
class _Demands:
    tilt: float  # degrees between a pad's direction and the sheet's normal
    room: float  # mm to folds and edges
    clearance: float  # mm to welds and pins


# Each is tried where the one before leaves too little of the part.
_DEMANDS = _Demands(15, 7, 20), _Demands(30, 4, 14), _Demands(50, 2, 8), _Demands(75, 0, 0)


@dataclass(frozen=True, eq=False)
class Scheme:
    """Entries without names. The pins and the first three pads make a 3-2-1 scheme."""

    pin: list[Written]  # one for both directions, or one for each
    slot: Written
    pads: list[Written]

    @property
    def datums(self) -> list[Written]:
        return [*self.pin, self.slot, *self.pads[:3]]

    @property
    def is_in_holes(self) -> bool:
        return "diameter" in self.pin[0] and "diameter" in self.slot


@dataclass(frozen=True, eq=False)
class _Body:
    """The parts that carry a subassembly, as one."""

    sites: Sites
    owners: Array  # the name of each site's part
    to_weld: Array  # mm from each site
    holes: list[tuple[str, Hole]]

    @classmethod
    def of(cls, parts: Mapping[str, Features], welds: Array) -> "_Body":
        names = sorted(parts, key=lambda name: -parts[name].sites.areas.sum())
        areas = np.cumsum([parts[name].sites.areas.sum() for name in names])
        names = names[: np.searchsorted(areas, _CARRIERS * areas[-1]) + 1]
        columns = zip(*(vars(parts[name].sites).values() for name in names), strict=True)
        sites = Sites(*map(np.concatenate, columns))
        owners = np.repeat(np.array(names, dtype=object), [len(parts[name].sites) for name in names])
        if len(sites) > _MOST_SITES:
            chosen = np.random.default_rng(0).choice(len(sites), _MOST_SITES, replace=False)
            sites, owners = sites.take(chosen), owners[chosen]
        holes = [(name, hole) for name in names for hole in parts[name].holes]
        return cls(sites, owners, distance_to(welds, sites.positions), holes)

    def facing(self, direction: Array, demands: _Demands, pins: Sequence[Array] = ()) -> Array:
        """The sites that could take a pad along a direction."""
        clearance = (
            np.minimum(self.to_weld, distance_to(np.array(pins), self.sites.positions))
            if pins
            else self.to_weld
        )
        return np.flatnonzero(
            (np.abs(self.sites.normals @ direction) > np.cos(np.radians(demands.tilt)))
            & (self.sites.room >= demands.room)
            & (clearance >= demands.clearance)
        )

    def spread(self, sites: Array, direction: Array) -> float:
        """The area in mm² that some sites span, seen along a direction."""
        if len(sites) < 3:
            return 0.0
        try:
            return float(scipy.spatial.ConvexHull(_across(self.sites.positions[sites], direction)).volume)
        except scipy.spatial.QhullError:  # all on one line
            return 0.0

    def pad_sites(self, direction: Array, pins: Sequence[Array] = ()) -> tuple[Array, float]:
        """The sites that meet the highest demands and still span much of the part; and their merit."""
        levels = [self.facing(direction, demands, pins) for demands in _DEMANDS]
        merits = [self.spread(sites, direction) * 0.4**level for level, sites in enumerate(levels)]
        sites, heights = levels[int(np.argmax(merits))], self.sites.positions[:, 2]
        if direction[2] == 1 and np.ptp(heights) > _DEEP:
            lower = sites[heights[sites] < (heights.min() + heights.max()) / 2]
            sites = lower if self.spread(lower, direction) > 0.7 * self.spread(sites, direction) else sites
        return sites, max(merits)

    def holes_along(self, direction: Array) -> list[tuple[str, Hole]]:
        return [(part, hole) for part, hole in self.holes if abs(hole.normal @ direction) > _TILTED_HOLE]


def scheme_of(parts: Mapping[str, Features], welds: Array) -> Scheme:
    """The scheme of some parts that are welded together. Its tools keep clear of `welds` (welds, 3)."""
    body = _Body.of(parts, welds)
    direction = max(_directions(body.sites), key=lambda direction: _merit(body, direction))
    sites = body.pad_sites(direction)[0]
    if not body.spread(sites, direction):
        raise InputError(
            f'Part "{next(iter(parts))}" has too few elements to place three pads on it. Mesh it more finely.'
        )
    pin, slot = _pins(body, sites, direction)
    clear = body.pad_sites(direction, [np.array(pin[0]["at"]), np.array(slot["at"])])[0]
    sites = clear if body.spread(clear, direction) > 0.3 * body.spread(sites, direction) else sites
    pads = [
        _at_site(body, site) | {"direction": written_direction(direction)}
        for site in sites[_pads(body.sites.positions[sites], direction)]
    ]
    return Scheme(pin, slot, pads)


def _directions(sites: Sites) -> list[Array]:
    """The axes, and the directions that most of the surface faces."""
    weighted = sites.normals * sites.areas[:, None]
    principal = np.linalg.eigh(weighted.T @ sites.normals)[1][:, -1]
    trials = sites.normals[:: max(1, len(sites) // 100)]
    commonest = trials[((np.abs(trials @ sites.normals.T) > 0.98) @ sites.areas).argmax()]
    slanted = (upward(placing.squared(direction)) for direction in (principal, commonest))
    return [*np.eye(3)[::-1], *(direction for direction in slanted if direction.max() < 1)]


def _merit(body: _Body, direction: Array) -> float:
    """How well a direction serves as the primary one. An axis is preferred, and so are holes for the pins."""
    holes = min(len(body.holes_along(direction)), 2)
    return body.pad_sites(direction)[1] * (1 + holes / 2) * (3 if direction.max() == 1 else 1)


def _across(points: Array, direction: Array) -> Array:
    """The points (points, 2) as seen along a direction."""
    return points @ triad(direction)[1:].T


def _at_site(body: _Body, site: int) -> Written:
    return {"part": body.owners[site], "at": written_point(body.sites.positions[site])}


def _pins(body: _Body, sites: Array, direction: Array) -> tuple[list[Written], Written]:
    """The pin and the slot: in the two holes that lie furthest apart, or else on the sheet."""
    points, holes = _across(body.sites.positions[sites], direction), body.holes_along(direction)
    middle = points.mean(axis=0)
    end = points[np.linalg.norm(points - middle, axis=1).argmax()]
    length = np.linalg.norm(points - end, axis=1).max()

    def apart(pair: Sequence[tuple[str, Hole]]) -> float:
        return float(np.linalg.norm(np.cross(pair[0][1].centre - pair[1][1].centre, direction)))

    chosen = list(max(combinations(holes, 2), key=apart, default=holes))
    if len(chosen) == 2 and apart(chosen) < _LEAST_LEVER * length:
        chosen = [min(chosen, key=lambda hole: hole[1].is_slot)]
    chosen.sort(key=lambda hole: hole[1].is_slot)
    entries = [{"part": part} | placing.hole_keys(hole) for part, hole in chosen]
    # Without holes they stand near the ends of the part's long axis, which leaves the corners to the pads.
    axis = upward(np.linalg.eigh(np.cov(points.T))[1][:, -1])
    reach = (points - middle) @ axis
    targets = [middle + 0.75 * extreme * axis for extreme in (reach.min(), reach.max())]
    ends = [int(sites[np.linalg.norm(points - target, axis=1).argmin()]) for target in targets]
    if not entries:
        entries.append(_at_site(body, ends[0]))

    def lever(site: int) -> float:
        return float(np.linalg.norm(np.cross(body.sites.positions[site] - entries[0]["at"], direction)))

    if len(entries) == 1:
        furthest = max(ends, key=lever)
        entries.append(
            _at_site(body, furthest if lever(furthest) > _LEAST_LEVER * length else max(sites, key=lever))
        )
    pin, slot = entries
    hole = chosen[1][1] if len(chosen) == 2 else None
    across = placing.slot_direction(direction, np.array(pin["at"]), np.array(slot["at"]), hole)
    return (
        [pin | {"direction": held} for held in placing.directions_across(direction)],
        slot | {"direction": written_direction(across)},
    )


def _pads(positions: Array, direction: Array) -> Array:
    """Which of some positions take pads: those that span the largest area, then some between."""
    points = _across(positions, direction)
    hull = scipy.spatial.ConvexHull(points).vertices  # in their order around it
    corners = hull[np.sort(spread_evenly(points[hull], points[:0], _MOST_CORNERS))]
    length = scipy.spatial.distance.pdist(positions[corners]).max()
    outer = _largest(points, corners, 3 if length < _SMALL else min(4, len(corners)))
    triangle = _largest(points, outer, 3)
    further = min(2 * int(length / _PAD_PITCH), _MOST_PADS - 4)
    between = spread_evenly(positions, positions[outer], further)
    return np.concatenate([triangle, np.setdiff1d(outer, triangle), between]).astype(int)


def _largest(points: Array, corners: Array, count: int) -> Array:
    """Those three or four of the corners of a convex outline that span the largest area."""
    shapes = np.array(list(combinations(corners, count)))
    diagonals = points[shapes[:, [2, -1]]] - points[shapes[:, [0, 1]]]
    return shapes[np.abs(np.linalg.det(diagonals)).round(3).argmax()]
