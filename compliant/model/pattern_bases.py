"""How many patterns a [[variation]] entry has over its part's whole mesh. That follows from the geometry."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from compliant.case import variation as models
from compliant.case.files import beside
from compliant.case.schema import CaseFile
from compliant.errors import InputError
from compliant.fem.sheet import Sheet
from compliant.mesh import Array, Mesh
from compliant.model.datums import PartOnDatums
from compliant.readers.scans.files import scan_files
from compliant.variation import springback
from compliant.variation.gaussian_field import GaussianField, shortest_length, usual_length
from compliant.variation.patterns import count_holding
from compliant.variation.whole_surface import NormalField

SPRINGBACK_PATTERNS = 12, 60  # the fewest and the most
# Of a random field's σ. With less left once the locators hold it, rounding would shape the part.
LEAST_FIELD = 1e-3
TOO_SMOOTH = "the locators fix all of so smooth a field. Give a shorter `correlation_length`."


@dataclass(eq=False)
class Findings:
    """What has become known about one [[variation]] entry."""

    part: str
    figures: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if (warning := f'Part "{self.part}": {message}') not in self.warnings:
            self.warnings.append(warning)


@dataclass(frozen=True, eq=False)
class ModeBasis:
    names: list[str]


@dataclass(frozen=True, eq=False)
class RandomFieldBasis:
    names: list[str]
    normal: NormalField


@dataclass(frozen=True, eq=False)
class SpringbackField:
    """A Gaussian field over a part, and how many free shapes are kept of its response."""

    field: GaussianField
    count: int

    @classmethod
    def of(cls, on: PartOnDatums, length: float) -> "SpringbackField":
        gaussian = GaussianField.over(on.mesh.points, length)
        shapes = gaussian.at(on.mesh.points)
        needed = count_holding(np.linalg.eigvalsh((shapes.T * on.areas) @ shapes), 0.9999)
        return cls(gaussian, int(np.clip(needed, *SPRINGBACK_PATTERNS)))


@dataclass(frozen=True, eq=False)
class SpringbackBasis:
    names: list[str]
    field: SpringbackField
    ratios: Array  # of each element, the σ of the share by which its bends open, per `ratio` or `scatter`


@dataclass(frozen=True, eq=False)
class PriorBasis:
    """The patterns of the bends, where the part has any, and then as many of its curvature."""

    names: list[str]
    field: SpringbackField
    is_bent: bool


@dataclass(frozen=True, eq=False)
class ScanBasis:
    names: list[str]
    files: list[Path]


PatternBasis = ModeBasis | RandomFieldBasis | SpringbackBasis | PriorBasis | ScanBasis


def basis_of(
    entry: models.Variation, tables: CaseFile, case: Path, on: PartOnDatums, findings: Findings
) -> PatternBasis | None:
    """None for an entry that is defined at points alone."""
    match entry:
        case models.Modes(points=()):
            count = max(min(entry.count, 3 * len(on.mesh.points) - on.held.shape[0] - 2), 1)
            return ModeBasis(_numbered("mode", count))
        case models.RandomField(points=()):
            return _random_field(entry, on, findings)
        case models.Springback():
            return _springback(entry, tables, on, findings)
        case models.Blend(prior="springback"):
            return _springback_prior(entry, on, findings)
        case models.Scans():
            return _scans(entry, case, on, findings)
    return None


def _random_field(entry: models.RandomField, on: PartOnDatums, findings: Findings) -> RandomFieldBasis:
    length = _correlation_length(entry.correlation_length, on, findings)
    normal = NormalField.of(on.mesh, on.surface, on.datums.positions, on.datums.directions, length)
    if normal.sigma < LEAST_FIELD:
        raise InputError(TOO_SMOOTH)
    return RandomFieldBasis(_numbered("field", normal.mixes.shape[2]), normal)


def _springback(
    entry: models.Springback, tables: CaseFile, on: PartOnDatums, findings: Findings
) -> SpringbackBasis:
    if not on.surface.is_shell:
        raise InputError('springback needs a shell mesh, and this one is solid. Use `model = "modes"`.')
    if not (is_bent := springback.has_bends(Sheet.of(on.mesh))) and not entry.curvature:
        raise InputError(
            "the part has no bends that could spring back. Give `curvature`, the σ of its curvature in 1/mm."
        )
    ratios = _ratios(entry, tables, on.mesh) if is_bent else np.zeros(on.mesh.element_count)
    over_part = SpringbackField.of(on, _correlation_length(entry.correlation_length, on, findings))
    return SpringbackBasis(_numbered("springback", over_part.count), over_part, ratios)


def _springback_prior(entry: models.Blend, on: PartOnDatums, findings: Findings) -> PriorBasis:
    if not on.surface.is_shell:
        raise InputError("a springback prior needs a shell mesh, and this one is solid. Remove `prior`.")
    over_part = SpringbackField.of(on, _correlation_length(entry.correlation_length, on, findings))
    is_bent = springback.has_bends(Sheet.of(on.mesh))
    bends = _numbered("springback", over_part.count) if is_bent else []
    return PriorBasis(bends + _numbered("curvature", over_part.count), over_part, is_bent)


def _scans(entry: models.Scans, case: Path, on: PartOnDatums, findings: Findings) -> ScanBasis:
    if not on.surface.is_shell:
        raise InputError('scans need a shell mesh, and this one is solid. Use `model = "measured"`.')
    files = scan_files([beside(case, name) for name in entry.files], findings.warnings)
    if entry.size and len(files) == 1:
        raise InputError("one scan gives a mean shape, but no scatter that could be scaled. Remove the size.")
    return ScanBasis(["mean shape", *_numbered("scan pattern", len(files) - 1)], files)


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name} {number}" for number in range(1, count + 1)]


def _correlation_length(given: float | None, on: PartOnDatums, findings: Findings) -> float:
    length, shortest = given or usual_length(on.mesh.points, on.areas), shortest_length(on.areas)
    if length < shortest:
        findings.warn(
            f"a `correlation_length` of {length:g} mm would need too many patterns on a part of this size, "
            f"so {shortest:.3g} mm is used. For shorter waves, use a random field with `points`."
        )
    findings.figures["correlation_length"] = max(length, shortest)
    return max(length, shortest)


def _ratios(entry: models.Springback, tables: CaseFile, mesh: Mesh) -> Array:
    if entry.ratio is not None or entry.size is not None:
        return np.ones(mesh.element_count)
    material = tables.materials.get(tables.parts[entry.part].material or "")
    if material is None or material.yield_strength is None:
        raise InputError(
            "the springback has no size. Give the part a `material` with a `yield_strength` in MPa, "
            "or give `ratio`, `sigma` or `profile_tolerance`."
        )
    return springback.springback_shares(mesh, material.yield_strength, entry.bend_radius)
