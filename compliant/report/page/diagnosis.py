"""The data of the charts and of the 3D view in diagnosis.html."""

import math
from collections.abc import Iterator
from typing import Any

from compliant.design.diagnosis.answer import Diagnosis, MeasureOutlook
from compliant.report import diagnosis_words as words
from compliant.report.page.packing import packed
from compliant.report.page.view import (
    MarkedMeasure,
    drawn_points,
    force_markers,
    measure_markers,
    surface_data,
    tool_markers,
)
from compliant.report.surfaces import surfaces_of
from compliant.results.scene import PartField

MOST_NOTED = 6  # members of one group that are marked in the view


def diagnosis_data(diagnosis: Diagnosis, fields: dict[str, PartField]) -> dict[str, Any]:
    numbers = {name: number for number, name in enumerate(diagnosis.measures)}
    onsets = {group.since.build for group in diagnosis.findings if group.since}
    return {
        "measures": [_measure(name, measure, diagnosis) for name, measure in diagnosis.measures.items()],
        "first": numbers[ranked_measures(diagnosis)[0]],
        "serials": diagnosis._serials,
        "left_out": diagnosis.left_out,
        "onsets": sorted(onsets),
        "view": _view(diagnosis, fields) if fields else None,
    }


def ranked_measures(diagnosis: Diagnosis) -> list[str]:
    """Those that fall short come first, by their Cpk; then those whose mean is furthest from the case's."""

    def rank(name: str) -> tuple[float, float]:
        measure = diagnosis.measures[name]
        shift = abs(measure.mean - measure.case_mean) if measure.readings else -1
        return (measure.cpk or 0) if measure.falls_short(shimmed=False) else math.inf, -shift

    return sorted(diagnosis.measures, key=rank)


def suspect_markers(diagnosis: Diagnosis) -> dict[str, int]:
    """The number among the view's markers of each tool's axis."""
    numbers = force_markers(diagnosis._scene)
    return {name: numbers[key] for name, key in diagnosis._tools.items()}


def _measure(name: str, measure: MeasureOutlook, diagnosis: Diagnosis) -> dict[str, Any]:
    readings = diagnosis._readings.get(name)
    return vars(measure) | {
        "name": name,
        "decimals": 3,
        "readings": None if readings is None else packed(readings, "f4"),
    }


def _view(diagnosis: Diagnosis, fields: dict[str, PartField]) -> dict[str, Any]:
    scene = diagnosis._scene
    surfaces = surfaces_of(scene, fields)
    view, points = surface_data(scene, fields, surfaces), drawn_points(scene, surfaces)
    for part in view["parts"]:
        part["fields"] = {"causes": part["fields"]["mean"], "shimmed": part["fields"]["worst"]}
        if not diagnosis.moves:
            del part["fields"]["shimmed"]
    tools = tool_markers(scene, points)
    _note_tools(diagnosis, tools)
    return view | {"varying": [], "markers": tools + measure_markers(points, _marked(diagnosis))}


def _note_tools(diagnosis: Diagnosis, tools: list[dict[str, Any]]) -> None:
    """Give the markers of the suspects and the shims a `note`, `remarks` and the `arrows` of their moves."""
    numbers = suspect_markers(diagnosis)

    def marker_of(name: str) -> dict[str, Any]:
        marker = tools[numbers[name]]
        if "note" not in marker:
            marker.update(note="", remarks=[], arrows=[])
        return marker

    for move in diagnosis.moves:
        marker = marker_of(move.name)
        marker["note"] += ", " * bool(marker["note"]) + words.move_text(move)
        marker["remarks"].append(f"Shim: {words.move_text(move)}. It {move.purpose}.")
        marker["arrows"].append([round(share, 3) for share in words.toward(move)])
    for number, group in enumerate(diagnosis.findings, start=1):
        for member in (member for member in group.members[:MOST_NOTED] if member.name in numbers):
            marker, probability = marker_of(member.name), words.probability_text(member.probability)
            marker["note"] = marker["note"] or f"cause {number}, {probability}"
            size = words.size_text(member, group.effect)[0]
            marker["remarks"].append(f"Cause {number}, with a probability of {probability}: {size}.")


def _marked(diagnosis: Diagnosis) -> Iterator[MarkedMeasure]:
    markers = {marker.name: marker for marker in diagnosis._scene.markers if marker.kind == "measure"}
    numbers = {name: number for number, name in enumerate(diagnosis.measures)}
    for name in ranked_measures(diagnosis):
        if place := diagnosis._points.get(name):
            misses = diagnosis.measures[name].falls_short(shimmed=False)
            yield MarkedMeasure(numbers[name], markers[place.marker], place.direction, misses)
