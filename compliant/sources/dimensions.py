"""Dimensions as sources."""

from compliant.case.dimensions import Dimension
from compliant.case.values import Error
from compliant.sources.estimate import SourceBook, SourceGroup, independent, sigmas_in_band


def sigma_of(dimension: Dimension) -> float:
    if dimension.sigma is not None:
        return dimension.sigma
    return dimension.half_width / (3 * dimension.cp if dimension.cp else sigmas_in_band(dimension))


def add_dimension(sources: SourceBook, name: str, dimension: Dimension) -> SourceGroup:
    """Its source is the size itself, not a deviation."""
    error = Error.model_construct(
        mean=dimension.middle if dimension.mean is None else dimension.mean,
        sigma=sigma_of(dimension),
        **dimension.model_dump(include={"distribution", "skewness", "truncate"}),
    )
    return sources.add("dimensions", name, [name], independent([error]))
