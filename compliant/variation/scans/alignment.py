"""The rigid motion that lays a scan on the nominal part, and the refusal of one that will not fit."""

import numpy as np
from scipy.spatial.transform import Rotation

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.variation.scans.nominal import Nominal

_POINTS = 5000  # that find the motion
_MOST_STEPS = 60
_BESIDE_RIM = 10.0  # mm; points further out are taken for something other than the part
_MOST_TURN = 15.0  # degrees
_MOST_SHIFT = 0.1  # of the part's size
_UNITS = {"mm": 1.0, "m": 1000.0, "inch": 25.4}


def check_size(nominal: Nominal, points: Array, millimetres: float) -> None:
    """Refuse a scan whose size is far from the part's.

    `points` (points, 3) are in mm, and were in a unit of so many `millimetres`.
    """
    centres = nominal.surface.corners.mean(axis=1)
    evenly = np.cumsum(nominal.areas).searchsorted((np.arange(_POINTS) + 0.5) * nominal.areas.sum() / _POINTS)
    ratio = _radius(points[:_POINTS]) / _radius(centres[evenly])
    if 1 / 4 < ratio < 4:
        return
    fitting = [name for name, length in _UNITS.items() if 0.6 < ratio * length / millimetres < 1.6]
    cure = f'Give `units = "{fitting[0]}"`.' if fitting else "Check its units, and that it shows this part."
    raise InputError(f"the scan is {ratio:.3g} times the size of the part. {cure}")


def aligned(nominal: Nominal, points: Array) -> tuple[Array, float]:
    """The points on the part, and how far they have moved, as a root mean square in mm."""
    some, size = points[:_POINTS], nominal.size
    centre = np.median(some, axis=0)
    turn, shift = Rotation.identity(), np.zeros(3)
    for _ in range(_MOST_STEPS):
        step, distances = _step(nominal, turn.apply(some - centre) + centre + shift, centre + shift, size)
        turn, shift = Rotation.from_rotvec(step[3:] / size) * turn, shift + step[:3]
        if np.abs(step).max() < 0.01:
            break
    degrees, moved = np.degrees(turn.magnitude()), float(np.linalg.norm(shift))
    if degrees > _MOST_TURN or moved > max(_MOST_SHIFT * size, 2 * _BESIDE_RIM):
        raise InputError(
            f"the scan would have to move {moved:,.0f} mm and turn {degrees:.0f}° to come near the part. "
            "Check that it shows this part, and export it in the coordinates of the part's mesh."
        )
    if (distance := np.quantile(distances, 0.7)) > max(3.0, 0.01 * size):
        raise InputError(
            f"in its best position, 30% of the scan is over {distance:.1f} mm from the part. It seems to "
            "show another part, or the other hand. Check the file, and cut away any fixture."
        )
    on_part = (points - centre) @ turn.as_matrix().T + centre + shift
    return on_part, float(np.sqrt(np.median(((on_part[:_POINTS] - some) ** 2).sum(axis=1))))


def _step(nominal: Nominal, points: Array, centre: Array, size: float) -> tuple[Array, Array]:
    """One step of iterative closest points: a shift, and a turn times `size`. Also the points' distances.

    Each point is drawn to the plane of its triangle, and one beside the part to the rim as well.
    """
    places = nominal.projection.places(points)
    heights, beside = nominal.heights(points, places)
    widths = np.linalg.norm(beside, axis=1)
    distances = np.hypot(heights, widths)
    scale = 3 * max(np.median(distances), 0.05)
    is_on_rim = (
        (places.shares < 1e-9) | nominal.surface.rim[nominal.surface.triangles[places.triangle]]
    ).all(1)
    outside = np.flatnonzero(is_on_rim & (widths > 1e-6) & (widths < max(_BESIDE_RIM, scale)))

    drawn = np.append(np.arange(len(points)), outside)
    directions = np.vstack([nominal.normals[places.triangle], beside[outside] / widths[outside, None]])
    rows = np.hstack([directions, np.cross(points[drawn] - centre, directions) / size])
    weighted = rows.T / (1 + (distances[drawn] / scale) ** 2)
    matrix = weighted @ rows
    damping = 1e-6 * np.trace(matrix) * np.eye(6)  # a flat part does not hold the scan in its plane
    return -np.linalg.solve(matrix + damping, weighted @ np.append(heights, widths[outside])), distances


def _radius(points: Array) -> float:
    return float(np.median(np.linalg.norm(points - np.median(points, axis=0), axis=1)))
