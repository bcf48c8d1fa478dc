"""The random inputs of a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from compliant.case.values import Error, Shaped
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.sampling.draws import Variable, truncated_spread
from compliant.variation.scatter import Scatter

MOST_SOURCES = 20_000
DEFAULT_CUT = 3.0

Kind = Literal["parts", "tools", "dimensions", "welds"]
Distribution = tuple[Scatter, list[Variable]]


@dataclass(frozen=True, eq=False)
class SourceGroup:
    """Sources that may be correlated with each other, and with no others."""

    kind: Kind
    owner: str  # the part, tool, dimension or weld
    names: tuple[str, ...]
    inputs: Array
    # Called with the names, and only when the study is solved: some need the part's stiffness.
    distribution: Callable[[Sequence[str]], Distribution]


class SourceBook:
    """Numbers the inputs. Input 0 is the constant 1."""

    def __init__(self) -> None:
        self.groups: list[SourceGroup] = []
        self._names: dict[str, None] = {}

    @property
    def inputs(self) -> int:
        return 1 + len(self._names)

    def add(
        self,
        kind: Kind,
        owner: str,
        names: Sequence[str],
        distribution: Callable[[Sequence[str]], Distribution],
    ) -> SourceGroup:
        first, distinct = self.inputs, []
        if first + len(names) > MOST_SOURCES:
            raise InputError(
                f"the case has over {MOST_SOURCES:,} sources, which is the limit. Use fewer points."
            )
        for name in names:
            free, repeat = name, 1
            while free in self._names:
                free, repeat = f"{name} ({repeat + 1})", repeat + 1
            self._names[free] = None
            distinct.append(free)
        self.groups.append(
            SourceGroup(kind, owner, tuple(distinct), first + np.arange(len(names)), distribution)
        )
        return self.groups[-1]


@dataclass(frozen=True, eq=False)
class Sources:
    """All the inputs are mean + loadings @ draws."""

    groups: tuple[SourceGroup, ...]
    mean: Array
    loadings: sparse.csr_array
    variables: list[Variable]

    @classmethod
    def of(cls, groups: Sequence[SourceGroup]) -> "Sources":
        constant: Distribution = Scatter(np.ones(1), np.zeros((1, 0))), []
        parts = [constant, *(group.distribution(group.names) for group in groups)]
        loadings = sparse.block_diag(
            [sparse.coo_array(scatter.loadings) for scatter, _ in parts], format="csr"
        )
        mean = np.concatenate([scatter.mean for scatter, _ in parts])
        return cls(
            tuple(groups), mean, loadings, [variable for _, variables in parts for variable in variables]
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for group in self.groups for name in group.names)

    def inputs(self, draws: Array) -> Array:
        return self.mean[:, None] + self.loadings @ draws


def variable_of(shape: Shaped, stream: str) -> Variable:
    return Variable(
        stream,
        shape.distribution,
        shape.truncate or DEFAULT_CUT if shape.skewness is None else shape.skewness,
    )


def sigmas_in_band(shape: Shaped) -> float:
    """The half-width of a tolerance band in standard deviations. A bounded distribution fills its band."""
    cut = shape.truncate or DEFAULT_CUT
    bounded = {"uniform": 3**0.5, "triangular": 6**0.5, "truncated-normal": cut / truncated_spread(cut)}
    return bounded.get(shape.distribution, 3.0)


def independent(errors: Sequence[Error]) -> Callable[[Sequence[str]], Distribution]:
    def distribution(names: Sequence[str]) -> Distribution:
        sigmas = [error.sigma or (error.tolerance or 0) / sigmas_in_band(error) for error in errors]
        variables = [variable_of(error, name) for error, name in zip(errors, names, strict=True)]
        return Scatter(np.array([error.mean for error in errors]), np.diag(sigmas)), variables

    return distribution


def floating(clearance: float) -> Callable[[Sequence[str]], Distribution]:
    """A pin anywhere in its play: evenly across a slot, or over the disc of a hole."""

    def distribution(names: Sequence[str]) -> Distribution:
        if len(names) == 1:
            return Scatter(np.zeros(1), np.array([[clearance / 12**0.5]])), [Variable(names[0], "uniform")]
        disc = [Variable(names[0], "disc", index=axis) for axis in range(2)]
        return Scatter(np.zeros(2), clearance / 4 * np.eye(2)), disc

    return distribution
