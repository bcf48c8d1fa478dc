"""The mean and the scatter of each part's state, from which its fields follow."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from compliant.fem.condensation import CondensedPart, PartState
from compliant.mesh import Array
from compliant.response.line import CondensedLine

FIELD_SAMPLES = 2000  # from which the scatter is estimated where it is not exact
_KEPT_VARIANCE = 0.995  # at every port, of a sampled scatter
_STILL = 0.05  # of the part's largest σ. A port that moves less is judged as if it moved that much

PartStates = Mapping[int, PartState]  # by part


class PartMoments(NamedTuple):
    mean: PartState  # one column
    scatter: PartState  # its columns are independent variations of one σ


def final_states(line: CondensedLine, inputs: Array) -> PartStates:
    """Each part's state after its last station, for inputs (inputs, builds)."""
    return line.solver.final_states(line.solver.build(inputs, with_forces=True))


def sampled_moments(
    line: CondensedLine, blocks: Sequence[dict[int, PartState]], means: PartStates | None = None
) -> dict[int, PartMoments]:
    """The mean and the scatter of each part's state, from the states of some blocks of builds.

    The blocks are emptied to free their memory. `means` are the exact means, where they are known.
    """

    def moments(part: int) -> PartMoments:
        states = PartState.side_by_side([block.pop(part) for block in blocks])
        mean = states.map(lambda array: array.mean(axis=1, keepdims=True))
        scatter = states.map(
            lambda array: (array - array.mean(axis=1, keepdims=True)) / np.sqrt(states.columns - 1)
        )
        leading = _leading(line.model.line.ports.parts[part], scatter, line.patterns.get(part))
        return PartMoments(means[part] if means else mean, leading)

    parts = sorted(blocks[0])
    return dict(zip(parts, line.workers.each("Reducing fields", moments, parts), strict=True))


def _leading(part: CondensedPart, scatter: PartState, patterns: Array | None) -> PartState:
    """The fewest mixes of the columns that keep nearly all the variance at each port and of each pattern."""
    translating = np.flatnonzero(np.linalg.norm(part.rigid[:, :3], axis=1) > 0.5)
    moved = part.rigid[translating] @ scatter.rigid
    if scatter.forces.any():
        moved += part.flexibility[translating] @ scatter.forces
    if patterns is not None:
        moved = np.vstack(
            [moved + part.reading(patterns)[translating] @ scatter.amplitudes, scatter.amplitudes]
        )
    std = np.linalg.norm(moved, axis=1)
    if len(moved) < 24 or not std.any():  # so few ports might not tell all of the part's motions
        return scatter.compressed()
    moved /= np.maximum(std, _STILL * std.max())[:, None]
    if len(moved) < scatter.columns:
        variances, shapes = np.linalg.eigh(moved @ moved.T)
        mixes = moved.T @ shapes / np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))
    else:
        mixes = np.linalg.eigh(moved.T @ moved)[1]
    mixes = mixes[:, ::-1]
    left_out = (moved**2).sum(axis=1, keepdims=True) - np.cumsum((moved @ mixes) ** 2, axis=1)
    count = int((left_out.max(axis=0) > 1 - _KEPT_VARIANCE).sum()) + 1
    return scatter.map(lambda array: array @ mixes[:, :count])
