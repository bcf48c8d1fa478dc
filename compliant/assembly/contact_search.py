"""Where two parts can touch, and on which side of each other they lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from compliant.errors import InputError, point_text
from compliant.fem.curved import Curved
from compliant.fem.surface import Places, unit
from compliant.mesh import Array

REACH = 10.0  # mm of nominal clearance, beyond which parts are taken not to touch
MOST_POINTS = 700  # between two parts, unless the user sets their spacing

_FACING = 0.5  # cosine of the largest angle between surfaces that face each other
_APART = 0.1  # mm; meshes that are this far apart over half of an area show its side, whatever their facets
_AS_CLOSE = 0.3  # mm within which a stated clearance replaces that of the meshes
_CURVE_ERROR = 0.1  # of a bulge that is allowed for; of one that is not, half is in doubt
_BESIDE_CREASE = 0.5  # tangent of the angle from an element's normal to a node outside the crease beside it
_OVER_THE_EDGE = 0.3  # mm by which a node may overhang the other part


@dataclass(frozen=True, eq=False)
class Side:
    """The side on which the user says that the first part lies.

    That is toward `direction`: in the area nearest `at`, or in all.
    """

    direction: Array
    at: Array | None = None


@dataclass(frozen=True, eq=False)
class Interface:
    """Points at which two parts face each other. The gap is clearance + direction · (u_first − u_second)."""

    position: Array
    direction: Array
    clearance: Array
    uncertainty: Array  # mm by which flat elements may misstate the clearance
    standoff: Array  # the distance of the meshes when the parts touch
    first: sparse.csr_array  # (points, unknowns): each part's motion along the direction
    second: sparse.csr_array
    on_edge: Array
    inferred: Array  # the meshes coincide there, so that the side does not follow from their distance
    guessed: Array  # and they part nowhere around, so that it is taken from the parts' centres

    def __len__(self) -> int:
        return len(self.position)

    def take(self, chosen: Array) -> "Interface":
        return Interface(*(column[chosen] for column in vars(self).values()))

    def with_clearance(self, clearance: float) -> "Interface":
        """The interface with the user's `clearance` in mm where the parts are closest.

        Elsewhere they part as meshed.
        """
        beyond = self.clearance - np.quantile(self.clearance, 0.1) if len(self) else self.clearance
        is_closest = beyond <= _AS_CLOSE + 2 * self.uncertainty
        return replace(
            self,
            clearance=clearance + np.where(is_closest, 0, beyond),
            uncertainty=np.where(is_closest, 0, self.uncertainty),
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
    uncertainty: Array
    places: Places  # on the other part
    links: sparse.csr_array  # between neighbouring nodes


def find_interface(
    first: Curved, second: Curved, reach: float = REACH, sides: Sequence[Side] = ()
) -> Interface:
    """Every node of either part that faces the other with a clearance of at most `reach`."""
    one, two = _project(first, second, reach), _project(second, first, reach)
    position, normal, standoff, over, facing, on_edge, uncertainty = (
        np.concatenate([getattr(one, name), getattr(two, name)])
        for name in ("position", "normal", "standoff", "over", "facing", "on_edge", "uncertainty")
    )
    offset = np.concatenate([one.offset, -two.offset])
    height = (offset * normal).sum(axis=1)
    guessed = np.zeros(len(height), dtype=bool)
    if first.surface.is_shell and second.surface.is_shell:
        # Flat elements may cross each other on a radius, so a point there does not show its side by itself.
        inferred = np.abs(height) < standoff / 2 + 2 * uncertainty
        direction = normal * np.where(height < 0, -1.0, 1.0)[:, None]
        if (inferred & facing).any():
            middles = first.surface.vertices.mean(axis=0) - second.surface.vertices.mean(axis=0)
            # A wall that turns beyond the other part's edge says nothing of the side.
            apart = (
                normal * (np.sign(height) * np.maximum(np.abs(height) - 2 * uncertainty, 0) * over)[:, None]
            )
            guessed = _infer_sides(
                position, direction, apart, inferred & facing, _links(one, two), middles, sides
            )
    else:  # the other part lies outside the solid
        inferred = np.zeros(len(height), dtype=bool)
        direction = np.concatenate([one.normal, -two.normal])
    height = (offset * direction).sum(axis=1)
    clearance, inferred = np.maximum(height - standoff, 0), inferred & (height < standoff / 2)
    ours, theirs = np.split(direction, [len(one.nodes)])
    on_first = sparse.vstack(
        [_at_nodes(first, one.nodes, ours), first.surface.reading(two.places, theirs)], "csr"
    )
    on_second = sparse.vstack(
        [second.surface.reading(one.places, ours), _at_nodes(second, two.nodes, theirs)], "csr"
    )
    interface = Interface(
        position, direction, clearance, uncertainty, standoff, on_first, on_second, on_edge, inferred, guessed
    )
    return interface.take(np.flatnonzero(facing & (clearance <= reach) & (height > -standoff - 1)))


def _at_nodes(part: Curved, nodes: Array, directions: Array) -> sparse.csr_array:
    width, count = 6 if part.surface.is_shell else 3, part.surface.from_nodes.shape[1]
    columns = (nodes[:, None].astype(np.int64) * width + np.arange(3)).ravel()
    entries = directions.ravel(), columns, 3 * np.arange(len(nodes) + 1)
    return sparse.csr_array(entries, shape=(len(nodes), width * count))


def thinned(interface: Interface, spacing: float | None = None, most: int | None = None) -> Array:
    """Numbers of points that are `spacing` apart, or else as close as `most` points allow.

    Sheets touch first along their edges, so edges go first and keep twice the density; points with much
    clearance keep less. Points that are closer than the sheets are thick would pry against each other.
    """
    keys = [*interface.position.round(6).T, interface.clearance.round(2), ~interface.on_edge]
    order, tree = np.lexsort(keys), scipy.spatial.KDTree(interface.position)
    scale = (1 + interface.clearance / 2) * np.where(interface.on_edge, 0.5, 1)
    step, least, most = spacing or 0.01, np.maximum(interface.standoff, 0.01), most or MOST_POINTS
    while True:
        blocked, kept = np.zeros(len(order), dtype=bool), []
        for point in order:
            if not blocked[point]:
                kept.append(point)
                blocked[
                    tree.query_ball_point(interface.position[point], max(step * scale[point], least[point]))
                ] = True
        if spacing or len(kept) <= most:
            return np.array(kept, dtype=np.int64)
        gap = np.median(tree.query(interface.position, k=2)[0][:, 1])
        step = max(step * max(np.sqrt(len(kept) / most), 1.1), gap)


def refined(interface: Interface, used: Array, depths: Array) -> Array:
    """The `used` points, and the deepest in each patch of overlap. `depths` are zero where there is none."""
    tree = scipy.spatial.KDTree(interface.position)
    spacing = scipy.spatial.KDTree(interface.position[used]).query(interface.position)[0]
    blocked, added = spacing <= np.maximum(interface.standoff, 0.01), []
    for point in np.argsort(-depths.round(9), kind="stable")[: np.count_nonzero(depths)]:
        if not blocked[point]:
            added.append(point)
            blocked[tree.query_ball_point(interface.position[point], spacing[point])] = True
    return np.append(used, added).astype(np.int64)


def _project(one: Curved, two: Curved, reach: float) -> _Projection:
    surface, other = one.surface, two.surface
    count = surface.from_nodes.shape[1]
    vertices = surface.triangles.ravel()
    touching = np.repeat(np.arange(len(surface.triangles)), 3)
    thickness = np.zeros(len(surface.vertices))
    np.maximum.at(thickness, vertices, surface.thickness[touching])
    far = reach + (surface.thickness.max() + other.thickness.max()) / 2
    nodes = np.unique(vertices[vertices < count])
    low, high = other.vertices.min(axis=0) - far, other.vertices.max(axis=0) + far
    nodes = nodes[((surface.vertices[nodes] > low) & (surface.vertices[nodes] < high)).all(axis=1)]
    nodes = nodes[other.may_be_within(surface.vertices[nodes], far)]

    places = other.nearest(surface.vertices[nodes])
    flat = other.normals[places.triangle]
    normal, bulge, chord = two.at(places)
    offset = surface.vertices[nodes] - places.position
    number = np.full(len(surface.vertices), -1)
    number[nodes] = np.arange(len(nodes))
    near = number[vertices] >= 0
    node, element_normals = number[vertices[near]], surface.normals[touching[near]]
    cosine = (element_normals * normal[node]).sum(axis=1)
    cosine = np.abs(cosine) if surface.is_shell or other.is_shell else -cosine
    best = np.full(len(nodes), -1.0)
    np.maximum.at(best, node, cosine)
    height = (offset * flat).sum(axis=1, keepdims=True)
    sideways = np.linalg.norm(offset - height * flat, axis=1)
    # Outside a bend the nearest place is a crease. If it is sharp, the line to it is the normal.
    on_rim = (other.rim[other.triangles[places.triangle]] | (places.shares < 1e-9)).all(axis=1)
    at_crease = (sideways > 1e-6) & (sideways < _BESIDE_CREASE * np.abs(height[:, 0])) & ~on_rim
    is_sharp = at_crease & (
        sideways > np.abs(height[:, 0]) * (0.02 + 2 * np.linalg.norm(normal - flat, axis=1))
    )
    normal = np.where(is_sharp[:, None], unit(offset) * np.sign(height), normal)
    offset -= bulge[:, None] * flat
    if other.is_shell and not surface.is_shell:  # turn the sheet's normal toward the solid
        inward = np.zeros(len(nodes))
        np.add.at(inward, node, np.where(cosine > _FACING, -(element_normals * normal[node]).sum(axis=1), 0))
        normal = normal * np.where(inward < 0, -1.0, 1.0)[:, None]

    over = at_crease | (sideways < _OVER_THE_EDGE)
    facing = over & (best > _FACING)

    starts, ends = number[vertices], number[np.roll(surface.triangles, -1, axis=1).ravel()]
    both = (starts >= 0) & (ends >= 0)
    links = sparse.csr_array((np.ones(both.sum()), (starts[both], ends[both])), shape=(len(nodes),) * 2)
    standoff = (thickness[nodes] + other.thickness[places.triangle]) / 2
    middle = places.position + offset / 2
    uncertainty = _CURVE_ERROR * np.abs(bulge) + (chord - np.abs(bulge)) / 2
    return _Projection(
        nodes, middle, offset, normal, standoff, over, facing, surface.rim[nodes], uncertainty, places, links
    )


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
