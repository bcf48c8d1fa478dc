"""The shims for a diagnosed line, and how the measures stand before and after them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compliant.case.readings import SHIM_STEP
from compliant.design.diagnosis.candidates import Candidate
from compliant.design.diagnosis.prediction import Prediction
from compliant.design.diagnosis.shimming import ShimProblem
from compliant.design.diagnosis.trust import Trust
from compliant.errors import InputError, suggestion
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.measures import ReportedMeasure
from compliant.model.shims import tool_axes

WITHIN_LIMITS = 1.0  # the Cpk of a measure without a target
_CENTRED = 0.15  # of half its tolerance: where the mean must lie if the scatter is too wide for the target
_LEAST_STD = 1e-4
_ROUNDS = 3  # with a model that is not linear


@dataclass(frozen=True, eq=False)
class Standing:
    """How all the outputs stand."""

    mean: Array
    std: Array


@dataclass(frozen=True, eq=False)
class Shimmed:
    moves: Array  # of each tool's axis, in mm
    after: Standing


def wanted_cpk(output: ReportedMeasure) -> float:
    figure, value = output.target or ("cpk", WITHIN_LIMITS)
    return value if figure == "cpk" else value / 3


def fixed_tools(model: AssemblyModel, names: Sequence[str]) -> Array:
    """Whether each tool's axis is among those that some names of stations, tools or axes stand for."""
    axes = tool_axes(model)
    aliases = [{axis.name, axis.name[:-2] if axis.axes > 1 else axis.name, axis.station} for axis in axes]
    known = sorted(set[str]().union(*aliases))
    for name in (name for name in names if name not in known):
        raise InputError(f'`fixed` names "{name}", which is no station or tool. {suggestion(name, known)}')
    return np.array([not each.isdisjoint(names) for each in aliases], dtype=bool)


def shims_for(
    prediction: Prediction,
    shifts: Array,
    trust: Trust,
    is_fixed: Array,
    now: Standing,
    mean_error: Array,
    *,
    partly: bool,
) -> Shimmed:
    """Put back the tools that are sure to be off by their `shifts`, and add the fewest further moves.

    Those bring the trusted outputs within limits: all of them, or with `partly` as near as they can.
    """
    settings, candidates = prediction.model.tables.diagnose, prediction.candidates
    is_free, count, is_trusted = ~is_fixed, len(is_fixed), trust.is_aimed_at & np.isfinite(now.mean)
    # The range holds for a shim together with the one that the case has.
    given = np.array([each.axis.shim for each in candidates[:count] if each.axis])
    most_down, most_up = (
        np.floor((settings.shim_range + way * given).clip(0) / SHIM_STEP + 1e-9).astype(np.int64)
        for way in (1, -1)
    )
    corrections = (
        np.clip(np.round(-shifts[:count] / SHIM_STEP), -most_down, most_up) * trust.corrected[:count]
    )
    low, high = _bands(prediction.model.outputs, now.std)
    scale = 1 / (3 * np.maximum(now.std, _LEAST_STD))
    slopes = SHIM_STEP * prediction.signatures[:, :count]
    problem = ShimProblem(
        slopes=slopes * scale[:, None],
        least=low,
        most=high,
        corrections=(corrections * is_free).astype(np.int64),
        may_move=is_free & ~_are_gauges(candidates[:count]),
        most_down=most_down,
        most_up=most_up,
    )
    steps, best = problem.corrections, None
    for _ in range(2 if prediction.is_exact else _ROUNDS + 1):
        after = _after(prediction, shifts, SHIM_STEP * steps, now)
        if best is None:
            # A mean that may well be in its band is left where it is.
            is_near = np.abs(after.mean - np.clip(after.mean, low, high)) <= 2 * mean_error
            low = np.where(is_trusted, np.where(is_near, np.minimum(low, after.mean - 1e-9), low), -np.inf)
            high = np.where(is_trusted, np.where(is_near, np.maximum(high, after.mean + 1e-9), high), np.inf)
        unshimmed = np.nan_to_num(after.mean - slopes @ steps)  # as the slopes would have it
        problem = replace(problem, least=(low - unshimmed) * scale, most=(high - unshimmed) * scale)
        shortfall = problem.shortfalls(steps).sum()
        if best is None or shortfall < best[0]:
            best = shortfall, Shimmed((SHIM_STEP * steps).round(6), after)
        if shortfall < 1e-6 or (prediction.is_exact and (steps != problem.corrections).any()):
            break
        earlier, steps = steps, problem.solved(partly=partly)
        if (steps == earlier).all():
            break
    assert best is not None
    return best[1]


def _are_gauges(candidates: Sequence[Candidate]) -> Array:
    return np.array([bool(each.axis and each.axis.is_gauge) for each in candidates], dtype=bool)


def _bands(outputs: Sequence[ReportedMeasure], std: Array) -> tuple[Array, Array]:
    """Between which each mean must lie."""
    lsl, usl = np.array([output.limits for output in outputs], dtype=float).T
    lsl, usl = np.nan_to_num(lsl, nan=-np.inf), np.nan_to_num(usl, nan=np.inf)
    room = 3 * np.array(list(map(wanted_cpk, outputs))) * std
    room = np.where(2 * room < usl - lsl, room, (1 - _CENTRED) * (usl - lsl) / 2)
    return lsl + room, usl - room


def _after(prediction: Prediction, shifts: Array, moves: Array, now: Standing) -> Standing:
    sizes = np.pad(moves, (0, len(shifts) - len(moves)))
    if prediction.is_exact or not moves.any():
        return Standing(now.mean + prediction.signatures @ sizes, now.std)
    before, after = (np.ma.masked_invalid(prediction.built(each)) for each in (shifts, shifts + sizes))
    variance = now.std**2 + (after.var(axis=1) - before.var(axis=1)).filled(0)
    return Standing(
        now.mean + (after - before).mean(axis=1).filled(0), np.sqrt(np.maximum(variance, now.std**2 / 4))
    )
