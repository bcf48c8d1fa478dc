"""What `compliant check` shows: each station as the program understood it."""

import os
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from compliant.mesh import Array
from compliant.report.pictures.launch import draw
from compliant.report.pictures.spec import MOST_LABELS, Marks, Picture, Symbol, body_of, both_sides
from compliant.report.seam_marks import split_seams
from compliant.report.signs import SIGNS, Sign, sign_of
from compliant.report.staging import FileNames, staged
from compliant.report.text_files import write_json
from compliant.report.thinning import Skin
from compliant.results.scene import ContactArea, Marker, Scene

# Pale parts under strong symbols, from Paul Tol's set for colour-blind readers.
_PART_COLOURS = ("#bbccee", "#eeeebb", "#ccddaa", "#ffcccc", "#cceeff", "#dddddd")
# Small, since a measure of a locator's force would otherwise hide the locator.
_AT_LOCATOR = Sign("measure", "Measure at a locator", "dot", SIGNS["measure"].colour)
_CONTACT, _INFERRED = "#6b5ca5", "#c2277d"
_MOST_DOTS = 300  # of each symbol
_MOST_NAMED = 24  # parts, or contact areas, in a legend


def write_setup(scene: Scene, folder: str | os.PathLike[str], pictures: bool = True) -> list[str]:
    """Write setup.json, and a picture of each station and each contact area. Returns notes for the user."""
    with staged(folder, "setup") as stage:
        drawn = draw(setup_pictures(scene) if pictures else [], stage)
        write_json(stage.path("setup.json"), _document(scene, drawn))
    return stage.notes


def setup_pictures(scene: Scene) -> list[Picture]:
    names, pictures = FileNames(), station_pictures(scene)
    # A faulty case may leave parts outside every station; seeing them helps to find the fault.
    idle = [part for part in scene.meshes if not any(part in parts for parts in scene.stations.values())]
    pictures += _picture(scene, "parts", "Parts in no station", "", idle, [])
    for area in scene.contacts:
        first, second = area.parts
        pictures += _picture(
            scene,
            names.of(f"contact-{first}-{second}"),
            f'Contact of "{first}" and "{second}"',
            f"The parts face each other at {len(area.positions):,} points; contact is solved at "
            f"{len(area.used):,}. The side is inferred at {np.count_nonzero(area.inferred):,}.",
            area.parts,
            _contact_marks([area], arrows=16),
        )
    return pictures


def station_pictures(
    scene: Scene,
    prefix: str = "",
    only: Collection[str] | None = None,
    skins: Mapping[str, Skin] | None = None,
) -> list[Picture]:
    """A picture of each station, or of those in `only`. `skins` stand in for their parts' meshes."""
    names, pictures = FileNames(), []
    for number, (station, parts) in enumerate(scene.stations.items(), 1):
        if only is not None and station not in only:
            continue
        areas = [area for area in scene.contacts if station in area.stations]
        markers, seams = split_seams((m for m in scene.markers if m.station == station), arrows=True)
        warmth = f", at {scene.temperatures[station]:g} °C" if station in scene.temperatures else ""
        subtitle = "Arrows on symbols give the directions in which tools hold and measures are read."
        if any(sign_of(marker) in ("pad", "load") for marker in markers):
            subtitle += " Pads and positive loads push that way."
        pictures += _picture(
            scene,
            prefix + names.of(f"station-{number}-{station}"),
            f"Station {number} of {len(scene.stations)}: {station}{warmth}",
            subtitle,
            parts,
            _contact_marks(areas, arrows=3) + seams + _marker_marks(markers),
            skins,
        )
    return pictures


def _picture(
    scene: Scene,
    stem: str,
    title: str,
    subtitle: str,
    parts: Sequence[str],
    marks: list[Marks],
    skins: Mapping[str, Skin] | None = None,
) -> list[Picture]:
    """One picture, or none if no part has a mesh. A part has the same colour in every picture."""
    meshed = [part for part, mesh in scene.meshes.items() if mesh.element_count]
    colours = dict(zip(meshed, cycle(_PART_COLOURS)))
    shown = [part for part in parts if part in colours]
    legend = [Marks(legend=p, symbol="patch", colour=colours[p], positions=np.zeros((0, 3))) for p in shown]
    picture = Picture(
        file=f"{stem}.png",
        title=title,
        subtitle=subtitle,
        bodies=[body_of(scene.meshes[part], colours[part], (skins or {}).get(part)) for part in shown],
        panels=both_sides(),
        marks=legend + marks if len(legend) <= _MOST_NAMED else marks,
    )
    return [picture] if shown else []


def _marker_marks(markers: list[Marker]) -> list[Marks]:
    groups, by_sign = [], dict[str, list[Marker]]()
    locators = {tuple(marker.position) for marker in markers if marker.kind == "locator"}
    for marker in markers:
        is_at_locator = marker.kind == "measure" and tuple(marker.position) in locators
        by_sign.setdefault("at locator" if is_at_locator else sign_of(marker), []).append(marker)
    for key, sign in (SIGNS | {"at locator": _AT_LOCATOR}).items():
        if not (alike := by_sign.get(key)):
            continue
        if key == "seam-weld":
            groups += _seam_weld_marks(alike)
            continue
        legend, positions = f"{sign.name} ({len(alike):,})", np.array([m.position for m in alike])
        marks = Marks(legend=legend, symbol="dot", colour=sign.colour, positions=positions)
        if len(alike) <= MOST_LABELS:
            marks["symbol"], marks["labels"] = sign.symbol, [marker.name for marker in alike]
            marks["directions"] = [] if key == "weld" else [marker.directions for marker in alike]
        groups.append(marks)
    return groups


def _seam_weld_marks(tacks: list[Marker]) -> list[Marks]:
    """A dot at each tack, and the seam's name at its middle one."""
    seams: dict[str, list[Array]] = {}
    for tack in tacks:
        seams.setdefault(tack.name.rpartition(".")[0], []).append(tack.position)
    colour = SIGNS["seam-weld"].colour
    middles = np.array([seam[len(seam) // 2] for seam in seams.values()])
    return [
        Marks(legend="", symbol="dot", colour=colour, positions=np.array([t.position for t in tacks])),
        Marks(
            legend=f"Seam weld ({len(seams)})",
            symbol="dot",
            colour=colour,
            positions=middles,
            labels=[*seams],
        ),
    ]


def _contact_marks(areas: list[ContactArea], arrows: int) -> list[Marks]:
    """Dots where the side is known and crosses where it is inferred; arrows show it for both."""
    groups: list[Marks] = []
    kinds: tuple[tuple[bool, Symbol, str, str], ...] = (
        (False, "dot", _CONTACT, "Contact area"),
        (True, "cross", _INFERRED, "Contact area, side inferred: check it"),
    )
    for inferred, symbol, colour, legend in kinds:
        points = np.vstack([np.zeros((0, 3)), *(area.positions[area.inferred == inferred] for area in areas)])
        if len(points):
            spread = points[_spread_out(points, _MOST_DOTS)]
            groups.append(Marks(legend=legend, symbol=symbol, colour=colour, positions=spread))
    if len(areas) > _MOST_NAMED:
        return groups
    for area, colour in zip(areas, cycle(("#332288", "#882255", "#666633", "#225555"))):
        # Apart, so that a small patch with an inferred side gets arrows too.
        rows = [np.flatnonzero(area.inferred == inferred) for inferred in (False, True)]
        chosen = [row for patch in rows for row in patch[_spread_out(area.positions[patch], arrows)]]
        groups.append(
            Marks(
                legend=f'From "{area.parts[1]}" toward "{area.parts[0]}"',
                symbol="arrow",
                colour=colour,
                positions=area.positions[chosen],
                directions=[area.directions[[row]] for row in chosen],
            )
        )
    return groups


def _spread_out(points: Array, most: int) -> list[int]:
    """The numbers of up to `most` of the points (points, 3), each the furthest from those before it."""
    chosen, distance = [], np.full(len(points), np.inf)
    for _ in range(min(most, len(points))):
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return chosen


def _document(scene: Scene, pictures: list[Picture]) -> dict[str, Any]:
    return {
        "parts": {
            part: {"nodes": len(mesh.points), "elements": mesh.element_count, "bounds": _range(mesh.points)}
            for part, mesh in scene.meshes.items()
        },
        "stations": scene.stations,
        "temperatures": scene.temperatures,
        "markers": scene.markers,
        "contacts": [
            {
                "parts": area.parts,
                "candidates": len(area.positions),
                "points": len(area.used),
                "inferred": np.count_nonzero(area.inferred),
                "clearance": _range(area.clearance),
                "bounds": _range(area.positions),
            }
            for area in scene.contacts
        ],
        "pictures": [picture["file"] for picture in pictures],
    }


def _range(values: Array) -> list[Array] | None:
    return [values.min(axis=0), values.max(axis=0)] if len(values) else None
