"""The data of the 3D view."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from compliant.mesh import Array
from compliant.report.fields import PEAK_STRESSES, is_stressed
from compliant.report.page.formats import share
from compliant.report.page.packing import packed, packed_rows
from compliant.report.page.verdict import Finding, worst_first
from compliant.report.pictures.camera import best_direction
from compliant.report.pictures.spec import NEGLIGIBLE, OUTLINES, extreme, largest
from compliant.report.signs import SIGNS, sign_of
from compliant.report.subassemblies import FEW_PARTS
from compliant.report.surfaces import Surfaces
from compliant.report.thinning import Skin
from compliant.results.scene import Marker, PartField, Scene
from compliant.results.types import Force, Opening

FORCE_KINDS = {
    "locator": "Locator",
    "clamp": "Clamp",
    "gun": "Gun",
    "weld-normal": "Weld, normal",
    "weld-shear": "Weld, shear",
}
_STEPS = 32_767  # from zero to a field's largest value


@dataclass(frozen=True, eq=False)
class MarkedMeasure:
    number: int  # among the page's measures
    marker: Marker
    direction: tuple[float, ...] | None
    misses: bool
    seam: str = ""


def view_data(
    scene: Scene,
    fields: dict[str, PartField],
    surfaces: Surfaces,
    findings: Sequence[Finding],
    forces: Sequence[Force],
    openings: Sequence[Opening] = (),
) -> dict[str, Any] | None:
    if not fields:
        return None
    points = drawn_points(scene, surfaces)
    markers = tool_markers(scene, points, forces, openings) + measure_markers(
        points, _marked(scene, findings)
    )
    return surface_data(scene, fields, surfaces) | {"markers": markers}


def drawn_points(scene: Scene, surfaces: Surfaces) -> dict[str, Array]:
    return {part: scene.meshes[part].points[skin.nodes] for part, skin in surfaces.detail.skins.items()}


def surface_data(scene: Scene, fields: dict[str, PartField], surfaces: Surfaces) -> dict[str, Any]:
    """The view's data without its markers."""
    (skins, spacing), overview = surfaces.detail, surfaces.overview
    points = drawn_points(scene, surfaces)
    parts, has_stress = [], is_stressed(field.stresses for field in fields.values())
    for part, skin in skins.items():
        entry = _part(part, skin, fields[part]) | _positions(points[part], exact=overview is None)
        for build, name in PEAK_STRESSES.items():
            if has_stress and (stress := fields[part].stresses.get(name)) is not None:
                entry["fields"][build]["stress"] = _stress(stress, skin.nodes, exact=overview is None)
        if overview:
            rows = np.searchsorted(skin.nodes, overview.skins[part].nodes)
            entry["overview"] = {"nodes": packed_rows(rows)} | _cells(overview.skins[part])
        parts.append(entry)
    return {
        "parts": parts,
        "varying": [
            key for key in parts[0]["fields"] if any(part["fields"][key]["peaks"][3] for part in parts)
        ],
        "has_stress": has_stress,
        "has_many_parts": len(parts) > FEW_PARTS,
        "signs": {
            key: {"kind": sign.kind, "name": sign.name, "outline": np.round(OUTLINES.get(sign.symbol, ()), 2)}
            for key, sign in SIGNS.items()
        },
        "spacing": spacing,
        "overview_spacing": overview and overview.spacing,
        "most_triangles": surfaces.most_triangles,
        "eye": best_direction(np.vstack([points[part][skin.triangles] for part, skin in skins.items()])),
    }


def marker_of(finding: Finding, markers: Mapping[str, Marker]) -> Marker | None:
    if finding.name in markers or not finding.measure.point:
        return markers.get(finding.name)
    # A point that is read in several directions gives measures such as "M1-x".
    return markers.get(finding.name[:-2])


def force_markers(scene: Scene) -> dict[tuple[str, str, str], int]:
    """The number of each tool and weld among the view's markers, by its station, kind and name."""
    return {(tool.station, tool.kind, tool.name): number for number, tool in enumerate(_tools(scene))}


def marker_key(force: Force | Opening) -> tuple[str, str, str]:
    """The key in `force_markers` of the tool or the weld that carries the force, or stands open."""
    return force.station, force.kind if force.kind in ("locator", "clamp") else "weld", force.name


def spread_data(field: PartField, skin: Skin) -> dict[str, Any]:
    """A part's 6σ, as the view takes a field."""
    return _field(6 * field.std, 6 * field.normal_std, skin.nodes)


def _part(name: str, skin: Skin, field: PartField) -> dict[str, Any]:
    fields = {"spread": spread_data(field, skin)}
    for key, vectors in (("mean", field.mean), ("worst", field.worst)):
        if vectors is not None:
            fields[key] = _field(vectors, field.normals.component(vectors), skin.nodes)
    return {
        "name": name,
        **_cells(skin),
        "normals": packed((100 * field.normals.vectors[skin.nodes]).round(), "i1"),
        "side": field.normals.side,
        "fields": fields,
    }


def _cells(skin: Skin) -> dict[str, Any]:
    return {"triangles": packed_rows(skin.triangles), "outline": packed_rows(skin.outline)}


def _positions(points: Array, *, exact: bool) -> dict[str, Any]:
    """A part's nodes (nodes, 3), packed for the view.

    A node lies at `origin` + `step` × `points`. Unless `exact`, the part's box has 65,535 steps.
    """
    if exact:
        return {"origin": [0, 0, 0], "step": [1, 1, 1], "points": packed(points, "f4")}
    origin, step = points.min(axis=0), np.maximum(np.ptp(points, axis=0), NEGLIGIBLE) / (2**16 - 1)
    return {"origin": origin, "step": step, "points": packed(((points - origin) / step).round(), "u2")}


def _field(vectors: Array, along_normal: Array, nodes: Array) -> dict[str, Any]:
    """A field (nodes, 3) in mm, packed for the view at the `nodes` that are drawn.

    `peaks` are the signed extremes of x, y, z, the total and the normal, at any node, drawn or not.
    """
    peaks = [
        extreme([component]) for component in (*vectors.T, np.linalg.norm(vectors, axis=1), along_normal)
    ]
    step = max(*map(abs, peaks), NEGLIGIBLE) / _STEPS
    return {
        "peaks": [peak if abs(peak) > NEGLIGIBLE else 0 for peak in peaks],
        "step": step,
        "steps": packed(np.nan_to_num(vectors[nodes] / step).round(), "i2"),
        "normal_steps": packed(np.nan_to_num(along_normal[nodes] / step).round(), "i2"),
    }


def _stress(stress: Array, nodes: Array, *, exact: bool) -> dict[str, Any]:
    """A stress (nodes,) in MPa, packed for the view. Unless `exact`, one byte holds that of a node."""
    peak, (steps, kind) = largest([stress]), (_STEPS, "i2") if exact else (127, "i1")
    step = max(peak, NEGLIGIBLE) / steps
    return {"peak": peak, "step": step, "steps": packed(np.nan_to_num(stress[nodes] / step).round(), kind)}


def _tools(scene: Scene) -> list[Marker]:
    return [marker for marker in scene.markers if marker.kind != "measure"]


def tool_markers(
    scene: Scene, points: dict[str, Array], forces: Sequence[Force] = (), openings: Sequence[Opening] = ()
) -> list[dict[str, Any]]:
    """The markers of the tools, each with its `forces`: a label, the mean and the high quantile in N.

    One that yields has `openings` too: when, in what share of the samples, and the widest in mm.
    """
    tools, numbers = _tools(scene), force_markers(scene)
    markers: list[dict[str, Any]] = [marker_data(tool, points) | {"forces": []} for tool in tools]
    for force in forces:
        if (number := numbers.get(marker_key(force))) is not None:
            label = "Force" if force.kind == tools[number].kind else FORCE_KINDS[force.kind]
            figures = label, round(force.mean, 1), round(force.high_quantile, 1)
            markers[number]["forces"].append(figures)
    for opening in openings:
        if opening.share and (number := numbers.get(marker_key(opening))) is not None:
            listed = markers[number].setdefault("openings", [])
            listed.append((opening.when, share(opening.share), round(opening.max, 3)))
    return markers


def measure_markers(points: dict[str, Array], measures: Iterable[MarkedMeasure]) -> list[dict[str, Any]]:
    """One marker for all the measures at a place on the same parts. The first of them gives its look."""
    places: dict[tuple[object, ...], dict[str, Any]] = {}
    for measure in measures:
        marker = measure.marker
        if (place := (marker.parts, *marker.position.round(3))) not in places:
            places[place] = marker_data(marker, points) | {
                "name": measure.seam or marker.name,
                "seam": bool(measure.seam),
                "misses": measure.misses,
                "measures": [],
            }
        direction = measure.direction and np.round(measure.direction, 3)
        places[place]["measures"].append({"number": measure.number, "direction": direction})
    return list(places.values())


def _marked(scene: Scene, findings: Sequence[Finding]) -> Iterator[MarkedMeasure]:
    by_name = {marker.name: marker for marker in scene.markers if marker.kind == "measure"}
    for finding in worst_first(findings):
        if marker := marker_of(finding, by_name):
            point, seam = finding.measure.point, finding.seam[0] if finding.seam else ""
            direction = tuple(point.direction) if point else None
            yield MarkedMeasure(finding.number, marker, direction, finding.standing == "misses", seam)


def marker_data(marker: Marker, points: dict[str, Array]) -> dict[str, Any]:
    """A marker's data for the view.

    Its `kind` is a key of SIGNS. It moves with the nearest drawn `node` of its first part,
    and shows while any of its `parts` does.
    """
    parts = marker.parts[:1] if marker.kind == "locator" else marker.parts  # not the one that carries it
    return {
        "kind": sign_of(marker),
        "name": marker.name,
        "station": marker.station,
        "parts": [list(points).index(part) for part in parts],
        "at": marker.position.round(3),
        "node": np.linalg.norm(points[marker.parts[0]] - marker.position, axis=1).argmin(),
        "directions": marker.directions.round(3) if marker.kind in ("locator", "clamp", "load") else [],
    }
