"""What may have moved: each tool along each direction, the parts' leading patterns, guns and dimensions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.case.tools import Holder, Load
from compliant.case.variation import Points
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.inputs import PinPlay, distinct_name
from compliant.model.shims import ToolAxis, tool_axes
from compliant.results.variation import variation_of
from compliant.sources.estimate import Sources
from compliant.sources.parts import PartVariation

MOST_PATTERNS, MOST_POINTS = 4, 12  # of one [[variation]] entry
_LEADING = 0.95  # of its variance


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    kind: str  # "locator", "clamp", "pattern", "gun" or "dimension"
    parts: tuple[str, ...]
    std: float  # that the case gives it, in mm
    axis: ToolAxis | None = None  # of a locator or a clamp. These come first, in the order of the shims
    inputs: Array | None = None  # of the others: the line's inputs that it changes
    amounts: Array | None = None  # by how much, for 1 mm at its largest
    about: str = ""


def candidates_of(model: AssemblyModel, sources: Sources) -> list[Candidate]:
    loadings = sources.distribution.loadings[1:]
    stds = dict(zip(sources.names, np.sqrt((loadings * loadings).sum(axis=1)).tolist(), strict=True))
    candidates = [
        Candidate(axis.name, axis.kind, axis.tool.sheets, stds.get(axis.name, 0.0), axis)
        for axis in tool_axes(model)
    ]
    taken = {*sources.names, *(candidate.name for candidate in candidates)}
    for variation in sources.variations:
        candidates += _patterns(variation, stds, taken)
    for group in model.inputs:
        if group.kind in ("tools", "dimensions") and not isinstance(group.entry, Holder | Load | PinPlay):
            kind, parts = "gun" if group.kind == "tools" else "dimension", getattr(group.entry, "parts", ())
            candidates += [
                Candidate(name, kind, parts, stds[name], inputs=group.inputs[[place]], amounts=np.ones(1))
                for place, name in enumerate(group.names)
            ]
    return candidates


def moves_of(candidates: Sequence[Candidate], sizes: Array, input_count: int) -> tuple[Array, Array]:
    """The changes of the line's inputs and of its shims, for the candidates' sizes (candidates, columns)."""
    inputs = np.zeros((input_count, sizes.shape[1]))
    for number in np.flatnonzero(sizes.any(axis=1)).tolist():
        if (amounts := candidates[number].amounts) is not None:
            inputs[candidates[number].inputs] += np.outer(amounts, sizes[number])
    return inputs, sizes[[candidate.axis is not None for candidate in candidates]]


def _patterns(variation: PartVariation, stds: dict[str, float], taken: set[str]) -> Iterator[Candidate]:
    group, part = variation.inputs.group, variation.entry.part

    def source(name: str, about: str = "") -> Candidate:
        inputs = group.inputs[[group.names.index(name)]]
        return Candidate(name, "pattern", (part,), stds[name], inputs=inputs, amounts=np.ones(1), about=about)

    if isinstance(variation.entry, Points):
        yield from map(source, sorted(group.names, key=lambda name: -stds[name])[:MOST_POINTS])
    elif variation.inputs.at_points is None:
        patterns = variation_of(variation).patterns
        for name in list(patterns)[: _leading(np.array([pattern.share for pattern in patterns.values()]))]:
            yield source(name, patterns[name].form)
    else:
        shapes, strengths, _ = np.linalg.svd(variation.distribution.scatter.loadings, full_matrices=False)
        for number, shape in enumerate(shapes.T[: _leading(strengths**2)]):
            peak = int(np.abs(shape).round(9).argmax())
            name, std = (
                distinct_name(f"{part}/pattern {number + 1}", taken),
                strengths[number] * abs(shape[peak]),
            )
            about = f"largest at {group.names[peak]}"
            yield Candidate(
                name, "pattern", (part,), float(std), None, group.inputs, shape / shape[peak], about
            )


def _leading(variances: Array) -> int:
    """How many of some falling variances make nearly all of their sum."""
    if not variances.any():
        return 0
    return min(int(np.searchsorted(variances.cumsum(), _LEADING * variances.sum())) + 1, MOST_PATTERNS)
