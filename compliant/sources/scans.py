"""The [[variation]] model "scans": each scan's free shape, and their mean and sample covariance."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from compliant.case import variation as models
from compliant.errors import InputError, at_place, counted, point_text
from compliant.fem.cache import remembered_shapes
from compliant.fem.condensation import on_translations
from compliant.fem.sheet import Sheet
from compliant.fem.stiffness import rigid_motions
from compliant.mesh import Array
from compliant.model.datums import PartOnDatums
from compliant.model.parts import UNITS
from compliant.model.pattern_bases import Findings
from compliant.readers.scans.cloud import read_cloud
from compliant.runtime import default_threads, in_threads, once
from compliant.variation.patterns import Patterns, largest_sigma, principal
from compliant.variation.scans.alignment import aligned, check_size
from compliant.variation.scans.fit import ScanFit, usual_misfit
from compliant.variation.scans.nominal import Nominal
from compliant.variation.scans.summary import ScanSummary

_MOST_THREADS = 4  # each holds a whole scan in memory
_GOOD_COVERAGE = 0.8
_MANY_THROWN_OUT = 0.1
_SURE_SIDE = 0.25  # the standard error up to which the part's shape tells the side
_NOTABLE = 0.02  # mm
_NOTABLE_PIECE = 0.01  # of the area


@dataclass(frozen=True, eq=False)
class ScannedPart:
    entry: models.Scans
    files: list[Path]
    on: PartOnDatums
    findings: Findings
    summaries: list[ScanSummary] = field(default_factory=list)  # once the shapes are known

    def patterns(self) -> Patterns:
        """The mean shape, and the patterns of the scatter about it."""
        mean, count, size = self.shapes.mean(axis=2), len(self.files) - 1, self.entry.size
        varying = principal((self.shapes - mean[:, :, None]) / np.sqrt(count or 1), self.on.areas, count)
        if size is not None and count:
            if (largest := largest_sigma(varying)) < 1e-9:
                raise InputError(
                    "the scans are all alike, so their scatter cannot be scaled. Remove the size."
                )
            varying *= size / largest
        return Patterns.of(varying, mean)

    @once
    def shapes(self) -> Array:
        """The free shapes of the mid-surface, (nodes, 3, scans) in mm."""
        fits, sides = self._fits, self._sides(self._fits)
        shapes = [
            fit.shape.as_middle - side * fit.shape.of_front for fit, side in zip(fits, sides, strict=True)
        ]
        seated = self._seated(np.stack(shapes, axis=2))
        largest = np.linalg.norm(seated, axis=1).max(axis=0)
        self.summaries[:] = list(map(self._summary, self.files, fits, sides, largest))
        self._check(fits, seated)
        return seated

    @property
    def seen_nodes(self) -> Array:
        """Whether all the scans show the surface around each node."""
        surface, is_hidden = self.on.surface, ~np.all([fit.covered for fit in self._fits], axis=0)
        hidden = np.bincount(surface.triangles[is_hidden].ravel(), minlength=len(surface.vertices))
        return surface.from_nodes.T @ hidden == 0

    @once
    def _fits(self) -> list[ScanFit]:
        return list(in_threads(self._fit, self.files, min(default_threads(), _MOST_THREADS)))

    @once
    def _nominal(self) -> Nominal:
        return Nominal.of(self.on.mesh, self.on.surface)

    def check_files(self) -> None:
        """Reads each scan and lays it on the part, which finds most faults without a solve."""
        for file in self.files:
            millimetres = UNITS[self.entry.units].length
            points = read_cloud(file).points * millimetres
            with at_place(str(file)):
                check_size(self._nominal, points, millimetres)
                aligned(self._nominal, points)

    def _fit(self, file: Path) -> ScanFit:
        cloud, millimetres = read_cloud(file), UNITS[self.entry.units].length
        points, noise = cloud.points * millimetres, self.entry.gauge_sigma

        def find() -> list[Array]:
            with at_place(str(file)):
                check_size(self._nominal, points, millimetres)
                return ScanFit.of(self._nominal, points, cloud.count, noise).as_arrays()

        kind = f"scan {hashlib.sha256(points.tobytes()).hexdigest()}"
        return ScanFit.from_arrays(
            remembered_shapes(kind, self.on.mesh, self.on.held, [cloud.count, noise or 0], find)
        )

    def _sides(self, fits: Sequence[ScanFit]) -> list[int]:
        """The face that each scan shows: the same for all, unless a scan plainly shows another."""
        likely = np.array([fit.shape.side for fit in fits])
        errors = np.array([fit.shape.side_error for fit in fits])
        if self.entry.face is not None:
            given, shown = self._given_side(self.entry.face), float(np.median(likely))
            if np.median(errors) < _SURE_SIDE and abs(shown - given) > 0.6:
                self.findings.warn(
                    f"its `face` names {self._face_name(given)}, but the scans fit "
                    f"{self._face_name(_nearest_side(shown))}. The wrong face gives a false mean and false "
                    "scatter. `face` is the way that the face looks, toward the scanner. Correct or remove "
                    "it."
                )
            return [given] * len(fits)
        if np.median(errors) > _SURE_SIDE:
            return [self._side_by_position(fits)] * len(fits)
        usual = _nearest_side(np.sort(likely)[len(likely) // 2])
        is_other = (np.abs(likely - usual) > 0.75) & (errors < _SURE_SIDE)
        sides = np.where(is_other, [_nearest_side(side) for side in likely], usual)
        if abs(offset := np.median(likely - sides)) > 0.35:
            self.findings.warn(
                f"its scans lie {abs(offset) / 2:.0%} of the thickness from {self._face_name(usual)}, which "
                "they are taken to show. Check the part's thickness, or give `face`. Deviations of several "
                "degrees do this too."
            )
        return sides.tolist()

    def _side_by_position(self, fits: Sequence[ScanFit]) -> int:
        """On a nearly flat part, the other face is nearly the same shape in another position."""
        height = np.median([fit.quality.height for fit in fits])
        side = _nearest_side(2 * height / np.median(self.on.surface.thickness))
        if (effect := np.abs(self._seated(fits[0].shape.of_front[:, :, None])).max()) > _NOTABLE:
            self.findings.warn(
                f"its shape does not tell which face was scanned. By their position the scans show "
                f"{self._face_name(side)}; if not, the mean shape is off by up to {2 * effect:.2g} mm. "
                "Give `face`."
            )
        return side

    def _given_side(self, face: str | tuple[float, ...]) -> int:
        if isinstance(face, str):  # "middle"
            return 0
        if abs(cosine := self._front @ np.array(face) / np.linalg.norm(face)) < 0.2:
            raise InputError(
                f"`face` = {point_text(face)} runs along the part, whose faces look towards "
                f"{point_text(self._front, 2)} and away from it. Give one of these."
            )
        return int(np.sign(cosine))

    @once
    def _front(self) -> Array:
        """The direction in which the front face looks, on the whole."""
        sheet = Sheet.of(self.on.mesh)
        total = np.linalg.norm(sheet.area_vectors, axis=1) @ sheet.normals
        return total / (np.linalg.norm(total) or 1)

    def _face_name(self, side: int) -> str:
        return f"the face towards {point_text(side * self._front, 2)}" if side else "the mid-surface"

    def _seated(self, shapes: Array) -> Array:
        """The shapes (nodes, 3, scans) less the rigid motion that fits best.

        It is fitted at the datums, or over the whole surface along its normal.
        """
        mesh, surface = self.on.mesh, self.on.surface
        motions = rigid_motions(mesh).reshape(len(mesh.points), -1, 6)[:, :3]
        if self.entry.align == "datums":
            rows = on_translations(mesh, self.on.held)
            on_datums = rows @ motions.reshape(-1, 6), rows @ shapes.reshape(-1, shapes.shape[2])
            return shapes - motions @ np.linalg.lstsq(*on_datums)[0]
        weighted = (surface.node_facing + 1e-4 * self.on.areas[:, None, None] * np.eye(3)) @ motions
        matrix, sums = (np.tensordot(weighted, each, ((0, 1), (0, 1))) for each in (motions, shapes))
        return shapes - motions @ np.linalg.solve(matrix, sums)

    def _summary(self, file: Path, fit: ScanFit, side: int, largest: float) -> ScanSummary:
        quality = fit.quality
        return ScanSummary(
            file=file.name,
            points=int(quality.points),
            face=self._face_name(side).removeprefix("the ").removeprefix("face "),
            moved=quality.moved,
            misfit=quality.misfit,
            coverage=quality.coverage,
            strays=quality.strays,
            beside=quality.beside,
            largest_deviation=float(largest),
        )

    def _check(self, fits: Sequence[ScanFit], shapes: Array) -> None:
        scans, warn = self.summaries, self.findings.warn
        if patchy := [scan for scan in scans if scan.coverage < _GOOD_COVERAGE]:
            warn(
                f"{_named(patchy)} as little as {min(scan.coverage for scan in patchy):.0%} of it. The shape "
                "of the rest is a smooth guess, with too little scatter."
            )
        if littered := [scan for scan in scans if scan.strays > _MANY_THROWN_OUT]:
            warn(
                f"{_named(littered)} up to {max(scan.strays for scan in littered):.0%} of stray points, "
                "which are thrown out. Check that the mesh is of the same design level as the part."
            )
        if rough := [s for s in scans if s.misfit > usual_misfit(self._nominal, self.entry.gauge_sigma)]:
            warn(
                f"{_named(rough)} a misfit of up to {max(scan.misfit for scan in rough):.2g} mm. Check that "
                "no points are of the other face, and that the mesh follows the part's radii."
            )
        if nominal := [s for s in scans if max(s.largest_deviation, s.misfit) < _NOTABLE and s.moved < 1]:
            warn(
                f"{_named(nominal)} the nominal shape. If the file holds nominal points with deviations or "
                "displacements beside them, export the actual points."
            )
        if self.entry.align == "datums":
            self._check_datums(fits)
        if (pieces := int((Sheet.of(self.on.mesh).pieces > _NOTABLE_PIECE).sum())) > 1:
            warn(
                f"its mesh is {pieces} pieces of sheet that meet at T-joints or single nodes. The scanned "
                "face of each is taken from the numbering of its elements, so the mean shape may be off by a "
                "thickness."
            )
        sizes = np.round(np.einsum("n,nas->s", self.on.areas / self.on.areas.sum(), shapes**2), 12)
        for index in range(1, len(scans)):
            if sizes[index] and sizes[index] in sizes[:index]:
                twin = scans[sizes.tolist().index(sizes[index])]
                warn(f"the scans {twin.file} and {scans[index].file} are the same. Remove one of them.")
                break

    def _check_datums(self, fits: Sequence[ScanFit]) -> None:
        """Warn of datums that some scans do not show.

        Only a datum along the normal counts: a pin's hole is never scanned.
        """
        datums, surface = self.on.datums, self.on.surface
        under = surface.nearest(datums.positions).triangle
        centres = surface.corners.mean(axis=1)
        for position, direction, triangle in zip(datums.positions, datums.directions, under, strict=True):
            near = np.linalg.norm(centres - centres[triangle], axis=1) < 10
            missing = sum(not fit.covered[near].any() for fit in fits)
            if missing and abs(direction @ surface.normals[triangle]) > 0.7:
                self.findings.warn(
                    f"its datum at {point_text(position)} is hidden in {counted(missing, 'scan')}, so the "
                    "shape there is a smooth guess."
                )


def _nearest_side(side: float) -> int:
    return int(np.clip(round(side), -1, 1))


def _named(scans: Sequence[ScanSummary]) -> str:
    more = f" and {len(scans) - 1} more show" if scans[1:] else " shows"
    return f"the scan {scans[0].file}{more}"
