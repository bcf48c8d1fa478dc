"""Gap and flush from the meshes: in which direction they are read, and where along a seam."""

from collections.abc import Iterator

import numpy as np

from compliant.case.measures import PairMeasure
from compliant.case.places import entry_place
from compliant.case.schema import MOST_MEASURES, CaseFile
from compliant.case.seams import Seam
from compliant.errors import Faults, InputError, at_place, point_text
from compliant.fem.attachment import upward
from compliant.fem.surface import unit
from compliant.mesh import Array
from compliant.model.geometry import PartGeometry
from compliant.model.seam_section import SeamSection, crossing


def with_directions(
    tables: CaseFile, geometry: PartGeometry, faults: Faults, warnings: list[str]
) -> CaseFile:
    """The case with each seam's points among its measures, and a direction for every gap and flush."""
    measures = []
    for measure in tables.measures:
        with faults.at(entry_place("", "measures", measure), ("measures", measure.name)):
            if isinstance(measure, PairMeasure) and measure.kind != "distance":
                measure = _directed(measure, geometry)
            measures.append(measure)
    for seam in tables.seams:
        with faults.at(entry_place("", "seams", seam), ("seams", seam.name)):
            if len(measures) + 2 * (seam.points or 0) > MOST_MEASURES:
                raise InputError(
                    f"its points make over {MOST_MEASURES:,} measures, the limit. Use fewer `points`."
                )
            if seam.parts and set(seam.parts) <= set(geometry.meshes):
                measures += list(_along(seam, seam.parts, geometry, warnings))
    return tables.model_copy(update={"measures": tuple(measures)})


def evenly_along(line: Array, count: int) -> tuple[Array, Array]:
    """Points from end to end of a polyline, and its direction at each."""
    lengths = np.concatenate([[0], np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()])
    wanted, step = np.linspace(0, lengths[-1], count), 1e-6 * lengths[-1]
    before, at, after = (
        np.column_stack([np.interp(wanted + by, lengths, axis) for axis in line.T]) for by in (-step, 0, step)
    )
    return at, unit(after - before)


def _directed(measure: PairMeasure, geometry: PartGeometry) -> PairMeasure:
    section = _crossing(geometry, measure.parts, np.array(measure.at), None)
    direction = (
        section.across
        if measure.kind == "gap"
        else None
        if section.normal is None
        else upward(section.normal)
    )
    if measure.direction:
        given = np.array(measure.direction)
        # A gap opens from the first part to the second, whichever way its direction is written.
        backward = measure.kind == "gap" and direction is not None and unit(given) @ direction < -0.5
        direction = -given if backward else given
    if direction is None:
        reason = "the meshes touch here" if measure.kind == "gap" else "the parts face each other here"
        raise InputError(f"{reason}, so they do not show in which direction to read. Give `direction`.")
    as_drawn = round(section.width, 6) if measure.kind == "gap" else 0.0
    nominal = as_drawn if measure.nominal is None else measure.nominal
    return measure.model_copy(update={"direction": tuple(direction.tolist()), "nominal": nominal})


def _along(
    seam: Seam, parts: tuple[str, str], geometry: PartGeometry, warnings: list[str]
) -> Iterator[PairMeasure]:
    points, tangents = evenly_along(np.array(seam.line), seam.points or 0)
    acrosses, normals, gaps = [], [], []
    for number, (at, tangent) in enumerate(zip(points, tangents, strict=True), start=1):
        with at_place(f"point {number}, at {point_text(at)}"):
            section = _crossing(geometry, parts, at, tangent, "line")
            if section.across is None or section.normal is None:
                raise InputError(
                    "the meshes show no gap across the line. Mesh the parts with their nominal gap."
                )
        acrosses.append(section.across)
        normals.append(section.normal)
        gaps.append(section.width)
    outward = _outward(np.array(normals), seam.normal)
    if abs(furthest := max(gaps, key=lambda gap: abs(gap - seam.gap)) - seam.gap) > max(seam.gap / 2, 1):
        warnings.append(
            f"{entry_place('', 'seams', seam)}: its nominal gap is {seam.gap:g} mm, but the meshes are "
            f"{seam.gap + furthest:.1f} mm apart. Check `gap` and `line`."
        )
    for kind, directions, nominal, tolerance in (
        ("gap", acrosses, seam.gap, seam.tolerance),
        ("flush", [outward * normal for normal in normals], 0.0, seam.flush_tolerance),
    ):
        for name, at, direction in zip(seam.names(kind), points.tolist(), directions, strict=True):
            yield PairMeasure.model_construct(
                name=name,
                kind=kind,
                parts=parts,
                at=tuple(at),
                direction=tuple(direction.tolist()),
                nominal=nominal,
                tolerance=tolerance,
                station=seam.station,
                frame=seam.frame,
            )


def _outward(normals: Array, given: tuple[float, ...] | None) -> float:
    """The sign that turns the normals outward. On a closed seam they cancel, and the first decides."""
    mean = normals.mean(axis=0)
    if np.linalg.norm(mean) < 0.3:
        mean = (
            normals[0]
            if given is None
            else normals[(np.abs(normals @ given) > 0.3 * np.linalg.norm(given)).argmax()]
        )
    side = unit(mean) @ unit(upward(mean) if given is None else np.array(given))
    if abs(side) < 0.1:
        raise InputError(
            f"its `normal` lies within the surface, whose normal is ±{point_text(unit(mean), 2)}. Correct it."
        )
    return float(np.sign(side))


def _crossing(
    geometry: PartGeometry, parts: tuple[str, str], at: Array, tangent: Array | None, key: str = "at"
) -> SeamSection:
    for part in parts:
        geometry.check_distance(part, at, geometry.surfaces[part].nearest(at[None]).position[0], key)
    return crossing(geometry.surfaces[parts[0]], geometry.surfaces[parts[1]], at, tangent)
