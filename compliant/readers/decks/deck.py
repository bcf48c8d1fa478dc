"""What a mesh file holds, and the choice of one part from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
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

    def select(
        self, *, properties: Sequence[int] = (), sets: Sequence[str] = (), names: Sequence[str] = ()
    ) -> Mesh:
        """The elements that are in any of the given groups; all of them if no group is given."""
        chosen = self.chosen(properties=properties, sets=sets, names=names)
        if not (properties or sets or names):
            return self.mesh
        masks = np.split(chosen, np.cumsum([len(block) for block in self.mesh.blocks])[:-1])
        blocks = tuple(block.take(mask) for block, mask in zip(self.mesh.blocks, masks, strict=True))
        return Mesh(self.mesh.points, blocks).compact()

    def chosen(
        self, *, properties: Sequence[int] = (), sets: Sequence[str] = (), names: Sequence[str] = ()
    ) -> Array:
        """For each element, whether `select` takes it."""
        self._refuse(properties if properties or sets or names else self.refusals)
        groups = [self._numbered(number) for number in properties]
        groups += [self._named("set", name, self.sets) for name in sets]
        groups += [self._named("part", name, self.names) for name in names]
        chosen = np.full(self.mesh.element_count, not groups)
        for members in groups:
            chosen[members] = True
        self._refuse(number for number in self.refusals if chosen[self.properties.get(number, [])].any())
        return chosen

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


def fold(name: str) -> str:
    """A name as it is compared: without regard to case and to runs of spaces."""
    return " ".join(name.split()).casefold()
