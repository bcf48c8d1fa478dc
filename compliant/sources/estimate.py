"""Fills a model's inputs: the distribution of each, and the patterns of the parts' free shapes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from compliant.case.dimensions import Dimension
from compliant.case.values import Error
from compliant.errors import at_place
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.condensing import condense_parts
from compliant.model.inputs import InputGroup, PinPlay
from compliant.sampling.distribution import SourceDistribution
from compliant.sampling.selective import Sorting
from compliant.sources.errors import GroupDistribution, error_of, floating, independent
from compliant.sources.parts import PartVariation, patterns_by_part
from compliant.sources.selective import sorted_distribution
from compliant.variation.scatter import Scatter
from compliant.workers import Workers


@dataclass(frozen=True, eq=False)
class Sources:
    names: tuple[str, ...]
    distribution: SourceDistribution
    unsorted: SourceDistribution  # the same without selective assembly
    sortings: dict[str, Sorting]
    variations: tuple[PartVariation, ...]
    patterns: dict[int, Array]  # by part: (nodes, 3, amplitudes), which go with the line's `pattern_inputs`

    @property
    def warnings(self) -> list[str]:
        return [warning for variation in self.variations for warning in variation.findings.warnings]


def estimate_sources(model: AssemblyModel, workers: Workers) -> Sources:
    """The distribution of all of a model's inputs, and the parts' patterns.

    Estimates need the parts' stiffness, so this also condenses the parts.
    """
    stages = workers.stages
    variations = tuple(
        stages.of_model(("variation", number), inputs.entry, partial(PartVariation, inputs))
        for number, inputs in enumerate(model.variations)
    )
    key = variations, [group.entry for group in model.inputs], model.tables.selective
    return stages.of_model("sources", key, lambda: _estimated(model, variations, workers))


def _estimated(model: AssemblyModel, variations: tuple[PartVariation, ...], workers: Workers) -> Sources:
    shaped: dict[str, list[PartVariation]] = {}
    for variation in variations:
        if variation.inputs.basis:
            shaped.setdefault(variation.entry.part, []).append(variation)

    def shape(part: str) -> None:
        for variation in shaped.get(part, ()):
            _ = variation.patterns

    with at_place(model.case.path.name):
        condense_parts(model, workers, while_factorised=shape)
        of_parts = workers.each("Estimating variation", lambda variation: variation.distribution, variations)
        by_group = {inputs.group: each for inputs, each in zip(model.variations, of_parts, strict=True)}
        groups = [by_group.get(group) or _distribution(group) for group in model.inputs]
        names = tuple(name for group in model.inputs for name in group.names)
        unsorted = _joint([GroupDistribution(Scatter(np.ones(1), np.zeros((1, 0))), []), *groups])
        distribution, sortings = sorted_distribution(model.tables, names, unsorted)
    return Sources(names, distribution, unsorted, sortings, variations, patterns_by_part(variations, model))


def _distribution(group: InputGroup) -> GroupDistribution:
    if isinstance(group.entry, PinPlay):
        return floating(group.entry.clearance, group.names)
    error = error_of(group.entry) if isinstance(group.entry, Dimension) else group.entry
    assert isinstance(error, Error)
    return independent([error] * len(group.names), group.names)


def _joint(groups: list[GroupDistribution]) -> SourceDistribution:
    """The joint distribution of groups that are independent of each other."""
    values, columns, counts, width = [], [], [np.zeros(1, dtype=np.int64)], 0
    for loadings in (group.scatter.loadings for group in groups):
        is_filled = loadings != 0
        values.append(loadings[is_filled])
        columns.append((is_filled.nonzero()[1] + width).astype(np.int32))
        counts.append(is_filled.sum(axis=1))
        width += loadings.shape[1]
    mean = np.concatenate([group.scatter.mean for group in groups])
    entries = np.concatenate(values), np.concatenate(columns), np.cumsum(np.concatenate(counts))
    variables = [variable for group in groups for variable in group.variables]
    return SourceDistribution(mean, sparse.csr_array(entries, shape=(len(mean), width)), variables)
