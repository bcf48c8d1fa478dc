"""The joint distribution of a model's sources, and a seeded set of samples of it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.mesh import Array
from compliant.runtime import once
from compliant.sampling.draws import Draws, Variable

_SMALLEST_DENSE = 32  # rows and columns of a block of the loadings that is worth multiplying as a dense one


@dataclass(frozen=True, eq=False)
class _DiagonalBlock:
    rows: slice
    columns: slice
    values: Array


@dataclass(frozen=True, eq=False)
class SourceDistribution:
    """The joint distribution of a model's sources.

    The constant 1 and the sources are mean + loadings @ draws, with a row of draws for each variable.
    """

    mean: Array
    loadings: sparse.csr_array
    variables: list[Variable]

    def values(self, draws: Array) -> Array:
        """The constant and the sources, (1 + sources, samples), from draws (variables, samples)."""
        return self.mean[:, None] + self.deviations(draws)

    def deviations(self, draws: Array) -> Array:
        """The deviations from the mean, (1 + sources, samples), for draws (variables, samples)."""
        blocks, rest = self._split
        product = rest @ draws
        for block in blocks:
            product[block.rows] = block.values @ draws[block.columns]
        return product

    def per_draw(self, slopes: Array) -> Array:
        """Slopes to the draws, (readings, variables), from slopes to the sources, (readings, 1 + sources)."""
        blocks, rest = self._split
        product = np.ascontiguousarray(slopes @ rest)
        for block in blocks:
            product[:, block.columns] = slopes[:, block.rows] @ block.values
        return product

    @once
    def _split(self) -> tuple[list[_DiagonalBlock], sparse.csr_array]:
        """The large blocks on the diagonal of the loadings, such as those of parts, and all the rest."""
        loadings, (count, width) = self.loadings, self.loadings.shape
        filled = np.flatnonzero(np.diff(loadings.indptr))
        first, end = np.full(count, width), np.zeros(count, dtype=np.int64)
        if len(filled):
            first[filled] = np.minimum.reduceat(loadings.indices, loadings.indptr[filled])
            end[filled] = np.maximum.reduceat(loadings.indices, loadings.indptr[filled]) + 1
        first, end = np.minimum.accumulate(first[::-1])[::-1], np.maximum.accumulate(end)
        cuts = np.concatenate([[0], np.flatnonzero(end[:-1] <= first[1:]) + 1, [count]])
        blocks, is_sparse = [], np.ones(count)
        for index in np.flatnonzero(np.diff(cuts) >= _SMALLEST_DENSE):
            rows = slice(cuts[index], cuts[index + 1])
            columns = slice(first[rows.start], end[rows.stop - 1])
            block = loadings[rows, columns]
            if block.shape[1] >= _SMALLEST_DENSE and 10 * block.nnz > block.shape[0] * block.shape[1]:
                blocks.append(_DiagonalBlock(rows, columns, block.toarray()))
                is_sparse[rows] = 0
        rest = sparse.csr_array(sparse.diags_array(is_sparse) @ loadings) if blocks else loadings
        return blocks, rest


@dataclass(frozen=True, eq=False)
class SampleSet:
    distribution: SourceDistribution
    seed: int
    count: int

    @once
    def draws(self) -> Draws:
        return Draws(self.distribution.variables, self.seed)

    def values(self, first: int, count: int) -> Array:
        """The constant and the sources in some samples, (1 + sources, count)."""
        return self.distribution.values(self.draws.block(first, count))

    def blocks(self, size: int, most: int | None = None) -> list[range]:
        """The numbers of the samples, or of the first `most`, in runs of a size."""
        count = min(self.count, most or self.count)
        return [range(first, min(first + size, count)) for first in range(0, count, size)]
