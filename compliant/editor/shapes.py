"""The parts as the editor knows them: their features for pointing at, and their data for the 3D view."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from compliant.fem.features import Features
from compliant.fem.normals import NodeNormals
from compliant.mesh import Array, Mesh
from compliant.report.page.view import drawn_points, spread_data, surface_data
from compliant.report.surfaces import Surfaces, surfaces_of
from compliant.results.scene import PartField, Scene


@dataclass(frozen=True, eq=False)
class Drawing:
    """What the page draws. It holds for any thickness and material, and a page is loaded anew for another."""

    checksum: str
    surfaces: Surfaces
    points: dict[str, Array]  # of each part, that are drawn
    view: dict[str, Any]

    @classmethod
    def of(cls, parts: Mapping[str, Features], earlier: "Drawing | None") -> "Drawing | None":
        if not parts:
            return None
        meshes = {name: part.mesh for name, part in parts.items()}
        if (checksum := _checksum(meshes)) == (earlier and earlier.checksum):
            return earlier
        scene, fields = Scene(meshes, {}, (), ()), {name: _no_field(mesh) for name, mesh in meshes.items()}
        view = surface_data(scene, fields, surfaces := surfaces_of(scene, fields))
        for drawn, part in zip(view["parts"], parts.values(), strict=True):
            drawn["fields"] = {"spread": drawn["fields"]["spread"]}
            drawn["holes"] = [{"centre": hole.centre, "width": hole.width} for hole in part.holes]
        return cls(checksum, surfaces, drawn_points(scene, surfaces), view | {"markers": []})

    def spreads(self, fields: Mapping[str, PartField]) -> dict[str, Any]:
        """The 6σ of each part, as the view takes it."""
        skins = self.surfaces.detail.skins
        return {name: spread_data(field, skins[name]) for name, field in fields.items()}


def _no_field(mesh: Mesh) -> PartField:
    zeros = np.zeros(mesh.points.shape)
    return PartField(zeros, zeros, NodeNormals.of(mesh), zeros[:, 0])


def _checksum(meshes: Mapping[str, Mesh]) -> str:
    digest = hashlib.sha256(ascii(list(meshes)).encode())
    for mesh in meshes.values():
        for array in (mesh.points, *(block.nodes for block in mesh.blocks)):
            digest.update(array.tobytes())
    return digest.hexdigest()
