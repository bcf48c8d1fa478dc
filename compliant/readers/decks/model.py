"""What every reader builds: numbered nodes and elements, their sections and groups, and from them a Deck."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from compliant.errors import InputError
from compliant.mesh import SHELLS, SOLIDS, Array, Cells, Mesh
from compliant.readers.decks import limits
from compliant.readers.decks.deck import Connector, Deck, fold
from compliant.readers.decks.shapes import CORNERS, cells_of
from compliant.readers.decks.sources import DeckFiles

_UNPHYSICAL = "values that no material or sheet can have are taken as unknown: {}."

NOTHING = np.zeros(0, dtype=np.int64)


class DeckMaterial(NamedTuple):
    youngs_modulus: float = np.nan
    poisson_ratio: float = np.nan
    density: float = np.nan


class Numbering:
    """Finds the positions of a file's numbers in the array that holds them."""

    def __init__(self, ids: Array) -> None:
        self.order = np.argsort(ids, kind="stable")
        self.sorted = ids[self.order]

    def find(self, ids: Any) -> Array:
        """The first position of each number, or -1."""
        if not len(self.sorted):
            return np.full(np.shape(ids), -1)
        at = np.minimum(np.searchsorted(self.sorted, ids), len(self.sorted) - 1)
        return np.where(self.sorted[at] == ids, self.order[at], -1)

    def among(self, ids: Any) -> Array:
        """The positions of those of the numbers that exist."""
        positions = self.find(np.asarray(ids, dtype=np.int64))
        return positions[positions >= 0]

    def between(self, first: int, last: int, step: int = 1) -> Array:
        span = slice(np.searchsorted(self.sorted, first), np.searchsorted(self.sorted, last, side="right"))
        return self.order[span][(self.sorted[span] - first) % step == 0]

    def repeats(self) -> tuple[Array, Array]:
        """The positions of the numbers that come again, and of their repetitions."""
        again = np.flatnonzero(self.sorted[1:] == self.sorted[:-1])
        return self.order[again], self.order[again + 1]


class Groups:
    """Named groups of positions. Names that differ only in case are one group."""

    def __init__(self) -> None:
        self._groups: dict[str, tuple[str, list[Array]]] = {}

    def add(self, name: str, members: Array) -> None:
        if name.strip():
            self._groups.setdefault(fold(name), (name.strip(), []))[1].append(members)

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._groups

    def __getitem__(self, name: str) -> Array:
        pieces = self._groups[fold(name)][1]
        if len(pieces) > 1:
            pieces[:] = [np.unique(np.concatenate(pieces))]
        return pieces[0]

    def items(self) -> Iterator[tuple[str, Array]]:
        return ((name, self[name]) for name, _ in self._groups.values())


@dataclass(frozen=True, eq=False)
class Nodes:
    ids: Array
    points: Array
    places: Array

    @classmethod
    def joined(cls, pieces: Iterable["Nodes"]) -> "Nodes":
        every = [cls(NOTHING, np.zeros((0, 3)), NOTHING), *pieces]
        return cls(*(np.concatenate([getattr(n, key) for n in every]) for key in ("ids", "points", "places")))


@dataclass(frozen=True, eq=False)
class Elements:
    """Elements of one shape as the file numbers them. A mid-side node of 0 is absent."""

    shape: str
    ids: Array
    nodes: Array
    places: Array


@dataclass(eq=False)
class DeckModel:
    """A mesh being read. Arrays and groups run over the elements of all batches, in order."""

    sources: DeckFiles
    points: Array
    batches: list[tuple[str, Array]]  # a shape, and rows of `points` with -1 for an absent mid-side node
    ids: Array
    thickness: Array = field(init=False)
    material: Array = field(init=False)  # (elements, 3), as in Material
    dropped: Array = field(init=False)
    properties: dict[int, Array] = field(default_factory=dict)
    sets: Groups = field(default_factory=Groups)
    names: Groups = field(default_factory=Groups)
    refusals: dict[int, str] = field(default_factory=dict)
    not_welds: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        limits.check_counts(self.sources.path, nodes=len(self.points), elements=len(self.ids))
        self.thickness = np.full(len(self.ids), np.nan)
        self.material = np.full((len(self.ids), 3), np.nan)
        self.dropped = np.zeros(len(self.ids), dtype=bool)

    @classmethod
    def of(
        cls, sources: DeckFiles, nodes: Nodes, elements: Sequence[Elements], *, apart: bool = False
    ) -> "DeckModel":
        """Connect elements to their nodes. With `apart`, a shell and a solid may have the same number."""
        numbering = Numbering(nodes.ids)
        _refuse_moved_nodes(sources, nodes, numbering)
        shells = [batch for batch in elements if batch.shape in SHELLS]
        solids = [batch for batch in elements if batch.shape not in SHELLS]
        for family in (shells, solids) if apart else (elements,):
            _refuse_repeated_elements(sources, family)
        batches = [(batch.shape, _node_rows(sources, batch, numbering)) for batch in elements]
        return cls(sources, nodes.points, batches, np.concatenate([NOTHING, *(b.ids for b in elements)]))

    def refuse(self, properties: Sequence[int], error: InputError) -> None:
        """Keep an error for whoever chooses one of these parts. The rest of the deck is sound."""
        for number in properties:
            if self.refusals.setdefault(number, str(error)) == str(error):
                self.sources.warn(f"part {number} cannot be chosen. {error}")

    def spans(self) -> Iterator[tuple[str, Array, slice]]:
        """Each batch with the positions of its elements."""
        start = 0
        for shape, nodes in self.batches:
            yield shape, nodes, slice(start, start + len(nodes))
            start += len(nodes)

    def is_shell(self) -> Array:
        return (
            np.repeat([shape in SHELLS for shape, _ in self.batches], [len(n) for _, n in self.batches]) > 0
        )

    def nodes_of(self, members: Array) -> Array:
        """The distinct rows of `points` that these elements use."""
        chosen = np.zeros(len(self.ids), dtype=bool)
        chosen[members] = True
        rows = np.concatenate([NOTHING, *(nodes[chosen[span]].ravel() for _, nodes, span in self.spans())])
        return np.unique(rows[rows >= 0])

    def corner_means(self, at_nodes: Array) -> Array:
        """The mean of a nodal value over the distinct corners of each element."""
        means = np.full(len(self.ids), np.nan)
        for shape, nodes, span in self.spans():
            corners = np.sort(nodes[:, : CORNERS[shape]], axis=1)
            means[span] = mean_where(at_nodes[corners], np.diff(corners, axis=1, prepend=-1) > 0)
        return means

    def deck(self, format: str, connectors: Sequence[Connector] = ()) -> Deck:
        if not (np.abs(self.points) <= limits.LARGEST_REAL).all():
            raise InputError(
                f"{self.sources.path}: some coordinates are too large or not numbers. Correct them."
            )
        blocks, order = self._blocks()
        if not blocks:
            reasons = "".join(f"\n{warning}" for warning in self.sources.warnings())
            raise InputError(
                f"{self.sources.path}: read as {format}, the file has no shell or solid elements. "
                f"Export the mesh with its nodes and elements.{reasons}"
            )
        position = np.full(len(self.ids), -1)
        position[order] = np.arange(len(order))

        def placed(groups: Iterable[tuple[Any, Array]]) -> Mapping[Any, Array]:
            moved = ((key, np.unique(position[members])) for key, members in groups)
            return {key: members[members >= 0] for key, members in moved if (members >= 0).any()}

        def kept(shells: Sequence[int]) -> tuple[int, ...]:
            return tuple(int(position[shell]) for shell in shells if position[shell] >= 0)

        return Deck(
            self.sources.path,
            format,
            Mesh(self.points, blocks).compact(),
            placed(sorted(self.properties.items())),
            placed(self.sets.items()),
            placed(self.names.items()),
            tuple(replace(connector, shells=tuple(map(kept, connector.shells))) for connector in connectors),
            self.sources.warnings(),
            self.refusals,
            tuple(self.not_welds),
        )

    def _blocks(self) -> tuple[tuple[Cells, ...], Array]:
        """One block for each kind of cell, and the position here of each of their elements."""
        by_kind: defaultdict[str, list[tuple[Array, Array]]] = defaultdict(list)
        for shape, nodes, span in self.spans():
            for kind, which, rows in cells_of(shape, nodes, self.points, self.sources):
                if (kept := ~self.dropped[span][which]).any():
                    by_kind[kind].append((span.start + which[kept], rows[kept]))
        values = self._physical_values()
        blocks, order = [], [NOTHING]
        for kind in SHELLS | SOLIDS:
            if kind in by_kind:
                which, rows = (np.concatenate(pieces) for pieces in zip(*by_kind[kind], strict=True))
                as_written = np.argsort(which, kind="stable")
                order.append(which := which[as_written])
                blocks.append(Cells(kind, rows[as_written], self.ids[which], *values[:, which]))
        return tuple(blocks), np.concatenate(order)

    def _physical_values(self) -> Array:
        """The thickness, Young's modulus, Poisson's ratio and density, (4, elements); NaN if not known.

        Decks write zero for a value that they do not give.
        """
        values = np.vstack([np.where(self.is_shell(), self.thickness, np.nan), self.material.T])
        for row, label in ((0, "thickness"), (1, "Young's modulus"), (3, "density")):
            self.sources.tally(_UNPHYSICAL, f"elements with a negative {label}", (values[row] < 0).sum())
            values[row, (values[row] <= 0) | np.isinf(values[row])] = np.nan
        wrong = (values[2] <= -1) | (values[2] > 0.5)
        self.sources.tally(_UNPHYSICAL, "elements with a Poisson's ratio outside -1 to 0.5", wrong.sum())
        values[2, wrong] = np.nan
        return values


def mean_where(values: Array, counted: Array) -> Array:
    """The mean of the counted values of each row. Equal values give exactly that value."""
    first = values[np.arange(len(values)), counted.argmax(axis=1)]
    return first + np.where(counted, values - first[:, None], 0.0).sum(axis=1) / counted.sum(axis=1)


def merged_points(points: Array) -> tuple[Array, Array]:
    """The distinct points, and the row among them of each given one."""
    distinct, rows = np.unique(points + 0.0, axis=0, return_inverse=True)
    return distinct, rows.ravel()


def grouped(keys: Array) -> dict[int, Array]:
    """The positions of each distinct key."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def _refuse_moved_nodes(sources: DeckFiles, nodes: Nodes, numbering: Numbering) -> None:
    first, again = numbering.repeats()
    for pair in np.flatnonzero((nodes.points[first] != nodes.points[again]).any(axis=1))[:1]:
        raise sources.error(
            nodes.places[again[pair]],
            f"node {nodes.ids[first[pair]]} is already at another position "
            f"({sources.where(nodes.places[first[pair]])}). Renumber or delete one of the two.",
        )


def _refuse_repeated_elements(sources: DeckFiles, elements: Sequence[Elements]) -> None:
    ids = np.concatenate([NOTHING, *(batch.ids for batch in elements)])
    first, again = Numbering(ids).repeats()
    if len(first):
        places = np.concatenate([batch.places for batch in elements])
        raise sources.error(
            places[again[0]],
            f"element {ids[first[0]]} is already defined ({sources.where(places[first[0]])}). "
            "Renumber or delete one of the two.",
        )


def _node_rows(sources: DeckFiles, batch: Elements, numbering: Numbering) -> Array:
    rows = numbering.find(batch.nodes)
    absent = batch.nodes == 0
    absent[:, : CORNERS[batch.shape]] = False
    rows[absent] = -1
    for element, column in np.argwhere((rows < 0) & ~absent)[:1]:
        raise sources.error(
            batch.places[element],
            f"element {batch.ids[element]} uses node {batch.nodes[element, column]}, which the deck does not "
            "define. Export the nodes too, or include their file.",
        )
    return rows
