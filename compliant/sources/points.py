"""The [[variation]] models that are estimated at points."""

import numpy as np
import scipy

from compliant.case import variation as models
from compliant.errors import InputError
from compliant.fem.stiffness import nodal_masses
from compliant.mesh import Array, Mesh
from compliant.model.pattern_bases import TOO_SMOOTH
from compliant.model.source_points import SourcePoints
from compliant.variation import estimates
from compliant.variation.scatter import Scatter

# Of a random field's σ. With less left once the locators hold it, rounding would shape the part.
_LEAST_FIELD = 1e-4


def estimate_at(points: SourcePoints, entry: models.UnitLoad | models.Modes | models.RandomField) -> Scatter:
    if isinstance(entry, models.UnitLoad):
        return estimates.unit_load(points.flexibility() * (entry.load or 1), entry.centred)
    if isinstance(entry, models.Modes):
        return estimates.lowest_modes(points.flexibility(), _masses(points), entry.count)
    positions = np.vstack([points.datums.positions, points.positions])
    directions = np.vstack([points.datums.directions, points.directions])
    seated = len(points.datums.positions)
    scatter = estimates.random_field(positions, directions, seated, entry.correlation_length)
    if scatter.largest_sigma(points.point) < _LEAST_FIELD:
        raise InputError(TOO_SMOOTH)
    return scatter


def _masses(points: SourcePoints) -> Array:
    """For each source, the mass at unit density of the nodes nearest to its point, (sources,).

    The mass nearest to a locator stays still.
    """
    mesh = points.geometry.meshes[points.part]
    masses = nodal_masses(Mesh(mesh.points, tuple(block.having(density=1) for block in mesh.blocks)))
    places = points.positions[np.unique(points.point, return_index=True)[1]]
    nearest = scipy.spatial.KDTree(np.vstack([places, points.datums.positions])).query(mesh.points)[1]
    return np.bincount(nearest, masses, len(places))[points.point]
