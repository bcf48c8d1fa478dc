"""Repeats a diagnosis with what its causes do in a model that is not linear.

A slope at the case's state says nothing of a pad that is clear until it is raised, or of a gap that closes.
So each suspect is moved in whole builds, and its mean effect over its size takes the place of its slope.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from compliant.assembly.solver import LoosePartError
from compliant.design.diagnosis.allowances import FAULT
from compliant.design.diagnosis.groups import Z_95, Group
from compliant.design.diagnosis.inference import Expected, Inference, infer
from compliant.design.diagnosis.prediction import SAMPLES, Prediction, moments_of
from compliant.design.diagnosis.weights import inverse
from compliant.mesh import Array

MOST_SCREENED, SCREENING_SAMPLES = 40, 32
MOST_ROUNDS = 3
_SIZES = np.array([0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3])  # mm, at which a cause is built
_SCAN_SAMPLES = 64
_MOST_RIVALS = 4


def confirmed(
    prediction: Prediction, readings: Array, read: Array, noise: float | None, linear: Inference
) -> tuple[Inference, bool]:
    """The inference on the effects of whole builds, and whether its causes settled."""
    if not linear.shifts and not linear.is_unexplained:
        return linear, True
    expected = prediction.expected(read)
    expected = replace(expected, signatures=_screened(prediction, read, expected, linear))
    inference, count = infer(readings, expected, noise), len(prediction.candidates)
    for _ in range(MOST_ROUNDS):
        signatures, sizes, ranges = expected.signatures.copy(), np.zeros(count), {}
        present, groups = inference.present_shifts, [g for g in inference.shifts if g.leader < count]
        for leader in dict.fromkeys(group.leader for group in groups):
            later = present * (np.arange(len(present)) != leader) * np.append(sizes == 0, np.ones(len(read)))
            target = inference.mean - expected.mean - expected.directions @ later
            with suppress(LoosePartError):
                before = prediction.effect(sizes)[read]
                size, ranges[leader] = _scan(
                    prediction, read, sizes, leader, present[leader], target, inference
                )
                for group in (group for group in groups if group.leader == leader):
                    for rival, (other, *_) in list(zip(group.members, group.sizes, strict=True))[
                        1:_MOST_RIVALS
                    ]:
                        if rival < count and not present[rival]:
                            signatures[:, rival] = (
                                _with(prediction, sizes, rival, other)[read] - before
                            ) / other
                signatures[:, leader] = (_with(prediction, sizes, leader, size)[read] - before) / size
                sizes[leader] = size
        expected = replace(
            expected,
            signatures=signatures,
            covariance=_covariance(prediction, read, sizes, inference, len(readings)),
        )
        earlier, inference = inference, infer(readings, expected, noise)
        if is_settled := {g.leader for g in inference.shifts} == {g.leader for g in earlier.shifts}:
            break
    return _widened(inference, ranges), is_settled


def _with(prediction: Prediction, sizes: Array, number: int, size: float, *samples: int) -> Array:
    return prediction.effect(np.where(np.arange(len(sizes)) == number, size, sizes), *samples)


def _screened(prediction: Prediction, read: Array, expected: Expected, linear: Inference) -> Array:
    """The signatures, with those of the likeliest candidates taken over a move to the side that fits."""
    signatures, precision = expected.signatures.copy(), inverse(linear.allowed)
    weighed, none = precision @ (linear.mean - expected.mean), np.zeros(len(prediction.candidates))

    def fit(effect: Array) -> float:
        return float(effect @ weighed / np.sqrt(effect @ precision @ effect + 1))

    can_yield = [bool(each.axis and each.axis.tool.yields) for each in prediction.candidates]
    scores = np.abs([fit(FAULT * signature) for signature in signatures.T])
    ranked = np.argsort(-scores, kind="stable").tolist()
    for number in {*ranked[:MOST_SCREENED], *[each for each in ranked if can_yield[each]][:MOST_SCREENED]}:
        best = 0.0
        for size in (FAULT, -FAULT):
            with suppress(LoosePartError):
                if fit(effect := _with(prediction, none, number, size, SCREENING_SAMPLES)[read]) > best:
                    best, signatures[:, number] = fit(effect), effect / size
    return signatures


def _scan(
    prediction: Prediction,
    read: Array,
    sizes: Array,
    number: int,
    guess: float,
    target: Array,
    inference: Inference,
) -> tuple[float, tuple[float, float]]:
    """The size with which one more cause comes nearest to a target, and the range that fits as well."""
    tried, effects = [0.0], [prediction.effect(sizes, _SCAN_SAMPLES)[read]]
    for size in np.copysign(_SIZES * max(abs(guess) / 1.5, 1), guess).tolist():
        with suppress(LoosePartError):
            effects.append(_with(prediction, sizes, number, size, _SCAN_SAMPLES)[read])
            tried.append(size)
    places = np.linspace(0, len(tried) - 1, 300)[1:]
    between = np.array(
        [np.interp(places, range(len(tried)), values) for values in np.array([tried, *np.transpose(effects)])]
    )
    misses = between[1:] - target[:, None]
    misfits = (misses * np.linalg.solve(inference.allowed, misses)).sum(axis=0)
    fitting = between[0, misfits <= misfits.min() + Z_95**2]
    best = between[0, (misfits <= misfits.min() + 0.05).argmax()]  # the smallest, if a part has lifted off
    return float(best) or guess, (float(fitting.min()), float(fitting.max()))


def _covariance(
    prediction: Prediction, read: Array, sizes: Array, inference: Inference, builds: int
) -> Array:
    """The covariance with the causes, which may close gaps; and without them before they began."""
    first = min((group.onset.first if group.onset else 0 for group in inference.shifts), default=builds)
    without = with_causes = prediction.covariance[np.ix_(read, read)]
    with suppress(LoosePartError):
        if sizes.any():
            with_causes = moments_of(prediction.built(sizes, SAMPLES // 2)[read])[1]
    return (first * without + (builds - first) * with_causes) / builds


def _widened(inference: Inference, ranges: dict[int, tuple[float, float]]) -> Inference:
    """The inference with the intervals of its causes taking in all the sizes that fit in whole builds."""
    leaders = [group.leader for group in inference.shifts]

    def widened(group: Group) -> Group:
        if group.leader not in ranges or leaders.count(group.leader) > 1:
            return group
        sizes, (low, high) = group.sizes.copy(), ranges[group.leader]
        sizes[0, 1:] = min(sizes[0, 1], low), max(sizes[0, 2], high)
        return replace(group, sizes=sizes)

    periods = [
        replace(
            period,
            explanation=replace(period.explanation, groups=list(map(widened, period.explanation.groups))),
        )
        for period in inference.periods
    ]
    return replace(inference, periods=periods)
