"""The weights of the seam appearance loss, fitted to ratings as by Lee, Lee and Yim (2011)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from compliant.case.formula import Formula, Name
from compliant.case.seams import Seam, SeamGroup
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.quality.formulas import MeasureFormulas
from compliant.quality.seams import LABELS, TERMS, loss_formulas

_ROUNDING = 1e-9
_DEPENDENT = 2e-3  # of a term's spread; what rounding to three decimals leaves of an exact relation
_INFLATED = 10.0  # the customary limit of the variance inflation factor
_OTHER_SCALE = 3.0  # times the median of the raters' ranges
_ROUNDS = 500


@dataclass(frozen=True)
class Weight:
    value: float
    interval: tuple[float, float] | None  # 95%; None where the builds do not determine the weight


@dataclass(frozen=True, eq=False)
class WeightFit:
    weights: dict[str, Weight]  # for each of TERMS, and "constant"
    r_squared: float
    residual_std: float
    raters: tuple[str, ...]  # those whose scores count
    scale: tuple[float, float]  # their lowest and highest raw score
    scores: Array  # (builds,): the mean standardised scores, NaN for a build that has none
    fitted: Array  # (builds,)
    warnings: tuple[str, ...]


def terms_of(group: SeamGroup, seams: Sequence[Seam], gaps: Mapping[str, Array]) -> Array:
    """The terms of the loss, (builds, TERMS), from the gaps (builds,) in mm at the seams' measures."""
    # Numbers for names, since a measure could be called like a term.
    inputs = {name: str(number) for number, name in enumerate(gaps)}
    nominals = {seam.name: float(seam.gap) for seam in seams}
    deviations: dict[str, list[Formula]] = {
        seam.name: [(Name(inputs[name]), nominals[seam.name], "-") for name in seam.names("gap")]
        for seam in seams
    }
    formulas = MeasureFormulas(
        list(inputs.values()), loss_formulas("", group, group.weights, deviations, nominals)
    )
    rows = formulas.evaluate(np.array(list(gaps.values()), dtype=float))
    return rows[[formulas.names.index(term) for term in TERMS]].T


def standardised(scores: Array) -> Array:
    """Each rater's z-scores, all mapped by one line onto the range of the raw scores; (builds, raters).

    NaN is a missing score. A rater who skipped the worst builds would have too high z-scores for the rest, so
    each rater gets the mean and spread that the panel's z-scores have over the builds which that rater
    scored. Those are 0 and 1 for a rater who scored all.
    """
    z = unadjusted = _z_scores(scores)
    for _ in range(_ROUNDS if np.isnan(scores).any() else 0):
        panel = np.where(np.isnan(scores), np.nan, _z_scores(np.nanmean(z, axis=1, keepdims=True)))
        before, z = z, np.nanmean(panel, axis=0) + np.nanstd(panel, axis=0) * unadjusted
        if np.nanmax(np.abs(z - before)) < 1e-12:
            break
    return np.nanmin(scores) + (z - np.nanmin(z)) * _span(scores) / (_span(z) or 1.0)


def fit_weights(terms: Array, scores: Array, raters: Sequence[str]) -> WeightFit:
    """Least squares on the mean standardised scores, from (builds, TERMS) and (builds, raters)."""
    warnings: list[str] = []
    counted = _usable_raters(scores, raters, warnings)
    scores, names = scores[:, counted], tuple(raters[rater] for rater in counted)
    rated = ~np.isnan(scores).all(axis=1)
    if not rated.all():
        warnings.append(f"{(~rated).sum()} of the builds are left out with the only raters who scored them.")
    standard = standardised(scores[rated])
    mean = np.full(len(scores), np.nan)
    mean[rated] = np.nanmean(standard, axis=1)
    y = mean[rated]
    if _span(y) <= _ROUNDING * _span(scores):
        raise InputError(
            "the raters cancel out, and all builds get the same mean score. "
            "Check that each rater gives higher scores to worse builds."
        )
    warnings += _rater_warnings(scores[rated], standard, names)

    kept = _usable_terms(terms[rated], warnings)
    design = np.column_stack([terms[:, kept], np.ones(len(terms))])
    inverse = np.linalg.pinv(design[rated])
    values = inverse @ y
    values[np.abs(values) < 1e-12 * _span(y)] = 0.0
    squares, freedom = float(((y - design[rated] @ values) ** 2).sum()), len(y) - len(values)
    residual_std = (squares / freedom) ** 0.5
    halves = stdtrit(freedom, 0.975) * residual_std * np.linalg.norm(inverse, axis=1)

    keys = [*(TERMS[term] for term in kept), "constant"]
    weights = dict.fromkeys((*TERMS, "constant"), Weight(0.0, None)) | {
        key: Weight(value, (value - half, value + half))
        for key, value, half in zip(keys, values.tolist(), halves.tolist(), strict=True)
    }
    return WeightFit(
        weights=weights,
        r_squared=1 - squares / float(len(y) * y.var()),
        residual_std=residual_std,
        raters=names,
        scale=(float(np.nanmin(scores)), float(np.nanmax(scores))),
        scores=mean,
        fitted=design @ values,
        warnings=(*warnings, *_sign_warnings(weights)),
    )


def _span(values: Array) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _z_scores(columns: Array) -> Array:
    spread = np.nanstd(columns, axis=0)
    return (columns - np.nanmean(columns, axis=0)) / np.where(spread > 0, spread, 1.0)


def _labels(terms: Sequence[int]) -> str:
    return ", ".join(LABELS[TERMS[term]] for term in terms)


def _usable_raters(scores: Array, raters: Sequence[str], warnings: list[str]) -> list[int]:
    usable, reasons = [], []
    for rater, (name, column) in enumerate(zip(raters, scores.T, strict=True)):
        given = column[~np.isnan(column)]
        count = f'"{name}" scored {len(given)} of the {len(column)} builds'
        # With over half each, any two raters share a build, which ties their scales together.
        if 2 * len(given) <= len(column):
            reasons.append(f"{count}, too few to compare with the others")
        elif _span(given) == 0:
            reasons.append(f'"{name}" gives every build the score {given[0]:g}, which ranks nothing')
        else:
            usable.append(rater)
            if len(given) < len(column):
                warnings.append(f"{count}, and is matched to the other raters on those.")
    if not usable:
        raise InputError(
            f"no rater's scores can be used: {'; '.join(reasons[:3])}. "
            "A rater must score over half of the builds, and not all alike."
        )
    warnings += [f"{reason}, and is left out." for reason in reasons]
    return usable


def _rater_warnings(scores: Array, standard: Array, raters: Sequence[str]) -> list[str]:
    warnings = []
    usual = np.median([_span(column) for column in scores.T])
    centred = np.nan_to_num(standard - np.nanmean(standard, axis=0))
    agreement = (centred * (centred.sum(axis=1, keepdims=True) - centred)).sum(axis=0)
    for name, column, agrees in zip(raters, scores.T, agreement, strict=True):
        if _span(column) > _OTHER_SCALE * usual:
            warnings.append(
                f'"{name}" scores from {np.nanmin(column):g} to {np.nanmax(column):g}, far wider than most '
                "raters, which enlarges all the weights. Check for a slip of typing or another scale."
            )
        if agrees < 0:
            warnings.append(
                f'"{name}" tends to score high where the others score low. '
                "Check that this is a rater, and one who gives higher scores to worse builds."
            )
    return warnings


def _usable_terms(terms: Array, warnings: list[str]) -> list[int]:
    """The terms that vary, and are no linear combination of those before them."""
    varying = [term for term, column in enumerate(terms.T) if _span(column) > _ROUNDING]
    if not varying:
        raise InputError("no term differs between the builds. Rate builds whose seams differ.")
    if len(terms) < len(varying) + 2:
        raise InputError(
            f"{len(terms)} rated builds are too few for {len(varying) + 1} weights and their intervals. "
            f"Rate at least {len(varying) + 2}, and better twice as many."
        )
    z, kept = _z_scores(terms), list[int]()
    for term in range(len(TERMS)):
        if term not in varying:
            warnings.append(
                f"{_labels([term])} is the same in every build, so its weight is not fitted and is set to 0. "
                "If it can vary in production, rate builds that differ in it."
            )
            continue
        shares = np.linalg.lstsq(z[:, kept], z[:, term], rcond=None)[0]
        if (z[:, term] - z[:, kept] @ shares).std() > _DEPENDENT:
            kept.append(term)
            continue
        others = _labels([other for other, share in zip(kept, shares, strict=True) if abs(share) > 0.01])
        warnings.append(
            f"{_labels([term])} follows from {others} in every build, so its weight is set to 0 and its "
            f"effect goes to {others}. If they can differ in production, rate builds in which they do."
        )
    inflation = len(z) * (np.linalg.pinv(z[:, kept]) ** 2).sum(axis=1)
    if entangled := [term for term, factor in zip(kept, inflation, strict=True) if factor > _INFLATED]:
        warnings.append(
            f"the builds hardly separate {_labels(entangled)} from the other terms, which widens the "
            "intervals. Rate builds that have one of these faults alone."
        )
    return kept


def _sign_warnings(weights: Mapping[str, Weight]) -> list[str]:
    negative = [term for term, key in enumerate(TERMS) if weights[key].value < 0]
    if not negative:
        return []
    cure = (
        "If higher scores mean better builds, subtract each from the top of the scale."
        if any((interval := weights[key].interval) and interval[1] < 0 for key in TERMS)
        else "Zero lies within the 95% interval: rate more builds, or write 0."
    )
    return [f"a negative weight for {_labels(negative)} makes a worse seam lower the loss. {cure}"]
