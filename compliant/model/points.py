"""Gives the case's points their patches and their ports on the parts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from compliant.assembly.ports import Ports, Rows, stack
from compliant.errors import InputError, point_text
from compliant.fem.attachment import Patch
from compliant.fem.cache import patches_on
from compliant.fem.condensation import CondensedPart, patch_ports
from compliant.fem.factor_store import FactorStore
from compliant.fem.stiffness import cross_matrix, unknowns_per_node
from compliant.fem.surface import unit
from compliant.mesh import Array, Mesh
from compliant.model.geometry import IN_A_HOLE, PartGeometry
from compliant.stages import Stages
from compliant.workers import Workers

MOST_PORTS = 15_000  # of one part
_OVERHANG = 2.0  # mm

Key = tuple[float, float, float, float]


class Located(Protocol):
    @property
    def at(self) -> tuple[float, float, float]: ...

    @property
    def diameter(self) -> float | None: ...


class PointRequest(NamedTuple):
    part: str
    point: Located
    with_rotations: bool = False


class _Attached(NamedTuple):
    patch: Patch
    first_port: int  # within its part


@dataclass(frozen=True, eq=False)
class AttachedPoints(PartGeometry):
    """The parts with a patch under each point."""

    _attached: Mapping[str, Mapping[Key, _Attached]]
    point_ports: Mapping[str, Rows]  # over each part's unknowns

    def patch(self, part: str, point: Located) -> Patch:
        return self._attached[part][_key(point)].patch

    def overhang(self, part: str, point: Located, is_tool: bool = True) -> list[str]:
        """A warning, if the point lies well beyond the sheet's edge."""
        patch, surface = self.patch(part, point), self.surfaces[part]
        sideways = float(np.linalg.norm(np.cross(point.at - patch.position, patch.normal)))
        if not surface.is_shell or sideways < _OVERHANG or not surface.rim[patch.nodes].any():
            return []
        verb, cure = ("acts on", IN_A_HOLE) if is_tool else ("is read on", "Check its `at` and its part.")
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


def attach_points(
    geometry: PartGeometry, requests: Iterable[PointRequest], slopes: str, workers: Workers
) -> AttachedPoints:
    """Attach a patch under each requested point, and give it its ports.

    `slopes` is the case's key: whether a patch turns with the "elements" under it, or with its "nodes".
    """
    wanted: dict[str, dict[Key, int]] = {name: {} for name in geometry.meshes}
    for part, point, with_rotations in requests:
        wanted[part][_key(point)] = max(wanted[part].get(_key(point), 0), 6 if with_rotations else 3)

    def attach(part: str) -> tuple[dict[Key, _Attached], Rows]:
        keys = sorted(wanted[part])  # the order of the case's lists must not change a part's ports
        table, counts = np.array(keys).reshape(-1, 4), [wanted[part][key] for key in keys]
        _check_count(part, sum(counts))
        diameters = np.where(table[:, 3] > 0, table[:, 3], np.nan)
        patches = patches_on(geometry.meshes[part], geometry.surfaces[part], table[:, :3], diameters)
        if slopes == "elements":
            patches = [patch.with_slope_of_elements() for patch in patches]
        attached = map(_Attached, patches, np.cumsum([0, *counts]).tolist())
        return dict(zip(keys, attached, strict=True)), patch_ports(geometry.meshes[part], patches, counts)

    def kept_or_attached(part: str) -> tuple[dict[Key, _Attached], Rows]:
        key = geometry.meshes[part], wanted[part], slopes
        return workers.stages.of_part("patches", part, key, lambda: attach(part))

    by_part = dict(zip(wanted, workers.each("Attaching points", kept_or_attached, list(wanted)), strict=True))
    return AttachedPoints(
        **vars(geometry),
        _attached={part: attached for part, (attached, _) in by_part.items()},
        point_ports={part: rows for part, (_, rows) in by_part.items()},
    )


@dataclass(frozen=True, eq=False)
class PortMap(AttachedPoints):
    """The parts with all their ports numbered, so that rows can be written over them."""

    ports: Ports

    def rows(self, part: str, point: Located, weights: Array) -> Rows:
        """Rows that weigh the point's translations, or all its six motions."""
        return self.summed_rows(point, [{part: weights}])

    def summed_rows(self, point: Located, blocks: Iterable[Mapping[str, Array]]) -> Rows:
        """A block of rows for each mapping, which weighs the point's motions on one part or on several."""
        values, columns, lengths = [], [], [0]
        for block in blocks:
            ports = [
                self.ports.spans[self.number[part]].start
                + self._attached[part][_key(point)].first_port
                + np.arange(weights.shape[1])
                for part, weights in block.items()
            ]
            weights = np.hstack(list(block.values()))
            values.append(weights.ravel())
            columns += ports * len(weights)
            lengths += [weights.shape[1]] * len(weights)
        entries = np.concatenate(values), np.concatenate(columns), np.cumsum(lengths)
        return Rows(entries, shape=(len(lengths) - 1, self.ports.count))

    def relative_rows(self, part: str, base: str, point: Located, directions: Array) -> Rows:
        """The motion of `part` against `base` midway between them, so that a turn of both gives none."""
        arm = (self.patch(base, point).position - self.patch(part, point).position) / 2
        turning = directions @ cross_matrix(arm)
        moved = self.rows(part, point, np.hstack([directions, -turning]))
        return moved - self.rows(base, point, np.hstack([directions, turning]))

    def added_rows(self, part: str, numbers: Array) -> Rows:
        """Rows that read the ports that `PortBuilder.add` gave these numbers."""
        columns = self.ports.spans[self.number[part]].start + numbers
        entries = (np.ones(len(numbers)), columns, np.arange(len(numbers) + 1))
        return Rows(entries, shape=(len(numbers), self.ports.count))


class PortBuilder:
    """Gathers the ports that are not those of points, such as contact points and centres of gravity."""

    def __init__(self, points: AttachedPoints) -> None:
        self._points, self._rows = points, {part: [rows] for part, rows in points.point_ports.items()}

    def add(self, part: str, rows: Rows) -> Array:
        """Make each row over the part's unknowns a port, and return their numbers within the part."""
        first = sum(block.shape[0] for block in self._rows[part])
        _check_count(part, first + rows.shape[0])
        self._rows[part].append(rows)
        return first + np.arange(rows.shape[0])

    def finish(self, factors: FactorStore, stages: Stages) -> PortMap:
        def condensed(name: str, mesh: Mesh) -> CondensedPart:
            rows = stack(self._rows[name], len(mesh.points) * unknowns_per_node(mesh))
            key = mesh, rows.indptr, rows.indices, rows.data
            return stages.of_part("flexibility", name, key, lambda: CondensedPart(name, mesh, rows, factors))

        parts = tuple(condensed(name, mesh) for name, mesh in self._points.meshes.items())
        return PortMap(**vars(self._points), ports=Ports(parts))


def _key(point: Located) -> Key:
    return (*point.at, point.diameter or 0.0)


def _check_count(part: str, count: int) -> None:
    if count > MOST_PORTS:
        raise InputError(
            f'parts "{part}": its points and contacts need {count:,} ports; the limit is {MOST_PORTS:,}. '
            "Use fewer points, or a larger `spacing` in [[contacts]]."
        )
