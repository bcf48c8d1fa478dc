"""Thins a triangulated surface by merging nodes, and keeps its outline, its corners and chosen nodes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from compliant.fem.surface import unit
from compliant.mesh import Array

_BEND = 2 * np.sin(np.radians(35 / 2))  # |a + b| of unit vectors from a node at which a line turns by 35°


@dataclass(frozen=True, eq=False)
class Skin:
    nodes: Array  # the mesh's nodes that are drawn, in ascending order
    triangles: Array  # rows of `nodes`
    outline: Array  # (sides, 2), likewise

    @classmethod
    def of(cls, triangles: Array, outline: Array) -> "Skin":
        """The skin of triangles (triangles, 3) and an outline (edges, 2), given as nodes of the mesh."""
        nodes = np.union1d(triangles, outline)
        return cls(nodes, np.searchsorted(nodes, triangles), np.searchsorted(nodes, outline))


def thinned(skin: Skin, mesh_points: Array, kept_nodes: Array, spacing: float) -> Skin:
    """A skin on nodes about `spacing` mm apart, among which are `kept_nodes`.

    Each stretch of the outline between two corners is thinned by itself, so a narrow flange stays.
    """
    points = mesh_points[skin.nodes]
    is_kept = np.isin(skin.nodes, kept_nodes)
    outline = _long_lines(points, skin.outline, spacing)
    is_outline, is_corner = np.zeros((2, len(points)), dtype=bool)
    is_outline[outline] = True
    is_corner[_corners(points, outline)] = True
    is_end = is_corner | is_kept

    merged = np.arange(len(points))
    corners, along = np.flatnonzero(is_corner & ~is_kept), np.flatnonzero(is_outline & ~is_end)
    stretches = _pieces(outline[~is_end[outline].any(axis=1)], len(points))
    merged[corners] = corners[_central(points[corners], spacing / 3)]
    merged[along] = along[_central(points[along], spacing, stretches[along])]

    inner = np.flatnonzero(~is_outline & ~is_kept)
    fixed = np.unique(merged[is_outline | is_kept])
    seeds = inner[np.unique(_central(points[inner], spacing))]
    if len(fixed):
        seeds = seeds[KDTree(points[fixed]).query(points[seeds])[0] > spacing / 2]
    seeds = np.concatenate([fixed, seeds])
    merged[inner] = seeds[KDTree(points[seeds]).query(points[inner])[1]]
    nodes = skin.nodes[merged]
    return Skin.of(distinct(nodes[skin.triangles]), distinct(nodes[outline]))


def distinct(cells: Array) -> Array:
    """The cells (cells, corners) without those that have collapsed, or that repeat another."""
    ordered = np.sort(cells, axis=1)
    sound = np.flatnonzero((np.diff(ordered, axis=1) > 0).all(axis=1))
    rows = sound[np.lexsort(ordered[sound].T[::-1])]
    return cells[rows[np.diff(ordered[rows], axis=0, prepend=-1).any(axis=1)]]


def _pieces(sides: Array, count: int) -> Array:
    """For each of `count` nodes, the number of its connected piece."""
    graph = sparse.coo_array((np.ones(len(sides)), tuple(sides.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _long_lines(points: Array, outline: Array, spacing: float) -> Array:
    """The outline without holes and scraps of folds that are too short to show at that spacing."""
    piece = _pieces(outline, len(points))[outline[:, 0]]
    lengths = np.linalg.norm(points[outline[:, 1]] - points[outline[:, 0]], axis=1)
    return outline[np.bincount(piece, lengths)[piece] > 3 * spacing]


def _corners(points: Array, outline: Array) -> Array:
    """The nodes at which the outline ends, branches or turns sharply."""
    directions = unit(points[outline[:, 1]] - points[outline[:, 0]])
    sums = np.zeros_like(points)
    np.add.at(sums, outline[:, 0], directions)
    np.add.at(sums, outline[:, 1], -directions)
    branches = np.bincount(outline.ravel(), minlength=len(points)) > 2
    return np.flatnonzero(branches | (np.linalg.norm(sums, axis=1) > _BEND))


def _central(points: Array, side: float, groups: Array | None = None) -> Array:
    """For each point, the row of the one of its group that is nearest the centre of its cube of a grid."""
    if not len(points):
        return np.zeros(0, dtype=int)
    cubes, within = np.divmod((points - points.min(axis=0)) / side, 1)
    keys = cubes.astype(int) if groups is None else np.column_stack([cubes.astype(int), groups])
    order = np.lexsort([np.linalg.norm(within - 0.5, axis=1), *keys.T])
    starts = np.diff(keys[order], axis=0, prepend=-1).any(axis=1)
    central = np.empty(len(points), dtype=int)
    central[order] = order[starts][np.cumsum(starts) - 1]
    return central
