"""The contact between the parts of a case."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from compliant.assembly.contact_search import REACH, Interface, Side, find_interface, thinned
from compliant.assembly.line import Rows
from compliant.case.schema import CaseFile, Spot
from compliant.errors import Faults, point_text
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.points import PortBook
from compliant.model.tooling_warnings import Holder, facing_tools

_BEYOND_TOOL = 5.0  # mm past a tool's disc; from there on its force hardly depends on the contact points
_MUCH_WIDER = 1.25  # a zone that the elements widen so much leaves out contact that matters


@dataclass(frozen=True, eq=False)
class ContactPair:
    parts: tuple[str, str]
    interface: Interface
    used: Array  # the points at which contact is solved; the others are only checked
    ports: tuple[Array, Array]
    shielded: dict[str, Array]  # for each station with contact, (steps, points)

    def gaps(self, book: PortBook) -> Rows:
        first, second = (
            book.added_rows(part, ports) for part, ports in zip(self.parts, self.ports, strict=True)
        )
        return first - second

    def is_within(self, parts: tuple[str, ...]) -> bool:
        return set(self.parts) <= set(parts)


def find_contacts(
    case: CaseFile, book: PortBook, faults: Faults, warnings: list[str], known: Sequence[ContactPair] = ()
) -> list[ContactPair]:
    """Every pair of parts that face each other in a station with contact. Adds their ports to the book.

    The `known` pairs, of the same case, take the place of the search.
    """
    if known:
        return [_with_ports(book, pair.parts, pair.interface, pair.used, pair.shielded) for pair in known]
    together = [set(station.parts) for station in case.stations if station.contact]
    pairs = []
    for parts in combinations(book.meshes, 2):
        if any(set(parts) <= station for station in together):
            with faults.at(f'contact of "{parts[0]}" and "{parts[1]}"'):
                if (pair := _pair(case, book, parts)) is not None:
                    pairs.append(pair)
                    warnings += _guesses(pair) + _coarse_welds(case, book, pair)
    return pairs


def _guesses(pair: ContactPair) -> list[str]:
    face, (first, second) = pair.interface, pair.parts
    return [
        f'contact of "{first}" and "{second}": the meshes coincide around '
        f'{point_text(face.position[point])} and part nowhere, so "{first}" is guessed to lie toward '
        f"{point_text(face.direction[point], 2)}. Confirm it with `side` in a [[contacts]] entry."
        for point in np.flatnonzero(face.guessed)[:1]
    ]


def _pair(case: CaseFile, book: PortBook, parts: tuple[str, str]) -> ContactPair | None:
    settings = [contact for contact in case.contacts if set(contact.parts) == set(parts)]
    if any(contact.ignore for contact in settings):
        return None
    sides = [
        Side(
            unit(np.array(c.side)) * (1 if c.parts == parts else -1), None if c.at is None else np.array(c.at)
        )
        for c in settings
        if c.side is not None
    ]
    reach = next((contact.reach for contact in settings if contact.reach is not None), REACH)
    interface = find_interface(book.curved(parts[0]), book.curved(parts[1]), reach, sides)
    if given := [contact.clearance for contact in settings if contact.clearance is not None]:
        interface = interface.with_clearance(given[0])
    shielded = _shielded(case, book, parts, interface.position)
    if not len(kept := np.flatnonzero(~np.vstack(list(shielded.values())).all(axis=0))):
        return None
    interface, shielded = interface.take(kept), {name: steps[:, kept] for name, steps in shielded.items()}
    used = thinned(interface, next((contact.spacing for contact in settings if contact.spacing), None))
    return _with_ports(book, parts, interface, used, shielded)


def _with_ports(
    book: PortBook, parts: tuple[str, str], interface: Interface, used: Array, shielded: dict[str, Array]
) -> ContactPair:
    ports = book.add(parts[0], interface.first[used]), book.add(parts[1], interface.second[used])
    return ContactPair(parts, interface, used, ports, shielded)


def _shielded(case: CaseFile, book: PortBook, parts: tuple[str, str], positions: Array) -> dict[str, Array]:
    return {
        station.name: Shields(case, index, book, [(parts, positions)]).steps(station.locators, station.clamps)
        for index, station in enumerate(case.stations)
        if station.contact and set(parts) <= set(station.parts)
    }


def _zone(book: PortBook, parts: tuple[str, str], tools: tuple[Spot, Spot]) -> tuple[Array, float, float]:
    """Its middle, the radius that the tools need, and that which makes it one element wide."""
    one, other = map(book.patch, parts, tools)
    diameter, middle = max(one.diameter, other.diameter), (one.position + other.position) / 2
    element = max(book.surfaces[part].element_size(middle[None])[0] for part in parts)
    return middle, diameter / 2 + min(diameter, _BEYOND_TOOL), element / 2


def _coarse_welds(case: CaseFile, book: PortBook, pair: ContactPair) -> list[str]:
    welds = [
        weld for station in case.stations for weld in station.spot_welds if set(pair.parts) <= set(weld.parts)
    ]
    zones = [(weld.name, *_zone(book, pair.parts, (weld, weld))[1:]) for weld in welds]
    if not (
        wide := [
            (by_element, name) for name, by_tool, by_element in zones if by_element > _MUCH_WIDER * by_tool
        ]
    ):
        return []
    radius, name = max(wide)
    more = f" and {len(wide) - 1} more" * bool(wide[1:])
    return [
        f'contact of "{pair.parts[0]}" and "{pair.parts[1]}": the meshes are too coarse to show how the '
        f'sheets pry beside weld "{name}"{more}. With elements of {2 * radius:.0f} mm, means may be off by '
        "20%. Refine the flanges to about 10 mm."
    ]


class Shields:
    """Which contact points a station's tools take out of play.

    A weld keeps two sheets apart. So does a closed clamp of both, and so do two tools that face each other.
    Points around them would only pry on them.
    """

    def __init__(
        self, case: CaseFile, index: int, book: PortBook, areas: Sequence[tuple[tuple[str, str], Array]]
    ) -> None:
        """An area is two parts, and the positions of their points."""
        self._book, self._areas, station = book, areas, case.stations[index]
        self._welded = self._near([weld for before in case.stations[:index] for weld in before.welds])
        self.earlier = self._welded | self._held(station.locators)  # before any clamp or gun closes
        self.clamps = self._held([*station.locators, *station.clamps])
        self.groups = list(map(self._near, station.weld_groups))

    @classmethod
    def of_station(
        cls, case: CaseFile, index: int, book: PortBook, pairs: Sequence[ContactPair]
    ) -> "Shields":
        """Over the points at which the station solves contact."""
        own = [pair for pair in pairs if case.stations[index].name in pair.shielded]
        return cls(case, index, book, [(pair.parts, pair.interface.position[pair.used]) for pair in own])

    def steps(self, locators: Sequence[Holder], clamps: Sequence[Holder]) -> Array:
        """(steps, points)"""
        welded = np.logical_or.accumulate([self._welded | self._held(locators), *self.groups])
        return np.vstack([welded[0 if clamps else 1 :] | self._held([*locators, *clamps]), welded[-1]])

    def _held(self, tools: Sequence[Holder]) -> Array:
        return self._around(lambda parts: facing_tools(tools, parts, self._book))

    def _near(self, tools: Sequence[Spot]) -> Array:
        return self._around(lambda parts: [(tool, tool) for tool in tools if set(parts) <= set(tool.sheets)])

    def _around(self, pairs_on: Callable[[tuple[str, str]], Iterable[tuple[Spot, Spot]]]) -> Array:
        """`pairs_on` gives the tools that act together on the first and on the second of two parts."""
        book, shielded = self._book, [np.zeros(0, dtype=bool)]
        for parts, positions in self._areas:
            shielded.append(np.zeros(len(positions), dtype=bool))
            for tools in pairs_on(parts):
                middle, by_tool, by_element = _zone(book, parts, tools)
                shielded[-1] |= np.linalg.norm(positions - middle, axis=1) <= max(by_tool, by_element)
        return np.concatenate(shielded)
