"""Two cases on the same fresh samples: how much better the second is, and how sure that is."""

from dataclasses import dataclass

import numpy as np

from compliant.cluster import spread
from compliant.design.objective import Objective
from compliant.mesh import Array
from compliant.response.line import BUILDS_AT_ONCE, Solution
from compliant.runtime import in_threads

BATCHES, RESAMPLES = 200, 2000  # of the bootstrap
NOTICEABLE = 1e-6  # share of the objective


@dataclass(frozen=True)
class Change:
    before: float
    after: float


@dataclass(frozen=True)
class Gain(Change):
    """Of the objective. The interval holds `before` − `after` with 95% confidence."""

    interval: tuple[float, float]
    is_real: bool
    samples: int
    seed: int
    measures: dict[str, Change]  # root-mean-square deviations


def gain_of(before: Solution, after: Solution, samples: int, seed: int) -> Gain:
    objective = Objective.of(before.model)
    ends = np.linspace(0, samples, min(BATCHES, samples) + 1).round().astype(int)
    squares = [_squares(before, seed, ends)]
    squares.append(squares[0] if after is before else _squares(after, seed, ends))
    drawn = np.random.default_rng(seed).multinomial(len(ends) - 1, np.diff(ends) / samples, RESAMPLES).T
    first, second = (objective(np.sqrt(own @ drawn / (np.diff(ends) @ drawn))) for own in squares)
    low, high = np.quantile(first - second, [0.025, 0.975]).tolist()
    old, new = (np.sqrt(own.sum(axis=1) / samples) for own in squares)
    measures = {
        own.name: Change(*pair)
        for own, *pair in zip(objective.outputs, old.tolist(), new.tolist(), strict=True)
    }
    values = float(objective(old)), float(objective(new))
    return Gain(*values, (low, high), low > NOTICEABLE * values[0], samples, seed, measures)


def _squares(solution: Solution, seed: int, ends: Array) -> Array:
    """The sums of the squared deviations, (measures, batches)."""
    objective, samples = Objective.of(solution.model), int(ends[-1])
    affine = None if solution.has_contact else solution.mean_affine(seed, samples)
    starts = range(0, samples, BUILDS_AT_ONCE if affine is None else 2048)

    def block(start: int) -> Array:
        inputs = solution.inputs(seed, start, min(starts.step, samples - start))
        if affine is None:
            gauged = solution.readings([own.released for own in solution.process.build(inputs)], inputs[0])
        else:
            gauged = affine @ inputs
        batch = np.searchsorted(ends, start + np.arange(inputs.shape[1]), side="right") - 1
        squares = objective.deviations(solution, gauged, inputs) ** 2
        return np.array([np.bincount(batch, own, len(ends) - 1) for own in squares])

    total = np.zeros((len(objective.outputs), len(ends) - 1))
    sums = (
        spread(block, solution.threads)(starts)
        if affine is None
        else in_threads(block, starts, solution.threads)
    )
    for done, own in enumerate(sums, start=1):
        total += own
        solution.progress("Checking on fresh samples", done, len(starts))
    return total
