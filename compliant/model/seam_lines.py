"""A seam weld on its parts: the points that join them, and the loads that shrink them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from compliant.case.joints import JointStiffness
from compliant.case.schema import Part
from compliant.case.tools import Tack, Weld
from compliant.case.welding import SeamWeld
from compliant.errors import InputError, point_text
from compliant.fem.attachment import nugget_diameter
from compliant.fem.surface import Places, unit
from compliant.mesh import Array
from compliant.model.geometry import FURTHEST, PartGeometry
from compliant.model.weld_procedures import Procedure
from compliant.welding.equivalent import Equivalent, WeldedSheet, of_butt_joint, of_t_joint

MOST_TACKS = 1000  # of one seam
LIKE, UNLIKE = 1.1, 2.0  # ratios of a sheet to the database's, beyond which there is a warning and an error
_CROWDED = 0.7  # share of the pitch
_RIGID = JointStiffness()
_POINTS_IN_ELEMENT, _MOST_POINTS = 5, 20_000


@dataclass(frozen=True, eq=False)
class SeamLine:
    """The path as close points, with the place on each part where it comes nearest to the other."""

    seam: SeamWeld
    sheets: tuple[WeldedSheet, WeldedSheet]
    places: tuple[Places, Places]
    pitch: float

    @classmethod
    def of(cls, seam: SeamWeld, geometry: PartGeometry) -> "SeamLine":
        first, second = (WeldedSheet(geometry.meshes[part], geometry.surfaces[part]) for part in seam.parts)
        path, sizes, pitches = np.array(seam.path), [], []
        ways = unit(np.diff(path, axis=0)[np.diff(_lengths(path)) > 0])
        if ((ways[1:] * ways[:-1]).sum(axis=1) < -0.95).any():
            raise InputError(
                "the path turns back on itself. List its points in order, from one end to the other."
            )
        for part in seam.parts:
            surface = geometry.surfaces[part]
            near = surface.nearest(path)
            for at, nearest in zip(path, near.position, strict=True):
                geometry.check_distance(part, at, nearest, "path", surface.thickness.max())
            corners = surface.corners[near.triangle]
            sizes.append(np.median(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)))
            pitches.append(2 * max(sizes[-1], nugget_diameter(surface.thickness[near.triangle]).max()))
        step = min(sizes) / _POINTS_IN_ELEMENT
        points = _evenly(path, min(int(_lengths(path)[-1] / step) + 3, _MOST_POINTS))
        on_first = first.surface.nearest(second.surface.nearest(points).position)
        on_second = second.surface.nearest(on_first.position)
        on_first = first.surface.nearest(on_second.position)
        apart = np.linalg.norm([on_first.position - points, on_second.position - points], axis=2).max(axis=0)
        if apart.max() > FURTHEST + max(sheet.surface.thickness.max() for sheet in (first, second)):
            raise InputError(
                f"at {point_text(points[apart.argmax()])} the path is {apart.max():.1f} mm from the joint. "
                "It runs straight between its points: add some where the joint bends, or end it at a gap."
            )
        # Where the path runs past a part's end, its points fall on one place.
        moving = np.flatnonzero(np.diff(_lengths(on_first.position), prepend=-step) > 1e-3 * step)
        if len(moving) < 3:
            raise InputError("the path has no length along the joint. Give its start and its end.")
        return cls(seam, (first, second), (on_first.take(moving), on_second.take(moving)), max(pitches))

    @cached_property
    def middle(self) -> Array:
        return (self.places[0].position + self.places[1].position) / 2

    def tacks(self, welds: Sequence[Weld]) -> list[Tack]:
        """The seam's tacks, from end to end.

        Each has the springs of its share of the seam's length. It is not rigid where another tack or one of
        the `welds` is rigid close by, since the two would lock elements.
        """
        length, tacks = _lengths(self.middle)[-1], list[Tack]()
        if (count := int(length / self.pitch + 1.25)) > MOST_TACKS:
            raise InputError(f"it needs {count:,} tacks; the limit is {MOST_TACKS:,}. Coarsen the meshes.")
        places = _evenly(self.middle, count) if count > 1 else _evenly(self.middle, 3)[1:2]
        shares, per_mm = np.full(len(places), length / max(count - 1, 1)), self.seam.stiffness or _RIGID
        shares[[0, -1]] /= 2 if count > 1 else 1
        joints = [weld for weld, _ in self.welds_on(welds) if not (weld.axis and weld.stiffness)]
        taken = np.reshape([joint.at for joint in joints], (-1, 3))
        for number, (at, share) in enumerate(zip(places.tolist(), shares.tolist(), strict=True), start=1):
            near = np.flatnonzero(np.linalg.norm(taken - at, axis=1) <= _CROWDED * self.pitch).tolist()
            springs = per_mm.times(share).beside([joints[joint].stiffness or _RIGID for joint in near])
            if not springs.holds_nothing:
                name, stiffness = f"{self.seam.name}.{number}", None if springs == _RIGID else springs
                tacks.append(
                    Tack.model_construct(name=name, parts=self.seam.parts, at=tuple(at), stiffness=stiffness)
                )
                joints, taken = [*joints, tacks[-1]], np.vstack([taken, at])
        return tacks

    def welds_on(self, welds: Sequence[Weld]) -> list[tuple[Weld, int]]:
        """The welds that join the seam's parts near its line, each with the number of its nearest point."""
        joining = [weld for weld in welds if set(self.seam.parts) <= set(weld.parts)]
        apart, points = scipy.spatial.KDTree(self.middle).query(
            np.reshape([weld.at for weld in joining], (-1, 3))
        )
        return [
            (joining[near], points[near]) for near in np.flatnonzero(apart <= _CROWDED * self.pitch).tolist()
        ]

    def overlaps(self, other: "SeamLine") -> bool:
        """Whether the two join the same parts along some of the same line."""
        if set(self.seam.parts) != set(other.seam.parts):
            return False
        lengths = [_lengths(line.middle)[-1] for line in (self, other)]
        shared = (
            scipy.spatial.KDTree(other.middle).query(self.middle)[0] < self.pitch / 15
        ).mean() * lengths[0]
        return bool(shared > min(self.pitch / 2, 0.9 * min(lengths)))

    def equivalent(self, procedure: Procedure, parts: Mapping[str, Part], warnings: list[str]) -> Equivalent:
        for part, sheet in zip(self.seam.parts, self.sheets, strict=True):
            if parts[part].rigid or not sheet.surface.is_shell:
                raise InputError(
                    f'part "{part}" is rigid or solid, and only flexible shells shrink. Remove `welding`, '
                    "or change the part."
                )
        database, name = procedure.database, procedure.entry.database
        if database.shrinkage is None or database.joint is None:
            raise InputError(f"{name} cannot drive a seam weld. Import it with its shrinkage, and --joint.")
        normals = [sheet.surface.normals[places.triangle] for sheet, places in self._on_sheets]
        angle = np.degrees(np.arccos(np.median(np.abs((normals[0] * normals[1]).sum(axis=1))).clip(max=1)))
        if (angle > 45) != (database.joint == "t-joint"):
            raise InputError(
                f'the parts meet at {angle:.0f}°, and {name} is for joint = "{database.joint}". Name a '
                "`welding` whose database fits."
            )
        warnings += self._unlike(procedure)
        return self._t_joint(normals[0], warnings) if angle > 45 else self._butt(normals[0], warnings)

    @property
    def _on_sheets(self) -> list[tuple[WeldedSheet, Places]]:
        return list(zip(self.sheets, self.places, strict=True))

    def _across(self, normals: Array) -> Array:
        return unit(np.cross(normals, np.gradient(self.middle, axis=0)))

    def _reach(self, part: int, toward: Array, far: float | None = None) -> Array:
        """How far a part goes on from the joint either way, (2, points), as shares of `far` or its gauge."""
        sheet = self.sheets[part]
        some = slice(None, None, len(toward) // 20 + 1 if far else 1)
        start = self.places[part].position[some]
        step = (far or sheet.section(self.places[part])[0][:, None]) * toward[some]
        moved = [(sheet.surface.nearest(start + way).position - start) * way for way in (step, -step)]
        return np.sum(moved, axis=2) / (step**2).sum(axis=1)

    def _t_joint(self, normals: Array, warnings: list[str]) -> Equivalent:
        reach = self._reach(1, normals)
        if self.seam.side:
            raise InputError("a T-joint is welded on the side of its stiffener. Remove `side`.")
        if np.median(reach.min(axis=0)) > 0.9:
            raise InputError(f'"{self.seam.parts[1]}" does not end at the joint. Name the plate first.')
        if np.median(self._reach(0, self._across(normals)).min(axis=0)) < 0.5:
            warnings.append(
                "its parts form a corner, and the database is for a plate that goes on either way."
            )
        return of_t_joint(*self.sheets, self.places[0], normals * _sign(reach[0] - reach[1]))

    def _butt(self, normals: Array, warnings: list[str]) -> Equivalent:
        facing = normals[0] @ unit(np.array(self.seam.side or np.zeros(3)))
        if abs(facing) < 0.3:
            raise InputError(
                "a butt weld folds its plates toward the torch. Give `side`, the direction toward it at the "
                f"path's start: {point_text(normals[0], 2)} or its opposite."
            )
        up = normals * np.cumprod(_sign(np.append(facing, (normals[1:] * normals[:-1]).sum(axis=1))), axis=0)
        across = self._across(up)
        first, second = self._reach(0, across), self._reach(1, across)
        if np.median(np.maximum(first.min(axis=0), second.min(axis=0))) > 0.9:
            warnings.append("its parts overlap, and the database is for plates that meet edge to edge.")
        for far in (None, min(sheet.mesh.size for sheet in self.sheets) / 2):
            onward, back = (self._reach(1, across, far) - self._reach(0, across, far)).mean(axis=1)
            if abs(onward - back) > 0.05:
                return of_butt_joint(self._on_sheets, across * np.sign(onward - back), up)
        raise InputError(
            "both parts go on alike to either side of it, as no butt joint does. Remove `welding`."
        )

    def _unlike(self, procedure: Procedure) -> Iterator[str]:
        is_t = procedure.database.joint == "t-joint"
        keys = "plate_thickness", "stiffener_thickness" if is_t else "plate_thickness"
        for part, key, (sheet, places) in zip(self.seam.parts, keys, self._on_sheets, strict=True):
            thickness, modulus, _ = map(np.median, sheet.section(places))
            for name, actual in ((key, thickness), ("youngs_modulus", modulus)):
                if (stored := procedure.nominal(name) or 0) <= 0:
                    continue
                fact = f'its welding is for {name} = {stored:g}, and part "{part}" has {actual:.6g}.'
                if (
                    ratio := max(stored / actual, actual / stored)
                ) > UNLIKE and name != "stiffener_thickness":
                    raise InputError(f"{fact} Build a database for this joint.")
                if ratio > LIKE:
                    yield f"{fact} Distortion depends strongly on it."


def _sign(values: Array) -> Array:
    """The signs of some values, as a column (values, 1); zero counts as positive."""
    return np.where(values < 0, -1.0, 1.0)[:, None]


def _lengths(points: Array) -> Array:
    """The length in mm along a polyline (points, 3) from its first point to each, (points,)."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))


def _evenly(points: Array, count: int) -> Array:
    lengths = _lengths(points)
    return np.column_stack([np.interp(np.linspace(0, lengths[-1], count), lengths, x) for x in points.T])
