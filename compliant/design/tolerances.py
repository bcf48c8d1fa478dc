"""The tolerances of a case that have a cost, and how a chosen value goes back into the case."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from compliant.case.changes import Changes
from compliant.case.dimensions import Cost, Process, Tolerance
from compliant.case.places import entry_place
from compliant.case.schema import CaseFile
from compliant.design.costs import Route
from compliant.errors import InputError, at_place, suggestion
from compliant.sources.errors import sigmas_in_band

# A group of sources: its kind, its owner, and its place among that owner's groups.
GroupKey = tuple[str, str, int]


@dataclass(frozen=True, eq=False)
class Priced:
    name: str  # of the dimension, or of the entry in [[tolerances]]
    process: Process | None
    cost: Cost
    bounds: tuple[float, float]
    before: float | None
    groups: tuple[GroupKey, ...]  # the sources whose scatter is proportional to it
    changes: Callable[[float], Changes]  # that give the case a tolerance


def priced_tolerances(case: CaseFile) -> list[Priced]:
    priced = [item for name in case.dimensions for item in _processes(case, name)]
    for entry in case.tolerances:
        with at_place(entry_place("", "tolerances", entry)):
            priced.append(_listed(case, entry))
    if not priced:
        raise InputError("no tolerance has a cost. Give dimensions `processes`, or add [[tolerances]].")
    sized: dict[GroupKey, str] = {}
    for item in priced:
        for key in item.groups:
            if key in sized:
                raise InputError(
                    f'"{key[1]}" gets its tolerance from both "{sized[key]}" and "{item.name}". Keep one.'
                )
            if key[0] == "dimensions" and case.dimensions[key[1]].sigma is not None:
                raise InputError(
                    f'dimensions "{key[1]}": its `sigma` would not follow its tolerance. Give `cp`.'
                )
            sized[key] = item.name
    return priced


def routes_of(case: CaseFile, priced: Sequence[Priced]) -> list[Route]:
    """The machining route of each part.

    A part's processes run by their `operation`, or else one dimension after another.
    """
    parts: dict[tuple[bool, str], list[tuple[int, Process]]] = {}
    for index, item in enumerate(priced):
        if item.process:
            part = case.dimensions[item.name].part
            parts.setdefault((part is None, part or item.name), []).append((index, item.process))
    routes = []
    for (_, part), steps in parts.items():
        if len({process.operation is None for _, process in steps}) > 1:
            raise InputError(f'only some processes of "{part}" have an `operation`. Give it to all or none.')
        steps.sort(key=lambda step: step[1].operation or 0)
        dimension = np.unique([priced[index].name for index, _ in steps], return_inverse=True)[1]
        spreads = [process.process_tolerance for _, process in steps]
        routes.append(Route(np.array([index for index, _ in steps]), dimension, np.array(spreads)))
    return routes


def _processes(case: CaseFile, name: str) -> Iterator[Priced]:
    dimension = case.dimensions[name]

    def changes(index: int, tolerance: float) -> Changes:
        path = "dimensions", name, "processes", dimension.processes[index].name, "tolerance"
        if index < len(dimension.processes) - 1:
            return {path: tolerance}
        return {path: None, **_band(case, name, tolerance)}

    for index, process in enumerate(dimension.processes):
        bounds = process.cost.range_within(process.min_tolerance, process.process_tolerance)
        is_last, before = index == len(dimension.processes) - 1, process.tolerance
        if is_last and (dimension.tolerance is not None or dimension.lower is not None):
            before = dimension.half_width
        groups = (("dimensions", name, 0),) if is_last else ()
        yield Priced(name, process, process.cost, bounds, before, groups, partial(changes, index))


def _band(case: CaseFile, name: str, tolerance: float) -> Changes:
    """The changes that give a dimension a new tolerance. The band keeps its middle."""
    if (dimension := case.dimensions[name]).lower is None:
        return {("dimensions", name, "tolerance"): tolerance}
    ends = {"lower": -tolerance, "upper": tolerance}
    return {("dimensions", name, key): float(f"{dimension.offset + end:.15g}") for key, end in ends.items()}


def _listed(case: CaseFile, entry: Tolerance) -> Priced:
    kind = _of_part if entry.part else _of_tools if entry.station else _of_dimensions
    groups, sizes, changes = kind(case, entry)
    bounds = entry.cost.range_within(entry.min_tolerance, entry.max_tolerance)
    return Priced(
        entry.name,
        None,
        entry.cost,
        bounds,
        sizes[0] if len(set(sizes)) == 1 else None,
        tuple(groups),
        changes,
    )


_Sized = tuple[list[GroupKey], Sequence[float | None], Callable[[float], Changes]]


def _of_dimensions(case: CaseFile, entry: Tolerance) -> _Sized:
    def changes(tolerance: float) -> Changes:
        return {path: end for name in entry.dimensions for path, end in _band(case, name, tolerance).items()}

    _known("dimension", entry.dimensions, list(case.dimensions))
    sizes = [case.dimensions[name].half_width for name in entry.dimensions]
    return [("dimensions", name, 0) for name in entry.dimensions], sizes, changes


def _of_part(case: CaseFile, entry: Tolerance) -> _Sized:
    _known("part with a variation", [str(entry.part)], [model.part for model in case.variation])
    variations = [(index, model) for index, model in enumerate(case.variation) if model.part == entry.part]
    chosen = [place for place, (_, model) in enumerate(variations) if entry.model in (None, model.model)]
    if len(chosen) != 1:
        models = ", ".join(f'"{model.model}"' for _, model in variations)
        raise InputError(f'part "{entry.part}" has the variations {models}. Choose exactly one with `model`.')
    index, model = variations[chosen[0]]
    if getattr(model, "curvature", 0):
        raise InputError(f'the `curvature` of part "{entry.part}" would not follow its tolerance. Remove it.')

    def changes(tolerance: float) -> Changes:
        sizes: dict[str, float | None] = dict.fromkeys(("sigma", "load", "ratio", "scatter", "bend_radius"))
        sizes["profile_tolerance"] = tolerance
        return {("variation", index, key): size for key, size in sizes.items()}

    return [("parts", model.part, chosen[0])], [None if model.size is None else 6 * model.size], changes


def _of_tools(case: CaseFile, entry: Tolerance) -> _Sized:
    _known("station", [str(entry.station)], [station.name for station in case.stations])
    station = next(station for station in case.stations if station.name == entry.station)
    groups: list[GroupKey] = []
    sizes = []
    for kind in ("locator", "clamp"):
        tools = {tool.name: tool for tool in getattr(station, f"{kind}s")}
        _known(kind, names := getattr(entry, f"{kind}s"), list(tools))
        groups += [("tools", f"{station.name}/{kind} {name}", 0) for name in names]
        sizes += [
            tools[n].tolerance or (tools[n].sigma or 0) * sigmas_in_band(tools[n]) or None for n in names
        ]

    def changes(tolerance: float) -> Changes:
        return {
            ("stations", station.name, kind, name, key): size
            for kind in ("locators", "clamps")
            for name in getattr(entry, kind)
            for key, size in (("sigma", None), ("tolerance", tolerance))
        }

    return groups, sizes, changes


def _known(kind: str, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f'there is no {kind} "{name}". {suggestion(name, known)}')
