"""What a mesh file holds, and the choice of one part from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from compliant.errors import InputError, suggestion
from compliant.mesh import Array, Mesh

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Connector:
    """A spot weld or a fastener. Each side holds the numbers of the shells that it refers to there."""

    name: str
    at: Point
    diameter: float | None
    sides: tuple[tuple[int, ...], ...]
    feet: tuple[Point, ...] = ()  # where it meets each side
    shells: tuple[tuple[int, ...], ...] = ()  # those at each foot, by position, since numbers may repeat
    stacked: tuple[str, ...] = ()  # the names of all its elements, if several at one place make it


@dataclass(frozen=True, eq=False)
class Deck:
    """A mesh in its file's own units. A group holds positions among the elements, counted block by block."""

    path: Path
    format: str
    mesh: Mesh
    properties: Mapping[int, Array]
    sets: Mapping[str, Array]
    names: Mapping[str, Array]
    connectors: tuple[Connector, ...]
    warnings: tuple[str, ...]
    refusals: Mapping[int, str] = field(default_factory=dict)  # why a property cannot be chosen
    not_welds: tuple[str, ...] = ()  # the bars, rigid links, nuggets and fasteners that are no connectors
    refused_names: Mapping[str, int] = field(default_factory=dict)  # folded, of refusals without elements
    element_sizes: tuple[float, ...] = ()  # at which the bodies of a CAD file are meshed; its mesh is in mm

    def select(
        self, *, properties: Sequence[int] = (), sets: Sequence[str] = (), names: Sequence[str] = ()
    ) -> Mesh:
        """The elements that are in any of the given groups; all of them if no group is given."""
        members = self.members(properties=properties, sets=sets, names=names)
        if not (properties or sets or names):
            return self.mesh
        starts = np.cumsum([0, *map(len, self.mesh.blocks)])
        pieces = zip(
            self.mesh.blocks, np.split(members, members.searchsorted(starts[1:-1])), starts, strict=False
        )
        blocks = [block.take(piece - start) for block, piece, start in pieces if len(piece)]
        # Mesh.compact would pass over all the deck's nodes, once for each part.
        used = _distinct([block.nodes.ravel() for block in blocks])
        renumbered = (replace(block, nodes=used.searchsorted(block.nodes)) for block in blocks)
        return Mesh(self.mesh.points[used], tuple(renumbered))

    def members(
        self, *, properties: Sequence[int] = (), sets: Sequence[str] = (), names: Sequence[str] = ()
    ) -> Array:
        """The rising positions of the elements that `select` takes, at a cost that follows their number."""
        self._refuse(properties if properties or sets or names else self.refusals)
        self._refuse(self.refused_names[name] for name in map(fold, names) if name in self.refused_names)
        groups = [self._numbered(number) for number in properties]
        groups += [self._named("set", name, self.sets) for name in sets]
        groups += [self._named("part", name, self.names) for name in names]
        members = _distinct(groups) if groups else np.arange(self.mesh.element_count)
        if self._is_refused[members].any():
            self._refuse(n for n in self.refusals if np.isin(self.properties.get(n, []), members).any())
        return members

    def chosen(
        self, *, properties: Sequence[int] = (), sets: Sequence[str] = (), names: Sequence[str] = ()
    ) -> Array:
        """For each element, whether `select` takes it."""
        chosen = np.zeros(self.mesh.element_count, dtype=bool)
        chosen[self.members(properties=properties, sets=sets, names=names)] = True
        return chosen

    @cached_property
    def _is_refused(self) -> Array:
        is_refused = np.zeros(self.mesh.element_count, dtype=bool)
        for number in self.refusals:
            is_refused[self.properties.get(number, [])] = True
        return is_refused

    def _refuse(self, properties: Iterable[int]) -> None:
        for number in properties:
            if number in self.refusals:
                raise InputError(f"{self.refusals[number]} Or choose other parts than part {number}.")

    def _numbered(self, number: int) -> Array:
        if number in self.properties:
            return self.properties[number]
        nearest = sorted(sorted(self.properties, key=lambda known: abs(known - number))[:16])
        more = len(self.properties) - len(nearest)
        listed = ", ".join(map(str, nearest)) + (f" and {more} more" if more else "")
        cure = (
            f"Choose from {listed}."
            if nearest
            else "This file has no property numbers; choose by set or name."
        )
        raise InputError(f"{self.path}: no shell or solid has the property {number}. {cure}")

    def _named(self, noun: str, name: str, groups: Mapping[str, Array]) -> Array:
        for known, members in groups.items():
            if fold(known) == fold(name):
                return members
        cure = suggestion(name, groups)
        other, others = ("name", self.names) if noun == "set" else ("set", self.sets)
        if fold(name) in map(fold, others):
            cure = f"Choose it as a {other} instead."
        raise InputError(f'{self.path}: there is no {noun} "{name}" with shells or solids. {cure}')


def _distinct(groups: Sequence[Array]) -> Array:
    """The numbers in any of the groups, rising. Sorting is far faster than the hashing in np.unique."""
    numbers = np.sort(np.concatenate([np.empty(0, dtype=np.int64), *groups]))
    return numbers[np.diff(numbers, prepend=-1) > 0]


def fold(name: str) -> str:
    """A name as it is compared: without regard to case and to runs of spaces."""
    return " ".join(name.split()).casefold()
