"""The distributions of independent errors: those of tools, dimensions, points and welding parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compliant.case.dimensions import Dimension
from compliant.case.values import Error, Shaped
from compliant.sampling.draws import Variable, truncated_spread
from compliant.variation.scatter import Scatter

DEFAULT_CUT = 3.0


class GroupDistribution(NamedTuple):
    scatter: Scatter
    variables: list[Variable]  # one for each column of the scatter's loadings


def variable_of(shape: Shaped, stream: str) -> Variable:
    if shape.skewness is not None:
        return Variable(stream, shape.distribution, shape.skewness)
    return Variable(stream, shape.distribution, shape.truncate or DEFAULT_CUT)


def sigmas_in_band(shape: Shaped) -> float:
    """The half-width of a tolerance band in standard deviations. A bounded distribution fills its band."""
    cut = shape.truncate or DEFAULT_CUT
    bounded = {"uniform": 3**0.5, "triangular": 6**0.5, "truncated-normal": cut / truncated_spread(cut)}
    return bounded.get(shape.distribution, 3.0)


def independent(errors: Sequence[Error], names: Sequence[str]) -> GroupDistribution:
    sigmas = [error.sigma or (error.tolerance or 0) / sigmas_in_band(error) for error in errors]
    variables = [variable_of(error, name) for error, name in zip(errors, names, strict=True)]
    return GroupDistribution(Scatter(np.array([error.mean for error in errors]), np.diag(sigmas)), variables)


def floating(clearance: float, names: Sequence[str]) -> GroupDistribution:
    """The distribution of a pin anywhere in its play: evenly across a slot, or over the disc of a hole."""
    if len(names) == 1:
        slot = Scatter(np.zeros(1), np.array([[clearance / 12**0.5]]))
        return GroupDistribution(slot, [Variable(names[0], "uniform")])
    disc = [Variable(names[0], "disc", index=axis) for axis in range(2)]
    return GroupDistribution(Scatter(np.zeros(2), clearance / 4 * np.eye(2)), disc)


def sigma_of(dimension: Dimension) -> float:
    if dimension.sigma is not None:
        return dimension.sigma
    return dimension.half_width / (3 * dimension.cp if dimension.cp else sigmas_in_band(dimension))


def error_of(dimension: Dimension) -> Error:
    """The distribution of a dimension's source, which is the size itself and not a deviation."""
    return Error.model_construct(
        mean=dimension.middle if dimension.mean is None else dimension.mean,
        sigma=sigma_of(dimension),
        **dimension.model_dump(include={"distribution", "skewness", "truncate"}),
    )
