"""The pairs of parts that may touch, and the stations in which they do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compliant.assembly.contact_search import MOST_POINTS, REACH, Interface, Side, find_interface, thinned
from compliant.case.schema import CaseFile
from compliant.case.tools import Tack
from compliant.errors import Faults, InputError, point_text
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.points import AttachedPoints
from compliant.model.shields import Shields, WeldsByPair, welds_by_pair, zone_of
from compliant.model.subassemblies import arriving_subassemblies
from compliant.workers import Workers

POINT_BUDGET = 12_000  # over all the pairs. A subassembly's matrix grows with their square
_FEWEST_POINTS = 8  # of a pair, when the budget is shared out
_MUCH_WIDER = 1.25  # a zone that the elements widen so much leaves out contact that matters


@dataclass(frozen=True, eq=False)
class ContactPair:
    parts: tuple[str, str]
    interface: Interface
    used: Array  # the points at which contact is solved; the others are only checked
    active: dict[
        int, Array
    ]  # for each station that solves it: whether each point is in play, (steps, points)
    is_rationed: bool = False  # it has fewer points than it would have in a smaller model


def find_contacts(
    case: CaseFile, geometry: AttachedPoints, faults: Faults, warnings: list[str], workers: Workers
) -> list[ContactPair]:
    """Every pair of parts that face each other in a station that solves their contact."""
    welds = welds_by_pair(case.stations)
    candidates = _solving_stations(case, geometry, welds)

    def search(parts: tuple[str, str]) -> ContactPair | InputError | None:
        try:
            return _pair(case, geometry, parts, candidates[parts], welds)
        except InputError as error:
            return error

    pairs = []
    for parts, pair in zip(
        candidates, workers.each("Searching for contact", search, list(candidates)), strict=True
    ):
        if isinstance(pair, InputError):
            faults.add(f'contact of "{parts[0]}" and "{parts[1]}": {pair}')
        elif pair is not None:
            pairs.append(pair)
            warnings += _guesses(pair) + _coarse_welds(geometry, pair, welds)
    return _thinned(case, pairs, warnings)


def spacing_of(case: CaseFile, parts: tuple[str, str]) -> float | None:
    """The `spacing` that the case gives the contact of two parts."""
    return next(
        (entry.spacing for entry in case.contacts if set(entry.parts) == set(parts) and entry.spacing), None
    )


def _solving_stations(
    case: CaseFile, geometry: AttachedPoints, welds: WeldsByPair
) -> dict[tuple[str, str], list[int]]:
    """The pairs of parts whose boxes come near each other, with the stations that solve their contact."""
    if not any(station.contact for station in case.stations):
        return {}
    names, reach = list(geometry.meshes), max([REACH, *(entry.reach or 0 for entry in case.contacts)])
    surfaces = [geometry.surfaces[name] for name in names]
    low = np.array([surface.vertices.min(axis=0) - surface.thickness.max() - reach for surface in surfaces])
    high = np.array([surface.vertices.max(axis=0) + surface.thickness.max() for surface in surfaces])
    is_near = (low[:, None] <= high).all(axis=2)
    arriving, candidates = arriving_subassemblies(case.stations), dict[tuple[str, str], list[int]]()
    for one, other in np.argwhere(np.triu(is_near & is_near.T, 1)).tolist():
        first, second = parts = names[one], names[other]
        welded_in = {station for station, _, _ in welds.get(frozenset(parts), ())}
        for number, (station, label) in enumerate(zip(case.stations, arriving, strict=True)):
            if station.contact and first in label and second in label:
                is_new = label[first] != label[second] or number in welded_in
                if is_new or station.contact != "new":
                    candidates.setdefault(parts, []).append(number)
    return candidates


def _guesses(pair: ContactPair) -> list[str]:
    face, (first, second) = pair.interface, pair.parts
    return [
        f'contact of "{first}" and "{second}": the meshes coincide around '
        f'{point_text(face.position[point])} and part nowhere, so "{first}" is guessed to lie toward '
        f"{point_text(face.direction[point], 2)}. Confirm it with `side` in a [[contacts]] entry."
        for point in np.flatnonzero(face.guessed)[:1]
    ]


def _pair(
    case: CaseFile, geometry: AttachedPoints, parts: tuple[str, str], stations: list[int], welds: WeldsByPair
) -> ContactPair | None:
    """The pair with all its points in use; None if it has none."""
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
    interface = find_interface(geometry.curved(parts[0]), geometry.curved(parts[1]), reach, sides)
    if given := [contact.clearance for contact in settings if contact.clearance is not None]:
        interface = interface.with_clearance(given[0])
    shields, active = Shields(geometry, parts, interface.position, welds), {}
    for number in stations:
        station = case.stations[number]
        clamps = [[station.clamps[clamp] for clamp in group] for group in station.clamp_groups]
        active[number] = shields.active(number, station.locators, clamps, range(len(station.weld_groups)))
    if not len(kept := np.flatnonzero(np.vstack(list(active.values())).any(axis=0))):
        return None
    active = {number: steps[:, kept] for number, steps in active.items()}
    return ContactPair(parts, interface.take(kept), np.arange(len(kept)), active)


def _thinned(case: CaseFile, pairs: Sequence[ContactPair], warnings: list[str]) -> list[ContactPair]:
    """Where the pairs would have too many points in all, each gets its share of the budget."""
    spacings = [spacing_of(case, pair.parts) for pair in pairs]
    wanted = np.array(
        [0 if spacing else len(pair.interface) for pair, spacing in zip(pairs, spacings, strict=True)]
    )
    is_rationed = bool(np.minimum(wanted, MOST_POINTS).sum() > POINT_BUDGET)
    shares = np.clip(wanted * POINT_BUDGET // max(wanted.sum(), 1), _FEWEST_POINTS, MOST_POINTS).tolist()
    pairs = [
        replace(
            pair,
            used=thinned(pair.interface, spacing, share if is_rationed else None),
            is_rationed=is_rationed,
        )
        for pair, spacing, share in zip(pairs, spacings, shares, strict=True)
    ]
    if is_rationed:
        used, candidates = sum(len(pair.used) for pair in pairs), sum(len(pair.interface) for pair in pairs)
        warnings.append(
            f"Contact of {len(pairs):,} pairs of parts is solved at only {used:,} of their {candidates:,} "
            "points, to fit in memory. The results are therefore rough: with a twentieth of the points, a σ "
            "can be off by a factor of two or more. Give the pairs that matter a `spacing` in [[contacts]], "
            "or study their subassembly alone."
        )
    return pairs


def _coarse_welds(geometry: AttachedPoints, pair: ContactPair, welds: WeldsByPair) -> list[str]:
    wide = []
    for _, _, weld in welds.get(frozenset(pair.parts), ()):
        _, by_tool, by_element = zone_of(geometry, pair.parts, (weld, weld))
        if not isinstance(weld, Tack) and by_element > _MUCH_WIDER * by_tool:
            wide.append((by_element, weld.name))
    if not wide:
        return []
    radius, name = max(wide)
    more = f" and {len(wide) - 1} more" if len(wide) > 1 else ""
    return [
        f'contact of "{pair.parts[0]}" and "{pair.parts[1]}": the meshes are too coarse to show how the '
        f'sheets pry beside weld "{name}"{more}. With elements of {2 * radius:.0f} mm, means may be off by '
        "20%. Refine the flanges to about 10 mm."
    ]
