"""The ports of all the parts, and rows over them.

A row reads one motion, such as a point's travel along z or the gap between two sheets. A force on the row
loads the ports through its transpose.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from scipy import sparse

from compliant.fem.condensation import CondensedPart
from compliant.mesh import Array

Rows: TypeAlias = sparse.csr_array


@dataclass(frozen=True, eq=False)
class Ports:
    """The ports of all of a line's parts, numbered one part after another."""

    parts: tuple[CondensedPart, ...]
    rigid_parts: frozenset[int] = frozenset()  # those that are declared rigid

    @cached_property
    def elastic(self) -> "Ports":
        """The ports with every part free to bend, as it is where its free shape is defined."""
        return Ports(self.parts) if self.rigid_parts else self

    @cached_property
    def spans(self) -> list[slice]:
        """The numbers of each part's ports."""
        ends = list(accumulate(part.port_count for part in self.parts))
        return [slice(end - part.port_count, end) for part, end in zip(self.parts, ends, strict=True)]

    @property
    def count(self) -> int:
        return self.spans[-1].stop if self.parts else 0

    @cached_property
    def part_of(self) -> Array:
        """The part of each port."""
        return np.repeat(np.arange(len(self.parts)), [part.port_count for part in self.parts])

    @cached_property
    def on_meshes(self) -> Rows:
        """The ports as rows over the unknowns of all the meshes. A rigid part has six unknowns."""
        return block_diagonal(self._on_each_mesh)

    @cached_property
    def gram(self) -> Rows:
        """The products of the ports' rows over the meshes' unknowns with each other, (ports, ports)."""
        return block_diagonal(Rows(rows @ rows.T) for rows in self._on_each_mesh)

    @property
    def _on_each_mesh(self) -> Iterator[Rows]:
        for number, part in enumerate(self.parts):
            yield Rows(part.rigid) if number in self.rigid_parts else part.ports

    @cached_property
    def rigid(self) -> Rows:
        """What the ports read under the six rigid motions of each part, (ports, 6 x parts)."""
        return block_diagonal(Rows(part.rigid) for part in self.parts)

    def is_elastic_shell(self, part: int) -> bool:
        return part not in self.rigid_parts and self.parts[part].mesh.blocks[0].is_shell

    def stack(self, rows: Iterable[Rows]) -> Rows:
        return stack(rows, self.count)


def stack(rows: Iterable[Rows], columns: int) -> Rows:
    """The rows one below another. Those with fewer columns are filled up with zeros."""
    blocks = [Rows((0, columns)), *rows]
    starts = np.cumsum(np.concatenate([[0], *(block.indptr[1:] - block.indptr[:-1] for block in blocks)]))
    values = np.concatenate([block.data for block in blocks])
    places = np.concatenate([block.indices for block in blocks])
    return Rows((values, places, starts), shape=(len(starts) - 1, columns))


def block_diagonal(blocks: Iterable[Rows]) -> Rows:
    shifted, width = [], 0
    for block in blocks:
        entries = block.data, block.indices.astype(np.int64) + width, block.indptr
        width += block.shape[1]
        shifted.append(Rows(entries, shape=(block.shape[0], width)))
    return stack(shifted, width)


def numbered(sizes: Iterable[int]) -> list[Array]:
    """Consecutive runs of numbers, one of each size."""
    counts = list(sizes)
    return [np.arange(end - count, end) for count, end in zip(counts, accumulate(counts), strict=True)]
