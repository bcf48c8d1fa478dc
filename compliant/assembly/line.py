"""A production line as rows over the parts' ports.

A row reads one motion, such as a point's travel along z or the gap between two sheets, and a force on the row
loads the ports through its transpose. The line's inputs are the constant 1, the sources, and then the values
that welds look up in their databases.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from compliant.fem.condensation import Part
from compliant.mesh import Array

Rows: TypeAlias = sparse.csr_array

# In mm/N at each contact point: a thousand newtons press it in by a millionth of a millimetre. It keeps the
# contact problem well posed where points crowd, or lie on a weld.
CONTACT_COMPLIANCE = 1e-9
OUT_OF_PLAY = 1000.0  # mm, added to the gap of a shielded point


@dataclass(frozen=True, eq=False)
class Hold:
    """A locator, clamp or gun: it holds `rows` at `targets @ inputs`, on each of its `sheets` in turn."""

    name: str
    rows: Rows
    targets: Rows
    sheets: int = 1


@dataclass(frozen=True, eq=False)
class Weld:
    name: str
    lock: Rows  # for each joint between two sheets: along the normal, two across it, and three rotations
    gun: Hold


@dataclass(frozen=True, eq=False)
class Station:
    name: str
    parts: tuple[int, ...]
    locators: tuple[Hold, ...]
    clamps: tuple[Hold, ...]
    earlier_welds: tuple[Weld, ...]
    weld_groups: tuple[tuple[Weld, ...], ...]  # the welds of a group are set at once
    weight: Rows  # one row: the load of gravity, in N
    gaps: Rows  # opening at each contact point
    clearance: Array
    shielded: (
        Array  # (steps, points): out of play in that step. The steps are the plan's stages, then the release
    )
    probes: Rows  # what is read, both when the parts are clamped and when they are released

    @property
    def welds(self) -> tuple[Weld, ...]:
        return tuple(weld for group in self.weld_groups for weld in group)


@dataclass(frozen=True, eq=False)
class FreeShape:
    """The shape of least strain energy with `rows` at the given inputs and `seat` at zero."""

    part: int
    rows: Rows
    seat: Rows
    inputs: Array


@dataclass(frozen=True, eq=False)
class MeshShape:
    """A free shape that is given at every node: the sum of some patterns, each times one of the inputs."""

    part: int
    patterns: Callable[[], Array]  # (nodes, 3, inputs). It is called only once the line is solved
    inputs: Array


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """From the release of its station on, a seam weld changes its parts' free shapes as `loads` would.

    Each row is for a unit of one of the `inputs`.
    """

    station: int
    loads: Rows  # in balance on each part
    slips: Rows  # motions of the ports, which the locks between its parts take up
    inputs: Array


@dataclass(frozen=True, eq=False)
class Ports:
    """The ports of all the parts, numbered one part after another."""

    parts: tuple[Part, ...]
    unbending: frozenset[int] = frozenset()  # the parts that are declared rigid

    @cached_property
    def elastic(self) -> "Ports":
        """The same with every part free to bend, as it is where its free shape is found."""
        return Ports(self.parts) if self.unbending else self

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([0, *(part.ports.shape[0] for part in self.parts)])
        return [slice(int(ends[index]), int(ends[index + 1])) for index in range(len(self.parts))]

    @property
    def count(self) -> int:
        return self.spans[-1].stop if self.parts else 0

    @cached_property
    def on_meshes(self) -> Rows:
        """The ports as rows over the unknowns of all the meshes. A rigid part has six."""
        own = [
            Rows(part.rigid) if index in self.unbending else part.ports
            for index, part in enumerate(self.parts)
        ]
        return sparse.block_diag(own, format="csr")

    def stack(self, rows: Iterable[Rows]) -> Rows:
        return stack(rows, self.count)

    def rigid(self, rows: Rows, parts: Iterable[int]) -> Array:
        """What the rows read under the six rigid motions of each part."""
        return np.hstack([rows[:, self.spans[index]] @ self.parts[index].rigid for index in parts])

    def moved(self, loads: Rows) -> Rows:
        """F f for loads f (ports, columns) that are in balance on each part."""
        own = [(part, loads[span]) for part, span in zip(self.parts, self.spans, strict=True)]
        return stack((Rows(part.flexibility @ f) if f.nnz else f for part, f in own), loads.shape[1])

    def flexibility(self, rows: Rows, parts: Iterable[int]) -> Array:
        """C F Cᵀ for the rows C."""
        total = np.zeros((rows.shape[0],) * 2)
        for index in (index for index in parts if index not in self.unbending):
            own = rows[:, self.spans[index]]
            used = np.flatnonzero(np.diff(own.indptr))
            total[np.ix_(used, used)] += own[used] @ (own[used] @ self.parts[index].flexibility).T
        return total


@dataclass(frozen=True, eq=False)
class Line:
    ports: Ports
    inputs: int
    shapes: tuple[FreeShape, ...]
    stations: tuple[Station, ...]
    shrinkages: tuple[Shrinkage, ...] = ()
    mesh_shapes: tuple[MeshShape, ...] = ()

    def patterns_of(self, part: int) -> Array:
        """(nodes, 3, patterns), of all the part's mesh shapes."""
        patterns = [shape.patterns() for shape in self.mesh_shapes if shape.part == part]
        none = np.zeros((len(self.ports.parts[part].mesh.points), 3, 0))
        return patterns[0] if len(patterns) == 1 else np.concatenate([none, *patterns], axis=2)

    def shrinking(self, stations: int) -> Rows:
        """The loads (ports, inputs) of the seam welds, once so many stations have released their parts."""
        done = [own for own in self.shrinkages if own.station < stations]
        return self._by_input(done, (own.loads for own in done))

    def slipping(self, station: int) -> Rows:
        """The slips (ports, inputs) of one station's seam welds."""
        done = [own for own in self.shrinkages if own.station == station]
        return self._by_input(done, (own.slips for own in done))

    def _by_input(self, shrinkages: list[Shrinkage], rows: Iterable[Rows]) -> Rows:
        inputs = [number for own in shrinkages for number in own.inputs]
        return Rows(self.ports.stack(rows).T @ sparse.eye_array(self.inputs, format="csr")[inputs])

    @property
    def has_contact(self) -> bool:
        return any(len(station.clearance) for station in self.stations)


def stack(rows: Iterable[Rows], columns: int) -> Rows:
    """The rows one below another. Those with fewer columns are filled up with zeros."""
    blocks = [Rows((0, columns)), *rows]
    starts = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]))
    values, places = (
        np.concatenate([getattr(block, name) for block in blocks]) for name in ("data", "indices")
    )
    return Rows((values, places, starts), shape=(len(starts) - 1, columns))
