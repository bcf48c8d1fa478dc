"""What each [[variation]] entry came to, and where an estimate is too good to be true."""

import math
from collections.abc import Mapping

import numpy as np

from compliant.case import variation as models
from compliant.case.measures import PointMeasure
from compliant.model.build import AssemblyModel
from compliant.model.measures import ReportedMeasure
from compliant.results.types import Measure, Pattern, Variation
from compliant.sources.parts import PartVariation
from compliant.variation.patterns import form_of, products
from compliant.variation.scatter import Scatter

ESTIMATES = (models.UnitLoad, models.Modes, models.RandomField, models.Springback)
NAMED_PATTERNS = 12
LITTLE_SCATTER = 0.02  # of the part's largest σ
_BESIDE_LOCATOR = 0.08  # of the part's size


def variation_of(variation: PartVariation) -> Variation:
    scatter = variation.distribution.scatter
    return Variation(
        part=variation.entry.part,
        model=variation.entry.model,
        largest_std=variation.largest_sigma(scatter),
        figures=dict(variation.findings.figures),
        patterns=_patterns(variation, scatter) if variation.inputs.basis else {},
        scans=tuple(variation.scans.summaries) if variation.scans else (),
    )


def _patterns(variation: PartVariation, scatter: Scatter) -> dict[str, Pattern]:
    """An entry's patterns that hold most of the variance over the surface, by name."""
    shapes, on = variation.patterns.shapes, variation.on
    sigmas = np.linalg.norm(scatter.loadings[: shapes.shape[2]], axis=1)
    strengths = sigmas**2 * products(shapes, on.areas).diagonal()
    leading = np.argsort(-strengths, kind="stable")[:NAMED_PATTERNS]
    return {
        variation.inputs.group.names[index]: Pattern(
            form=form_of(shapes[:, :, index], on.mesh.points, on.areas),
            at=tuple(on.mesh.points[(shapes[:, :, index] ** 2).sum(axis=1).round(9).argmax()].tolist()),
            std=float(sigmas[index]),
            share=float(100 * strengths[index] / strengths.sum()),
        )
        for index in leading
        if strengths[index] > 1e-6 * strengths.sum()
    }


def scatter_warnings(
    model: AssemblyModel, results: tuple[Variation, ...], measures: Mapping[str, Measure]
) -> list[str]:
    """Warnings of measures that a part's estimate leaves almost still.

    Such an estimate says more about the model than about the part.
    """
    sizes = dict[str, float]()
    for variation, result in zip(model.variations, results, strict=True):
        if isinstance(variation.entry, ESTIMATES):
            sizes[result.part] = float(np.hypot(sizes.get(result.part, 0), result.largest_std))
    by_point = dict[tuple[str, str], list[ReportedMeasure]]()
    for output in model.outputs:
        if isinstance(output.entry, PointMeasure) and output.entry.part in sizes:
            by_point.setdefault((output.entry.part, output.entry.name), []).append(output)
    still = dict[str, list[tuple[float, str]]]()
    for (part, name), outputs in by_point.items():
        std = math.hypot(*((measures[each.name].exact or measures[each.name]).std for each in outputs))
        if std < LITTLE_SCATTER * sizes[part] and not any(_is_held(model, each.row) for each in outputs):
            still.setdefault(part, []).append((std, name))
    warnings = []
    for part, listed in still.items():
        std, name = min(listed, key=lambda pair: round(pair[0], 9))
        more = f" ({len(listed)} of its measures are nearly still)" if listed[1:] else ""
        warnings.append(
            f'Part "{part}": its estimate has a σ of up to {sizes[part]:.2g} mm, but leaves the measure '
            f'"{name}" only {std:.4f} mm{more}. A real part is likely to vary more there. '
            "See `compliant covariance --compare`."
        )
    return warnings


def _is_held(model: AssemblyModel, row: int) -> bool:
    """Whether a locator nearby holds the measure point's part along the measure point's direction."""
    point, geometry = model.measure_points[row], model.geometry
    part = point.parts[-1]
    reach = _BESIDE_LOCATOR * np.linalg.norm(np.ptp(geometry.meshes[part].points, axis=0))
    held = [
        direction
        for tool in model.tables.stations[max(point.probes)].locators
        if np.linalg.norm(np.array(tool.at) - point.position) < reach
        for direction in geometry.directions(tool.sheets[0], tool, tool.direction).values()
    ]
    return bool(held) and bool(np.linalg.norm(np.array(held) @ point.direction) > 0.9)
