"""Which contact points a station's tools and welds take out of play.

A weld keeps two sheets apart. So does a closed clamp of both, and so do two tools that face each other.
Points around them would only pry on them. Tools that yield and soft joints keep nothing apart.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from compliant.case.schema import Station
from compliant.case.tools import Holder, Spot, Weld
from compliant.mesh import Array
from compliant.model.points import AttachedPoints
from compliant.model.tooling_warnings import facing_tools

_BEYOND_TOOL = 5.0  # mm past a tool's disc; from there on its force hardly depends on the contact points
_STIFF = 1e4  # N/mm, with which a joint lets the sheets overlap by no more than the points of contact do

WeldsByPair = dict[frozenset[str], list[tuple[int, int, Weld]]]  # with the station and the group of each


def welds_by_pair(stations: Sequence[Station]) -> WeldsByPair:
    welds: WeldsByPair = {}
    for number, station in enumerate(stations):
        for group, members in enumerate(station.weld_groups):
            for weld in members:
                for pair in combinations(weld.parts, 2):
                    welds.setdefault(frozenset(pair), []).append((number, group, weld))
    return welds


class Shields:
    """The zones around the tools and welds of two parts, over some points at which they may touch."""

    def __init__(
        self, geometry: AttachedPoints, parts: tuple[str, str], positions: Array, welds: WeldsByPair
    ) -> None:
        self._geometry, self._parts, self._positions = geometry, parts, positions
        self._welds = [
            (station, group, self._around([(weld, weld)]))
            for station, group, weld in welds.get(frozenset(parts), ())
            if all(spring is None or spring >= _STIFF for spring in weld.springs[: 3 if weld.axis else 1])
        ]

    def active(
        self,
        station: int,
        locators: Sequence[Holder],
        clamps: Sequence[Sequence[Holder]],
        order: Sequence[int],
    ) -> Array:
        """Whether each point is in play in each step, (steps, points).

        The groups of `clamps` close in turn, and then the groups of welds are set in this order.
        """
        tools = [tool for tool in locators if not tool.yields]
        shielded = np.tile(self._facing(tools), (len(clamps) + len(order) + 1, 1))
        for step, closing in enumerate(clamps):
            tools += [tool for tool in closing if not tool.yields]
            shielded[step:-1] |= self._facing(tools)
        for number, group, zone in self._welds:
            if number <= station:
                shielded[len(clamps) + order.index(group) if number == station else 0 :] |= zone
        return ~shielded

    def _facing(self, tools: Sequence[Holder]) -> Array:
        return self._around(facing_tools(tools, self._parts, self._geometry))

    def _around(self, facing: Iterable[tuple[Spot, Spot]]) -> Array:
        """The points near pairs of tools that act together on the first and on the second part."""
        shielded = np.zeros(len(self._positions), dtype=bool)
        for tools in facing:
            middle, by_tool, by_element = zone_of(self._geometry, self._parts, tools)
            shielded |= np.linalg.norm(self._positions - middle, axis=1) <= max(by_tool, by_element)
        return shielded


def zone_of(
    geometry: AttachedPoints, parts: tuple[str, str], tools: tuple[Spot, Spot]
) -> tuple[Array, float, float]:
    """The middle of two tools' zone, the radius that the tools need, and that of one element."""
    one, other = map(geometry.patch, parts, tools)
    diameter, middle = max(one.diameter, other.diameter), (one.position + other.position) / 2
    element = max(geometry.surfaces[part].element_size(middle[None])[0] for part in parts)
    return middle, diameter / 2 + min(diameter, _BEYOND_TOOL), element / 2
