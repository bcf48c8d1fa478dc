"""Where points and nodes meet the shells of a deck. Lengths are in thicknesses, as units are unknown."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from compliant.mesh import SHELLS, Array
from compliant.readers.decks.model import NOTHING, DeckModel, grouped

SEARCH_REACH = 5.0  # thicknesses, from a point to the sheets that it may stand for
_TIE_GAP = 1.5  # thicknesses, from a tied node to the face of its sheet
_OVERHANG = 0.5  # thicknesses, beyond the edge of a sheet or into a hole


class Foot(NamedTuple):
    """Where a connector meets one sheet."""

    point: Array
    shells: Array  # positions among the model's elements
    ids: tuple[int, ...] = ()  # the numbers of the shells that its card refers to, if it names them


class Projection(NamedTuple):
    """The projection of points on the planes of shells, pair by pair."""

    feet: Array
    heights: Array
    beside: Array  # from the foot to the shell; zero inside it


class Sheets:
    def __init__(self, model: DeckModel, spiders: Mapping[int, Sequence[int]] | None = None) -> None:
        """Find the centre, the normal and the size of each shell.

        `spiders` gives, for a node that follows others as in an RBE3, the rows of those others.
        """
        self.model, self._spiders = model, spiders or {}
        self.is_shell = model.is_shell()
        self._rows = np.zeros((len(model.ids), 4), dtype=np.int64)  # a triangle repeats its last corner
        for shape, rows, span in model.spans():
            if shape in SHELLS:
                self._rows[span] = rows[:, [0, 1, 2, SHELLS[shape] - 1]]
        corners = model.points[self._rows]
        self.centres = corners.mean(axis=1)
        self.normals = _unit(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
        self.radii = np.linalg.norm(corners - self.centres[:, None], axis=2).max(axis=1)
        self.thickness = np.where(model.thickness > 0, model.thickness, self.radii / 4)

    @cached_property
    def _corner_of(self) -> Any:
        """Whether each node is a corner of each shell, as a sparse matrix (nodes, elements)."""
        shells = np.flatnonzero(self.is_shell)
        return incidence(
            self._rows[shells].ravel(), shells.repeat(4), len(self.model.points), len(self._rows)
        )

    @cached_property
    def pieces(self) -> Array:
        """For each shell, the number of the connected sheet that it is in."""
        count = len(self.model.points)
        return components(self._rows[:, :3].ravel(), self._rows[:, 1:].ravel(), count)[self._rows[:, 0]]

    @cached_property
    def attached(self) -> Any:
        """Sparse (nodes, elements): the shells that hold a node, as a corner or through a spider."""
        hubs, legs = flattened(list(self._spiders.values()))
        hubs, count = np.array(list(self._spiders), dtype=np.int64)[hubs], len(self.model.points)
        return self._corner_of + incidence(hubs, legs, count, count) @ self._corner_of

    def around(self, row: int) -> Array:
        """The shells that have this node as a corner."""
        start, end = self._corner_of.indptr[row : row + 2]
        return self._corner_of.indices[start:end]

    def project(self, points: Array, shells: Array) -> Projection:
        corners, normals = self.model.points[self._rows[shells]], self.normals[shells]
        heights = np.einsum("ij,ij->i", points - self.centres[shells], normals)
        feet = points - heights[:, None] * normals
        outward = _unit(np.cross(np.roll(corners, -1, axis=1) - corners, normals[:, None]))
        beside = np.einsum("ijk,ijk->ij", feet[:, None] - corners, outward).max(axis=1).clip(0)
        return Projection(feet, heights, beside)

    def over(self, points: Array, reach: float = 0.0) -> tuple[Array, Array, Projection]:
        """Pairs of a point and a shell that it lies over, at least within `reach` and the usual reach."""
        from scipy.spatial import KDTree

        shells = np.flatnonzero(self.is_shell & (self.radii > 0))
        spans = self.radii[shells] + np.maximum(SEARCH_REACH * self.thickness[shells], reach)
        owners, near = [NOTHING], [NOTHING]
        # A tree for each size of shell, so that a few large ones do not widen every search.
        for alike in grouped(np.log2(spans).astype(np.int64)).values() if len(points) else ():
            tree = KDTree(self.centres[shells[alike]], balanced_tree=False)
            which, candidates = flattened(tree.query_ball_point(points, spans[alike].max()))
            owners.append(which)
            near.append(shells[alike[candidates]])
        which, candidates = np.concatenate(owners), np.concatenate(near)
        arms = points[which] - self.centres[candidates]
        aside = np.linalg.norm(np.cross(arms, self.normals[candidates]), axis=1)
        close = aside <= self.radii[candidates] + self.thickness[candidates]
        return self._inside(points, which[close], candidates[close])

    def land(self, ends: Sequence[Sequence[int]], tied: Array) -> list[Foot | None]:
        """The foot of the centre of each group of nodes on the shells that hold them.

        Where none does and the group is `tied`, as by a contact, the foot is on the nearest sheet.
        """
        owners, rows = flattened(ends)
        groups = incidence(owners, rows, len(ends), len(self.model.points))
        points = groups @ self.model.points / groups.sum(axis=1)[:, None]
        held = (groups @ self.attached).tocoo()
        free = np.setdiff1d(np.flatnonzero(tied), held.row)
        which, shells, _ = self.over(points[free])
        which, shells = np.concatenate([held.row, free[which]]), np.concatenate([held.col, shells])
        which, shells, (feet, heights, beside) = self._inside(points, which, shells)
        gaps = (np.abs(heights) - self.thickness[shells] / 2).clip(0)
        end_feet: list[Foot | None] = [None] * len(ends)
        for pair in least(which, gaps + beside + 1e-3 * np.abs(heights)):
            if not tied[which[pair]] or gaps[pair] <= _TIE_GAP * self.thickness[shells[pair]]:
                end_feet[which[pair]] = Foot(feet[pair], shells[pair : pair + 1])
        for index, end in enumerate(ends):
            if len(end) == 1 and len(touching := self.around(end[0])):
                end_feet[index] = Foot(points[index], touching)
        return end_feet

    def is_one_layer(self, first: Foot, second: Foot) -> bool:
        """Whether two feet near each other are on one sheet. The two sides of a hem are not."""
        a, b = first.shells[0], second.shells[0]
        height = abs((first.point - second.point) @ self.normals[a])
        return bool(self.pieces[a] == self.pieces[b] and height < self.thickness[a] / 2)

    def layers(self, feet: Sequence[Foot]) -> list[Foot]:
        """One foot for each sheet, in their order through the stack."""
        stack: list[list[Foot]] = []
        for foot in feet:
            if layer := next((sheet for sheet in stack if self.is_one_layer(sheet[0], foot)), None):
                layer.append(foot)
            else:
                stack.append([foot])
        merged = [
            Foot(
                np.mean([foot.point for foot in sheet], axis=0),
                np.concatenate([foot.shells for foot in sheet]),
            )
            if len(sheet) > 1
            else sheet[0]
            for sheet in stack
        ]
        return sorted(merged, key=lambda foot: foot.point @ self.normals[feet[0].shells[0]])

    def _inside(self, points: Array, which: Array, shells: Array) -> tuple[Array, Array, Projection]:
        projection = self.project(points[which], shells)
        kept = projection.beside <= _OVERHANG * self.thickness[shells]
        return which[kept], shells[kept], Projection(*(values[kept] for values in projection))


class Surface:
    """Shells that a card names, on which a point is projected from any distance."""

    def __init__(self, sheets: Sheets, members: Array) -> None:
        self._sheets, self.shells = sheets, members[sheets.is_shell[members]]
        self.ids = tuple(sheets.model.ids[self.shells].tolist())

    @cached_property
    def _tree(self) -> tuple[Any, float]:
        """The centres of the shells, and the furthest that a corner is from its centre."""
        from scipy.spatial import KDTree

        return KDTree(self._sheets.centres[self.shells]), float(self._sheets.radii[self.shells].max())

    def pierced(self, points: Array) -> tuple[Array, Projection]:
        """For each point the nearest shell, and the projection on it."""
        if len(self.shells) > 8:
            tree, reach = self._tree
            which, near = flattened(tree.query_ball_point(points, tree.query(points)[0] + reach))
        else:
            which, near = np.divmod(np.arange(len(points) * len(self.shells)), len(self.shells))
        projection = self._sheets.project(points[which], self.shells[near])
        best = least(which, np.hypot(projection.heights, projection.beside))
        return self.shells[near[best]], Projection(*(values[best] for values in projection))


def flattened(lists: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """For each entry of the lists: the index of its list, and the entry."""
    owners = np.repeat(np.arange(len(lists)), np.fromiter(map(len, lists), np.int64, len(lists)))
    return owners, np.fromiter(chain.from_iterable(lists), np.int64, len(owners))


def least(owners: Array, costs: Array) -> Array:
    """The position of the lowest cost of each owner."""
    order = np.lexsort((costs, owners))
    return order[np.diff(owners[order], prepend=-1) > 0]


def incidence(rows: Array, columns: Array, height: int, width: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(height, width))


def components(first: Array, second: Array, count: int) -> Array:
    """For each of `count` things, the number of its group, where the given pairs are in one group."""
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(incidence(first, second, count, count), directed=False)[1])


def _unit(vectors: Array) -> Array:
    return np.nan_to_num(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
