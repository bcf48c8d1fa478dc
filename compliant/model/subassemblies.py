"""Which parts are welded together when they arrive in each station."""

from collections.abc import Sequence

from compliant.case.schema import Station


def arriving_subassemblies(stations: Sequence[Station], *, as_bodies: bool = False) -> list[dict[str, int]]:
    """For each station, a label for each of its parts. Parts that earlier welds join have the same.

    With `as_bodies`, a joint that leaves a motion free does not count.
    """
    label: dict[str, int] = {}
    members: dict[int, list[str]] = {}
    arriving = []
    for station in stations:
        for part in station.parts:
            if part not in label:
                label[part], members[len(label)] = len(label) + 1, [part]
        arriving.append({part: label[part] for part in station.parts})
        for weld in (weld for weld in station.welds if not (as_bodies and weld.is_mechanism)):
            kept, *others = dict.fromkeys(label[part] for part in weld.parts)
            for other in others:
                label |= dict.fromkeys(members[other], kept)
                members[kept] += members.pop(other)
    return arriving
