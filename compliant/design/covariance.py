"""Each part's covariance and its leading patterns of deviation, without the assembly."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.case.load import Case
from compliant.design.model_comparison import ModelComparison
from compliant.errors import InputError, at_place, counted
from compliant.mesh import Array, Mesh
from compliant.model.build import build_model
from compliant.results.types import Variation
from compliant.results.variation import variation_of
from compliant.runtime import Progress, silent
from compliant.sources.part_shapes import PartShapes, source_positions

PATTERNS = 4


@dataclass(frozen=True, eq=False, repr=False)
class PartCovariance:
    part: str
    models: tuple[str, ...]
    sources: tuple[str, ...]
    positions: Array  # (sources, 3). That of a pattern is where it is largest
    is_point: Array  # for each source
    mean: Array
    covariance: Array  # mm²
    fit: dict[str, float]  # the figures that its models worked out
    variation: tuple[Variation, ...]
    mesh: Mesh
    shares: Array  # of the variance in each leading pattern, in per cent
    patterns: Array  # (nodes, 3, patterns): each at one standard deviation
    std_field: Array  # (nodes, 3)
    mean_field: Array  # (nodes, 3)

    def __repr__(self) -> str:
        return f"<Covariance of {self.part!r}: {counted(len(self.sources), 'source')}>"


@dataclass(frozen=True, eq=False)
class Covariances:
    parts: dict[str, PartCovariance]
    comparison: ModelComparison | None
    warnings: tuple[str, ...]


def part_covariances(case: Case, progress: Progress = silent) -> tuple[list[PartCovariance], tuple[str, ...]]:
    """The covariance of each part that varies, and the warnings."""
    with threadpool_limits(1):
        model = build_model(case)
        parts = list(dict.fromkeys(variation.entry.part for variation in model.variations))
        covariances, warnings = list[PartCovariance](), list(model.warnings)
        with at_place(case.path.name):
            if not parts:
                raise InputError("no part varies. Add a [[variation]] entry.")
            for part in parts:
                progress("Estimating covariance", len(covariances), len(parts))
                shapes = PartShapes.of(model, part)
                covariances.append(_covariance(shapes))
                warnings += [
                    warning for variation in shapes.variations for warning in variation.findings.warnings
                ]
        progress("Estimating covariance", len(covariances), len(parts))
        return covariances, tuple(dict.fromkeys(warnings))


def _covariance(shapes: PartShapes) -> PartCovariance:
    variations = shapes.variations
    patterns, shares = shapes.leading(PATTERNS)
    return PartCovariance(
        part=shapes.part.name,
        models=tuple(variation.entry.model for variation in variations),
        sources=tuple(source for variation in variations for source in variation.inputs.group.names),
        positions=np.vstack([source_positions(variation) for variation in variations]),
        is_point=np.concatenate(
            [np.arange(len(v.inputs.group.names)) >= v.inputs.pattern_count for v in variations]
        ),
        mean=shapes.scatter.mean,
        covariance=shapes.scatter.covariance,
        fit={key: value for variation in variations for key, value in variation.findings.figures.items()},
        variation=tuple(map(variation_of, variations)),
        mesh=shapes.part.mesh,
        shares=shares,
        patterns=patterns,
        std_field=shapes.std,
        mean_field=shapes.shapes(shapes.scatter.mean[:, None])[:, :, 0],
    )
