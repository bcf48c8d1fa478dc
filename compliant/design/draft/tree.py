"""The order of assembly: which parts and subassemblies meet in which station."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from compliant.design.placing import Written

MOST_LOADED = 16  # parts and subassemblies in one station


@dataclass(frozen=True, eq=False)
class Workpiece:
    """A part alone, or what a station makes of those that are loaded into it."""

    parts: tuple[str, ...]
    loaded: tuple["Workpiece", ...] = ()
    welds: tuple[Written, ...] = ()  # that the station sets


def joined(areas: Mapping[str, float], welds: Sequence[Written]) -> tuple[list[Workpiece], list[Workpiece]]:
    """The stations in their order, and what leaves the line: one subassembly, if the welds join all.

    Small parts are welded to larger ones first. Each weld is set as soon as all its sheets have met.
    """
    holder = {part: Workpiece((part,)) for part in areas}
    stations: list[Workpiece] = []

    def area(subassembly: Workpiece) -> float:
        return sum(areas[part] for part in subassembly.parts)

    while welds:
        spans = [frozenset(holder[part] for part in weld["parts"]) for weld in welds]
        by_size = sorted(dict.fromkeys(holder.values()), key=area, reverse=True)
        for loaded in _next_stations(by_size, spans):
            parts = tuple(part for subassembly in loaded for part in subassembly.parts)
            set_here = (weld for weld, span in zip(welds, spans, strict=True) if span.issubset(loaded))
            stations.append(Workpiece(parts, tuple(loaded), tuple(set_here)))
            holder |= dict.fromkeys(parts, stations[-1])
        welds = [weld for weld in welds if len({holder[part] for part in weld["parts"]}) > 1]
    return stations, list(dict.fromkeys(holder.values()))


def _next_stations(
    by_size: Sequence[Workpiece], spans: Sequence[frozenset[Workpiece]]
) -> list[list[Workpiece]]:
    """What each of the next stations is loaded with. A span is what one of the remaining welds joins."""
    rank = {subassembly: place for place, subassembly in enumerate(by_size)}
    waiting = sorted(frozenset().union(*spans), key=rank.__getitem__)
    if len(waiting) <= MOST_LOADED:
        return _connected(waiting, spans)
    links = Counter(tuple(sorted(rank[member] for member in span)) for span in spans if len(span) == 2)
    guests: dict[int, list[int]] = {}
    is_guest = set[int]()
    # From the smallest on, each goes to the larger one with which it has the most welds.
    for host, guest in sorted(links, key=lambda link: (-link[1], -links[link], link[0])):
        if (
            is_guest.isdisjoint((host, guest))
            and guest not in guests
            and len(guests.get(host, ())) < MOST_LOADED - 1
        ):
            guests.setdefault(host, []).append(guest)
            is_guest.add(guest)
    stars = [[by_size[member] for member in sorted([host, *guests[host]])] for host in sorted(guests)]
    return stars or _connected(waiting, spans)


def _connected(waiting: Sequence[Workpiece], spans: Sequence[frozenset[Workpiece]]) -> list[list[Workpiece]]:
    """The groups that the welds join, each in the order of `waiting`."""
    groups: list[frozenset[Workpiece]] = []
    for span in dict.fromkeys(spans):
        met = [group for group in groups if group & span]
        groups = [*(group for group in groups if group not in met), span.union(*met)]
    return [[subassembly for subassembly in waiting if subassembly in group] for group in groups]
