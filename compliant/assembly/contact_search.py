"""Where two parts can touch, and on which side of each other they lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from compliant.errors import InputError, point_text
from compliant.fem.surface import Surface, unit
from compliant.mesh import Array

REACH = 10.0  # mm of nominal clearance, beyond which parts are taken not to touch
MOST_POINTS = 700  # between two parts, unless the user sets their spacing

_FACING = 0.5  # cosine of the largest angle between surfaces that face each other
_APART = 0.1  # mm; meshes that are this far apart over half of an area show its side, whatever their facets
_OVER_THE_EDGE = 0.3  # mm by which a node may overhang the other part


@dataclass(frozen=True, eq=False)
class Side:
    """The user's word that the first part lies toward `direction`: in the area nearest `at`, or in all."""

    direction: Array
    at: Array | None = None


@dataclass(frozen=True, eq=False)
class Interface:
    """Points at which two parts face each other. The gap is clearance + direction · (u_first − u_second)."""

    position: Array
    direction: Array
    clearance: Array
    first: sparse.csr_array  # (points, nodes): the shares of each part's nodes in each point
    second: sparse.csr_array
    on_edge: Array
    inferred: Array  # the meshes coincide there, so that the side does not follow from their distance
    guessed: Array  # and they part nowhere around, so that it is taken from the parts' centres

    def __len__(self) -> int:
        return len(self.position)

    def take(self, chosen: Array) -> "Interface":
        return Interface(*(column[chosen] for column in vars(self).values()))

    def gaps(self, first: Array, second: Array) -> Array:
        """(points, builds), from the two parts' nodal translations (nodes, 3, builds)."""
        apart = self.first @ first.reshape(len(first), -1) - self.second @ second.reshape(len(second), -1)
        return self.clearance[:, None] + np.einsum(
            "px,pxb->pb", self.direction, apart.reshape(len(self), 3, -1)
        )


@dataclass(frozen=True, eq=False)
class _Projection:
    """The nodes of one part near another, and how they stand to it."""

    nodes: Array
    position: Array
    offset: Array  # from the other part to the node
    normal: Array
    standoff: Array  # the distance of the meshes when the parts touch
    over: Array  # the node lies over the other part, and not beyond its edge
    facing: Array
    on_edge: Array
    own: sparse.csr_array
    other: sparse.csr_array
    links: sparse.csr_array  # between neighbouring nodes


def find_interface(
    first: Surface, second: Surface, reach: float = REACH, sides: Sequence[Side] = ()
) -> Interface:
    """Every node of either part that faces the other with a clearance of at most `reach`."""
    one, two = _project(first, second, reach), _project(second, first, reach)
    position, normal, standoff, over, facing, on_edge = (
        np.concatenate([getattr(one, name), getattr(two, name)])
        for name in ("position", "normal", "standoff", "over", "facing", "on_edge")
    )
    offset = np.concatenate([one.offset, -two.offset])
    height = (offset * normal).sum(axis=1)
    guessed = np.zeros(len(height), dtype=bool)
    if first.is_shell and second.is_shell:
        inferred = np.abs(height) < standoff / 2
        direction = normal * np.where(height < 0, -1.0, 1.0)[:, None]
        if (inferred & facing).any():
            middles = first.vertices.mean(axis=0) - second.vertices.mean(axis=0)
            # A wall that turns beyond the other part's edge says nothing of the side.
            apart = offset * over[:, None]
            guessed = _infer_sides(
                position, direction, apart, inferred & facing, _links(one, two), middles, sides
            )
    else:  # the other part lies outside the solid
        inferred = np.zeros(len(height), dtype=bool)
        direction = np.concatenate([one.normal, -two.normal])
    height = (offset * direction).sum(axis=1)
    clearance = np.maximum(np.where(inferred, 0, height) - standoff, 0)
    on_first = sparse.vstack([one.own, two.other], format="csr")
    on_second = sparse.vstack([one.other, two.own], format="csr")
    found = Interface(position, direction, clearance, on_first, on_second, on_edge, inferred, guessed)
    return found.take(np.flatnonzero(facing & (clearance <= reach) & (height > -standoff - 1)))


def thinned(interface: Interface, spacing: float | None = None) -> Array:
    """Numbers of points that are `spacing` apart, or else as close as MOST_POINTS allows.

    Sheets touch first along their edges, so edges go first and keep twice the density; points with much
    clearance keep less.
    """
    keys = [*interface.position.round(6).T, interface.clearance.round(2), ~interface.on_edge]
    order, tree = np.lexsort(keys), scipy.spatial.KDTree(interface.position)
    scale = (1 + interface.clearance / 2) * np.where(interface.on_edge, 0.5, 1)
    step = spacing or 0.01  # matching meshes give each point twice
    while True:
        blocked, kept = np.zeros(len(order), dtype=bool), []
        for point in order:
            if not blocked[point]:
                kept.append(point)
                blocked[tree.query_ball_point(interface.position[point], step * scale[point])] = True
        if spacing or len(kept) <= MOST_POINTS:
            return np.array(kept, dtype=np.int64)
        gap = np.median(tree.query(interface.position, k=2)[0][:, 1])
        step = max(step * max(np.sqrt(len(kept) / MOST_POINTS), 1.1), gap)


def _project(own: Surface, other: Surface, reach: float) -> _Projection:
    count = own.from_nodes.shape[1]
    vertices = own.triangles.ravel()
    touching = np.repeat(np.arange(len(own.triangles)), 3)
    thickness = np.zeros(len(own.vertices))
    np.maximum.at(thickness, vertices, own.thickness[touching])
    far = reach + (own.thickness.max() + other.thickness.max()) / 2
    nodes = np.unique(vertices[vertices < count])
    low, high = other.vertices.min(axis=0) - far, other.vertices.max(axis=0) + far
    nodes = nodes[((own.vertices[nodes] > low) & (own.vertices[nodes] < high)).all(axis=1)]
    nodes = nodes[other.may_be_within(own.vertices[nodes], far)]

    places = other.nearest(own.vertices[nodes])
    offset, normal = own.vertices[nodes] - places.position, other.normals[places.triangle]
    number = np.full(len(own.vertices), -1)
    number[nodes] = np.arange(len(nodes))
    near = number[vertices] >= 0
    node, own_normals = number[vertices[near]], own.normals[touching[near]]
    cosine = (own_normals * normal[node]).sum(axis=1)
    cosine = np.abs(cosine) if own.is_shell or other.is_shell else -cosine
    best = np.full(len(nodes), -1.0)
    np.maximum.at(best, node, cosine)
    if other.is_shell and not own.is_shell:  # turn the sheet's normal toward the solid
        inward = np.zeros(len(nodes))
        np.add.at(inward, node, -(own_normals * normal[node]).sum(axis=1) * (cosine > _FACING))
        normal = normal * np.where(inward < 0, -1.0, 1.0)[:, None]

    height = (offset * normal).sum(axis=1, keepdims=True)
    sideways = np.linalg.norm(offset - height * normal, axis=1)
    # Outside a bend the nearest place is a crease, and the line to it is a better normal than either facet's.
    on_rim = (other.rim[other.triangles[places.triangle]] | (places.shares < 1e-9)).all(axis=1)
    at_crease = (sideways > 1e-6) & (sideways < 0.3 * np.abs(height[:, 0])) & ~on_rim
    normal = np.where(at_crease[:, None], unit(offset) * np.sign(height), normal)
    over = at_crease | (sideways < _OVER_THE_EDGE)
    facing = over & (best > _FACING)

    starts, ends = number[vertices], number[np.roll(own.triangles, -1, axis=1).ravel()]
    both = (starts >= 0) & (ends >= 0)
    links = sparse.csr_array((np.ones(both.sum()), (starts[both], ends[both])), shape=(len(nodes),) * 2)
    standoff = (thickness[nodes] + other.thickness[places.triangle]) / 2
    middle = places.position + offset / 2
    shares = own.from_nodes[nodes], other.interpolation(places)
    return _Projection(nodes, middle, offset, normal, standoff, over, facing, own.rim[nodes], *shares, links)


def _links(one: _Projection, two: _Projection) -> sparse.csr_array:
    """Neighbours along either mesh, and from each node to the nearest node of the other part."""
    across = sparse.lil_array((len(one.nodes), len(two.nodes)))
    if len(one.nodes) and len(two.nodes):
        across[np.arange(len(one.nodes)), scipy.spatial.KDTree(two.position).query(one.position)[1]] = 1
        across[scipy.spatial.KDTree(one.position).query(two.position)[1], np.arange(len(two.nodes))] = 1
    links = sparse.block_array([[one.links, across], [None, two.links]], format="csr")
    return (links + links.T).tocsr()


def _infer_sides(
    position: Array,
    direction: Array,
    offset: Array,
    shared: Array,
    links: sparse.csr_array,
    middles: Array,
    sides: Sequence[Side],
) -> Array:
    """Over each area where the meshes coincide, turn `direction` to the side to which they part.

    Returns where they do not part, and the side is a guess.
    """
    guessed = np.zeros(len(shared), dtype=bool)
    start, end = links.nonzero()
    smooth = shared[start] & shared[end] & (np.abs((direction[start] * direction[end]).sum(axis=1)) > 0.7)
    graph = sparse.csr_array((np.ones(smooth.sum()), (start[smooth], end[smooth])), shape=links.shape)
    area = connected_components(graph, directed=False)[1]
    points = np.flatnonzero(shared)
    given = {
        area[points[np.linalg.norm(position[points] - side.at, axis=1).argmin()]]: side
        for side in sides
        if side.at is not None
    }
    everywhere = next((side for side in sides if side.at is None), None)
    for label, seed in zip(*np.unique(area[points], return_index=True), strict=True):
        members, parent = breadth_first_order(graph, points[seed], directed=False)
        for point in members[1:]:
            direction[point] *= np.sign(direction[point] @ direction[parent[point]])
        facing = direction[members].mean(axis=0)
        if side := given.get(label, everywhere):
            vote = facing @ side.direction
            cure = "The `side` given lies along the sheets there; give one across them, with `at`."
        else:
            border = (area[start] == label) & ~shared[end]
            vote = (direction[start[border]] * offset[end[border]]).sum()
            apart = np.median((direction[members] * offset[members]).sum(axis=1))
            if abs(apart) > _APART:
                vote = np.sign(apart)
            elif abs(vote) <= 0.05:
                vote, guessed[members] = facing @ middles, True
            cure = "Say on which side the first part lies, with `side` in a [[contacts]] entry."
        if abs(vote) <= 0.05:
            raise InputError(
                f"the meshes coincide around {point_text(position[members].mean(axis=0))}, and nothing shows "
                f"which lies on top. {cure} If they only meet edge to edge, give them `ignore = true` there."
            )
        direction[members] *= np.sign(vote)
    return guessed
