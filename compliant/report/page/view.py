"""The data of the 3D view. Arrays are little-endian binary, in base64."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from compliant.mesh import Array
from compliant.report.page.surfaces import Skin, skins_of
from compliant.report.page.verdict import Finding, worst_first
from compliant.report.pictures.camera import best_direction
from compliant.report.pictures.spec import NEGLIGIBLE, extreme
from compliant.study.scene import Marker, PartField, Scene

_STEPS = 32_767  # from zero to a field's largest value


def view_data(
    scene: Scene, fields: dict[str, PartField], findings: Sequence[Finding]
) -> dict[str, Any] | None:
    if not fields:
        return None
    skins, spacing = skins_of({part: scene.meshes[part] for part in fields})
    points = {part: scene.meshes[part].points[skin.nodes] for part, skin in skins.items()}
    parts = [_part(part, points[part], skin, fields[part]) for part, skin in skins.items()]
    return {
        "parts": parts,
        "varying": [
            key for key in parts[0]["fields"] if any(own["fields"][key]["peaks"][3] for own in parts)
        ],
        "spacing": spacing,
        "eye": best_direction(np.vstack([points[part][skin.triangles] for part, skin in skins.items()])),
        "markers": _markers(scene, points, findings),
    }


def _part(name: str, points: Array, skin: Skin, field: PartField) -> dict[str, Any]:
    fields = {"spread": _field(6 * field.std, 6 * field.normal_std, skin.nodes)}
    for key, vectors in (("mean", field.mean), ("worst", field.worst)):
        if vectors is not None:
            fields[key] = _field(vectors, field.normals.component(vectors), skin.nodes)
    return {
        "name": name,
        "points": _packed(points, "<f4"),
        "triangles": _packed(skin.triangles, "<u4"),
        "outline": _packed(skin.outline, "<u4"),
        "normals": _packed((100 * field.normals.vectors[skin.nodes]).round(), "i1"),
        "side": field.normals.side,
        "fields": fields,
    }


def _field(vectors: Array, along_normal: Array, nodes: Array) -> dict[str, Any]:
    """`peaks` are the signed extremes in x, y, z, in total and along the normal, at any node, drawn or not."""
    peaks = [extreme([own]) for own in (*vectors.T, np.linalg.norm(vectors, axis=1), along_normal)]
    step = max(*map(abs, peaks), NEGLIGIBLE) / _STEPS
    return {
        "peaks": [peak if abs(peak) > NEGLIGIBLE else 0 for peak in peaks],
        "step": step,
        "steps": _packed(np.nan_to_num(vectors[nodes] / step).round(), "<i2"),
        "normal_steps": _packed(np.nan_to_num(along_normal[nodes] / step).round(), "<i2"),
    }


def _packed(array: Array, kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()


def _markers(scene: Scene, points: dict[str, Array], findings: Sequence[Finding]) -> list[dict[str, Any]]:
    """The tools, then one marker for all the measures at a place; the worst measures come first."""
    markers = [_marker(own, points) for own in scene.markers if own.kind != "measure"]
    by_name = {own.name: own for own in scene.markers if own.kind == "measure"}
    places: dict[tuple[float, ...], dict[str, Any]] = {}
    for finding in worst_first(findings):
        point = finding.measure.point
        # A point that is read in several directions gives measures such as "M1-x".
        marker = by_name.get(finding.name) or (point and by_name.get(finding.name[:-2]))
        if marker:
            if (place := tuple(marker.position.round(3))) not in places:
                places[place] = _marker(marker, points) | {
                    "name": finding.seam[0] if finding.seam else marker.name,
                    "seam": bool(finding.seam),
                    "misses": finding.standing == "misses",
                    "measures": [],
                }
            direction = point and np.round(point.direction, 3)
            places[place]["measures"].append({"number": finding.number, "direction": direction})
    return markers + list(places.values())


def _marker(marker: Marker, points: dict[str, Array]) -> dict[str, Any]:
    """It moves with the nearest drawn `node` of its first part."""
    return {
        "kind": marker.kind,
        "name": marker.name,
        "station": marker.station,
        "parts": [list(points).index(part) for part in marker.parts],
        "at": marker.position.round(3),
        "node": np.linalg.norm(points[marker.parts[0]] - marker.position, axis=1).argmin(),
        "directions": marker.directions.round(3) if marker.kind in ("locator", "clamp") else [],
    }
