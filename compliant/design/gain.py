"""Two cases on the same fresh samples: how much better the second is, and how sure that is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compliant.assembly.ports import Rows
from compliant.design.objective import Objective
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.response.contact import BUILDS_AT_ONCE
from compliant.response.line import CondensedLine
from compliant.sampling.distribution import SampleSet, SourceDistribution
from compliant.simulation import condensed
from compliant.workers import Workers

BATCHES, RESAMPLES = 200, 2000  # of the bootstrap
NOTICEABLE = 1e-6  # share of the objective


@dataclass(frozen=True)
class Change:
    before: float
    after: float


@dataclass(frozen=True)
class Gain(Change):
    """The change of the objective. The interval holds `before` − `after` with 95% confidence."""

    interval: tuple[float, float]
    is_real: bool
    samples: int
    seed: int
    measures: dict[str, Change]  # root-mean-square deviations


@dataclass(frozen=True, eq=False)
class Design:
    """A case that is ready to be built."""

    line: CondensedLine
    sources: SourceDistribution

    @classmethod
    def of(cls, model: AssemblyModel, workers: Workers, spares: Mapping[int, Rows] | None = None) -> "Design":
        line, sources = condensed(model, workers, spares)
        return cls(line, sources.distribution)


def gain_of(before: Design, after: Design, samples: int, seed: int) -> Gain:
    objective = Objective.of(before.line.model)
    ends = np.linspace(0, samples, min(BATCHES, samples) + 1).round().astype(int)
    squares = [_squares(before, seed, ends)]
    squares.append(squares[0] if after is before else _squares(after, seed, ends))
    drawn = np.random.default_rng(seed).multinomial(len(ends) - 1, np.diff(ends) / samples, RESAMPLES).T
    first, second = (objective(np.sqrt(sums @ drawn / (np.diff(ends) @ drawn))) for sums in squares)
    low, high = np.quantile(first - second, [0.025, 0.975]).tolist()
    old, new = (np.sqrt(sums.sum(axis=1) / samples) for sums in squares)
    measures = {
        output.name: Change(*pair)
        for output, *pair in zip(objective.outputs, old.tolist(), new.tolist(), strict=True)
    }
    values = float(objective(old)), float(objective(new))
    return Gain(*values, (low, high), low > NOTICEABLE * values[0], samples, seed, measures)


def _squares(design: Design, seed: int, ends: Array) -> Array:
    """The sums of the squared deviations, (measures, batches)."""
    line, samples = design.line, SampleSet(design.sources, seed, int(ends[-1]))
    objective, solver, readout = Objective.of(line.model), line.solver, line.readout
    slopes = line.sensitivity.to_inputs.T if line.is_linear else None

    def summed(block: range) -> Array:
        inputs = readout.lookups.extended(samples.values(block.start, len(block)))
        at_points = (
            readout.deviations(solver.build(inputs).stations, len(block))
            if slopes is None
            else slopes @ inputs
        )
        batch = np.searchsorted(ends, np.array(block), side="right") - 1
        squares = objective.deviations(readout, at_points, inputs) ** 2
        return np.array([np.bincount(batch, row, len(ends) - 1) for row in squares])

    total = np.zeros((len(objective.outputs), len(ends) - 1))
    blocks = samples.blocks(2048 if line.is_linear else BUILDS_AT_ONCE)
    for sums in line.workers.stream("Checking on fresh samples", summed, blocks, remote=not line.is_linear):
        total += sums
    return total
