"""Weighs readings with gaps by the inverse of their covariance. A gap is NaN, and has no weight."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from compliant.mesh import Array

_UNREAD = 0.01  # in 1/mm², the weight of no reading: the mean of a measure is then known to 10 mm


@dataclass(frozen=True, eq=False)
class Growth:
    """A covariance (measures, measures) that is added from one build on."""

    first: int
    covariance: Array


@dataclass(frozen=True, eq=False)
class _Alike:
    """Builds with the same covariance and the same gaps."""

    builds: Array
    gaps: Array
    root: Array  # the Cholesky factor of the precision at the gaps


class ReadingWeights:
    def __init__(self, covariance: Array, is_read: Array, growths: Sequence[Growth] = ()) -> None:
        """The weights of builds, of which `is_read` (builds, measures) tells the readings."""
        self._is_read, self._periods = is_read, list[tuple[Array, list[_Alike]]]()
        self.mean_covariance = np.zeros(covariance.shape)
        for first, end in pairwise(sorted({0, len(is_read), *(growth.first for growth in growths)})):
            self.last_covariance = covariance + sum(g.covariance for g in growths if g.first <= first)
            self.mean_covariance += self.last_covariance * (end - first) / len(is_read)
            precision = inverse(self.last_covariance)
            self._periods.append((precision, list(_alike(is_read[first:end], first, precision))))

    def weighed(self, deviations: Array) -> Array:
        """Each build's deviations (builds, measures) times its precision."""
        weighed = np.where(self._is_read, deviations, 0.0)
        for precision, groups in self._periods:
            for group in groups:
                rows = weighed[group.builds] @ precision
                if len(group.gaps):
                    rows -= cho_solve((group.root, True), rows[:, group.gaps].T).T @ precision[group.gaps]
                weighed[group.builds] = rows
        return weighed

    def completed(self, deviations: Array) -> Array:
        """The deviations, with what the other readings of its build suggest in each gap."""
        return np.where(self._is_read, deviations, self.weighed(deviations) @ self.mean_covariance)

    def information(self, directions: Array) -> Array:
        """The inverse variance with which each build shows each direction's amount, (builds, directions)."""
        information = np.zeros((len(self._is_read), directions.shape[1]))
        for precision, groups in self._periods:
            weighed = precision @ directions
            whole = (directions * weighed).sum(axis=0)
            for group in groups:
                information[group.builds] = whole - (_lost(group, weighed) ** 2).sum(axis=0)
        return np.maximum(information, 0)

    def mean(self, deviations: Array, builds: range) -> tuple[Array, Array]:
        """The most likely mean of some builds' deviations, and its covariance."""
        total = _UNREAD * np.eye(deviations.shape[1])
        for precision, groups in self._periods:
            counts = [
                ((group.builds >= builds.start) & (group.builds < builds.stop)).sum() for group in groups
            ]
            total += sum(counts) * precision
            for count, group in zip(counts, groups, strict=True):
                if count and len(group.gaps):
                    total -= count * (lost := _lost(group, precision)).T @ lost
        covariance = inverse(total)
        return covariance @ self.weighed(deviations)[builds.start : builds.stop].sum(axis=0), covariance


def inverse(covariance: Array) -> Array:
    return cho_solve(cho_factor(covariance, check_finite=False), np.eye(len(covariance)), check_finite=False)


def _alike(is_read: Array, first: int, precision: Array) -> Iterator[_Alike]:
    patterns, pattern_of = np.unique(is_read, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        gaps = np.flatnonzero(~pattern)
        root = np.linalg.cholesky(precision[np.ix_(gaps, gaps)])
        yield _Alike(first + np.flatnonzero(pattern_of.ravel() == number), gaps, root)


def _lost(group: _Alike, weighed: Array) -> Array:
    """A root of the information that the gaps take away, for directions times the precision."""
    at_gaps = weighed[group.gaps]
    return solve_triangular(group.root, at_gaps, lower=True, check_finite=False) if len(at_gaps) else at_gaps
