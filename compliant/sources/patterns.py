"""The patterns of the [[variation]] models that are estimated over a part's whole mesh."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compliant.case import variation as models
from compliant.errors import InputError
from compliant.fem.cache import remembered_shapes
from compliant.fem.seated import Seated
from compliant.fem.sheet import Sheet
from compliant.mesh import Array
from compliant.model.datums import PartOnDatums
from compliant.model.pattern_bases import (
    Findings,
    PriorBasis,
    RandomFieldBasis,
    SpringbackBasis,
    SpringbackField,
)
from compliant.variation import springback, whole_surface
from compliant.variation.patterns import Patterns, largest_sigma, principal, variances

_CLOSE_MODES = 1.02


def mode_patterns(count: int, size: float | None, on: PartOnDatums, findings: Findings) -> Patterns:
    shapes, frequencies = remembered_shapes(
        "modes", on.mesh, on.held, [count], lambda: [*whole_surface.lowest_modes(on.solver(), count + 1)]
    )
    if frequencies[-1] < _CLOSE_MODES * frequencies[-2]:
        findings.warn(
            f"its modes {count} and {count + 1} have almost the same frequency, so a small change of the "
            f"mesh can swap them. Give `count = {count + 1}`, or fewer than {count}."
        )
    return _sized(shapes[:, :, :count], size)


def random_field_patterns(basis: RandomFieldBasis, size: float | None, on: PartOnDatums) -> Patterns:
    normal = basis.normal
    (shapes,) = remembered_shapes(
        "field", on.mesh, on.held, [normal.field.length], lambda: [normal.shapes(on.held)]
    )
    return _sized(shapes, size)


def springback_patterns(
    basis: SpringbackBasis, entry: models.Springback, on: PartOnDatums, findings: Findings
) -> Patterns:
    responses, none = SpringbackResponses(on, basis.field), np.zeros((len(on.mesh.points), 3, 0))
    per_unit, curvature = over_bends(basis.ratios, Sheet.of(on.mesh)), entry.curvature
    ratio = per_unit * _springback_scale(entry)
    bends = responses.bends(basis.ratios / per_unit) if ratio else none
    bowls = responses.curvature() if curvature else none
    if entry.size is not None:
        ratio, curvature = _filling(entry.size, variances(bends), variances(bowls), curvature, findings)
    findings.figures |= {"ratio": ratio, "curvature": curvature}
    if ratio and not curvature:  # the shapes are then the very same at any size, and so is the condensed line
        unit = Patterns.of(principal(bends, on.areas, basis.field.count))
        return Patterns(unit.shapes, unit.scatter.scaled(ratio))
    both = np.concatenate([ratio * bends, curvature * bowls], axis=2)
    return Patterns.of(principal(both, on.areas, basis.field.count))


def _springback_scale(entry: models.Springback) -> float:
    """What the ratios of the entry's basis are multiplied by, before any size scales the whole."""
    if entry.ratio is not None:
        return entry.ratio
    if entry.size is not None:
        return 1.0
    return springback.USUAL_SCATTER if entry.scatter is None else entry.scatter


def prior_patterns(basis: PriorBasis, on: PartOnDatums) -> Patterns:
    responses = SpringbackResponses(on, basis.field)
    bends = [responses.bends(np.ones(on.mesh.element_count))] if basis.is_bent else []
    return Patterns.of(np.concatenate([*bends, responses.curvature()], axis=2))


@dataclass(frozen=True, eq=False)
class SpringbackResponses:
    """A part's leading free shapes, (nodes, 3, shapes), under a field of unit σ."""

    on: PartOnDatums
    over_part: SpringbackField

    @classmethod
    def of(cls, on: PartOnDatums, length: float) -> "SpringbackResponses":
        return cls(on, SpringbackField.of(on, length))

    def bends(self, strengths: Array) -> Array:
        """The shapes where a bend's angle changes by the share of the field times its element's strength."""
        field = self.over_part.field
        return self._leading(
            "bends", strengths, lambda seated: springback.bend_response(seated, field, strengths)
        )

    def curvature(self) -> Array:
        field = self.over_part.field
        return self._leading("curvature", [], lambda seated: springback.curvature_response(seated, field))

    def _leading(self, kind: str, given: Array | list[float], respond: Callable[[Seated], Array]) -> Array:
        on, count = self.on, self.over_part.count
        figures = np.append(given, [self.over_part.field.length, count]).astype(np.float32)
        return remembered_shapes(
            kind, on.mesh, on.held, figures, lambda: [principal(respond(on.solver()), on.areas, count)]
        )[0]


def over_bends(ratios: Array, sheet: Sheet) -> float:
    """The mean of the elements' ratios, weighted by their bends."""
    return float(np.average(ratios[sheet.element], weights=springback.bend_sizes(sheet) + 1e-300))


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
