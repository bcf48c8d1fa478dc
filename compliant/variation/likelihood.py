"""The sizes of some known covariances under which normal readings are most likely."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from compliant.mesh import Array

_RANGE = 1e-13, 1e5  # of each term's mean variance, over that of the readings
_ROUNDING = 1e-11  # of the model's mean variance. It is added to each reading, to keep the matrix definite


@dataclass(frozen=True, eq=False)
class Fit:
    sizes: Array  # of each term
    deviance: float  # −2 log likelihood for each degree of freedom, less a constant


def most_likely(
    terms: Sequence[Array], sample: Array, known: Array | float = 0.0, start: Array | None = None
) -> Fit:
    """Fit known + Σ size · term to a sample covariance. Each is (points, points), and no size is negative."""
    usual = max(sample.trace(), 1e-30)
    offset = len(sample) * np.log(usual)  # without it, the search would end by the unit of the readings
    units = np.array([usual / (term.trace() or np.inf) for term in terms])

    def model(logs: Array) -> Array:
        return known + np.tensordot(units * np.exp(logs), terms, 1)

    def slopes(logs: Array) -> tuple[float, Array, Array]:
        """The deviance, and for each term its pull towards a smaller and towards a larger size."""
        misfit, inverse = _deviance(model(logs), sample)
        pull, sizes = inverse @ sample @ inverse, units * np.exp(logs)
        down, up = (sizes * [np.vdot(term, side) for term in terms] for side in (inverse, pull))
        return misfit, down, up

    def objective(logs: Array) -> tuple[float, Array]:
        misfit, down, up = slopes(logs)
        return misfit - offset, down - up

    if not terms:
        return Fit(np.zeros(0), _deviance(np.asarray(known), sample)[0])
    limits = np.log(_RANGE)
    logs = np.log(np.clip(np.ones(len(terms)) if start is None else start / (units + 1e-300), 1e-9, 1e4))
    for _ in range(12):  # these steps always gain, and bring sizes that are far off into reach
        _, down, up = slopes(logs)
        logs = np.clip(logs + np.log(np.maximum(up, 1e-300) / np.maximum(down, 1e-300)) / 2, *limits)
    best = scipy.optimize.minimize(
        objective, logs, jac=True, method="L-BFGS-B", bounds=[limits] * len(terms), options={"maxfun": 100}
    )
    return Fit(units * np.exp(best.x), float(best.fun + offset))


def _deviance(covariance: Array, sample: Array) -> tuple[float, Array]:
    """The deviance log det C + tr(C⁻¹ S) of a covariance C for the sample covariance S; and C⁻¹.

    All three matrices are (points, points).
    """
    floor = max(_ROUNDING * covariance.trace() / len(covariance), 1e-40)
    root = np.linalg.cholesky(covariance + floor * np.eye(len(covariance)))
    inverse = scipy.linalg.cho_solve((root, True), np.eye(len(root)))
    return float(2 * np.log(root.diagonal()).sum() + np.vdot(inverse, sample)), inverse
