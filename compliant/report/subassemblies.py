"""The tree of subassemblies and parts that the stations build."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

FEW_PARTS = 8  # a report of no more has no tree


@dataclass(eq=False)
class Branch:
    kind: Literal["subassembly", "part"]
    name: str  # a subassembly has that of its first station
    parts: frozenset[str]
    stations: list[str] = field(default_factory=list)  # that work on it, and on none of its branches alone
    branches: list["Branch"] = field(default_factory=list)

    def walk(self) -> Iterable["Branch"]:
        """The branch and all below it, each before its own branches."""
        pending = [self]
        while pending:
            yield (branch := pending.pop())
            pending += reversed(branch.branches)


def assembly_tree(name: str, stations: Mapping[str, Sequence[str]]) -> Branch:
    """The whole, called `name`. Stations with the same parts are one subassembly.

    A station that takes only some of another's parts, and others besides, forms no subassembly. It counts
    toward the smallest that holds all its parts.
    """
    parts = dict.fromkeys(part for loaded in stations.values() for part in loaded)
    whole = Branch("subassembly", name, frozenset(parts))

    def holder(wanted: frozenset[str]) -> Branch:
        smallest = whole
        while inner := next((branch for branch in smallest.branches if wanted <= branch.parts), None):
            smallest = inner
        return smallest

    for station in sorted(stations, key=lambda station: -len(stations[station])):
        parent = holder(loaded := frozenset(stations[station]))
        if loaded == parent.parts or any(loaded & branch.parts for branch in parent.branches):
            parent.stations.append(station)
        else:
            parent.branches.append(Branch("subassembly", station, loaded, [station]))
    order = {station: number for number, station in enumerate(stations)}
    for branch in list(whole.walk()):
        branch.branches.sort(key=lambda inner: order[inner.name])
        branch.stations.sort(key=order.__getitem__)
    for part in parts:
        holder(frozenset([part])).branches.append(Branch("part", part, frozenset([part])))
    return whole
