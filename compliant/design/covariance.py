"""Each part's covariance and its leading patterns of deviation, without the assembly."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.case.load import Case
from compliant.errors import InputError, at_place
from compliant.mesh import Array, Mesh
from compliant.model.build import AssemblyModel, build_model
from compliant.results.types import Variation
from compliant.results.variation import variation_of
from compliant.runtime import Progress, silent
from compliant.sources.part_shapes import PartSpread, source_positions
from compliant.sources.parts import later_warnings

PATTERNS = 4


@dataclass(frozen=True, eq=False)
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


def part_covariances(case: Case, progress: Progress = silent) -> tuple[list[PartCovariance], tuple[str, ...]]:
    """One for each part that varies, and the warnings."""
    with threadpool_limits(1):
        model = build_model(case)
        parts = list(dict.fromkeys(variation.model.part for variation in model.variations))
        found: list[PartCovariance] = []
        with at_place(case.path.name):
            if not parts:
                raise InputError("no part varies. Add a [[variation]] entry.")
            for part in parts:
                progress("Estimating covariance", len(found), len(parts))
                found.append(_covariance(model, part))
        progress("Estimating covariance", len(found), len(parts))
        return found, (*model.warnings, *later_warnings(model.variations, model.warnings))


def _covariance(model: AssemblyModel, name: str) -> PartCovariance:
    spread = PartSpread.of(model, name)
    variations = spread.variations
    patterns, shares = spread.leading(PATTERNS)
    return PartCovariance(
        part=name,
        models=tuple(variation.model.model for variation in variations),
        sources=tuple(source for variation in variations for source in variation.group.names),
        positions=np.vstack([source_positions(variation) for variation in variations]),
        is_point=np.concatenate(
            [np.arange(len(v.group.names)) >= (len(v.whole.names) if v.whole else 0) for v in variations]
        ),
        mean=spread.scatter.mean,
        covariance=spread.scatter.covariance,
        fit={key: value for variation in variations for key, value in variation.findings.figures.items()},
        variation=tuple(map(variation_of, variations)),
        mesh=spread.part.mesh,
        shares=shares,
        patterns=patterns,
        std_field=spread.std,
        mean_field=spread.shapes(spread.scatter.mean[:, None])[:, :, 0],
    )
