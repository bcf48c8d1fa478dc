"""The [[variation]] models that are defined over a part's whole mesh."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from compliant.case import variation as models
from compliant.case.schema import CaseFile
from compliant.errors import InputError
from compliant.fem.condensation import Part, on_translations
from compliant.fem.seated import Seated, translations_to_unknowns
from compliant.fem.sheet import Sheet
from compliant.fem.surface import Surface
from compliant.mesh import Array, Mesh
from compliant.model.datums import Seat
from compliant.model.part_cache import remembered_shapes
from compliant.model.points import PortBook
from compliant.variation import springback, whole_surface
from compliant.variation.gaussian_field import GaussianField, shortest_length, usual_length
from compliant.variation.patterns import Patterns, count_holding, largest_sigma, principal, variances

SPRINGBACK_PATTERNS = 12, 60  # the fewest and the most
# Of a random field's σ. With less left once the locators hold it, rounding would shape the part.
LEAST_FIELD = 1e-3
TOO_SMOOTH = "the locators fix all of so smooth a field. Give a shorter `correlation_length`."
_CLOSE_MODES = 1.02


@dataclass(frozen=True, eq=False)
class SeatedPart:
    """A part with the seat on which its free shape is defined."""

    part: Part
    surface: Surface
    seat: Seat
    held: sparse.csr_array  # the seat as rows over the mesh's unknowns. Like a pattern, it has no rotations

    @classmethod
    def of(cls, name: str, book: PortBook, seat: Seat) -> "SeatedPart":
        part, span = book.ports.parts[book.number[name]], book.ports.spans[book.number[name]]
        held = on_translations(part.mesh, seat.rows[:, span] @ part.ports)
        return cls(part, book.surfaces[name], seat, (held @ translations_to_unknowns(part.mesh).T).tocsr())

    @property
    def mesh(self) -> Mesh:
        return self.part.mesh

    @property
    def areas(self) -> Array:
        return self.surface.node_areas

    def solver(self) -> Seated:
        return Seated.of(self.mesh, self.part.factor, self.held)


@dataclass(frozen=True)
class ScanSummary:
    file: str
    points: int
    face: str
    moved: float  # mm, by the alignment
    misfit: float  # mm: the root mean square distance of the kept points from the fitted face
    coverage: float  # share of the part's area
    strays: float  # share of the points that is thrown out as too far from the face
    beside: float  # share of the points that is thrown out as beyond the rim or off a corner of the mesh
    largest_deviation: float  # mm


@dataclass(eq=False)
class Findings:
    """What became known about one [[variation]] entry. Some of it needs the part's stiffness."""

    part: str
    figures: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scans: list[ScanSummary] = field(default_factory=list)

    def warn(self, doubt: str) -> None:
        if (warning := f'Part "{self.part}": {doubt}') not in self.warnings:
            self.warnings.append(warning)


@dataclass(frozen=True, eq=False)
class Field:
    """The names of its patterns follow from the geometry. The patterns themselves need the stiffness."""

    names: list[str]
    find: Callable[[], Patterns]
    check: Callable[[], None] = lambda: None  # finds the faults of its files, without the stiffness


def numbered(name: str, count: int) -> list[str]:
    return [f"{name} {number}" for number in range(1, count + 1)]


def modes_field(model: models.Modes, on: SeatedPart, findings: Findings) -> Field:
    count = max(min(model.count, 3 * len(on.mesh.points) - on.held.shape[0] - 2), 1)

    def find() -> Patterns:
        shapes, frequencies = remembered_shapes(
            "modes", on.mesh, on.held, [count], lambda: [*whole_surface.lowest_modes(on.solver(), count + 1)]
        )
        if frequencies[-1] < _CLOSE_MODES * frequencies[-2]:
            findings.warn(
                f"its modes {count} and {count + 1} have almost the same frequency, so a small change of the "
                f"mesh can swap them. Give `count = {count + 1}`, or fewer than {count}."
            )
        return _sized(shapes[:, :, :count], model.size)

    return Field(numbered("mode", count), find)


def random_field(model: models.RandomField, on: SeatedPart, findings: Findings) -> Field:
    length = correlation_length(model.correlation_length, on, findings)
    normal = whole_surface.NormalField.of(on.mesh, on.surface, on.seat.positions, on.seat.directions, length)
    if normal.sigma < LEAST_FIELD:
        raise InputError(TOO_SMOOTH)

    def find() -> Patterns:
        (shapes,) = remembered_shapes("field", on.mesh, on.held, [length], lambda: [normal.shapes(on.held)])
        return _sized(shapes, model.size)

    return Field(numbered("field", normal.mixes.shape[2]), find)


def springback_field(model: models.Springback, tables: CaseFile, on: SeatedPart, findings: Findings) -> Field:
    if not on.surface.is_shell:
        raise InputError('springback needs a shell mesh, and this one is solid. Use `model = "modes"`.')
    sheet = Sheet.of(on.mesh)
    if not (is_bent := springback.has_bends(sheet)) and not model.curvature:
        raise InputError(
            "the part has no bends that could spring back. Give `curvature`, the σ of its curvature in 1/mm."
        )
    ratios = _ratios(model, tables, on.mesh) if is_bent else np.zeros(on.mesh.element_count)
    usual_ratio = over_bends(ratios, sheet)
    length = correlation_length(model.correlation_length, on, findings)
    responses = SpringbackResponses.of(on, length)

    def find() -> Patterns:
        none = np.zeros((len(on.mesh.points), 3, 0))
        bends = responses.bends(ratios / usual_ratio) if usual_ratio else none
        bowls = responses.curvature() if model.curvature else none
        ratio, curvature = usual_ratio, model.curvature
        if model.size is not None:
            ratio, curvature = _filling(model.size, variances(bends), variances(bowls), curvature, findings)
        findings.figures |= {"ratio": ratio, "curvature": curvature}
        both = np.concatenate([ratio * bends, curvature * bowls], axis=2)
        return Patterns.of(principal(both, on.areas, responses.count))

    return Field(numbered("springback", responses.count), find)


@dataclass(frozen=True, eq=False)
class SpringbackResponses:
    """A part's leading free shapes under a field of unit σ."""

    on: SeatedPart
    field: GaussianField
    count: int

    @classmethod
    def of(cls, on: SeatedPart, length: float) -> "SpringbackResponses":
        field = GaussianField.over(on.mesh.points, length)
        shapes = field.at(on.mesh.points)
        needed = count_holding(np.linalg.eigvalsh((shapes.T * on.areas) @ shapes), 0.9999)
        return cls(on, field, int(np.clip(needed, *SPRINGBACK_PATTERNS)))

    def bends(self, strengths: Array) -> Array:
        """The field, times each element's `strengths`, is the share by which a bend's angle changes."""
        return self._leading(
            "bends", strengths, lambda seated: springback.bend_response(seated, self.field, strengths)
        )

    def curvature(self) -> Array:
        return self._leading(
            "curvature", [], lambda seated: springback.curvature_response(seated, self.field)
        )

    def _leading(self, kind: str, given: Array | list[float], respond: Callable[[Seated], Array]) -> Array:
        on, figures = self.on, np.append(given, [self.field.length, self.count]).astype(np.float32)
        return remembered_shapes(
            kind, on.mesh, on.held, figures, lambda: [principal(respond(on.solver()), on.areas, self.count)]
        )[0]


def springback_prior(length: float | None, on: SeatedPart, findings: Findings) -> Field:
    """The patterns of the bends, where the part has any, and then as many of its curvature."""
    if not on.surface.is_shell:
        raise InputError("a springback prior needs a shell mesh, and this one is solid. Remove `prior`.")
    responses = SpringbackResponses.of(on, correlation_length(length, on, findings))
    is_bent = springback.has_bends(Sheet.of(on.mesh))

    def find() -> Patterns:
        bends = [responses.bends(np.ones(on.mesh.element_count))] if is_bent else []
        return Patterns.of(np.concatenate([*bends, responses.curvature()], axis=2))

    names = numbered("springback", responses.count * is_bent) + numbered("curvature", responses.count)
    return Field(names, find)


def correlation_length(given: float | None, on: SeatedPart, findings: Findings) -> float:
    length, shortest = given or usual_length(on.mesh.points, on.areas), shortest_length(on.areas)
    if length < shortest:
        findings.warn(
            f"a `correlation_length` of {length:g} mm would need too many patterns on a part of this size, "
            f"so {shortest:.3g} mm is used. For shorter waves, use a random field with `points`."
        )
    findings.figures["correlation_length"] = max(length, shortest)
    return max(length, shortest)


def bend_ratios(model: models.Springback, tables: CaseFile, mesh: Mesh, usual: float) -> Array:
    """For each element, the σ of the share by which its bends open, if their mean is `usual`."""
    ratios = _ratios(model, tables, mesh)
    return ratios * usual / over_bends(ratios, Sheet.of(mesh))


def over_bends(ratios: Array, sheet: Sheet) -> float:
    return float(np.average(ratios[sheet.element], weights=springback.bend_sizes(sheet) + 1e-300))


def _ratios(model: models.Springback, tables: CaseFile, mesh: Mesh) -> Array:
    """As `bend_ratios`, but of any size where the entry has a σ to be scaled to."""
    if model.ratio is not None or model.size is not None:
        return np.full(mesh.element_count, 1.0 if model.ratio is None else model.ratio)
    material = tables.materials.get(tables.parts[model.part].material or "")
    if material is None or material.yield_strength is None:
        raise InputError(
            "the springback has no size. Give the part a `material` with a `yield_strength` in MPa, "
            "or give `ratio`, `sigma` or `profile_tolerance`."
        )
    scatter = springback.USUAL_SCATTER if model.scatter is None else model.scatter
    return scatter * springback.springback_shares(mesh, material.yield_strength, model.bend_radius)


def _filling(
    size: float, by_bends: Array, by_curvature: Array, curvature: float, findings: Findings
) -> tuple[float, float]:
    """The ratio and the curvature with which the largest σ is `size`, from each node's variance per unit."""
    room, moved = size**2 - curvature**2 * by_curvature, by_bends > 1e-12 * by_bends.max()
    if room.min() >= 0 and moved.any():
        return float(np.sqrt((room[moved] / by_bends[moved]).min())), curvature
    if not by_curvature.any():
        raise InputError("its datums hold all that its bends could move. Give fewer datums.")
    fitting = float(size / np.sqrt(by_curvature.max()))
    if moved.any() and curvature > 1.01 * fitting:
        findings.warn(
            f"its `curvature` alone gives a σ of {size * curvature / (fitting or 1):.3g} mm, more than its "
            f"size. The curvature is reduced to {fitting:.3g} per mm, and the bends do not vary."
        )
    return 0.0, fitting


def _sized(shapes: Array, size: float | None) -> Patterns:
    patterns = Patterns.of(shapes)
    return Patterns(patterns.shapes, patterns.scatter.scaled((size or 0) / largest_sigma(shapes)))
