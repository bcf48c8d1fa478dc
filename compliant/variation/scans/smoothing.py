"""The deviation of a part's mesh that explains an aligned scan with little strain energy.

It minimises Σ (misfit / noise)² + uᵀ K u / (D τ), with the sheet's bending rigidity D and the roughness τ.
The stiffness K smooths the noise, bridges holes, and gives the deviation along the surface, which no scan
shows. The scanned face lies half a thickness from the mesh, on a side that is found with the deviation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compliant.fem.seated import Seated, translations_to_unknowns
from compliant.fem.surface import Places
from compliant.mesh import Array
from compliant.variation.scans.nominal import Nominal

# The variance of a part's curvature times the area over which it keeps its sign: here a σ of 1/(2.2 m) in
# patches of 10 x 10 mm. Its fourth root sets the length that is smoothed, so its size matters little.
ROUGHNESS = 2e-5
_SHORTEST_REACH = 2.0  # mm over which even a scan without noise is smoothed
_LEAST_NOISE = 1e-3  # mm
_SIGMA_PER_MEDIAN = 1.4826  # of the absolute values of a normal distribution
_STRAY = 4.0  # standard deviations
_MOST_MESH_ERROR = 0.25  # mm, as a σ: how far a sound mesh may cut a corner of the real part
_MOST_PASSES = 6


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The deviation in mm of a part's nodes that is fitted to a scan.

    It is `as_middle - side * of_front`, for a scan of the face at `side`. The side is 1 for the front, -1 for
    the back and 0 for the mid-surface.
    """

    as_middle: Array  # (nodes, 3)
    of_front: Array
    side: float  # its most likely value
    side_error: float  # its standard error; large where the part is flat

    @property
    def deviations(self) -> Array:
        return self.as_middle - self.side * self.of_front


@dataclass(frozen=True, eq=False)
class Match:
    """Where each point of a scan lies on the nominal part, once a deviation is taken from it."""

    places: Places
    heights: Array  # in front of the nominal sheet
    misfits: Array  # in front of the deviating face
    is_beside: Array  # beyond the part's rim, or off the corner between two elements

    @classmethod
    def of(cls, nominal: Nominal, points: Array, fit: Smoothed | None, before: Places | None) -> "Match":
        deviations = np.zeros_like(nominal.mesh.points) if fit is None else fit.deviations
        moved = points if before is None else points - nominal.at(before, deviations)
        places = nominal.projection.places(moved, before)
        above, beside = nominal.heights(moved, places)
        heights = nominal.heights(points, places)[0]
        along = np.einsum("pk,pk->p", places.shares, _by_corner(nominal, deviations)[places.triangle])
        face = (fit.side if fit else 0) * nominal.surface.thickness[places.triangle] / 2
        is_beside = np.linalg.norm(beside, axis=1) > 0.1 * np.abs(above) + 0.02
        heights -= _rounding(nominal, places, heights - along - face, ~is_beside)
        return cls(places, heights, heights - along - face, is_beside)

    @property
    def noise(self) -> float:
        misfits = self.misfits if self.is_beside.all() else self.misfits[~self.is_beside]
        return max(_SIGMA_PER_MEDIAN * float(np.median(np.abs(misfits))), _LEAST_NOISE)


def smoothed(
    nominal: Nominal, points: Array, repeats: float, gauge_sigma: float | None
) -> tuple[Smoothed, Match, Array]:
    """The deviation that fits an aligned scan, the points' match with it, and which of them are strays.

    `points` are (points, 3) in mm. `repeats` of the points share the same noise.
    """
    least = max(ROUGHNESS * len(points) / nominal.areas.sum() * _SHORTEST_REACH**4 / repeats, 0) ** 0.5
    match = Match.of(nominal, points, None, None)
    # While the fit is far from the scan, a point counts the less the further it is, and none is thrown out.
    for _ in range(_MOST_PASSES):
        variances = repeats * (max(match.noise, least) ** 2 + (match.misfits / 3) ** 2)
        fit = _solved(nominal, match, ~match.is_beside / variances)
        before, match = match, Match.of(nominal, points, fit, match.places)
        if _has_settled(before, match, least):
            break
    noise = max(gauge_sigma or match.noise, _LEAST_NOISE)
    is_stray, shared = _strays_and_mesh_errors(nominal, match, noise)
    fit = _solved(nominal, match, ~(match.is_beside | is_stray) / (repeats * max(noise, least) ** 2 + shared))
    return fit, Match.of(nominal, points, fit, match.places), is_stray


def _rounding(nominal: Nominal, places: Places, misfits: Array, is_usable: Array) -> Array:
    """As much of the bulge as the scan shows: all on a real part, and none if it is a like mesh."""
    bulges = nominal.bulge(places)
    near = np.flatnonzero(is_usable & (np.abs(bulges) > 1e-3) & (np.abs(misfits) < 1 + np.abs(bulges)))
    elements = nominal.surface.facets[places.triangle[near]]
    uneven = (
        bulges[near] - (np.bincount(elements, bulges[near]) / np.maximum(np.bincount(elements), 1))[elements]
    )
    # Where the points say little, the part is taken to be round.
    return bulges * np.clip((uneven @ misfits[near] + 0.01) / (uneven @ uneven + 0.01), 0, 1)


def _has_settled(before: Match, after: Match, least: float) -> bool:
    """Whether all but a few of the points have moved by less than their noise, or than their misfit."""
    moves = np.abs(after.misfits - before.misfits)[~after.is_beside]
    allowed = np.maximum(3 * max(after.noise, least), 0.1 * np.abs(after.misfits[~after.is_beside]))
    return bool((moves > allowed).sum() <= 0.002 * len(moves))


def _strays_and_mesh_errors(nominal: Nominal, match: Match, noise: float) -> tuple[Array, Array]:
    """Which points are strays, and for each the variance that the error of its element adds.

    A flat element cuts across a bend of the real part. Its points then scatter by more than the noise, and
    their mean is off by about twice that excess, however many they are.
    """
    elements = nominal.surface.facets[match.places.triangle]
    near = ~match.is_beside & (np.abs(match.misfits) < _STRAY * max(noise, _MOST_MESH_ERROR))
    counts = np.bincount(elements[near], minlength=nominal.mesh.element_count)
    sizes = np.abs(match.misfits[near])
    in_order = np.append(sizes[np.lexsort([sizes, elements[near]])], 0)
    spreads = np.where(counts >= 4, _SIGMA_PER_MEDIAN * in_order[np.cumsum(counts) - counts + counts // 2], 0)
    by_chance = noise * (1 + 2.5 / np.sqrt(np.maximum(counts, 1)))
    excess = np.maximum(spreads**2 - by_chance**2, 0)
    is_stray = ~near | (np.abs(match.misfits) > _STRAY * np.sqrt(noise**2 + excess)[elements])
    return is_stray & ~match.is_beside, (4 * counts * excess)[elements]


def _by_corner(nominal: Nominal, deviations: Array) -> Array:
    return (nominal.at_corners @ deviations.ravel()).reshape(-1, 3)


def _solved(nominal: Nominal, match: Match, weights: Array) -> Smoothed:
    """The deviation that fits the points' heights with little strain energy, by one solve.

    `weights` (points,) are the inverse variances of the heights.
    """
    mesh, triangle, shares = nominal.mesh, match.places.triangle, match.places.shares
    count, scale = len(nominal.areas), nominal.rigidity * ROUGHNESS
    weighted = weights[:, None] * shares
    moments = np.empty((count, 3, 3))
    for row, column in zip(*np.triu_indices(3), strict=True):
        moments[:, row, column] = np.bincount(triangle, weighted[:, row] * shares[:, column], count)
        moments[:, column, row] = moments[:, row, column]
    places = np.arange(count + 1)
    bed = nominal.at_corners.T @ sparse.bsr_array((moments, places[:-1], places)).tocsr() @ nominal.at_corners
    # A flat part could slide in its plane. This spring says that it has moved by 1 mm or so.
    bed += sparse.eye_array(bed.shape[0]) / len(mesh.points)

    targets = np.stack([match.heights, nominal.surface.thickness[triangle] / 2])
    sums = [[np.bincount(triangle, column * target, count) for target in targets] for column in weighted.T]
    loads = nominal.at_corners.T @ np.transpose(sums, (2, 0, 1)).reshape(-1, 2)
    unheld = sparse.csr_array((0, nominal.stiffness.shape[0]))
    seated = Seated.on_bed(mesh, nominal.stiffness, sparse.csr_array(scale * bed), unheld)
    shapes = seated.shapes(translations_to_unknowns(mesh) @ (scale * loads))

    # What is left of the sum is a parabola in the side, which is expected within ±1.
    left = (targets * weights) @ targets.T - loads.T @ shapes.reshape(-1, 2)
    precision = max(left[1, 1], 0) + 1
    side = float(np.clip(left[0, 1] / precision, -3, 3))
    return Smoothed(shapes[:, :, 0], shapes[:, :, 1], side, precision**-0.5)
