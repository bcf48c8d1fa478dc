"""Selective assembly: variables that are sorted into bins, and drawn from one and the same bin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, ndtr, ndtri

from compliant.mesh import Array
from compliant.sampling.draws import Variable, quantile

_FAR = 8.0  # σ of a normal distribution, beyond which nothing is drawn


@dataclass(frozen=True)
class Sorting:
    edges: dict[str, tuple[float, ...]]  # between the bins of each source
    shares: tuple[float, ...]  # of the assemblies that come from each bin
    batch: int
    unmatched: float  # the share of the parts without a partner, when they are sorted a batch at a time
    unmatched_long_run: float  # when those left over wait for the next batches


class Sorted:
    """The joint distribution of variables that are sorted into bins and assembled bin by bin.

    Each bin gives as many sets as its scarcest member has parts, and the surplus is left over.
    The sorted values are `mean + root @ z`. Calling this gives z, of mean 0 and unit covariance, so that the
    exact moments of a linear measure hold with sorting too.
    """

    def __init__(self, variables: Sequence[Variable], edges: Array) -> None:
        """Sort at `edges` (variables, bins − 1), in each variable's units. The outer bins are open."""
        self._variables = variables
        below = [_share_below(variable, cuts) for variable, cuts in zip(variables, edges, strict=True)]
        self._below = np.pad(np.array(below), ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1)))
        self.supply = np.diff(self._below, axis=1)  # (variables, bins)
        self.matched = np.where(self.supply.min(axis=0) > 1e-12, self.supply.min(axis=0), 0)
        self._used = np.flatnonzero(self.matched)
        if len(self._used):
            self.mean, covariance = self._moments()
            self.root = np.linalg.cholesky(covariance)
            self._inverse = np.linalg.inv(self.root)

    def __call__(self, even: Array) -> Array:
        """The sorted z (variables, samples), from draws of that shape that are uniform on (0, 1).

        The draw of the first variable also picks the bin.
        """
        shares = self.matched[self._used] / self.matched.sum()
        starts = np.cumsum(shares) - shares
        picked = np.searchsorted(starts, even[0], side="right") - 1
        within = np.vstack([np.minimum((even[0] - starts[picked]) / shares[picked], 1), even[1:]])
        below = self._below[:, self._used[picked]] + within * self.supply[:, self._used[picked]]
        values = [quantile(variable, share) for variable, share in zip(self._variables, below, strict=True)]
        return self._inverse @ (np.array(values) - self.mean[:, None])

    def unmatched(self, batch: int) -> float:
        """The expected share left over when `batch` of each are sorted. E[min N] = Σ_k Π P(N > k)."""
        counts = np.arange(batch)[:, None]
        sets = sum(bdtrc(counts, batch, supply).prod(axis=1).sum() for supply in self.supply.T)
        return max(1 - float(sets) / batch, 0.0)

    def _moments(self) -> tuple[Array, Array]:
        """The mean (variables,) and the covariance (variables, variables) of the sorted values.

        Within a bin the variables are independent. Integrating over normal scores tames their tails.
        """
        nodes, weights = np.polynomial.legendre.leggauss(200)
        scores = np.clip(ndtri(self._below), -_FAR, _FAR)
        low, high = scores[:, self._used, None], scores[:, self._used + 1, None]
        at = low + (high - low) * (nodes + 1) / 2
        density = weights * np.exp(-(at**2) / 2)
        density /= density.sum(axis=2, keepdims=True)
        values = np.array(
            [quantile(variable, ndtr(score)) for variable, score in zip(self._variables, at, strict=True)]
        )
        means, shares = (density * values).sum(axis=2), self.matched[self._used] / self.matched.sum()
        variances = (density * (values - means[:, :, None]) ** 2).sum(axis=2)
        apart = means - (means @ shares)[:, None]
        return means @ shares, (apart * shares) @ apart.T + np.diag(variances @ shares)


def _share_below(variable: Variable, values: Array) -> Array:
    """The distribution function at the values, (values,), by bisection of `quantile`."""
    low, high = np.zeros(len(values)), np.ones(len(values))
    for _ in range(50):
        middle = (low + high) / 2
        under = quantile(variable, middle) < values
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return low
