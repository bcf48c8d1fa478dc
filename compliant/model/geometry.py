"""The parts' meshes and surfaces, and the distance of points from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from compliant.errors import InputError, point_text
from compliant.fem.curved import Curved
from compliant.fem.surface import Surface
from compliant.mesh import Array, Mesh
from compliant.stages import Stages

FURTHEST = 10.0  # mm from a point to its part
IN_A_HOLE = "If it is a pin in a hole, give it a `diameter` of 1.5 times the hole's."


@dataclass(frozen=True, eq=False)
class PartGeometry:
    """The parts' meshes, surfaces and numbers, each by the name of the part."""

    meshes: Mapping[str, Mesh]
    surfaces: Mapping[str, Surface]
    number: Mapping[str, int]
    _curved: dict[str, Curved]

    @staticmethod
    def of(meshes: Mapping[str, Mesh], stages: Stages) -> "PartGeometry":
        surfaces = {
            name: stages.of_part("surface", name, mesh, partial(Surface.of, mesh))
            for name, mesh in meshes.items()
        }
        return PartGeometry(meshes, surfaces, {name: index for index, name in enumerate(meshes)}, {})

    def curved(self, part: str) -> Curved:
        if part not in self._curved:
            self._curved[part] = Curved.of(self.meshes[part], self.surfaces[part])
        return self._curved[part]

    def check_distance(self, part: str, at: Array, nearest: Array, key: str = "at", spare: float = 0) -> None:
        if (distance := float(np.linalg.norm(nearest - at))) > (limit := FURTHEST + spare):
            raise InputError(
                f'the point is {distance:.1f} mm from part "{part}" (limit {limit:g} mm). The nearest '
                f"point of the part is {point_text(nearest)}. {self._likely_cause(part, at, key)}"
            )

    def _likely_cause(self, part: str, at: Array, key: str) -> str:
        def lies_on(name: str, scale: float) -> bool:
            nearest = self.surfaces[name].nearest(at[None] / scale).position[0]
            return bool(np.linalg.norm(nearest * scale - at) < FURTHEST / 2)

        low, high = self.meshes[part].points.min(axis=0), self.meshes[part].points.max(axis=0)
        is_among = bool(((at > low - FURTHEST / 2) & (at < high + FURTHEST / 2)).all())
        for scale, units, word in ((1000, "m", "metres"), (25.4, "inch", "inches")):
            if not is_among and self.meshes[part].size * scale < 8000 and lies_on(part, scale):
                return (
                    f'Is the mesh in {word}? The point would then lie on it: give the part units = "{units}".'
                )
        for scale, word in ((1 / 1000, "metres"), (1 / 25.4, "inches")):
            if (
                self.meshes[part].size * scale < 8000
                and self.meshes[part].size > 3000
                and lies_on(part, scale)
            ):
                return f"The mesh looks too large, as if it were in mm and its `units` said {word}."
        if other := next((name for name in self.meshes if name != part and lies_on(name, 1)), None):
            return f'The point lies on part "{other}". Correct the part\'s name or `{key}`.'
        return (
            f"Correct `at`. {IN_A_HOLE}"
            if is_among and key == "at"
            else f"Correct `{key}`, or check the part's `units`."
        )
