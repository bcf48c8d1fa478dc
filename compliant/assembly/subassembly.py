"""Parts and welded subassemblies, condensed to the rows that are still needed.

The line's rows are numbered once, and the six rigid motions of each part are numbered after them. A
subassembly's bordered flexibility [F R; Rᵀ 0] is symmetric over some of these numbers. It turns forces f on
rows, and rigid motions α, into motions F f + R α and resultants Rᵀ f. A row that touches two subassemblies
reads the sum of both.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array
from compliant.runtime import kernel


@dataclass(frozen=True, eq=False)
class Subassembly:
    parts: frozenset[int]
    numbers: Array  # of its rows and rigid motions, in rising order
    flexibility: Array  # bordered, (numbers, numbers). Only its lower triangle counts

    def locate(self, numbers: Array) -> tuple[Array, Array]:
        """The places in `numbers` of the subassembly's rows, and their places in its flexibility."""
        places = np.minimum(self.numbers.searchsorted(numbers), len(self.numbers) - 1)
        present = np.flatnonzero(self.numbers[places] == numbers)
        return present, places[present]

    def reduced_to(self, numbers: Array) -> "Subassembly":
        kept = np.intersect1d(self.numbers, numbers)
        return Subassembly(self.parts, kept, gathered([self], kept, kept))


def gathered(subassemblies: Iterable[Subassembly], rows: Array, columns: Array) -> Array:
    """A block (rows, columns) of the sum of some bordered flexibilities."""
    block = np.zeros((len(rows), len(columns)))
    add_gathered(block, subassemblies, rows, columns)
    return block


def add_gathered(block: Array, subassemblies: Iterable[Subassembly], rows: Array, columns: Array) -> None:
    """Add a block (rows, columns) of the subassemblies' flexibilities to the first columns of `block`."""
    for subassembly in subassemblies:
        _add_block(block, subassembly.flexibility, *subassembly.locate(rows), *subassembly.locate(columns))


def add_to_rows(target: Array, numbers: Array, values: Array) -> None:
    """Add `values` to the rows `numbers` of `target`. A number may stand twice."""
    _add_rows(target, numbers, np.ascontiguousarray(values))


@dataclass(frozen=True, eq=False)
class _DenseBlock:
    rows: Array
    columns: Array
    values: Array


@dataclass(frozen=True, eq=False)
class SparseFlexibility:
    """A block (rows, columns) of the sum of some bordered flexibilities, kept subassembly by subassembly.

    Each has one dense block, which suits a station of many parts.
    """

    shape: tuple[int, int]
    blocks: tuple[_DenseBlock, ...]

    @classmethod
    def of(cls, subassemblies: Sequence[Subassembly], rows: Array, columns: Array) -> "SparseFlexibility":
        blocks = []
        for subassembly in subassemblies:
            down, across = subassembly.locate(rows)[0], subassembly.locate(columns)[0]
            if len(down):
                blocks.append(_DenseBlock(down, across, gathered([subassembly], rows[down], columns[across])))
        return cls((len(rows), len(columns)), tuple(blocks))

    def times(self, forces: Array) -> Array:
        motions = np.zeros((self.shape[0], forces.shape[1]))
        for block in self.blocks:
            add_to_rows(motions, block.rows, block.values @ forces[block.columns])
        return motions

    def transposed_times(self, loads: Array) -> Array:
        motions = np.zeros((self.shape[1], loads.shape[1]))
        for block in self.blocks:
            add_to_rows(motions, block.columns, block.values.T @ loads[block.rows])
        return motions


@kernel
def _add_block(
    target: Array, source: Array, rows: Array, source_rows: Array, columns: Array, source_columns: Array
) -> None:
    for i in range(len(rows)):
        row, down = target[rows[i]], np.uint64(source_rows[i])
        for j in range(len(columns)):
            across = np.uint64(source_columns[j])
            row[np.uint64(columns[j])] += source[max(down, across), min(down, across)]


@kernel
def _add_rows(target: Array, numbers: Array, values: Array) -> None:
    for i in range(len(numbers)):
        row, given = target[numbers[i]], values[i]
        for j in range(len(given)):
            row[j] += given[j]
