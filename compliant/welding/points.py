"""The displacement of any point of a database's joint."""

import numpy as np

from compliant.errors import InputError, at_place, point_text
from compliant.fem.solid import KINDS
from compliant.mesh import Array
from compliant.welding.database import WeldDatabase, described, varied

FURTHEST = 0.5  # mm from a point to the joint, or to an imported node
_NEWTON_STEPS = 8


def displacements_at(database: WeldDatabase, point: Array) -> Array:
    """The displacement in mm of a point in every run, (*grid, 3).

    It is interpolated within the element that holds the point, or else is that of the nearest node.
    """
    if np.isnan(database.points).all():
        raise InputError(
            "the database has no coordinates. Use its named points, or import it with x, y and z."
        )
    # Only the half with x ≥ 0 is meshed.
    mirror = np.array([-1.0 if len(database.hexahedra) and point[0] < 0 else 1.0, 1.0, 1.0])
    if database.points.ndim == 2:
        nodes, shares = _place(database.points, database.hexahedra, point, mirror)
        return mirror * (shares @ database.displacements[..., nodes, :])
    moved = np.empty((*database.grid, 3))
    for run in np.ndindex(database.grid):
        with at_place(f"in the run with {described(varied(database.axes, run))}"):
            nodes, shares = _place(database.points[run], database.hexahedra, point, mirror)
        moved[run] = shares @ database.displacements[run][nodes]
    return mirror * moved


def _place(points: Array, hexahedra: Array, point: Array, mirror: Array) -> tuple[Array, Array]:
    """Nodes, and their shares in the point."""
    at, corners = point * mirror, points[hexahedra]
    nodes, shares = np.nanargmin(np.linalg.norm(points - at, axis=1), keepdims=True), np.ones(1)
    near = ((corners.min(axis=1) < at + FURTHEST) & (corners.max(axis=1) > at - FURTHEST)).all(axis=1)
    if near.any():
        inside = _shares_within(corners[near], at)
        best = np.linalg.norm(np.einsum("ek,ekx->ex", inside, corners[near]) - at, axis=1).argmin()
        nodes, shares = hexahedra[near][best], inside[best]
    if np.linalg.norm((nearest := shares @ points[nodes]) - at) > FURTHEST:
        raise InputError(
            f"the point is not on the database's joint, which has one at {point_text(nearest * mirror)}. "
            "Give it in the joint's own axes."
        )
    return nodes, shares


def _shares_within(corners: Array, point: Array) -> Array:
    """Each element's shape functions at the point, or at its boundary if the point lies beyond."""
    kind, place = KINDS["hexahedron"], np.full((len(corners), 3), 0.5)
    for _ in range(_NEWTON_STEPS):
        shares, gradients = kind.at(place.T, kind.corners)
        missed = point - np.einsum("ek,ekx->ex", shares, corners)
        step = np.linalg.pinv(np.einsum("ekx,eka->exa", corners, gradients)) @ missed[:, :, None]
        place = np.clip(place + step[:, :, 0], 0, 1)
    return kind.at(place.T, kind.corners)[0]
