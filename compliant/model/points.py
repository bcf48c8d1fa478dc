"""Gives the case's points their ports on the parts."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from compliant.assembly.line import Ports, Rows, stack
from compliant.errors import InputError, point_text
from compliant.fem.attachment import Patch
from compliant.fem.condensation import patch_ports
from compliant.fem.curved import Curved
from compliant.fem.stiffness import cross_matrix, unknowns_per_node
from compliant.fem.surface import Surface, unit
from compliant.mesh import Array, Mesh
from compliant.model.part_cache import CachedPart, patches_on

FURTHEST = 10.0  # mm from a point to its part
MOST_PORTS = 15_000  # of one part
_OVERHANG = 2.0  # mm
_IN_A_HOLE = "If it is a pin in a hole, give it a `diameter` of 1.5 times the hole's."

Key = tuple[float, float, float, float]


class Located(Protocol):
    @property
    def at(self) -> tuple[float, float, float]: ...

    @property
    def diameter(self) -> float | None: ...


class PortBook:
    """Used in order: `request` points, `attach` them, `add` other ports, `close`, then ask for rows."""

    def __init__(self, meshes: Mapping[str, Mesh], slopes: str) -> None:
        self.meshes, self._slopes = meshes, slopes
        self.surfaces = {name: Surface.of(mesh) for name, mesh in meshes.items()}
        self.number = {name: index for index, name in enumerate(meshes)}
        self._wanted: dict[str, dict[Key, int]] = {name: {} for name in meshes}
        self._patches: dict[tuple[str, Key], tuple[Patch, int]] = {}
        self._rows: dict[str, list[Rows]] = {}
        self._curved: dict[str, Curved] = {}
        self.ports = Ports(())

    def request(self, part: str, point: Located, with_rotations: bool = False) -> None:
        wanted = self._wanted[part]
        wanted[_key(point)] = max(wanted.get(_key(point), 0), 6 if with_rotations else 3)

    def attach(self) -> None:
        for part, wanted in self._wanted.items():
            keys = sorted(wanted)  # the order of the case's lists must not change a part's ports
            table, counts = np.array(keys).reshape(-1, 4), [wanted[key] for key in keys]
            _check_count(part, sum(counts))
            diameters = np.where(table[:, 3] > 0, table[:, 3], np.nan)
            patches = patches_on(self.meshes[part], self.surfaces[part], table[:, :3], diameters)
            if self._slopes == "elements":
                patches = [patch.with_slope_of_elements() for patch in patches]
            self._rows[part] = [patch_ports(self.meshes[part], patches, counts)]
            for key, patch, first in zip(keys, patches, np.cumsum([0, *counts]), strict=False):
                self._patches[part, key] = patch, int(first)

    def add(self, part: str, rows: Rows) -> Array:
        """Make each row over the part's unknowns a port, and return their numbers within the part."""
        first = sum(block.shape[0] for block in self._rows[part])
        _check_count(part, first + rows.shape[0])
        self._rows[part].append(rows)
        return first + np.arange(rows.shape[0])

    def close(self) -> None:
        parts = (
            CachedPart(name, mesh, stack(self._rows[name], len(mesh.points) * unknowns_per_node(mesh)))
            for name, mesh in self.meshes.items()
        )
        self.ports = Ports(tuple(parts))

    def curved(self, part: str) -> Curved:
        if part not in self._curved:
            self._curved[part] = Curved.of(self.meshes[part], self.surfaces[part])
        return self._curved[part]

    def patch(self, part: str, point: Located) -> Patch:
        return self._patches[part, _key(point)][0]

    def check_distance(self, part: str, at: Array, nearest: Array, key: str = "at", spare: float = 0) -> None:
        if (distance := float(np.linalg.norm(nearest - at))) > (limit := FURTHEST + spare):
            raise InputError(
                f'the point is {distance:.1f} mm from part "{part}" (limit {limit:g} mm). The nearest '
                f"point of the part is {point_text(nearest)}. {self._likely_cause(part, at, key)}"
            )

    def overhang(self, part: str, point: Located, is_tool: bool = True) -> list[str]:
        """A warning, if the point lies well beyond the sheet's edge."""
        patch, surface = self.patch(part, point), self.surfaces[part]
        sideways = float(np.linalg.norm(np.cross(point.at - patch.position, patch.normal)))
        if not surface.is_shell or sideways < _OVERHANG or not surface.rim[patch.nodes].any():
            return []
        verb, cure = ("acts on", _IN_A_HOLE) if is_tool else ("is read on", "Check its `at` and its part.")
        return [
            f'the point lies {sideways:.1f} mm beyond an edge of part "{part}", and {verb} that edge, at '
            f"{point_text(patch.position)}. {cure}"
        ]

    def directions(self, part: str, point: Located, direction: str | tuple[float, ...]) -> dict[str, Array]:
        """Unit vectors, by the suffix that tells them apart: "-x" and so on, or "" for a single one."""
        if direction == "normal":
            return {"": self.patch(part, point).normal}
        if not isinstance(direction, str):
            return {"": unit(np.array(direction))}
        return {f"-{axis}" if len(direction) > 1 else "": np.eye(3)["xyz".index(axis)] for axis in direction}

    def rows(self, part: str, point: Located, weights: Array) -> Rows:
        """Rows that weigh the point's translations, or all its six motions."""
        first = self.ports.spans[self.number[part]].start + self._patches[part, _key(point)][1]
        count, width = weights.shape
        entries = (weights.ravel(), np.tile(first + np.arange(width), count), np.arange(count + 1) * width)
        return Rows(entries, shape=(count, self.ports.count))

    def relative_rows(self, part: str, base: str, point: Located, directions: Array) -> Rows:
        """The motion of `part` against `base` midway between them, so that a turn of both gives none."""
        arm = (self.patch(base, point).position - self.patch(part, point).position) / 2
        turning = directions @ cross_matrix(arm)
        own = self.rows(part, point, np.hstack([directions, -turning]))
        return own - self.rows(base, point, np.hstack([directions, turning]))

    def added_rows(self, part: str, numbers: Array) -> Rows:
        columns = self.ports.spans[self.number[part]].start + numbers
        entries = (np.ones(len(numbers)), columns, np.arange(len(numbers) + 1))
        return Rows(entries, shape=(len(numbers), self.ports.count))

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
            f"Correct `at`. {_IN_A_HOLE}"
            if is_among and key == "at"
            else f"Correct `{key}`, or check the part's `units`."
        )


def _key(point: Located) -> Key:
    return (*point.at, point.diameter or 0.0)


def _check_count(part: str, count: int) -> None:
    if count > MOST_PORTS:
        raise InputError(
            f'parts "{part}": its points and contacts need {count:,} ports; the limit is {MOST_PORTS:,}. '
            "Use fewer points, or a larger `spacing` in [[contacts]]."
        )
